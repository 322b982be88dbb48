from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest

MODELS = {
    "poisson.toml": 'law = "poisson"\nmean = 2',
    "huge.toml": 'law = "binomial"\nn = 1_000_000_000_000_000\np = 0.5',
    "thirds.toml": 'law = "discrete"\nstep = "1/3"\npmf = ["1/7", "2/7", "4/7"]',
    "tenths.toml": 'law = "discrete"\nstep = 0.1\npmf = [0.25, 0.25, 0.25, 0.25]',
    "states.toml": """
        law = "semi-markov-loss"
        time = 1
        start = [1, 0]
        transitions = [[0, 1], [1, 0]]
        contract = { rate = 0.03, maturity = 1, payments_per_year = 2 }
        [[states]]
        intensity = 1
        dwell = { law = "exponential", rate = 1 }
        severity = { law = "exponential", rate = 1 }
        [[states]]
        intensity = 2
        dwell = { law = "exponential", rate = 2 }
        severity = { law = "exponential", rate = 1 }
    """,
}


@pytest.fixture(autouse=True)
def models(run):
    for name, text in MODELS.items():
        Path(name).write_text(text)


@pytest.mark.parametrize(
    ("arguments", "header", "rows"),
    [
        ("loans.toml", "k,pmf", 41),
        *(
            (f"poisson.toml --quantity {name} --at -1,0..2,2.5,400", f"k,{name}", 6)
            for name in ("pmf", "cdf", "sf", "logpmf", "logcdf", "logsf", "stop_loss")
        ),
        *(
            (f"poisson.toml --quantity {name} --at 0.5,2/3", f"level,{name}", 2)
            for name in ("quantile", "tvar", "cte")
        ),
        ("poisson.toml --quantity quantile --at 1", "level,quantile", 1),
        ("poisson.toml --quantity Mean", "mean", 1),
        ("thirds.toml --quantity variance --field exact", "variance", 1),
        ("thirds.toml --field exact", "x,pmf", 3),
        ("tenths.toml --at 0.3,0.30000000000000004", "x,pmf", 2),
        ("huge.toml --at 0", "k,pmf", 1),
        ("states.toml --quantity pdf --at 0.5", "x,pdf", 1),
        ("states.toml --quantity premium --at 0:1,1:2.5", "attach,detach,premium", 2),
        ("states.toml --quantity sf --at 0,1 --time 1/3,2", "t,x,sf", 4),
        ("states.toml --quantity mean --time 1..2", "t,mean", 2),
    ],
)
def test_certify_reads_back_what_compute_prints(run, arguments, header, rows):
    model = arguments.split()[0]
    printed = run(f"compute {arguments}")
    assert (printed.status, printed.out.split()[0], len(printed.out.split())) == (0, header, rows + 1)
    in_json = run(f"compute {arguments} --json")
    for output in (printed, in_json):
        ran = run(f"certify {model} - --json --rtol 1e-17 --atol 0", stdin=output.out)
        assert ran.status == 0, ran.err
        places = [[(one["at"], one.get("time")) for one in x.json["entries"]] for x in (ran, in_json)]
        assert places[0] == places[1]


@pytest.mark.parametrize("digits", [1, 2, 17, 60])
def test_printed_bounds_keep_the_promised_width(run, digits):
    entries = run(f"compute poisson.toml --at 0..150 --digits {digits} --json").json["entries"]
    with mpmath.workdps(120):
        for k, one in enumerate(entries):
            lower, value, upper = (mpmath.mpf(one[key]) for key in ("lower", "value", "upper"))
            assert lower <= mpmath.exp(-2) * 2**k / mpmath.factorial(k) <= upper
            assert lower <= value <= upper <= lower * (1 + mpmath.mpf(10) ** -digits)
            assert (one["at"], "verdict" in one) == (str(k), False)


def test_exact_values_are_fractions_and_other_fields_give_no_bounds(run):
    exact = run("compute tenths.toml --quantity cdf --field exact --json").json["entries"]
    assert [one["value"] for one in exact] == ["1/4", "1/2", "3/4", "1"]
    for field, error in (("float64", 1e-13), ("float32", 1e-4), ("mpmath:200", 1e-55), ("binary:100", 1e-27)):
        (one,) = run(f"compute loans.toml --at 0 --field {field} --json").json["entries"]
        assert one.keys() == {"quantity", "at", "value"}
        assert abs(Fraction(one["value"]) - Fraction(97, 100) ** 40) < error


def test_a_short_budget_prints_only_proved_digits(run):
    ran = run("compute poisson.toml --at 0 --max-bits 30")
    value = Decimal(ran.out.split(",")[-1])
    assert (ran.status, "fewer than 17 digits" in ran.err) == (3, True)
    assert abs(value - Decimal(-2).exp()) < Decimal(1).scaleb(value.as_tuple().exponent) < 1e-4


def test_a_rescaled_table_is_mentioned_on_standard_error(run):
    Path("m.toml").write_text('law = "discrete"\npmf = [0.5, 0.4999999999999]')
    ran = run("compute m.toml")
    assert (ran.status, len(ran.out.split())) == (0, 3)
    assert "sum" in ran.err
