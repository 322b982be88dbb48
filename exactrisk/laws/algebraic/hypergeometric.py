"""The number of successes in draws without replacement."""

from fractions import Fraction

from gmpy2 import comb

from exactrisk.core import limits
from exactrisk.core.errors import InputError
from exactrisk.core.numbers import NumberLike, Rational, whole
from exactrisk.fields.base import Field, T, Vector
from exactrisk.laws.algebraic.base import RecurrentLaw
from exactrisk.laws.base import Request

_MOST_EXACT_BITS = 300_000


class Hypergeometric(RecurrentLaw):
    """The successes among `draws` items taken from a `population` that holds `successes` in all."""

    law = "hypergeometric"
    population: int
    successes: int
    draws: int

    def __init__(self, population: NumberLike, successes: NumberLike, draws: NumberLike) -> None:
        self._set(
            population=whole(population, "population"),
            successes=whole(successes, "successes"),
            draws=whole(draws, "draws"),
        )
        for key in ("successes", "draws"):
            if getattr(self, key) > self.population:
                raise InputError("must not be more than the population", key)

    def support(self) -> tuple[int, int]:
        return max(0, self.successes + self.draws - self.population), min(self.successes, self.draws)

    def first_terms(self, field: Field[T], length: int) -> Vector:
        limits.require_table(length, field.bits)
        terms = field.zeros(length)
        bottom, top = self.support()
        for k in range(bottom, min(length, top + 1)):
            terms[k] = self._probability(field, k)
        return terms

    def _probability(self, field: Field[T], k: int) -> T:
        total, (few, many) = self.population, sorted((self.successes, self.draws))
        if few * total.bit_length() <= _MOST_EXACT_BITS:
            favourable = comb(many, k) * comb(total - many, few - k)
            return field.convert(Fraction(int(favourable), int(comb(total, few))))
        above = (few, many, total - few, total - many)
        below = (total, k, few - k, many - k, total - few - many + k)
        top, bottom = (
            field.sum(field.vector(field.lgamma(field.convert(n + 1)) for n in ns)) for ns in (above, below)
        )
        return field.exp(top - bottom)

    def bits_lost(self, request: Request) -> int:
        return self.population.bit_length()

    def known_cdf(self, k: int) -> Rational | None:
        bottom, top = self.support()
        symmetric = self.population in (2 * self.successes, 2 * self.draws)
        return Fraction(1, 2) if symmetric and 2 * k + 1 == bottom + top else None

    def mean_in(self, field: Field[T]) -> T:
        return field.convert(Fraction(self.draws * self.successes, max(self.population, 1)))

    def variance_in(self, field: Field[T]) -> T:
        total = self.population
        spread = self.draws * self.successes * (total - self.successes) * (total - self.draws)
        return field.convert(Fraction(spread, max(total * total * (total - 1), 1)))
