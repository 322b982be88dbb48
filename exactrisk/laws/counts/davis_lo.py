"""The infectious defaults of Davis and Lo (2001)."""

from collections.abc import Mapping
from fractions import Fraction

from exactrisk.core import limits
from exactrisk.core.budget import tracked
from exactrisk.core.methods import Method
from exactrisk.core.numbers import NumberLike, probability, whole
from exactrisk.fields.base import Field, T, Vector, tolerates_truncation
from exactrisk.laws.base import Request
from exactrisk.laws.counts.binomial import Binomial
from exactrisk.laws.counts.default_count import DefaultCount
from exactrisk.laws.counts.infected import InfectedValues
from exactrisk.laws.counts.sparse import SparseValues
from exactrisk.laws.lattice import LatticeValues, TableValues
from exactrisk.series.scalar import binomial_series

# One point costs about as much as the whole table of this many names.
_POINT_COST = 100


class DavisLo(DefaultCount):
    """Each of `n` names defaults directly with probability `p`, and then infects each other one with `q`."""

    law = "davis-lo"
    n: int
    p: Fraction
    q: Fraction

    def __init__(self, n: NumberLike, p: NumberLike, q: NumberLike) -> None:
        self._set(n=whole(n, "n"), p=probability(p, "p"), q=probability(q, "q"))

    @property
    def names(self) -> int:
        return self.n

    def support(self) -> tuple[int, int]:
        return self.n if self.p == 1 else 0, 0 if self.p == 0 else self.n

    def has_impossible_count(self) -> bool:
        return super().has_impossible_count() or (self.q == 1 and self.n > 1)

    def own_methods(self) -> Mapping[str, tuple[str, ...]]:
        return {"conditioning": ()}

    def values(self, field: Field[T], request: Request) -> LatticeValues[T]:
        if request.method is not None or self.n == 0 or self.p in (0, 1):
            return TableValues(field, self, request.method)
        if self.q == 0:
            return Binomial(self.n, self.p).values(field, request)
        p, q = self._parameters_in(field)
        if self.q == 1:
            none = field.power(1 - p, self.n)
            return SparseValues(field, [0, self.n], field.vector([none, 1 - none]))
        is_large = self.n > min(_POINT_COST * (len(request.queries) + 2), limits.TRIANGLE_NAMES)
        if is_large and tolerates_truncation(field) and field.supports("lgamma"):
            return InfectedValues(field, self.n, p, q, int(self.n * self.p))
        return TableValues(field, self)

    def bits_lost(self, request: Request) -> int:
        return super().bits_lost(request) + min(self.n.bit_length(), 4000)

    def direct_table(self, field: Field[T], length: int, method: Method | None) -> Vector:
        """Given i direct defaults, the infected are binomial among the other n - i."""
        length = min(length, self.n + 1)
        limits.require_at_most(length - 1, limits.TRIANGLE_NAMES, "defaults of a davis-lo law")
        p, q = self._parameters_in(field)
        direct, table = binomial_series(field, self.n, p, 1 - p, length), field.zeros(length)
        infected, spared = field.convert(0), field.convert(1)
        for i in tracked("direct defaults", range(length)):
            table[i:] += binomial_series(field, self.n - i, infected, spared, length - i) * direct[i]
            infected, spared = infected + spared * q, spared * (1 - q)
        return field.steps("P", (slice(0, length),), table)

    def survival_moments(self, field: Field[T]) -> Vector:
        return field.vector(self._all_survive(field, m) for m in range(1, self.n + 1))

    def mean_in(self, field: Field[T]) -> T:
        return (1 - self._all_survive(field, min(1, self.n))) * field.convert(self.n)

    def variance_in(self, field: Field[T]) -> T:
        one, two = (self._all_survive(field, min(m, self.n)) for m in (1, 2))
        return (one * (1 - one) + (two - one * one) * field.convert(self.n - 1)) * field.convert(self.n)

    def _all_survive(self, field: Field[T], m: int) -> T:
        """None of m given names defaults directly, and no other name defaults and infects one of them."""
        p, q = self._parameters_in(field)
        return field.power(1 - p, m) * field.power(1 - p + p * field.power(1 - q, m), self.n - m)

    def _parameters_in(self, field: Field[T]) -> tuple[T, T]:
        return field.input("p", self.p), field.input("q", self.q)
