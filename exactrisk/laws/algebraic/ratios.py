"""Probabilities up to a common factor, exactly, where only that factor is irrational."""

from fractions import Fraction

from exactrisk.core.errors import UnsupportedOperation
from exactrisk.core.numbers import whole
from exactrisk.fields.exact import Exact
from exactrisk.holonomic.closure import compose
from exactrisk.holonomic.evaluate import run
from exactrisk.holonomic.recurrence import series_solutions
from exactrisk.laws.algebraic.mapping import bare_parts, derive, exact_table, quotient_equation
from exactrisk.laws.lattice import LatticeLaw

_MOST_FIRST_TERMS = 5000


def exact_ratios(law: LatticeLaw, length: int) -> list[Fraction]:
    """P[K = k] / P[K = least possible value] for k < length."""
    field, recurrence = Exact(), derive(law).recurrence
    head = _proportional_head(law, recurrence.head)
    first = next(term for term in head if term)
    scaled = field.vector(field.convert(term / first) for term in head)
    return list(map(field.to_fraction, run(field, recurrence, lambda *_: scaled, whole(length, "length"))))


def _proportional_head(law: LatticeLaw, length: int) -> list[Fraction]:
    try:
        return exact_table(law, length)
    except UnsupportedOperation:
        pass
    try:
        if parts := bare_parts(law):
            # The first terms need only the severity's first terms, and a polynomial has no other branch.
            count, severity = parts
            cut = quotient_equation(
                exact_table(severity, max(length, severity.support()[0] + 2)), [Fraction(1)]
            )
            equation = compose(derive(count).equation, cut)
        else:
            equation = derive(law).equation
        basis = series_solutions(equation, length, limit=_MOST_FIRST_TERMS)
        if len(basis) == 1:
            return basis.popitem()[1]
    except UnsupportedOperation:
        pass
    raise UnsupportedOperation("the ratios of these probabilities are not known to be rational")
