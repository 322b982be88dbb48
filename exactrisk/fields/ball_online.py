"""A series equation with no negative entry, solved in balls without a radius on every number.

The one solver runs in MPFR with upward rounding, and its long products in fixed point. Nothing cancels, so
each term adds a known relative error, and one bound at the end covers them all. It is derived in
docs/bounds/aggregate.md.
"""

import functools
import math

import gmpy2
import numpy as np
from flint import arb
from gmpy2 import mpfr

from exactrisk.fields import online
from exactrisk.fields.base import Vector
from exactrisk.fields.binary import Binary
from exactrisk.fields.fixed_point import FixedPointSpread, Unsuited, two_to
from exactrisk.fields.flint_context import dyadic_ball

_LEAF = 64
# A step makes at most this many roundings in a row: two short dot products, two products for each level of
# blocks, and a few more.
_ROUNDINGS = 2 * (_LEAF + 1) + 4 * 32 + 8
_GUARD_BITS = 10
# A kernel is first cut where it falls this many bits below what could matter if all terms were equal.
_SPARE_DEPTH = 200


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
            terms = _solved(upward, online.SeriesEquation(start, *parts), length, accuracy)
            if gmpy2.get_context().underflow or gmpy2.get_context().overflow:
                return None
    except Unsuited:
        return None
    # A total has a share from one block for each binary digit of its leaf's number, and from each kernel.
    products = (length // _LEAF).bit_length() * sum(len(kernel) > 0 for kernel in vectors[:2])
    return _balls(terms, dyadic_ball(2, -start_accuracy), step_error(accuracy, products))


def step_error(accuracy: int, products: int) -> arb:
    """The relative error that a step can add: from inputs, the cut, roundings and long products."""
    roundings = _ROUNDINGS * dyadic_ball(1, 1 - _GUARD_BITS)
    return (2 + roundings + 2 * products) * dyadic_ball(1, -accuracy)


def _solved(upward: Binary, equation: online.SeriesEquation, length: int, accuracy: int) -> Vector:
    """The terms, from kernels that are cut where the rest is proved to add at most 2^-accuracy to a step."""
    spreader = functools.partial(FixedPointSpread, bits=accuracy - 1)
    heights = np.full(max(2, len(equation.kernel), len(equation.index_kernel)), -math.inf)
    for kernel in (equation.kernel, equation.index_kernel):
        heights[: len(kernel)] = np.maximum(heights[: len(kernel)], exponents(kernel) + 1)
    cut = _past_last(heights > min(heights.max(), 0) - accuracy - _SPARE_DEPTH)
    while True:
        cut = max(cut, 2) if cut <= len(heights) // 2 else len(heights)
        short = equation._replace(kernel=equation.kernel[:cut], index_kernel=equation.index_kernel[:cut])
        terms = online.solve(upward, "fast-panjer", short, length, spreader, _LEAF)
        needed = cut if cut == len(heights) else safe_cut(heights, exponents(terms), cut, accuracy)
        if needed <= cut:
            return terms
        cut = max(2 * cut, needed)


def safe_cut(heights: Vector, sizes: Vector, cut: int, accuracy: int) -> int:
    """A J >= cut for which the sum over j >= J of weight[j] x[k - j] is at most 2^-accuracy x[k], for all k.

    Weight j is below 2^heights[j], and x[k] is within [2^(sizes[k] - 1), 2^sizes[k]). The floats here are
    multiples of 2^-10 below 2^43, so that their arithmetic is exact.
    """
    if np.isinf(sizes[cut - 1 :]).any():
        return len(heights)
    span = max(1, (len(sizes) - cut) // 16)
    slope = min(max(0, math.ceil((sizes[-1 - span] - sizes[-1]) / span * 1024)) / 1024, 1 << 16)
    level = sizes + slope * np.arange(len(sizes))
    dip = (np.maximum.accumulate(level)[:-cut] - level[cut:]).max() + 1
    shares = heights + slope * np.arange(len(heights)) + dip + len(heights).bit_length()
    return max(cut, _past_last(shares > -accuracy))


def exponents(numbers: Vector) -> Vector:
    return np.array([gmpy2.get_exp(x) if x else -math.inf for x in numbers], dtype=float)


def _past_last(flags: Vector) -> int:
    return int(np.flatnonzero(flags).max(initial=0)) + 1


def _midpoints(balls: list[arb]) -> Vector:
    scale = functools.cache(two_to)
    pairs = (ball.mid().man_exp() for ball in balls)
    points = np.fromiter((scale(int(exponent)) * int(mantissa) for mantissa, exponent in pairs), dtype=object)
    if len(points) and min(points.tolist()) < 0:
        raise Unsuited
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
