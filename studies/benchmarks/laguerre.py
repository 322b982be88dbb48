"""CDO premiums by the Laguerre route, beside the same route in mpmath; and growth with states and horizon."""

from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np

import exactrisk as xr
from exactrisk.fields import Mpmath
from studies.benchmarks.runner import Case, Run, correct_digits, proved_digits

EXAMPLE = Path(__file__).resolve().parent.parent / "examples" / "cdo.toml"
TRANCHES = "0:3,3:7,10:20,20:30,30:40,40:50,10:30,10:40,10:50,20:50,30:50"
# The precision at which the proof of 12 digits runs, so that mpmath computes the same coefficients.
BITS = 114


class FusedMpmath(Mpmath):
    """mpmath at its fastest: one call of fdot for each entry of a product of matrices."""

    def matmul(self, left, right):
        fdot, columns = self._context.fdot, right.T.tolist()
        return np.array([[fdot(row, column) for column in columns] for row in left.tolist()], dtype=object)


def ladder(count, maturity):
    """A skip-free economy like the example's, with intensities from 1.2 down to 0.8."""
    transitions = np.full((count, count), Fraction(0))
    for i in range(count):
        down = Fraction(0) if i == 0 else Fraction(1) if i == count - 1 else Fraction(3, 5)
        transitions[i, max(i - 1, 0)] += down
        transitions[i, min(i + 1, count - 1)] += 1 - down
    shifts = [Fraction(2 * i, 5 * (count - 1)) for i in range(count)]
    return xr.SemiMarkovLoss(
        start=[int(i == count // 2) for i in range(count)],
        transitions=transitions,
        states=[
            {
                "intensity": Fraction(6, 5) - shift,
                "dwell": xr.Hypoexponential([1 + shift, 2 - shift]),
                "severity": xr.Exponential(1),
            }
            for shift in shifts
        ],
        contract={"rate": "0.03", "maturity": maturity, "payments_per_year": 4},
    )


def proved(label, build, method):
    def prepare():
        model = build()
        xr.enclose(model, "long_run_loss_rate")  # loads the modules
        return partial(xr.enclose, model, "premium", TRANCHES, digits=12, method=method)

    return Run(label, prepare, proved_digits)


def unproved(label, make_field):
    def prepare():
        model, field = xr.load_model(EXAMPLE), make_field()
        xr.enclose(model, "long_run_loss_rate")
        return partial(xr.compute, model, "premium", TRANCHES, field=field, method="laguerre")

    def digits(results):
        truth = xr.enclose(results.model, "premium", TRANCHES, method="uniformization")
        return correct_digits(results.to_numpy(), truth.to_numpy())

    return Run(label, prepare, digits)


def both_methods(build):
    return proved("exactrisk, laguerre", build, "laguerre"), proved(
        "exactrisk, uniformization", build, "uniformization"
    )


def cases():
    ours, check = both_methods(partial(xr.load_model, EXAMPLE))
    peers = [
        unproved("the same route in mpmath", partial(Mpmath, BITS)),
        unproved("the same route in mpmath, with fdot", partial(FusedMpmath, BITS)),
        unproved("the same route in float64", lambda: "float64"),
    ]
    listed = [Case("11 premiums, 3 states, 5 years", ours, [check, *peers])]
    for count, years in ((10, 5), (30, 5), (3, 50), (10, 50), (30, 50)):
        ours, check = both_methods(partial(ladder, count, years))
        listed.append(Case(f"11 premiums, {count} states, {years} years", ours, [check]))
    return listed
