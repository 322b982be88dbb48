"""Laws with a density that is positive on a half line."""

from abc import abstractmethod
from fractions import Fraction
from typing import cast

from exactrisk.core.numbers import Rational
from exactrisk.fields.base import Field, T, Vector
from exactrisk.laws.base import Answer, Law, Request
from exactrisk.laws.continuous.derivatives import DensityEquation
from exactrisk.laws.continuous.inversion import inverted


class ContinuousLaw(Law):
    """The law of `lowest` + Y, where Y has a positive density on (0, inf). Subclasses describe Y.

    Each function of Y takes a vector of positive points and returns a vector.
    """

    quantities = (
        *("pdf", "cdf", "sf", "logcdf", "logsf"),
        *("stop_loss", "quantile", "tvar", "cte", "mean", "variance"),
    )

    @property
    def lowest(self) -> Fraction:
        return Fraction(0)

    @abstractmethod
    def pdf_in(self, field: Field[T], ys: Vector) -> Vector: ...

    @abstractmethod
    def pdf_at_zero(self) -> Rational | float:
        """The limit of the density from above; a float only for infinity."""

    @abstractmethod
    def cdf_in(self, field: Field[T], ys: Vector) -> Vector: ...

    @abstractmethod
    def sf_in(self, field: Field[T], ys: Vector) -> Vector: ...

    @abstractmethod
    def stop_loss_in(self, field: Field[T], ys: Vector) -> Vector:
        """E[max(Y - y, 0)]. Called only if the mean is finite."""

    @abstractmethod
    def mean_in(self, field: Field[T]) -> T | None:
        """E[Y], or None if it is infinite."""

    @abstractmethod
    def variance_in(self, field: Field[T]) -> T | None:
        """Var Y, or None if it is infinite."""

    def has_moment(self, order: int) -> bool:
        """Whether E[Y^order] is finite."""
        return True

    def limited_mean_in(self, field: Field[T], ys: Vector) -> Vector:
        """E[min(Y, y)]. A law whose mean can be infinite overrides this."""
        return cast(Vector, -self.stop_loss_in(field, ys) + self.mean_in(field))

    def shortfall_in(self, field: Field[T], ys: Vector) -> Vector:
        """E[max(y - Y, 0)]. A law with a thin lower tail overrides this, since the difference cancels."""
        return ys - self.limited_mean_in(field, ys)

    def known_cdf(self, y: Fraction) -> Rational | None:
        """P[Y <= y] where it is rational, but not by a formula that exact arithmetic can follow."""
        return None

    def quantile_in(self, field: Field[T], level: Fraction) -> T | None:
        """The y with P[Y <= y] = level, for 0 < level < 1; None where this precision cannot find it."""
        return inverted(field, level, self.pdf_in, self.cdf_in if 2 * level <= 1 else self.sf_in)

    def squared_stop_loss_in(self, field: Field[T], y: T) -> T | None:
        """E[max(Y - y, 0)^2], if the law has a formula for it. Called only if it is finite."""
        return None

    def density_equation(self, field: Field[T]) -> DensityEquation[T] | None:
        """What gives the density's derivatives. With it, sums over a fine grid are quick."""
        return None

    def evaluate(self, field: Field[T], request: Request) -> list[Answer[T]]:
        from exactrisk.laws.continuous.quantities import ContinuousQuantities

        return ContinuousQuantities(field, self).answer(request.queries)


def exponential_quantile(field: Field[T], level: Fraction) -> T:
    """-log(1 - level), to relative accuracy at both ends."""
    return -field.log1p(field.convert(-level)) if 2 * level < 1 else -field.log(field.convert(1 - level))
