"""Recipes for continuous laws."""

from hypothesis import strategies as st
from hypothesis.strategies import SearchStrategy

from exactrisk.testing.parameters import positives
from exactrisk.testing.recipes.keys import Keys, recipe


def _scales() -> SearchStrategy[float]:
    return positives(0.1, 10) | positives(1e-9, 1e9)


@recipe("exponential")
def _exponential(key: Keys) -> None:
    key("rate", _scales())


@recipe("gamma")
def _gamma(key: Keys) -> None:
    key("shape", positives(0.1, 10) | positives(1e-3, key.largest))
    if "scale" not in key.chosen:
        key("rate", _scales())


@recipe("lognormal")
def _lognormal(key: Keys) -> None:
    if "median" not in key.chosen:
        key("meanlog", st.integers(-20, 20) | positives(0.01, 20))
    key("sdlog", positives(0.1, 3) | positives(1e-6, 10))


@recipe("pareto")
def _pareto(key: Keys) -> None:
    key("shape", positives(0.1, 10) | positives(0.01, 1000))
    key("min", st.sampled_from([0, key("scale", _scales())]))


@recipe("weibull")
def _weibull(key: Keys) -> None:
    key("shape", positives(0.1, 10) | positives(0.05, 100))
    key("scale", _scales())
