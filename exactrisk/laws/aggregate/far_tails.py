"""Upper tails far below the working precision, for a table that starts at zero."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from exactrisk.compound.chernoff import Chernoff, best_chernoff
from exactrisk.core import limits
from exactrisk.core.errors import LimitError, UndefinedError, UnsupportedOperation
from exactrisk.core.numbers import Rational
from exactrisk.core.queries import position_kind
from exactrisk.fields import Ball
from exactrisk.fields.base import Field, T, Vector, is_negligible, tolerates_truncation
from exactrisk.laws.base import Request
from exactrisk.laws.lattice import LatticeLaw, TableValues
from exactrisk.series.scalar import tail_sums

_SPARE_BITS = 16
_LONG_SEARCH = 1024


class FarTailValues(TableValues[T]):
    """Where 1 - cdf would cancel, sum a longer table from its end and bound the rest by Chernoff's bound.

    A named method keeps the complement, as the user's own code would.
    """

    def __init__(
        self, field: Field[T], law: LatticeLaw, request: Request, pgf: Callable[[T], T | None]
    ) -> None:
        super().__init__(field, law, request.method)
        self._pgf, self._queries = pgf, request.queries
        is_own_way = self.method is None or (self.method.name == "holonomic" and field.rigorous)
        self._may_sum = is_own_way and not law.lacks_mass and tolerates_truncation(field)
        self._farthest = -1
        self._far: tuple[Vector, Vector] | None = None

    def reserve(self, k: int) -> None:
        super().reserve(k)
        self._farthest = max(self._farthest, k)

    def quantile_guess(self, level: Rational) -> int | None:
        """A little above the normal approximation, where the law is concentrated enough for that."""
        try:
            mean = None if self.law.lacks_mass else self.law.mean_in(self.field)
            variance = None if mean is None else self.law.variance_in(self.field)
        except (LimitError, UnsupportedOperation):
            return None
        if mean is None or variance is None:
            return None
        centre, spread = self.field.approximate(mean), math.sqrt(abs(self.field.approximate(variance)))
        rarity = 1 / (1 - Fraction(level))
        score = math.sqrt(2 * (math.log(rarity.numerator) - math.log(rarity.denominator)))
        return int(centre + (score + 1) * spread) if 3 * spread < centre < math.inf else None

    def compute_table(self, length: int) -> Vector:
        if not self.field.rigorous and length > max(_LONG_SEARCH, self._farthest + 1):
            self._stop_a_hopeless_search()
        return super().compute_table(length)

    def _stop_a_hopeless_search(self) -> None:
        """A rounded cdf can level off below the level of a quantile, as it does when P[K = 0] underflows."""
        field, table = self.field, self.table(0)
        half = len(table) // 2
        positions: list[Any] = [at for name, at, _ in self._queries if position_kind(name) == "level"]
        levels = [level for level in positions if level < 1]
        gain = field.sum(table[half:])
        if (
            not levels
            or not half
            or (field.sign(gain) is not None and not is_negligible(field, gain, field.convert(1)))
        ):
            return
        reference = Ball(64 + field.bits)
        with reference.active():
            reached = reference.sum(self.law.pmf_table(reference, half)[:half])
            if reference.compare(reached, reference.convert(max(levels))) != 1:
                return
        total = field.approximate(field.sum(table))
        raise UndefinedError(f"in {field.name} the cdf levels off at {total!r}, below the level")

    def sf(self, ks: Sequence[int]) -> Sequence[T]:
        far = self._far_tails(ks[-1])
        return super().sf(ks) if far is None else list(far[0][list(ks)])

    def stop_loss(self, ks: Sequence[int]) -> Sequence[T]:
        far = self._far_tails(ks[-1])
        return super().stop_loss(ks) if far is None else list(far[1][list(ks)])

    def _far_tails(self, k: int) -> tuple[Vector, Vector] | None:
        """The sf and the stop-loss premium up to k at least, or None if the complement serves better."""
        if self._far is not None and k < len(self._far[0]):
            return self._far
        # The search for a quantile overshoots, and needs no accuracy where it does.
        if not self._may_sum or k > self._farthest:
            return None
        try:
            bound = best_chernoff(self.field, self._pgf, k + 1)
        except LimitError:  # the severity's table is too long for its pgf
            return None
        length = None if bound is None else self._length_for(bound, k)
        if bound is None or length is None:
            return None
        sf, premiums = summed_tails(self.field, self.table(length), bound)
        self._far = sf[: k + 1], premiums[: k + 1]
        return self._far

    def _length_for(self, bound: Chernoff[T], k: int) -> int | None:
        field, top = self.field, self.law.support()[1]
        rate = field.approximate(bound.rate)
        if field.approximate(bound.log_pgf - bound.rate * (k + 1)) > -math.log(2) * field.bits / 3:
            return None
        length = k + 2 + int((field.bits + _SPARE_BITS) * math.log(2) / rate)
        is_cheap = length <= min(4 * k + 2000, limits.TABLE_POINTS)
        return length if is_cheap and (top is None or length <= top) else None


def summed_tails(field: Field[T], pmf: Vector, bound: Chernoff[T]) -> tuple[Vector, Vector]:
    """P[K > k] and E[max(K - k, 0)] for each k of a table, with all that lies beyond it bounded."""
    zero = field.convert(0)
    sf = tail_sums(field, pmf) + field.widen(zero, bound.mass_from(field, len(pmf)))
    return sf, tail_sums(field, sf) + sf + field.widen(zero, bound.stop_loss_from(field, len(pmf) + 1))
