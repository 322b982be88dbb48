"""The damped and scaled Laguerre series of a semi-Markov loss.

Let h_p(z, t) be the function wanted when the chain starts in phase p, and g_pk(z, t) the same with a
loss still running in its phase k. They solve (dh/dt, dg/dz) = G (h, g), given h at t = 0 and g at z = 0.
In Laguerre coefficients that is one fixed linear map, applied in every cell of the grid.
"""

import math

import numpy as np

from exactrisk.core import limits
from exactrisk.core.budget import tracked
from exactrisk.fields.base import Field, T, Vector, over_field
from exactrisk.laguerre.coefficients import flow_dagger
from exactrisk.laguerre.damped_plan import DampedPlan
from exactrisk.laguerre.economy import Chain
from exactrisk.laguerre.expansion import Expansion
from exactrisk.laguerre.functions import Axis
from exactrisk.laguerre.matrices import constant, diagonal, identity, inverse
from exactrisk.laguerre.moments import mean_generator

MOST_UNKNOWNS = 1_000
_UNKNOWNS = "dwell phases, each counted with the phases of its loss,"


def unknowns(chain: Chain) -> int:
    return sum(1 + len(chain.severities[state].start) for state in chain.states)


@over_field
def wrapped_bits(field: Field[T], chain: Chain, plan: DampedPlan) -> int:
    """A guess at the bits that balls lose over the grid: their radii see the cell's map without signs."""
    limits.require_at_most(unknowns(chain), MOST_UNKNOWNS, _UNKNOWNS)
    unsigned = abs(_cell_map(field, chain, plan.loss_axis, plan.time_axis)[:, :-1].astype(float))
    growth = min(3, abs(np.linalg.eigvals(unsigned)).max()) if np.isfinite(unsigned).all() else 3
    return math.ceil(sum(plan.shape) * math.log2(max(1, growth)))


def damped_expansion(field: Field[T], chain: Chain, function: str, plan: DampedPlan) -> Expansion[T]:
    grid = damped_coefficients(field, chain, function, plan.shape, plan.loss_axis, plan.time_axis)
    return Expansion(field, grid, plan.loss_axis.basis, plan.time_axis.basis, plan.remainders)


@over_field
def damped_coefficients(
    field: Field[T], chain: Chain, function: str, shape: tuple[int, int], loss_axis: Axis, time_axis: Axis
) -> Vector:
    """The dagger coefficients of the pdf, cdf, sf or stop loss: a row for each index in loss."""
    rows, columns = shape
    phases, size = len(chain.states), unknowns(chain)
    limits.require_at_most(size, MOST_UNKNOWNS, _UNKNOWNS)
    limits.require_table(rows * columns + (rows + columns + 4 * size) * size, field.bits)
    cell = _marked(field, f"{function} cell map", _cell_map(field, chain, loss_axis, time_axis))
    # What is left of the boundary values, after the cells so far in each row and in each column.
    in_rows = field.zeros((rows, phases))
    if function == "cdf":
        in_rows += _dagger_of_one(field, rows, loss_axis)[:, None]
        in_rows = _marked(field, "cdf at time zero", in_rows)
    in_columns = _marked(
        field, f"{function} at loss zero", _at_zero_loss(field, chain, function, columns, time_axis)
    )
    grid = field.zeros(shape)
    # The cells of an antidiagonal are independent, so one matrix product does them all.
    for level in tracked("Laguerre coefficients", range(rows + columns - 1)):
        m = np.arange(max(0, level - columns + 1), min(rows, level + 1))
        mapped = field.matmul(np.hstack((in_rows[m], in_columns[level - m])), cell)
        block = (level, slice(int(m[0]), int(m[-1]) + 1), slice(0, size))
        left = field.steps(f"{function} remainders", block, mapped[:, :-1])
        in_rows[m], in_columns[level - m] = left[:, :phases], left[:, phases:]
        grid[m, level - m] = mapped[:, -1]
    return _marked(field, f"{function} coefficients", grid)


def _marked(field: Field[T], name: str, table: Vector) -> Vector:
    return field.steps(name, tuple(slice(0, count) for count in table.shape), table)


def _cell_map(field: Field[T], chain: Chain, loss_axis: Axis, time_axis: Axis) -> Vector:
    """The matrix that takes a row of remainders to the next remainders and, last, the coefficient."""
    phases, size = len(chain.states), unknowns(chain)
    system, low = field.zeros((size, size)), phases
    system[:phases, :phases] = chain.quiet_generator(field)
    for phase, state in enumerate(chain.states):
        severity = chain.severities[state]
        own = slice(low, low + len(severity.start))
        system[phase, own] = severity.start * chain.intensities[phase]
        system[own, own], system[own, phase] = severity.generator, severity.exit
        low = own.stop
    axes = [time_axis] * phases + [loss_axis] * (size - phases)
    origins = field.vector(field.convert(axis.origin) for axis in axes)
    scales = field.vector(field.convert(axis.scale) for axis in axes)
    resolvent = inverse(field, diagonal(field, origins) - system)
    coefficient = field.matmul(chain.start[None, :], resolvent[:phases])
    return np.vstack((identity(field, size) - resolvent * scales[:, None], coefficient)).T


def _at_zero_loss(field: Field[T], chain: Chain, function: str, length: int, axis: Axis) -> Vector:
    """The dagger coefficients in time of g at z = 0."""
    phases = len(chain.states)
    laws = [chain.severities[state] for state in chain.states]
    owner = [phase for phase, law in enumerate(laws) for _ in law.start]
    if function == "cdf":
        return field.zeros((length, len(owner)))
    if function == "sf":
        return np.repeat(_dagger_of_one(field, length, axis)[:, None], len(owner), axis=1)
    if function == "pdf":
        atoms = flow_dagger(field, chain.quiet_generator(field), constant(field, 1, phases), length, axis)
        return np.asarray(atoms[:, owner] * np.concatenate([law.exit for law in laws]))
    last = identity(field, phases + 1)[-1]
    means = flow_dagger(field, mean_generator(field, chain), last, length, axis)
    running = np.concatenate([law.remaining_means(field) for law in laws])
    return np.asarray(means[:, owner] + np.multiply.outer(means[:, -1], running))


def _dagger_of_one(field: Field[T], length: int, axis: Axis) -> Vector:
    return flow_dagger(field, field.zeros((1, 1)), constant(field, 1, 1), length, axis)[:, 0]
