"""Waring's methods against enumeration, and against laws that the moments were made from."""

import itertools
import math
import tracemalloc
from fractions import Fraction
from math import comb

import pytest
from hypothesis import given
from hypothesis import strategies as st

import exactrisk as xr
from exactrisk import waring
from exactrisk.fields import Ball, Exact, Float64
from tests.fields.own_field import Fractions

RATIONAL = [method for method in waring.METHODS if method != "log-domain"]
chances = st.fractions(0, 1, max_denominator=20)


@st.composite
def laws(draw, least=0):
    weights = draw(st.lists(st.integers(least, 9), min_size=1, max_size=9).filter(any))
    return [Fraction(weight, sum(weights)) for weight in weights]


def moments_of(law):
    """Draw k names without replacement: all of them have defaulted."""
    n = len(law) - 1
    return [sum(p * Fraction(comb(j, k), comb(n, k)) for j, p in enumerate(law)) for k in range(1, n + 1)]


def subsample(law, m):
    n = len(law) - 1
    return [
        sum(p * Fraction(comb(j, k) * comb(n - j, m - k), comb(n, m)) for j, p in enumerate(law))
        for k in range(m + 1)
    ]


def enumerated(probabilities):
    law = [0] * (len(probabilities) + 1)
    for outcome in itertools.product((0, 1), repeat=len(probabilities)):
        law[sum(outcome)] += math.prod(
            p if died else 1 - p for p, died in zip(probabilities, outcome, strict=True)
        )
    return law


@pytest.mark.parametrize("field", [Exact(), Fractions()], ids=repr)
@pytest.mark.parametrize("method", RATIONAL)
@given(law=laws(), base=st.sampled_from(["binomial", "beta-binomial"]))
def test_every_method_gives_back_the_law_and_its_subsamples(field, method, law, base):
    assert list(waring.row(field, moments_of(law), method, base=base)) == law
    if method != "taylor-shift":
        rows = waring.triangle(field, moments_of(law), method, base=base)
        assert [list(row) for row in rows] == [subsample(law, m) for m in range(len(law))]


@pytest.mark.parametrize("method", waring.METHODS)
@given(law=laws(least=1), bits=st.sampled_from([2, 3, 5, 10, 24, 80]))
def test_balls_hold_the_law_at_every_precision(method, law, bits):
    field = Ball(bits)
    for ball, true in zip(waring.row(field, moments_of(law), method, base="beta-binomial"), law, strict=True):
        assert field.enclosure(ball).contains(true)
        assert bits < 80 or field.enclosure(ball).accuracy_bits() > 30


@given(st.lists(chances, max_size=7), st.integers(0, 8))
def test_unequal_lives_against_enumeration(probabilities, k):
    field, law = Exact(), enumerated(probabilities)
    moments = waring.lives_moments(field, probabilities)
    assert list(waring.row(field, moments)) == law
    assert waring.at_least(field, moments, k) == sum(law[k:])
    survival = waring.lives_moments(field, [1 - p for p in probabilities])
    assert list(waring.row(field, moments, "symmetric", survival_moments=survival)) == law


@given(laws(), st.data())
def test_schuette_nesbitt_and_the_way_back_to_moments(law, data):
    payoff = data.draw(st.lists(st.fractions(-9, 9), min_size=len(law), max_size=len(law)))
    assert list(waring.law_moments(Exact(), law)) == moments_of(law)
    expected = sum(p * c for p, c in zip(law, payoff, strict=True))
    assert waring.schuette_nesbitt(Exact(), moments_of(law), payoff) == expected


@given(st.integers(0, 8), chances, chances, chances)
def test_a_mixing_law_gives_a_mixture_of_binomials(n, p, q, weight):
    moments = waring.mixture_moments(Exact(), n, [p, q], [weight, 1 - weight])
    pairs = zip(enumerated([p] * n), enumerated([q] * n), strict=True)
    assert list(waring.row(Exact(), moments)) == [weight * x + (1 - weight) * y for x, y in pairs]


def test_a_uniform_factor_gives_a_uniform_count():
    assert set(waring.row(Exact(), waring.beta_moments(Exact(), 40, 1, 1))) == {Fraction(1, 41)}


def test_float64_runs_the_loop_of_the_paper_bit_for_bit():
    moments = [2 / (k + 2) for k in range(1, 41)]
    row = [1.0]
    for m, moment in enumerate(moments, 1):
        new = [0.0] * m + [moment]
        for k in range(m - 1, -1, -1):
            new[k] = m / (m - k) * row[k] - (k + 1) / (m - k) * new[k + 1]
        row = new
    assert list(waring.row(Float64(), moments, "first")) == row


@pytest.mark.parametrize("method", ["first", "simplest", "additive", "multiplicative", "symmetric"])
def test_one_row_does_not_hold_the_triangle(method):
    moments = Float64().vector(1 / (k + 2) for k in range(1000))
    tracemalloc.start()
    waring.row(Float64(), moments, method)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * 1000 * 8 / 2 / 8


def test_the_check_of_moments():
    good = waring.check_moments(Exact(), [Fraction(1, 2**k) for k in range(1, 21)])
    # For p = 1/2 the terms of W(0, n) add up to (3/2)^n in size, against a value of (1/2)^n.
    assert good.valid and good.digits_lost == pytest.approx(20 * math.log10(3))
    assert good.digits_needed(9) == 19
    bad = waring.check_moments(Exact(), ["0.5", "0.9"])
    assert (bad.valid, bad.negative) == (False, (1,))
    assert waring.check_moments(Ball(4), [Fraction(1, 3**k) for k in range(1, 21)]).valid is None


def test_the_check_of_a_computed_law():
    check = waring.check_law(Exact(), ["0.25", "0.5", "0.26"], ["0.5", "0.25"])
    assert check == (pytest.approx(0.01), pytest.approx((0.02, 0.04)), ())
    assert waring.check_law(Exact(), ["-0.1", "1.1"], ["1"]).negative == (0,)


@pytest.mark.parametrize(
    ("moments", "message"),
    [
        ([2 / (k + 2) for k in range(1, 81)], "Rounding them to float64 can explain it"),
        ([f"{2 / (k + 2):.6f}" for k in range(1, 41)], "Rounding them to 6 digits can explain it"),
        ([repr(2 / (k + 2)) for k in range(1, 81)], "Rounding them to 17 digits can explain it"),
        (["0.512", "0.934"], r"P\[X = 1\] = -0.844. Rounding them to 3 digits does not explain it"),
        (["1/3", "2/3"], "exact fractions"),
        ([*(Fraction(1, k + 2) for k in range(299)), Fraction(1, 300)], "no law has these moments"),
    ],
)
def test_moments_of_no_law_are_bad_input(moments, message):
    with pytest.raises(xr.InputError, match=message):
        xr.Exchangeable(moments)
