"""Equations as plain text, LaTeX or Python source."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq, fmpz

from exactrisk.holonomic.polynomials import Polynomial, factored, size_in_bytes

_MAX_FACTORED_BYTES = 20_000
# Python reads no decimal literal of more than 4,300 digits.
_MAX_DECIMAL_LITERAL_BITS = 14_000
_GREEK = {"alpha", "beta", "chi", "psi", "theta"}


@dataclass(frozen=True)
class Notation:
    times: str
    power: Callable[[str, int], str]
    name: Callable[[str], str]
    derivative: Callable[[int], str]
    term: Callable[[str], str]
    # Python itself refuses to print a very long integer.
    number: Callable[[int], str] = lambda x: str(fmpz(x))


def _latex_name(name: str) -> str:
    stem, _, suffix = name.partition("_")
    stem = "\\lambda" if stem == "lam" else f"\\{stem}" if stem in _GREEK else stem
    stem = f"\\mathit{{{stem}}}" if len(stem) > 1 and stem.isalnum() else stem
    return f"{stem}_{{{suffix}}}" if suffix else stem


TEXT = Notation(
    times="*",
    power=lambda base, k: base if k == 1 else f"{base}^{k}",
    name=str,
    derivative=lambda k: "f" + "'" * k,
    term=lambda index: f"a({index})",
)
LATEX = Notation(
    times=" ",
    power=lambda base, k: base if k == 1 else f"{base}^{{{k}}}",
    name=_latex_name,
    derivative=lambda k: "f" + "'" * k + "(z)" if k < 4 else f"f^{{({k})}}(z)",
    term=lambda index: f"a_{{{index}}}",
)
PYTHON = Notation(
    times=" * ",
    power=lambda base, k: base if k == 1 else f"{base}**{k}",
    name=str,
    derivative=TEXT.derivative,
    term=lambda index: f"a[{index}]",
    number=lambda x: str(x) if x.bit_length() <= _MAX_DECIMAL_LITERAL_BITS else hex(x),
)


def fraction_text(x: Fraction) -> str:
    return str(fmpq(x.numerator, x.denominator))


def _signed_sum(parts: Sequence[tuple[bool, str]]) -> list[str]:
    """Summands with their signs, from pairs (is negative, magnitude)."""
    lines = [f"{'-' if negative else '+'} {text}" for negative, text in parts]
    return [("-" if parts[0][0] else "") + parts[0][1], *lines[1:]] if parts else ["0"]


def _product(number: int, factors: Sequence[str], notation: Notation) -> str:
    return notation.times.join(
        factors if number == 1 and factors else [notation.number(int(number)), *factors]
    )


def expanded_text(polynomial: Polynomial, notation: Notation = TEXT) -> str:
    names = [notation.name(name) for name in polynomial.context().names()]
    parts = []
    for powers, coefficient in polynomial.terms():
        factors = [notation.power(name, int(k)) for name, k in zip(names, powers, strict=True) if k]
        parts.append((coefficient < 0, _product(abs(coefficient), factors, notation)))
    return " ".join(_signed_sum(parts))


def _signed_product(polynomial: Polynomial, last: str, notation: Notation) -> tuple[bool, str]:
    small = size_in_bytes(polynomial) <= _MAX_FACTORED_BYTES
    number, factors = factored(polynomial) if small else (1, [(polynomial, 1)])
    texts = []
    for factor, k in sorted(factors, key=lambda pair: (pair[0].total_degree(), len(pair[0]), str(pair[0]))):
        text = expanded_text(factor, notation)
        texts.append(notation.power(text if small and len(factor) == 1 else f"({text})", int(k)))
    return number < 0, _product(abs(number), [*texts, last] if last else texts, notation)


def factored_text(polynomial: Polynomial, notation: Notation = TEXT) -> str:
    return _signed_sum([_signed_product(polynomial, "", notation)])[0]


def summands(coefficients: Sequence[Polynomial], unknowns: Sequence[str], notation: Notation) -> list[str]:
    """The signed terms of a linear combination, with factored coefficients."""
    pairs = zip(coefficients, unknowns, strict=True)
    return _signed_sum([_signed_product(c, unknown, notation) for c, unknown in pairs if not c.is_zero()])


def equation_text(coefficients: Sequence[Polynomial], unknowns: Sequence[str], notation: Notation) -> str:
    return " ".join(summands(coefficients, unknowns, notation)) + " = 0"


def shifted_terms(order: int, notation: Notation) -> list[str]:
    return [notation.term(f"n+{k}" if k else "n") for k in range(order + 1)]
