"""Finite laws as dicts from an amount to its probability, in plain fractions, and random models of them."""

import math
from collections import defaultdict
from fractions import Fraction

from hypothesis import strategies as st

import exactrisk as xr

# Mass that a table lacks sits here.
BEYOND = math.inf


def merged(pairs):
    law = defaultdict(Fraction)
    for amount, mass in pairs:
        if mass:
            law[amount] += mass
    return dict(law)


def added(first, second):
    return merged((x + y, p * q) for x, p in first.items() for y, q in second.items())


def random_sum(count, severity):
    pairs, power = [(BEYOND, count.get(BEYOND, 0))], {0: Fraction(1)}
    for n in range(int(max(n for n in count if n != BEYOND)) + 1):
        pairs += [(amount, mass * count.get(n, 0)) for amount, mass in power.items()]
        power = added(power, severity)
    return merged(pairs)


def layered(law, deductible, limit):
    return merged(
        (min(max(x - deductible, 0), BEYOND if limit is None else limit), p) for x, p in law.items()
    )


def zero_modified(law, p0):
    return merged([(0, p0), *((x, p * (1 - p0) / (1 - law.get(0, 0))) for x, p in law.items() if x)])


def binomial(n, p):
    return merged((k, math.comb(n, k) * p**k * (1 - p) ** (n - k)) for k in range(n + 1))


def value(law, quantity, at=None):
    """None where the quantity is undefined."""
    if quantity in ("pmf", "cdf", "sf"):
        holds = {"pmf": lambda x: x == at, "cdf": lambda x: x <= at, "sf": lambda x: x > at}[quantity]
        return sum(p for x, p in law.items() if holds(x))
    if quantity == "quantile":
        least = min(x for x in law if value(law, "cdf", x) >= at)
        return None if least == BEYOND or (at == 1 and BEYOND in law) else least
    if BEYOND in law:
        return None
    if quantity == "stop_loss":
        return sum(p * max(x - at, 0) for x, p in law.items())
    if quantity in ("mean", "variance"):
        mean = sum(p * x for x, p in law.items())
        return mean if quantity == "mean" else sum(p * (x - mean) ** 2 for x, p in law.items())
    quantile = value(law, "quantile", at)
    share = 1 - at if quantity == "tvar" else value(law, "sf", quantile)
    return quantile + value(law, "stop_loss", quantile) / share if share else None


chances = st.sampled_from([Fraction(n, 10) for n in (3, 5, 9, 0, 10)])
amounts = st.sampled_from([Fraction(text) for text in ("1", "1/2", "2", "7/3", "50")])


@st.composite
def tables(draw, steps):
    weights = draw(st.lists(st.integers(0, 3), min_size=1, max_size=4).filter(any))
    total, step = sum(weights) + draw(st.sampled_from([0, 0, 0, 1])), draw(steps)
    pmf = [Fraction(weight, total) for weight in weights]
    return xr.Discrete(pmf, step), merged(
        [*((k * step, p) for k, p in enumerate(pmf)), (BEYOND, 1 - sum(pmf))]
    )


@st.composite
def counts(draw, nested=True):
    kind = draw(st.sampled_from(["binomial", "table", "compound"][: 2 + nested]))
    if kind == "binomial":
        n, p = draw(st.integers(0, 3)), draw(chances)
        model, law = xr.Binomial(n, p), binomial(n, p)
    elif kind == "table":
        model, law = draw(tables(st.sampled_from([1, 1, 2] if nested else [1])))
    else:
        (outer, outer_law), (inner, inner_law) = draw(counts(False)), draw(counts(False))
        model, law = xr.Compound(outer, inner), random_sum(outer_law, inner_law)
    if set(law) - {0, BEYOND} and draw(st.booleans()):
        p0 = draw(chances)
        return xr.ZeroModified(model, p0), zero_modified(law, p0)
    return model, law


@st.composite
def compounds(draw):
    (count, count_law), (severity, severity_law) = draw(counts()), draw(tables(amounts))
    terms = {
        prefix + name: draw(st.sampled_from([absent, draw(amounts)]))
        for prefix in ("", "aggregate_")
        for name, absent in (("deductible", 0), ("limit", None))
    }
    total = random_sum(count_law, layered(severity_law, terms["deductible"], terms["limit"]))
    return xr.Compound(count, severity, **terms), layered(
        total, terms["aggregate_deductible"], terms["aggregate_limit"]
    )


@st.composite
def individuals(draw):
    losses = st.one_of(tables(amounts), amounts.map(lambda amount: (amount, {amount: 1})))
    groups = draw(st.lists(st.tuples(chances, losses, st.integers(0, 3)), max_size=3))
    law = {0: Fraction(1)}
    for p, (_, loss), n in groups:
        law = added(law, random_sum(binomial(n, p), loss))
    return xr.Individual([g[0] for g in groups], [g[1][0] for g in groups], [g[2] for g in groups]), law
