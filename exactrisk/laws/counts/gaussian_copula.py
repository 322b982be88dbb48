"""The one-factor Gaussian copula."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from exactrisk.core import limits
from exactrisk.core.errors import InputError, LimitError
from exactrisk.core.methods import Method
from exactrisk.core.numbers import NumberLike, Rational, each, is_list, probability, whole
from exactrisk.fields.base import Field, T, Vector
from exactrisk.laws.base import Request
from exactrisk.laws.counts.beta_binomial import BetaBinomial
from exactrisk.laws.counts.binomial import Binomial
from exactrisk.laws.counts.default_count import DefaultCount
from exactrisk.laws.counts.equal_names import PointValues
from exactrisk.laws.counts.factor_values import FactorModel, Group
from exactrisk.laws.counts.poisson_binomial import PoissonBinomial
from exactrisk.laws.counts.portfolio import (
    Portfolio,
    checked_losses,
    one_name_plateaus,
    require_dense,
    sparse_product,
)
from exactrisk.laws.counts.sparse import ScaledValues, SparseValues
from exactrisk.laws.lattice import LatticeValues, TableValues
from exactrisk.waring.independent import SparseProduct

# Nearer than this, even two names need more quadrature nodes than the limit.
_NEAREST_TO_ONE = Fraction(1, 10**12)
# One point of equal names costs about as much as this many entries of the table.
_POINT_COST = 10
# The cost of a quantity in such points, where it is not that of a tail.
_WORK = {"pmf": 1, "logpmf": 1, "quantile": 30, "stop_loss": 300, "tvar": 300, "cte": 300}
_WORK_TO_START = 20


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

    def has_impossible_count(self) -> bool:
        if self.rho == 1:  # each probability adds one point to the law
            return len({group.p for group in self._groups}) < self.names
        return self._independent.has_impossible_count()

    def known_cdf(self, k: int) -> Rational | None:
        """An integral never proves a tie with a level, so the ties that structure makes are listed."""
        return next((cdf for losses, cdf in self._plateaus if k - self._certain in losses), None)

    def own_methods(self) -> Mapping[str, tuple[str, ...]]:
        return {"quadrature": ()}

    def bits_lost(self, request: Request) -> int:
        """Log-gamma values of very many names cancel."""
        many = self.names.bit_length() - 16 if self._is_plain else 0
        return super().bits_lost(request) + min(max(0, many), 4000)

    def values(self, field: Field[T], request: Request) -> LatticeValues[T]:
        if (unit := self._unit) > 1:
            return ScaledValues(field, self._in_units.values(field, request), unit, self._top // unit)
        if request.method is not None:
            return TableValues(field, self, request.method)
        if (simpler := self._simpler_law()) is not None:
            return simpler.values(field, request)
        if self.rho == 1:
            return SparseValues(field, *self._comonotone(field))
        if (product := self._sparse_product) is not None:
            points = [self._certain + total for total in product.totals.tolist()]
            return SparseValues(field, points, self._factor_model(field).sparse_table(product))
        work = _WORK_TO_START + sum(_WORK.get(query.quantity, 3) for query in request.queries)
        if self._is_plain and self.names > min(work * _POINT_COST, limits.TABLE_POINTS):
            return PointValues(self._factor_model(field))
        return TableValues(field, self)

    def direct_table(self, field: Field[T], length: int, method: Method | None) -> Vector:
        if (simpler := self._simpler_law()) is not None:
            return simpler.direct_table(field, length, None)
        (limits.require_table if self.losses is None else require_dense)(self._top, field.bits)
        if self.rho < 1:
            return np.concatenate((field.zeros(self._certain), self._factor_model(field).table()))
        table, (points, masses) = field.zeros(self._top + 1), self._comonotone(field)
        table[points] = masses
        return table

    def mean_in(self, field: Field[T]) -> T | None:
        return self._independent.mean_in(field)

    def variance_in(self, field: Field[T]) -> T | None:
        if (simpler := self._simpler_law()) is not None:
            return simpler.variance_in(field)
        if self.rho < 1:
            return self._factor_model(field).variance()
        points, masses = self._comonotone(field)
        deviations = field.vector(map(field.convert, points)) - self.mean_in(field)
        return field.dot(masses, deviations * deviations)

    @property
    def _top(self) -> int:
        return self._certain + sum(group.loss * group.size for group in self._groups)

    @property
    def _is_plain(self) -> bool:
        """Whether all names are at risk with one probability, and each loses 1."""
        return len(self._groups) == 1 and self._groups[0].size == self.names

    @property
    def _unit(self) -> int:
        return math.gcd(*self.losses or ()) or 1

    @cached_property
    def _in_units(self) -> "GaussianCopula":
        unit = self._unit
        return GaussianCopula(rho=self.rho, p=self.p, n=self.n, losses=[x // unit for x in self.losses or ()])

    @cached_property
    def _sparse_product(self) -> SparseProduct | None:
        if self.losses is None:
            return None
        return sparse_product([group.loss for group in self._groups for _ in range(group.size)])

    @cached_property
    def _plateaus(self) -> list[tuple[range, Fraction]]:
        """Stretches of the loss at risk on which the cdf is rational, each with that value."""
        exposure = self._top - self._certain
        plateaus = one_name_plateaus(((group.p, group.loss) for group in self._groups), exposure)
        if self.is_symmetric():
            below = self._last_total_up_to(exposure // 2)
            plateaus.append((range(below, exposure - below), Fraction(1, 2)))
        return plateaus

    def _last_total_up_to(self, loss: int) -> int:
        """The greatest loss at risk that can occur and is at most `loss`, or else a point between the two."""
        if (unit := self._unit) > 1:
            return unit * self._in_units._last_total_up_to(loss // unit)
        if (product := self._sparse_product) is not None:
            return int(product.totals[bisect_right(product.totals, loss) - 1])
        if self.losses is None or 2 * loss > limits.TABLE_POINTS - 1:
            return loss
        probabilities = self.p if isinstance(self.p, tuple) else (self.p,) * len(self.losses)
        return Portfolio(probabilities, self.losses).reachable.rindex("1", 0, loss + 1)

    def _simpler_law(self) -> DefaultCount | None:
        """The same law without an integral, if there is one. Its values are rational, which settles ties."""
        if self.rho == 0 or sum(group.size for group in self._groups) < 2:
            return self._independent
        if self._is_plain and self.rho == self._groups[0].p == Fraction(1, 2):  # a uniform mixture
            return BetaBinomial(self.names, 1, 1)
        return None

    def _probabilities(self, field: Field[T]) -> list[T]:
        """One for each group."""
        if isinstance(self.p, Fraction):
            return [field.input("p", self.p)] * len(self._groups)
        listed = field.inputs("p", self.p)
        return [listed[group.first] for group in self._groups]

    def _factor_model(self, field: Field[T]) -> FactorModel[T]:
        if 1 - self.rho < _NEAREST_TO_ONE:
            raise LimitError("is too near 1 to integrate over the factor; 1 itself is allowed", "rho")
        return FactorModel(field, self._groups, self._probabilities(field), self.rho)

    def _comonotone(self, field: Field[T]) -> tuple[list[int], Vector]:
        """The losses and their probabilities when rho = 1: names default in order of their probabilities."""
        masses: dict[int, T] = {}
        loss, level, reach = self._certain, Fraction(1), field.convert(1)
        for group, p in sorted(
            zip(self._groups, self._probabilities(field), strict=True), key=lambda g: -g[0].p
        ):
            if group.p != level:
                masses[loss], level, reach = reach - p, group.p, p
            loss += group.loss * group.size
        return [*masses, loss], field.vector([*masses.values(), reach])
