from fractions import Fraction
from pathlib import Path

import pandas as pd
import pytest

import exactrisk as xr
from tests.support import CASES, case_model, case_names

SAMPLES = Path(__file__).parent / "format-1"
PLAIN = 'law = "binomial"\nn = 1000\np = 0.1\n'
FROM_FILE = 'law = "poisson-binomial"\np = {{ file = "{}"{} }}\n'


@pytest.fixture
def load(tmp_path):
    def load(content, **beside):
        for name, text in beside.items():
            (tmp_path / f"{name}.csv").write_text(text)
        (tmp_path / "model.toml").write_bytes(content.encode() if isinstance(content, str) else content)
        return xr.load_model(tmp_path / "model.toml")

    return load


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace("\n", "\r\n").encode("utf-16"),
        PLAIN.replace("\n", "\r"),
        ("# Schäden\n" + PLAIN).encode("cp1252"),
        ("# 损失模型\n" + PLAIN).encode("gbk"),
        f"```toml\n{PLAIN}```\n",
        "Law\u00a0= \u201cBinomial\u201d\nN = 1_000\nP = 1e-1\n",
        'format = 1\nlaw = "binomial"\nn = 1e3\np = "10%"\n',
        'law = "binomial"\nn = "1 000"\np = "0,1"\n',
        'law = "binomial"\nn = "1000"\np = "1/10"\n',
    ],
)
def test_a_model_as_people_save_it(load, content):
    assert load(content) == xr.Binomial(1000, Fraction(1, 10))


def test_a_float_never_passes_through_float64(load):
    assert load('law = "poisson"\nmean = 0.1000000000000000000000001').mean == Fraction(10**24 + 1, 10**25)
    assert load('law = "poisson"\nmean = 1e-400').mean == Fraction(1, 10**400)
    assert load('law = "poisson"\nmean = "0x1.999999999999ap-4"').mean == Fraction(0.1)


@pytest.mark.parametrize(
    "model",
    [
        xr.Binomial(10**20, 0.1),
        xr.Poisson(Fraction(1, 3**5000)),
        xr.Discrete(["1/3", 0, "2/3"], step="1.125"),
        xr.Compound(xr.NegativeBinomial(2, mean="1e-30"), xr.Discrete([0.25, 0.75])),
    ],
    ids=lambda model: model.law,
)
def test_a_saved_model_loads_as_an_equal_one(tmp_path, model):
    xr.save_model(model, tmp_path / "saved.toml")
    assert xr.load_model(tmp_path / "saved.toml") == model


@pytest.mark.parametrize("name", case_names(""))
def test_every_outside_model_loads_and_saves(tmp_path, name):
    model = xr.load_model(CASES / name / "model.toml")
    xr.save_model(model, tmp_path / "saved.toml")
    assert model == case_model(name) == xr.load_model(tmp_path / "saved.toml")


def test_a_model_of_format_1_keeps_opening():
    count = xr.NegativeBinomial("5/2", "0.4")
    assert xr.load_model(SAMPLES / "model.toml") == xr.Compound(
        count, xr.Discrete(["1/3", "2/3"], step="0.5")
    )


def test_a_list_from_a_file_beside_the_model(load, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path.parent)
    expected = xr.PoissonBinomial(["0.1", "0.025"])
    assert load(FROM_FILE.format("a.csv", ', column = "Q"'), a="Lives\nname;q\nAb;0,1\nCd;2,5%\n") == expected
    assert load(FROM_FILE.format("a.csv", ", column = 2"), a="40,0.1\n41,0.025\n") == expected
    assert load(FROM_FILE.format("a.csv", ""), a='"","x"\n"1",0.1\n"2",0.025\n') == expected
    assert load(FROM_FILE.format("a.csv", ""), a="age,p\n40,0.1\n41,0.025\n") == expected
    pd.DataFrame({"q": [0.1, 0.025]}).to_excel(tmp_path / "b.xlsx", sheet_name="lives")
    assert load(FROM_FILE.format("b.xlsx", ', sheet = "lives"')) == expected
    severity = 'law = "discrete"\nstep = 0.1\npmf = { file = "a.csv" }'
    for indexed in (",0\n0,0.25\n1,0.75\n", '"","x"\n"1",0.25\n"2",0.75\n'):
        assert load(severity, a=indexed) == xr.Discrete([0.25, 0.75], step="0.1")
    assert load(severity, a="x,pmf\n0,0.25\n0.1,0.75\n") == xr.Discrete([0.25, 0.75], step="0.1")


@pytest.mark.parametrize(
    ("content", "beside", "message"),
    [
        ("", "", "it is empty"),
        (PLAIN + "mena = 3", "", "unknown key 'mena'"),
        (PLAIN + "P = 0.2", "", "given twice"),
        (PLAIN + "p = 0.2", "", "line 4: not valid TOML"),
        ("format = 2\n" + PLAIN, "", "newer exactrisk"),
        (PLAIN.replace("0.1", "1/10"), "", "in quotes"),
        (PLAIN.replace("0.1", "0,1"), "", "decimal point, not a comma"),
        (PLAIN.replace("0.1", ".1"), "", "a digit on each side"),
        (PLAIN.replace('"', ""), "", "put a name in quotes"),
        (PLAIN.replace("1000", '"1,000"'), "", "n: '1,000' may mean"),
        (PLAIN.replace("0.1", "nan"), "", "p: expected a finite number"),
        (PLAIN.replace("0.1", "2024-01-01"), "", "p: expected a number"),
        ("k,pmf\n0,1\n", "", "the model file comes first"),
        (FROM_FILE.format("none.csv", ""), "", "p: none.csv: there is no such file"),
        (FROM_FILE.format("a.csv", ", colum = 1"), "", "did you mean 'column'"),
        (FROM_FILE.format("a.csv", ""), "a,b\n0.1,0.2\n", "name one with the key 'column'"),
        (FROM_FILE.format("a.csv", ""), "0.1x\n0.2\n", "a.csv: row 1, column 1: '0.1x' is not a number"),
        (FROM_FILE.format("a.csv", ""), "age,p\n40,\n41,0.2\n", "row 2, column 'p': expected a finite"),
        ('law = "discrete"\npmf = { file = "a.csv" }', "k,pmf\n1,0.5\n2,0.5\n", "from 0 on"),
        ('law = "discrete"\npmf = { file = "a.csv" }', "pmf\n0.5\n\n0.5\n", "row 3: it is blank"),
        ('law = "discrete"\npmf = { file = "a.csv" }', ",0\n1,0.5\n5,0.5\n", "from 0 on"),
        (FROM_FILE.format("a.csv", ""), "name,p\nAb,0.1\nTotal,0.1\n", "row 3, column 'name': 'Total' looks"),
        ('law = "exchangeable"\nmoments = { file = "a.csv" }', "k,moments\n0,1\n1,0.5\n", "from 1 on"),
    ],
)
def test_the_message_names_the_file_the_place_and_the_cause(load, tmp_path, content, beside, message):
    with pytest.raises(xr.InputError) as caught:
        load(content, a=beside)
    assert str(caught.value).startswith(str(tmp_path / "model.toml"))
    assert message in str(caught.value)
