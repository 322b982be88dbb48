"""Panjer's recursion for the (a, b, 0) and (a, b, 1) classes (Panjer 1981; Sundt and Jewell 1981)."""

from typing import Generic, NamedTuple

from exactrisk.core.budget import tracked
from exactrisk.fields.base import Field, T, Vector, over_field, whole_numbers
from exactrisk.fields.online import SeriesEquation


class PanjerCount(NamedTuple, Generic[T]):
    """A count with p[n] = (a + b / n) p[n - 1] for n >= 2, and p[1] = (a + b) p[0] + excess."""

    a: T
    b: T
    # a + b, given apart because adding the two could cancel.
    a_plus_b: T
    # None in the (a, b, 0) class.
    excess: T | None = None


@over_field
def panjer(
    field: Field[T], count: PanjerCount[T], start: T, severity: Vector, length: int, name: str = "panjer"
) -> Vector:
    """P[S = k] for k < length by the textbook loop, from `start` = P[S = 0]."""
    top = min(len(severity), length) - 1
    backward = severity[top:0:-1].copy()
    slopes = whole_numbers(field, 1, top + 1)[::-1] * count.b
    divisor = 1 - count.a * severity[0]
    pmf = field.zeros(length)
    pmf[0] = field.step(name, (0,), start)
    for k in tracked(name, range(1, length)):
        skipped = max(top - k, 0)
        weights = (slopes[skipped:] / k + count.a) * backward[skipped:]
        total = field.dot(weights, pmf[k - len(weights) : k])
        if count.excess is not None and k <= top:
            total = total + count.excess * severity[k]
        pmf[k] = field.step(name, (k,), total / divisor)
    return pmf


@over_field
def fast_panjer(field: Field[T], count: PanjerCount[T], start: T, severity: Vector, length: int) -> Vector:
    """The same values by online convolution, with the weight k a + j b split as (k - j) a + j (a + b).

    For a >= 0 neither part is negative, so every value keeps its relative accuracy.
    """
    severity, divisor = severity[:length], 1 - count.a * severity[0]
    moments = severity * whole_numbers(field, 0, len(severity))

    def times(vector: Vector, factor: T | None) -> Vector:
        return vector[:0] if factor is None or field.sign(factor) == 0 else vector * (factor / divisor)

    equation = SeriesEquation(
        start, times(moments, count.a_plus_b), times(severity, count.a), times(moments, count.excess)
    )
    return field.solve_series("fast-panjer", equation, length)
