"""The verdict on one value: is |x - true| <= atol + rtol |true| proved, or its opposite?"""

import math
from decimal import Decimal
from fractions import Fraction
from typing import Literal, NamedTuple

from flint import arb

from exactrisk.core.numbers import Rational, Value, fits_fraction, rational
from exactrisk.fields.enclosure import Enclosure, ball_of_value
from exactrisk.fields.flint_context import ball_of, flint_precision

Verdict = Literal["pass", "fail", "undecided"]

DEFAULT_RTOL = Fraction(1, 10**9)
DEFAULT_ATOL = Fraction(1, 2**1022)


class Tolerance(NamedTuple):
    rtol: Fraction = DEFAULT_RTOL
    atol: Fraction = DEFAULT_ATOL


class Judge:
    """Gives verdicts under one tolerance."""

    def __init__(self, tolerance: Tolerance) -> None:
        self._tolerance = tolerance
        self._balls: dict[int, tuple[arb, arb]] = {}

    def verdict(self, value: Value, truth: Enclosure, allowance: Value = 0) -> Verdict:
        """`allowance` is added to the absolute tolerance of this value alone."""
        if isinstance(value, float) and math.isnan(value):
            return "fail"
        if not truth.is_known:
            return "undecided"
        if not truth.is_finite or (isinstance(value, float) and math.isinf(value)):
            return "pass" if isinstance(value, float) and value == truth.exact else "fail"
        verdict = self._in_balls(value, truth, allowance, 128)
        if verdict != "undecided":
            return verdict
        digits = len(value.as_tuple().digits) if isinstance(value, Decimal) else 0
        bits = 128 + max(4 * digits, min(truth.accuracy_bits(), 1 << 20))
        if not (fits_fraction(value) and fits_fraction(allowance)):
            return self._in_balls(value, truth, allowance, bits)
        if isinstance(truth.exact, int | Fraction):
            return self._exactly(rational(value), truth.exact, rational(allowance))
        return self._by_ends(rational(value), truth, rational(allowance), bits)

    def _in_balls(self, value: Value, truth: Enclosure, allowance: Value, bits: int) -> Verdict:
        with flint_precision(bits):
            if bits not in self._balls:
                self._balls[bits] = ball_of(self._tolerance.rtol), ball_of(self._tolerance.atol)
            rtol, atol = self._balls[bits]
            true = truth.ball()
            margin = atol + rtol * abs(true) - abs(ball_of_value(value) - true)
            if allowance:
                margin += ball_of_value(allowance)
            return "pass" if margin >= 0 else "fail" if margin < 0 else "undecided"

    def _by_ends(self, value: Fraction, truth: Enclosure, allowance: Fraction, bits: int) -> Verdict:
        """The same test with the truth alone on one side, so that nothing cancels at the edge."""
        rtol, slack = self._tolerance.rtol, self._tolerance.atol + allowance
        with flint_precision(bits):
            true = truth.ball()
            if true > 0 or true < 0:
                share = rtol if true > 0 else -rtol
                lowest, highest = true * ball_of(1 - share), true * ball_of(1 + share)
            else:
                lowest, highest = true - ball_of(rtol) * abs(true), true + ball_of(rtol) * abs(true)
            above, below = ball_of(value + slack), ball_of(value - slack)
            if lowest <= above and below <= highest:
                return "pass"
            return "fail" if lowest > above or below > highest else "undecided"

    def _exactly(self, value: Fraction, true: Rational, allowance: Fraction) -> Verdict:
        rtol, atol = self._tolerance
        return "pass" if abs(value - true) <= atol + allowance + rtol * max(true, -true) else "fail"
