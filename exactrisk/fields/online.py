"""Recurrences in which each term is a convolution of all the earlier ones, in quasi-linear time."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import NDArray

from exactrisk.core.budget import report_progress

if TYPE_CHECKING:
    from exactrisk.fields.base import Field

_Vector = NDArray[Any]
# spread(totals, xs) adds kernel[len(xs) + i - j] * xs[j] to totals[i], for every i and j.
Spread = Callable[[_Vector, _Vector], None]
# shortcut(first, totals) is the block of terms from max(first, 1) on, or None to go term by term.
Shortcut = Callable[[int, _Vector], _Vector | None]


class SeriesEquation(NamedTuple):
    """k x[k] = forcing[k] + the sum over j >= 1 of (kernel[j] + (k - j) index_kernel[j]) x[k - j].

    With x[0] = start, that is z x' = forcing + kernel x + index_kernel z x'. Entry 0 of each vector is
    ignored, and a vector may be short or empty.
    """

    start: Any
    kernel: _Vector
    index_kernel: _Vector
    forcing: _Vector


def convolving(field: "Field[Any]", kernel: _Vector) -> Spread:
    def spread(totals: _Vector, xs: _Vector) -> None:
        totals += field.convolve(xs, kernel[1:], len(xs) + len(totals) - 1)[len(xs) - 1 :]

    return spread


def solve(
    field: "Field[Any]",
    name: str,
    equation: SeriesEquation,
    length: int,
    spreader: Callable[["Field[Any]", _Vector], Spread] = convolving,
    leaf: int = 16,
    shortcut: Shortcut | None = None,
) -> _Vector:
    """The first `length` terms. Each finished block adds its share to the next block, in one product.

    Within a block of `leaf` terms, a power of two, it goes term by term. It only adds and
    multiplies the equation's entries, so nothing cancels if none is negative.
    """
    terms, scaled = field.zeros(length), field.zeros(length)
    totals = field.padded(equation.forcing, length).copy()
    parts = [
        (source, kernel, kernel[:0:-1].copy(), spreader(field, kernel))
        for source, kernel in ((terms, equation.kernel[:length]), (scaled, equation.index_kernel[:length]))
        if len(kernel) > 1
    ]
    is_short = shortcut is None and all(len(kernel) <= leaf for _, kernel, _, _ in parts)
    dot, step = field.dot, field.step
    terms[0] = step(name, (0,), equation.start)
    for first in range(0, length, leaf):
        if first % 1024 == 0:
            report_progress(name, first, length)
        if first and not is_short:
            size = first & -first  # the finished block that ends here
            for source, kernel, _, spread in parts:
                reach = min(size, len(kernel) - 1)
                spread(totals[first : first + reach], source[first - reach : first])
        ks = range(max(first, 1), min(first + leaf, length))
        block = shortcut(first, totals[first : ks.stop]) if shortcut and ks else None
        if block is not None:
            terms[ks.start : ks.stop] = block
            if len(equation.index_kernel):
                scaled[ks.start : ks.stop] = block * field.vector(ks)
            continue
        for k in ks:
            total = totals[k]
            for source, _, backward, _ in parts:
                reach = min(k if is_short else k - first, len(backward))
                if reach:
                    total = total + dot(source[k - reach : k], backward[-reach:])
            terms[k] = term = step(name, (k,), total / k)
            if len(equation.index_kernel):
                scaled[k] = term * k
    return terms
