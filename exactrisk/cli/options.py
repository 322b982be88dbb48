"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from exactrisk.core.budget import Budget
from exactrisk.core.errors import located

DEFAULT_BUDGET = Budget()

ModelFile = Annotated[Path, typer.Argument(metavar="MODEL", help="The model, a TOML file.")]
Quantity = Annotated[
    str, typer.Option("--quantity", metavar="Q", help="pmf, cdf, sf, logpmf, quantile, tvar, mean, ...")
]
Points = Annotated[
    str | None,
    typer.Option("--at", metavar="POINTS", help="Numbers, ranges and tranches, as in 0..100,250 or 10:20."),
]
Times = Annotated[
    str | None, typer.Option("--time", metavar="TIMES", help="Times to use in place of the model's own.")
]
FieldName = Annotated[
    str, typer.Option("--field", metavar="F", help="ball, exact, mpmath:BITS, float64, float32, binary:BITS.")
]
MethodName = Annotated[
    str | None, typer.Option("--method", metavar="M", help="The recursion. An unknown name lists them.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
ReportFile = Annotated[
    Path | None, typer.Option("--report", metavar="FILE.html", help="Also write a self-contained page.")
]
MaxBits = Annotated[int, typer.Option("--max-bits", metavar="N", help="The highest precision to try.")]
MaxSeconds = Annotated[
    float, typer.Option("--max-seconds", metavar="S", help="Stop proving after this long.")
]


def budget_of(max_bits: int, max_seconds: float) -> Budget:
    with located("--max-bits"):
        Budget(bits=max_bits)
    with located("--max-seconds"):
        return Budget(bits=max_bits, seconds=max_seconds)
