import re
import time
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from hashlib import sha256
from html.parser import HTMLParser
from math import comb
from pathlib import Path

import pytest

import exactrisk.diagnosis
from exactrisk.report import guarded_diagnosis
from tests.support import CASES, case_cells, case_names, listed_failures

FAILING = "certify portfolio.toml portfolio-scipy.csv"


def loans_pmf(k):
    return comb(40, k) * Fraction(3, 100) ** k * Fraction(97, 100) ** (40 - k)


def spoiled(**factors):
    """The pmf of loans.toml, with the value at k times factors['k<k>']."""
    values = (loans_pmf(k) * Fraction(factors.get(f"k{k}", 1)) for k in range(41))
    return "pmf\n" + "".join(f"{float(value)!r}\n" for value in values)


def suggested_flags(ran):
    return [
        flags.split() for flags in re.findall(r"with ((?:--\w+ [-^\w./]*\d ?)+(?:--as-printed)?)", ran.words)
    ]


def test_json_follows_the_file_and_encloses_the_truth(run):
    ran = run("certify loans.toml - --json", stdin="k,sf,pmf\n40,0,NaN\n0,0.7,0.2957122874\n")
    assert (ran.status, ran.json["format"], ran.json["verdict"]) == (1, 1, "fail")
    entries = ran.json["entries"]
    assert [(one["quantity"], one["at"], one["value"], one["verdict"]) for one in entries] == [
        ("sf", "40", "0", "pass"),
        ("pmf", "40", "nan", "fail"),
        ("sf", "0", "0.7", "fail"),
        ("pmf", "0", "0.2957122874", "pass"),
    ]
    for one, true in zip(entries, (0, loans_pmf(40), 1 - loans_pmf(0), loans_pmf(0)), strict=True):
        assert Fraction(one["lower"]) <= true <= Fraction(one["upper"]) <= true * (1 + Fraction(1, 10**17))


@pytest.mark.parametrize(
    "name", [*case_names("counts-b"), *case_names("compound-large"), *case_names("counts-lives")]
)
def test_outside_cases_through_the_command(run, name):
    ran = run("certify --json", CASES / name / "model.toml", CASES / name / "results.csv")
    entries = ran.json["entries"]
    assert Counter(one["quantity"] for one in entries if one["verdict"] != "pass") == listed_failures(name)
    assert ran.status == bool(listed_failures(name))
    for one, (_, text) in zip(entries, case_cells(name, "reference.csv"), strict=True):
        slack = abs(Fraction(text)) / 10**24
        assert Fraction(one["lower"]) - slack <= Fraction(text) <= Fraction(one["upper"]) + slack


@pytest.mark.parametrize(
    ("files", "status"),
    [
        ("loans.toml loans-scipy.csv", 0),
        ("loans.toml loans-scipy.xlsx", 0),
        ("lives.toml lives-scipy.npy", 0),
        ("lives.toml lives-scipy.csv", 1),
        ("portfolio.toml portfolio-scipy.csv", 1),
        ("claims.toml claims-actuar.csv", 1),
        ("claims.toml claims-capital-actuar.csv", 1),
        ("loans.toml loans-printed.csv --column 1=k --column 2=pmf", 1),
        ("loans.toml loans-printed.csv --column 1=k --column 2=pmf --as-printed", 0),
    ],
)
def test_the_report_fits_a_screen_and_its_tolerances_pass(run, files, status):
    ran = run(f"certify {files}")
    lines = ran.out.splitlines()
    assert (ran.status, ran.err, lines[0][:4]) == (status, "", ("PASS", "FAIL")[status])
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 80
    assert suggested_flags(ran) or "--as-printed" in files
    for flags in suggested_flags(ran):
        assert run(f"certify {files}", *flags).status == 0


def test_harmful_and_harmless_failures_and_their_sizes(run):
    ran = run("certify loans.toml -", stdin=spoiled(k1="1.00001", k2="1.000001", k30=0, k31=3, k40=0))
    assert "FAIL: 5 of 41 values are proved to fail; 36 pass." in ran.words
    assert f"pmf 41 5 0.0 {float(loans_pmf(1)) * 1e-5:.1e} at 1 2 at 31".replace("e-0", "e-") in ran.words
    assert "Harmful 2 values: pmf at 1..2." in ran.words
    assert "Harmless 3 values: pmf at 30..31, 40." in ran.words
    assert "Worst pmf at 1 is" in ran.words


@pytest.mark.parametrize(
    ("factors", "options"),
    [
        ({"k1": "1.00001", "k30": 0}, ""),
        ({"k0": "1.01"}, "--atol 1e-5"),
        ({"k3": "0.999", "k40": "1.1"}, "--rtol 1/30000 --as-printed"),
        ({}, "--rtol 0 --atol 0"),
    ],
)
def test_a_suggested_tolerance_passes_and_is_nearly_the_least(run, factors, options):
    text = spoiled(**factors)
    suggestions = suggested_flags(run(f"certify loans.toml - {options}", stdin=text))
    assert len(suggestions) >= 2
    for flags in suggestions:
        assert run("certify loans.toml -", *flags, stdin=text).status == 0
        tighter = [Fraction(flag) * Fraction(8, 10) if flag[0].isdigit() else flag for flag in flags]
        assert run("certify loans.toml -", *tighter, stdin=text).status == 1


def test_no_tolerance_is_promised_for_nan(run):
    ran = run("certify loans.toml -", stdin="0.5\nNA\n")
    assert (ran.status, suggested_flags(ran)) == (1, [])


def test_underflow_passes_and_does_not_spoil_the_digits(run):
    Path("m.toml").write_text('law = "poisson"\nmean = 1')
    ran = run("certify m.toml -", stdin="k,pmf\n0,0.367879441171\n500,0\n")
    assert ran.status == 0
    assert "pmf 2 0 11.9" in ran.words
    assert "By atol 1 value" in ran.words


def test_as_printed_allows_half_a_unit_and_no_more(run):
    assert loans_pmf(0) > Decimal("0.29571") > Decimal("0.29565")
    ran = run(
        "certify loans.toml - --as-printed --json", stdin="k,pmf\n0,0.2957\n0,0.2958\n0,0.29570\n0,29.6%\n"
    )
    assert [one["verdict"] for one in ran.json["entries"]] == ["pass", "fail", "fail", "pass"]


@pytest.mark.parametrize("budget", ["--max-bits 8", "--max-seconds 1e-9"])
def test_a_spent_budget_is_undecided(run, budget):
    Path("m.toml").write_text('law = "poisson"\nmean = 1')
    ran = run(
        f"certify m.toml - {budget} --report page.html --certificate c.json",
        stdin="0.36787944117144233\n" * 2,
    )
    assert (ran.status, ran.out[:9]) == (3, "UNDECIDED")
    assert "budget" in ran.words
    assert run("recheck c.json").status == 0


def test_the_diagnosis_is_marked_in_every_report(run):
    assert "a diagnosis, not a proof" in run(f"{FAILING} --report page.html").out
    assert "a diagnosis, not a proof" in Path("page.html").read_text()
    assert run(f"{FAILING} --json").json["diagnosis"]["causes"][0]["name"] == "one-minus-cdf"
    assert "99.5% quantile 750 true 816" in run("certify claims.toml claims-actuar.csv").words


@pytest.mark.parametrize("fault", [lambda: 1 / 0, lambda: time.sleep(60), lambda: "no diagnosis"])
def test_a_faulty_or_slow_diagnosis_changes_nothing(run, monkeypatch, fault):
    sound = run(f"{FAILING} --json").json
    monkeypatch.setattr(exactrisk.diagnosis, "diagnose", lambda *_, **__: fault())
    monkeypatch.setattr(guarded_diagnosis, "SECONDS", 0.01)
    ran = run(f"{FAILING} --json")
    assert (ran.status, ran.json["entries"]) == (1, sound["entries"])
    assert "the verdict stands" in ran.err


def test_recheck_confirms_a_certificate_and_names_an_altered_entry(run):
    printed = run(f"{FAILING} --json --certificate c.json").out
    assert Path("c.json").read_text() == printed
    ran = run("recheck c.json")
    assert (ran.status, ran.out[:9]) == (0, "CONFIRMED")
    assert (
        run("certify portfolio.toml c.json --json").json["entries"]
        == run(f"{FAILING} --json").json["entries"]
    )
    forged = printed.replace('"verdict": "fail"}', '"verdict": "pass"}', 1)
    ran = run("recheck -", stdin=forged)
    assert (ran.status, ran.out[:7]) == (1, "ALTERED")
    assert "Entry 66 (sf at 32)" in ran.out
    assert run("recheck - --json", stdin=forged).json["findings"][0]["entry"] == 66


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = Counter(), [], ""
        self.feed(Path(path).read_text())

    def handle_starttag(self, tag, attributes):
        self.tags[tag] += 1
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_page_is_self_contained_and_keeps_text_as_text(run):
    title = "<script>alert(1)</script>\n"
    Path("<b>.csv").write_text(title + Path("portfolio-scipy.csv").read_text())
    assert run("certify portfolio.toml <b>.csv --report page.html").status == 1
    page = Page("page.html")
    assert (page.tags["img"], page.tags["script"], page.tags["b"], page.tags["link"]) == (2, 0, 0, 0)
    assert all(address.startswith("data:image/png") for address in page.addresses)
    for part in (
        "FAIL: 48 of 162",
        "beta-binomial",
        "1e-9 * |true|",
        "python-flint",
        "<b>.csv",
        title.strip(),
    ):
        assert part in page.text


def test_the_page_takes_any_values(run):
    rows = [
        "k,pmf,logsf,level,tvar,mean",
        "0,1e99999,-inf,0.5,NaN,1.2",
        "1e400,1e-99999999999,-inf,0.99,inf,",
        "40,-1,0,,,",
    ]
    ran = run("certify loans.toml - --report page.html", stdin="\n".join(rows))
    assert (ran.status, ran.err, Page("page.html").tags["img"]) == (1, "", 3)


def test_a_lists_file_is_an_input_with_notes_of_its_own(run, tmp_path):
    table = "Sizes of claims\nloss,pmf\n0,0.25\n1,0.75\n"
    (tmp_path / "sizes.csv").write_text(table)
    (tmp_path / "sizes.toml").write_text('law = "discrete"\npmf = { file = "sizes.csv" }\n')
    ran = run("certify sizes.toml -", stdin="mean\n0.75\n")
    assert ran.status == 0
    assert "sizes.csv: Row 1 ('Sizes of claims') was read as a title" in ran.words
    assert "whatever is in column 'loss'" in run("compute sizes.toml").err
    assert run("certify sizes.toml - --report sizes.csv", stdin="mean\n0.75\n").status == 2
    assert (tmp_path / "sizes.csv").read_text() == table


def test_the_page_identifies_its_inputs_and_draws_a_failure_in_the_body_on_a_linear_scale(run, monkeypatch):
    from exactrisk.report import plots

    scales = []
    monkeypatch.setattr(
        plots, "embedded", lambda figure, _: scales.append([a.get_ylabel() for a in figure.axes])
    )
    run("certify claims.toml claims-actuar.csv --report page.html")
    for name in ("claims.toml", "claims-actuar.csv"):
        assert sha256(Path(name).read_bytes()).hexdigest() in Path("page.html").read_text()
    run("certify portfolio.toml portfolio-scipy.csv --quantity sf --report page.html")
    assert scales == [["cdf", "cdf, log scale", "correct digits"], ["sf, log scale", "correct digits"]]
