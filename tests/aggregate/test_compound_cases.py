import pytest

from tests.support import case_names, check_case


@pytest.mark.parametrize("name", case_names("compound-"))
def test_outputs_of_other_programs(name):
    check_case(name)
