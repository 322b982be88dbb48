"""Draws of the laws that are given by equations. Each equation comes with the law that solves it."""

from fractions import Fraction

from studies.campaign.draws.dice import Dice
from studies.campaign.recipe import Recipe


def sichel(dice: Dice, size: int) -> Recipe:
    theta = dice.one_of(Fraction(-1, 2), Fraction(dice.randint(-4, 4)), dice.between(-8, 8))
    return Recipe("Sichel", psi=dice.positive(8 / size, 50), chi=dice.positive(0.01, 4 * size), theta=theta)


def poisson_inverse_gaussian(dice: Dice, size: int) -> Recipe:
    mean = dice.positive(0.01, min(size, 300))
    return Recipe("PoissonInverseGaussian", mean=mean, shape=mean * dice.positive(0.1, 1000))


def hypergeometric(dice: Dice, size: int) -> Recipe:
    draws = dice.whole(0, min(size, 500))
    population = max(1, draws + dice.whole(0, dice.one_of(size, 10**9)))
    successes = dice.one_of(dice.randint(0, population), dice.whole(0, population), population // 2)
    return Recipe("Hypergeometric", population=population, successes=successes, draws=draws)


def gamblers_ruin(dice: Dice, size: int) -> Recipe:
    return Recipe("GamblersRuin", capital=dice.whole(1, min(size, 30)), p=dice.probability(12) / 2)


def discrete_phase_type(dice: Dice, size: int) -> Recipe:
    states = dice.randint(1, 4)
    rows = [[weight * _stay(dice) for weight in dice.weights(states, 9)] for _ in range(states)]
    if dice.chance(0.2):
        rows = [[p * (j > i) for j, p in enumerate(row)] for i, row in enumerate(rows)]
    return Recipe("DiscretePhaseType", initial=dice.weights(states + 1)[:-1], transitions=rows)


def rational_pgf(dice: Dice, size: int) -> Recipe:
    """A finite law plus some multiples of geometric ones."""
    numerator, denominator = dice.weights(dice.randint(1, 4)), [Fraction(1)]
    for _ in range(dice.randint(1, 3)):
        q, gap = _stay(dice) or Fraction(1, 2), [0] * dice.one_of(1, 1, 2)
        numerator = [(1 - q) * term for term in numerator]
        denominator = [a - q * b for a, b in zip(denominator + gap, gap + denominator, strict=True)]
    return Recipe("RationalPgf", numerator=numerator, denominator=denominator)


def algebraic(dice: Dice, size: int) -> Recipe:
    degree = dice.randint(2, 4)
    if dice.chance(0.3):
        p = dice.inner_probability()
        same = Recipe("NegativeBinomial", size=Fraction(1, degree), p=p)
        first = f"{float(p) ** (1 / degree):.6f}"
        return Recipe("Algebraic", same, equation=f"(1 - {1 - p}*z)*y^{degree} = {p}", branch=[first])
    split = (dice.probability(9) or Fraction(1, 2)) / degree
    same = Recipe("Leaves", trees=1, children=degree, split=split)
    return Recipe("Algebraic", same, equation=f"y = {1 - split}*z + {split}*y^{degree}", branch=[0])


def d_finite(dice: Dice, size: int) -> Recipe:
    a, b = (dice.positive(0.02, min(size, 60)) for _ in range(2))
    q = dice.inner_probability()
    pairs = Recipe("Discrete", pmf=[0, a / (a + b), b / (a + b)])
    equation, same = dice.one_of(
        (f"z*f'' + ({b + 1} - {a}*z)*f' = {a}*f", Recipe("HyperPoisson", a=a, b=b + 1)),
        (
            f"f' = ({a} + {2 * b}*z)*f",
            Recipe("Compound", count=Recipe("Poisson", mean=a + b), severity=pairs),
        ),
        (f"(1 - {q}*z)*f' = {a * q}*f", Recipe("NegativeBinomial", size=a, p=1 - q)),
    )
    return Recipe("DFinite", same, equation=equation, initial=[1], normalise=True)


def linnik(dice: Dice, size: int) -> Recipe:
    return Recipe("Linnik", **mittag_leffler(dice, size).arguments, beta=dice.positive(0.05, 8))


def mittag_leffler(dice: Dice, size: int) -> Recipe:
    # A smaller alpha puts the quantiles at points of thousands of digits, which is merely slow.
    alpha = max(dice.probability(9) or Fraction(1), Fraction(1, 12))
    return Recipe("MittagLeffler", alpha=alpha, c=dice.positive(0.01, 10))


def _stay(dice: Dice) -> Fraction:
    return dice.probability(12) * Fraction(9, 10)


DRAWS = {
    "Sichel": sichel,
    "PoissonInverseGaussian": poisson_inverse_gaussian,
    "Hypergeometric": hypergeometric,
    "GamblersRuin": gamblers_ruin,
    "DiscretePhaseType": discrete_phase_type,
    "RationalPgf": rational_pgf,
    "Algebraic": algebraic,
    "DFinite": d_finite,
    "Linnik": linnik,
    "MittagLeffler": mittag_leffler,
}
