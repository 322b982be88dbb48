"""The incomplete gamma and beta functions, against finite sums at whole parameters."""

from fractions import Fraction
from math import comb

import mpmath
import pytest
from flint import acb, arb
from hypothesis import given
from hypothesis import strategies as st

from exactrisk.fields import Ball, incomplete

precisions = st.sampled_from([4, 12, 30, 90])
chances = st.fractions(0, 1, max_denominator=1000).filter(lambda p: 0 < p < 1)


def applied(bits, function, *arguments):
    field = Ball(bits)
    with field.active():
        return field.enclosure(field.apply(function, *map(field.convert, arguments)))


@given(st.integers(1, 300), st.integers(1, 300), chances, precisions)
def test_beta_is_a_binomial_tail(a, b, x, bits):
    n = a + b - 1
    true = sum(comb(n, k) * x**k * (1 - x) ** (n - k) for k in range(a, n + 1))
    value = applied(bits, "beta_cdf", a, b, x)
    assert value.contains(true)
    assert bits < 90 or value.accuracy_bits() > 60


@given(st.integers(1, 400), st.fractions(0, 900, max_denominator=7).filter(bool), precisions)
def test_gamma_is_a_poisson_tail(shape, x, bits):
    with mpmath.workprec(9000):
        mean = mpmath.mpf(x.numerator) / x.denominator
        below = mpmath.exp(-mean) * mpmath.fsum(mean**k / mpmath.factorial(k) for k in range(shape))
        for function, true in (("gamma_sf", below), ("gamma_cdf", 1 - below)):
            value = applied(bits, function, shape, x)
            assert value.contains(true)
            assert bits < 90 or value.accuracy_bits() > 60


@pytest.mark.parametrize("bits", [10, 40, 120])
def test_half_of_a_huge_symmetric_beta_lies_below_one_half(bits):
    value = applied(bits, "beta_cdf", 2**50, 2**50, Fraction(1, 2))
    assert value.contains("1/2") and value.accuracy_bits() > bits - 10


def beta_mass(a, b, x):
    with mpmath.workprec(400):
        return mpmath.betainc(a, b, 0, mpmath.mpf(x), regularized=True)


@pytest.mark.parametrize(
    ("a", "b", "x"),
    [(0.5, 0.25, 0.4375), (0.25, 30, 0.75), (3, 900.5, 2**-7), (0.5, 800, 0.25), (800, 0.5, 0.75)],
)
def test_beta_at_small_parameters(a, b, x):
    value = applied(90, "beta_cdf", *map(Fraction, (a, b, x)))
    assert value.contains(beta_mass(a, b, x)) and value.accuracy_bits() > 70


@pytest.mark.parametrize(("a", "b", "x"), [(0.125, 0.125, 0.484375), (3, 40, 0.25), (70, 90, 0.4375)])
@pytest.mark.parametrize("slack", [190, 220, 232])
def test_a_sum_that_stops_early_bounds_its_rest(a, b, x, slack, monkeypatch):
    monkeypatch.setattr(incomplete, "_SLACK_BITS", slack)
    value = applied(200, "beta_cdf", *map(Fraction, (a, b, x)))
    assert value.contains(beta_mass(a, b, x)) and value.is_known


@pytest.mark.parametrize("shape", [3, 80])
def test_an_inexact_point_gives_the_values_at_both_its_ends(shape):
    field = Ball(100)
    with field.active(), mpmath.workprec(200):
        value = field.enclosure(field.apply("gamma_sf", arb(shape), arb(shape, 0.25)))
        for end in (shape - 0.25, shape + 0.25):
            assert value.is_known and value.contains(mpmath.gammainc(shape, end, regularized=True))


def test_an_inexact_point_near_one_keeps_the_digits_of_a_small_beta_tail():
    field, radius = Ball(100), Fraction(1, 2**40)
    with field.active():
        value = field.enclosure(field.apply("beta_cdf", arb(30), arb(1), arb(0.5625, float(radius))))
    assert all(value.contains((Fraction(9, 16) + side * radius) ** 30) for side in (-1, 1))
    assert value.accuracy_bits() > 28


def test_the_integrand_on_a_wide_ball_holds_its_values(monkeypatch):
    integrands = []

    class Spy(acb):
        integral = staticmethod(lambda integrand, *_: integrands.append(integrand) or acb(0))

    monkeypatch.setattr(incomplete, "acb", Spy)
    with Ball(60).active():
        incomplete._piece_integral(arb(0), [(arb(5), arb(0.5))])
        (integrand,) = integrands
        assert integrand(acb(arb(1, 0.001)), True).contains(acb(1.5) ** 5 * acb(-2.5).exp())
        assert not integrand(acb(-3), True).is_finite()  # on the cut of the logarithm
