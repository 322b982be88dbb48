"""With no hint of where to look, search two of SciPy's survival functions, and two correct ones.

Run it as `python -m studies.scipy_tails`. The smallest failing models are saved under .exactrisk/failures.
"""

import mpmath
import numpy as np
import scipy
from scipy import stats

from exactrisk.testing import models, search


def scipy_betabinom_sf(model, k):
    return stats.betabinom.sf(k, model.n, float(model.a), float(model.b))


def scipy_poisson_binom_sf(model, k):
    return stats.poisson_binom.sf(k, [float(p) for p in model.p])


def sums_from_the_top(pmf):
    return np.append(np.cumsum(pmf[:0:-1])[::-1], 0)


def careful_betabinom_sf(model, k):
    """The pmf by its ratios, in numbers that cannot underflow."""
    n, a, b = model.n, mpmath.mpf(float(model.a)), mpmath.mpf(float(model.b))
    pmf = [mpmath.fprod((b + j) / (a + b + j) for j in range(n))]
    for j in range(n):
        pmf.append(pmf[-1] * (n - j) * (a + j) / ((j + 1) * (b + (n - j - 1))))
    return sums_from_the_top(np.array(pmf))[k].astype(float)


def careful_poisson_binom_sf(model, k):
    """Plain float64 is enough here, since nothing is subtracted."""
    pmf = np.ones(1)
    for p in map(float, model.p):
        pmf = np.convolve(pmf, [1 - p, p])
    return sums_from_the_top(pmf)[k]


def searches(largest=2000, **options):
    for strategy, functions in (
        (models("beta-binomial", largest=largest), (scipy_betabinom_sf, careful_betabinom_sf)),
        (
            models("poisson-binomial", largest=largest, losses=None),
            (scipy_poisson_binom_sf, careful_poisson_binom_sf),
        ),
    ):
        for function in functions:
            yield function.__name__, search(function, strategy, "sf", **options)


if __name__ == "__main__":
    print(f"SciPy {scipy.__version__}")
    for name, found in searches():
        print(f"\n{name}: {found.verdict}\n{found}")
