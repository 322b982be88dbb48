"""The way in for a law that has another method too: its pmf by its recurrence, if asked or if cheaper."""

from collections.abc import Callable
from typing import Any

from exactrisk.core.errors import InputError, located
from exactrisk.fields.base import Field, T, Vector
from exactrisk.laws.lattice import LatticeLaw

# Measured by studies/benchmarks/recurrences.py. Below this many terms nothing is derived unasked.
_LEAST_LENGTH = 500
# A step costs about the square of the order, so a long recurrence pays later, and against Panjer's never.
_LENGTH_PER_SQUARED_ORDER = 30
_LENGTH_PER_SQUARED_ORDER_AGAINST_CONVOLUTION = 3
_MOST_ORDER_AGAINST_PANJER = 6
_PANJER_COUNTS = ("poisson", "negative-binomial", "geometric", "logarithmic", "binomial")
_EFFORT_PER_TERM = 50


def holonomic_pmf(
    field: Field[T],
    law: LatticeLaw,
    length: int,
    direct: Callable[[Field[Any], int], Vector],
    *,
    forced: bool,
) -> Vector | None:
    """P[K = k] for k < length, with the first terms from `direct`, which may be handed a finer field.

    Unless `forced`, None says that `direct` is the better way: there is no recurrence, or it is costly to
    derive, long or unstable. If `forced`, a law without one is refused.
    """
    if not forced and (length < _LEAST_LENGTH or not field.rigorous):
        return None
    from exactrisk.holonomic.effort import DEFAULT_EFFORT
    from exactrisk.holonomic.evaluate import run, run_if_stable
    from exactrisk.laws.algebraic.mapping import derive

    top = law.support()[1]
    count = length if top is None else min(length, top + 1)
    if forced:
        with located("method holonomic"):
            recurrence = derive(law).recurrence
        return field.padded(run(field, recurrence, direct, count), length)
    if top is not None:
        return None
    try:
        # A power of two, so that a table that grows finds its derivation in the cache.
        effort = min(DEFAULT_EFFORT, 1 << (_EFFORT_PER_TERM * length).bit_length())
        recurrence = derive(law, effort=effort).recurrence
    except InputError:
        return None
    is_fast = _has_fast_rival(law)
    factor = _LENGTH_PER_SQUARED_ORDER if is_fast else _LENGTH_PER_SQUARED_ORDER_AGAINST_CONVOLUTION
    if length < max(factor * recurrence.order**2, 2 * recurrence.head):
        return None
    if is_fast and recurrence.order > _MOST_ORDER_AGAINST_PANJER:
        return None
    return run_if_stable(field, recurrence, direct, length)


def _has_fast_rival(law: Any) -> bool:
    """Whether the other method takes about linear time too. For a general count it is quadratic or worse."""
    if law.law in ("linnik", "mittag-leffler", "discrete-phase-type"):
        return True
    while law.law in ("compound", "zero-modified"):
        law = law.count
    return law.law in _PANJER_COUNTS
