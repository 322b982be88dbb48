"""Matrices whose off-diagonal entries share one sign, as those of Markov chains do."""

from typing import cast

import numpy as np
from numpy.typing import NDArray

from exactrisk.core.numbers import Rational
from exactrisk.fields.base import Field, T, Vector


def diagonal(field: Field[T], entries: Vector) -> Vector:
    matrix = field.zeros((len(entries), len(entries)))
    np.fill_diagonal(matrix, entries)
    return matrix


def constant(field: Field[T], number: Rational, size: int) -> Vector:
    return field.vector([field.convert(number)] * size)


def identity(field: Field[T], size: int, times: Rational = 1) -> Vector:
    return diagonal(field, constant(field, times, size))


def applied(field: Field[T], matrix: Vector, column: Vector) -> Vector:
    return field.matmul(matrix, column[:, None])[:, 0]


def inverse(field: Field[T], matrix: Vector) -> Vector:
    """The inverse of a non-singular M-matrix, by blocks. Such a matrix needs no pivoting."""
    half = len(matrix) // 2
    if half == 0:
        return cast(Vector, 1 / matrix)
    top = inverse(field, matrix[:half, :half])
    right, below = field.matmul(top, matrix[:half, half:]), field.matmul(matrix[half:, :half], top)
    bottom = inverse(field, matrix[half:, half:] - field.matmul(matrix[half:, :half], right))
    corner = field.matmul(right, bottom)
    return np.block([[top + field.matmul(corner, below), -corner], [-field.matmul(bottom, below), bottom]])


def reachability(links: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Entry (i, j) says whether a path of links, possibly empty, leads from i to j."""
    reach = links | np.eye(len(links), dtype=bool)
    for middle in range(len(links)):
        reach |= np.outer(reach[:, middle], reach[middle])
    return reach
