"""The Bessel function behind the Sichel law."""

from fractions import Fraction

import mpmath
import pytest
from flint import arb

from exactrisk.fields import Ball
from exactrisk.fields.bessel import bessel_k


def by_mpmath(order, x):
    with mpmath.workprec(400):
        order, x = (mpmath.mpf(v.numerator) / v.denominator for v in map(Fraction, (order, x)))
        return arb(mpmath.besselk(order, x))


@pytest.mark.parametrize("order", ["0", "1e-40", "-1/2", "2/3", "-60.3"])
@pytest.mark.parametrize("x", ["1e-9", "1.7", "20.1", "1e4"])
def test_it_holds_the_value_at_any_precision(order, x):
    with Ball(400).active():
        truth = by_mpmath(order, x)
    for field in map(Ball, (4, 12, 53, 200)):
        with field.active():
            value = bessel_k(field.convert(Fraction(order)), field.convert(Fraction(x)))
        assert value.contains(truth)
    assert value.rel_accuracy_bits() > 180


@pytest.mark.parametrize(("order", "x"), [(arb(0.5, 0.25), arb(2)), (arb(0.5), arb(2, 0.25))])
def test_it_holds_the_values_at_both_ends_of_wide_arguments(order, x):
    with Ball(400).active():
        value = bessel_k(order, x)
        for sign in (-1, 1):
            ends = (float(ball.mid()) + sign * float(ball.rad()) * 0.99 for ball in (order, x))
            assert value.contains(by_mpmath(*ends))


@pytest.mark.parametrize("x", [100, 300, 1000, 3000])
def test_no_bits_are_lost_between_the_two_series(x):
    with Ball(1500).active():
        point = arb(x) + arb(1) / 3
        value = bessel_k(arb(1.5), point)
        assert value.overlaps((arb.pi() / (2 * point)).sqrt() * (-point).exp() * (1 + 1 / point))
    assert value.rel_accuracy_bits() > 1480
