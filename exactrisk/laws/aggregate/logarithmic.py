"""The logarithmic law."""

from collections.abc import Sequence
from fractions import Fraction
from typing import cast

import numpy as np

from exactrisk.core.errors import InputError
from exactrisk.core.methods import Method
from exactrisk.core.numbers import NumberLike, probability
from exactrisk.fields.base import Field, T, Vector, whole_numbers
from exactrisk.laws.aggregate.far_tails import FarTailValues, LightTotal
from exactrisk.laws.base import Request
from exactrisk.laws.lattice import LatticeLaw, LatticeValues
from exactrisk.series.scalar import powers


class Logarithmic(LatticeLaw):
    """P[X = k] = p^k / (-k log(1 - p)) for k = 1, 2, ..."""

    law = "logarithmic"
    p: Fraction

    def __init__(self, p: NumberLike) -> None:
        self._set(p=probability(p, "p"))
        if self.p in (0, 1):
            raise InputError("must be above 0 and below 1", "p")

    def support(self) -> tuple[int, None]:
        return 1, None

    def parameters_in(self, field: Field[T]) -> tuple[T, T]:
        """p, and the normalising constant -log(1 - p)."""
        p = field.input("p", self.p)
        return p, -field.log1p(-p)

    def pmf_table(self, field: Field[T], length: int, method: Method | None = None) -> Vector:
        p, constant = self.parameters_in(field)
        masses = powers(field, p, length)[1:] / (whole_numbers(field, 1, length) * constant)
        return field.steps("pmf", (slice(0, length),), np.concatenate((field.zeros(1), masses)))

    def mean_in(self, field: Field[T]) -> T:
        p, constant = self.parameters_in(field)
        return p / ((1 - p) * constant)

    def variance_in(self, field: Field[T]) -> T:
        mean = self.mean_in(field)
        return mean * (1 / (1 - self.parameters_in(field)[0]) - mean)

    def pgf(self, field: Field[T], z: T) -> T | None:
        p, constant = self.parameters_in(field)
        return -field.log1p(-p * z) / constant if field.compare(p * z, 1) == -1 else None

    def values(self, field: Field[T], request: Request) -> LatticeValues[T]:
        itself = LightTotal(lambda length: self.pmf_table(field, length), lambda z: self.pgf(field, z))
        return _Values(field, self, request, lambda _: itself)


class _Values(FarTailValues[T]):
    def pmf(self, ks: Sequence[int]) -> Sequence[T]:
        p, constant = cast(Logarithmic, self.law).parameters_in(self.field)
        return [self.field.power(p, k) / (constant * k) for k in ks]
