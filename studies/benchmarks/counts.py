"""Default counts, beside SciPy, fast-poibin, plain fractions and plain mpmath."""

from fractions import Fraction
from functools import partial
from math import comb

import flint
import mpmath
import numpy as np

import exactrisk as xr
from exactrisk import waring
from exactrisk.fields import Ball, Exact, Float64
from studies.benchmarks.runner import Case, Run, correct_digits, peer, proved_digits


def warm_up():
    xr.certify([0.5], xr.PoissonBinomial([0.5]))


def beta_moments(n):
    """Of Beta(2, 3)."""
    return [Fraction(24, (k + 2) * (k + 3) * (k + 4)) for k in range(1, n + 1)]


def plain_triangle(moments, number):
    """Theorem 2.4 as a user would write it; it returns the last row."""
    row = [number(1)]
    for moment in moments:
        new = [number(moment.numerator) / moment.denominator]
        for above in reversed(row):
            new.append(above - new[-1])
        row = new[::-1]
    return [comb(len(moments), k) * cell for k, cell in enumerate(row)]


def mpmath_triangle(n):
    mpmath.mp.prec = 8 * n // 5 + 64
    return partial(plain_triangle, beta_moments(n), mpmath.mpf)


def numpy_first(moments):
    line, counts, row = np.r_[1, moments], np.arange(len(moments) + 1.0), [moments[-1]]
    with np.errstate(all="ignore"):
        for s in range(1, len(counts)):
            line = counts[s:] / s * line[:-1] - counts[1 : len(line)] / s * line[1:]
            row.append(line[-1])
    return row[::-1]


def flint_shift(moments, bits):
    flint.ctx.prec, n = bits, len(moments)
    sums = [
        flint.arb(flint.fmpq(m.numerator, m.denominator)) * flint.fmpz.bin_uiui(n, j)
        for j, m in enumerate(moments, 1)
    ]
    return flint.arb_poly([1, *sums])(flint.arb_poly([-1, 1])).coeffs()


def lives(n):
    return np.random.default_rng(1).uniform(0.001, 0.1, n)


def proved_lives(n):
    """From floats to a verdict on every probability, with the model's construction."""
    warm_up()
    p = lives(n)
    values = np.ones(1)
    for block in np.array_split(p, n // 250):  # a plain float64 product, cut where it underflows
        factor = np.ones(1)
        for chance in block:
            factor = np.convolve(factor, [1 - chance, chance])
        values = np.trim_zeros(np.convolve(values, factor), "b")
    values = np.pad(values, (0, n + 1 - len(values)))
    return lambda: xr.certify(values, xr.PoissonBinomial(p))


def enclosed_lives(n):
    warm_up()
    model = xr.PoissonBinomial(lives(n))
    return partial(xr.enclose, model)


def certified_digits(certificate):
    assert certificate.verdict != "undecided"
    return proved_digits(entry.truth for entry in certificate.entries)


def lives_digits(n, values):
    return correct_digits(values, xr.enclose(xr.PoissonBinomial(lives(n))).to_numpy())


def scipy_lives(n):
    return partial(peer("scipy.stats").poisson_binom.pmf, np.arange(n + 1), lives(n))


def fast_poibin_lives(n):
    law, p = peer("fast_poibin").PoiBin, lives(n)
    assert len(law(p).pmf)  # compiles it
    return lambda: law(p).pmf


def enclosing(model, *arguments):
    def prepare():
        warm_up()
        return partial(xr.enclose, model, *arguments)

    return Run("exactrisk, proved", prepare, proved_digits)


def copula(p):
    model = xr.GaussianCopula(n=125, p=p, rho="0.25")
    values = xr.compute(model, field="float64").to_numpy()
    return partial(xr.certify, values, model)


def cases():
    floats = np.array(beta_moments(4000), dtype=float)
    huge, point = xr.Binomial(10**15, "0.3"), 3 * 10**14 + 10**7
    return [
        Case(
            "Waring's row, n = 1,000",
            Run("exactrisk, exact", lambda: partial(waring.row, Exact(), beta_moments(1000))),
            [
                Run("triangle in Fraction", lambda: partial(plain_triangle, beta_moments(1000), Fraction)),
                Run("triangle in mpmath", lambda: mpmath_triangle(1000)),
            ],
        ),
        Case(
            "Poisson-binomial pmf, 3,000 names",
            Run("exactrisk, certified", partial(proved_lives, 3000), certified_digits),
            [
                Run("exactrisk, also below 1e-308", partial(enclosed_lives, 3000), proved_digits),
                Run("SciPy", partial(scipy_lives, 3000), partial(lives_digits, 3000)),
                Run("fast-poibin", partial(fast_poibin_lives, 3000), partial(lives_digits, 3000)),
            ],
        ),
        Case(
            "Poisson-binomial pmf, 10,000 names",
            Run("exactrisk, certified", partial(proved_lives, 10_000), certified_digits),
            [Run("fast-poibin", partial(fast_poibin_lives, 10_000), partial(lives_digits, 10_000))],
            Run("exactrisk, 100,000 names", partial(proved_lives, 100_000), certified_digits),
        ),
        Case(
            "Copula pmf, 125 equal names",
            Run("exactrisk, certified", partial(copula, "0.02"), certified_digits),
        ),
        Case(
            "Copula pmf, 125 unequal names",
            Run("exactrisk, certified", partial(copula, lives(125)), certified_digits),
        ),
        Case(
            "Binomial sf near the middle, n = 10^15",
            enclosing(huge, "sf", point),
            [
                Run(
                    "SciPy",
                    lambda: partial(peer("scipy.stats").binom.sf, [point], 10**15, 0.3),
                    lambda values: correct_digits(
                        values, xr.enclose(xr.Binomial(10**15, 0.3), "sf", point).to_numpy()
                    ),
                )
            ],
        ),
        Case(
            "Field overhead: first recursion in float64, n = 4,000",
            Run("exactrisk", lambda: partial(waring.row, Float64(), floats, "first")),
            [Run("hand-written NumPy", lambda: partial(numpy_first, floats))],
        ),
        Case(
            "Field overhead: Taylor shift in balls, n = 2,000",
            Run("exactrisk", lambda: partial(waring.row, Ball(3300), beta_moments(2000))),
            [Run("hand-written FLINT", lambda: partial(flint_shift, beta_moments(2000), 3300))],
        ),
    ]
