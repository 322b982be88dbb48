"""From any law to the equation of its generating function, and on to its recurrence.

Laws are told apart by their names in model files, so that this module imports none of them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any

from exactrisk.core.errors import InputError, UnsupportedOperation, located
from exactrisk.fields.exact import Exact
from exactrisk.holonomic.closure import add, compose, compose_algebraic, to_differential_equation
from exactrisk.holonomic.effort import DEFAULT_EFFORT, Effort, TooCostly, check_order
from exactrisk.holonomic.equations import AlgebraicEquation, DifferentialEquation
from exactrisk.holonomic.polynomials import (
    Polynomial,
    coefficients_in,
    from_tables,
    substitute,
    variable,
)
from exactrisk.holonomic.recurrence import Recurrence, to_recurrence
from exactrisk.laws.lattice import LatticeLaw

MAX_TABLE = 500
_MAX_RECURRENCE_ORDER = 1000

_SICHEL = "(psi + 2 - 2*z)*f'' = 2*(theta + 1)*f' + chi*f"
# Each equation, and the parameters in it that may be kept as symbols.
_DIFFERENTIAL = {
    "poisson": ("f' = lam*f", ("lam",)),
    "binomial": ("(1 - p + p*z)*f' = m*p*f", ("p",)),
    "negative-binomial": ("(1 - (1 - p)*z)*f' = size*(1 - p)*f", ("size", "p")),
    "logarithmic": ("(1 - p*z)*f'' = p*f'", ("p",)),
    "sichel": (_SICHEL, ("psi", "chi", "theta")),
    "poisson-inverse-gaussian": (_SICHEL, ("psi", "chi")),
    "beta-binomial": ("z*(1 - z)*f'' + (1 - m - b - (a - m + 1)*z)*f' + m*a*f", ("a", "b")),
    "hypergeometric": (
        "z*(1 - z)*f'' + (population - successes - draws + 1 + (successes + draws - 1)*z)*f'"
        " = successes*draws*f",
        ("population", "successes", "draws"),
    ),
    "gamblers-ruin": (
        "z*f'' + (1 - capital)*f' = p*(1 - p)*(4*z^2*f'' + (6 - 4*capital)*z*f' + capital*(capital - 1)*f)",
        ("p",),
    ),
}
_ATTRIBUTES = {"lam": "mean", "m": "n"}
# This parameter may have been given through the mean.
_SUCCESS = ("negative-binomial", "p")


class NoRecurrence(InputError):
    """The generating function of the model is not of a kind that has a recurrence here."""


@dataclass(frozen=True)
class Derivation:
    """What the generating function of a law, and its probabilities, satisfy."""

    equation: DifferentialEquation
    recurrence: Recurrence
    # What each symbolic parameter stands for, and its value in the model.
    symbols: Mapping[str, tuple[str, Fraction]]


@lru_cache(maxsize=16)
def derive(law: LatticeLaw, *, symbolic: bool = False, effort: int = DEFAULT_EFFORT) -> Derivation:
    """Raises NoRecurrence or TooCostly where there is nothing to be had."""
    if law.law in ("compound", "zero-modified") and law.support()[1] == 0:
        return Derivation(
            DifferentialEquation.parse("f'"), Recurrence(from_tables([Fraction(1)]), start=1), {}
        )
    mapper = _Mapper(symbolic, Effort(effort))
    base: Any = law
    if base.law == "zero-modified":
        base = base.count
    if base.law in ("geometric", "discrete", "rational", "discrete-phase-type"):
        algebraic = mapper.algebraic(base, "")
        equation, altered = to_differential_equation(algebraic, effort=mapper.effort), False
        recurrence = quotient_recurrence(algebraic)
    else:
        equation, altered = mapper.differential(base, "")
        recurrence = to_recurrence(equation)
    if recurrence.order > _MAX_RECURRENCE_ORDER:
        raise TooCostly(f"the recurrence has order {recurrence.order:,}, past {_MAX_RECURRENCE_ORDER:,}")
    if altered or base is not law:
        # Only a_0 and a common factor differ, and a_0 enters the recurrence at n = 0 alone.
        equation = add(equation, DifferentialEquation.parse("f'"), effort=mapper.effort)
        recurrence = Recurrence(recurrence.coefficients, start=max(recurrence.start, 1))
    return Derivation(equation, recurrence, mapper.symbols)


def bare_parts(law: Any) -> tuple[Any, Any] | None:
    """The count and severity of a compound law whose pgf is just the one of the other."""
    return (law.count, law.severity) if law.law == "compound" and law.count.spacing == 1 else None


class _Mapper:
    def __init__(self, symbolic: bool, effort: Effort) -> None:
        self.symbolic, self.effort = symbolic, effort
        self.symbols: dict[str, tuple[str, Fraction]] = {}

    def differential(self, law: Any, place: str) -> tuple[DifferentialEquation, bool]:
        """An equation, and whether the pgf solves it only after a constant is added."""
        if law.law == "zero-modified":
            return self.differential(law.count, place)[0], True
        if law.law == "compound":
            with located("count"):
                outer, altered = self.differential(law.count, f"{place}count.")
            return compose(outer, self._claims(law, place), effort=self.effort), altered
        if law.law == "d-finite":
            return law.differential_equation, False
        if law.law in _DIFFERENTIAL:
            text, free = _DIFFERENTIAL[law.law]
            fixed = [name for name in DifferentialEquation.parse(text).parameters if name not in free]
            return DifferentialEquation.parse(text, values=self._values(law, place, free, fixed)), False
        return to_differential_equation(self.algebraic(law, place), effort=self.effort), False

    def algebraic(self, law: Any, place: str) -> AlgebraicEquation:
        read = AlgebraicEquation.parse
        match law.law:
            case "algebraic" | "rational" | "discrete-phase-type":
                equation: AlgebraicEquation = law.algebraic_equation
                return equation
            case "geometric":
                return read(
                    "(1 - (1 - p)*z)*y = p*z^start", values=self._values(law, place, ["p"], ["start"])
                )
            case "binomial":
                return read("y = (1 - p + p*z)^m", values=self._values(law, place, ["p"], ["m"]))
            case "negative-binomial":
                values = self._values(law, place, ["p"]) | _exponent(law.size, "r", "s")
                return read("y^s*(1 - (1 - p)*z)^r = p^r", values=values)
            case "linnik" | "mittag-leffler":
                values = self._values(law, place, ["c"]) | _exponent(law.beta, "r", "s")
                outer = read("y^s*(1 + c*z)^r = 1", values=values)
                inner = read("y^s = (1 - z)^r", values=_exponent(law.alpha, "r", "s"))
                return compose_algebraic(outer, inner, effort=self.effort)
            case "gamblers-ruin":
                # From capital 1, the first game ends it or leaves two such ruins to come.
                inner = read("y = (1 - p)*z + p*y^2", values=self._values(law, place, ["p"]))
                return self._power(inner, law.capital)
            case "compound":
                with located("count"):
                    outer = self.algebraic(law.count, f"{place}count.")
                return compose_algebraic(outer, self._claims(law, place), effort=self.effort)
            case "zero-modified":
                return self._zero_modified(law, place)
        return _table_equation(law)

    def _claims(self, compound: Any, place: str) -> AlgebraicEquation:
        """For the claims that one grid point of the count stands for: several, if the count has a step."""
        with located("severity"):
            one = self.algebraic(compound.severity, f"{place}severity.")
            batch = compound.count.spacing
            return one if batch == 1 else self._power(one, int(batch))

    def _power(self, equation: AlgebraicEquation, exponent: int) -> AlgebraicEquation:
        power = AlgebraicEquation.parse("y = z^k", values={"k": exponent})
        return compose_algebraic(power, equation, effort=self.effort)

    def _zero_modified(self, law: Any, place: str) -> AlgebraicEquation:
        """Put g = g(0) + (1 - g(0)) (y - p0) / (1 - p0) into the equation of g, and eliminate g(0)."""
        if law.p0 == 1:
            return AlgebraicEquation.parse("y = 1")
        base = law.count
        polynomial = _Mapper(False, self.effort).algebraic(base, place).polynomial
        y, w = (variable(polynomial.context(), name) for name in "yw")
        try:
            at_zero = exact_table(base, 1)[0]
            constraint = at_zero.denominator * w - at_zero.numerator
        except UnsupportedOperation:
            constraint = substitute(polynomial, z=0 * w, y=w)
            check_order(len(coefficients_in(polynomial, "y")) ** 2)
        top, bottom = law.p0.numerator, law.p0.denominator
        image = (bottom - top) * w + (1 - w) * (bottom * y - top)
        parts = coefficients_in(polynomial, "y")
        moved: Polynomial = sum(
            c * image**k * (bottom - top) ** (len(parts) - k) for k, c in enumerate(parts)
        )
        self.effort.spend([moved])
        return AlgebraicEquation(moved.resultant(constraint, "w"))

    def _values(
        self, law: Any, place: str, free: Sequence[str], fixed: Sequence[str] = ()
    ) -> dict[str, Fraction | int | str]:
        values: dict[str, Fraction | int | str] = {}
        for name in (*free, *fixed):
            key = _ATTRIBUTES.get(name, name)
            values[name] = value = Fraction(law.success if (law.law, key) == _SUCCESS else getattr(law, key))
            if self.symbolic and name in free:
                choices = (name, *("q" if name == "p" else ""), f"{name}_{len(self.symbols)}")
                values[name] = symbol = next(choice for choice in choices if choice not in self.symbols)
                self.symbols[symbol] = (place + key, value)
        return values


def _exponent(value: Fraction, numerator: str, denominator: str) -> dict[str, Fraction | int | str]:
    if value.denominator > 1 << 40:
        raise TooCostly(f'the exponent {float(value)!r} has a huge denominator; write it as text, like "1/3"')
    check_order(value.denominator)
    return {numerator: value.numerator, denominator: value.denominator}


def exact_table(law: LatticeLaw, length: int) -> list[Fraction]:
    field = Exact()
    return [field.to_fraction(p) for p in law.pmf_table(field, length)[:length]]


def _table_equation(law: LatticeLaw) -> AlgebraicEquation:
    top = law.support()[1]
    if top is None:
        raise NoRecurrence(f"a recurrence needs an algebraic pgf here, and none is known for a {law.law} law")
    if top > MAX_TABLE:
        raise TooCostly(f"a table that reaches {top:,} gives too long a recurrence; the limit is {MAX_TABLE}")
    try:
        table = exact_table(law, top + 1)
    except UnsupportedOperation:
        raise NoRecurrence(
            f"a recurrence needs rational probabilities, which this {law.law} law lacks"
        ) from None
    return quotient_equation(table, [Fraction(1)])


def quotient_equation(numerator: Sequence[Fraction], denominator: Sequence[Fraction]) -> AlgebraicEquation:
    top, bottom = from_tables(numerator, denominator)
    return AlgebraicEquation(bottom * variable(top.context(), "y") - top)


def quotient_recurrence(equation: AlgebraicEquation) -> Recurrence:
    """For a rational function, the denominator gives a shorter recurrence than the differential equation."""
    numerator, denominator = (coefficients_in(c, "z") for c in coefficients_in(equation.polynomial, "y"))
    return Recurrence(denominator[::-1], start=max(0, len(numerator) - len(denominator) + 1))
