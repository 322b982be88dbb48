"""Operations on Laguerre coefficients.

A sequence is an array. Its first `variables` axes (one or two) count the coefficients; any further
axes make each coefficient a vector or a matrix.
"""

from typing import cast

import numpy as np

from exactrisk.core.errors import InputError, excerpt
from exactrisk.fields.base import Field, T, Vector, over_field


@over_field
def to_dagger(field: Field[T], sharp: Vector, *, variables: int = 1) -> Vector:
    """The dagger coefficients, which multiply the Laguerre functions: partial sums of the sharp ones."""
    for axis in _axes(sharp, variables):
        sharp = np.cumsum(sharp, axis=axis)
    return sharp


@over_field
def to_sharp(field: Field[T], dagger: Vector, *, variables: int = 1) -> Vector:
    """The sharp coefficients, in which convolution is a product: differences of the dagger ones."""
    for axis in _axes(dagger, variables):
        dagger = np.concatenate((dagger.take([0], axis=axis), np.diff(dagger, axis=axis)), axis=axis)
    return dagger


@over_field
def convolve(field: Field[T], left: Vector, right: Vector, *, variables: int = 1) -> Vector:
    """The sharp coefficients of a convolution, as far as both operands reach.

    Vectors and matrices multiply as with `@`; a scalar sequence multiplies every entry of the other.
    """
    _axes(right, variables)
    counts = tuple(min(left.shape[axis], right.shape[axis]) for axis in _axes(left, variables))
    kept = tuple(slice(count) for count in counts)
    first, second = left.shape[variables:], right.shape[variables:]
    if first and second:
        if first[-1] != second[0]:
            raise InputError(f"coefficients of shapes {first} and {second} cannot be multiplied")
        shared, shape = first[-1], first[:-1] + second[1:]
    else:
        shared, shape = 1, first + second
    rows, columns = left[kept].reshape(*counts, -1, shared), right[kept].reshape(*counts, shared, -1)
    product = field.zeros((*counts, rows.shape[-2], columns.shape[-1]))
    for k in range(shared):
        nonzero_rows = [i for i in range(rows.shape[-2]) if not _vanishes(field, rows[..., i, k])]
        for j in range(columns.shape[-1]) if nonzero_rows else ():
            ys = columns[..., k, j]
            for i in () if _vanishes(field, ys) else nonzero_rows:
                xs = rows[..., i, k]
                term = field.convolve(xs, ys, len(xs)) if variables == 1 else field.convolve2d(xs, ys)
                product[..., i, j] += term
    return product.reshape(counts + shape)


@over_field
def outer(field: Field[T], first: Vector, second: Vector) -> Vector:
    """The coefficients of f(x) g(y), given those of a scalar f and of g: both dagger, or both sharp."""
    return np.multiply.outer(first, second)


@over_field
def inner(field: Field[T], dagger: Vector, functions: Vector) -> T | Vector:
    """The sum of coefficient times function over the axes of `functions`: the value of the series."""
    counts, shape = dagger.shape[: functions.ndim], dagger.shape[functions.ndim :]
    if counts != functions.shape:
        raise InputError(f"coefficients of shape {dagger.shape} do not match functions of {functions.shape}")
    sums = field.matmul(functions.reshape(1, -1), dagger.reshape(functions.size, -1))
    return sums.reshape(shape) if shape else cast(T, sums[0, 0])


@over_field
def moment(field: Field[T], sharp: Vector, order: int) -> T | Vector:
    """The integral of x^order f(x) over the first variable, for order 0, 1 or 2; unscaled and undamped."""
    if order not in (0, 1, 2):
        raise InputError(f"the moment formula holds for orders 0, 1 and 2, not {excerpt(order)}", "order")
    weights = field.vector(field.convert((-1) ** n * (4 * n) ** order) for n in range(len(sharp)))
    return inner(field, sharp, weights)


@over_field
def tail_integral(field: Field[T], sharp: Vector, *, variables: int = 1) -> Vector:
    """The dagger coefficients of the integral of f from x to infinity in its first variable.

    The series is unscaled and undamped. Sharp coefficients that are not given count as zero.
    """
    for axis in _axes(sharp, variables)[1:]:
        sharp = np.cumsum(sharp, axis=axis)
    tails = field.zeros(sharp.shape)
    for m in range(len(sharp) - 2, -1, -1):
        tails[m] = -(tails[m + 1] + sharp[m + 1] * 2)
    return tails


def _axes(sequence: Vector, variables: int) -> range:
    if variables not in (1, 2):
        raise InputError(f"must be 1 or 2, not {excerpt(variables)}", "variables")
    if not isinstance(sequence, np.ndarray) or sequence.ndim < variables or not sequence.size:
        raise InputError(f"expected a non-empty array of field elements with at least {variables} axes")
    return range(variables)


def _vanishes(field: Field[T], xs: Vector) -> bool:
    return all(field.sign(x) == 0 for x in xs.flat) if xs.dtype == object else not xs.any()
