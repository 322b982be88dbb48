"""Derivatives of a density, with bounds on them. Derived in docs/bounds/aggregate.md."""

from collections.abc import Callable, Iterator
from typing import Generic, NamedTuple

from exactrisk.core.budget import checkpoint
from exactrisk.fields.base import Field, T, Vector
from exactrisk.series.scalar import horner


class DensityEquation(NamedTuple, Generic[T]):
    """With x = y + shift, the density f and a function u satisfy x f' = (a + b u) f and x u' = c + d u.

    So the n-th derivative of f is f(y) P_n(u(y)) / x^n, for a polynomial P_n of degree at most n.
    """

    a: T
    b: T
    c: T
    d: T
    shift: T
    u: Callable[[T], T]
    # A U(y, n) for which E[|u(Y)|^j (x / (Y + shift))^(n - 1) | Y > y] <= U^j whenever j <= n and n >= 2.
    u_bound: Callable[[T, int], T]


def density_derivatives(field: Field[T], equation: DensityEquation[T], y: T) -> Iterator[tuple[T, T]]:
    """For n = 0, 1, ...: f^(n)(y) / f(y), and a number B.

    For n >= 2, the integral beyond y of |f^(n)(t)| (t + shift) / (y + shift) is at most B P[Y > y].
    """
    x, u = y + equation.shift, equation.u(y)
    polynomial, scale, order = field.vector([field.convert(1)]), field.convert(1), 0
    while True:
        checkpoint()
        bound = horner(field, abs(polynomial), equation.u_bound(y, order))
        yield horner(field, polynomial, u) * scale, bound * scale
        polynomial, scale, order = _following(field, equation, polynomial, order), scale / x, order + 1


def _following(field: Field[T], equation: DensityEquation[T], polynomial: Vector, order: int) -> Vector:
    """P_{n+1} = (a - n + b u) P_n + (c + d u) P_n'."""
    weighted = polynomial * field.vector(map(field.convert, range(len(polynomial))))
    following = field.padded(polynomial * (equation.a - order) + weighted * equation.d, len(polynomial) + 1)
    following[1:] += polynomial * equation.b
    following[:-2] += weighted[1:] * equation.c
    return following[:-1] if field.sign(equation.b) == 0 else following
