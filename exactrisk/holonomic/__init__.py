"""Exact algebra of D-finite functions, with rational or symbolic parameters."""

from exactrisk.holonomic.closure import add, compose, multiply, to_differential_equation
from exactrisk.holonomic.equations import AlgebraicEquation, DifferentialEquation
from exactrisk.holonomic.evaluate import run
from exactrisk.holonomic.recurrence import Recurrence, from_recurrence, to_recurrence

__all__ = [
    "AlgebraicEquation",
    "DifferentialEquation",
    "Recurrence",
    "add",
    "compose",
    "from_recurrence",
    "multiply",
    "run",
    "to_differential_equation",
    "to_recurrence",
]
