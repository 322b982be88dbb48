"""What the structure of a law proves about its generating function beyond the unit disc."""

from fractions import Fraction
from typing import Any

from flint import arb

from exactrisk.fields.ball import Ball
from exactrisk.fields.base import over_field
from exactrisk.laws.algebraic.asymptotics import asymptotic_form
from exactrisk.laws.algebraic.mapping import bare_parts


@over_field
def converges_at(field: Ball, law: Any, x: arb) -> bool | None:
    """Whether the sum of P[K = k] x^k is finite, for x > 0; None where neither answer is proved."""
    if x < 1 or law.support()[1] is not None:
        return True
    if law.law == "zero-modified":
        return converges_at(field, law.count, x)
    if parts := bare_parts(law):
        count, severity = parts
        if not (inner := converges_at(field, severity, x)):
            return inner
        value = severity.pgf(field, x)
        return None if value is None else converges_at(field, count, value)
    radius = _radius(law)
    if radius is not None:
        radius = radius if isinstance(radius, arb) else field.convert(radius)
        return True if x < radius else False if x > radius else None
    return True if law.pgf(field, x) is not None else None


def _radius(law: Any) -> Fraction | arb | None:
    match law.law:
        case "negative-binomial":
            return 1 / (1 - law.success)
        case "geometric":
            return 1 / (1 - law.p)
        case "logarithmic":
            return 1 / law.p
    return getattr(law, "radius", None)


def singular_exponent(field: Ball, law: Any) -> Fraction | None:
    """The w with P[K = n] ~ C R^-n n^(-w-1), where the family has a known one. R is the radius."""
    form = asymptotic_form(law)
    if form is not None:
        return None if form.number == "4.4" else -1 - form.power
    return _heavy_exponent(field, law)


@over_field
def _heavy_exponent(field: Ball, law: Any) -> Fraction | None:
    """The 0 < w < 1 with 1 - pgf ~ C (1 - z)^w. A count that is analytic at 1 only changes C."""
    if law.support()[1] is not None:
        return None
    if law.law in ("linnik", "mittag-leffler") and law.alpha < 1:
        return Fraction(law.alpha)
    if law.law == "gamblers-ruin" and 2 * law.p == 1:
        return Fraction(1, 2)
    parts = bare_parts(law)
    if parts and converges_at(field, parts[0], field.convert(1 + Fraction(1, 1 << 60))):
        return _heavy_exponent(field, parts[1])
    return None
