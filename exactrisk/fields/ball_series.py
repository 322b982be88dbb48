"""Bulk operations on arrays of balls, by FLINT."""

import numpy as np
from flint import arb_mat, arb_poly, ctx

from exactrisk.core import limits
from exactrisk.core.budget import checkpoint
from exactrisk.fields.base import Vector


def product(xs: Vector, ys: Vector, length: int) -> Vector:
    limits.require_table((len(xs) + len(ys)) // 2, ctx.prec)
    return _coefficients((arb_poly(xs.tolist()) * arb_poly(ys.tolist())).truncate(length))


def taylor_shift(xs: Vector, by: int) -> Vector:
    limits.require_table(len(xs), ctx.prec + len(xs))
    checkpoint()
    return _coefficients(arb_poly(xs.tolist())(arb_poly([by, 1])))


def matmul(left: Vector, right: Vector) -> Vector:
    checkpoint()
    result = arb_mat(*left.shape, left.ravel().tolist()) * arb_mat(*right.shape, right.ravel().tolist())
    return np.fromiter(result.entries(), dtype=object).reshape(len(left), right.shape[1])


def _coefficients(polynomial: arb_poly) -> Vector:
    return np.fromiter(polynomial.coeffs(), dtype=object)
