"""The majorant behind both truncation bounds. See docs/bounds/laguerre.md.

`Envelope.tilt` is exact. Everything in floats here only guides the choice of orders.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from flint import fmpq, fmpq_mat
from numpy.typing import NDArray

from exactrisk.core.errors import LimitError
from exactrisk.core.numbers import Rational
from exactrisk.laguerre.economy import Chain
from exactrisk.laguerre.phases import Phases

Floats: TypeAlias = NDArray[np.float64]

# The power of 1 / |r| in each function's Laplace transform.
POWERS = {"pdf": 0, "cdf": 1, "sf": 1, "stop_loss": 2}
_MOST_TICKS = 10**12
_FEWEST_TICKS = 1e-9


class Demand(NamedTuple):
    """A function, and the points between which it should be accurate."""

    function: str
    losses: Sequence[Rational]
    times: Sequence[Rational]
    # The logarithm of the size to be accurate against; by default that of the function itself.
    log_size: float | None = None


class Tilt(NamedTuple):
    """A point r with E[exp(-r Z(t))] <= exp(growth * t), and the weight |r|^-power."""

    r: Fraction
    growth: Fraction
    weight: Fraction


class Survey(NamedTuple):
    """A demand in floats, with loss in units of 1 / loss_rate and time in units of 1 / time_rate."""

    tilts: Floats
    growths: Floats
    log_weights: Floats
    # The four corners of the demand, with the logarithm of a guess at the function's size in each.
    losses: Floats
    times: Floats
    log_sizes: Floats

    @property
    def excess(self) -> Floats:
        """How far the majorant stands above the function: a logarithm for each tilt and corner."""
        chernoff = np.outer(self.tilts, self.losses) + np.outer(self.growths, self.times)
        return np.asarray(chernoff + self.log_weights[:, None] - self.log_sizes)


class Envelope:
    """What the bounds need to know of a chain, which is given in exact rationals."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        self.time_rate = _fraction(max(chain.intensities - chain.generator.diagonal()))
        self.loss_rate = _fraction(max(max(-law.generator.diagonal()) for law in chain.severities))
        self._intensities = dict(zip(chain.states, map(_fraction, chain.intensities), strict=True))

    def tilt(self, function: str, guess: float) -> Tilt:
        """A proved tilt at, or between zero and, a nonzero `guess` in units of the loss rate."""
        r = Fraction(guess) * self.loss_rate
        if (function == "cdf" and r < 0) or (function in ("sf", "stop_loss") and r > 0) or r == 0:
            raise ValueError(f"{r} is no tilt for {function}")
        while True:
            transforms = [_transform(law, r) for law in self.chain.severities]
            finite = [theta for theta in transforms if theta is not None]
            if len(finite) == len(transforms):
                growth = max(self._intensities[state] * (theta - 1) for state, theta in enumerate(finite))
                return Tilt(r, growth, abs(r) ** -POWERS[function])
            r *= Fraction(7, 8)

    def survey(self, demand: Demand) -> Survey:
        tilts, growths = self._growth_table
        allowed = {"pdf": tilts != 0, "cdf": tilts > 0}.get(demand.function, tilts < 0)
        tilts, growths = tilts[allowed], growths[allowed]
        losses = np.repeat(_ticks(demand.losses, self.loss_rate, "loss"), 2)
        times = np.tile(_ticks(demand.times, self.time_rate, "time"), 2)
        if not len(tilts):
            raise LimitError("the rates of the loss laws are too far apart")
        power, log_tilts = POWERS[demand.function], np.log(abs(tilts))
        if demand.log_size is None:
            chernoff = np.outer(tilts, losses) + np.outer(growths, times)
            log_sizes = (chernoff - max(0, power - 1) * log_tilts[:, None]).min(axis=0)
        else:
            log_sizes = np.full(4, demand.log_size)
        return Survey(tilts, growths, -power * log_tilts, losses, times, log_sizes)

    def likely_loss_beyond(self, log_tail: float, time: Rational) -> Fraction:
        """A loss that is exceeded with a probability below exp(log_tail), by Chernoff's bound."""
        survey = self.survey(Demand("sf", [0], [time]))
        ticks = ((survey.growths * survey.times[0] + 1 - log_tail) / -survey.tilts).min()
        return Fraction(float(np.float32(ticks))) / self.loss_rate

    @cached_property
    def _growth_table(self) -> tuple[Floats, Floats]:
        laws = [
            (law.start.astype(float), (law.generator / self.loss_rate).astype(float))
            for law in self.chain.severities
        ]
        decay = min(-np.linalg.eigvals(generator).real.max() for _, generator in laws)
        odds = 2.0 ** np.arange(-24, 16, 1 / 4)
        # Short mantissas keep the exact work small.
        tilts = np.concatenate((-decay * odds / (1 + odds), odds, 2.0 ** np.arange(16, 40)))
        tilts = tilts.astype(np.float32).astype(float)
        tilts = tilts[(tilts > -decay) & (tilts != 0)]
        growths = np.full(len(tilts), -np.inf)
        with np.errstate(all="ignore"):
            for state, (start, generator) in enumerate(laws):
                shifted = tilts[:, None, None] * np.eye(len(start)) - generator
                means = np.linalg.solve(shifted, np.ones((len(tilts), len(start), 1)))[..., 0]
                # 1 - theta(r) is r times the transform of the survival function.
                growth = -tilts * (means @ start) * float(self._intensities[state] / self.time_rate)
                growths = np.maximum(growths, np.where((means > 0).all(axis=1), growth, np.inf))
        usable = growths < 1e30
        return tilts[usable], np.maximum(growths[usable], -1.0)


def _ticks(points: Sequence[Rational], rate: Fraction, what: str) -> list[float]:
    if max(points) * rate > _MOST_TICKS:
        raise LimitError(f"the {what} times the model's fastest rate is past the limit of 10^12")
    return [max(_FEWEST_TICKS, float(end * rate)) for end in (min(points), max(points))]


def _transform(law: Phases, r: Fraction) -> Fraction | None:
    """E[exp(-r X)], or None unless r - generator is proved to be a non-singular M-matrix."""
    size = len(law.start)
    shifted = fmpq_mat(size, size, [-_fmpq(x) for x in law.generator.flat])
    for i in range(size):
        shifted[i, i] += _fmpq(r)
    try:
        means = shifted.solve(fmpq_mat(size, 1, [1] * size)).entries()
    except ZeroDivisionError:
        return None
    if min(means) <= 0:
        return None
    return 1 - r * sum(
        _fraction(weight) * _fraction(mean) for weight, mean in zip(law.start, means, strict=True)
    )


def _fraction(x: Any) -> Fraction:
    return Fraction(int(x.numerator), int(x.denominator))


def _fmpq(x: Any) -> fmpq:
    return fmpq(int(x.numerator), int(x.denominator))
