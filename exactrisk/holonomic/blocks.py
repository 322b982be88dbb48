"""A recurrence's coefficients step by step, and the matrices that do a block of steps at once."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, count, islice, pairwise, repeat
from operator import mul
from typing import Any

import numpy as np
from flint import fmpz_poly

from exactrisk.core.budget import checkpoint
from exactrisk.fields.base import Field, T, Vector
from exactrisk.holonomic.recurrence import Recurrence

BLOCK = 32
# Polynomial entries pay while the degree times the bits of a step's coefficients stays below this.
_MOST_WEIGHT_FOR_POLYNOMIALS = 400


def coefficient_rows(recurrence: Recurrence, first: int) -> Iterator[Sequence[Any]]:
    """-R_0(n), ..., -R_(e-1)(n), R_e(n) for each term from index `first` on, by summing differences."""
    *lower, lead = recurrence.polynomials
    columns = []
    for polynomial in (*(-r for r in lower), lead):
        n = first - recurrence.order
        values = [int(polynomial(n + k)) for k in range(max(polynomial.degree(), 0) + 1)]
        differences = []
        while values:
            differences.append(values[0])
            values = [b - a for a, b in pairwise(values)]
        column: Iterator[int] = repeat(differences.pop())
        for difference in reversed(differences):
            column = accumulate(column, initial=difference)
        columns.append(column)
    return zip(*columns, strict=True)


def block_matrices(field: Field[T], recurrence: Recurrence, first: int) -> Iterator[Vector]:
    """For each block from term `first` on, the matrix from the e terms before it to its last e terms.

    The caller keeps the field active.
    """
    order, degree = recurrence.order, recurrence.degree
    height = max(r.height_bits() for r in recurrence.polynomials)
    if max(degree, 1) * (height + 10 * degree) > _MOST_WEIGHT_FOR_POLYNOMIALS:
        rows = coefficient_rows(recurrence, first)
        while True:
            yield _stepped(field, list(islice(rows, BLOCK)), order)
    entries, denominator = _polynomial_matrix(recurrence)
    for n in count(first - order, BLOCK):
        matrix = field.vector(field.convert(entry(n)) for entry in entries).reshape(order, order)
        yield matrix * (1 / field.convert(denominator(n)))


def _stepped(field: Field[T], rows: Sequence[Sequence[int]], order: int) -> Vector:
    """One block's matrix, by stepping all unit vectors at once."""
    terms = field.zeros((order + len(rows), order))
    terms[range(order), range(order)] = field.convert(1)
    for done, row in enumerate(rows):
        checkpoint()
        *weights, lead = map(field.convert, row)
        terms[order + done] = np.dot(field.vector(weights), terms[done : done + order]) / lead
    return terms[len(rows) :]


def _polynomial_matrix(recurrence: Recurrence) -> tuple[list[Any], Any]:
    """Every block's matrix at once: polynomials in n, row by row, over one denominator."""
    order = recurrence.order
    rows = [[fmpz_poly([int(i == j)]) for j in range(order)] for i in range(order)]
    denominator = fmpz_poly([1])
    for step in range(BLOCK):
        *lower, lead = (r(fmpz_poly([step, 1])) for r in recurrence.polynomials)
        newest = []
        for column in zip(*rows, strict=True):
            checkpoint()
            newest.append(-sum(map(mul, lower, column)))
        rows = [*([lead * entry for entry in row] for row in rows[1:]), newest]
        denominator *= lead
    return [entry for row in rows for entry in row], denominator
