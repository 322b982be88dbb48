"""Integer polynomials in z, y, n, w and any named parameters, on FLINT."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from math import lcm
from typing import Any, TypeAlias

from flint import fmpq_mpoly_ctx, fmpz_mpoly_ctx, fmpz_poly

Polynomial: TypeAlias = Any  # flint.fmpz_mpoly
Ring: TypeAlias = Any  # flint.fmpz_mpoly_ctx

# The argument of a pgf, an algebraic function of it, the index of a recurrence, a local exponent.
VARIABLES = ("z", "y", "n", "w")


def ring(parameters: Iterable[str] = ()) -> Ring:
    return fmpz_mpoly_ctx.get((*VARIABLES, *sorted(set(parameters) - set(VARIABLES))), "lex")


def variable(within: Ring, name: str) -> Polynomial:
    return within.gen(within.variable_to_index(name))


def parameters_of(polynomials: Iterable[Polynomial]) -> tuple[str, ...]:
    """The symbolic parameters that really occur."""
    used = {name for p in polynomials for name in p.context().names() if degree(p, name) > 0}
    return tuple(sorted(used - set(VARIABLES)))


def in_one_ring(*groups: Sequence[Polynomial]) -> list[list[Polynomial]]:
    common = ring(parameters_of(p for group in groups for p in group))
    return [[p.project_to_context(common) for p in group] for group in groups]


def degree(polynomial: Polynomial, name: str) -> int:
    """The degree in one variable; -1 for zero."""
    return int(polynomial.degrees()[polynomial.context().variable_to_index(name)])


def coefficients_in(polynomial: Polynomial, name: str) -> list[Polynomial]:
    """The coefficients of 1, x, x^2, ... for the variable x called `name`."""
    within = polynomial.context()
    index = within.variable_to_index(name)
    parts: list[dict[tuple[int, ...], Any]] = [{} for _ in range(degree(polynomial, name) + 1)]
    for powers, coefficient in polynomial.terms():
        parts[powers[index]][(*powers[:index], 0, *powers[index + 1 :])] = coefficient
    return [within.from_dict(part) for part in parts]


def substitute(polynomial: Polynomial, **images: Polynomial) -> Polynomial:
    within = polynomial.context()
    return polynomial.compose(*(images.get(name, variable(within, name)) for name in within.names()))


def common_factor(polynomials: Sequence[Polynomial]) -> Polynomial:
    factor = polynomials[0].context().constant(0)
    for polynomial in sorted(polynomials, key=len):
        factor = factor.gcd(polynomial)
        if factor.is_one():
            break
    return factor


def primitive(polynomials: Sequence[Polynomial]) -> list[Polynomial]:
    """The polynomials, not all zero, without their common factor."""
    factor = common_factor(polynomials)
    return [p / factor for p in polynomials]


def factored(polynomial: Polynomial) -> tuple[int, list[tuple[Polynomial, int]]]:
    """The signed content, and the irreducible factors with their powers."""
    # python-flint 0.9 overflows while it sorts the factors of an fmpz_mpoly with long coefficients.
    within = polynomial.context()
    number, factors = fmpq_mpoly_ctx.from_context(within).from_dict(polynomial.to_dict()).factor()
    whole = [(within.from_dict({k: c.p for k, c in f.terms()}), int(power)) for f, power in factors]
    return int(number.p), whole


def falling_factorial(x: Polynomial, length: int) -> Polynomial:
    product = x.context().constant(1)
    for k in range(length):
        product *= x - k
    return product


def univariate(polynomial: Polynomial, name: str) -> Any:
    """The same polynomial as a flint.fmpz_poly. No other variable may occur."""
    index = polynomial.context().variable_to_index(name)
    dense = [0] * (degree(polynomial, name) + 1)
    for powers, coefficient in polynomial.terms():
        if sum(powers) != powers[index]:
            raise ValueError(f"{polynomial} is not a polynomial in {name} alone")
        dense[powers[index]] = coefficient
    return fmpz_poly(dense)


def from_tables(*tables: Sequence[Fraction]) -> list[Polynomial]:
    """Polynomials in z with these coefficients, all scaled by one common denominator."""
    scale = lcm(*(c.denominator for table in tables for c in table))
    return [ring().from_dict({(k, 0, 0, 0): int(c * scale) for k, c in enumerate(t) if c}) for t in tables]


def specialise(polynomials: Sequence[Polynomial], values: Mapping[str, Fraction]) -> list[Polynomial]:
    """Put rationals for variables, and scale all the results by one factor that clears denominators."""
    results = list(polynomials)
    for name, value in values.items():
        top = max(degree(p, name) for p in results)
        results = [
            sum(
                (
                    c * (value.numerator**k * value.denominator ** (top - k))
                    for k, c in enumerate(coefficients_in(p, name))
                ),
                0 * p,
            )
            for p in results
        ]
    return results


def integer_roots(polynomial: Polynomial, name: str) -> list[int]:
    """The integers at which a nonzero polynomial vanishes whatever its parameters are."""
    roots = []
    for factor, _ in factored(polynomial)[1]:
        if factor.total_degree() == 1 == degree(factor, name):
            constant, slope = coefficients_in(factor, name)
            if constant.is_constant():
                root = Fraction(-int(constant.leading_coefficient()), int(slope.leading_coefficient()))
                if root.denominator == 1:
                    roots.append(root.numerator)
    return sorted(roots)


def size_in_bytes(polynomial: Polynomial) -> int:
    """A quick estimate, from three coefficients."""
    terms = len(polynomial)
    if not terms:
        return 0
    bits = max(polynomial.coefficient(k).bit_length() for k in (0, terms // 2, terms - 1))
    return terms * (16 + int(bits) // 8)
