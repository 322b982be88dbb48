"""Poisson probabilities, the weights of uniformization."""

import numpy as np

from exactrisk.fields.base import Field, T, Vector, whole_numbers

# Past this mean, exp(-mean) nears the end of float64's range.
_UNDERFLOWS = 600


def poisson_rows(field: Field[T], means: Vector, length: int) -> Vector:
    """The probabilities of 0, 1, ..., in a row for each mean."""
    counts, rows = whole_numbers(field, 1, length), field.zeros((len(means), length))
    for row, mean in zip(rows, means, strict=True):
        # Start where the probability does not underflow, and go both ways.
        size = field.approximate(mean)
        anchor = int(min(size, length - 1)) if size > _UNDERFLOWS else 0
        logarithm = field.log(mean) * anchor - field.lgamma(field.convert(anchor + 1)) if anchor else 0
        first = field.vector([field.exp(logarithm - mean)])
        row[anchor:] = np.cumprod(np.concatenate((first, np.divide(mean, counts[anchor:]))))
        row[anchor::-1] = np.cumprod(np.concatenate((first, counts[:anchor][::-1] / mean)))
    return rows
