import json
import math

import numpy as np
import pytest
from scipy import stats

import exactrisk as xr

K = np.arange(120)


def figures(law):
    quantile = law.ppf(0.995)
    return [law.mean(), quantile, quantile + law.pmf(K) @ (K - quantile).clip(0) / 0.005]


def diagnosis_of(values, model, quantity, **options):
    return xr.diagnose(xr.certify(values, model, quantity, **options), seconds=60)


@pytest.mark.parametrize("quantity", ["pmf", "cdf", "sf", "logpmf"])
def test_the_figures_are_those_of_the_law_that_was_given(quantity):
    given, true = stats.poisson(23), stats.poisson(20)
    impacts = diagnosis_of(getattr(given, quantity)(K), true, quantity).impacts
    assert [impact.quantity for impact in impacts] == ["mean", "quantile", "tvar"]
    assert [impact.implied for impact in impacts] == pytest.approx(figures(given), rel=1e-10)
    assert [impact.true for impact in impacts] == pytest.approx(figures(true), rel=1e-10)
    assert impacts[0].relative_error == pytest.approx(0.15)


def test_figures_are_in_money_and_positions_may_be_unordered():
    model = xr.Discrete(["0.9", "0.096", "0.004"], step=1000)
    impacts = diagnosis_of([0.01, 0.9, 0.09, 0.9], model, "pmf", at=[2000, 0, 1000, 0]).impacts
    assert [impact.implied for impact in impacts] == pytest.approx([110, 2000, 2000])
    assert [impact.true for impact in impacts] == pytest.approx([104, 1000, 1800])


def test_values_that_never_reach_the_level_imply_no_quantile():
    diagnosis = diagnosis_of(0.9 * stats.poisson.pmf(K, 20), xr.Poisson(20), "pmf")
    assert [impact.implied for impact in diagnosis.impacts] == [pytest.approx(18), None, None]
    assert "add up to 0.9, so it never reaches 99.5%" in str(diagnosis)


def test_a_short_table_says_what_it_leaves_out():
    diagnosis = diagnosis_of(stats.poisson.pmf(range(36), 20.1), xr.Poisson(20), "pmf")
    assert f"mass of {stats.poisson.sf(35, 20):.2g} outside" in str(diagnosis)


@pytest.mark.parametrize("at", [range(5), range(0, 120, 2), range(25, 120)])
def test_a_part_of_a_pmf_implies_nothing(at):
    assert diagnosis_of(stats.poisson.pmf(at, 23), xr.Poisson(20), "pmf", at=at).impacts == ()


def test_a_continuous_cdf_gives_estimates():
    x = np.linspace(0, 60, 301)
    diagnosis = diagnosis_of(stats.expon.cdf(x, scale=2.2), xr.Exponential(0.5), "cdf", at=x)
    expected = [2.2, 2.2 * math.log(200), 2.2 * (math.log(200) + 1)]
    assert [impact.implied for impact in diagnosis.impacts] == pytest.approx(expected, rel=1e-3)
    assert "estimates" in diagnosis.notes[0]


def test_nan_and_missing_mass_leave_figures_undefined():
    diagnosis = diagnosis_of([0.5, math.nan, 0.2], xr.Discrete(["0.5", "0.3", "0.199"]), "pmf")
    assert [(impact.implied, impact.true) for impact in diagnosis.impacts] == [
        (None, None),
        (None, 2),
        (None, None),
    ]
    assert json.loads(json.dumps(diagnosis.to_dict(), allow_nan=False))["impacts"][1]["true"] == "2.0"
