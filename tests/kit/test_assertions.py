import json
import math
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import exactrisk as xr
from exactrisk.testing import assert_baseline, assert_certified
from tests.support import ROOT

MODEL = xr.Geometric("0.9")
K = np.arange(30)
SF = 0.1 ** (K + 1)


def message_of(check, *arguments, **options):
    with pytest.raises(AssertionError) as caught:
        check(*arguments, **options)
    return str(caught.value)


def test_a_pass_returns_its_certificate():
    assert len(assert_certified(SF, MODEL, "sf").entries) == 30


def test_a_failure_shows_the_worst_entries_beside_the_truth():
    values = SF.copy()
    values[5:] *= 1.001
    values[0], values[20] = 0.11, 3e-21
    lines = [line.split() for line in message_of(assert_certified, values, MODEL, "sf").splitlines()]
    assert " ".join(lines[0]).startswith("Of 30 values, 26 proved wrong")
    assert lines[3] == ["sf", "at", "20", "3e-21", "1e-21", "2.0e+00"]
    assert lines[4] == ["sf", "at", "0", "0.11", "0.1", "1.0e-01"]
    assert ["and", "18", "more"] in lines


def test_a_failure_shows_its_diagnosis():
    assert "1 - cdf" in message_of(assert_certified, 1 - stats.poisson.cdf(K, 2), stats.poisson(2), "sf")


@pytest.mark.parametrize("value", [math.nan, math.inf, -1, "1e-99999999", 10**400])
def test_any_wrong_value_can_be_shown(value):
    assert "pmf at 0" in message_of(assert_certified, [value], MODEL)
    assert "logpmf at -1" in message_of(assert_certified, [value], MODEL, "logpmf", at=-1)


def test_undecided_is_not_a_pass(tmp_path):
    arguments, budget = ([math.exp(-2)], xr.Poisson(2)), xr.Budget(bits=8)
    message = message_of(assert_certified, *arguments, budget=budget)
    assert "1 undecided, which is not a pass" in message
    assert "8 bits ran out" in message
    path = tmp_path / "baseline.json"
    assert "could not be counted" in message_of(
        assert_baseline, *arguments, budget=budget, path=path, record=True
    )
    assert not path.exists()


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "new" / "sf.json"
    assert_baseline(SF * (1 + 2e-7 * (K >= 10)), MODEL, "sf", path=path, record=True)
    return path


def test_a_baseline_holds_the_correct_digits(path):
    stored = json.loads(path.read_text())
    assert stored["format"] == 1
    assert stored["digits"][0] == ["sf at 0", 15]
    assert stored["digits"][10] == ["sf at 10", 6.6]


def test_a_baseline_allows_known_errors_and_gains(path):
    assert_baseline(SF * (1 - 3e-7 * (K >= 10)), MODEL, "sf", path=path)
    assert_baseline(SF, MODEL, "sf", path=path)


@pytest.mark.parametrize(("k", "error", "digits"), [(3, 2e-12, ["15", "11.6"]), (20, 2e-5, ["6.6", "4.6"])])
def test_a_baseline_notices_lost_digits_at_one_position(path, k, error, digits):
    values = SF * (1 + error * (k == K))
    row = message_of(assert_baseline, values, MODEL, "sf", path=path).splitlines()[3].split()
    assert row[:3] + row[-2:] == ["sf", "at", str(k), *digits]
    assert_baseline(values, MODEL, "sf", path=path, slack=4)


def test_a_baseline_for_something_else_is_a_failure(path):
    assert "no accuracy baseline" in message_of(assert_baseline, SF, MODEL, "sf", path=path.with_name("x"))
    assert "another model" in message_of(assert_baseline, SF, xr.Geometric(0.9), "sf", path=path)
    assert "other positions" in message_of(assert_baseline, SF[:5], MODEL, "sf", path=path)


@pytest.mark.parametrize(("old", "new"), [('"format": 1', '"format": 2'), ("6.6", "NaN"), ("{", "<<<<<<< {")])
def test_a_damaged_baseline_is_bad_input(path, old, new):
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(xr.InputError, match="not an accuracy baseline"):
        assert_baseline(SF, MODEL, "sf", path=path)


USER_TESTS = """
import os, sys
import pytest

HEAVY = {"numpy", "flint", "gmpy2", "hypothesis"} & set(sys.modules)

def test_start_up_is_light():
    assert not HEAVY

@pytest.mark.parametrize("label", ["a/b", "a:b"])
def test_pmf(accuracy_baseline, label):
    import exactrisk as xr
    accuracy_baseline([0.5 + float(os.environ["ERROR"])], xr.Binomial(1, 0.5))
    accuracy_baseline([1], xr.Binomial(1, 0.5), "cdf", at=1)
"""


def test_the_plugin_records_and_checks_baselines(tmp_path):
    (tmp_path / "test_user.py").write_text(USER_TESTS)

    def run(error, *options):
        environment = {**os.environ, "ERROR": error, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
        environment["PYTHONPATH"] = str(ROOT)
        command = [sys.executable, "-m", "pytest", "-q", "-p", "exactrisk.testing.plugin", *options]
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True).stdout

    assert "3 passed" in run("1e-12", "--exactrisk-record")
    assert len(list((tmp_path / "accuracy_baselines" / "test_user").glob("test_pmf*.json"))) == 4
    assert "3 passed" in run("2e-12")
    output = run("1e-9")
    assert "2 failed, 1 passed" in output
    assert "1 lost digits" in output
    assert "baselines.py" not in output
