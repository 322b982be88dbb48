"""The number of successes in draws without replacement."""

from fractions import Fraction

from gmpy2 import comb

from exactrisk.core import limits
from exactrisk.core.errors import InputError
from exactrisk.core.numbers import NumberLike, Rational, whole
from exactrisk.fields.base import Field, T, Vector, is_negligible
from exactrisk.laws.algebraic.base import RecurrentLaw
from exactrisk.laws.base import Request
from exactrisk.laws.counts.ratio import RatioTerms
from exactrisk.laws.lattice import LatticeValues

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
        return field.exp(_Terms(field, self).log_term(k))

    def values(self, field: Field[T], request: Request) -> LatticeValues[T]:
        bottom, top = self.support()
        if request.method is None and field.rigorous and field.supports("lgamma") and bottom < top:
            return _Terms(field, self)
        return super().values(field, request)

    def bits_lost(self, request: Request) -> int:
        return self.population.bit_length() + 8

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


class _Terms(RatioTerms[T]):
    """Values near any point, without a table from zero."""

    def __init__(self, field: Field[T], law: Hypergeometric) -> None:
        super().__init__(field, *law.support(), law.mean_in(field))
        self.law = law
        self.others = law.population - law.successes - law.draws

    def first(self) -> T:
        return self.field.exp(self.log_term(self.bottom))

    def ratio(self, k: int) -> T:
        above = (self.law.successes - k) * (self.law.draws - k)
        return self.field.convert(above) / ((k + 1) * (self.others + k + 1))

    def log_term(self, k: int) -> T:
        total, successes, draws = self.law.population, self.law.successes, self.law.draws
        favourable = self.log_choose(successes, k) + self.log_choose(total - successes, draws - k)
        return favourable - self.log_choose(total, draws)

    def deviation_weight(self, k: int) -> T:
        return self.field.convert(k * (self.others + k)) / self.law.population

    def slow_tail(self, k: int, side: int) -> T:
        """There is no closed form, so the sum away from the mean goes on for as long as it takes."""
        field = self.field
        outward = 1 if field.approximate(self.mean - field.convert(k)) < 1 else -1
        value = next(
            field.widen(total, rest)
            for total, rest in self.outward_sums(k, outward)
            if rest is not None and is_negligible(field, rest, total)
        )
        return value if outward == side else 1 - value
