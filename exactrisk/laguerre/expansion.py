"""A truncated double series in loss and time, with the bound on what it leaves out."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, Generic, NamedTuple, TypeAlias

import numpy as np

from exactrisk.core import limits
from exactrisk.core.budget import tracked
from exactrisk.core.numbers import Rational
from exactrisk.fields.base import Field, T, Vector

# Given points and a length, a row of that many basis functions for each point.
Basis: TypeAlias = Callable[[Field[Any], Sequence[Rational], int], Vector]
_ENTRIES_AT_ONCE = 20_000


class Remainder(NamedTuple):
    """The bound factor * radius^-order * exp(loss_slope * z + time_slope * t)."""

    factor: Fraction
    radius: Fraction
    order: int
    loss_slope: Fraction
    time_slope: Fraction


class Expansion(Generic[T]):
    """One set of coefficients, which serves every loss and time."""

    def __init__(
        self, field: Field[T], grid: Vector, losses: Basis, times: Basis, remainders: Sequence[Remainder] = ()
    ) -> None:
        self._field, self._grid, self._remainders = field, grid, remainders
        self._loss_basis, self._time_basis = losses, times
        self._last_times: Sequence[Rational] = ()
        self._columns = grid

    def values(self, losses: Sequence[Rational], times: Sequence[Rational]) -> Vector:
        """The function at every loss (a row each) and time, widened by the remainders."""
        with self._field.active():
            return self._values(losses, times)

    def _values(self, losses: Sequence[Rational], times: Sequence[Rational]) -> Vector:
        field = self._field
        limits.require_table((len(losses) + len(self._grid)) * len(times), field.bits)
        if times != self._last_times:
            self._last_times, self._columns = times, self._summed(self._time_basis, times, self._grid.T).T
        values = self._summed(self._loss_basis, losses, self._columns)
        for factor, radius, order, loss_slope, time_slope in self._remainders:
            # One exponential holds every large factor, so that none overflows alone.
            offset = field.log(field.convert(factor)) - field.log(field.convert(radius)) * order
            in_time = [offset + field.convert(time_slope * t) for t in times]
            for row, z in zip(values, tracked("bounding the truncation", losses), strict=True):
                in_loss = field.convert(loss_slope * z)
                for column, exponent in enumerate(in_time):
                    row[column] = field.widen(row[column], field.exp(exponent + in_loss))
        return values

    def _summed(self, basis: Basis, points: Sequence[Rational], coefficients: Vector) -> Vector:
        batch = _ENTRIES_AT_ONCE // len(coefficients) + 1
        parts = [
            self._field.matmul(basis(self._field, points[low : low + batch], len(coefficients)), coefficients)
            for low in tracked("summing the series", range(0, len(points), batch))
        ]
        return np.concatenate(parts)
