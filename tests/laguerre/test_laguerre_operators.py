"""The operators and coefficients, in exact rationals against their definitions."""

import math
import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from exactrisk import InputError, laguerre
from exactrisk.fields import Ball, Exact, Float64, get_field
from tests.support import assert_holds

EXACT = Exact()


def random_array(seed, *shape):
    rng = random.Random(seed)
    numbers = [Fraction(rng.randint(-9, 9), rng.randint(1, 5)) for _ in range(math.prod(shape))]
    return EXACT.vector(map(EXACT.convert, numbers)).reshape(shape)


def by_integration(density, n):
    """The dagger coefficient of a sum of c x^k exp(-a x), from the explicit Laguerre polynomial."""
    return sum(
        c * (-1) ** j * math.comb(n, j) * math.perm(k + j, k) / (a + Fraction(1, 2)) ** (k + j + 1)
        for c, k, a in density
        for j in range(n + 1)
    )


@pytest.mark.parametrize(
    ("function", "arguments", "density"),
    [
        (laguerre.exponential, ["1.5"], [(Fraction(3, 2), 0, Fraction(3, 2))]),
        (laguerre.erlang, [3, 2], [(4, 2, 2)]),
        (laguerre.hypoexponential, [[1, 3]], [(Fraction(3, 2), 0, 1), (Fraction(-3, 2), 0, 3)]),
        (laguerre.hypoexponential, [[2, 2]], [(4, 1, 2)]),
        (laguerre.hyperexponential, [["1/4", "3/4"], [4, 2]], [(1, 0, 4), (Fraction(3, 2), 0, 2)]),
        (laguerre.phase_type, [[1, 0], [[-3, 1], [2, -2]]], [(Fraction(2, 3), 0, 1), (Fraction(4, 3), 0, 4)]),
    ],
)
def test_coefficients_are_the_integrals_that_define_them(function, arguments, density):
    dagger = laguerre.to_dagger(EXACT, function(EXACT, *arguments, 9))
    assert list(dagger) == [by_integration(density, n) for n in range(9)]


@pytest.mark.parametrize("variables", [1, 2])
@pytest.mark.parametrize(
    ("first", "second"),
    [((), ()), ((2,), (2,)), ((2,), (2, 3)), ((3, 2), (2,)), ((3, 2), (2, 2)), ((), (2, 3)), ((2, 3), ())],
)
def test_convolution_of_scalars_vectors_and_matrices(variables, first, second):
    counts = (4, 3)[:variables]
    left, right = random_array(1, *counts, *first), random_array(2, *counts, *second)
    product = laguerre.convolve(EXACT, left, right, variables=variables)
    for index in np.ndindex(counts):
        pairs = [(left[tuple(np.subtract(index, i))], right[i]) for i in np.ndindex(*np.add(index, 1))]
        assert np.all(product[index] == sum(a @ b if first and second else a * b for a, b in pairs))


def test_sums_differences_and_products_in_two_variables():
    a, b = random_array(3, 5, 4), random_array(4, 5, 4)
    dagger, tails = laguerre.to_dagger(EXACT, a, variables=2), laguerre.tail_integral(EXACT, a, variables=2)
    for m, n in np.ndindex(5, 4):
        assert dagger[m, n] == a[: m + 1, : n + 1].sum()
        assert tails[m, n] == 2 * sum((-1) ** (m + i) * a[i, : n + 1].sum() for i in range(m + 1, 5))
        assert laguerre.outer(EXACT, a[:, 0], b[0])[m, n] == a[m, 0] * b[0, n]
    assert (laguerre.to_sharp(EXACT, dagger, variables=2) == a).all()
    assert laguerre.inner(EXACT, a, b) == (a * b).sum()
    assert list(laguerre.inner(EXACT, a, b[:, 0])) == list(b[:, 0] @ a)


def test_moments_and_the_survival_function():
    sharp = laguerre.erlang(EXACT, 3, 2, 120)
    assert [float(laguerre.moment(EXACT, sharp, k)) for k in range(3)] == pytest.approx(
        [1, 1.5, 3], rel=1e-14
    )
    survival = [(1, 0, 2), (2, 1, 2), (2, 2, 2)]
    expected = [float(by_integration(survival, n)) for n in range(6)]
    assert list(map(float, laguerre.tail_integral(EXACT, sharp)[:6])) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("name", ["float64", "mpmath:80", "binary:70", "ball:80"])
def test_a_scaled_and_damped_convolution_in_every_field(name):
    field, axis = get_field(name), {"scale": 3, "damping": "0.25"}
    sharp = laguerre.convolve(field, *(laguerre.exponential(field, rate, 60, **axis) for rate in (1, 3)))
    functions = laguerre.laguerre_functions(field, 2, 60, **axis)
    value = laguerre.inner(field, laguerre.to_dagger(field, sharp), functions)
    assert field.approximate(value) == pytest.approx(1.5 * (math.exp(-2) - math.exp(-6)), rel=1e-13)


@pytest.mark.parametrize("x", [0, "0.3", 40, 900])
def test_laguerre_functions_keep_their_bits_at_high_orders(x):
    field = Ball(160)
    functions = laguerre.laguerre_functions(field, x, 1500)
    with mpmath.workdps(50):
        for n in (0, 1, 2, 7, 300, 1499):
            true = mpmath.exp(-mpmath.mpf(x) / 2) * mpmath.laguerre(n, 0, mpmath.mpf(x))
            assert_holds(field.enclosure(functions[n]), mpmath.nstr(true, 45), 40)
            assert field.enclosure(functions[n]).accuracy_bits() > 100


@pytest.mark.parametrize(("x", "orders"), [(1600, (100, 400, 799)), (3000, (500, 799))])
def test_laguerre_functions_in_float64_where_their_factor_underflows(x, orders):
    functions = laguerre.laguerre_functions(Float64(), x, 800)
    for n in orders:
        polynomial = sum(Fraction(math.comb(n, j) * (-x) ** j, math.factorial(j)) for j in range(n + 1))
        true = float(mpmath.exp(-x // 2) * mpmath.mpmathify(polynomial))
        assert true and functions[n] == pytest.approx(true, rel=1e-11, abs=0)


def test_bad_operands_are_refused():
    field, ones = Float64(), np.ones((3, 2))
    for call, words in [
        (lambda: laguerre.convolve(field, ones, np.ones((3, 3))), "cannot be multiplied"),
        (lambda: laguerre.inner(field, ones, np.ones(2)), "do not match"),
        (lambda: laguerre.moment(field, ones, 3), "orders 0, 1 and 2"),
        (lambda: laguerre.to_sharp(field, ones, variables=3), "1 or 2"),
        (lambda: laguerre.to_dagger(field, [1, 2]), "array"),
        (lambda: laguerre.exponential(field, 1, 0), "length: must be 1"),
        (lambda: laguerre.exponential(field, 1, 10**9), "limit"),
        (lambda: laguerre.laguerre_functions(field, -1, 3), "x: must not be negative"),
    ]:
        with pytest.raises(InputError, match=words):
            call()
