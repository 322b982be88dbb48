"""The three examples of Gerhold and Warnung by their recurrences, and where that beats our other methods."""

from fractions import Fraction
from functools import partial
from itertools import product

import exactrisk as xr
from studies.benchmarks.runner import Case, Run

# Each model, and the fastest other method that serves it.
EXAMPLES = {
    "3.1": (
        lambda: xr.Compound(xr.NegativeBinomial("1/2", "0.4"), xr.NegativeBinomial("1/3", "0.3")),
        "fast-panjer",
    ),
    "3.2": (lambda: xr.Compound(xr.Sichel(2, 3, "2/3"), xr.Geometric("0.3", start=1)), "convolution"),
    "3.3": (lambda: xr.Compound(xr.Poisson(10), xr.NegativeBinomial("1/2", "0.5")), "fast-panjer"),
}


def of_order(order):
    return xr.Compound(xr.Poisson(10), xr.NegativeBinomial(Fraction(1, order - 1), "0.5"))


def sichel_of_order_14():
    return xr.Compound(xr.Sichel(2, 3, "2/3"), xr.NegativeBinomial("2/3", "0.4"))


def digits_of_all(results):
    """Far terms underflow a float, and count all the same."""
    return min(value.accuracy_bits() for value in results) * 0.30103


def table(label, model, terms, method):
    """The time includes deriving the recurrence, but not loading the code."""

    def prepare():
        xr.enclose(xr.Compound(xr.Poisson(1), xr.Geometric("0.5")), "pmf", at=[9], method="holonomic")
        return partial(xr.enclose, model(), "pmf", at=range(terms), digits=17, method=method)

    return Run(label, prepare, digits_of_all)


def race(title, model, terms, rival):
    return Case(
        f"{title}, {terms:,} terms",
        table("exactrisk, holonomic", model, terms, "holonomic"),
        [table(f"exactrisk, {rival}", model, terms, rival)],
    )


def cases():
    for number, (model, _) in EXAMPLES.items():
        yield Case(
            f"Example {number}, 100,000 proved terms",
            table("exactrisk", model, 100_000, None),
            larger=table("exactrisk, 1,000,000 terms", model, 1_000_000, None),
        )
    for number, (model, rival) in EXAMPLES.items():
        sizes = (100, 250, 500, 1000) if rival == "convolution" else (100, 250, 500, 1000, 10_000)
        yield from (race(f"Break-even, example {number}", model, terms, rival) for terms in sizes)
    for order, terms in product((6, 8), (1000, 30_000)):
        yield race(f"Break-even, order {order}", partial(of_order, order), terms, "fast-panjer")
    for terms in (250, 600):
        yield race("Break-even, Sichel count, order 14", sichel_of_order_14, terms, "convolution")
