"""Independent, unequal names."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property
from itertools import accumulate

import numpy as np

from exactrisk import waring
from exactrisk.core.methods import Method
from exactrisk.core.numbers import NumberLike, Rational, each, probability
from exactrisk.fields.base import Field, T, Vector, tolerates_truncation
from exactrisk.laws.base import Request
from exactrisk.laws.counts.default_count import DefaultCount
from exactrisk.laws.counts.portfolio import (
    Portfolio,
    checked_losses,
    one_name_plateaus,
    require_dense,
    sparse_product,
)
from exactrisk.laws.counts.sparse import ScaledValues, SparseValues
from exactrisk.laws.counts.tilted import TiltedValues
from exactrisk.laws.lattice import LatticeValues, TableValues
from exactrisk.waring.independent import Names, SparseProduct, independent_losses

# Up to these exposures the whole product costs little, with and without a floor on what matters.
_SMALL_WITH_FLOOR = 1000
_SMALL = 5000
_FEW_POINTS = 200


class PoissonBinomial(DefaultCount):
    """Name i defaults with probability `p[i]`, independently, and then loses `losses[i]` (by default 1)."""

    law = "poisson-binomial"
    p: tuple[Fraction, ...]
    losses: tuple[int, ...] | None
    _portfolio: Portfolio

    def __init__(self, p: Iterable[NumberLike], losses: Iterable[NumberLike] | None = None) -> None:
        probabilities = each(probability, p, "p")
        self._set(p=probabilities, losses=checked_losses(losses, len(probabilities)))
        self._derive(_portfolio=Portfolio(self.p, self.losses))

    @property
    def names(self) -> int:
        return self._portfolio.total

    def support(self) -> tuple[int, int]:
        return self._portfolio.support

    def is_symmetric(self) -> bool:
        names = [(self.p[i], self._portfolio.losses[i]) for i in self._portfolio.at_risk]
        return sorted(names) == sorted((1 - p, loss) for p, loss in names)

    def known_quantile(self, level: Rational) -> int | None:
        """If one large name defaults with probability 1 - level, it is the loss of all the others."""
        portfolio = self._portfolio
        names = ((self.p[i], portfolio.losses[i]) for i in portfolio.at_risk)
        plateaus = one_name_plateaus(names, portfolio.exposure)
        return next((portfolio.certain + losses.start for losses, cdf in plateaus if cdf == level), None)

    def has_impossible_count(self) -> bool:
        """The losses in rising order reach every total if none exceeds those before it by more than one."""
        losses = sorted(self._portfolio.losses)
        has_gap = any(
            loss > before + 1 for loss, before in zip(losses, accumulate([0, *losses]), strict=False)
        )
        return has_gap or super().has_impossible_count()

    def own_methods(self) -> Mapping[str, tuple[str, ...]]:
        return {"product-tree": ()}

    def values(self, field: Field[T], request: Request) -> LatticeValues[T]:
        portfolio = self._portfolio
        if portfolio.unit > 1:
            law = self._in_units
            return ScaledValues(field, law.values(field, request), portfolio.unit, law.support()[1])
        if request.method is None and (product := self._sparse_product) is not None:
            points = [portfolio.certain + total for total in product.totals.tolist()]
            return SparseValues(field, points, product.probabilities(field, self._at_risk(field)))
        small = _SMALL if request.floor_bits is None else _SMALL_WITH_FLOOR
        if request.method is None and portfolio.exposure > small and tolerates_truncation(field):
            require_dense(portfolio.exposure, field.bits)
            shallow = len(request.queries) <= _FEW_POINTS
            return TiltedValues(field, portfolio, self._at_risk(field), request.floor_bits, shallow=shallow)
        return TableValues(field, self, request.method)

    def direct_table(self, field: Field[T], length: int, method: Method | None) -> Vector:
        require_dense(self.support()[1], field.bits)
        product = independent_losses(field, self._at_risk(field)).probabilities
        table = np.concatenate((field.zeros(self._portfolio.certain), product))
        return field.steps("P", (slice(0, len(table)),), table)

    def joint_moments(self, field: Field[T]) -> Vector:
        if self.losses is not None:
            return super().joint_moments(field)
        return waring.lives_moments(field, field.inputs("p", self.p))

    def survival_moments(self, field: Field[T]) -> Vector | None:
        if self.losses is not None:
            return super().survival_moments(field)
        return waring.lives_moments(field, 1 - field.inputs("p", self.p))

    def mean_in(self, field: Field[T]) -> T:
        return field.dot(field.inputs("p", self.p), self._losses(field))

    def variance_in(self, field: Field[T]) -> T:
        p, losses = field.inputs("p", self.p), self._losses(field)
        return field.dot(p * (1 - p), losses * losses)

    @cached_property
    def _in_units(self) -> "PoissonBinomial":
        return PoissonBinomial(self.p, [loss // self._portfolio.unit for loss in self._portfolio.losses])

    @cached_property
    def _sparse_product(self) -> SparseProduct | None:
        return sparse_product([self._portfolio.losses[i] for i in self._portfolio.at_risk])

    def _losses(self, field: Field[T]) -> Vector:
        return field.vector(map(field.convert, self._portfolio.losses))

    def _at_risk(self, field: Field[T]) -> list[Names[T]]:
        p, losses = field.inputs("p", self.p), self._portfolio.losses
        return [Names(p[i], 1 - p[i], losses[i]) for i in self._portfolio.at_risk]
