"""Models for the tests, and references that share no code with the library."""

import math
from fractions import Fraction

import mpmath
import numpy as np

import exactrisk as xr

QUARTERLY = {"rate": "0.03", "maturity": 5, "payments_per_year": 4}


def state(intensity, dwell=None, severity=None):
    return {
        "intensity": intensity,
        "dwell": dwell or xr.Exponential(1),
        "severity": severity or xr.Exponential(1),
    }


def model(**changes):
    """Table 1 of Huang and Sumita (2011), with any keys replaced."""
    rows = [("1.2", [1, 2]), (1, ["1.2", "1.8"]), ("0.8", ["1.4", "1.6"])]
    keys = {
        "time": 5,
        "start": [0, 1, 0],
        "transitions": [[0, 1, 0], ["0.6", 0, "0.4"], [0, 1, 0]],
        "states": [state(intensity, xr.Hypoexponential(rates)) for intensity, rates in rows],
        "contract": QUARTERLY,
    }
    return xr.SemiMarkovLoss(**keys | changes)


def one_state(intensity, severity=None, dwell=None, **changes):
    return model(start=[1], transitions=[[1]], states=[state(intensity, dwell, severity)], **changes)


def flash_crisis(**changes):
    """Long calm spells, and crises of a week with 200 times the defaults."""
    states = [state(1, xr.Exponential("0.5")), state(200, xr.Exponential(50))]
    return model(**{"start": [1, 0], "transitions": [[0, 1], [1, 0]], "states": states} | changes)


def random_weights(rng, count):
    weights = [rng.choice([0, 1, 2, 5]) for _ in range(count)]
    weights[rng.randrange(count)] += 1
    return [Fraction(weight, sum(weights)) for weight in weights]


def random_law(rng):
    a, b, c = (Fraction(rng.randint(4, 25), 10) for _ in range(3))
    return rng.choice(
        [
            xr.Exponential(a),
            xr.Erlang(2, a),
            xr.Hypoexponential([a, b]),
            xr.Hyperexponential(random_weights(rng, 2), [a, b]),
            xr.PhaseType(random_weights(rng, 2), [[-a, a], [b / 4, -b / 4 - c]]),
        ]
    )


def random_model(rng):
    count = rng.randint(1, 3)
    states = [
        state(
            Fraction(rng.choice([0, 3, 10, 25] if index else [3, 10, 25]), 10),
            [random_law(rng) for _ in range(count)] if rng.random() < 0.3 else random_law(rng),
            random_law(rng),
        )
        for index in range(count)
    ]
    start = [(weight + (index == 0)) / 2 for index, weight in enumerate(random_weights(rng, count))]
    transitions = [random_weights(rng, count) for _ in range(count)]
    return model(time=Fraction(rng.randint(1, 12), 4), start=start, transitions=transitions, states=states)


def compound_poisson(quantity, mean, shape, rate, z, digits=40):
    """A Poisson sum of Erlang losses, as a mixture of gamma laws."""
    with mpmath.workdps(digits):
        mean, rate, z = (mpmath.mpmathify(Fraction(x)) for x in (mean, rate, z))
        x = rate * z

        def upper(a):
            return mpmath.gammainc(a, x, regularized=True)

        term = {
            "pdf": lambda a: rate * x ** (a - 1) * mpmath.exp(-x) / mpmath.factorial(a - 1),
            "cdf": lambda a: mpmath.gammainc(a, 0, x, regularized=True),
            "sf": upper,
            "stop_loss": lambda a: a / rate * upper(a + 1) - z * upper(a),
        }[quantity]
        total, weight, n = mpmath.exp(-mean) * (quantity == "cdf"), mpmath.exp(-mean), 0
        while n < mean or weight * n * shape > total * mpmath.mpf(10) ** -digits:
            n += 1
            weight *= mean / n
            total += weight * term(n * shape)
        return mpmath.nstr(total, digits)


def laplace(law, s):
    if isinstance(law, xr.PhaseType):
        generator = np.array(law.generator, dtype=float)
        exits = np.linalg.solve(s * np.eye(len(generator)) - generator, -generator.sum(axis=1))
        return np.array(law.start, dtype=float) @ exits
    if isinstance(law, xr.Hyperexponential):
        return sum(float(w * a) / (float(a) + s) for w, a in zip(law.weights, law.rates, strict=True))
    rates = law.rates if isinstance(law, xr.Hypoexponential) else [law.rate] * int(getattr(law, "shape", 1))
    return math.prod(float(a) / (float(a) + s) for a in rates)


def sf_by_inversion(loss, z, t):
    """Euler inversion, in both variables, of the renewal formula (3.5). About five digits are right."""

    def transform(r, s):
        ended, ongoing = [], []
        for one, row in zip(loss.states, loss.transitions, strict=True):
            w = s + float(one.intensity) * (1 - laplace(one.severity, r))
            laws = one.dwell if isinstance(one.dwell, tuple) else [one.dwell] * len(row)
            ended.append([float(p) * laplace(law, w) if p else 0 for p, law in zip(row, laws, strict=True)])
            ongoing.append((1 - sum(ended[-1])) / w)
        zeta = np.array(loss.start, dtype=float) @ np.linalg.solve(np.eye(len(ended)) - ended, ongoing)
        return (1 / s - zeta) / r

    half = 10
    ks = range(-2 * half, 2 * half + 1)
    nodes = [half * math.log(10) / 3 + math.pi * 1j * k for k in ks]
    shares = [sum(math.comb(half, j) for j in range(max(0, abs(k) - half), half + 1)) / 2**half for k in ks]
    weights = [10 ** (half / 3) * (-1) ** k * share / 2 for k, share in zip(ks, shares, strict=True)]
    pairs = list(zip(nodes, weights, strict=True))
    return sum(v * w * transform(r / z, s / t) for r, v in pairs for s, w in pairs).real / (z * t)
