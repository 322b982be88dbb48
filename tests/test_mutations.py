"""The mutations of studies/mutations still fit the source, and the runner tells their outcomes apart."""

import pytest

from studies.mutations.runner import ROOT, Mutation, mutated, mutations_of, run, topics


@pytest.mark.parametrize("topic", topics())
def test_each_text_occurs_once_and_each_named_test_exists(topic):
    for mutation in mutations_of(topic):
        source = (ROOT / mutation.path).read_text(encoding="utf-8")
        assert mutated(source, mutation) != source
        for test in mutation.tests.split():
            path, _, name = test.partition("::")
            text = (ROOT / path).read_text(encoding="utf-8")
            assert not name or f"def {name.partition('[')[0]}(" in text, test


def test_the_runner_tells_a_catch_from_a_survivor_and_from_a_slip(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    (tmp_path / "tests").mkdir()
    (tmp_path / "pyproject.toml").touch()
    (tmp_path / "tests/test_toy.py").write_text("def test_toy():\n    assert 1 + 2 > 2\n")
    mutations = [Mutation(new, "tests/test_toy.py", "1 +", new, "tests") for new in ("0 +", "5 +", "x +")]
    assert [outcome for _, outcome in run(mutations, tmp_path)] == ["caught", "SURVIVED", "CRASHED"]
