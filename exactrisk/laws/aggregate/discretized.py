"""A continuous law moved onto a grid, by the four methods of actuar's `discretize`."""

import math
from collections.abc import Mapping
from fractions import Fraction

from exactrisk.core.errors import InputError, located, unknown_name
from exactrisk.core.methods import Method
from exactrisk.core.numbers import NumberLike, Rational, non_negative, positive
from exactrisk.fields import Ball
from exactrisk.fields.base import Field, T, Vector
from exactrisk.laws.aggregate.discretized_values import DiscretizedValues, Grid
from exactrisk.laws.base import Law, Request, require_law
from exactrisk.laws.continuous.base import ContinuousLaw
from exactrisk.laws.lattice import LatticeLaw

# Where, in steps above a grid point, the losses that go to that point end.
_CELL_ENDS = {"upper": Fraction(1), "lower": Fraction(0), "rounding": Fraction(1, 2), "unbiased": Fraction(1)}
# As in R's `seq`, so that a float step of 0.1 fits 220 times into 22.
_FUZZ = Fraction(1, 10**10)


class Discretized(LatticeLaw):
    """The continuous law `of` on the grid 0, step, 2 step, ...

    `upper` rounds each loss down, which makes the cdf an upper bound; `lower` rounds up; `rounding` goes to
    the nearest point; `unbiased` splits a loss between its neighbours so as to keep the mean.
    With `to`, the grid ends as in actuar, and the mass beyond it is missing. Without, it never ends.
    A `deductible` is taken off each loss before it is moved to the grid.
    """

    law = "discretized"
    of: ContinuousLaw
    step: Fraction
    to: Fraction | None
    method: str
    deductible: Fraction | None
    grid: Grid

    def __init__(
        self,
        of: Law,
        step: NumberLike,
        to: NumberLike | None = None,
        method: str = "upper",
        *,
        deductible: NumberLike = 0,
    ) -> None:
        with located("of"):
            of = require_law(of)
            if not isinstance(of, ContinuousLaw):
                raise InputError(f"needs a continuous law, and a {of.law} law is not one")
        if not isinstance(method, str) or method not in _CELL_ENDS:
            with located("method"):
                raise unknown_name("discretisation method", method, _CELL_ENDS)
        self._set(
            of=of,
            step=positive(step, "step"),
            to=None if to is None else positive(to, "to"),
            method=method,
            deductible=non_negative(deductible, "deductible") or None,
        )
        origin = (self.deductible or 0) - of.lowest
        first_end = origin + _CELL_ENDS[method] * self.step
        bottom, top = max(0, -first_end // self.step + 1), None
        if self.to is not None:
            cells = math.floor(self.to / self.step + _FUZZ)
            top = cells - (method in ("upper", "rounding"))
            if cells < 1 or top < bottom or origin + cells * self.step <= 0:
                raise InputError("must leave at least one whole step with some mass in it", "to")
        self._derive(grid=Grid(self.step, first_end, method == "unbiased", bottom, top))

    @property
    def spacing(self) -> Fraction:
        return self.step

    @property
    def lacks_mass(self) -> bool:
        return self.to is not None

    def support(self) -> tuple[int, int | None]:
        return self.grid.bottom, self.grid.top

    def methods(self) -> Mapping[str, tuple[str, ...]]:
        return {"cdf-differences": (), "tail-differences": ()}

    def notes(self) -> tuple[str, ...]:
        if not self.lacks_mass:
            return ()
        field = Ball(128)
        with field.active():
            missing = field.enclosure(self.missing_mass(field)).text(3)
        return (
            f"The discretised law lacks mass {missing}, which counts as lying beyond every finite point.",
        )

    def known_cdf(self, k: int) -> Rational | None:
        return None if self.grid.unbiased else self.of.known_cdf(self.grid.end(k))

    def values(self, field: Field[T], request: Request) -> DiscretizedValues[T]:
        method = None if request.method is None else request.method.name
        return DiscretizedValues(field, self.of, self.grid, method=method)

    def pmf_table(self, field: Field[T], length: int, method: Method | None = None) -> Vector:
        table, (bottom, top) = field.zeros(length), self.support()
        stop = length if top is None else min(length, top + 1)
        if bottom < stop:
            table[bottom:stop] = self.values(field, Request([], method)).pmf(range(bottom, stop))
        return table

    def missing_mass(self, field: Field[T]) -> T:
        return self.values(field, Request([])).missing_mass()

    def mean_in(self, field: Field[T]) -> T | None:
        return self.values(field, Request([])).stop_loss([0])[0] if self.of.has_moment(1) else None

    def variance_in(self, field: Field[T]) -> T | None:
        mean = self.mean_in(field)
        if mean is None or not self.of.has_moment(2):
            return None
        return self.values(field, Request([])).second_moment() - mean * mean
