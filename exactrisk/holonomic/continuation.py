"""Follow one solution of Q(z, u) = 0 along the positive axis. The proof is in docs/bounds/recurrences.md."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from flint import arb, arb_poly

from exactrisk.core.budget import checkpoint
from exactrisk.fields.base import Field, over_field
from exactrisk.holonomic.polynomials import Polynomial, coefficients_in, univariate

_MOST_DISCS = 1500
_MOST_COEFFICIENTS = 150_000
_MOST_HALVINGS = 200
# Past 1 the path only sharpens tail bounds, so it may end this near to a singularity, relatively.
_NEAR_ENOUGH = 2.0**-14


class _Disc(NamedTuple):
    """For each z within `reach` of `z`, Q has just one root within `spread` of `u`, and that is ours."""

    z: arb
    u: arb
    reach: arb
    spread: arb


class Path:
    """The solution whose value at 0 is the simple root `start(bits)`. It is followed as far as is asked."""

    def __init__(self, field: Field[arb], polynomial: Polynomial, start: Callable[[int], arb]) -> None:
        self._field, self._start = field, start
        self._columns = [univariate(c, "z") for c in coefficients_in(polynomial, "y")]
        size = len(self._columns) * max(map(len, self._columns))
        self._most = min(_MOST_DISCS, _MOST_COEFFICIENTS // size)
        self._discs: list[_Disc] = []

    def value(self, field: Field[arb], z: arb) -> arb | None:
        """u(z), or None unless u is proved analytic on all of [0, z]."""
        with field.active():
            for disc in self._walk():
                if abs(z - disc.z) < disc.reach:
                    return _root(field.guarded(self._lost_bits(disc)), self._columns, disc, z)
                if not z > disc.z:
                    break
        return None

    def _walk(self) -> Iterator[_Disc]:
        discs, index = self._discs, 0
        while index < self._most:
            if index == len(discs):
                disc = self._after(discs[-1] if discs else None)
                if disc is None:
                    self._most = index
                    return
                discs.append(disc)
            yield discs[index]
            index += 1

    def _after(self, last: _Disc | None) -> _Disc | None:
        checkpoint()
        if last is None:
            return _disc_at(self._field, self._columns, arb(0), self._start(self._field.bits), arb(1))
        field = self._field.guarded(self._lost_bits(last))
        with field.active():
            z = (last.z + last.reach).lower()
            if last.reach < (z - 1) * _NEAR_ENOUGH:
                return None
            return _disc_at(field, self._columns, z, _root(field, self._columns, last, z), 2 * last.reach)

    def _lost_bits(self, disc: _Disc) -> int:
        """Near a singularity the coefficients of the moved polynomial cancel."""
        return len(self._columns) * max(0, math.ceil(-self._field.log2_size(disc.reach)))


def _moved(columns: list[Polynomial], z: arb, u: arb) -> list[arb_poly]:
    """The coefficients of 1, b, b^2, ... in Q(z + a, u + b), as polynomials in a."""
    moved = [arb_poly(column)(arb_poly([z, 1])) for column in columns]
    for low in range(len(moved) - 1):
        for j in range(len(moved) - 2, low - 1, -1):
            moved[j] += moved[j + 1] * u
    return moved


@over_field
def _disc_at(field: Field[arb], columns: list[Polynomial], z: arb, value: arb, reach: arb) -> _Disc | None:
    """A disc on which b - Q / Q_u(centre) contracts. `value` holds the solution at z."""
    u = value.mid()
    moved = _moved(columns, z, u)
    sizes = [arb_poly([abs(c) for c in part.coeffs()]) for part in moved]
    slope = abs(moved[1][0])
    sizes[1] = sizes[1].right_shift(1).left_shift(1)

    def bend(reach: arb, spread: arb) -> arb:
        return arb_poly([size(reach) for size in sizes]).derivative()(spread)

    spread = _largest((1 + abs(u)).upper(), lambda spread: 3 * bend(arb(0), spread) < slope)
    if spread is None or not value.rad() < spread:
        return None
    found = _largest(reach, lambda h: 2 * bend(h, spread) < slope and 2 * sizes[0](h) < slope * spread)
    return None if found is None else _Disc(z, u, found, spread)


def _largest(size: arb, fits: Callable[[arb], bool]) -> arb | None:
    for _ in range(_MOST_HALVINGS):
        if fits(size):
            return size
        size = (size / 2).lower()
    return None


@over_field
def _root(field: Field[arb], columns: list[Polynomial], disc: _Disc, z: arb) -> arb:
    """By Newton's method in intervals, which never loses the root."""
    polynomial = arb_poly([part(z - disc.z) for part in _moved(columns, disc.z, disc.u)])
    slope, ball = polynomial.derivative(), arb(0, disc.spread)
    while True:
        checkpoint()
        better = ball.mid() - polynomial(ball.mid()) / slope(ball)
        if not (better.is_finite() and 8 * better.rad() < 7 * ball.rad()):
            return disc.u + ball
        ball = better
        if field.log2_size(ball.rad()) < field.log2_size(disc.spread) - 2 * field.bits:
            return disc.u + ball
