"""Positions that float64 has nudged off a model's grid, as 3 * 0.1 gives 0.30000000000000004."""

import math
from decimal import Decimal
from fractions import Fraction

from exactrisk.core.numbers import Rational, Value, simplest
from exactrisk.laws.base import Law
from exactrisk.laws.lattice import LatticeLaw

# R prints 15 digits, and numpy.savetxt 19.
_PRINTED_DIGITS = range(14, 21)
_NEAR = Fraction(1, 10**14)


def inexact_step(model: Law) -> Fraction | None:
    """The model's step, if float64 cannot hold it. On any other grid a position is taken as it stands."""
    if isinstance(model, LatticeLaw) and model.spacing.denominator.bit_count() > 1:
        return model.spacing
    return None


def intended_point(position: Value, step: Fraction) -> Rational | None:
    """The grid point that `position` misses by rounding alone, if it is a float64 or the print of one."""
    if isinstance(position, Decimal):
        digits = len(position.as_tuple().digits)
        if digits not in _PRINTED_DIGITS or abs(position.adjusted()) > 300:
            return None
        if Decimal(f"{float(position):.{digits - 1}e}") != position != Decimal(repr(float(position))):
            return None
    elif not isinstance(position, float) or not math.isfinite(position):
        return None
    exact = Fraction(position)
    point = round(exact / step) * step
    distance = abs(exact - point)
    return simplest(point) if 0 < distance <= min(_NEAR * abs(point), step / 1000) else None
