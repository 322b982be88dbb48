"""The one-factor Gaussian copula."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from exactrisk.core import limits
from exactrisk.core.errors import InputError
from exactrisk.core.methods import Method
from exactrisk.core.numbers import NumberLike, each, is_list, probability, whole
from exactrisk.fields.base import Field, T, Vector
from exactrisk.laws.base import Request
from exactrisk.laws.counts.beta_binomial import BetaBinomial
from exactrisk.laws.counts.binomial import Binomial
from exactrisk.laws.counts.default_count import DefaultCount
from exactrisk.laws.counts.factor_values import FactorModel, Group, PointValues
from exactrisk.laws.counts.poisson_binomial import PoissonBinomial
from exactrisk.laws.counts.portfolio import Portfolio, checked_losses
from exactrisk.laws.lattice import LatticeValues, TableValues

# One point of equal names costs about as much as this many entries of the table.
_POINT_COST = 3000


class GaussianCopula(DefaultCount):
    """Name i defaults when sqrt(rho) Z + sqrt(1 - rho) E_i falls below the normal quantile of its `p`.

    `rho` is the asset correlation. Give a list `p`, or one `p` with `n`; `losses` are 1 by default.
    """

    law = "gaussian-copula"
    rho: Fraction
    p: Fraction | tuple[Fraction, ...]
    n: int | None
    losses: tuple[int, ...] | None
    # The law of the same names with no correlation; it has the same mean.
    _independent: DefaultCount
    # The names at risk, and the loss that is certain.
    _groups: tuple[Group, ...]
    _certain: int

    def __init__(
        self,
        *,
        rho: NumberLike,
        p: NumberLike | Iterable[NumberLike],
        n: NumberLike | None = None,
        losses: Iterable[NumberLike] | None = None,
    ) -> None:
        given: Any = each(probability, p, "p") if is_list(p) else probability(p, "p")
        count = None if n is None else whole(n, "n")
        if count is None and not is_list(given):
            raise InputError("the key 'n' is missing: one 'p' needs the number of names")
        if count is not None and is_list(given) and count != len(given):
            raise InputError(f"is {count:,}, but 'p' lists {len(given):,} names", "n")
        size = len(given) if count is None else count
        self._set(n=count, p=given, rho=probability(rho, "rho"), losses=checked_losses(losses, size))
        if isinstance(self.p, Fraction) and self.losses is None:
            groups = [Group(self.p, 1, size, 0)] if size and 0 < self.p < 1 else []
            self._derive(
                _independent=Binomial(size, self.p), _groups=tuple(groups), _certain=size * (self.p == 1)
            )
        else:
            self._sort_names(given if is_list(given) else (given,) * size)

    def _sort_names(self, probabilities: tuple[Fraction, ...]) -> None:
        portfolio = Portfolio(probabilities, self.losses)
        alike: dict[tuple[Fraction, int], list[int]] = {}
        for i in portfolio.at_risk:
            alike.setdefault((probabilities[i], portfolio.losses[i]), []).append(i)
        groups = tuple(Group(p, loss, len(members), members[0]) for (p, loss), members in alike.items())
        independent = PoissonBinomial(probabilities, self.losses)
        self._derive(_independent=independent, _groups=groups, _certain=portfolio.certain)

    @property
    def names(self) -> int:
        return self._independent.names

    def support(self) -> tuple[int, int | None]:
        return self._independent.support()

    def is_symmetric(self) -> bool:
        return self._independent.is_symmetric()

    def own_methods(self) -> Mapping[str, tuple[str, ...]]:
        return {"quadrature": ()}

    def values(self, field: Field[T], request: Request) -> LatticeValues[T]:
        if request.method is not None:
            return TableValues(field, self, request.method)
        if (simpler := self._simpler_law()) is not None:
            return simpler.values(field, request)
        work = sum(1 if query.quantity.endswith("pmf") else 10 for query in request.queries)
        work += sum(400 for query in request.queries if query.quantity in ("quantile", "tvar", "cte"))
        is_plain = self.rho < 1 and len(self._groups) == 1 and self._groups[0].size == self.names
        if is_plain and self.names > min(work * _POINT_COST, limits.TABLE_POINTS):
            return PointValues(self._factor_model(field))
        return TableValues(field, self)

    def direct_table(self, field: Field[T], length: int, method: Method | None) -> Vector:
        if (simpler := self._simpler_law()) is not None:
            return simpler.direct_table(field, length, None)
        limits.require_table(self.names, field.bits)
        at_risk = self._comonotone(field) if self.rho == 1 else self._factor_model(field).table()
        return np.concatenate((field.zeros(self._certain), at_risk))

    def mean_in(self, field: Field[T]) -> T | None:
        return self._independent.mean_in(field)

    def variance_in(self, field: Field[T]) -> T | None:
        if (simpler := self._simpler_law()) is not None:
            return simpler.variance_in(field)
        return super().variance_in(field) if self.rho == 1 else self._factor_model(field).variance()

    def _simpler_law(self) -> DefaultCount | None:
        """The same law without an integral, if there is one. Its values are rational, which settles ties."""
        if self.rho == 0 or sum(group.size for group in self._groups) < 2:
            return self._independent
        if self.rho == self.p == Fraction(1, 2) and self.losses is None:  # the default probability is uniform
            return BetaBinomial(self.names, 1, 1)
        return None

    def _probabilities(self, field: Field[T]) -> list[T]:
        """One for each group."""
        if isinstance(self.p, Fraction):
            return [field.input("p", self.p)] * len(self._groups)
        listed = field.inputs("p", self.p)
        return [listed[group.first] for group in self._groups]

    def _factor_model(self, field: Field[T]) -> FactorModel[T]:
        return FactorModel(field, self._groups, self._probabilities(field), self.rho)

    def _comonotone(self, field: Field[T]) -> Vector:
        """With rho = 1 the names default in order of their probabilities."""
        table = field.zeros(sum(group.loss * group.size for group in self._groups) + 1)
        loss, level, reach = 0, Fraction(1), field.convert(1)
        for group, p in sorted(
            zip(self._groups, self._probabilities(field), strict=True), key=lambda g: -g[0].p
        ):
            if group.p != level:
                table[loss], level, reach = reach - p, group.p, p
            loss += group.loss * group.size
        table[loss] = reach
        return table
