"""Computed values as CSV that `certify` reads back, and as JSON."""

import json
from collections.abc import Iterator

from exactrisk.core.numbers import number_text
from exactrisk.core.queries import Query, position_kind
from exactrisk.fields.enclosure import Enclosure
from exactrisk.laws.lattice import LatticeLaw
from exactrisk.proof.enclosing import Results

FORMAT = 1
# Rounding each end outward to three more digits widens a value by at most 0.02 * 10^-D.
_GUARD_DIGITS = 3
_EXACT_BOUND_DIGITS = 17


def csv_lines(results: Results) -> Iterator[str]:
    """A header and one line a query. The queries share their quantity."""
    first = results.queries[0]
    yield (
        ",".join([*(() if first.time is None else ("t",)), *_position_names(results), first.quantity]) + "\n"
    )
    for query, value in zip(results.queries, results.values, strict=True):
        yield ",".join([*_position_cells(query), _value_text(results, value)]) + "\n"


def json_lines(results: Results) -> Iterator[str]:
    head = {"format": FORMAT, "field": results.field, "notes": results.notes}
    yield json.dumps(head)[:-1] + ', "entries": ['
    for index, (query, value) in enumerate(zip(results.queries, results.values, strict=True)):
        entry = {"quantity": query.quantity, "at": query.position_text, "value": _value_text(results, value)}
        if results.proved:
            entry["lower"], entry["upper"] = value.bounds((results.digits or _EXACT_BOUND_DIGITS) + 3)
        yield ("," if index else "") + json.dumps(entry)
    yield "]}\n"


def _position_names(results: Results) -> tuple[str, ...]:
    model = results.model
    counts = isinstance(model, LatticeLaw) and model.spacing == 1
    names = {"point": ("k" if counts else "x",), "level": ("level",), "tranche": ("attach", "detach")}
    return names.get(position_kind(results.queries[0].quantity), ())


def _position_cells(query: Query) -> list[str]:
    at = query.at if isinstance(query.at, tuple) else (query.at,)
    return [number_text(number) for number in (query.time, *at) if number is not None]


def _value_text(results: Results, value: Enclosure) -> str:
    if results.digits is None and not isinstance(value.exact, float | None):
        return number_text(value.exact)
    return value.text(results.digits or 17)
