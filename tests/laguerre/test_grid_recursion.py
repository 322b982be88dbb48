"""The grid recursion in balls, whose fixed-point form must hold the exact grid."""

import random
from fractions import Fraction

import numpy as np
import pytest

from exactrisk.fields import Ball, Exact, ball_grid
from exactrisk.fields.grid import GridEquation

EXACT = Exact()


def by_definition(cell, in_rows, in_columns):
    in_columns, grid = [list(column) for column in in_columns], []
    for row in map(list, in_rows):
        for n, column in enumerate(in_columns):
            *passed, value = np.array(row + column) @ cell
            row, in_columns[n] = passed[: len(row)], passed[len(row) :]
            grid.append(value)
    return grid


def reflecting(rng, split, size, rows, columns):
    """A reflection in unequal units: it keeps every length, and without its signs it would not."""

    def numbers(*shape):
        return np.reshape([Fraction(rng.choice([-7, -3, 1, 2, 5]), 3) for _ in range(np.prod(shape))], shape)

    normal, weights = numbers(size), np.array([Fraction(4) ** rng.randint(-9, 9) for _ in range(size)])
    mirror = np.eye(size, dtype=int) - 2 * np.outer(normal, normal) / (normal @ normal)
    cell = np.column_stack((mirror / weights, numbers(size))) * weights[:, None]
    starts = numbers(rows, split) / weights[:split], numbers(columns, size - split) / weights[split:]
    return cell, *starts, weights.astype(float)


def in_field(field, *arrays):
    return [field.vector(map(field.convert, array.flat)).reshape(array.shape) for array in arrays]


def assert_all_held(field, grid, truths):
    assert all(field.enclosure(x).contains(truth) for x, truth in zip(grid.flat, truths, strict=True))


@pytest.mark.parametrize("bits", [8, 24, 53, 100, 700])
@pytest.mark.parametrize("shape", [(1, 2, 1, 1), (1, 2, 1, 9), (2, 3, 7, 1), (2, 5, 6, 8), (20, 45, 2, 3)])
def test_balls_hold_the_exact_grid(bits, shape):
    *arrays, weights = reflecting(random.Random(bits), *shape)
    truths, field = by_definition(*arrays), Ball(bits)
    exact = EXACT.solve_grid("grid", GridEquation(*in_field(EXACT, *arrays), weights))
    assert list(exact.flat) == truths
    with field.active():
        equation = GridEquation(*in_field(field, *arrays), weights)
        assert bits == 8 or ball_grid.solve_contracting(equation) is not None
        assert_all_held(field, field.solve_grid("grid", equation), truths)


def test_a_long_grid_loses_few_bits():
    *arrays, weights = reflecting(random.Random(1), 2, 5, 150, 150)
    field = Ball(80)
    with field.active():
        grid = field.solve_grid("grid", GridEquation(*in_field(field, *arrays), weights))
    assert grid[-1, -1].rad() < 2.0**-55


@pytest.mark.parametrize("blurred", ["cell", "start"])
def test_blurred_operands_reach_the_far_end(blurred):
    """One row passes its number through 200 cells, each of which may stretch it a little."""
    field, blur = Ball(64), Fraction(1, 2000)
    arrays = [np.array(x, dtype=object) for x in ([[1, 0, 1], [0, 0, 0]], [[1]], [[0]] * 200)]
    which = ["cell", "start"].index(blurred)
    with field.active():
        operands = in_field(field, *arrays)
        operands[which][0, 0] = field.widen(operands[which][0, 0], field.convert(blur))
        grid = ball_grid.solve_contracting(GridEquation(*operands, np.ones(2)))
    arrays[which][0, 0] += blur
    assert_all_held(field, grid, by_definition(*arrays))


def test_an_error_grows_with_a_map_that_stretches():
    field, blur = Ball(64), Fraction(1, 1000)
    stretch = 1 + Fraction(1, 1024)
    arrays = [np.array(x, dtype=object) for x in ([[stretch, 0, 1], [0, 0, 0]], [[1]], [[0]] * 200)]
    with field.active():
        cell, in_rows, in_columns = in_field(field, *arrays)
        in_rows[0, 0] = field.widen(in_rows[0, 0], field.convert(blur))
        grid = ball_grid.solve_contracting(GridEquation(cell, in_rows, in_columns, np.ones(2)))
    assert_all_held(field, grid, [(1 + blur) * stretch**n for n in range(200)])


def test_rounding_counts_when_the_operands_are_exact(monkeypatch):
    """The balls have bits to spare, so only the short digits are in error."""
    monkeypatch.setattr(ball_grid, "_format", lambda *_: ball_grid._Format(20, 2))
    keep = 1 - Fraction(12345, 2**30)
    arrays = [np.array(x, dtype=object) for x in ([[keep, 0, 1], [0, 0, 0]], [[1]], [[0]] * 50)]
    field = Ball(200)
    with field.active():
        grid = ball_grid.solve_contracting(GridEquation(*in_field(field, *arrays), np.ones(2)))
    assert_all_held(field, grid, [keep**n for n in range(50)])


@pytest.mark.parametrize("weights", [[1, 1, 1], [1, 0, 1], [1, np.nan, 1], [1, np.inf, 1]])
def test_wrong_weights_leave_the_work_to_plain_balls(weights):
    *arrays, _ = reflecting(random.Random(3), 1, 3, 5, 4)
    field = Ball(64)
    with field.active():
        equation = GridEquation(*in_field(field, *arrays), np.array(weights, dtype=float))
        assert ball_grid.solve_contracting(equation) is None
        assert_all_held(field, field.solve_grid("grid", equation), by_definition(*arrays))
