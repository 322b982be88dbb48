"""Integration over a standard normal factor by the trapezoidal rule, with a proved error.

The bounds are derived in docs/bounds/counts.md.
"""

import math
from collections.abc import Callable
from fractions import Fraction

from exactrisk.core import limits
from exactrisk.core.budget import tracked
from exactrisk.fields.base import Field, T, Vector

_BATCH = 256
_MOST_NODES = 4_000_000


def integrate_over_factor(
    field: Field[T],
    weighted_sum: Callable[[Vector, Vector], Vector],
    *,
    sharpness: Fraction,
    ceiling: int,
) -> Vector:
    """E[f(Z)] for each entry of a vector function f, to relative accuracy.

    `weighted_sum(nodes, weights)` gives the sum of weight * f(node). Each entry of f must be entire,
    lie in [0, ceiling] on the real line, vanish there everywhere or nowhere, and satisfy
    |f(x + iy)| <= f(x) exp((sharpness - 1) y^2 / 2).
    """
    exponent = field.bits * math.log(2) + 1
    limits.require_at_most(math.isqrt(int(sharpness)), _MOST_NODES, "quadrature nodes")
    spacing = _spacing(exponent, sharpness)
    step, pi = field.convert(spacing), field.pi()

    def between(first: int, last: int) -> Vector:
        """The rule's terms at the nodes j * spacing for first <= |j| <= last."""
        limits.require_at_most(2 * last, _MOST_NODES, "quadrature nodes")
        total: Vector | int = 0
        for start in tracked("integrating over the factor", range(first, last + 1, _BATCH)):
            sizes = range(start, min(start + _BATCH, last + 1))
            nodes = field.vector(field.convert(j * spacing) for size in sizes for j in sorted({-size, size}))
            weights = field.vector(field.exp(-z * z / 2) for z in nodes) * (step / field.sqrt(2 * pi))
            total = weighted_sum(nodes, weights) + total
        assert not isinstance(total, int)
        return total

    last = math.ceil(math.sqrt(2 * exponent) / spacing)
    total = between(0, last)
    while (wanted := math.ceil(_reach(field, total, ceiling) / spacing)) > last:
        # The smallest entry may still grow, and with it the reach shrinks, so go out by stages.
        further = min(wanted, last + last // 3 + 1)
        total, last = total + between(last + 1, further), further

    beyond = 2 * field.apply("normal_cdf", -field.convert(last * spacing)) * field.convert(ceiling)
    decay = field.exp(2 * pi * pi / (step * step * field.convert(sharpness)))
    share = 2 / (decay - 1 / decay - 2)  # e / (1 - e) for the rule's relative error e = 1 / sinh
    return field.vector(
        x if field.sign(x) == 0 else field.widen(x, beyond + (x + beyond) * share) for x in total
    )


def _spacing(exponent: float, sharpness: Fraction) -> Fraction:
    """The spacing at which the rule's relative error is about 1 / sinh(exponent)."""
    return Fraction(math.pi * math.sqrt(2 / (exponent * sharpness)))


def _reach(field: Field[T], total: Vector, ceiling: int) -> float:
    """How far out the nodes must go for the rest to be negligible beside every entry."""
    sizes = [size for x in total if math.isfinite(size := field.log2_size(x))]
    depth = field.bits - min(sizes, default=0)
    return math.sqrt(2 * math.log(2) * max(0, depth + math.log2(ceiling)))
