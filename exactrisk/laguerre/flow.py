"""The matrix exponential of a Markov chain, with a proved remainder. See docs/bounds/laguerre.md."""

import math
from fractions import Fraction

import numpy as np

from exactrisk.core import limits
from exactrisk.core.budget import tracked
from exactrisk.fields.base import Field, T, Vector
from exactrisk.laguerre.matrices import identity, reachability

_MOST_SQUARINGS = 4096


def flow(
    field: Field[T], start: Vector, generator: Vector, times: Vector, terms: int | None = None
) -> Vector:
    """A row start * exp(generator * t) for each time t >= 0.

    The start is a probability vector, and off its diagonal the generator is non-negative. Nothing
    cancels, so small entries keep their relative accuracy.
    """
    size = len(start)
    largest = max(map(field.log2_size, generator.flat))
    latest = max(map(field.log2_size, times), default=0)
    if math.inf in (largest, latest):  # an overflow, in a field that has them
        return np.full((len(times), size), (field.sum(generator.ravel()) + field.sum(times)) * 0)
    shift = Fraction(2) ** (math.ceil(max(largest, -_MOST_SQUARINGS)) + 1)
    positive = generator + identity(field, size, shift)
    # A shorter step makes the series shorter, for one more squaring each time it halves.
    spare = math.isqrt(field.bits) // 4
    step = Fraction(2) ** -(spare + math.ceil(field.log2_size(field.sum(positive.ravel()))))
    limits.require_at_most(math.ceil(max(latest + largest, 0)), _MOST_SQUARINGS, "doublings of the time")
    enough = _taylor_terms(field.bits, spare)
    limits.require_table((len(times) + size * size) * (enough + size) // 4, field.bits)

    counts = [max(0, math.floor(field.to_fraction(t) / step)) for t in times]
    rests = times - field.vector(field.convert(count * step) for count in counts)
    rows = _short_flow(field, start[None, :], positive, shift, rests, terms or enough + size)[:, 0]
    whole_step = field.vector([field.convert(step)])
    power = _short_flow(field, identity(field, size), positive, shift, whole_step, terms or enough)[0]
    for bit in tracked("matrix exponentials", range(max(counts, default=0).bit_length())):
        if bit:
            power = field.matmul(power, power)
        chosen = [index for index, count in enumerate(counts) if count >> bit & 1]
        rows[chosen] = field.matmul(rows[chosen], power)
    return rows


def _short_flow(
    field: Field[T], starts: Vector, positive: Vector, shift: Fraction, times: Vector, terms: int
) -> Vector:
    """starts * exp((positive - shift) t) for each t, by Taylor's series."""
    terms += terms % 2  # an even power is positive even if rounding made t negative
    coefficients = [starts]
    scaled = positive / field.convert(shift)
    for n in range(1, terms):
        coefficients.append(field.matmul(coefficients[-1], scaled) / n)
    xs = times * field.convert(shift)
    decays = field.vector(field.exp(-x) for x in xs)
    powers = np.cumprod(np.column_stack([decays, *[xs] * (terms - 1)]), axis=1)
    sums = field.matmul(powers, np.stack(coefficients).reshape(terms, -1)).reshape(len(times), *starts.shape)
    # Where no path leads, every term is zero.
    reached = np.argwhere(_nonzero(field, starts) @ reachability(_nonzero(field, positive))).tolist()
    norm, factorial = field.sum(scaled.ravel()), field.convert(math.factorial(terms))
    for block, x, decay in zip(sums, tracked("matrix exponentials", list(xs * norm)), decays, strict=True):
        remainder = field.power(x, terms) / factorial * field.exp(1 + x * x) * decay
        for i, j in reached:
            block[i, j] = field.widen(block[i, j], remainder)
    return sums


def _nonzero(field: Field[T], matrix: Vector) -> Vector:
    return np.array([field.sign(x) != 0 for x in matrix.flat]).reshape(matrix.shape)


def _taylor_terms(bits: int, spare: int) -> int:
    terms, gained = 1, 0.0
    while gained < bits:
        terms, gained = terms + 1, gained + spare + math.log2(terms)
    return terms
