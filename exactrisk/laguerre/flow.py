"""The matrix exponential of a Markov chain, with a proved remainder. See docs/bounds/laguerre.md."""

import math
from fractions import Fraction
from functools import cached_property
from typing import Generic

import numpy as np

from exactrisk.core import limits
from exactrisk.core.budget import tracked
from exactrisk.fields.base import Field, T, Vector
from exactrisk.laguerre.matrices import identity, reachability

_MOST_SQUARINGS = 4096


class Flow(Generic[T]):
    """The rows start * exp(generator * t). What one call works out serves the later ones.

    The start is a probability vector, and off its diagonal the generator is non-negative. Nothing
    cancels, so small entries keep their relative accuracy.
    """

    def __init__(self, field: Field[T], start: Vector, generator: Vector, terms: int | None = None) -> None:
        self._field, self._start, self._generator, self._terms = field, start, generator, terms
        self._largest = max(map(field.log2_size, generator.flat))
        # A shorter step makes the series shorter, for one more squaring each time it halves.
        self._spare = math.isqrt(field.bits) // 4
        self._enough = _taylor_terms(field.bits, self._spare)
        self._powers: list[Vector] = []

    def at(self, times: Vector) -> Vector:
        """A row for each time t >= 0."""
        field, size = self._field, len(self._start)
        latest = max(map(field.log2_size, times), default=0)
        if math.inf in (self._largest, latest):  # an overflow, in a field that has them
            return np.full((len(times), size), (field.sum(self._generator.ravel()) + field.sum(times)) * 0)
        doublings = math.ceil(max(latest + self._largest, 0))
        limits.require_at_most(doublings, _MOST_SQUARINGS, "doublings of the time")
        limits.require_table((len(times) + size * size) * (self._enough + size) // 4, field.bits)
        limits.require_table(size * size * doublings // 4, field.bits)
        series = self._from_start
        step = Fraction(2) ** -(self._spare + math.ceil(field.log2_size(series.norm))) / series.shift
        counts = [max(0, math.floor(field.to_fraction(t) / step)) for t in times]
        rows = series.at(times - field.vector(field.convert(count * step) for count in counts))[:, 0]
        for bit in tracked("matrix exponentials", range(max(counts, default=0).bit_length())):
            if not self._powers:
                whole = self._series(identity(field, size), self._enough)
                self._powers.append(whole.at(field.vector([field.convert(step)]))[0])
            if bit == len(self._powers):
                self._powers.append(field.matmul(self._powers[-1], self._powers[-1]))
            if chosen := [index for index, count in enumerate(counts) if count >> bit & 1]:
                rows[chosen] = field.matmul(rows[chosen], self._powers[bit])
        return rows

    @cached_property
    def _from_start(self) -> "_Taylor[T]":
        return self._series(self._start[None, :], self._enough + len(self._start))

    def _series(self, starts: Vector, terms: int) -> "_Taylor[T]":
        shift = Fraction(2) ** (math.ceil(max(self._largest, -_MOST_SQUARINGS)) + 1)
        return _Taylor(self._field, starts, self._generator, shift, self._terms or terms)


class _Taylor(Generic[T]):
    """starts * exp(generator * t) for short times. The shift makes the diagonal non-negative too."""

    def __init__(
        self, field: Field[T], starts: Vector, generator: Vector, shift: Fraction, terms: int
    ) -> None:
        self._field, self._shape, self.shift = field, starts.shape, shift
        self._terms = terms + terms % 2  # an even power is positive even if rounding made t negative
        scaled = generator / field.convert(shift) + identity(field, len(generator))
        self.norm = field.sum(scaled.ravel())
        coefficients = [starts]
        for n in range(1, self._terms):
            coefficients.append(field.matmul(coefficients[-1], scaled) / n)
        self._coefficients = np.stack(coefficients).reshape(self._terms, -1)
        # Where no path leads, every term is zero.
        self._reached = np.argwhere(_nonzero(field, starts) @ reachability(_nonzero(field, scaled))).tolist()

    def at(self, times: Vector) -> Vector:
        field, terms = self._field, self._terms
        xs = times * field.convert(self.shift)
        decays = field.vector(field.exp(-x) for x in xs)
        powers = np.cumprod(np.column_stack((decays, np.repeat(xs[:, None], terms - 1, axis=1))), axis=1)
        sums = field.matmul(powers, self._coefficients).reshape(len(times), *self._shape)
        factorial = field.convert(math.factorial(terms))
        ys = tracked("matrix exponentials", list(xs * self.norm))
        for block, y, decay in zip(sums, ys, decays, strict=True):
            remainder = field.power(y, terms) / factorial * field.exp(1 + y * y) * decay
            for i, j in self._reached:
                block[i, j] = field.widen(block[i, j], remainder)
        return sums


def _nonzero(field: Field[T], matrix: Vector) -> Vector:
    return np.array([field.sign(x) != 0 for x in matrix.flat]).reshape(matrix.shape)


def _taylor_terms(bits: int, spare: int) -> int:
    terms, gained = 1, 0.0
    while gained < bits:
        terms, gained = terms + 1, gained + spare + math.log2(terms)
    return terms
