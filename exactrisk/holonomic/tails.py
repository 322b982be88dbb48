"""A proved bound on the whole tail of a solution, from the recurrence alone."""

import numpy as np
from flint import arb

from exactrisk.fields.ball import Ball
from exactrisk.fields.base import Vector, over_field
from exactrisk.holonomic.recurrence import Recurrence
from exactrisk.series.scalar import horner

_MOST_SQUARINGS = 24


@over_field
def tail_bound(field: Ball, recurrence: Recurrence, terms: Vector, ratio: arb) -> arb | None:
    """A ball at least as large as the sum over k >= 0 of |a_(m+k)| ratio^k, or None if none is found.

    Here `terms` are a_0, ..., a_(m+e-1), and m must be past every singular index. One matrix of balls holds
    the companion matrix at every n >= m, so its repeated squares hold every product of 2, 4, 8, ... of them.
    """
    order = recurrence.order
    first = len(terms) - order
    if first < 1 or len(terms) < recurrence.head:
        return None
    if order == 0:
        return field.convert(0)
    half = 1 / field.convert(2 * first)
    reciprocal = field.widen(half, half)  # holds 1/n for all n >= m
    *lower, lead = (
        horner(field, field.vector(field.convert(r[k]) for k in range(recurrence.degree, -1, -1)), reciprocal)
        for r in recurrence.polynomials
    )
    if not field.sign(lead):
        return None
    power = field.zeros((order, order))
    power[np.arange(order - 1), np.arange(1, order)] = field.convert(1)
    power[-1] = field.vector(-c / lead for c in lower)
    power = power * ratio
    bound = max(term.abs_upper() for term in terms[first:])
    if not all(term.is_finite() for term in terms[first:]):
        return None
    for _ in range(_MOST_SQUARINGS):
        if not all(entry.is_finite() for entry in power.flat):
            return None
        norm = max(field.sum(abs(row)).abs_upper() for row in power)
        if norm < 0.5:
            return bound / (1 - norm)
        bound *= 1 + norm
        power = field.matmul(power, power)
    return None
