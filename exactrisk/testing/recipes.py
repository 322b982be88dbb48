"""For each law, strategies for its keys. `largest` bounds the number of names and the mean."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from itertools import accumulate
from operator import mul
from typing import Any, TypeAlias

from hypothesis import strategies as st
from hypothesis.strategies import SearchStrategy

from exactrisk.laws.base import Law
from exactrisk.laws.registry import law_class
from exactrisk.testing.parameters import positives, probabilities, probability_lists, sizes, weights

Table: TypeAlias = dict[str, Any]


class Keys:
    """Draws a law's keys one by one, so that each may depend on those before. The caller's choices win."""

    def __init__(self, draw: st.DrawFn, chosen: Mapping[str, Any], largest: int) -> None:
        self.draw, self.chosen, self.largest = draw, chosen, largest
        self.table: Table = {}

    def __call__(self, key: str, default: Any) -> Any:
        source = self.chosen.get(key, default)
        self.table[key] = self.draw(source) if isinstance(source, SearchStrategy) else source
        return self.table[key]

    def names(self, most: int) -> int:
        """For laws whose true values cost much more than a table of that length."""
        return min(self.largest, most)


RECIPES: dict[str, Callable[[Keys], object]] = {}


def recipe(name: str) -> Callable[[Callable[[Keys], object]], None]:
    return lambda fill: RECIPES.__setitem__(name, fill)


@st.composite
def one_law(draw: st.DrawFn, name: str, largest: int, chosen: Mapping[str, Any] | None = None) -> Law:
    keys = Keys(draw, chosen or {}, largest)
    RECIPES[name](keys)
    for key in keys.chosen:
        if key not in keys.table:
            keys(key, None)
    return law_class(name).from_table({key: value for key, value in keys.table.items() if value is not None})


def any_law(names: tuple[str, ...], largest: int) -> SearchStrategy[Law]:
    return st.one_of([one_law(name, max(1, largest)) for name in names])


def success_probabilities(size: Any, largest: int) -> SearchStrategy[float]:
    """Those p for which size (1 - p) / p, the mean of a negative binomial, is at most `largest`."""
    least = float(Fraction(size) / (Fraction(size) + largest)) * (1 + 1e-15)
    means = positives(0.1, largest).map(
        lambda mean: float(f"{float(Fraction(size)) / (float(Fraction(size)) + mean):.3g}")
    )
    return (probabilities() | means).map(lambda p: min(1.0, max(p, least)))


@recipe("binomial")
def _binomial(key: Keys) -> None:
    key("n", sizes(key.largest))
    key("p", probabilities())


@recipe("poisson")
def _poisson(key: Keys) -> None:
    key("mean", positives(0.1, key.largest) | positives(1e-12, key.largest) | sizes(key.largest, 0))


@recipe("negative-binomial")
def _negative_binomial(key: Keys) -> None:
    size = key("size", positives(0.1, key.largest) | positives(1e-9, 1e9))
    if "mean" not in key.chosen:
        key("p", success_probabilities(size, key.largest))


@recipe("geometric")
def _geometric(key: Keys) -> None:
    key("p", success_probabilities(1, key.largest))
    key("start", st.integers(0, 1))


@recipe("beta-binomial")
def _beta_binomial(key: Keys) -> None:
    key("n", sizes(key.largest))
    # Small shapes are strong dependence; huge ones are near independence.
    shapes = st.sampled_from([(0.1, 100), (1, 1000), (1e-9, 1e12)]).flatmap(lambda ends: positives(*ends))
    key("a", shapes)
    key("b", shapes)


def _losses(names: int) -> SearchStrategy[list[int] | None]:
    cycles = st.lists(st.integers(1, 5), min_size=1, max_size=4)
    return st.none() | cycles.map(lambda cycle: [cycle[name % len(cycle)] for name in range(names)])


@recipe("poisson-binomial")
def _poisson_binomial(key: Keys) -> None:
    key("losses", _losses(len(key("p", probability_lists(key.names(2000))))))


@recipe("exchangeable")
def _exchangeable(key: Keys) -> None:
    """Moments of mixed binomials, and of draws from an urn, which are negatively dependent."""
    n = key.draw(sizes(key.names(150)))
    kind = key.draw(st.sampled_from(["beta", "two rates", "urn"]))
    if kind == "two rates":
        weight, p, q = (Fraction(repr(key.draw(probabilities()))) for _ in range(3))
        key("moments", [weight * p**k + (1 - weight) * q**k for k in range(1, n + 1)])
        return
    if kind == "beta":
        a, b = (Fraction(repr(key.draw(positives(1e-3, 1e3)))) for _ in range(2))
        ratios = [(a + k) / (a + b + k) for k in range(n)]
    else:
        balls = n + key.draw(sizes(10 * n, 0))
        marked = key.draw(st.integers(0, balls))
        ratios = [Fraction(max(0, marked - k), balls - k) for k in range(n)]
    key("moments", list(accumulate(ratios, mul)))


@recipe("gaussian-copula")
def _gaussian_copula(key: Keys) -> None:
    key("rho", probabilities())
    is_alike = "n" in key.chosen or key.draw(st.integers(0, 2)) < 2
    p = key("p", probabilities() if is_alike else probability_lists(key.names(20), kinds=3))
    if isinstance(p, list | tuple):
        key("losses", _losses(len(p)))
    else:
        key("n", sizes(key.names(125)))


@recipe("davis-lo")
def _davis_lo(key: Keys) -> None:
    key("n", sizes(key.names(200)))
    key("p", probabilities())
    key("q", probabilities())


@recipe("discrete")
def _discrete(key: Keys) -> None:
    key("pmf", sizes(min(key.largest + 1, 40), 2).flatmap(weights))
    key("step", st.sampled_from([None, None, 0.5, 1000]))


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
