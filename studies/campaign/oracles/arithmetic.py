"""Precision, series, matrices and quadrature for the oracles."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeAlias

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

Real: TypeAlias = Any
Exact: TypeAlias = Any
Array: TypeAlias = Any
INFINITY = mpfr("inf")
_GUARD_BITS = 64


class OutOfReach(Exception):
    """The oracle would need too much work."""


def aiming_at(bits: int) -> AbstractContextManager[Any]:
    """Arithmetic with over twice `bits`, so that a value may cancel by as much as it must keep."""
    return gmpy2.context(precision=2 * bits + _GUARD_BITS)


def aim() -> int:
    return (gmpy2.get_context().precision - _GUARD_BITS) // 2


def noise() -> Real:
    """A relative size that rounding errors stay below."""
    return gmpy2.exp2(-2 * aim())


def difference(a: Real, b: Real) -> Real:
    """a - b, or zero where only rounding errors are left."""
    gap = mpfr(a) - b
    return gap if abs(gap) > noise() * abs(a) or gmpy2.is_infinite(gap) else mpfr(0)


def reals(values: Any) -> Array:
    return np.array(values, dtype=object) * mpfr(1)


def zeros(*shape: int) -> Array:
    return np.full(shape, mpfr(0), dtype=object)


def padded(series: Sequence[Real], length: int) -> Array:
    return np.concatenate((series[:length], zeros(max(0, length - len(series)))))


def trimmed(series: Array) -> Array:
    return series[: max(np.flatnonzero(series), default=0) + 1]


def product(xs: Array, ys: Array, length: int) -> Array:
    """The first `length` terms of a product, by the schoolbook rule."""
    result = zeros(min(length, len(xs) + len(ys) - 1))
    short, long = sorted((xs[:length], ys[:length]), key=np.count_nonzero)
    for shift in np.flatnonzero(short):
        result[shift : shift + len(long)] += long[: length - shift] * short[shift]
    return result


def power(series: Array, exponent: int, length: int) -> Array:
    if exponent == 0:
        return reals([1])
    half = power(series, exponent // 2, length)
    square = product(half, half, length)
    return product(square, series, length) if exponent % 2 else square


def quotient(numerator: Array, denominator: Array, length: int) -> Array:
    result = padded(numerator, length)
    for k in range(length):
        used = min(k, len(denominator) - 1)
        result[k] = (result[k] - np.dot(denominator[used:0:-1], result[k - used : k])) / denominator[0]
    return result


def times_index(series: Array) -> Array:
    return series * np.arange(len(series)).astype(object)


def poisson_masses(mean: Real, length: int = 0) -> Array:
    """At least `length` masses, and all that are not negligible."""
    masses, least = [gmpy2.exp(-mpfr(mean))], noise()
    while len(masses) < max(length, mean + 1) or masses[-1] > least:
        masses.append(masses[-1] * mean / len(masses))
    return np.array(masses, dtype=object)


def solve(matrix: Array, right: Array) -> Array:
    """By Gauss-Jordan elimination without pivoting, which suits an M-matrix."""
    rows = np.column_stack((matrix, right))
    for i in range(len(rows)):
        pivot = rows[i] / rows[i, i]
        rows -= np.outer(rows[:, i], pivot)
        rows[i] = pivot
    return rows[:, -1]


class Flow:
    """row exp(matrix t), for a matrix with no negative entry off its diagonal. Nothing cancels."""

    def __init__(self, matrix: Array) -> None:
        self._identity = reals(np.eye(len(matrix), dtype=int).tolist())
        self._shift = -min(matrix.diagonal())
        self._shifted = matrix + self._identity * self._shift
        self._tick = gmpy2.exp2(
            -12 - gmpy2.ceil(gmpy2.log2(max(self._shifted.sum(axis=1)) + self._shift + 1))
        )
        self._doublings = [self._briefly(self._identity, self._tick)]

    def __call__(self, row: Array, time: Real) -> Array:
        ticks = int(gmpy2.floor(time / self._tick))
        while len(self._doublings) < ticks.bit_length():
            self._doublings.append(self._doublings[-1] @ self._doublings[-1])
        for bit in range(ticks.bit_length()):
            row = row @ self._doublings[bit] if ticks >> bit & 1 else row
        rest = time - ticks * self._tick
        return self._briefly(row, rest) if rest else row

    def _briefly(self, rows: Array, time: Real) -> Array:
        total = term = rows
        for order in range(1, len(self._shifted) + aim() // 6):
            term = term @ self._shifted * (time / order)
            total = total + term
        return total * gmpy2.exp(-self._shift * time)


def line_integral(integrand: Callable[[Real], Array], spacing: Real, reach: float) -> Array:
    """Over the real line, of smooth positive functions that fall off fast beyond `reach`.

    The range grows until its ends are negligible, and the spacing is halved until the sums settle.
    """
    small = gmpy2.exp2(-aim() - 30)
    total, ends = integrand(mpfr(0)), []
    for sign in (-1, 1):
        for index in range(sign, sign * 100_000, sign):
            term = integrand(index * spacing)
            total = total + term
            if abs(index) * spacing > reach and np.all(term <= total * small):
                break
        ends.append(index)
    first, last = ends
    while last - first < 200_000:
        between = sum(integrand((index + mpfr(0.5)) * spacing) for index in range(first, last))
        # Halving the spacing at least squares the relative error.
        has_settled = np.all(abs(between - total) <= total * gmpy2.sqrt(small))
        total, spacing, first, last = total + between, spacing / 2, 2 * first, 2 * last
        if has_settled:
            return total * spacing
    raise OutOfReach


def smooth_sum(term: Callable[[int], Real], start: int, integral: Real) -> Real:
    """term(start) + term(start + 1) + ..., by Gregory's formula from the integral over the same range."""
    order = aim() // 3
    differences = np.array([term(start + k) for k in range(order)], dtype=object)
    for coefficient in _gregory_coefficients(order):
        integral += differences[0] * coefficient
        differences = np.diff(differences)
    return integral


@cache
def _gregory_coefficients(count: int) -> list[Exact]:
    """Those of x / log(1 + x), after the constant."""
    found = [mpq(1)]
    for n in range(1, count + 1):
        found.append(-sum(found[n - j] * mpq((-1) ** j, j + 1) for j in range(1, n + 1)))
    return found[1:]


def increasing_root(function: Callable[[Real], Real], guess: Real) -> Real:
    """The zero of an increasing function on the real line: bracketed, bisected, then by secants."""
    low, high, stride = guess, guess, mpfr(0.25)
    while function(low) > 0:
        high, low, stride = low, low - stride, 2 * stride
    while function(high) < 0:
        low, high, stride = high, high + stride, 2 * stride
    while high - low > 1e-3:
        middle = (low + high) / 2
        low, high = (middle, high) if function(middle) < 0 else (low, middle)
    at_low = function(low)
    for _ in range(60):
        at_high = function(high)
        if abs(high - low) < gmpy2.exp2(-aim() - 20) or at_high == at_low:
            return high
        low, at_low, high = high, at_high, high - at_high * (high - low) / (at_high - at_low)
    raise OutOfReach


def normal_cdf(x: Real) -> Real:
    return gmpy2.erfc(-x / gmpy2.sqrt(2)) / 2
