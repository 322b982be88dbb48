import pytest

from tests.support import case_names, check_case


@pytest.mark.parametrize("name", case_names("counts-"))
def test_references_are_enclosed_and_the_listed_entries_fail(name):
    check_case(name)
