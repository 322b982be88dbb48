"""Recipes for laws with a finite-order recurrence."""

from fractions import Fraction

from hypothesis import strategies as st
from hypothesis.strategies import SearchStrategy

from exactrisk.testing.parameters import positives, probabilities, sizes, small_probabilities, weights
from exactrisk.testing.recipes.counts import success_probabilities
from exactrisk.testing.recipes.keys import Keys, recipe


def _decimal(key: Keys, numbers: SearchStrategy[float]) -> Fraction:
    """For a number that goes into an equation, or into other numbers that must add up exactly."""
    return Fraction(repr(key.draw(numbers)))


@recipe("sichel")
def _sichel(key: Keys) -> None:
    theta = key("theta", st.sampled_from([-0.5, 0.5, 1]) | st.integers(-80, 80).map(lambda n: n / 8))
    chi = key("chi", positives(0.1, 10) | positives(1e-6, key.largest))
    # The mean is at most (2 theta + 2) / psi + sqrt(chi / psi).
    least = max((4 * max(float(theta), 0) + 4) / key.largest, 4 * float(chi) / key.largest**2)
    key("psi", positives(least, max(1e4, least)))


@recipe("poisson-inverse-gaussian")
def _poisson_inverse_gaussian(key: Keys) -> None:
    key("mean", positives(0.1, key.largest) | positives(1e-6, key.largest))
    key("shape", positives(0.1, 100) | positives(1e-3, 1e9))


@recipe("hypergeometric")
def _hypergeometric(key: Keys) -> None:
    if "population" in key.chosen:
        population = int(key("population", None))
        key("successes", sizes(population, 0))
        key("draws", sizes(min(population, key.largest), 0))
    else:
        least = max(key("draws", sizes(key.largest)), key("successes", sizes(1000 * key.largest)))
        key("population", sizes(1000 * key.largest, 0).map(lambda spare: int(least) + spare))


@recipe("gamblers-ruin")
def _gamblers_ruin(key: Keys) -> None:
    """The mean is capital (1 - p) / (1 - 2 p), or infinite in the fair game, which is kept for its tail."""
    capital = key("capital", sizes(min(max(1, key.largest // 4), 30)))
    share = float(capital) / key.largest
    most = max(0.0, (1 - share) / (2 - share) - 1e-15)
    key("p", probabilities().map(lambda p: min(p / 2, most)) | st.just(0.5))


@recipe("discrete-phase-type")
def _discrete_phase_type(key: Keys) -> None:
    states = key.draw(st.integers(1, 4))
    initial = key("initial", weights(states + 1).map(lambda masses: masses[:-1]))
    # Every state is left with a chance of 1 / largest or more. The sums stay exact in multiples of 2^-52.
    stays = probabilities().map(lambda p: min(p, 1 - 1 / key.largest))
    rows = st.builds(_scaled_down, weights(len(initial)), stays)
    key("transitions", st.lists(rows, min_size=len(initial), max_size=len(initial)))


def _scaled_down(masses: list[float], factor: float) -> list[float]:
    return [int(mass * factor * 2**52) / 2**52 for mass in masses]


@recipe("rational")
def _rational(key: Keys) -> None:
    """A finite law plus one or two geometric ones."""
    numerator = [Fraction(mass) for mass in key.draw(sizes(4).flatmap(weights))]
    denominator, zero = [Fraction(1)], Fraction(0)
    for _ in range(key.draw(st.integers(1, 2))):
        p = _decimal(key, success_probabilities(1, max(1, key.largest // 3)))
        numerator = [p * term for term in numerator]
        denominator = [
            a - (1 - p) * b for a, b in zip([*denominator, zero], [zero, *denominator], strict=True)
        ]
    key("numerator", numerator)
    key("denominator", denominator)


@recipe("algebraic")
def _algebraic(key: Keys) -> None:
    """The leaves of a branching process that dies out, each node of which splits in two or in three."""
    children = key.draw(st.integers(2, 3))
    mean = max(2, key.names(5))
    most = Fraction(100 * (mean - 1) // (children * mean - 1), 100)
    split = min(_decimal(key, small_probabilities(9)), most)
    key("equation", f"y = {1 - split}*z + {split}*y^{children}")
    key("branch", [0])


@recipe("d-finite")
def _d_finite(key: Keys) -> None:
    """The sum of a Poisson law and of twice another, or the hyper-Poisson law."""
    a, b = (_decimal(key, positives(0.01, max(1, key.names(300) // 3))) for _ in range(2))
    if key.draw(st.booleans()):
        key("equation", f"z*f'' + ({b + 1} - {a}*z)*f' = {a}*f")
    else:
        key("equation", f"f' = ({a} + {2 * b}*z)*f")
    key("initial", [1])
    key("normalise", True)


@recipe("mittag-leffler")
def _mittag_leffler(key: Keys) -> None:
    """There is no mean, so `largest` bounds the scale c^(1 / alpha) of the body."""
    alpha = key("alpha", probabilities(ends=False).map(lambda p: max(p, 0.05)) | st.just(1))
    key("c", positives(1e-3, max(1, key.names(1000) / 10) ** float(alpha)))


@recipe("linnik")
def _linnik(key: Keys) -> None:
    _mittag_leffler(key)
    key("beta", positives(1e-3, 1) | positives(1, 1 + float(key.table["alpha"])))
