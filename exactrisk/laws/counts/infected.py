"""Single values of a large Davis and Lo law. The bound is derived in docs/bounds/counts.md."""

from collections.abc import Sequence

from exactrisk.core.budget import checkpoint
from exactrisk.fields.base import Field, T, Vector, is_negligible
from exactrisk.laws.counts.binomial import BinomialTerms
from exactrisk.laws.counts.ratio import SERIES_BLOCK
from exactrisk.laws.lattice import LatticeValues


class InfectedValues(LatticeValues[T]):
    """The mean over the number of direct defaults, summed outward from the likeliest. Needs 0 < p, q < 1."""

    def __init__(self, field: Field[T], n: int, p: T, q: T, likeliest: int) -> None:
        self.field, self.n, self.likeliest = field, n, likeliest
        self.direct, self.log_spared = BinomialTerms(field, n, p, 1 - p), field.log1p(-q)

    def pmf(self, ks: Sequence[int]) -> Sequence[T]:
        return self._mean("pmf", ks, last=ks[-1], ceiling=1)

    def cdf(self, ks: Sequence[int]) -> Sequence[T]:
        return self._mean("cdf", ks, last=ks[-1], ceiling=1)

    def sf(self, ks: Sequence[int]) -> Sequence[T]:
        return self._mean("sf", ks, last=self.n, ceiling=1)

    def stop_loss(self, ks: Sequence[int]) -> Sequence[T]:
        return self._mean("stop_loss", ks, last=self.n, ceiling=self.n)

    def _mean(self, quantity: str, ks: Sequence[int], *, last: int, ceiling: int) -> list[T]:
        """The conditional quantity is at most `ceiling`, and zero with more than `last` direct defaults."""
        field, start = self.field, min(self.likeliest, last)
        total, left_out = field.zeros(len(ks)), field.convert(0)
        for side, counts in ((-1, range(start, -1, -1)), (1, range(start + 1, last + 1))):
            for done, i in enumerate(counts):
                checkpoint()
                if done % SERIES_BLOCK == SERIES_BLOCK - 1:
                    rest = self.direct.tail(i if side < 0 else i - 1, side) * field.convert(ceiling)
                    if all(is_negligible(field, rest, value) for value in total):
                        left_out = left_out + rest
                        break
                total = total + self._given(quantity, ks, i) * field.exp(self.direct.log_term(i))
        return [field.widen(value, left_out) for value in total]

    def _given(self, quantity: str, ks: Sequence[int], direct: int) -> Vector:
        """Given the direct defaults, the infected are binomial among the other names."""
        field = self.field
        extras, mean = [k - direct for k in ks if k >= direct], field.convert(0)
        if direct in (0, self.n):
            values = [field.convert(int(quantity == "cdf" or (quantity, j) == ("pmf", 0))) for j in extras]
        else:
            exponent = self.log_spared * field.convert(direct)
            infected = BinomialTerms(field, self.n - direct, -field.expm1(exponent), field.exp(exponent))
            values, mean = getattr(infected, quantity)(extras), infected.mean
        passed = (
            mean + field.convert(direct - k)
            if quantity == "stop_loss"
            else field.convert(int(quantity == "sf"))
            for k in ks
            if k < direct
        )
        return field.vector([*passed, *values])
