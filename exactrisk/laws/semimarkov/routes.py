"""The three methods for a semi-Markov loss, behind one face."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, Generic, TypeAlias

from exactrisk.core import limits
from exactrisk.core.errors import located
from exactrisk.core.methods import Method
from exactrisk.core.numbers import Rational, positive, whole
from exactrisk.fields import Ball, Exact
from exactrisk.fields.base import Field, T, Vector
from exactrisk.laguerre import moment_test, moments
from exactrisk.laguerre.damped import MOST_UNKNOWNS, damped_expansion, unknowns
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

    def surface(self, demand: Demand) -> Surface:
        self._field.exp(self._field.convert(1))  # a field without it is refused before the work
        if self._name == TRUNCATED:
            return partial(self._truncated.values, demand.function)
        plan = self.plan(demand)
        if isinstance(plan, UniformPlan):
            return uniform_expansion(self._field, self._chain, demand.function, plan).values
        wide = self._field.guarded(plan.wrapped_bits)
        with wide.active():
            return damped_expansion(wide, self._chain_in(wide), demand.function, plan).values

    def plan(self, demand: Demand) -> DampedPlan | UniformPlan:
        bits, envelope = self._field.bits, self.envelope
        rows, columns = (self._options[key] + 1 if key in self._options else None for key in "MN")
        if self._name == DAMPED:
            return plan_damped(envelope, demand, bits, rows=rows, columns=columns)
        if self._name == UNIFORM:
            return plan_uniform(envelope, demand, bits, rows=rows, columns=columns)
        damped, uniform = plan_damped(envelope, demand, bits), plan_uniform(envelope, demand, bits * 3 // 4)
        size, phases = unknowns(envelope.chain), len(envelope.chain.states)
        # Both are in ball products for each cell, fitted to timings.
        damped_cost = size * (size + 20) * (1 + damped.wrapped_bits / 300) * damped.shape[0] * damped.shape[1]
        uniform_cost = phases * (phases + 100) * uniform.shape[0] * uniform.shape[1]
        return damped if size <= MOST_UNKNOWNS and damped_cost < uniform_cost else uniform

    def means(self, times: Sequence[Rational]) -> Vector:
        if self._name is None:
            return moments.means(
                self._field, self._chain, self._field.vector(map(self._field.convert, times))
            )
        means: Vector = self.surface(Demand("stop_loss", [0], times))([0], times)[0]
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
