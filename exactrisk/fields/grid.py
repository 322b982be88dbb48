"""A linear recursion over a grid, with one map for every cell."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from exactrisk.core.budget import tracked

if TYPE_CHECKING:
    from exactrisk.fields.base import Field, Vector

TASK = "filling a grid of coefficients"


class GridEquation(NamedTuple):
    """Each row and each column carries a vector through its cells.

    A cell joins its two vectors into one and multiplies that by `cell`. The product holds the two that
    it passes on and, last, the cell's own value.
    """

    cell: "Vector"
    # The vector with which each row, and each column, starts.
    in_rows: "Vector"
    in_columns: "Vector"
    # A guess at weights, one for each entry of the joined vector, under which no cell lengthens it.
    weights: NDArray[np.float64]


def antidiagonal(level: int, rows: int, columns: int) -> slice:
    """The rows of the cells whose two indices sum to `level`. Those cells are independent."""
    return slice(max(0, level - columns + 1), min(rows, level + 1))


def solve(field: "Field[Any]", name: str, equation: GridEquation) -> "Vector":
    """The value of every cell. What the cells pass on is marked as steps of the recursion `name`."""
    in_rows, in_columns = equation.in_rows.copy(), equation.in_columns.copy()
    (rows, split), columns = in_rows.shape, len(in_columns)
    grid = field.zeros((rows, columns))
    for level in tracked(TASK, range(rows + columns - 1)):
        span = antidiagonal(level, rows, columns)
        m = np.arange(span.start, span.stop)
        mapped = field.matmul(np.hstack((in_rows[m], in_columns[level - m])), equation.cell)
        passed = field.steps(name, (level, span, slice(0, len(equation.cell))), mapped[:, :-1])
        in_rows[m], in_columns[level - m] = passed[:, :split], passed[:, split:]
        grid[m, level - m] = mapped[:, -1]
    return grid
