"""The games that a gambler loses on the way to ruin."""

from fractions import Fraction
from math import comb
from typing import Any

from flint import arb

from exactrisk.core import limits
from exactrisk.core.errors import InputError, located
from exactrisk.core.numbers import NumberLike, probability, whole
from exactrisk.fields.ball import Ball
from exactrisk.fields.base import Field, T, Vector
from exactrisk.laws.algebraic.base import RecurrentLaw, RecurrentValues
from exactrisk.laws.algebraic.far_points import FarPointValues
from exactrisk.laws.base import Request
from exactrisk.laws.counts.binomial import Binomial
from exactrisk.laws.lattice import LatticeValues

_MOST_SUMMED_TERMS = 2000


class GamblersRuin(RecurrentLaw):
    """Games lost until `capital` units are gone, winning one unit with probability `p` in each game.

    The opponent cannot be ruined. At p = 1/2 ruin is still certain, but the mean is infinite.
    """

    law = "gamblers-ruin"
    capital: int
    p: Fraction

    def __init__(self, capital: NumberLike, p: NumberLike) -> None:
        self._set(capital=whole(capital, "capital"), p=probability(p, "p"))
        if self.capital == 0:
            raise InputError("must be 1 or more", "capital")
        with located("capital"):
            limits.require_at_most(self.capital, limits.TABLE_POINTS, "units")
        if 2 * self.p > 1:
            raise InputError("the chance to win a game must be at most 1/2, or ruin is not certain", "p")

    @property
    def radius(self) -> Fraction:
        """The radius of convergence of the pgf, if p > 0."""
        return 1 / (4 * self.p * (1 - self.p))

    def support(self) -> tuple[int, int | None]:
        return self.capital, None if self.p else self.capital

    def first_terms(self, field: Field[T], length: int) -> Vector:
        """By the ballot theorem, a share capital / games of all orders of play ends with the last game."""
        p = field.input("p", self.p)
        terms = field.zeros(length)
        for losses in range(self.capital, length):
            wins = losses - self.capital
            orders = self.capital * comb(wins + losses, wins) // (wins + losses)
            terms[losses] = field.power(p, wins) * field.power(1 - p, losses) * orders
        return terms

    def values(self, field: Field[T], request: Request) -> LatticeValues[Any]:
        if isinstance(field, Ball) and request.method is None and self.p:
            return _ReflectedValues(field, self)
        return super().values(field, request)

    def pgf(self, field: Field[T], z: T) -> T | None:
        p = field.input("p", self.p)
        discriminant = 1 - 4 * p * (1 - p) * z
        if field.sign(discriminant) not in (0, 1):
            return None
        return field.power(2 * (1 - p) * z / (1 + field.sqrt(discriminant)), self.capital)

    def mean_in(self, field: Field[T]) -> T | None:
        drift = 1 - 2 * self.p
        return field.convert(self.capital * (1 - self.p) / drift) if drift else None

    def variance_in(self, field: Field[T]) -> T | None:
        drift = 1 - 2 * self.p
        return field.convert(self.capital * self.p * (1 - self.p) / drift**3) if drift else None


class _ReflectedValues(FarPointValues, RecurrentValues[arb]):
    """By the reflection principle, from the games won among the first 2k - capital."""

    law: GamblersRuin
    points_per_value = 2000

    def single(self, quantity: str, k: int) -> arb | None:
        capital, p = self.law.capital, self.law.p
        if k == capital:
            return None
        games, field = 2 * k - capital, self.field.guarded(3 * k.bit_length() + 16)
        with field.active():
            wins = Binomial(games, p).values(field, Request([]))
            if quantity == "pmf":
                return wins.pmf([k - capital])[0] * capital / games
            if quantity == "sf" and 2 * p == 1 and capital <= _MOST_SUMMED_TERMS:
                return sum(wins.pmf(range(k - capital + 1, k + 1)))
            odds = field.power(field.convert((1 - p) / p), capital)
            if quantity == "cdf":
                return wins.cdf([k - capital])[0] + odds * wins.sf([k])[0]
            free, reflected = getattr(wins, quantity)([k - capital, k])
            return (free - odds * reflected) / field.convert(1 if quantity == "sf" else 1 - 2 * p)
