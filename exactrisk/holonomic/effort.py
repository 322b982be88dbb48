"""A meter that stops a derivation before it becomes too costly."""

from collections.abc import Iterable

from exactrisk.core.budget import checkpoint
from exactrisk.core.errors import LimitError
from exactrisk.holonomic.polynomials import Polynomial, size_in_bytes

MAX_ORDER = 48
# One FLINT call cannot be interrupted, so no single operand may be large.
_MAX_POLYNOMIAL_BYTES = 400_000
DEFAULT_EFFORT = 60_000_000


class TooCostly(LimitError):
    """Deriving a recurrence would take too long."""


class Effort:
    """Counts the bytes of the polynomials made, so the same input stops at the same place on any machine."""

    def __init__(self, allowance: int = DEFAULT_EFFORT) -> None:
        self._left = allowance

    def spend(self, polynomials: Iterable[Polynomial]) -> None:
        checkpoint()
        for polynomial in polynomials:
            self.spend_bytes(size_in_bytes(polynomial))

    def spend_bytes(self, size: int) -> None:
        # Products and gcds cost more than their length.
        self._left -= size + size * size // 30_000
        if self._left < 0 or size > _MAX_POLYNOMIAL_BYTES:
            raise TooCostly(
                "deriving the recurrence would be too costly: its polynomials grow too large. "
                "Shorter tables, and exponents with smaller numerators and denominators, help"
            )


def check_order(order: int) -> None:
    if order > MAX_ORDER:
        raise TooCostly(
            f"deriving the recurrence would be too costly: the differential equation could have order "
            f"{order}, and the limit is {MAX_ORDER}. Exponents with smaller denominators help"
        )
