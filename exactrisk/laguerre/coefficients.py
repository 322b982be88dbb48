"""The sharp coefficients of phase-type densities. With rational parameters they are rational."""

from typing import Any

from exactrisk.core import limits
from exactrisk.core.errors import InputError
from exactrisk.core.numbers import positive
from exactrisk.fields.base import Field, T, Vector, over_field
from exactrisk.laguerre.functions import Axis, checked_length
from exactrisk.laguerre.matrices import applied, identity, inverse
from exactrisk.laguerre.operators import to_sharp
from exactrisk.laguerre.phases import (
    Phases,
    checked_generator,
    checked_rates,
    checked_weights,
    in_general,
    in_parallel,
    in_series,
    normalised,
    with_balanced_rows,
)
from exactrisk.series.scalar import series_power


def flow_dagger(field: Field[T], generator: Vector, end: Vector, length: int, axis: Axis) -> Vector:
    """The dagger coefficients of exp(generator * x) * end, for a vector or a matrix `end`.

    Off the diagonal the generator is non-negative, and its spectrum lies left of the axis's origin.
    """
    limits.require_table(length * end.size, field.bits)
    size = len(generator)
    resolvent = inverse(field, identity(field, size, axis.origin) - generator)
    cayley = identity(field, size) - resolvent * field.convert(axis.scale)
    dagger = field.zeros((length, size, end.size // size))
    dagger[0] = field.matmul(resolvent, end.reshape(size, -1))
    for n in range(1, length):
        dagger[n] = field.matmul(cayley, dagger[n - 1])
    return dagger.reshape(length, *end.shape)


def density_sharp(field: Field[T], law: Phases, length: int, axis: Axis) -> Vector:
    dagger = applied(field, flow_dagger(field, law.generator, law.exit, length, axis), law.start)
    return to_sharp(field, dagger)


def exponential(field: Field[T], rate: Any, length: int, *, scale: Any = 1, damping: Any = 0) -> Vector:
    """The first sharp coefficients of the exponential density."""
    return hypoexponential(field, [positive(rate, "rate")], length, scale=scale, damping=damping)


@over_field
def erlang(
    field: Field[T], shape: int, rate: Any, length: int, *, scale: Any = 1, damping: Any = 0
) -> Vector:
    """The first sharp coefficients of the density of a sum of `shape` like exponentials."""
    stage = exponential(field, rate, length, scale=scale, damping=damping)
    return series_power(field, stage, checked_length(field, shape, "shape"), len(stage))


@over_field
def hypoexponential(field: Field[T], rates: Any, length: int, *, scale: Any = 1, damping: Any = 0) -> Vector:
    """The first sharp coefficients of the density of a sum of exponentials (a Polya frequency function)."""
    return _sharp(
        field, in_series(field, field.inputs("rates", checked_rates(rates))), length, scale, damping
    )


@over_field
def hyperexponential(
    field: Field[T], weights: Any, rates: Any, length: int, *, scale: Any = 1, damping: Any = 0
) -> Vector:
    """The first sharp coefficients of a mixture of exponential densities (a completely monotone one)."""
    rates = checked_rates(rates)
    weights = normalised(checked_weights(weights, "weights", len(rates), "rates"))
    return _sharp(field, in_parallel(field, weights, rates), length, scale, damping)


@over_field
def phase_type(
    field: Field[T], start: Any, generator: Any, length: int, *, scale: Any = 1, damping: Any = 0
) -> Vector:
    """The first sharp coefficients of the density of the time that a Markov chain takes to leave."""
    rows = with_balanced_rows(checked_generator(generator))
    start = normalised(checked_weights(start, "start", len(rows), "phases"))
    return _sharp(field, in_general(field, start, rows), length, scale, damping)


def _sharp(field: Field[T], law: Phases, length: int, scale: object, damping: object) -> Vector:
    axis = Axis.checked(scale, damping)
    if axis.origin < 0:
        raise InputError("must be at least minus half the scale", "damping")
    return density_sharp(field, law, checked_length(field, length), axis)
