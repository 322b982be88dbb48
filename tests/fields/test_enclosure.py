"""Conversions between balls, floats and decimal text."""

import copy
import math
import pickle
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction

import mpmath
import pytest
from flint import arb
from hypothesis import given, settings
from hypothesis import strategies as st

from exactrisk.core.budget import OutOfTime, time_limit
from exactrisk.core.errors import InputError
from exactrisk.core.numbers import exact_value
from exactrisk.fields import Ball, Exact, special
from exactrisk.fields.enclosure import Enclosure, ball_of_value
from exactrisk.fields.flint_context import dyadic_ball, flint_precision
from exactrisk.fields.rounding import dyadic_text, fraction_text
from exactrisk.series.scalar import prefix_sums

mantissas = st.integers(-(2**90), 2**90)


def exact_ends(ball):
    middle, radius = (int(m) * Fraction(2) ** int(e) for m, e in (ball.mid().man_exp(), ball.rad().man_exp()))
    return middle - radius, middle + radius


@st.composite
def balls(draw):
    exponent = draw(st.integers(-1200, 1000) | st.integers(-9000, 9000))
    radius = dyadic_ball(draw(st.integers(0, 2**30 - 1)), exponent + draw(st.integers(-200, 80)))
    return arb(dyadic_ball(draw(mantissas), exponent), radius)


@settings(max_examples=300)
@given(balls(), st.integers(1, 40))
def test_decimal_bounds_are_outward_and_tight(ball, digits):
    lower, upper = (Fraction(Decimal(text)) for text in Enclosure.of_ball(ball).bounds(digits))
    low, high = exact_ends(ball)
    assert lower <= low <= high <= upper
    assert (
        max(low - lower, upper - high)
        <= max(-low, high) * Fraction(10) ** (1 - digits) + (high - low) / 2**50
    )


@settings(max_examples=300)
@given(st.fractions(), st.integers(-400, 400), st.integers(1, 25))
def test_fractions_round_as_the_decimal_module_rounds(fraction, exponent, digits):
    fraction *= Fraction(10) ** exponent
    for direction, mode in (("down", ROUND_FLOOR), ("up", ROUND_CEILING), ("nearest", ROUND_HALF_EVEN)):
        expected = Context(digits, mode).divide(fraction.numerator, fraction.denominator)
        assert Decimal(fraction_text(fraction, digits, direction)) == expected


@pytest.mark.parametrize("exponent", [-(10**15), 10**12, -4001])
def test_bounds_at_huge_exponents(exponent):
    lower, upper = Enclosure.of_ball(dyadic_ball(3, exponent)).bounds(20)
    with mpmath.workprec(300):
        true = mpmath.ldexp(3, exponent)
        assert true * (1 - mpmath.mpf(1e-18)) < mpmath.mpf(lower) <= true <= mpmath.mpf(upper)


@settings(max_examples=300)
@given(balls())
def test_a_float_is_given_only_if_both_ends_round_to_it(ball):
    def nearest(end):
        return float(Context(2000, Emin=-(10**6), Emax=10**6).divide(end.numerator, end.denominator))

    low, high = map(nearest, exact_ends(ball))
    rounded = Enclosure.of_ball(ball).to_float()
    assert rounded == (low if low == high else None)


def test_ties_and_subnormals_round_to_even():
    tiny = Fraction(1, 2**1075)
    for number, expected in (
        (tiny, 0.0),
        (3 * tiny, 1e-323),
        (1 + Fraction(1, 2**53), 1.0),
        (10**400, math.inf),
    ):
        assert Enclosure.of_number(number).to_float() == expected


@settings(max_examples=300)
@given(balls())
def test_pickling_and_copying_keep_the_very_same_ball(ball):
    enclosure = Enclosure.of_ball(ball)
    for twin in (pickle.loads(pickle.dumps(enclosure)), copy.deepcopy(enclosure)):
        assert twin == enclosure and hash(twin) == hash(enclosure)


@given(balls())
def test_membership_is_exact_at_the_ends(ball):
    enclosure, (low, high) = Enclosure.of_ball(ball), exact_ends(ball)
    hair = max(-low, high, Fraction(1, 2**9999)) / 3**300
    assert enclosure.contains(low) and enclosure.contains(high)
    assert not enclosure.contains(low - hair) and not enclosure.contains(high + hair)
    assert not enclosure.contains(math.nan)


@given(balls())
def test_accuracy_bounds_the_relative_width(ball):
    bits, (low, high) = Enclosure.of_ball(ball).accuracy_bits(), exact_ends(ball)
    if 0 < bits < 10**6:
        assert high - low <= min(abs(low), abs(high)) / 2**bits


@given(mantissas, st.integers(-3000, 3000))
def test_a_decimal_becomes_a_ball_that_holds_it(mantissa, exponent):
    with flint_precision(30):
        low, high = exact_ends(ball_of_value(Decimal(f"{mantissa}e{exponent}")))
    assert low <= mantissa * Fraction(10) ** exponent <= high


@pytest.mark.parametrize("exponent", [-5000, 5000])
def test_bounds_stay_outward_a_hair_from_a_short_decimal(exponent):
    decimal = 7 * Fraction(10) ** exponent
    shift = 900 - round(exponent * math.log2(10))
    for mantissa in (math.floor(decimal * Fraction(2) ** shift) + step for step in (-1, 1)):
        texts = (dyadic_text(mantissa, -shift, 5, direction) for direction in ("down", "up"))
        lower, upper = (Fraction(Decimal(text)) for text in texts)
        assert lower <= mantissa / Fraction(2) ** shift <= upper


def test_a_ball_that_is_not_finite_is_no_enclosure():
    for ball in (arb("nan"), arb(0, math.inf), arb(math.inf)):
        assert not Enclosure.of_ball(ball).is_known


def test_widening_covers_the_whole_of_an_inexact_bound():
    field = Ball(30)
    with field.active():
        assert field.enclosure(field.widen(arb(1), arb(-2, 1))).contains(4)


def test_the_sign_of_a_ball_around_zero_is_undecided():
    assert [Ball(30).sign(ball) for ball in (arb(0, 1), arb(1, 1), arb(0))] == [None, None, 0]


@given(balls())
def test_decimal_ends_are_outward_and_hardly_wider(ball):
    enclosure, (low, high) = Enclosure.of_ball(ball), exact_ends(ball)
    lower, upper = Fraction(enclosure.lower), Fraction(enclosure.upper)
    assert lower <= low <= high <= upper
    assert upper - lower <= (high - low) * Fraction(1001, 1000)


def test_decimal_ends_of_exact_unknown_and_extreme_values():
    third, unknown = Enclosure.of_number(Fraction(1, 3)), Enclosure(None)
    assert third.lower < Fraction(1, 3) < third.upper and float(third) == 1 / 3
    assert (unknown.lower, unknown.upper) == (-math.inf, math.inf)
    tiny, huge = (Enclosure.of_ball(dyadic_ball(sign, sign * 10**30)) for sign in (-1, 1))
    assert tiny.lower < 0 == tiny.upper
    assert Decimal("1e999") < huge.lower < huge.upper == math.inf


@pytest.mark.parametrize("name", special.FUNCTIONS)
def test_a_function_of_an_unknown_ball_does_not_crash(name):
    count = {"pi": 0, "pow": 2, "gamma_cdf": 2, "gamma_sf": 2, "bessel_k": 2, "beta_cdf": 3}.get(name, 1)
    for place in range(count):
        arguments = [arb("nan") if i == place else arb(0.5) for i in range(count)]
        value = Ball(30).apply(name, *arguments)
        assert not value.is_finite() or value.rad() >= 0.5


def test_running_sums_of_exact_numbers_heed_the_deadline():
    terms = Exact().vector(map(Exact().convert, range(1000)))
    assert list(prefix_sums(terms)) == [k * (k + 1) // 2 for k in range(1000)]
    with time_limit(-1), pytest.raises(OutOfTime):
        prefix_sums(terms)


def test_an_exact_number_contains_its_decimal_at_any_exponent():
    tiny = Enclosure.of_number(Fraction(1, 10**100_001))
    assert tiny.contains("1e-100001")
    assert not tiny.contains("2e-100001") and not tiny.contains("1e-99999999999999")


def test_foreign_numbers_are_taken_exactly_or_refused():
    assert exact_value(arb(3) / 8) == Fraction(3, 8)
    assert exact_value(mpmath.ldexp(3, -500_000)) == Fraction(3, 2**500_000)
    for ball in (arb(1, 5), arb(0, "inf")):
        with pytest.raises(InputError, match="not one number"):
            exact_value(ball)
    with pytest.raises(InputError, match="binary exponent"):
        exact_value(mpmath.ldexp(3, -(10**15)))
