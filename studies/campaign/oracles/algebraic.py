"""The laws that the library computes by derived recurrences, here from their closed forms."""

from math import comb

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from studies.campaign.oracles.arithmetic import (
    INFINITY,
    Array,
    Exact,
    Real,
    aim,
    line_integral,
    noise,
    padded,
    quotient,
    reals,
    solve,
    times_index,
    trimmed,
    zeros,
)
from studies.campaign.oracles.quantities import Lattice, Table


class Sichel(Lattice):
    """P[K = k] = I(psi + 2, theta + k) / (k! I(psi, theta)), with I the mixing density's integral."""

    def __init__(self, psi: Exact, chi: Exact, theta: Exact) -> None:
        self.psi, self.chi, self.theta = mpfr(psi), mpfr(chi), mpfr(theta)
        self._norm, self._first, self._second = self._integrals(self.psi, 3)
        # Upward from a positive order, Bessel's recurrence adds only positive terms.
        self._tilted = list(self._integrals(self.psi + 2, 2 + max(0, int(-theta) + 1)))

    def masses(self, length: int) -> Array:
        tilted = self._tilted
        for k in range(len(tilted), length):
            tilted.append((2 * (self.theta + k - 1) * tilted[-1] + self.chi * tilted[-2]) / (self.psi + 2))
        return reals(tilted[:length]) / np.cumprod([self._norm, *range(1, length)])

    def moments(self) -> tuple[Real, Real]:
        mean = self._first / self._norm
        return mean, self._second / self._norm + mean - mean * mean

    def _integrals(self, psi: Real, count: int) -> Array:
        """Of x^(theta + k - 1) exp(-(psi x + chi / x) / 2) for k < count, on a logarithmic scale."""
        centre, size = gmpy2.sqrt(self.chi / psi), gmpy2.sqrt(self.chi * psi)

        def integrand(t: Real) -> Array:
            x = centre * gmpy2.exp(t)
            first = x**self.theta * gmpy2.exp(-(psi * x + self.chi / x) / 2)
            return np.cumprod([first, *[x] * (count - 1)])

        return line_integral(integrand, 1 / gmpy2.sqrt(aim() * (size / 25 + 0.5)), 0)


class Leaves(Lattice):
    """The leaves of `trees` trees, each node of which has `children` with the chance `split`, or none."""

    def __init__(self, trees: int, children: int, split: Exact) -> None:
        self.trees, self.children, self.split = trees, children, split
        self.top = None if split else trees

    def masses(self, length: int) -> Array:
        """By Lagrange's inversion."""
        masses, split = zeros(length), mpfr(self.split)
        for inner, leaves in enumerate(range(self.trees, length, self.children - 1)):
            ways = gmpy2.comb(inner + leaves, inner) * self.trees // (inner + leaves)
            masses[leaves] = split**inner * (1 - split) ** leaves * ways
        return masses

    def compose(self, series: Array, length: int) -> Array:
        """A single value by Newton's steps up to the least root, since the series is slow near 1."""
        if len(series) > 1 and length > 1:
            return super().compose(series, length)
        c, s, z, y = self.children, self.split, series[0], mpfr(0)
        if z == 1:
            return reals([1])
        while (rise := ((1 - s) * z + s * y**c - y) / (1 - c * s * y ** (c - 1))) > y * noise():
            y += rise
        return reals([(y + rise) ** self.trees])

    def moments(self) -> tuple[Real, Real]:
        c, s = self.children, self.split
        if c * s == 1:
            return INFINITY, INFINITY
        mean = (1 - s) / (1 - c * s)
        falling = s * c * (c - 1) * mean**2 / (1 - c * s)
        return self.trees * mean, self.trees * (falling + mean - mean * mean)


class HyperPoisson(Lattice):
    """P[K = k] is proportional to a^k / (b (b + 1) ... (b + k - 1))."""

    def __init__(self, a: Exact, b: Exact) -> None:
        self.a, self.b, length = a, b, 64
        while (terms := self._terms(length))[-1] > noise() / 2**60:
            length *= 2
        self._norm, self._bulk = terms.sum(), Table(terms / terms.sum())

    def masses(self, length: int) -> Array:
        return self._terms(length) / self._norm

    def moments(self) -> tuple[Real, Real]:
        return self._bulk.moments()

    def _terms(self, length: int) -> Array:
        return np.cumprod([mpfr(1), *(self.a / (self.b + k) for k in range(length - 1))])


class Linnik(Lattice):
    """(1 + c (1 - z)^alpha)^-beta, by two powers of series."""

    def __init__(self, alpha: Exact, c: Exact, beta: Exact = 1) -> None:
        self.alpha, self.beta, self.c = alpha, beta, c

    @property
    def farthest_cheap_point(self) -> int:
        return 300

    def masses(self, length: int) -> Array:
        return self.compose(reals([0, 1]), length)

    def compose(self, series: Array, length: int) -> Array:
        if series[0] == 1:
            return reals([1])
        base = _real_power(padded([1], len(series)) - series, self.alpha, length) * self.c
        base[0] += 1
        return _real_power(base, -self.beta, length)

    def moments(self) -> tuple[Real, Real]:
        mean = self.beta * self.c
        return (mean, mean * (1 + self.c)) if self.alpha == 1 else (INFINITY, INFINITY)


class DiscretePhaseType(Lattice):
    def __init__(self, initial: list[Exact], transitions: list[list[Exact]]) -> None:
        self.start, self.moves = reals(initial), reals(transitions)
        self._zero, self._exits = 1 - sum(initial), reals([1 - sum(row) for row in transitions])
        # A chain that is still there after as many steps as it has states can stay for ever.
        if not (self.start @ np.linalg.matrix_power(self.moves, len(initial))).any():
            self.top = len(trimmed(self.masses(len(initial) + 1))) - 1

    def masses(self, length: int) -> Array:
        masses, state = [self._zero], self.start
        while len(masses) < length:
            masses.append(state @ self._exits)
            state = state @ self.moves
        return reals(masses)

    def moments(self) -> tuple[Real, Real]:
        if self.top is not None:
            return super().moments()
        matrix = np.eye(len(self.start), dtype=int).astype(object) - self.moves
        steps = solve(matrix, zeros(len(matrix)) + 1)
        mean = self.start @ steps
        return mean, 2 * self.start @ solve(matrix, steps) - mean - mean * mean


class RationalPgf(Lattice):
    def __init__(self, numerator: list[Exact], denominator: list[Exact]) -> None:
        self.numerator, self.denominator = reals(numerator), reals(denominator)

    def masses(self, length: int) -> Array:
        return quotient(self.numerator, self.denominator, length)

    def moments(self) -> tuple[Real, Real]:
        """The cumulants of a quotient are differences."""
        (mean, variance), (less_mean, less_variance) = map(_cumulants, (self.numerator, self.denominator))
        return mean - less_mean, variance - less_variance


def _real_power(series: Array, exponent: Exact, length: int) -> Array:
    """exp(exponent log(series))."""
    slopes = quotient(times_index(series), series, length) * exponent
    terms = padded([series[0] ** mpfr(exponent)], length)
    for k in range(1, length):
        terms[k] = np.dot(slopes[k:0:-1], terms[:k]) / k
    return terms


def _cumulants(polynomial: Array) -> tuple[Real, Real]:
    weighted = times_index(polynomial / polynomial.sum())
    return weighted.sum(), times_index(weighted).sum() - weighted.sum() ** 2


def hypergeometric(population: int, successes: int, draws: int) -> Lattice:
    ways = [comb(successes, k) * comb(population - successes, draws - k) for k in range(draws + 1)]
    return Table(reals(ways) / comb(population, draws))


ORACLES = {
    "Sichel": Sichel,
    "PoissonInverseGaussian": lambda mean, shape: Sichel(mpq(shape) / mean**2, shape, mpq(-1, 2)),
    "Hypergeometric": hypergeometric,
    "GamblersRuin": lambda capital, p: Leaves(capital, 2, p),
    "DiscretePhaseType": DiscretePhaseType,
    "RationalPgf": RationalPgf,
    "Linnik": Linnik,
    "MittagLeffler": Linnik,
    "Leaves": Leaves,
    "HyperPoisson": HyperPoisson,
}
