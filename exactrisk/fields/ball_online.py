"""A series equation with no negative entry, solved in balls without a radius on every number.

The one solver runs in MPFR with upward rounding, and its long products in fixed point. Nothing cancels, so
each term adds a known relative error, and one bound at the end covers them all. It is derived in
docs/bounds/aggregate.md.
"""

import functools
import math
from typing import Any

import gmpy2
import numpy as np
from flint import arb
from gmpy2 import mpfr

from exactrisk.core.budget import checkpoint
from exactrisk.fields import online
from exactrisk.fields.base import Vector
from exactrisk.fields.binary import Binary
from exactrisk.fields.flint_context import dyadic_ball

_LEAF = 64
# A step makes at most this many roundings in a row: two short dot products, two products for each level of
# blocks, and a few more.
_ROUNDINGS = 2 * (_LEAF + 1) + 4 * 32 + 8
_GUARD_BITS = 10
# Beyond this many bits of range within one product, FLINT's own blocks are the better way.
_MOST_EXTRA_BITS = 1500
_WIDEST_EXPONENT = 1 << 29


class _Unsuited(Exception):
    """The equation is left to plain balls."""


def solve_positive(equation: online.SeriesEquation, length: int, bits: int) -> Vector | None:
    """Balls around the terms. None if an entry may be negative, is too wide, or the range is too great."""
    vectors = [part[1:length] for part in equation[1:]]
    accuracy = min(bits, *(min(map(arb.rel_accuracy_bits, part), default=bits) for part in vectors))
    start_accuracy = min(accuracy, equation.start.rel_accuracy_bits())
    if start_accuracy < max(bits // 2, length.bit_length() + 6):
        return None
    upward = Binary(accuracy + _GUARD_BITS, rounding="up")
    try:
        with upward.active():
            (start,) = _midpoints([equation.start])
            parts = (_midpoints([arb(0), *part]) if len(part) else part for part in vectors)
            spreader = functools.partial(FixedPointSpread, bits=accuracy - 1)
            rounded = online.SeriesEquation(start, *parts)
            terms = online.solve(upward, "fast-panjer", rounded, length, spreader, _LEAF)
            if gmpy2.get_context().underflow or gmpy2.get_context().overflow:
                return None
    except _Unsuited:
        return None
    # A total has a share from one block for each binary digit of its leaf's number, and from each kernel.
    products = (length // _LEAF).bit_length() * sum(len(kernel) > 0 for kernel in vectors[:2])
    return _balls(terms, dyadic_ball(2, -start_accuracy), step_error(accuracy, products))


def step_error(accuracy: int, products: int) -> arb:
    """The relative error that a step can add: from its inputs, roundings and fixed-point products."""
    roundings = _ROUNDINGS * dyadic_ball(1, 1 - _GUARD_BITS)
    return (1 + roundings + 2 * products) * dyadic_ball(1, -accuracy)


class FixedPointSpread:
    """Adds a block's products with the kernel to later totals, as one product of two long integers.

    Each total gains at least its true share, and at most 2^-bits of its new value more. A zero share is zero.
    """

    def __init__(self, _field: Any, kernel: Vector, *, bits: int) -> None:
        self.kernel, self.bits = kernel, bits
        self._summaries: dict[int, tuple[mpfr, mpfr, mpfr]] = {}
        self._packed: dict[tuple[int, int, int], gmpy2.mpz] = {}

    def __call__(self, totals: Vector, xs: Vector) -> None:
        reach = min(len(xs) + len(totals), len(self.kernel))
        block = xs.tolist()
        greatest, (least_weight, _, weight) = max(block), self._summary(reach)
        if not greatest or not weight:
            return
        # A guess at the least new total. It sets the units, and is then checked.
        guess = max(
            min(totals.tolist()), greatest * least_weight, block[-1] * self._summary(len(totals) + 1)[0]
        )
        floor = gmpy2.get_exp(guess) - 2
        while True:
            shares, excess = self._shares(xs, greatest, reach, len(totals), floor)
            updated = totals + shares
            least = min(updated.tolist()) or min(updated[shares != 0].tolist(), default=gmpy2.inf())
            if gmpy2.mul_2exp(excess, self.bits) <= least:
                totals[:] = updated
                return
            # A total that is all excess says nothing of its size, so then the shortfall is doubled.
            drop = 2 if least > 4 * excess else self.bits + gmpy2.get_exp(guess) - floor
            floor = min(floor, gmpy2.get_exp(least)) - drop

    def _shares(self, xs: Vector, greatest: mpfr, reach: int, count: int, floor: int) -> tuple[Vector, mpfr]:
        """The shares, and a bound on how far each is too high, which is about 2^(floor - bits)."""
        checkpoint()
        _, heaviest, weight = self._summary(reach)
        # Both units are rounded to a multiple of 4, so that a packed kernel can serve many blocks.
        x_unit = (floor - self.bits - gmpy2.get_exp(weight)) // 4 * 4
        x_bits = max(1, gmpy2.get_exp(greatest) - x_unit + 1)
        if x_bits > self.bits + _MOST_EXTRA_BITS:
            raise _Unsuited
        whole = list(map(math.ceil, xs * _two_to(-x_unit)))
        x_sum = sum(whole)
        kernel_unit = (floor - self.bits - x_sum.bit_length() - x_unit) // 4 * 4
        kernel_bits = max(1, gmpy2.get_exp(heaviest) - kernel_unit + 1)
        width = -(-(x_sum.bit_length() + kernel_bits) // 4) * 4
        if kernel_bits > self.bits + _MOST_EXTRA_BITS:
            raise _Unsuited
        product = gmpy2.pack(whole, width) * self._packed_kernel(reach, kernel_unit, width)
        middle = gmpy2.f_mod_2exp(product >> (width * (len(xs) - 1)), width * count)
        coefficients = gmpy2.unpack(gmpy2.bit_set(middle, width * count), width)
        unit = _two_to(x_unit + kernel_unit)
        shares = np.fromiter(coefficients, dtype=object, count=count) * unit
        return shares, weight * _two_to(x_unit) + x_sum * unit

    def _summary(self, reach: int) -> tuple[mpfr, mpfr, mpfr]:
        """Of the kernel below `reach`: its least positive entry, its greatest, and its sum."""
        if reach not in self._summaries:
            part = self.kernel[1:reach].tolist()
            self._summaries[reach] = min(filter(None, part), default=mpfr(0)), max(part), sum(part)
        return self._summaries[reach]

    def _packed_kernel(self, reach: int, unit: int, width: int) -> gmpy2.mpz:
        key = reach, unit, width
        if key not in self._packed:
            if len(self._packed) > 64:
                self._packed.clear()
            self._packed[key] = gmpy2.pack(list(map(math.ceil, self.kernel[1:reach] * _two_to(-unit))), width)
        return self._packed[key]


def _two_to(exponent: int) -> mpfr:
    if abs(exponent) > _WIDEST_EXPONENT:
        raise _Unsuited
    return gmpy2.mul_2exp(mpfr(1), exponent) if exponent >= 0 else gmpy2.div_2exp(mpfr(1), -exponent)


def _midpoints(balls: list[arb]) -> Vector:
    scale = functools.cache(_two_to)
    pairs = (ball.mid().man_exp() for ball in balls)
    points = np.fromiter((scale(int(exponent)) * int(mantissa) for mantissa, exponent in pairs), dtype=object)
    if len(points) and min(points.tolist()) < 0:
        raise _Unsuited
    return points


def _balls(terms: Vector, at_start: arb, per_step: arb) -> Vector:
    """The true term k is within exp(at_start + k per_step) - 1 of the computed one, relatively."""
    scale = functools.cache(lambda exponent: dyadic_ball(1, int(exponent)))
    pairs = map(mpfr.as_mantissa_exp, terms)
    balls = np.fromiter((scale(exponent) * int(mantissa) for mantissa, exponent in pairs), dtype=object)
    start = 0
    while start < len(balls):
        stop = start + start // 4 + 1
        balls[start:stop] *= arb(1, (at_start + per_step * (stop - 1)).expm1().upper())
        start = stop
    return balls
