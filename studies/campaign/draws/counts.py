"""Draws of the count laws. `size` is about the greatest mean or number of names."""

from fractions import Fraction
from math import perm

from studies.campaign.draws.dice import Dice
from studies.campaign.recipe import Recipe


def binomial(dice: Dice, size: int) -> Recipe:
    if dice.chance(0.12):
        n = 10 ** dice.randint(4, 15)
        return Recipe("Binomial", n=n, p=dice.positive(0.01, min(size, 2000)) / n)
    return Recipe("Binomial", n=_names(dice, size), p=dice.probability(300))


def poisson(dice: Dice, size: int) -> Recipe:
    mean = dice.one_of(Fraction(0), dice.tiny(300), dice.tiny()) if dice.chance(0.12) else _mean(dice, size)
    return Recipe("Poisson", mean=mean)


def negative_binomial(dice: Dice, size: int) -> Recipe:
    mean = _mean(dice, size)
    shape = dice.one_of(
        dice.positive(0.1, 20), dice.positive(0.1, 20), dice.positive(1e-6, 1e12), Fraction(1)
    )
    if mean > 100:
        shape += mean // 4
    if dice.chance(0.5):
        return Recipe("NegativeBinomial", size=shape, mean=mean)
    p = 1 - dice.probability() / 2 if dice.chance(0.3) and shape < size else shape / (shape + mean)
    return Recipe("NegativeBinomial", size=shape * dice.chance(0.97), p=p)


def geometric(dice: Dice, size: int) -> Recipe:
    p = 1 / (1 + dice.positive(0.01, min(size, 2000))) if dice.chance(0.6) else 1 - dice.probability() / 2
    return Recipe("Geometric", p=p, start=dice.randint(0, 1))


def beta_binomial(dice: Dice, size: int) -> Recipe:
    a, b = (dice.one_of(dice.positive(0.2, 30), dice.positive(1e-9, 1e15), Fraction(1)) for _ in range(2))
    return Recipe("BetaBinomial", n=_names(dice, min(size, 3000)), a=a, b=a if dice.chance(0.15) else b)


def poisson_binomial(dice: Dice, size: int) -> Recipe:
    n = max(1, _names(dice, min(size, 900)))
    pool = [dice.probability() for _ in range(dice.one_of(1, 3, n))]
    if dice.chance(0.3):
        pool = [dice.positive(1e-5, 0.05) for _ in pool]
    losses = [dice.randint(0, 7) for _ in range(n)] if n < 100 and dice.chance(0.4) else None
    return Recipe("PoissonBinomial", p=[dice.choice(pool) for _ in range(n)], losses=losses)


def exchangeable(dice: Dice, size: int) -> Recipe:
    n = max(1, _names(dice, min(size, 45)))
    if dice.chance(0.5):
        atoms = [(weight, dice.probability(8)) for weight in dice.weights(dice.randint(1, 3))]
        moments = [sum(weight * p**k for weight, p in atoms) for k in range(1, n + 1)]
    else:
        law = list(enumerate(dice.weights(n + 1)))
        moments = [sum(mass * perm(j, k) for j, mass in law) / perm(n, k) for k in range(1, n + 1)]
    return Recipe("Exchangeable", moments=moments)


def gaussian_copula(dice: Dice, size: int) -> Recipe:
    edge = dice.one_of(Fraction(0), Fraction(1), Fraction(1, 2), Fraction(99, 100), dice.tiny(20))
    rho = edge if dice.chance(0.35) else dice.between(0.05, 0.85)
    n = max(1, _names(dice, min(size, 4 if rho > 0.9 else 50)))
    if n > 12 or dice.chance(0.4):
        return Recipe("GaussianCopula", rho=rho, n=n, p=dice.probability(15))
    pool = [dice.probability(15) for _ in range(3)]
    losses = dice.maybe(0.5, lambda: [dice.randint(0, 4) for _ in range(n)])
    return Recipe("GaussianCopula", rho=rho, p=[dice.choice(pool) for _ in range(n)], losses=losses)


def davis_lo(dice: Dice, size: int) -> Recipe:
    return Recipe("DavisLo", n=_names(dice, min(size, 70)), p=dice.probability(20), q=dice.probability(20))


def discrete(dice: Dice, size: int, step: Fraction | None = None) -> Recipe:
    masses = [Fraction(0)] * dice.one_of(0, 0, 1, 2) + dice.weights(dice.whole(1, min(size, 60)) + 1)
    # Mass is missing, or the sum is just inside or just outside the range that is rescaled.
    total = dice.one_of(Fraction(9, 10), *(1 + Fraction(n, 10**13) for n in (-11, -10, -1, 3, 10)))
    total = total if dice.chance(0.2) else 1
    return Recipe("Discrete", pmf=[mass * total for mass in masses], step=step)


def _names(dice: Dice, size: int) -> int:
    return dice.whole(0, 3) if dice.chance(0.1) else dice.whole(1 + size // 30, size)


def _mean(dice: Dice, size: int) -> Fraction:
    return dice.positive(size / 100, size)


DRAWS = {
    "Binomial": binomial,
    "Poisson": poisson,
    "NegativeBinomial": negative_binomial,
    "Geometric": geometric,
    "BetaBinomial": beta_binomial,
    "PoissonBinomial": poisson_binomial,
    "Exchangeable": exchangeable,
    "GaussianCopula": gaussian_copula,
    "DavisLo": davis_lo,
    "Discrete": lambda dice, size: discrete(dice, size, dice.maybe(0.5, dice.step)),
}
