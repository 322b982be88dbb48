"""Discrete Linnik and Mittag-Leffler laws, whose tails fall like a power."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from flint import arb

from exactrisk.compound.panjer import PanjerCount, fast_panjer, panjer
from exactrisk.core.errors import InputError
from exactrisk.core.methods import Method
from exactrisk.core.numbers import NumberLike, Rational, positive
from exactrisk.fields.ball import Ball
from exactrisk.fields.base import Field, T, Vector, over_field
from exactrisk.laws.algebraic.far_points import FarPointValues
from exactrisk.laws.algebraic.power_tails import far_value
from exactrisk.laws.algebraic.route import holonomic_pmf
from exactrisk.laws.base import Request
from exactrisk.laws.counts.negative_binomial import NegativeBinomial
from exactrisk.laws.lattice import LatticeLaw, LatticeValues


class Linnik(LatticeLaw):
    """The law with pgf (1 + c (1 - z)^alpha)^-beta. For alpha < 1 it has no mean."""

    law = "linnik"
    alpha: Fraction
    beta: Fraction
    c: Fraction

    def __init__(self, alpha: NumberLike, beta: NumberLike, c: NumberLike) -> None:
        self._set(alpha=_index(alpha), beta=positive(beta, "beta"), c=positive(c, "c"))

    @property
    def radius(self) -> Fraction:
        """The radius of convergence of the pgf."""
        return 1 + 1 / self.c if self.alpha == 1 else Fraction(1)

    def support(self) -> tuple[int, None]:
        return 0, None

    def methods(self) -> Mapping[str, tuple[str, ...]]:
        return {"panjer": (), "fast-panjer": (), "holonomic": ()}

    def pmf_table(self, field: Field[T], length: int, method: Method | None = None) -> Vector:
        if method is None or method.name == "holonomic":
            table = holonomic_pmf(
                field, self, length, lambda finer, n: _by_panjer(finer, self, n), forced=method is not None
            )
            if table is not None:
                return table
        return _by_panjer(field, self, length, textbook=method is not None and method.name == "panjer")

    def values(self, field: Field[T], request: Request) -> LatticeValues[Any]:
        if not isinstance(field, Ball) or request.method is not None:
            return super().values(field, request)
        if self.alpha == 1:
            return NegativeBinomial(self.beta, 1 / (1 + self.c)).values(field, request)
        return _PowerTailValues(field, self)

    def pgf(self, field: Field[T], z: T) -> T | None:
        side = field.compare(z, field.convert(self.radius))
        if side != -1:
            return field.convert(1) if side == 0 and self.alpha < 1 else None
        gap = 1 - z if self.alpha == 1 else field.power(1 - z, field.input("alpha", self.alpha))
        return field.power(1 + field.input("c", self.c) * gap, -field.input("beta", self.beta))

    def mean_in(self, field: Field[T]) -> T | None:
        return field.convert(self.beta * self.c) if self.alpha == 1 else None

    def variance_in(self, field: Field[T]) -> T | None:
        return field.convert(self.beta * self.c * (1 + self.c)) if self.alpha == 1 else None


class MittagLeffler(Linnik):
    """The law with pgf 1 / (1 + c (1 - z)^alpha)."""

    law = "mittag-leffler"

    def __init__(self, alpha: NumberLike, c: NumberLike) -> None:
        self._set(alpha=_index(alpha), c=positive(c, "c"))
        self._derive(beta=Fraction(1))


class _PowerTailValues(FarPointValues):
    field: Ball
    law: Linnik
    points_per_value = 50

    def single(self, quantity: str, k: int) -> arb | None:
        law = self.law
        value = far_value(self.field, law.alpha, law.beta, law.c, k, tail=quantity != "pmf")
        return 1 - value if quantity == "cdf" and value is not None else value

    def quantile_guess(self, level: Rational) -> int | None:
        """From P[K > k] ~ beta c k^-alpha / Gamma(1 - alpha)."""
        law, convert = self.law, self.field.convert
        scale = convert(law.beta * law.c / (1 - level)) / convert(1 - law.alpha).gamma()
        guess = float(scale ** convert(1 / law.alpha))
        return int(guess) if 10 * level >= 9 and math.isfinite(guess) else None


def _index(alpha: NumberLike) -> Fraction:
    value = positive(alpha, "alpha")
    if value > 1:
        raise InputError("must be at most 1, or some probability is negative", "alpha")
    return value


@over_field
def _by_panjer(field: Field[T], law: Linnik, length: int, *, textbook: bool = False) -> Vector:
    """It is a negative binomial number of Sibuya claims, whose pgf is 1 - (1 - z)^alpha."""
    alpha, beta, c = (field.input(name, getattr(law, name)) for name in ("alpha", "beta", "c"))
    claims = [field.convert(0), alpha]
    for k in range(2, length):
        claims.append(claims[-1] * (k - 1 - alpha) / k)
    q = c / (1 + c)
    count, start = PanjerCount(q, (beta - 1) * q, beta * q), field.power(1 + c, -beta)
    return (panjer if textbook else fast_panjer)(field, count, start, field.vector(claims), max(length, 1))
