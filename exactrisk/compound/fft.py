"""The discrete Fourier method, with optional exponential tilting (Grübel and Hermesmeier 1999).

Mass beyond the grid wraps round to its start. That aliasing is left in, so that it can be studied.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from exactrisk.core.budget import tracked
from exactrisk.fields.base import Field, T, Vector, mapped, over_field, whole_numbers


class Complex(NamedTuple):
    """Complex numbers, as two arrays of elements of a field."""

    real: Vector
    imaginary: Vector

    def times(self, other: "Complex") -> "Complex":
        return Complex(
            self.real * other.real - self.imaginary * other.imaginary,
            self.real * other.imaginary + self.imaginary * other.real,
        )

    def affine(self, slope: Any, constant: Any) -> "Complex":
        return Complex(self.real * slope + constant, self.imaginary * slope)

    def power(self, exponent: int) -> "Complex":
        result = self.affine(0, 1)
        for bit in tracked("complex power", bin(exponent)[2:]):
            result = result.times(result).times(self) if bit == "1" else result.times(result)
        return result

    def exp(self, field: Field[T]) -> "Complex":
        size = mapped(field, field.exp, self.real)
        return Complex(size * _each(field, "cos", self.imaginary), size * _each(field, "sin", self.imaginary))

    def log(self, field: Field[T]) -> "Complex":
        """The principal logarithm, in the right half plane."""
        squares = self.real * self.real + self.imaginary * self.imaginary
        return Complex(
            mapped(field, field.log, squares) / 2, _each(field, "atan", self.imaginary / self.real)
        )


@over_field
def fourier_compound(
    field: Field[T], pgf: Callable[[Complex], Complex], severity: Vector, size: int, tilt: Fraction
) -> Vector:
    """P[S = k] for k < size, plus exp(-tilt m) P[S = k + m size] for m >= 1, with claims cut at `size`."""
    damping = mapped(field, field.exp, whole_numbers(field, 0, size) * field.convert(-tilt / size))
    angles = whole_numbers(field, 0, size // 2) * (field.pi() * 2 / size)
    roots = Complex(_each(field, "cos", angles), -_each(field, "sin", angles))
    spectrum = _transformed(Complex(field.padded(severity, size) * damping, field.zeros(size)), roots)
    real, imaginary = pgf(spectrum)
    # The inverse transform of a spectrum is the conjugate of the transform of its conjugate.
    pmf = _transformed(Complex(real, -imaginary), roots).real / size / damping
    return field.steps("fft", (slice(0, size),), pmf)


def _transformed(values: Complex, roots: Complex) -> Complex:
    """The radix-2 transform. Column c of the working array is the transform of one residue class."""
    size = len(values.real)
    work = Complex(*(part.reshape(1, size) for part in values))
    for stage in tracked("Fourier transform", range(size.bit_length() - 1)):
        half = size >> (stage + 1)
        twiddles = Complex(*(part[::half].reshape(-1, 1) for part in roots))
        odd = Complex(*(part[:, half:] for part in work)).times(twiddles)
        halves = zip((part[:, :half] for part in work), odd, strict=True)
        work = Complex(*(np.concatenate((even + turned, even - turned)) for even, turned in halves))
    return Complex(*(part.ravel() for part in work))


def _each(field: Field[T], function: str, xs: Vector) -> Vector:
    return mapped(field, lambda x: field.apply(function, x), xs)
