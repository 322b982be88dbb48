"""FLINT's precision is process-wide. This module alone changes it, under a lock, and puts it back."""

import os
import threading
from fractions import Fraction

from flint import arb, ctx

from exactrisk.core.numbers import Rational

_lock = threading.RLock()
if hasattr(os, "register_at_fork"):  # a child must not inherit the lock from a thread that it does not have
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


class flint_precision:
    """A context in which arb works with `bits`. It nests, and other threads wait for it."""

    __slots__ = ("_bits", "_outer")

    def __init__(self, bits: int) -> None:
        self._bits = bits

    def __enter__(self) -> None:
        _lock.acquire()
        self._outer = ctx.prec
        ctx.prec = self._bits

    def __exit__(self, *_: object) -> None:
        ctx.prec = self._outer
        _lock.release()


def ball_of(number: Rational) -> arb:
    """A ball around `number` at the current precision; exact for an integer."""
    if number.denominator == 1:
        return arb(number.numerator)
    return arb(number.numerator) / number.denominator


def dyadic_parts(point: arb) -> tuple[int, int]:
    """The mantissa and exponent of an exact, finite ball."""
    mantissa, exponent = point.man_exp()
    return int(mantissa), int(exponent)


def dyadic_fraction(mantissa: int, exponent: int) -> Fraction:
    return Fraction(mantissa << exponent) if exponent >= 0 else Fraction(mantissa, 1 << -exponent)


def dyadic_ball(mantissa: int, exponent: int) -> arb:
    """The exact ball mantissa * 2^exponent, whatever the precision."""
    with flint_precision(max(2, mantissa.bit_length())):
        return arb((mantissa, exponent))
