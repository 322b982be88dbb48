"""Laws and their quantities from the definitions, in plain fractions."""

import itertools
import math
from collections import Counter
from fractions import Fraction
from math import comb

from gmpy2 import mpq
from hypothesis import strategies as st

import exactrisk as xr
from exactrisk.core.numbers import rational

chances = st.fractions(0, 1, max_denominator=12)
shapes = st.fractions(0, 9, max_denominator=5).filter(bool)


def rising(x, count):
    return Fraction(math.prod(x.numerator + i * x.denominator for i in range(count)), x.denominator**count)


def binomial(n, p):
    return {k: comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(n + 1)}


def beta_binomial(n, a, b):
    return {k: Fraction(comb(n, k) * rising(a, k) * rising(b, n - k), rising(a + b, n)) for k in range(n + 1)}


def independent(probabilities, losses):
    law = {0: Fraction(1)}
    for p, loss in zip(probabilities, losses, strict=True):
        following = Counter()
        for total, mass in law.items():
            following[total] += mass * (1 - p)
            following[total + loss] += mass * p
        law = following
    return dict(law)


def davis_lo(n, p, q):
    """Every pattern of direct defaults and of infections."""
    law, pairs = Counter(), list(itertools.permutations(range(n), 2))
    for direct in itertools.product((0, 1), repeat=n):
        for links in itertools.product((0, 1), repeat=len(pairs)):
            infected = {
                to for (source, to), link in zip(pairs, links, strict=True) if link and direct[source]
            }
            mass = math.prod(p if x else 1 - p for x in direct) * math.prod(q if x else 1 - q for x in links)
            law[sum(direct[i] or i in infected for i in range(n))] += mass
    return dict(law)


def comonotone(probabilities, losses):
    cuts = sorted({0, 1, *probabilities})
    law = Counter()
    for low, high in itertools.pairwise(cuts):
        law[sum(loss for p, loss in zip(probabilities, losses, strict=True) if p >= high)] += high - low
    return dict(law)


@st.composite
def finite_laws(draw):
    """A model, and its law as a dict from value to probability."""
    n, p, q = draw(st.integers(0, 12)), draw(chances), draw(chances)
    names = draw(st.lists(st.tuples(chances, st.integers(0, 4)), max_size=6))
    ps, losses = [name[0] for name in names], [name[1] for name in names]
    match draw(st.integers(0, 7)):
        case 0:
            return xr.Binomial(n, p), binomial(n, p)
        case 1:
            a, b = draw(shapes), draw(shapes)
            return xr.BetaBinomial(n, a, b), beta_binomial(n, a, b)
        case 2:
            return xr.PoissonBinomial(ps, losses), independent(ps, losses)
        case 3:
            return xr.DavisLo(n % 4, p, q), davis_lo(n % 4, p, q)
        case 4:
            moments = [(p**k + q**k) / 2 for k in range(1, n + 1)]
            return xr.Exchangeable(moments), {
                k: (x + binomial(n, q)[k]) / 2 for k, x in binomial(n, p).items()
            }
        case 5:
            return xr.GaussianCopula(p=ps, losses=losses, rho=0), independent(ps, losses)
        case 6:
            return xr.GaussianCopula(p=ps, losses=losses, rho=1), comonotone(ps, losses)
    weights, step = draw(st.lists(st.integers(0, 3), min_size=1, max_size=6).filter(any)), draw(shapes)
    pmf = [Fraction(weight, sum(weights)) for weight in weights]
    return xr.Discrete(pmf, step), {k * step: mass for k, mass in enumerate(pmf)}


def quantity(law, name, at=None):
    """A quantity by its definition; None where it is undefined."""
    law = {x: mass for x, mass in sorted(law.items()) if mass}

    def mean(function):
        return rational(sum(mpq(mass) * mpq(Fraction(function(x))) for x, mass in law.items()))

    match name:
        case "pmf":
            return law.get(at, 0)
        case "cdf":
            return mean(lambda x: x <= at)
        case "sf":
            return mean(lambda x: x > at)
        case "stop_loss":
            return mean(lambda x: max(x - at, 0))
        case "mean":
            return mean(lambda x: x)
        case "variance":
            return mean(lambda x: x * x) - mean(lambda x: x) ** 2
    risk = next(x for x, below in zip(law, itertools.accumulate(law.values()), strict=True) if below >= at)
    if name == "quantile":
        return risk
    if name == "tvar":
        return risk + quantity(law, "stop_loss", risk) / (1 - at)
    above = quantity(law, "sf", risk)
    return mean(lambda x: x * (x > risk)) / above if above else None
