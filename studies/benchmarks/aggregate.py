"""Aggregate losses, beside R's actuar, the aggregate package, and hand-written NumPy, FLINT and mpmath."""

import os
import shutil
import subprocess
import tempfile
from functools import partial
from operator import attrgetter, methodcaller
from unittest import mock

import flint
import mpmath
import numpy as np

import exactrisk as xr
from exactrisk.compound.panjer import PanjerCount, fast_panjer, panjer
from exactrisk.fields import Ball, Float64
from studies.benchmarks.runner import Absent, Case, Run, Timed, correct_digits, peer, proved_digits

MEAN = 700
SEVERITY = xr.Lognormal(median=10, sdlog="1.2")
ENDLESS = xr.Discretized(SEVERITY, 1, method="rounding")
# The same claims in the language of the aggregate package.
LOGNORMAL = "claims sev 10 * lognorm 1.2"
# Only the recursion is timed for actuar, while our time includes the discretisation.
ACTUAR = """
if (!requireNamespace("actuar", quietly = TRUE)) quit(status = 9)
n <- {points}
fx <- actuar::discretize(plnorm(x, log(10), 1.2), from = 0, to = n, step = 1, method = "rounding")
spent <- system.time(total <- suppressWarnings(actuar::aggregateDist(
  "recursive", model.freq = "poisson", model.sev = fx, lambda = {mean}, maxit = n - 1, tol = 0)))
cat(sprintf("%.17g", c(spent[["elapsed"]], diff(total))), sep = "\\n")
"""


def model(points):
    return xr.Compound(xr.Poisson(MEAN), xr.Discretized(SEVERITY, 1, points, "rounding"))


def proving(law, quantity, at, label="exactrisk, proved"):
    def prepare():
        xr.enclose(model(600), "pmf", range(600))
        return partial(xr.enclose, law, quantity, at)

    return Run(label, prepare, proved_digits)


def digits(points, values):
    return correct_digits(values, xr.enclose(model(points), "pmf", range(points)).to_numpy())


def actuar(points):
    def job():
        script = ACTUAR.format(points=points, mean=MEAN)
        done = subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True)
        if done.returncode == 9:
            raise Absent("actuar is not installed")
        done.check_returncode()
        seconds, *values = map(float, done.stdout.split())
        return Timed(values, seconds)

    if shutil.which("Rscript") is None:
        raise Absent("R is not installed")
    return job


def aggregate_package(claims, log2, answer):
    """Its FFT on 2^log2 points, discretisation included."""
    # Its first use makes folders in the home directory.
    with tempfile.TemporaryDirectory() as home, mock.patch.dict(os.environ, HOME=home):
        job = partial(peer("aggregate").build, f"agg Year {claims}", bs=1, log2=log2, normalize=False)
        job()
    return lambda: answer(job())


def beside_aggregate(title, law, quantity, at, claims, log2, answer):
    def correct(values):
        return correct_digits(np.atleast_1d(values), xr.enclose(law, quantity, at).to_numpy())

    fft = Run("aggregate (FFT)", partial(aggregate_package, claims, log2, answer), correct)
    return Case(title, proving(law, quantity, at), [fft])


def masses(points):
    return xr.enclose(model(points).severity).to_numpy()


def numpy_panjer(severity):
    pmf, backward = np.zeros(len(severity)), (MEAN * np.arange(len(severity)) * severity)[:0:-1].copy()
    pmf[0] = np.exp(MEAN * (severity[0] - 1))
    for k in range(1, len(pmf)):
        pmf[k] = backward[-k:] @ pmf[:k] / k
    return pmf


def numpy_textbook(severity, a=0.0, b=MEAN):
    """The general (a, b, 0) loop, as the `panjer` method has it."""
    pmf, backward, sizes = (
        np.zeros(len(severity)),
        severity[:0:-1].copy(),
        np.arange(len(severity) - 1.0, 0, -1),
    )
    pmf[0] = np.exp(MEAN * (severity[0] - 1))
    for k in range(1, len(pmf)):
        pmf[k] = ((a + b * sizes[-k:] / k) * backward[-k:]) @ pmf[:k] / (1 - a * severity[0])
    return pmf


def mpmath_panjer(severity):
    mpmath.mp.prec = 92
    weights = [MEAN * j * mpmath.mpf(mass) for j, mass in enumerate(severity)]
    pmf = [mpmath.exp(MEAN * (mpmath.mpf(severity[0]) - 1))]
    for k in range(1, len(severity)):
        pmf.append(mpmath.fdot(weights[k:0:-1], pmf) / k)
    return pmf


def flint_online(severity):
    flint.ctx.prec = 92
    weights = [flint.arb(mass) * (MEAN * j) for j, mass in enumerate(severity)]
    pmf = [(MEAN * (flint.arb(severity[0]) - 1)).exp()] + [flint.arb(0)] * (len(weights) - 1)

    def solve(low, high):
        if high - low <= 16:
            for k in range(max(low, 1), high):
                pmf[k] = sum((weights[k - i] * pmf[i] for i in range(low, k)), pmf[k]) / k
            return
        middle = (low + high) // 2
        solve(low, middle)
        product = flint.arb_poly(pmf[low:middle]) * flint.arb_poly(weights[: high - low])
        for k in range(middle, high):
            pmf[k] += product[k - low]
        solve(middle, high)

    solve(0, len(pmf))
    return pmf


def over(field, recursion, points):
    with field.active():
        severity = field.inputs("f", [xr.Enclosure.of_number(mass).exact for mass in masses(points).tolist()])
        mean = field.convert(MEAN)
        count, start = PanjerCount(field.convert(0), mean, mean), field.exp(mean * (severity[0] - 1))
    return partial(recursion, field, count, start, severity, points)


def by_hand(label, recursion, points):
    return Run(label, lambda: partial(recursion, masses(points)), partial(digits, points))


def pmf_case(points, *more, larger=None):
    peers = [
        Run("actuar", partial(actuar, points), partial(digits, points)),
        by_hand("NumPy, one dot product a term", numpy_panjer, points),
    ]
    title = f"Poisson-lognormal pmf, {points:,} points"
    return Case(title, proving(model(points), "pmf", range(points)), [*peers, *more], larger)


def cases():
    tvar = methodcaller("tvar", 0.995)
    fft = partial(aggregate_package, f"{MEAN} {LOGNORMAL} poisson", 16, attrgetter("agg_density"))
    return [
        pmf_case(4096, by_hand("mpmath", mpmath_panjer, 4096)),
        pmf_case(8192),
        pmf_case(16_384),
        pmf_case(
            65_536,
            Run("aggregate (FFT)", fft, partial(digits, 65_536)),
            larger=proving(model(655_360), "pmf", range(655_360), "exactrisk, 655,360 points"),
        ),
        beside_aggregate(
            "TVaR at 99.5%, Poisson-lognormal",
            *(xr.Compound(xr.Poisson(MEAN), ENDLESS), "tvar", "0.995"),
            *(f"{MEAN} {LOGNORMAL} poisson", 16, tvar),
        ),
        beside_aggregate(
            "TVaR at 99.5%, binomial-lognormal, n = 1,000 and p = 0.99",
            *(xr.Compound(xr.Binomial(1000, "0.99"), ENDLESS), "tvar", "0.995"),
            *(f"990 {LOGNORMAL} binomial 0.99", 16, tvar),
        ),
        beside_aggregate(
            "TVaR at 99.5%, Poisson mean 100,000",
            *(xr.Compound(xr.Poisson(100_000), xr.Discrete([0, "0.5", "0.3", "0.2"])), "tvar", "0.995"),
            *("100000 claims dsev [1 2 3] [0.5 0.3 0.2] poisson", 18, tvar),
        ),
        beside_aggregate(
            "Tail of 2e-302, Poisson-Weibull",
            *(
                xr.Compound(xr.Poisson(3), xr.Discretized(xr.Weibull("0.7", 1), 1, method="rounding")),
                "sf",
                11_500,
            ),
            *("3 claims sev weibull_min 0.7 poisson", 14, methodcaller("sf", 11_500)),
        ),
        Case(
            "Field overhead: Panjer's loop in float64, 8,192 points",
            Run("exactrisk", partial(over, Float64(), panjer, 8192)),
            [by_hand("hand-written NumPy", numpy_textbook, 8192)],
        ),
        Case(
            "Field overhead: fast Panjer in balls, 8,192 points",
            Run("exactrisk", partial(over, Ball(92), fast_panjer, 8192)),
            [Run("hand-written FLINT", lambda: partial(flint_online, masses(8192)))],
        ),
    ]
