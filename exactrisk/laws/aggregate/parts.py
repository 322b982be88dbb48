"""What a law needs of the lattice laws that it is built from."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Generic

from exactrisk.core.errors import InputError, located
from exactrisk.core.numbers import Rational, simplest
from exactrisk.core.queries import Known, Query
from exactrisk.fields.base import Field, T, Vector
from exactrisk.laws.base import Request, require_law
from exactrisk.laws.continuous.base import ContinuousLaw
from exactrisk.laws.lattice import LatticeLaw
from exactrisk.laws.lattice_quantities import LatticeQuantities

_NO_REQUEST = Request(())


def lattice_part(model: object, name: str) -> LatticeLaw:
    with located(name):
        law = require_law(model)
        if isinstance(law, ContinuousLaw):
            raise InputError(
                f"a {law.law} law is continuous: make it the `of` of a discretized law, with a step and a "
                "method. `bracket` then shows what that discretisation costs"
            )
        if not isinstance(law, LatticeLaw):
            raise InputError(f"needs a law on a grid, and a {law.law} law is not one")
        return law


def common_step(amounts: Iterable[Fraction]) -> Fraction:
    """The longest step of which every amount is a whole multiple."""
    amounts = list(amounts)
    return Fraction(math.gcd(*(x.numerator for x in amounts)), math.lcm(*(x.denominator for x in amounts)))


def short_table(field: Field[T], law: LatticeLaw, length: int) -> Vector:
    """The pmf below `length`, without the zeros above the greatest value."""
    top = law.support()[1]
    length = length if top is None else min(length, top + 1)
    # A recursion on this table multiplies its errors by the length, so they must start small.
    finer = field.guarded(length.bit_length())
    with finer.active():
        return law.pmf_table(finer, length)[:length]


def part_notes(name: str, law: LatticeLaw) -> tuple[str, ...]:
    return tuple(f"{name.capitalize()}: {note}" for note in law.notes())


class PartValues(Generic[T]):
    """A law's values as elements of a field, at any positions in grid points."""

    def __init__(self, field: Field[T], law: LatticeLaw, request: Request = _NO_REQUEST) -> None:
        self._field, self._step = field, simplest(law.spacing)
        self._quantities = LatticeQuantities(field, law, law.values(field, request))

    def __call__(self, quantity: str, indices: Sequence[Rational]) -> Vector:
        field = self._field
        answers = self._quantities.answer([Query(quantity, index * self._step) for index in indices])
        values = field.vector(self._element(answer) for answer in answers)
        return values / field.convert(self._step) if quantity == "stop_loss" and self._step != 1 else values

    def quantile_guess(self, level: Rational) -> int | None:
        return self._quantities.values.quantile_guess(level)

    def _element(self, answer: T | Known | None) -> T:
        assert answer is not None  # only a question about a level can be left open
        return self._field.convert(Fraction(answer.value)) if isinstance(answer, Known) else answer
