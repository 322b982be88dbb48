"""The recursions for W(k, m), the probability of k defaults among m names.

Each takes mu_0, ..., mu_n and yields the triangle one line at a time. Line s holds W(k, k + s) for
k = 0, ..., n - s: s counts the survivors. A cell needs only two cells of the line before, so each line
is one vector operation, and the arithmetic is the same as in the cell-by-cell loop of the paper.
Studies see the cells as the steps (s, k).
"""

from collections.abc import Iterator
from typing import Generic, NamedTuple

from exactrisk.core.budget import tracked
from exactrisk.fields.base import Field, T, Vector, whole_numbers
from exactrisk.series.scalar import binomial_coefficients, running_products


def first(field: Field[T], mu: Vector, name: str = "W") -> Iterator[Vector]:
    """Theorem 2.1: W(k, m) = m / (m - k) W(k, m - 1) - (k + 1) / (m - k) W(k + 1, m)."""
    counts = whole_numbers(field, 0, len(mu))
    line = _marked(field, name, 0, mu)
    yield line
    for s in _lines(mu):
        line = counts[s:] / counts[s] * line[:-1] - counts[1 : len(line)] / counts[s] * line[1:]
        line = _marked(field, name, s, line)
        yield line


def simplest(field: Field[T], mu: Vector) -> Iterator[Vector]:
    """Theorem 2.4: V(k, m) = V(k, m - 1) - V(k + 1, m), and W(k, m) = C(m, k) V(k, m). It yields V."""
    line = _marked(field, "W / C", 0, mu)
    yield line
    for s in _lines(mu):
        line = _marked(field, "W / C", s, line[:-1] - line[1:])
        yield line


def log_domain(field: Field[T], mu: Vector) -> Iterator[Vector]:
    """Theorem 2.4 on logarithms, as Section 4 suggests. It yields log V, and needs V > 0 throughout."""
    line = _marked(field, "log(W / C)", 0, field.vector(map(field.log, mu)))
    yield line
    for s in _lines(mu):
        shares = field.vector(field.log(-field.expm1(gap)) for gap in line[1:] - line[:-1])
        line = _marked(field, "log(W / C)", s, line[:-1] + shares)
        yield line


def formula_line(field: Field[T], mu: Vector, s: int, start: int) -> Vector:
    """Theorem 1.1 without its factor C(m, k): the sum of C(s, j) (-1)^j mu_(k + j), for k from `start`."""
    signed = binomial_coefficients(field, s)
    signed[1::2] = -signed[1::2]
    sums = field.vector(field.dot(signed, mu[k : k + s + 1]) for k in range(start, len(mu) - s))
    return field.steps("W / C", (s, slice(start, len(mu) - s)), sums)


class Base(NamedTuple, Generic[T]):
    """A binomial (contagion 0) or beta-binomial law, as an urn: contagion is 1 / (a + b)."""

    p: T
    contagion: T

    def survival(self, counts: Vector, survivors: int) -> Vector:
        """The chance that the next name survives, after k defaults and `survivors` survivals, for each k."""
        urn: Vector = counts[survivors:-1] * self.contagion + 1
        chances: Vector = (1 - self.p + self.contagion * survivors) / urn
        return chances

    def lines(self, field: Field[T], length: int) -> Iterator[Vector]:
        """The base's own triangle, by products alone."""
        counts = whole_numbers(field, 0, length)
        drawn = counts[:-1] * self.contagion
        line = running_products(field, (drawn + self.p) / (drawn + 1))
        yield line
        for s in range(1, length):
            line = line[:-1] * self.survival(counts, s - 1) * counts[s:] / counts[s]
            yield line


def additive(field: Field[T], mu: Vector, base: Base[T]) -> Iterator[Vector]:
    """Proposition 2.2: the first recursion, run on W less the triangle of the base."""
    residuals = first(field, mu - next(base.lines(field, len(mu))), "W - base")
    for residual, known in zip(residuals, base.lines(field, len(mu)), strict=True):
        yield residual + known


def multiplicative(field: Field[T], mu: Vector, base: Base[T]) -> Iterator[Vector]:
    """Proposition 2.3: R = W / base obeys R(k, m) = alpha R(k, m - 1) + (1 - alpha) R(k + 1, m)."""
    counts, known = whole_numbers(field, 0, len(mu)), base.lines(field, len(mu))
    top = next(known)
    line = _marked(field, "W / base", 0, mu / top)
    yield line * top
    for s in _lines(mu):
        survival = base.survival(counts, s - 1)
        line = _marked(field, "W / base", s, 1 / survival * line[:-1] - (1 - survival) / survival * line[1:])
        yield line * next(known)


def _lines(mu: Vector) -> Iterator[int]:
    return tracked("Waring's triangle", range(1, len(mu)))


def _marked(field: Field[T], name: str, s: int, line: Vector) -> Vector:
    return field.steps(name, (s, slice(0, len(line))), line)
