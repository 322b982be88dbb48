"""How large each entry's error is. The figures are upper bounds, as logarithms so that none underflows."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import arb
from numpy.typing import NDArray

from exactrisk.core.budget import tracked
from exactrisk.core.numbers import fits_fraction, rational
from exactrisk.fields.enclosure import ball_of_value
from exactrisk.fields.flint_context import ball_of, flint_precision
from exactrisk.fields.rounding import log2_size
from exactrisk.proof.certificate import Certificate, Entry

_MOST_BITS = 1 << 14
_LOG10_OF_2 = math.log10(2)


class Measures(NamedTuple):
    """Base-10 logarithms, one for each entry. They are NaN where the truth is not known."""

    absolute: NDArray[np.float64]
    # NaN also where the truth is too small to have been told from zero.
    relative: NDArray[np.float64]
    # Of the size of the true value.
    size: NDArray[np.float64]


def measure(certificate: Certificate) -> Measures:
    with flint_precision(working_bits(certificate)):
        rows = map(_logarithms, tracked("measuring the errors", certificate.entries))
        table = np.fromiter(rows, dtype=np.dtype((np.float64, 3)), count=len(certificate.entries))
    return Measures(*table.T)


def working_bits(certificate: Certificate) -> int:
    """Enough to resolve errors of the size of the tolerance."""
    rtol = certificate.tolerance.rtol
    wanted = rtol.denominator.bit_length() - rtol.numerator.bit_length() if rtol else certificate.bits
    return 96 + min(max(wanted, 32), _MOST_BITS)


def is_finite(entry: Entry) -> bool:
    value = entry.claim.value
    return entry.truth.is_finite and (not isinstance(value, float) or math.isfinite(value))


def error_of(entry: Entry) -> tuple[arb, arb]:
    """Balls around the error and the true value of a finite entry, at the current precision."""
    value, exact = entry.claim.value, entry.truth.exact
    true = entry.truth.ball()
    error = ball_of_value(value) - true
    if isinstance(exact, int | Fraction) and error.rel_accuracy_bits() < 20 and fits_fraction(value):
        error = ball_of(rational(value) - exact)
    return error, true


def log10_of(ball: arb) -> float:
    """Of the size of its largest member."""
    return log2_size(ball) * _LOG10_OF_2


def _logarithms(entry: Entry) -> Sequence[float]:
    if not is_finite(entry):
        error_size = {"pass": -math.inf, "fail": math.inf, "undecided": math.nan}[entry.verdict]
        size = entry.truth.log2_size() * _LOG10_OF_2 if entry.truth.is_finite else math.nan
        return error_size, error_size, size
    true = entry.truth.ball()
    size, accuracy = log10_of(true), true.rel_accuracy_bits()
    if not entry.claim.value:  # most of a long file is underflow
        return size, size if size == -math.inf else 0.0 if accuracy > 3 else math.nan, size
    error = error_of(entry)[0]
    absolute = log10_of(error)
    if size == -math.inf or accuracy <= 3:
        return absolute, math.inf if size == -math.inf else math.nan, size
    return absolute, absolute - size if accuracy > 30 and size > -1e6 else log10_of(error / true), size
