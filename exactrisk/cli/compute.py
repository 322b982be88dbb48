"""`exactrisk compute`."""

import sys
from typing import Annotated

import typer

from exactrisk.cli import options, status
from exactrisk.cli.progress import showing_progress


def command(
    model_file: options.ModelFile,
    quantity: options.Quantity = "pmf",
    at: options.Points = None,
    digits: Annotated[int, typer.Option(metavar="D", help="Significant digits to prove, with balls.")] = 17,
    field: options.FieldName = "ball",
    method: options.MethodName = None,
    time: options.Times = None,
    as_json: options.AsJson = False,
    max_bits: options.MaxBits = options.DEFAULT_BUDGET.bits,
    max_seconds: options.MaxSeconds = options.DEFAULT_BUDGET.seconds,
) -> int:
    """Print a model's values as CSV: proved, or as a chosen field and method give them."""
    from exactrisk.files.models import load_model
    from exactrisk.proof.enclosing import compute_queries, queries_of
    from exactrisk.report.values import csv_lines, json_lines

    budget = options.budget_of(max_bits, max_seconds)
    model = load_model(model_file)
    with showing_progress():
        results = compute_queries(model, queries_of(model, quantity, at, time), field, method, digits, budget)
    sys.stdout.writelines(json_lines(results) if as_json else csv_lines(results))
    for note in results.notes:
        status.say(note)
    return status.DONE if results.complete else status.UNDECIDED
