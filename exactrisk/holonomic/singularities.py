"""The singularities of a recurrence's differential equation, and Frobenius' local data at them."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from flint import acb, acb_poly, arb, fmpz_poly

from exactrisk.core.budget import checkpoint
from exactrisk.fields.base import Field, over_field
from exactrisk.holonomic.polynomials import (
    Polynomial,
    coefficients_in,
    common_factor,
    degree,
    factored,
    falling_factorial,
    from_tables,
    univariate,
    variable,
)
from exactrisk.holonomic.recurrence import Recurrence


class Singularity(NamedTuple):
    location: acb
    factor: Polynomial  # its minimal polynomial, in z
    multiplicity: int  # as a root of the leading coefficient


@over_field
def singularities(field: Field[arb], recurrence: Recurrence) -> list[Singularity]:
    """Those other than 0, nearest first; where moduli cannot be told apart, a positive one leads.

    They are the reciprocals of the characteristic roots.
    """
    found = []
    for factor, power in fmpz_poly(recurrence.characteristic.coeffs()[::-1]).factor()[1]:
        checkpoint()
        if factor[0] != 0:
            [in_z] = from_tables([Fraction(int(c)) for c in factor.coeffs()])
            found += [Singularity(root, in_z, int(power)) for root, _ in factor.complex_roots()]
    found.sort(key=lambda point: field.to_fraction(abs(point.location)))
    nearest = [point for point in found if abs(point.location).overlaps(abs(found[0].location))]
    nearest.sort(key=lambda point: not (point.location.imag.is_zero() and point.location.real > 0))
    return nearest + [point for point in found if not any(point is other for other in nearest)]


def indicial_polynomial(operator: Sequence[Polynomial], factor: Polynomial) -> Polynomial | None:
    """The polynomial in w whose roots are the exponents at a root of `factor`; None if that is irregular.

    `operator` lists Q_0, ..., Q_d, and `factor` is irreducible. Where the result depends on the root,
    z stands for it. By Fuchs' criterion the point is regular when no Q_j / Q_d has a pole past order d - j.
    """
    within = operator[-1].context()
    factor = factor.project_to_context(within)
    parts = {j: _split(q, factor) for j, q in enumerate(operator) if not q.is_zero()}
    least = parts[len(operator) - 1][0] - len(operator) + 1
    if any(power - j < least for j, (power, _) in parts.items()):
        return None
    w, z = variable(within, "w"), variable(within, "z")
    lowest = min(power for j, (power, _) in parts.items() if power - j == least)
    total = sum(
        rest * factor.derivative("z") ** (power - lowest) * falling_factorial(w, j)
        for j, (power, rest) in parts.items()
        if power - j == least
    )
    lead = coefficients_in(factor, "z")[-1]
    while (excess := degree(total, "z") - degree(factor, "z")) >= 0:
        checkpoint()
        total = lead * total - coefficients_in(total, "z")[-1] * z**excess * factor
    total /= common_factor(coefficients_in(total, "w"))
    return total if total.leading_coefficient() > 0 else -total


@over_field
def exponents(field: Field[arb], indicial: Polynomial, location: acb) -> list[Fraction | acb]:
    """The roots of an indicial polynomial with their repeats, least real part first; exact where rational."""
    roots: list[Any] = []
    for factor, power in factored(indicial)[1]:
        if degree(factor, "z") > 0:
            at_point = acb_poly([univariate(c, "z")(location) for c in coefficients_in(factor, "w")])
            found = [-at_point[0] / at_point[1]] if at_point.degree() == 1 else _roots(at_point)
        elif degree(factor, "w") == 1:
            constant, slope = univariate(factor, "w").coeffs()
            found = [Fraction(-int(constant), int(slope))]
        else:
            found = [root for root, _ in univariate(factor, "w").complex_roots()]
        roots += found * int(power)
    return by_real_part(roots)


def by_real_part(roots: Sequence[Fraction | acb]) -> list[Fraction | acb]:
    return sorted(roots, key=lambda root: root if isinstance(root, Fraction) else float(root.real))


def _roots(polynomial: acb_poly) -> list[acb]:
    try:
        return list(polynomial.roots(tol=1e-20))
    except ValueError:  # roots that coincide cannot be isolated, and so stay unknown
        return [acb("nan")] * int(polynomial.degree())


def _split(polynomial: Polynomial, factor: Polynomial) -> tuple[int, Polynomial]:
    """How often `factor` divides, and what is left."""
    power = 0
    while True:
        quotient, remainder = divmod(polynomial, factor)
        if not remainder.is_zero():
            return power, polynomial
        power, polynomial = power + 1, quotient
