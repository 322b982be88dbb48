"""The gamma law."""

import math
from fractions import Fraction
from typing import cast

from exactrisk.core.errors import InputError
from exactrisk.core.numbers import NumberLike, Rational, positive
from exactrisk.fields.base import Field, T, Vector, mapped
from exactrisk.laws.continuous.base import ContinuousLaw
from exactrisk.laws.continuous.derivatives import DensityEquation


class Gamma(ContinuousLaw):
    """The density is proportional to x^(shape - 1) exp(-rate x). Give `rate`, or `scale` = 1 / rate."""

    law = "gamma"
    shape: Fraction
    rate: Fraction

    def __init__(
        self, shape: NumberLike, rate: NumberLike | None = None, *, scale: NumberLike | None = None
    ) -> None:
        if (rate is None) == (scale is None):
            raise InputError("give exactly one of 'rate' and 'scale'")
        exact_rate = positive(rate, "rate") if scale is None else 1 / positive(scale, "scale")
        self._set(shape=positive(shape, "shape"), rate=exact_rate)

    def _inputs(self, field: Field[T]) -> tuple[T, T]:
        return field.input("shape", self.shape), field.input("rate", self.rate)

    def pdf_in(self, field: Field[T], ys: Vector) -> Vector:
        shape, rate = self._inputs(field)
        log_gamma = field.lgamma(shape)
        return mapped(
            field, lambda x: field.exp((shape - 1) * field.log(x) - x - log_gamma) * rate, ys * rate
        )

    def pdf_at_zero(self) -> Rational | float:
        return self.rate if self.shape == 1 else 0 if self.shape > 1 else math.inf

    def cdf_in(self, field: Field[T], ys: Vector) -> Vector:
        shape, rate = self._inputs(field)
        return mapped(field, lambda x: field.apply("gamma_cdf", shape, x), ys * rate)

    def sf_in(self, field: Field[T], ys: Vector) -> Vector:
        shape, rate = self._inputs(field)
        return mapped(field, lambda x: field.apply("gamma_sf", shape, x), ys * rate)

    def stop_loss_in(self, field: Field[T], ys: Vector) -> Vector:
        tails = self.sf_in(field, ys) * (-ys + self.mean_in(field))
        return cast(Vector, tails + self.pdf_in(field, ys) * ys / self._inputs(field)[1])

    def squared_stop_loss_in(self, field: Field[T], y: T) -> T:
        shape, rate = self._inputs(field)
        x = y * rate
        tails = [field.apply("gamma_sf", shape + order, x) for order in range(3)]
        return (shape * (shape + 1) * tails[2] - 2 * x * shape * tails[1] + x * x * tails[0]) / (rate * rate)

    def mean_in(self, field: Field[T]) -> T:
        shape, rate = self._inputs(field)
        return shape / rate

    def variance_in(self, field: Field[T]) -> T:
        return self.mean_in(field) / self._inputs(field)[1]

    def least_hazard_in(self, field: Field[T], y: T) -> T:
        """The hazard tends to the rate: from above if the shape is below 1, and otherwise from below."""
        if self.shape <= 1:
            return self._inputs(field)[1]
        point = field.vector([y])
        return cast(T, self.pdf_in(field, point)[0] / self.sf_in(field, point)[0])

    def density_equation(self, field: Field[T]) -> DensityEquation[T]:
        return gamma_equation(field, *self._inputs(field))


def gamma_equation(field: Field[T], shape: T, rate: T) -> DensityEquation[T]:
    zero, one = field.convert(0), field.convert(1)
    return DensityEquation(
        shape - 1, -one, zero, one, zero, lambda y: rate * y, lambda y, _: rate * y + shape + 1
    )
