"""`exactrisk certify`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from exactrisk.cli import options, status
from exactrisk.cli.progress import showing_progress


def command(
    model_file: options.ModelFile,
    results_file: Annotated[Path, typer.Argument(metavar="RESULTS")],
    rtol: str = "1e-9",
    atol: str | None = None,
    quantity: str | None = None,
    as_json: options.AsJson = False,
    max_bits: options.MaxBits = options.DEFAULT_BUDGET.bits,
    max_seconds: options.MaxSeconds = options.DEFAULT_BUDGET.seconds,
) -> int:
    """Prove of each value in a results file whether it is right."""
    from exactrisk.core.numbers import non_negative
    from exactrisk.files.models import load_model
    from exactrisk.files.results import read_claims
    from exactrisk.proof.certifying import certify_claims
    from exactrisk.proof.tolerance import DEFAULT_ATOL, Tolerance

    model = load_model(model_file)
    tolerance = Tolerance(non_negative(rtol, "--rtol"), non_negative(atol or DEFAULT_ATOL, "--atol"))
    with showing_progress():
        claims = read_claims(results_file, model, quantity)
        certificate = certify_claims(claims, model, tolerance, options.budget_of(max_bits, max_seconds))
    if as_json:
        entries = [
            {"quantity": entry.quantity, "at": entry.claim.query.position_text, "value": entry.claim.text}
            | dict(zip(("lower", "upper"), entry.truth.bounds(), strict=True))
            | {"verdict": entry.verdict}
            for entry in certificate.entries
        ]
        print(json.dumps({"format": 1, "verdict": certificate.verdict, "entries": entries}))
    else:
        print(certificate, *certificate.notes, sep="\n")
    return status.OF_VERDICT[certificate.verdict]
