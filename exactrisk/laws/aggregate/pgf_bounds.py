"""Upper bounds on a severity's pgf above 1, for Chernoff's bound. Derived in docs/bounds/aggregate.md."""

import functools
from collections.abc import Callable

from exactrisk.fields.base import Field, T, Vector
from exactrisk.laws.aggregate.discretized import Discretized
from exactrisk.laws.aggregate.layer import Layer
from exactrisk.laws.base import Request
from exactrisk.laws.counts.discrete import Discrete
from exactrisk.laws.lattice import LatticeLaw
from exactrisk.series.scalar import horner

_SHORTEST, _LONGEST = 64, 1 << 15
# The bounded part of a pgf is kept this many bits below the summed part, so that the bound is sharp.
_SHARPNESS = 20


def pgf_bound(field: Field[T], law: LatticeLaw) -> Callable[[T], T | None]:
    """A function of z that is at least the pgf, or None. Whatever table it needs is built only once."""
    if isinstance(law, Discrete | Layer) and law.support()[1] is not None:
        whole = functools.cache(lambda: law.whole_table(field))
        return lambda z: horner(field, whole(), z)
    if not isinstance(law, Discretized) or law.lacks_mass:
        return lambda z: law.pgf(field, z)
    table: Callable[[int], Vector] = functools.cache(lambda length: law.pmf_table(field, length))

    def bound(z: T) -> T | None:
        length = _SHORTEST
        while length <= _LONGEST:
            rest = pgf_beyond(field, law, length, z)
            if rest is not None and field.log2_size(rest) < -_SHARPNESS:
                return horner(field, table(length), z) + rest
            length *= 2
        return None

    return bound


def pgf_beyond(field: Field[T], law: Discretized, length: int, z: T) -> T | None:
    """A bound on the sum of P[K = k] z^k over k >= length, where the sf falls geometrically from there."""
    start = law.grid.end(length - 2)
    hazard = law.of.least_hazard_in(field, field.convert(start)) if start > 0 else None
    if hazard is None:
        return None
    ratio = z * field.exp(-hazard * field.convert(law.step))
    if field.compare(ratio, 1) != -1:
        return None
    return law.values(field, Request([])).sf([length - 1])[0] * field.power(z, length) / (1 - ratio)
