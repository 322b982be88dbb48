"""The incomplete gamma and beta functions, against finite sums at whole parameters."""

from fractions import Fraction
from math import comb

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st

from exactrisk.fields import Ball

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
