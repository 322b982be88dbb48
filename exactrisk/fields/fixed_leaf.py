"""One short block of a non-negative series equation, solved in whole numbers that are rounded upward.

The caller's context must round upward. The bound is derived in docs/bounds/aggregate.md.
"""

import gmpy2
import numpy as np
from gmpy2 import mpz

from exactrisk.fields.base import Vector
from exactrisk.fields.fixed_point import ceilings, two_to
from exactrisk.fields.online import SeriesEquation

# Beyond this many bits of range among the weights or the terms, MPFR is the quicker way.
_WIDEST_RANGE = 2500
_MARGIN = 6


class FixedPointLeaf:
    """Solves the blocks of one equation, in order. All later totals of a block share one long integer.

    Every whole number that is not zero is at least 2^bits, so that rounding it up adds at most 2^-bits of it.
    """

    def __init__(self, equation: SeriesEquation, size: int, bits: int) -> None:
        self.equation, self.size, self.bits = equation, size, bits
        kernels = [equation.kernel[1:size], equation.index_kernel[1:size]]
        sizes = [gmpy2.get_exp(weight) for kernel in kernels for weight in kernel if weight] or [0]
        self._unit = min(min(sizes) - 1 - bits, 0)
        self._is_suited = max(sizes) - self._unit <= bits + _WIDEST_RANGE
        self._weights = [ceilings(kernel, self._unit) if self._is_suited else [] for kernel in kernels]
        self._packed: dict[int, list[mpz]] = {}
        # The binary exponents between which the terms of the next block are expected.
        self._expected = 0, 0

    def __call__(self, first: int, totals: Vector) -> Vector | None:
        """The terms from max(first, 1) on, given their totals from earlier blocks; None if unsuited."""
        if not self._is_suited:
            return None
        if first == 0:
            first, totals = 1, totals[1:].copy()
            shares = self.equation.kernel[1 : len(totals) + 1] * self.equation.start
            totals[: len(shares)] += shares
            self._expected = (gmpy2.get_exp(max(totals.tolist(), default=self.equation.start)),) * 2
        low, high = self._expected[0] - _MARGIN, self._expected[1] + _MARGIN
        while high - low <= _WIDEST_RANGE:
            unit, most_bits = low - self.bits, high - low + self.bits
            whole = self._solved(first, ceilings(totals, unit + self._unit), most_bits)
            held = list(filter(None, whole))
            if not held:
                return totals
            least, greatest = min(held).bit_length(), max(held).bit_length()
            if greatest > most_bits:
                high += max(high - low, 32)
            elif least <= self.bits:
                low -= self.bits + 1 - least + _MARGIN if least > 8 else high - low + self.bits
            else:
                drift = held[-1].bit_length() - held[0].bit_length()
                slack = abs(drift) // 8
                self._expected = unit + least + drift - slack, unit + greatest + drift + slack
                terms: Vector = np.fromiter(whole, dtype=object) * two_to(unit)
                return terms
        self._expected = (gmpy2.get_exp(max(totals.tolist())),) * 2
        return None

    def _solved(self, first: int, totals: list[mpz], most_bits: int) -> list[mpz]:
        """Right up to and including the first term of more than `most_bits`, which may spoil later ones."""
        plain, indexed = map(sum, self._weights)
        width = (most_bits + (plain + indexed * (first + self.size)).bit_length() + 15) // 16 * 16
        if width not in self._packed:
            self._packed[width] = [gmpy2.pack(weights, width) for weights in self._weights]
        kernel, index_kernel = self._packed[width]
        mask, one, divided = gmpy2.bit_mask(width), mpz(1) << -self._unit, gmpy2.c_div
        # Slot j of `ahead` holds what this block has added so far to the total j places on.
        ahead, divisor, weights, terms = mpz(0), one * first, kernel + index_kernel * first, []
        for total in totals:
            term = divided((ahead & mask) + total, divisor)
            terms.append(term)
            ahead >>= width
            ahead += weights * term
            divisor += one
            if index_kernel:
                weights += index_kernel
        return terms
