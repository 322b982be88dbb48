"""Running recurrences in every field, and bounding their tails."""

from fractions import Fraction
from math import factorial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from exactrisk.core.budget import OutOfTime, time_limit
from exactrisk.core.errors import InputError, LimitError
from exactrisk.fields import Ball, Exact, Float64, get_field
from exactrisk.holonomic import blocks, evaluate, run
from exactrisk.holonomic.evaluate import run_if_stable
from exactrisk.holonomic.tails import series_sum, tail_bound
from tests.holonomic.paper import RECURRENCE_3_8, typed

NEARLY_TRIPLE_ROOT = typed(RECURRENCE_3_8, lam=10, p=Fraction(1, 2))
# 3^-n is its least solution, beside 2^-n.
UNSTABLE = typed(["1", "-5", "6"])


def starting(*values):
    return lambda field, count: field.vector(field.convert(Fraction(value)) for value in values)


def by_hand(weights, first, length):
    """A loop in fractions; `weights(n)` lists R_0(n), ..., R_e(n)."""
    terms = [Fraction(value) for value in first]
    while len(terms) < length:
        *lower, lead = weights(len(terms) - len(first))
        terms.append(-sum(r * a for r, a in zip(lower, terms[-len(lower) :], strict=True)) / lead)
    return terms


def holds(field, ball, value):
    return field.enclosure(ball).contains(value)


polynomials = st.tuples(st.integers(-9, 9), st.integers(-9, 9))


@pytest.mark.parametrize(("bits_without_tree", "weight"), [(0, 0), (0, 400), (1500, 400)])
@given(st.lists(polynomials, min_size=1, max_size=4), st.integers(1, 9), st.sampled_from([4, 20, 80]))
def test_balls_hold_the_exact_terms_on_every_route(bits_without_tree, weight, lower, slope, bits):
    pairs = [*lower, (1, slope)]
    recurrence = typed([f"{a} + {b}*n" for a, b in pairs])
    first = [Fraction(1, k + 3) for k in range(len(lower))]
    expected = by_hand(lambda n: [a + b * n for a, b in pairs], first, 230)
    assert list(run(Exact(), recurrence, starting(*first), 230)) == expected
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(evaluate, "_MOST_BITS_WITHOUT_TREE", bits_without_tree)
        patch.setattr(blocks, "_MOST_WEIGHT_FOR_POLYNOMIALS", weight)
        balls = run(Ball(bits), recurrence, starting(*first), 230)
    assert all(holds(Ball(bits), ball, value) for ball, value in zip(balls, expected, strict=True))


def test_wide_first_terms_stay_wide_across_the_blocks(monkeypatch):
    monkeypatch.setattr(evaluate, "_MOST_BITS_WITHOUT_TREE", 0)

    def wide(field, count):
        return field.vector([field.convert(1), field.widen(field.convert(2), field.convert(Fraction(1, 8)))])

    # The solutions are straight lines.
    last = run(Ball(30), typed(["1", "-2", "1"]), wide, 130)[128]
    assert all(holds(Ball(30), last, 1 + 128 * slope) for slope in (Fraction(7, 8), Fraction(9, 8)))


def test_the_radius_does_not_grow_exponentially(monkeypatch):
    precisions = []
    windows = evaluate._windows
    monkeypatch.setattr(evaluate, "_windows", lambda f, *rest: precisions.append(f.bits) or windows(f, *rest))
    terms = run(Ball(64), NEARLY_TRIPLE_ROOT, starting(1, "1/3", "1/7"), 20_000)
    assert min(term.rel_accuracy_bits() for term in terms[3:]) >= 56
    # The plain loop would need 34,000 bits.
    assert len(precisions) == 1 and precisions[0] < 1000


def test_an_unstable_recurrence_is_declined_or_enclosed_at_a_price():
    first = starting(1, "1/3")
    assert run_if_stable(Ball(64), UNSTABLE, first, 5000) is None
    last = run(Ball(64), UNSTABLE, first, 5000)[-1]
    assert last.rel_accuracy_bits() >= 60 and holds(Ball(64), last, Fraction(1, 3**4999))


def test_terms_are_taken_as_given_up_to_the_last_singular_index():
    recurrence = typed(["-1", "n - 6"])  # z^7 exp(z)
    terms = run(Exact(), recurrence, starting(*[0] * 7, 1), 12)
    assert list(terms) == [0] * 7 + [Fraction(1, factorial(k)) for k in range(5)]
    with pytest.raises(InputError, match="first 8 terms"):
        run(Exact(), recurrence, starting(0), 12)


def test_float64_is_the_plain_forward_loop_and_marks_each_step():
    class Watched(Float64):
        def step(self, name, index, x):
            marked.append((name, index))
            return x

    marked, expected = [], [1.0, 1 / 3]
    for _ in range(98):
        expected.append(-1 / 6 * expected[-2] + 5 / 6 * expected[-1])
    assert np.array_equal(run(Watched(), UNSTABLE, starting(1, "1/3"), 100), expected)
    assert marked == [("recurrence", (k,)) for k in range(100)]
    assert abs(expected[-1] * 3.0**99 - 1) > 0.5


@pytest.mark.parametrize("name", ["float32", "binary:40", "mpmath:80"])
def test_huge_whole_coefficients_do_not_overflow(name):
    field = get_field(name)
    terms = run(field, typed(["-(10^400 + 1)", "2*10^400"]), starting(1), 9)
    assert field.approximate(terms[8]) == pytest.approx(2**-8)


def test_limits_and_deadlines_hold():
    with pytest.raises(LimitError):
        run(Ball(64), UNSTABLE, starting(1, 1), 10**9)
    with pytest.raises(OutOfTime), time_limit(0):
        run(Ball(64), NEARLY_TRIPLE_ROOT, starting(1, 1, 1), 10**6)
    with pytest.raises(InputError, match="needs numbers for lam, p"):
        run(Ball(64), typed(RECURRENCE_3_8), starting(1, 1, 1), 10)


@given(st.lists(polynomials, min_size=1, max_size=3), st.integers(4, 40), st.sampled_from([1, 2]))
def test_the_tail_bound_dominates_the_tail(lower, length, ratio):
    pairs = [*lower, (5, 40)]
    first = [Fraction((-1) ** k, k + 1) for k in range(len(lower))]
    exact = by_hand(lambda n: [a + b * n for a, b in pairs], first, length + 60)
    field = Ball(40)
    with field.active():
        terms = field.vector(map(field.convert, exact[:length]))
        bound = tail_bound(field, typed([f"{a} + {b}*n" for a, b in pairs]), terms, field.convert(ratio))
        tail = sum(abs(a) * ratio**k for k, a in enumerate(exact[length - len(lower) :]))
        assert bound is None or not bound < field.convert(tail)


def test_the_tail_bound_starts_from_the_whole_window_and_waits_for_free_terms():
    field = Ball(60)
    one = field.convert(1)
    # a(n + 2) = a(n) / 4 from the window (0, 1) sums to 4/3, and from (1, 0) too.
    for window in ((0, 1), (1, 0)):
        terms = field.vector(map(field.convert, (0, *window)))
        assert not tail_bound(field, typed(["-1", "0", "4"]), terms, one) < field.convert(Fraction(4, 3))
    # Zero so far, but a(9) is free.
    assert tail_bound(field, typed(["0", "n - 8"]), field.zeros(4), one) is None
    assert tail_bound(field, typed(["n - 8"]), field.zeros(4), one) is None


def test_the_tail_bound_is_tight_and_sees_later_growth():
    field = Ball(60)
    one, terms = field.convert(1), field.vector([field.convert(1)] * 2)
    assert 100 <= float(tail_bound(field, typed(["-99", "100"]), terms, one).upper()) < 100.001
    # The ratio of terms starts at a tenth, and rises to 1.01.
    assert tail_bound(field, typed(["-101*n", "100*n + 900"]), terms, one) is None


@pytest.mark.parametrize("bits", [3, 10, 100])
@pytest.mark.parametrize(("power", "expected"), [(0, 200), (1, 199 * 200), (2, 199 * 200 * 399)])
def test_series_sums_hold_the_whole_series(bits, power, expected):
    field = Ball(bits + 20)
    total = series_sum(field, typed(["-199", "200"]), starting(1), field.convert(1), power)
    assert holds(field, total, expected) and total.rel_accuracy_bits() >= bits - 3
    assert series_sum(field, typed(["-199", "200"]), starting(1), field.convert(2), power) is None


@pytest.mark.parametrize(("power", "expected"), [(0, 200), (1, 199 * 200), (2, 199 * 200 * 399)])
def test_a_series_sum_cut_short_still_holds(monkeypatch, power, expected):
    monkeypatch.setattr("exactrisk.holonomic.tails._MOST_TERMS", 600)
    field = Ball(100)
    total = series_sum(field, typed(["-199", "200"]), starting(1), field.convert(1), power)
    assert holds(field, total, expected) and total.rel_accuracy_bits() < 10
