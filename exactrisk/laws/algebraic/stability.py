"""Is a law's own solution the dominant one of its recurrence? Section 4 of Gerhold and Warnung (2008).

The proofs are in docs/bounds/recurrences.md. Where none applies, an experiment is reported as such.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from flint import acb

from exactrisk.fields.ball import Ball
from exactrisk.fields.base import Field, Vector
from exactrisk.fields.multiprecision import Mpmath
from exactrisk.holonomic.evaluate import run
from exactrisk.holonomic.polynomials import Polynomial
from exactrisk.holonomic.recurrence import Recurrence, euler_operator, from_recurrence
from exactrisk.holonomic.singularities import Singularity, exponents, indicial_polynomial, singularities
from exactrisk.laws.algebraic.asymptotics import as_negative_binomial
from exactrisk.laws.algebraic.convergence import converges_at, singular_exponent
from exactrisk.laws.algebraic.mapping import bare_parts
from exactrisk.laws.lattice import LatticeLaw

Verdict = Literal["stable", "unstable", "undecided"]

_FIELD = Ball(256)
_TRIAL_TERMS = 2000
_TRIAL_BITS = 256
_CLEARLY_UNSTABLE_BITS = 40


class Trial(NamedTuple):
    """The bits that the plain forward loop was seen to lose, from correctly rounded first terms."""

    terms: int
    bits_lost: float
    bits_lost_at_a_quarter: float

    @property
    def saturated(self) -> bool:
        """Whether the trial lost all that it had."""
        return self.bits_lost >= _TRIAL_BITS


@dataclass(frozen=True)
class Stability:
    """Stable means that no solution of the recurrence outgrows the probabilities."""

    verdict: Verdict
    proved: bool
    reason: str
    singularities: tuple[Singularity, ...]  # the dominant one first
    regular: bool | None  # of the dominant singularity, if there is one
    indicial_polynomial: Polynomial | None
    exponents: tuple[Fraction | acb, ...]
    trial: Trial | None


def analyse(law: LatticeLaw, recurrence: Recurrence) -> Stability:
    points = singularities(_FIELD, recurrence)
    indicial, roots = None, []
    if points:
        indicial = indicial_polynomial(from_recurrence(recurrence).coefficients, points[0].factor)
        roots = [] if indicial is None else exponents(_FIELD, indicial, points[0].location)
    trial = _trial(law, recurrence)
    proof = _prove(law, recurrence, points)
    verdict, reason = proof or _observe(trial, points)
    regular = indicial is not None if points else None
    return Stability(verdict, bool(proof), reason, tuple(points), regular, indicial, tuple(roots), trial)


def _prove(law: LatticeLaw, recurrence: Recurrence, points: list[Singularity]) -> tuple[Verdict, str] | None:
    if recurrence.order <= 1:
        return "stable", "the recurrence has no second solution"
    if recurrence.never_subtracts(recurrence.head):
        return "stable", "each term is a non-negative combination of earlier ones"
    if recurrence.characteristic.degree() < recurrence.order:
        return "unstable", "some solution grows like a power of n!, since z = 0 is an irregular singularity"
    if _is_poisson_of_a_root(law):
        return "stable", "by variation of constants, the probabilities bound every solution up to a factor"
    if not points:
        return None
    with _FIELD.active():
        nearest, *others = (abs(point.location) for point in points)
        beyond = (nearest * (1 + _FIELD.convert(Fraction(1, 1 << 80)))).upper()
        converges = converges_at(_FIELD, law, beyond)
        if converges:
            return (
                "unstable",
                "the pgf converges beyond the dominant singularity, so another solution outgrows it",
            )
        if converges is None or not all(beyond < other for other in others):
            return None
    if points[0].multiplicity == 1:
        return (
            "stable",
            "the pgf is singular at the dominant singularity, which is simple and alone on its circle",
        )
    if law.law in ("rational", "discrete-phase-type"):
        return "stable", "the pgf is a quotient in lowest terms, so its dominant pole has the full order"
    wanted = singular_exponent(_FIELD, law)
    if wanted is not None and _is_least_exponent(wanted, recurrence, points[0]):
        return (
            "stable",
            f"the pgf has the exponent {wanted} at the dominant singularity, the least singular one",
        )
    return None


def _is_poisson_of_a_root(law: LatticeLaw) -> bool:
    """Whether the pgf is exp(a + b (1 - c z)^(-1/s)) with b, c > 0."""
    parts = bare_parts(law)
    if parts is None or parts[0].law != "poisson" or law.support()[1] is not None:
        return False
    severity = parts[1]
    size_and_p = as_negative_binomial(severity)
    return size_and_p[0].numerator == 1 if size_and_p else severity.law == "geometric" and severity.p < 1


def _is_least_exponent(wanted: Fraction, recurrence: Recurrence, point: Singularity) -> bool:
    """A solution that starts at any index solves the equation with a polynomial on the right side."""
    operator = euler_operator(recurrence)
    indicial = indicial_polynomial(operator, point.factor)
    if indicial is None:
        return False
    roots = exponents(_FIELD, indicial, point.location)
    rational = [root for root in roots if isinstance(root, Fraction)]
    if len(rational) < len(roots) or wanted not in rational:
        return False
    from_right_side = Fraction(len(operator) - 1 - point.multiplicity)
    rivals = [*rational, from_right_side, from_right_side + 1]
    rivals.remove(wanted)
    # The least whole exponent, if it is not negative, begins with an analytic term that adds no growth.
    least_whole = min(root for root in rivals if root.denominator == 1)
    if least_whole >= 0:
        rivals.remove(least_whole)
    return all(root > wanted for root in rivals)


def _trial(law: LatticeLaw, recurrence: Recurrence) -> Trial | None:
    top, head = law.support()[1], recurrence.head
    length = head + _TRIAL_TERMS if top is None else min(head + _TRIAL_TERMS, top + 1)
    if length - head < 8:
        return None
    coarse, fine = Mpmath(_TRIAL_BITS), Mpmath(2 * _TRIAL_BITS)
    for side in (Ball(3 * _TRIAL_BITS << doublings) for doublings in range(5)):
        with side.active():
            truth = law.pmf_table(side, max(head, 1))[:head]
        accuracy = max((term.rel_accuracy_bits() for term in truth if not term.is_zero()), default=0)
        if accuracy > 2 * _TRIAL_BITS and all(term.is_finite() for term in truth):
            break
    else:
        return None

    def rounded(field: Field[Any], count: int) -> Vector:
        # A common factor changes no relative error, and keeps the exponents within reach of a fraction.
        with side.active():
            scale = max((term.mid() for term in truth[:count]), default=0) or 1
            scaled = [term.mid() / scale for term in truth[:count]]
            return field.vector(field.convert(Fraction(side.to_fraction(term))) for term in scaled)

    pairs = zip(run(coarse, recurrence, rounded, length), run(fine, recurrence, rounded, length), strict=True)
    lost = [
        fine.log2_size(true - seen) - fine.log2_size(true) + _TRIAL_BITS if true else 0
        for seen, true in pairs
    ]
    quarter = head + (length - head) // 4
    whole, early = (min(max(0, *lost[head:end]), _TRIAL_BITS) for end in (length, quarter))
    return Trial(length, whole, early)


def _observe(trial: Trial | None, points: list[Singularity]) -> tuple[Verdict, str]:
    if trial is None:
        return "undecided", "no proof applies, and no experiment could be made"
    growth = trial.bits_lost - trial.bits_lost_at_a_quarter
    if growth >= _CLEARLY_UNSTABLE_BITS or trial.saturated:
        return "unstable", "no proof applies; rounding errors were seen to grow faster than a low power of n"
    # With m equal characteristic roots, errors of a stable recurrence grow at most like n^m: 2m bits here.
    if growth <= 2 * (1 + (points[0].multiplicity if points else 1)):
        return "stable", "no proof applies; rounding errors were seen to grow only like a low power of n"
    return "undecided", "no proof applies, and the growth of rounding errors was not clear"
