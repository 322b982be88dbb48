"""A user's own law, by an algebraic equation of its generating function and a branch."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property

from exactrisk.core.errors import InputError, located
from exactrisk.core.numbers import NumberLike, each, probability
from exactrisk.fields.base import Field, T, Vector
from exactrisk.holonomic.equations import AlgebraicEquation
from exactrisk.holonomic.polynomials import Polynomial, coefficients_in, degree, univariate
from exactrisk.laws.algebraic.branches import Branch, branch_series, choose_branch, first_nonzero, real_roots
from exactrisk.laws.algebraic.user import CHECK_FIELD, UserLaw

_MOST_TERMS_FOR_MASS = 1 << 14


class Algebraic(UserLaw):
    """The law whose pgf y(z) solves `equation`, such as "y = 0.6*z + 0.4*y^2".

    `branch` lists P[X = 0], P[X = 1], ..., as far as is needed to tell the solution from the others.
    The last entry may be rounded: it only chooses.
    """

    law = "algebraic"
    equation: str
    branch: tuple[Fraction, ...]
    algebraic_equation: AlgebraicEquation
    _chosen: Branch

    def __init__(self, equation: str, branch: Iterable[NumberLike]) -> None:
        self._set(equation=equation, branch=each(probability, branch, "branch"))
        with located("equation"):
            parsed = AlgebraicEquation.parse(equation)
            if parsed.parameters:
                raise InputError(f"only z and y may be names, but there is {parsed.parameters[0]}")
        with located("branch"):
            chosen = choose_branch(parsed, self.branch)
        self._derive(_chosen=chosen, algebraic_equation=chosen.equation)
        if _at_one(chosen.equation.polynomial):
            raise InputError("this is not a law: a pgf has y = 1 at z = 1, which this solution has not")
        self.notes()

    def first_terms(self, field: Field[T], length: int) -> Vector:
        return branch_series(field, self._chosen, length)

    def support(self) -> tuple[int, int | None]:
        return self._support

    @cached_property
    def _support(self) -> tuple[int, int | None]:
        constant, *others = coefficients_in(self.algebraic_equation.polynomial, "y")
        is_polynomial = len(others) == 1 and others[0].is_constant()
        return first_nonzero(self._chosen), degree(constant, "z") if is_polynomial else None

    def notes_on_mass(self) -> tuple[str, ...]:
        return self._notes_on_mass

    @cached_property
    def _notes_on_mass(self) -> tuple[str, ...]:
        """The total mass is a root of P(1, y), so it is 1 once every other root is ruled out."""
        field = CHECK_FIELD
        at_one = univariate(self.algebraic_equation.polynomial.subs({"z": 1}), "y")
        factors = (factor for factor, _ in at_one.factor()[1] if factor(1) != 0)
        rivals = [root for factor in factors for root in real_roots(field, factor)]
        total = self.summed(field.bits)
        if total is not None:
            if not total.contains(1):
                raise InputError(f"this is not a law: its probabilities sum to {float(total):.12g}")
            if not any(total.overlaps(root) for root in rivals):
                return ()
        terms = self.checked_terms
        with field.active():
            while below := [root for root in rivals if root < 1 and not root < field.sum(terms)]:
                if len(terms) >= _MOST_TERMS_FOR_MASS:
                    raise InputError(
                        f"the probabilities may sum to {float(max(below)):.12g}, not 1: "
                        f"the first {len(terms):,} sum to {float(field.sum(terms)):.12g}"
                    )
                terms = self.pmf_table(field, 4 * len(terms))
        return ("the probabilities of the algebraic law are assumed to sum to no more than 1",)

    def exact_derivatives(self) -> Sequence[Fraction | None]:
        """By implicit differentiation, where the curve is smooth at (1, 1)."""
        p = self.algebraic_equation.polynomial
        p_z, p_y = p.derivative("z"), p.derivative("y")
        if not _at_one(p_y):
            return (None, None) if _at_one(p_z) else ()
        slope = Fraction(-_at_one(p_z), _at_one(p_y))
        zz, zy, yy = (_at_one(d) for d in (p_z.derivative("z"), p_z.derivative("y"), p_y.derivative("y")))
        return slope, -(zz + 2 * zy * slope + yy * slope**2) / _at_one(p_y)


def _at_one(polynomial: Polynomial) -> int:
    return int(sum(polynomial.coeffs()))
