"""De Pril's recursions for a convolution power (1985) and for the individual model (1989).

Both subtract, so in floating point they can lose every digit.
"""

from collections.abc import Sequence

import numpy as np

from exactrisk.compound.panjer import PanjerCount, panjer
from exactrisk.core.budget import tracked
from exactrisk.fields.base import Field, T, Vector, over_field
from exactrisk.fields.online import SeriesEquation


@over_field
def de_pril_power(field: Field[T], pmf: Vector, copies: int, length: int) -> Vector:
    """The law of a sum of independent copies: g[k] = sum of ((copies + 1) j / k - 1) f[j] g[k - j] / f[0]."""
    least, shifted = _from_first_mass(field, pmf)
    if copies == 0:
        return field.padded(field.vector([field.convert(1)]), length)
    if least * copies >= length or not len(shifted):
        return field.zeros(length)
    # This is Panjer's loop with a = -1 / f[0] and b = (copies + 1) / f[0], on the claims above zero.
    unit = 1 / shifted[0]
    count = PanjerCount(-unit, unit * (copies + 1), unit * copies)
    above_zero = np.concatenate((field.zeros(1), shifted[1:]))
    power = panjer(
        field, count, field.power(shifted[0], copies), above_zero, length - least * copies, "de-pril"
    )
    return np.concatenate((field.zeros(least * copies), power))


@over_field
def de_pril_individual(field: Field[T], groups: Sequence[tuple[Vector, int]], length: int) -> Vector:
    """The law of a sum over groups of (one policy's pmf, number of policies). Their transforms add."""
    offset, start, transform = 0, field.convert(1), field.zeros(length)
    for pmf, copies in tracked("De Pril transforms", [group for group in groups if group[1]]):
        least, shifted = _from_first_mass(field, pmf)
        offset += least * copies
        if offset >= length or not len(shifted):
            return field.zeros(length)
        start = start * field.power(shifted[0], copies)
        transform += _transform(field, shifted, length) * field.convert(copies)
    equation = SeriesEquation(start, transform, transform[:0], transform[:0])
    return np.concatenate((field.zeros(offset), field.solve_series("de-pril", equation, length - offset)))


def _transform(field: Field[T], pmf: Vector, length: int) -> Vector:
    """The coefficients of z f'(z) / f(z)."""
    sizes = np.array([j for j in range(1, min(len(pmf), length)) if field.sign(pmf[j]) != 0], dtype=int)
    transform, stride = field.zeros(length), int(np.gcd.reduce(sizes)) or length
    for k in tracked("De Pril transform", range(stride, length, stride)):
        earlier = sizes[sizes < k]
        total = -field.dot(pmf[earlier], transform[k - earlier])
        transform[k] = (total + pmf[k] * k if k < len(pmf) else total) / pmf[0]
    return transform


def _from_first_mass(field: Field[T], pmf: Vector) -> tuple[int, Vector]:
    least = next((k for k, mass in enumerate(pmf) if field.sign(mass) != 0), len(pmf))
    return least, pmf[least:]
