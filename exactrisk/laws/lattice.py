"""Laws on 0, step, 2 step, ..., and how one gives its values in a field."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, Generic

from exactrisk.core import limits
from exactrisk.core.budget import OutOfTime
from exactrisk.core.errors import UndefinedError
from exactrisk.core.methods import Method
from exactrisk.core.numbers import Rational, simplest
from exactrisk.fields.base import Field, T, Vector, whole_numbers
from exactrisk.laws.base import Answer, Law, Request
from exactrisk.series.scalar import horner, prefix_sums, tail_sums

_MOST_DEFAULT_POSITIONS = 200_000


class PartlyAnswered(OutOfTime):
    """The time ran out after `law` had answered some queries of a request; the other answers are None."""

    def __init__(self, law: Law, answers: Sequence[Answer[Any]]) -> None:
        super().__init__("the time budget ran out")
        self.law, self.answers = law, answers

    def __reduce__(self) -> tuple[Any, ...]:
        return OutOfTime, self.args  # balls cannot be pickled


class LatticeLaw(Law):
    """The law of step * K for a whole number K. All that subclasses define is about K, not money."""

    quantities = (
        *("pmf", "cdf", "sf", "logpmf", "logcdf", "logsf"),
        *("stop_loss", "quantile", "tvar", "cte", "mean", "variance"),
    )

    @property
    def spacing(self) -> Fraction:
        """The step, in money."""
        return Fraction(1)

    @property
    def lacks_mass(self) -> bool:
        """Whether some mass lies beyond every finite point."""
        return False

    @abstractmethod
    def support(self) -> tuple[int, int | None]:
        """The least and the greatest K of positive probability; None if there is no greatest."""

    @abstractmethod
    def pmf_table(self, field: Field[T], length: int, method: Method | None = None) -> Vector:
        """P[K = k] for k < length, and possibly for more."""

    def mean_in(self, field: Field[T]) -> T | None:
        """E[K], or None if it is infinite. Not called if the law lacks mass."""
        table = self.whole_table(field)
        return field.dot(table, whole_numbers(field, 0, len(table)))

    def variance_in(self, field: Field[T]) -> T | None:
        """Var K, or None if it is infinite. Not called if the law lacks mass."""
        table, mean = self.whole_table(field), self.mean_in(field)
        deviations = whole_numbers(field, 0, len(table)) - mean
        return field.dot(table, deviations * deviations)

    def missing_mass(self, field: Field[T]) -> T:
        return field.convert(0)

    def pgf(self, field: Field[T], z: T) -> T | None:
        """The sum of P[K = k] z^k for z >= 0, or None unless that is proved to converge."""
        return None if self.support()[1] is None else horner(field, self.whole_table(field), z)

    def pgf_quotient(self) -> tuple[Sequence[Rational], Sequence[Rational]] | None:
        """The coefficients above and below, if the pgf is known as a quotient of polynomials."""
        return None

    def known_cdf(self, k: int) -> Rational | None:
        """P[K <= k] where structure, such as symmetry, gives it exactly. It settles a tie with a level."""
        return None

    def known_quantile(self, level: Rational) -> int | None:
        """The quantile of K where structure gives it, at a tie that a search could hardly settle."""
        return None

    def values(self, field: Field[T], request: Request) -> "LatticeValues[T]":
        """How this law serves a request. Override it where a table from zero is not the best way."""
        return TableValues(field, self, request.method)

    def whole_table(self, field: Field[T], method: Method | None = None) -> Vector:
        top = self.support()[1]
        if top is None:
            raise NotImplementedError("a law without a greatest value gives its own moments")
        limits.require_table(top + 1, field.bits)
        return self.pmf_table(field, top + 1, method)[: top + 1]

    def default_positions(self) -> Sequence[Rational] | None:
        top = self.support()[1]
        if top is None or top > _MOST_DEFAULT_POSITIONS:
            return None
        return [simplest(k * self.spacing) for k in range(top + 1)]

    def evaluate(self, field: Field[T], request: Request) -> list[Answer[T]]:
        from exactrisk.laws.lattice_quantities import LatticeQuantities

        only_moments = all(query.quantity in ("mean", "variance") for query in request.queries)
        values = TableValues(field, self) if only_moments else self.values(field, request)
        return LatticeQuantities(field, self, values).answer(request.queries)


class LatticeValues(ABC, Generic[T]):
    """One law's values in one field. Each method takes increasing, distinct whole numbers k.

    For `pmf` they lie within the support's ends; for the others they are also below its top.
    """

    @abstractmethod
    def pmf(self, ks: Sequence[int]) -> Sequence[T]: ...

    @abstractmethod
    def cdf(self, ks: Sequence[int]) -> Sequence[T]: ...

    @abstractmethod
    def sf(self, ks: Sequence[int]) -> Sequence[T]:
        """P[K > k], with any missing mass."""

    @abstractmethod
    def stop_loss(self, ks: Sequence[int]) -> Sequence[T]:
        """E[max(K - k, 0)]. Called only if the mean is finite."""

    def reserve(self, k: int) -> None:
        """A hint that values up to k will be asked for."""

    def quantile_guess(self, level: Rational) -> int | None:
        """A hint: a k that is probably just above the quantile."""
        return None

    def log_pmf(self, ks: Sequence[int]) -> Sequence[T] | None:
        """The logarithms, if the law has a better way to them than the logarithm of `pmf`."""
        return None


class TableValues(LatticeValues[T]):
    """Values from a table of the pmf that starts at zero.

    Upper tails of a short finite law are summed from its top. Otherwise they are complements, which
    cover the whole infinite tail but cancel, so that the precision has to rise for a far one.
    """

    def __init__(self, field: Field[T], law: LatticeLaw, method: Method | None = None) -> None:
        self.field, self.law, self.method = field, law, method
        self._top = law.support()[1]
        self._pmf: Vector = field.zeros(0)
        self._sums: dict[str, Vector] = {}
        self._reserved = 0

    def reserve(self, k: int) -> None:
        self._reserved = max(self._reserved, k + 1)

    def table(self, length: int) -> Vector:
        """The pmf, to `length` at least. A second request at least doubles it."""
        if length > len(self._pmf):
            length = max(length, self._reserved, min(2 * len(self._pmf), limits.TABLE_POINTS))
            length = length if self._top is None else min(length, self._top + 1)
            limits.require_table(length, self.field.bits)
            self._pmf = self.compute_table(length)[: None if self._top is None else self._top + 1]
            self._sums = {}
        return self._pmf

    def compute_table(self, length: int) -> Vector:
        return self.law.pmf_table(self.field, length, self.method)

    def pmf(self, ks: Sequence[int]) -> Sequence[T]:
        return _picked(self.table(ks[-1] + 1), ks)

    def cdf(self, ks: Sequence[int]) -> Sequence[T]:
        self.table(ks[-1] + 1)
        return _picked(self._cdf(), ks)

    def sf(self, ks: Sequence[int]) -> Sequence[T]:
        self._table_for_tails(ks[-1])
        return _picked(self._sf(), ks)

    def stop_loss(self, ks: Sequence[int]) -> Sequence[T]:
        self._table_for_tails(ks[-1])
        if "stop_loss" not in self._sums:
            sf = self._sf()
            if self._is_whole():
                self._sums["stop_loss"] = tail_sums(self.field, sf) + sf
            else:
                self._sums["stop_loss"] = -(prefix_sums(sf) - sf) + self.law.mean_in(self.field)
        return _picked(self._sums["stop_loss"], ks)

    def _table_for_tails(self, k: int) -> None:
        near_top = self._top is not None and self._top < max(4 * k, 2000)
        self.table(self._top + 1 if near_top and self._top is not None else k + 1)

    def _is_whole(self) -> bool:
        return self._top is not None and len(self._pmf) > self._top

    def _cdf(self) -> Vector:
        if "cdf" not in self._sums:
            self._sums["cdf"] = prefix_sums(self._pmf)
        return self._sums["cdf"]

    def _sf(self) -> Vector:
        if "sf" not in self._sums:
            if self._is_whole():
                self._sums["sf"] = tail_sums(self.field, self._pmf) + self.law.missing_mass(self.field)
            else:
                self._sums["sf"] = -self._cdf() + 1
        return self._sums["sf"]


def _picked(table: Vector, ks: Sequence[int]) -> list[T]:
    return list(table[list(ks)])


def require_full_mass(law: LatticeLaw, quantity: str) -> None:
    if law.lacks_mass:
        raise UndefinedError(
            f"{quantity} is undefined: the model lacks mass, which counts as lying beyond every finite "
            "point. A discretized law keeps its whole tail if 'to' is left out"
        )
