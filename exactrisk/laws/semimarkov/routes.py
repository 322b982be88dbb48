"""The three methods for a semi-Markov loss, behind one face."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, Generic, TypeAlias

import numpy as np

from exactrisk.core import limits
from exactrisk.core.errors import located
from exactrisk.core.methods import Method
from exactrisk.core.numbers import Rational, positive, whole
from exactrisk.fields import Ball, Exact, Float64
from exactrisk.fields.base import Field, T, Vector
from exactrisk.laguerre import moment_test, moments
from exactrisk.laguerre.damped import MOST_UNKNOWNS, damped_expansion, unknowns, wrapped_bits
from exactrisk.laguerre.damped_plan import DampedPlan, plan_damped
from exactrisk.laguerre.economy import Chain, Economy, expand
from exactrisk.laguerre.envelope import Demand, Envelope
from exactrisk.laguerre.truncated import Orders, TruncatedSeries
from exactrisk.laguerre.uniformization import UniformPlan, plan_uniform, uniform_expansion

DAMPED, UNIFORM, TRUNCATED = "laguerre", "uniformization", "laguerre-truncated"
METHODS = {DAMPED: ("M", "N"), UNIFORM: ("M", "N"), TRUNCATED: ("K", "L", "M", "N", "epsilon")}
_PAPERS_K, _PAPERS_L, _EPSILON = 20, 30, Fraction(1, 10**8)
_MOST_ORDER = 100_000

# Given losses and times, the function's values: a row for each loss.
Surface: TypeAlias = Callable[[Sequence[Rational], Sequence[Rational]], Vector]


def options_of(method: Method | None) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for key, text in () if method is None else method.options:
        with located("method"):
            options[key] = positive(text, key) if key == "epsilon" else whole(text, key)
            if key != "epsilon":
                with located(key):
                    limits.require_at_most(options[key], _MOST_ORDER, "as an order")
    return options


def truncated_orders(economy_in: Callable[[Field[Any]], Economy], options: dict[str, Any]) -> Orders:
    """The orders given; for the others, the paper's K and L, and its moment test."""
    defaults, transitions = options.get("K", _PAPERS_K), options.get("L", _PAPERS_L)
    rows, columns, tolerance = options.get("M"), options.get("N"), options.get("epsilon", _EPSILON)
    field = Ball(256)
    with field.active():
        economy = economy_in(field)
        if rows is None:
            rows = moment_test.order_in_loss(field, economy, defaults * (transitions + 1), tolerance)
        if columns is None:
            columns = moment_test.order_in_time(field, economy, defaults, transitions + 1, tolerance)
    return Orders(defaults, transitions, rows, columns)


class Routes(Generic[T]):
    """One model in one field by one method; with no method, by the cheaper proved one."""

    def __init__(
        self, field: Field[T], economy_in: Callable[[Field[Any]], Economy], method: Method | None
    ) -> None:
        self._field, self._economy_in = field, economy_in
        self._name, self._options = None if method is None else method.name, options_of(method)
        self.envelope = Envelope(self._chain_in(Exact()))

    def table(self, demand: Demand, times: Sequence[Rational]) -> Vector:
        """The function at the demand's losses, which increase, and at `times`.

        One Laguerre series has one tilt. Points too far apart for that are served in bands.
        """
        plan = self._plan(demand)
        if self._is_strained(plan):
            if len(demand.losses) > 1 and self._is_strained(
                self._plan(demand._replace(times=demand.times[-1:]))
            ):
                return np.vstack(
                    [self.table(demand._replace(losses=band), times) for band in _halves(demand.losses)]
                )
            if len(times) > 1 and demand.times == times:
                return np.hstack([self.table(demand._replace(times=band), band) for band in _halves(times)])
        return self._surface(demand.function, plan)(demand.losses, times)

    def _is_strained(self, plan: DampedPlan | UniformPlan | None) -> bool:
        return isinstance(plan, DampedPlan) and plan.spread_bits > max(32, self._field.bits // 2)

    def surface(self, demand: Demand) -> Surface:
        """The function from one set of coefficients."""
        return self._surface(demand.function, self._plan(demand))

    def _surface(self, function: str, plan: DampedPlan | UniformPlan | None) -> Surface:
        self._field.exp(self._field.convert(1))  # a field without it is refused before the work
        if plan is None:
            return partial(self._truncated.values, function)
        if isinstance(plan, UniformPlan):
            return uniform_expansion(self._field, self._chain, function, plan).values
        wide = self._field.guarded(self._guard_bits(plan))
        with wide.active():
            return damped_expansion(wide, self._chain_in(wide), function, plan).values

    def _plan(self, demand: Demand) -> DampedPlan | UniformPlan | None:
        if self._name == TRUNCATED:
            return None
        bits, envelope = self._field.bits, self.envelope
        if self._name is not None:
            rows, columns = (self._options[key] + 1 if key in self._options else None for key in "MN")
            planner = plan_damped if self._name == DAMPED else plan_uniform
            return planner(envelope, demand, bits, rows=rows, columns=columns)
        # Uniformization cancels nothing, so it reaches the same accuracy with fewer of the bits.
        uniform = plan_uniform(envelope, demand, max(min(bits, 64), bits - 40))
        size, phases = unknowns(envelope.chain), len(envelope.chain.states)
        if size > MOST_UNKNOWNS:
            return uniform
        damped = plan_damped(envelope, demand, bits)
        # Costs in products of balls, fitted to timings. With one rate of loss the convolutions are short.
        has_one_rate = all(
            (law.generator.diagonal() == -envelope.loss_rate).all() for law in envelope.chain.severities
        )
        uniform_cost = phases * (phases / 2 + (55 if has_one_rate else 200)) * math.prod(uniform.shape)
        damped_cost = size * (size + 24) * math.prod(damped.shape)
        if damped_cost < uniform_cost and damped_cost * (1 + self._guard_bits(damped) / 400) < uniform_cost:
            return damped
        return uniform

    def _guard_bits(self, plan: DampedPlan) -> int:
        floats = Float64()
        with floats.active():
            return min(
                wrapped_bits(floats, self._chain_in(floats), plan) + plan.spread_bits,
                limits.PRECISION_BITS // 2,
            )

    def means(self, times: Sequence[Rational]) -> Vector:
        if self._name is None:
            return moments.means(
                self._field, self._chain, self._field.vector(map(self._field.convert, times))
            )
        means: Vector = self.table(Demand("stop_loss", [0], times), times)[0]
        return means

    def variances(self, times: Sequence[Rational]) -> Vector:
        if self._name == TRUNCATED:
            self._field.exp(self._field.convert(1))
            return self._truncated.variances(times)
        return moments.variances(
            self._field, self._chain, self._field.vector(map(self._field.convert, times))
        )

    def mean_asymptote(self) -> tuple[T, T]:
        return moments.mean_asymptote(self._field, self._chain, self.envelope.chain.generator != 0)

    def _chain_in(self, field: Field[Any]) -> Chain:
        return expand(field, self._economy_in(field))

    @cached_property
    def _chain(self) -> Chain:
        return self._chain_in(self._field)

    @cached_property
    def _truncated(self) -> TruncatedSeries[T]:
        orders = truncated_orders(self._economy_in, self._options)
        return TruncatedSeries.of(self._field, self._economy_in(self._field), orders)


def _halves(points: Sequence[Rational]) -> tuple[Sequence[Rational], Sequence[Rational]]:
    return points[: len(points) // 2], points[len(points) // 2 :]
