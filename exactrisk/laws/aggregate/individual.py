"""The individual model: a fixed list of independent policies, each with at most one claim."""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from exactrisk.compound.convolution import cut_product
from exactrisk.compound.de_pril import de_pril_individual
from exactrisk.core.errors import InputError
from exactrisk.core.methods import Method
from exactrisk.core.numbers import NumberLike, each, non_negative, probability, whole
from exactrisk.fields.base import Field, T, Vector
from exactrisk.fields.floored import floored
from exactrisk.laws.aggregate.capped import CappedClaim
from exactrisk.laws.aggregate.compound import Compound
from exactrisk.laws.aggregate.count_forms import one_policy
from exactrisk.laws.aggregate.far_tails import FarTailValues, LightTotal
from exactrisk.laws.aggregate.parts import common_step, lattice_part, part_notes, short_table
from exactrisk.laws.base import Law, Request
from exactrisk.laws.counts.binomial import Binomial
from exactrisk.laws.counts.discrete import Discrete
from exactrisk.laws.lattice import LatticeLaw, LatticeValues
from exactrisk.series.scalar import balanced_product, series_power, spread_out


class Individual(LatticeLaw):
    """The total over groups of policies. Group i has n[i] policies, one by default.

    Each has a claim with probability p[i], whose size losses[i] is an amount or a law on a grid.
    """

    law = "individual"
    p: tuple[Fraction, ...]
    losses: tuple[Fraction | LatticeLaw, ...]
    n: tuple[int, ...] | None
    _step: Fraction
    # Each group that can have a loss: its place in the lists, its total, and its step in grid points.
    _groups: tuple[tuple[int, Compound, int], ...]

    def __init__(
        self,
        p: Iterable[NumberLike],
        losses: Iterable[NumberLike | Law],
        n: Iterable[NumberLike] | None = None,
    ) -> None:
        self._set(
            p=each(probability, p, "p"),
            losses=each(_amount_or_law, losses, "losses"),
            n=None if n is None else each(whole, n, "n"),
        )
        for name, items in (("losses", self.losses), ("n", self.n)):
            if items is not None and len(items) != len(self.p):
                raise InputError(f"has {len(items):,} entries, but p has {len(self.p):,}", name)
        totals = {
            i: Compound(
                Binomial(self._size(i), self.p[i]), loss if isinstance(loss, Law) else Discrete([0, 1], loss)
            )
            for i, loss in enumerate(self.losses)
            if loss != 0 and self.p[i] and self._size(i)
        }
        step = common_step(total.spacing for total in totals.values()) or Fraction(1)
        self._derive(
            _step=step, _groups=tuple((i, total, total.spacing // step) for i, total in totals.items())
        )

    @property
    def spacing(self) -> Fraction:
        return self._step

    @property
    def lacks_mass(self) -> bool:
        return any(total.lacks_mass for _, total, _ in self._groups)

    def support(self) -> tuple[int, int | None]:
        bottom, top = 0, 0
        for _, total, stride in self._groups:
            least, greatest = total.support()
            bottom, top = (
                bottom + least * stride,
                -1 if greatest is None or top < 0 else top + greatest * stride,
            )
        return bottom, None if top < 0 else top

    def methods(self) -> Mapping[str, tuple[str, ...]]:
        return {"de-pril": (), "convolution": ()}

    def notes(self) -> tuple[str, ...]:
        return tuple(n for i, total, _ in self._groups for n in part_notes(f"loss {i + 1}", total.severity))

    def missing_mass(self, field: Field[T]) -> T:
        missing = field.convert(0)
        for _, total, _ in self._groups:
            missing = missing + (1 - missing) * total.missing_mass(field)
        return missing

    def mean_in(self, field: Field[T]) -> T | None:
        return _sum(field, [(total.mean_in(field), stride) for _, total, stride in self._groups])

    def variance_in(self, field: Field[T]) -> T | None:
        return _sum(field, [(total.variance_in(field), stride**2) for _, total, stride in self._groups])

    def pgf(self, field: Field[T], z: T) -> T | None:
        product = field.convert(1)
        for _, total, stride in self._groups:
            factor = total.pgf(field, field.power(z, stride))
            if factor is None:
                return None
            product = product * factor
        return product

    def values(self, field: Field[T], request: Request) -> LatticeValues[T]:
        return FarTailValues(field, self, request, functools.partial(self._light_total, field))

    def pmf_table(self, field: Field[T], length: int, method: Method | None = None) -> Vector:
        tables = [short_table(field, total.severity, (length - 1) // by + 1) for _, total, by in self._groups]
        return self._total(field, tables, length, method)

    def _total(
        self, field: Field[T], severities: Sequence[Vector], length: int, method: Method | None = None
    ) -> Vector:
        chances = field.inputs("p", self.p)
        policies = [
            (one_policy(chances[i], severity[: (length - 1) // stride + 1]), stride, self._size(i))
            for (i, _, stride), severity in zip(self._groups, severities, strict=True)
        ]
        if method is not None and method.name == "de-pril":
            return de_pril_individual(
                field, [(spread_out(field, one, by), n) for one, by, n in policies], length
            )
        factors = [
            spread_out(
                field, series_power(field, one, n, min((length - 1) // by, n * (len(one) - 1)) + 1), by
            )
            for one, by, n in policies
        ]
        unit = field.vector([field.convert(1)])
        pmf = balanced_product(factors or [unit], lambda xs, ys: cut_product(field, xs, ys, length))
        return field.steps("convolution", (slice(0, length),), field.padded(pmf, length))

    def _light_total(self, field: Field[T], k: int) -> LightTotal[T]:
        """The total with each claim capped just above k. Groups with the same loss share that work."""
        chances = field.inputs("p", self.p)
        kinds: dict[Fraction | LatticeLaw, tuple[CappedClaim[T], int]] = {}
        for i, total, stride in self._groups:
            if self.losses[i] not in kinds:
                kinds[self.losses[i]] = CappedClaim(field, total.severity, k // stride + 1), stride
        groups = [(*kinds[self.losses[i]], chances[i], self._size(i)) for i, _, _ in self._groups]

        def pgf(of_claim: Callable[[CappedClaim[T], T], T], z: T) -> T:
            gains = {claim: of_claim(claim, field.power(z, stride)) - 1 for claim, stride in kinds.values()}
            product = field.convert(1)
            for claim, _, p, n in groups:
                factor = p * gains[claim] + 1
                product = product * (factor if n == 1 else field.power(factor, n))
            return product

        tables = [claim.table for claim, *_ in groups]
        return LightTotal(
            lambda length: self._total(field, tables, length),
            functools.partial(pgf, CappedClaim.pgf),
            functools.partial(pgf, CappedClaim.rough_pgf),
            lambda: field.sum(field.vector(claim.excess() * p * (n * by) for claim, by, p, n in groups)),
            lambda length: self._total(floored(field), tables, length),
        )

    def _size(self, group: int) -> int:
        return 1 if self.n is None else self.n[group]


def _amount_or_law(loss: Any, name: str) -> Fraction | LatticeLaw:
    return lattice_part(loss, name) if isinstance(loss, Law) else non_negative(loss, name)


def _sum(field: Field[T], terms: list[tuple[T | None, int]]) -> T | None:
    finite = [value * factor for value, factor in terms if value is not None]
    return field.sum(field.vector(finite)) if len(finite) == len(terms) else None
