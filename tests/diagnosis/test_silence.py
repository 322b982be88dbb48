"""A diagnosis is right or absent: corruptions that match no known mistake get none."""

import numpy as np
import pytest
from scipy import stats

import exactrisk as xr

LAWS = [
    (stats.poisson(6.5), 70),
    (stats.poisson(800), 1000),
    (stats.binom(60, 0.5), 61),
    (stats.binom(3, 0.25), 4),
    (stats.nbinom(2.5, 0.3), 150),
    (stats.betabinom(30, 2, 7), 31),
]


def some(rng, values, share):
    chosen = rng.random(len(values)) < share
    chosen[rng.choice(np.flatnonzero(np.abs(values) > 1e-300))] = True
    return chosen


def size(rng):
    return 10 ** rng.uniform(-8, -0.5)


CORRUPTIONS = {
    "one value scaled": lambda rng, v: np.where(some(rng, v, 0), v * (1 + size(rng)), v),
    "some values scaled": lambda rng, v: np.where(some(rng, v, 0.3), v * (1 - size(rng)), v),
    "all values scaled": lambda rng, v: v * (1 + size(rng)),
    "relative noise": lambda rng, v: v * (1 + size(rng) * rng.normal(size=len(v))),
    "large absolute noise": lambda rng, v: v + size(rng) * rng.normal(size=len(v)),
    "a drift": lambda rng, v: v * (1 + size(rng) * np.linspace(0, 1, len(v))),
    "a wave": lambda rng, v: v * (1 + size(rng) * np.sin(np.arange(len(v)) * rng.uniform(0.1, 3))),
    "zeros": lambda rng, v: np.where(some(rng, v, 0.1), 0, v),
    "NaNs": lambda rng, v: np.where(some(rng, v, 0.1), np.nan, v),
    "infinities": lambda rng, v: np.where(some(rng, v, 0.1), np.inf, v),
    "signs": lambda rng, v: np.where(some(rng, v, 0.2), -v, v),
    "a shuffle": lambda rng, v: np.concatenate([rng.permutation(v[:-1]) * 0.99, v[-1:]]),
    "random numbers": lambda rng, v: rng.normal(size=len(v)) / 3,
}


def false_causes(corruption, seed):
    rng = np.random.default_rng(seed)
    law, length = LAWS[seed % len(LAWS)]
    quantity = rng.choice(["pmf", "pmf", "cdf", "sf", "logpmf"])
    k = np.arange(length) if rng.random() < 0.7 else np.unique(rng.integers(0, length - 1, 6))
    values = xr.enclose(law, str(quantity), k).to_numpy()
    certificate = xr.certify(CORRUPTIONS[corruption](rng, values), law, str(quantity), at=k)
    return certificate.verdict, xr.diagnose(certificate, seconds=60).causes


@pytest.mark.parametrize("corruption", CORRUPTIONS)
def test_random_corruptions_get_no_cause(corruption):
    outcomes = [false_causes(corruption, 100 * len(corruption) + seed) for seed in range(len(LAWS))]
    assert sum(verdict == "fail" for verdict, _ in outcomes) >= 4
    assert [causes for _, causes in outcomes if causes] == []


@pytest.mark.parametrize(
    "values",
    [
        stats.poisson.pmf(range(41), 8),
        stats.norm.pdf(range(41), 8, 6.4**0.5),
        stats.binom.pmf(range(41), 41, 0.2),
        stats.binom.pmf(range(41), 40, 0.2001),
        stats.binom.pmf(np.arange(41) + 2, 40, 0.2),
        np.bincount(np.random.default_rng(0).binomial(40, 0.2, 10**5), minlength=41) / 10**5,
    ],
    ids=["Poisson limit", "normal limit", "other n", "other p", "shift by two", "simulation"],
)
def test_unknown_mistakes_get_no_cause(values):
    certificate = xr.certify(values, xr.Binomial(40, 0.2))
    assert certificate.verdict == "fail"
    assert xr.diagnose(certificate, seconds=60).causes == ()


@pytest.mark.parametrize("nodes", [20, 60, 150])
def test_a_coarse_quadrature_is_not_called_unstable(nodes):
    z, weights = np.polynomial.hermite_e.hermegauss(nodes)
    p = stats.norm.cdf((stats.norm.ppf(0.03) - 0.3**0.5 * z) / 0.7**0.5)
    pmf = stats.binom.pmf(np.arange(41)[:, None], 40, p) @ weights / weights.sum()
    certificate = xr.certify(pmf, xr.GaussianCopula(n=40, p=0.03, rho=0.3), rtol=1e-12)
    assert certificate.verdict == "fail"
    assert xr.diagnose(certificate, seconds=60).causes == ()


def test_a_pass_has_no_diagnosis():
    diagnosis = xr.diagnose(xr.certify([0.25, 0.5, 0.25], xr.Binomial(2, 0.5)))
    assert not diagnosis
    assert str(diagnosis) == ""


def test_it_says_when_its_time_ran_out():
    diagnosis = xr.diagnose(xr.certify(np.zeros(50), xr.Poisson(20)), seconds=1e-9)
    assert diagnosis.causes == ()
    assert "stopped after" in diagnosis.notes[-1]


def test_bad_arguments():
    with pytest.raises(xr.InputError, match="expected a certificate"):
        xr.diagnose([0.5])
    with pytest.raises(xr.InputError, match="seconds: must be positive"):
        xr.diagnose(xr.certify([1], xr.Poisson(0)), seconds=0)
