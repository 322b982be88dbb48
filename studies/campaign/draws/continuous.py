"""Draws of the continuous laws. `unit` is about the size of a loss, and `is_wild` allows extreme shapes."""

from fractions import Fraction

from studies.campaign.draws.dice import Dice
from studies.campaign.recipe import Recipe


def exponential(dice: Dice, unit: Fraction, is_wild: bool) -> Recipe:
    return Recipe("Exponential", rate=dice.positive(0.5, 2) / unit)


def gamma(dice: Dice, unit: Fraction, is_wild: bool) -> Recipe:
    shape = dice.positive(0.01, 3000) if is_wild else dice.positive(0.3, 12)
    if dice.chance(0.5):
        return Recipe("Gamma", shape=shape, rate=shape / unit)
    return Recipe("Gamma", shape=shape, scale=unit / shape)


def lognormal(dice: Dice, unit: Fraction, is_wild: bool) -> Recipe:
    sdlog = dice.positive(0.005, 8) if is_wild else dice.positive(0.3, 2)
    if dice.chance(0.3):
        return Recipe("Lognormal", sdlog=sdlog, median=unit)
    meanlog = Fraction(7, 10) * (unit.numerator.bit_length() - unit.denominator.bit_length())
    return Recipe("Lognormal", meanlog=meanlog, sdlog=sdlog)


def pareto(dice: Dice, unit: Fraction, is_wild: bool) -> Recipe:
    shape = dice.positive(0.05, 500) if is_wild else dice.positive(0.7, 8)
    if dice.chance(0.3):
        shape = dice.one_of(1, 2) + dice.one_of(Fraction(0), dice.tiny(9))
    return Recipe("Pareto", shape=shape, scale=unit, min=dice.one_of(None, None, unit, unit * 3 / 7))


def weibull(dice: Dice, unit: Fraction, is_wild: bool) -> Recipe:
    return Recipe(
        "Weibull", shape=dice.positive(0.05, 30) if is_wild else dice.positive(0.4, 2.2), scale=unit
    )


DRAWS = {
    "Exponential": exponential,
    "Gamma": gamma,
    "Lognormal": lognormal,
    "Pareto": pareto,
    "Weibull": weibull,
}
