"""Laws of the loss among finitely many names, which Waring's methods serve."""

from abc import abstractmethod
from collections.abc import Mapping
from fractions import Fraction

from exactrisk import waring
from exactrisk.core import limits
from exactrisk.core.methods import Method
from exactrisk.core.numbers import Rational
from exactrisk.fields.base import Field, T, Vector
from exactrisk.laws.base import Request
from exactrisk.laws.lattice import LatticeLaw

_WARING = {name: ("base",) if name in ("additive", "multiplicative") else () for name in waring.METHODS}


class DefaultCount(LatticeLaw):
    """A law on 0, ..., `names`. With losses, each unit of loss counts as a name."""

    @property
    @abstractmethod
    def names(self) -> int: ...

    @abstractmethod
    def direct_table(self, field: Field[T], length: int, method: Method | None) -> Vector:
        """`pmf_table` by the law's own stable way."""

    def own_methods(self) -> Mapping[str, tuple[str, ...]]:
        return {}

    def joint_moments(self, field: Field[T]) -> Vector:
        """mu_1, ..., mu_n."""
        return waring.law_moments(field, self._full_table(field))

    def survival_moments(self, field: Field[T]) -> Vector | None:
        """The probabilities that 1, ..., n given names all survive; None to derive them from the moments."""
        return waring.law_moments(field, self._full_table(field)[::-1])

    def is_symmetric(self) -> bool:
        """Whether K and bottom + top - K have the same law."""
        return False

    def has_impossible_count(self) -> bool:
        """Whether one of 0, ..., `names` has probability zero."""
        return self.support() != (0, self.names)

    def obstacle(self, method: Method) -> str:
        if method.name == "log-domain" and self.has_impossible_count():
            return "some count is impossible, and log-domain cannot hold a zero; choose another method"
        return super().obstacle(method)

    def methods(self) -> Mapping[str, tuple[str, ...]]:
        return {**self.own_methods(), **_WARING}

    def bits_lost(self, request: Request) -> int:
        by_waring = request.method is not None and request.method.name in _WARING
        return 8 * min(self.names, limits.TRIANGLE_NAMES) // 5 if by_waring else 0

    def known_cdf(self, k: int) -> Rational | None:
        bottom, top = self.support()
        return (
            Fraction(1, 2) if top is not None and 2 * k + 1 == bottom + top and self.is_symmetric() else None
        )

    def pmf_table(self, field: Field[T], length: int, method: Method | None = None) -> Vector:
        if method is None or method.name not in _WARING:
            return field.padded(table := self.direct_table(field, length, method), max(length, len(table)))
        limits.require_at_most(self.names, limits.TRIANGLE_NAMES, "names in Waring's formula")
        survival = self.survival_moments(field) if method.name == "symmetric" else None
        base = method.option("base") or "binomial"
        table = waring.row(
            field, self.joint_moments(field), method.name, base=base, survival_moments=survival
        )
        return field.padded(table, max(length, len(table)))

    def _full_table(self, field: Field[T]) -> Vector:
        return field.padded(self.direct_table(field, self.names + 1, None), self.names + 1)
