"""The paper's two checks: of the moments beforehand, and of a computed law afterwards."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from exactrisk.core.errors import InputError
from exactrisk.fields.base import Field, T, Vector, as_vector, over_field
from exactrisk.series.scalar import binomial_coefficients
from exactrisk.waring.methods import row
from exactrisk.waring.moments import law_moments, with_leading_one


class MomentCheck(NamedTuple):
    # Whether some law has these moments; None if the field cannot tell. A proof in a rigorous field.
    valid: bool | None
    # The counts whose probability comes out negative.
    negative: tuple[int, ...]
    # Digits of the moments that the formula cancels: for the worst probability beside itself, and beside 1.
    digits_lost: float
    absolute_digits_lost: float

    def digits_needed(self, digits: int) -> int:
        """How many digits the moments must carry for `digits` in every probability that is not zero."""
        return digits + math.ceil(self.digits_lost)


class LawCheck(NamedTuple):
    # The total mass less one.
    mass_error: float
    # The relative error of mu_1, ..., mu_n as the law implies them; absolute where a moment is zero.
    moment_errors: tuple[float, ...]
    negative: tuple[int, ...]


@over_field
def check_moments(field: Field[T], moments: Iterable[Any]) -> MomentCheck:
    """Moments belong to a law exactly when the whole last row is non-negative. Use Exact() or Ball()."""
    mu = as_vector(field, "moments", moments)
    law = row(field, mu)
    signs = [field.sign(probability) for probability in law]
    negative = tuple(k for k, sign in enumerate(signs) if sign == -1)
    sizes = field.vector(-moment if field.sign(moment) == -1 else moment for moment in mu)
    spread = [field.log2_size(size) for size in worst_change(field, with_leading_one(field, sizes))]
    lost = [size - field.log2_size(p) for size, p, sign in zip(spread, law, signs, strict=True) if sign != 0]
    valid = False if negative else None if None in signs else True
    return MomentCheck(valid, negative, max(lost) * math.log10(2), max(spread) * math.log10(2))


@over_field
def check_law(field: Field[T], pmf: Iterable[Any], moments: Iterable[Any]) -> LawCheck:
    """Hold a computed law against the moments that it came from. Passing does not prove the law right."""
    law, mu = as_vector(field, "pmf", pmf), as_vector(field, "moments", moments)
    if len(law) != len(mu) + 1:
        raise InputError(f"{len(mu)} moments need {len(mu) + 1} probabilities, not {len(law)}")
    errors = (
        implied if field.sign(given) == 0 else (implied - given) / given
        for implied, given in zip(law_moments(field, law), mu, strict=True)
    )
    negative = tuple(k for k, probability in enumerate(law) if field.sign(probability) == -1)
    return LawCheck(field.approximate(field.sum(law) - 1), tuple(map(field.approximate, errors)), negative)


def worst_change(field: Field[T], changes: Vector) -> Vector:
    """The most that each W(k, n) can move when each mu_j, from mu_0 on, moves by at most changes[j]."""
    return field.taylor_shift(changes * binomial_coefficients(field, len(changes) - 1), 1)
