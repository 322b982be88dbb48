"""Zero-modified and zero-truncated counts."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, cast

import numpy as np

from exactrisk.core.errors import InputError
from exactrisk.core.methods import Method
from exactrisk.core.numbers import NumberLike, Rational, probability
from exactrisk.fields.base import Field, T, Vector
from exactrisk.laws.aggregate.parts import PartValues, lattice_part
from exactrisk.laws.base import Law, Request
from exactrisk.laws.lattice import LatticeLaw, LatticeValues
from exactrisk.series.scalar import prefix_sums

_LONGEST_SUM = 100_000


class ZeroModified(LatticeLaw):
    """`count` with P[X = 0] set to `p0` and the rest rescaled. With p0 = 0 it is zero-truncated."""

    law = "zero-modified"
    count: LatticeLaw
    p0: Fraction

    def __init__(self, count: Law, p0: NumberLike = 0) -> None:
        inner = lattice_part(count, "count")
        if inner.support()[1] == 0:
            raise InputError("needs a count that can be above zero", "p0")
        self._set(count=inner.count if isinstance(inner, ZeroModified) else inner, p0=probability(p0, "p0"))

    def to_table(self) -> dict[str, Any]:
        table = super().to_table()
        return {**table["count"], "p0": table["p0"]}

    @property
    def spacing(self) -> Fraction:
        return self.count.spacing

    @property
    def lacks_mass(self) -> bool:
        return self.count.lacks_mass and self.p0 < 1

    def support(self) -> tuple[int, int | None]:
        bottom, top = self.count.support()
        return 0 if self.p0 else max(bottom, 1), 0 if self.p0 == 1 else top

    def notes(self) -> tuple[str, ...]:
        return self.count.notes()

    def bits_lost(self, request: Request) -> int:
        return self.count.bits_lost(request)

    def known_cdf(self, k: int) -> Rational | None:
        if k < max(self.count.support()[0], 1):
            return self.p0
        below, zero = self.count.known_cdf(k), 0 if self.count.support()[0] else self.count.known_cdf(0)
        return None if below is None or zero is None else 1 - (1 - self.p0) * (1 - below) / (1 - zero)

    def parameters_in(self, field: Field[T]) -> tuple[T, T, T]:
        """p0, the count's own P[X = 0], and the factor on its other probabilities."""
        p0, values = field.input("p0", self.p0), PartValues(field, self.count)
        own = values("pmf", [0])[0]
        # The sf can cost far more than the complement, so it serves only where that cancels.
        return p0, own, (1 - p0) / (1 - own if field.approximate(own) < 0.9 else values("sf", [0])[0])

    def pmf_table(self, field: Field[T], length: int, method: Method | None = None) -> Vector:
        p0, _, factor = self.parameters_in(field)
        table = self.count.pmf_table(field, length) * factor
        table[0] = p0
        return cast(Vector, table)

    def missing_mass(self, field: Field[T]) -> T:
        return self.count.missing_mass(field) * self.parameters_in(field)[2]

    def mean_in(self, field: Field[T]) -> T | None:
        mean = field.convert(0) if self.p0 == 1 else self.count.mean_in(field)
        return None if mean is None else mean * self.parameters_in(field)[2]

    def variance_in(self, field: Field[T]) -> T | None:
        if self.p0 == 1:
            return field.convert(0)
        mean, variance = self.count.mean_in(field), self.count.variance_in(field)
        factor = self.parameters_in(field)[2]
        return None if mean is None or variance is None else factor * (variance + mean * mean * (1 - factor))

    def pgf(self, field: Field[T], z: T) -> T | None:
        p0, own, factor = self.parameters_in(field)
        inner = own if field.sign(z) == 0 else self.count.pgf(field, z)
        return None if inner is None else p0 if inner is own else p0 + factor * (inner - own)

    def values(self, field: Field[T], request: Request) -> LatticeValues[T]:
        return _Values(field, self)


class _Values(LatticeValues[T]):
    def __init__(self, field: Field[T], law: ZeroModified) -> None:
        self.field, self.inner = field, PartValues(field, law.count)
        self.p0, self.own, self.factor = law.parameters_in(field)

    def pmf(self, ks: Sequence[int]) -> Sequence[T]:
        return [
            mass * self.factor if k else self.p0 for k, mass in zip(ks, self.inner("pmf", ks), strict=True)
        ]

    def cdf(self, ks: Sequence[int]) -> Sequence[T]:
        above_zero = self.inner("cdf", ks) - self.own
        # Where the difference cancels to nothing, as it does below the least value above zero, add instead.
        lost = [
            i for i, mass in enumerate(above_zero) if self.field.sign(mass) is None and ks[i] <= _LONGEST_SUM
        ]
        if lost:
            masses = self.inner("pmf", range(1, ks[lost[-1]] + 1))
            sums = prefix_sums(np.concatenate((self.field.zeros(1), masses)))
            above_zero[lost] = sums[[ks[i] for i in lost]]
        return list(above_zero * self.factor + self.p0)

    def sf(self, ks: Sequence[int]) -> Sequence[T]:
        return list(self.inner("sf", ks) * self.factor)

    def stop_loss(self, ks: Sequence[int]) -> Sequence[T]:
        return list(self.inner("stop_loss", ks) * self.factor)
