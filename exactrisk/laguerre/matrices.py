"""Matrices whose off-diagonal entries share one sign, as those of Markov chains do."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import cast

import numpy as np
from numpy.typing import NDArray

from exactrisk.core import limits
from exactrisk.core.budget import checkpoint, tracked
from exactrisk.core.numbers import Rational
from exactrisk.fields.base import Field, T, Vector

_MOST_SQUARINGS = 4096


def diagonal(field: Field[T], entries: Vector) -> Vector:
    matrix = field.zeros((len(entries), len(entries)))
    np.fill_diagonal(matrix, entries)
    return matrix


def constant(field: Field[T], number: Rational, size: int) -> Vector:
    return field.vector([field.convert(number)] * size)


def identity(field: Field[T], size: int, times: Rational = 1) -> Vector:
    return diagonal(field, constant(field, times, size))


def applied(field: Field[T], matrix: Vector, column: Vector) -> Vector:
    return field.matmul(matrix, column[:, None])[:, 0]


def inverse(field: Field[T], matrix: Vector) -> Vector:
    """The inverse of a non-singular M-matrix, by blocks. Such a matrix needs no pivoting."""
    half = len(matrix) // 2
    if half == 0:
        return cast(Vector, 1 / matrix)
    top = inverse(field, matrix[:half, :half])
    right, below = field.matmul(top, matrix[:half, half:]), field.matmul(matrix[half:, :half], top)
    bottom = inverse(field, matrix[half:, half:] - field.matmul(matrix[half:, :half], right))
    corner = field.matmul(right, bottom)
    return np.block([[top + field.matmul(corner, below), -corner], [-field.matmul(bottom, below), bottom]])


def reachability(links: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Entry (i, j) says whether a path of links, possibly empty, leads from i to j."""
    reach = links | np.eye(len(links), dtype=bool)
    for middle in range(len(links)):
        reach |= np.outer(reach[:, middle], reach[middle])
    return reach


def flow(field: Field[T], start: Vector, generator: Vector, times: Sequence[Rational]) -> Vector:
    """A row start * exp(generator * t) for each of the increasing times t >= 0.

    Off the diagonal the generator is non-negative, so small entries keep their relative accuracy.
    """
    limits.require_table(len(times) * len(start), field.bits)
    rows, row = field.zeros((len(times), len(start))), start[None, :]
    now: Rational = 0
    last_gap, step = None, generator
    for index, time in enumerate(tracked("matrix exponentials", times)):
        if time != now:
            if time - now != last_gap:
                last_gap = time - now
                step = matrix_exponential(field, generator, last_gap)
            row, now = field.matmul(row, step), time
        rows[index] = row[0]
    return rows


def matrix_exponential(field: Field[T], generator: Vector, time: Rational, terms: int | None = None) -> Vector:
    """exp(generator * time), with the remainder of Taylor's series. See docs/bounds/laguerre.md."""
    size = len(generator)
    largest = max(map(field.log2_size, generator.flat))
    if largest == -math.inf:
        return identity(field, size)
    if largest == math.inf:  # an entry overflowed
        return generator - generator
    shift = Fraction(2) ** math.ceil(largest)
    # More squarings make the series shorter, at a bit each.
    spare = 1 + math.isqrt(field.bits) // 2
    squarings = max(0, math.ceil(2 * size * shift * time).bit_length() + spare)
    limits.require_at_most(squarings, _MOST_SQUARINGS, "halvings of the time")
    step = Fraction(time) / 2**squarings
    positive = (generator + identity(field, size, shift)) * field.convert(step)
    norm = field.sum(positive.ravel()) / size if size == 1 else field.convert(2 * size * shift * step)
    total = term = identity(field, size)
    terms = terms or _taylor_terms(field.bits, spare)
    for n in range(1, terms):
        term = field.matmul(term, positive) / n
        total = total + term
    # The first term dropped is at most norm^terms / terms!, and each later one at most half the last.
    remainder = 2 * field.power(norm, terms) / field.convert(math.factorial(terms))
    links = np.array([field.sign(x) != 0 for x in generator.flat]).reshape(size, size)
    for i, j in np.argwhere(reachability(links)):
        total[i, j] = field.widen(total[i, j], remainder)
    total = total * field.exp(field.convert(-shift * step))
    for _ in range(squarings):
        checkpoint()
        total = field.matmul(total, total)
    return total


def _taylor_terms(bits: int, spare: int) -> int:
    terms, gained = 1, 0.0
    while gained < bits:
        terms, gained = terms + 1, gained + spare + math.log2(terms)
    return terms
