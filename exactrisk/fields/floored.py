"""Balls whose products of series keep only absolute accuracy, which is much cheaper over a wide range."""

import functools
from typing import cast

import numpy as np
from flint import arb

from exactrisk.fields.ball import Ball
from exactrisk.fields.base import Field, T, Vector

_DEPTH = 16
_SHORT = 64


class _Floored(Ball):
    def _product(self, xs: Vector, ys: Vector, length: int) -> Vector:
        return super()._product(self._blurred(xs), self._blurred(ys), length)

    def _blurred(self, xs: Vector) -> Vector:
        """Every tiny entry becomes one ball around zero that holds them all."""
        if len(xs) <= _SHORT:
            return xs
        floor = 2.0 ** -(self.bits + _DEPTH)
        is_tiny = np.abs(np.fromiter(map(float, xs), dtype=float)) < floor
        blurred = xs.copy()
        blurred[is_tiny] = self.widen(arb(0), functools.reduce(arb.max, abs(xs[is_tiny]), arb(0)))
        return blurred


def floored(field: Field[T]) -> Field[T]:
    """A field of the same elements, for multiplying tables of probabilities. Only balls gain by it."""
    return cast(Field[T], _Floored(field.bits)) if type(field) is Ball else field
