"""Series in one variable, as vectors of coefficients from the constant term up."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from exactrisk.core.budget import tracked
from exactrisk.fields.base import Field, T, Vector

_Factor = TypeVar("_Factor")


def balanced_product(factors: Sequence[_Factor], multiply: Callable[[_Factor, _Factor], _Factor]) -> _Factor:
    """The product of one or more factors in order, paired off so that operands are of like size."""
    while len(factors) > 1:
        pairs = tracked(f"multiplying {len(factors):,} factors", range(0, len(factors) - 1, 2))
        products = [multiply(factors[i], factors[i + 1]) for i in pairs]
        factors = [*products, *factors[2 * len(products) :]]
    return factors[0]


def series_power(field: Field[T], series: Vector, exponent: int, length: int) -> Vector:
    """The first `length` coefficients of a whole power, by squaring. It never subtracts."""
    result = field.vector([field.convert(1)])
    for bit in bin(exponent)[2:]:
        result = field.convolve(result, result, min(length, max(0, 2 * len(result) - 1)))
        if bit == "1":
            result = field.convolve(result, series, min(length, max(0, len(result) + len(series) - 1)))
    return field.padded(result, length)


def prefix_sums(series: Vector) -> Vector:
    """Entry k is the sum of the entries up to and including k."""
    return np.cumsum(series)


def tail_sums(field: Field[T], series: Vector) -> Vector:
    """Entry k is the sum of the entries after k, added from the far end."""
    return field.padded(np.cumsum(series[:0:-1])[::-1], len(series))


def horner(field: Field[T], series: Vector, z: T) -> T:
    """The value of a polynomial at z."""
    value = field.convert(0)
    for coefficient in series[::-1]:
        value = value * z + coefficient
    return value
