"""Infinite sums of a solution, with a proved bound on the tail that comes from the recurrence alone."""

import numpy as np
from flint import arb, arb_poly

from exactrisk.fields.base import Field, Vector, is_negligible, over_field
from exactrisk.holonomic.evaluate import FirstTerms, run_if_stable
from exactrisk.holonomic.recurrence import Recurrence
from exactrisk.series.scalar import horner

_MOST_SQUARINGS = 24
_MOST_TERMS = 1 << 19
# There a sum only sharpens the bound on a far tail, and many are tried.
_MOST_TERMS_PAST_ONE = 3000


@over_field
def series_sum(
    field: Field[arb], recurrence: Recurrence, first_terms: FirstTerms, z: arb, power: int = 0
) -> arb | None:
    """The sum of n^power a_n z^n over all n, or None unless the recurrence proves that it converges."""
    if not decays_at(field, recurrence, z):
        return None
    length, total = recurrence.head + recurrence.order + 64, None
    most = _MOST_TERMS_PAST_ONE if z > 1 else _MOST_TERMS
    while length <= max(most, 4 * recurrence.head):
        terms = run_if_stable(field, recurrence, first_terms, length)
        if terms is None:
            break
        m = length - recurrence.order
        # (m + k)^power <= m^power (1 + 1/m)^(k power)
        tail = tail_bound(field, recurrence, terms, abs(z) * (1 + 1 / field.convert(m)) ** power)
        if tail is not None:
            tail *= field.power(abs(z), m) * m**power
            partial = arb_poly([term * n**power for n, term in enumerate(terms[:m])])(z)
            total = field.widen(partial, tail)
            if is_negligible(field, tail, partial):
                break
        length *= 2
    return total


@over_field
def decays_at(field: Field[arb], recurrence: Recurrence, z: arb) -> bool:
    """Whether z^n times every solution dies out geometrically, so that `tail_bound` can succeed."""
    characteristic = recurrence.characteristic
    return characteristic.degree() == recurrence.order and all(
        abs(root) * abs(z) < 1 for root, _ in characteristic.complex_roots()
    )


@over_field
def tail_bound(field: Field[arb], recurrence: Recurrence, terms: Vector, ratio: arb) -> arb | None:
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
