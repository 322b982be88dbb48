"""The collective model: the sum of a random number of independent claims."""

import functools
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from exactrisk.compound.fft import fourier_compound
from exactrisk.core import limits
from exactrisk.core.budget import OutOfTime, time_limit
from exactrisk.core.errors import InputError, LimitError, UnsupportedOperation, located
from exactrisk.core.methods import Method
from exactrisk.core.numbers import NumberLike, Rational, non_negative, number_text, positive, whole
from exactrisk.fields import Exact
from exactrisk.fields.base import Field, T, Vector
from exactrisk.laws.aggregate import count_forms as forms
from exactrisk.laws.aggregate.capped import CappedClaim
from exactrisk.laws.aggregate.coarse import coarse_quantile
from exactrisk.laws.aggregate.far_tails import CANCELLED_BITS, FarTailValues, LightTotal
from exactrisk.laws.aggregate.layer import Layer
from exactrisk.laws.aggregate.logarithmic import Logarithmic
from exactrisk.laws.aggregate.parts import lattice_part, part_notes, short_table
from exactrisk.laws.aggregate.zero_modified import ZeroModified
from exactrisk.laws.base import Law, Request
from exactrisk.laws.counts.binomial import Binomial
from exactrisk.laws.counts.discrete import Discrete
from exactrisk.laws.counts.geometric import Geometric
from exactrisk.laws.counts.negative_binomial import NegativeBinomial
from exactrisk.laws.counts.poisson import Poisson
from exactrisk.laws.lattice import LatticeLaw, LatticeValues

# No recurrence is looked for below this length, which also spares the import.
_SHORT_TABLE = 500
_ABOVE_ONE = 1 + Fraction(1, 1 << 24)
_FORMS: dict[type, Callable[[Any], forms.CountForm[Any]]] = {
    Poisson: forms.PoissonForm,
    NegativeBinomial: forms.NegativeBinomialForm,
    Geometric: forms.GeometricForm,
    Logarithmic: forms.LogarithmicForm,
    Binomial: forms.BinomialForm,
}


class Compound(LatticeLaw):
    """X_1 + ... + X_N, where N has the law `count` and each X the law `severity`, all independent.

    `deductible` and `limit` apply to each claim, and make the severity a Layer. `aggregate_deductible` and
    `aggregate_limit` apply to the total, and the result is then a Layer of the compound.
    """

    law = "compound"
    count: LatticeLaw
    severity: LatticeLaw
    # Claims for each grid point of the count.
    _batch: int

    def __new__(
        cls,
        count: Law,
        severity: Law,
        *,
        deductible: NumberLike = 0,
        limit: NumberLike | None = None,
        aggregate_deductible: NumberLike = 0,
        aggregate_limit: NumberLike | None = None,
    ) -> Any:
        skipped = non_negative(aggregate_deductible, "aggregate_deductible")
        cap = None if aggregate_limit is None else positive(aggregate_limit, "aggregate_limit")
        if not skipped and cap is None:
            return super().__new__(cls)
        return Layer(cls(count, severity, deductible=deductible, limit=limit), deductible=skipped, limit=cap)

    def __getnewargs__(self) -> tuple[Law, Law]:
        return self.count, self.severity

    def __init__(
        self,
        count: Law,
        severity: Law,
        *,
        deductible: NumberLike = 0,
        limit: NumberLike | None = None,
        aggregate_deductible: NumberLike = 0,
        aggregate_limit: NumberLike | None = None,
    ) -> None:
        claim = lattice_part(severity, "severity")
        if non_negative(deductible, "deductible") or limit is not None:
            claim = Layer(claim, deductible=deductible, limit=limit)
        self._set(count=lattice_part(count, "count"), severity=claim)
        if self.count.spacing.denominator != 1:
            raise InputError(
                f"must take whole values, but its step is {number_text(self.count.spacing)}", "count"
            )
        self._derive(_batch=int(self.count.spacing))

    @property
    def spacing(self) -> Fraction:
        return self.severity.spacing

    @property
    def lacks_mass(self) -> bool:
        return self.count.lacks_mass or (self.severity.lacks_mass and self.count.support()[1] != 0)

    def support(self) -> tuple[int, int | None]:
        (fewest, most), (least, greatest) = self.count.support(), self.severity.support()
        top = 0 if 0 in (most, greatest) else None if most is None or greatest is None else most * greatest
        return fewest * least * self._batch, top and top * self._batch

    def methods(self) -> Mapping[str, tuple[str, ...]]:
        names = (*self._form().methods, "holonomic")
        return {name: ("size", "tilt") if name == "fft" else () for name in names}

    def method_for_inputs(self, method: Method) -> Method:
        """A method like `method` through which a study can see the model's parameters."""
        if method.name != "holonomic":
            return method
        return Method(
            next(name for name in ("power", "fast-panjer", "convolution") if name in self.methods())
        )

    def is_truncated(self, method: Method) -> bool:
        return method.name == "fft"

    def notes(self) -> tuple[str, ...]:
        return (*part_notes("count", self.count), *part_notes("severity", self.severity))

    def bits_lost(self, request: Request) -> int:
        """Errors add up along a long table, and an upper tail is a complement."""
        quantities = {query.quantity for query in request.queries}
        cancels = not quantities <= {"pmf", "logpmf", "cdf", "mean", "variance"}
        farthest = max((at for _, at, _ in request.queries if isinstance(at, int)), default=0)
        long_table = min(farthest // self.spacing, limits.TABLE_POINTS).bit_length() - 17
        by_table = type(self._form()) is forms.CountForm
        return CANCELLED_BITS * cancels + max(long_table, 0) + by_table * self.count.bits_lost(Request([]))

    def known_cdf(self, k: int) -> Rational | None:
        """Where the total is at most k exactly when the count is at most some number."""
        least, greatest = self.severity.support()
        claims = k // least if least else None
        if claims is None or self.count.lacks_mass:
            return None
        if claims and (greatest is None or self.severity.lacks_mass or claims * greatest > k):
            return None
        known = self.count.known_cdf(claims // self._batch)
        return self._rational_zero_mass if known is None and not claims else known

    def missing_mass(self, field: Field[T]) -> T:
        if not self.lacks_mass:
            return field.convert(0)
        return 1 - self._form().pgf(field, 1 - self.severity.missing_mass(field))

    def mean_in(self, field: Field[T]) -> T | None:
        if self.support()[1] == 0:
            return field.convert(0)
        claims, size = self.count.mean_in(field), self.severity.mean_in(field)
        return None if claims is None or size is None else claims * size * self._batch

    def variance_in(self, field: Field[T]) -> T | None:
        if self.support()[1] == 0:
            return field.convert(0)
        claims, size = self.count.mean_in(field), self.severity.mean_in(field)
        of_count, of_size = self.count.variance_in(field), self.severity.variance_in(field)
        if claims is None or size is None or of_count is None or of_size is None:
            return None
        return (claims * of_size + of_count * size * size * self._batch) * self._batch

    def pgf(self, field: Field[T], z: T) -> T | None:
        claim = self.severity.pgf(field, z)
        return None if claim is None else self._form().pgf_above_one(field, claim)

    def pmf_table(self, field: Field[T], length: int, method: Method | None = None) -> Vector:
        if method is not None and method.name == "fft":
            return self._by_fft(field, length, method)
        return self._table(field, self._form(), length, method, None)

    def values(self, field: Field[T], request: Request) -> LatticeValues[T]:
        form = self._form()
        light_total = functools.partial(self._light_total, field, form, request.method)
        guess = functools.partial(coarse_quantile, self.severity, form.stable_total)
        return FarTailValues(field, self, request, light_total, guess)

    def _table(
        self,
        field: Field[T],
        form: forms.CountForm[Any],
        length: int,
        method: Method | None,
        known: Vector | None,
        *,
        absolute: bool = False,
    ) -> Vector:
        """`known` is the severity's table in `field`, if it is at hand."""

        def direct(used: Field[Any], terms: int, name: str | None = None) -> Vector:
            is_whole = used is field and terms == length  # and not just the first terms of a recurrence
            with used.active():
                severity = (
                    known if is_whole and known is not None else short_table(used, self.severity, terms)
                )
                if name is None:
                    return form.stable_total(used, severity, terms, absolute=absolute and is_whole)
                return form.total(used, name, severity[:terms], terms)

        if method is not None and method.name != "holonomic":
            return direct(field, length, method.name)
        # With a table for a severity, Panjer's recursion is already of finite order.
        is_linear = "panjer" in form.methods and self.severity.support()[1] is not None
        if method is None and (is_linear or length < _SHORT_TABLE):
            return direct(field, length)
        from exactrisk.laws.algebraic.route import holonomic_pmf

        table = holonomic_pmf(field, self, length, direct, forced=method is not None)
        return direct(field, length) if table is None else table

    def _light_total(
        self, field: Field[T], form: forms.CountForm[Any], method: Method | None, k: int
    ) -> LightTotal[T] | None:
        """The total itself if the severity has a formula for its pgf, and otherwise that of capped claims."""
        if self.count.lacks_mass:
            return None
        is_endless = self.severity.support()[1] is None and not self.severity.lacks_mass
        if is_endless and self.severity.pgf(field, field.convert(_ABOVE_ONE)) is not None:
            return LightTotal(
                lambda length: self.pmf_table(field, length, method), lambda z: self.pgf(field, z)
            )
        claim = CappedClaim(field, self.severity, k + 1)

        def table(length: int) -> Vector:
            if claim.binds and length > claim.cap:
                return form.stable_total(field, claim.table, length)
            return self._table(field, form, length, method, claim.table)

        def excess() -> T:
            claims = self.count.mean_in(field)
            assert claims is not None  # it has a pgf above 1
            return claims * self._batch * claim.excess()

        return LightTotal(
            table,
            lambda z: form.pgf_above_one(field, claim.pgf(z)),
            lambda z: form.pgf_above_one(field, claim.rough_pgf(z)),
            excess,
            lambda length: self._table(field, form, length, method, claim.table, absolute=True),
        )

    def _form(self) -> forms.CountForm[LatticeLaw]:
        form = _form_of(self.count)
        if self._batch == 1:
            return form
        return forms.NestedForm(self.count, form, _form_of(Binomial(self._batch, 1)))

    def _by_fft(self, field: Field[T], length: int, method: Method) -> Vector:
        with located("fft"):
            tilt = non_negative(method.option("tilt") or 0, "tilt")
            size = whole(method.option("size") or 1 << max(1, (length - 1).bit_length()), "size")
            if size < 2 or size & (size - 1):
                raise InputError(f"must be a power of two, but is {size}", "size")
            if size < length:
                raise InputError(f"is {size:,}, but {length:,} grid points are needed", "size")
            limits.require_table(4 * size, field.bits)
        pgf = functools.partial(self._form().complex_pgf, field)
        return fourier_compound(field, pgf, short_table(field, self.severity, size), size, tilt)

    @functools.cached_property
    def _rational_zero_mass(self) -> Fraction | None:
        """P[N = 0], if it is rational. It settles a tie when the severity is irrational."""
        if isinstance(self.severity, Discrete):
            return None
        field = Exact()
        try:
            with time_limit(0.5):
                mass = field.to_fraction(self._form().pgf(field, field.convert(0)))
        except (UnsupportedOperation, LimitError, OutOfTime):
            return None
        return mass if mass.denominator.bit_length() <= 1024 else None


def _form_of(count: LatticeLaw) -> forms.CountForm[Any]:
    if isinstance(count, ZeroModified):
        return forms.ZeroModifiedForm(count, _form_of(count.count))
    if isinstance(count, Compound):
        return forms.NestedForm(count, count._form(), _form_of(count.severity))
    return _FORMS.get(type(count), forms.CountForm)(count)
