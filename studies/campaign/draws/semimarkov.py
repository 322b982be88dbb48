"""Draws of phase-type laws, with the arguments of continuous draws, and of semi-Markov losses."""

from fractions import Fraction

from studies.campaign.draws.continuous import exponential
from studies.campaign.draws.dice import Dice
from studies.campaign.recipe import Recipe


def erlang(dice: Dice, unit: Fraction, is_wild: bool) -> Recipe:
    shape = dice.whole(1, 200 if is_wild else 3)
    return Recipe("Erlang", shape=shape, rate=shape / unit)


def hypoexponential(dice: Dice, unit: Fraction, is_wild: bool) -> Recipe:
    rates = _rates(dice, unit, is_wild)
    if dice.chance(0.3):
        rates[-1] = rates[0] * (1 + dice.one_of(0, dice.tiny(20)))
    return Recipe("Hypoexponential", rates=rates)


def hyperexponential(dice: Dice, unit: Fraction, is_wild: bool) -> Recipe:
    rates = _rates(dice, unit, is_wild)
    return Recipe("Hyperexponential", weights=dice.weights(len(rates), 12), rates=rates)


def phase_type(dice: Dice, unit: Fraction, is_wild: bool) -> Recipe:
    rates, generator = _rates(dice, unit, is_wild), []
    for i, rate in enumerate(rates):
        # The last phase can exit, and every other one can move on.
        row = [rate * weight * 2 / 3 for weight in dice.weights(len(rates), 6)]
        if i + 1 < len(rates):
            row[i + 1] += rate / 3
        row[i] = -rate
        generator.append(row)
    return Recipe("PhaseType", start=dice.weights(len(rates), 12), generator=generator)


PHASE_DRAWS = {
    "Erlang": erlang,
    "Hypoexponential": hypoexponential,
    "Hyperexponential": hyperexponential,
    "PhaseType": phase_type,
}


def semi_markov_loss(dice: Dice, size: int) -> Recipe:
    count, unit = dice.one_of(1, 2, 2, 3), dice.one_of(Fraction(1), Fraction(5), Fraction(10**6))
    transitions = [dice.weights(count, 0) for _ in range(count)]

    def law(scale: Fraction) -> Recipe:
        draw = exponential if dice.chance(0.2 * count) else dice.choice(list(PHASE_DRAWS.values()))
        return draw(dice, scale, False)

    def state(row: list[Fraction]) -> dict[str, object]:
        stay = dice.one_of(Fraction(1), Fraction(3))
        dwell = [law(stay) if p else [] for p in row] if count == 2 and dice.chance(0.3) else law(stay)
        intensity = dice.one_of(Fraction(0), dice.tiny(8)) if dice.chance(0.2) else dice.positive(0.1, 3)
        return {"intensity": intensity, "dwell": dwell, "severity": law(unit * dice.randint(1, 2))}

    contract = {
        "rate": dice.between(-0.02, 0.1),
        "maturity": dice.randint(1, 3),
        "payments_per_year": dice.one_of(1, 2, 4),
    }
    time = dice.one_of(Fraction(0), dice.tiny(6)) if dice.chance(0.1) else dice.positive(0.3, 5)
    has_contract = dice.chance(0.7)
    return Recipe(
        "SemiMarkovLoss",
        time=None if has_contract and dice.chance(0.3) else time,
        start=dice.weights(count, 0),
        transitions=transitions,
        states=[state(row) for row in transitions],
        contract=contract if has_contract else None,
    )


def _rates(dice: Dice, unit: Fraction, is_wild: bool) -> list[Fraction]:
    if is_wild:
        return [dice.positive(1e-3, 1e3) / unit for _ in range(dice.randint(1, 5))]
    return [dice.positive(1, 3) / unit for _ in range(2)]
