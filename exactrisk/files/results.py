"""The claims in a results file."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import repeat
from typing import NamedTuple

from exactrisk.core import limits
from exactrisk.core.errors import InputError, excerpt, located
from exactrisk.core.numbers import Value, number_text
from exactrisk.core.queries import QUANTITIES, Query, make_query, position_kind
from exactrisk.files.entries import value_text
from exactrisk.files.grid_points import inexact_step, intended_point
from exactrisk.files.roles import NAMES, POSITION_ROLES, Roles, assign_roles, role_named
from exactrisk.files.source import PathLike, name_of
from exactrisk.files.table import Numbers, Table, name_key
from exactrisk.files.tables import read_table
from exactrisk.laws.base import Law, Request
from exactrisk.laws.lattice import LatticeLaw
from exactrisk.proof.certificate import Claim

# The other keys of an entry in our own JSON.
_OWN_KEYS = {"lower", "upper", "verdict", "allowance", "float64"}


@dataclass(frozen=True, kw_only=True)
class Reading:
    """What the user says about a results file."""

    quantity: str | None = None
    # The role of each column that is named otherwise, by its name or its number.
    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    decimal: str | None = None
    as_printed: bool = False


class ResultsFile(NamedTuple):
    claims: list[Claim]
    # Each guess that was made, and each part of the file that was not used.
    notes: tuple[str, ...]


def read_results(path: PathLike, model: Law, reading: Reading) -> ResultsFile:
    """The claims of a file, row by row and from left to right."""
    with located("--quantity"):
        quantity = None if reading.quantity is None else quantity_named(reading.quantity)
    with located("--column"):
        renamed = {name: role_named(role) for name, role in reading.columns.items()}
    with located(name_of(path)):
        table = read_table(path, (*NAMES, *renamed), sheet=reading.sheet, decimal=reading.decimal)
        if {"quantity", "value"} <= set(map(name_key, table.names)) and not renamed:
            claims = _long_claims(table, quantity)
        else:
            if not renamed:
                _turn_single_row(table, quantity)
            claims = _wide_claims(table, model, assign_roles(table, model, quantity, renamed))
        if not claims:
            raise InputError("there are no values in it")
    if reading.as_printed:
        claims = [claim._replace(allowance=half_last_digit(claim.value)) for claim in claims]
        widest = max(claims, key=lambda claim: claim.allowance)
        allowed = excerpt(value_text(widest.allowance))[1:-1]
        table.notes.append(
            f"--as-printed allows up to {allowed}, as for {excerpt(widest.text or widest.value)}."
        )
    return ResultsFile(claims, tuple(table.notes))


def quantity_named(name: str) -> str:
    """A quantity's name, given in any letter case."""
    found = next((quantity for quantity in QUANTITIES if name_key(quantity) == name_key(name)), name)
    position_kind(found)
    return found


def half_last_digit(value: Value) -> Value:
    """Half a unit of the last digit of a decimal. A fraction or a binary float was not rounded for print."""
    return Decimal((0, (5,), int(value.as_tuple().exponent) - 1)) if isinstance(value, Decimal) else 0


def _turn_single_row(table: Table, quantity: str | None) -> None:
    """One row of three or more bare numbers is a column that lies on its side."""
    takes_point = QUANTITIES[quantity or "pmf"] == "point"
    if takes_point and len(table) == 1 and len(table.names) > 2 and not any(table.names):
        table.row_numbers = [table.row_numbers[0]] * len(table.names)
        table.names, table.columns = [""], [[column[0] for column in table.columns]]


def _wide_claims(table: Table, model: Law, roles: Roles) -> list[Claim]:
    limits.require_values(len(table) * len(roles.values))
    positions = {role: table.numbers(column) for role, column in roles.positions.items()}
    if "x" in positions:
        positions["x"] = _on_grid(table, positions["x"], model)
    by_column = []
    for column, quantity in roles.values.items():
        with located(table.label(column)):
            model.check(Request([Query(quantity)]))
        numbers = table.numbers(column)
        queries = _queries(table, model, roles, positions, column, numbers)
        by_column.append(_claims(table, column, queries, numbers))
    return [claim for row in zip(*by_column, strict=True) for claim in row if claim is not None]


def _queries(
    table: Table, model: Law, roles: Roles, positions: Mapping[str, Numbers], column: int, numbers: Numbers
) -> Sequence[Query | None]:
    """The query of each row of a column; None where the row has neither a position nor a value for it."""
    quantity = roles.values[column]
    own = POSITION_ROLES[QUANTITIES[quantity]]
    if own and own[0] not in positions:
        if table.row_numbers[-1] - table.row_numbers[0] >= len(table) and column == min(roles.values):
            table.notes.append("Blank rows between the values were skipped, and took up no position.")
        if isinstance(model, LatticeLaw) and model.spacing != 1 and column == min(roles.values):
            table.notes.append(
                f"With no column x, the values stand at 0, 1, 2, ..., though the model's step is "
                f"{excerpt(number_text(model.spacing))[1:-1]}. Add a column x for values on its grid."
            )
        return [Query(quantity, row) for row in range(len(table))]
    needed = [*own, *(["t"] if "t" in positions else [])]
    is_alone = len(roles.values) == 1 or not any(text != "" for text in numbers.texts)
    queries: list[Query | None] = []
    for row, text in enumerate(numbers.texts):
        blank = [role for role in needed if positions[role].texts[row] == ""]
        if text == "" and (blank == needed if own else not is_alone and not needed):
            queries.append(None)
            continue
        try:
            if blank:
                raise InputError("the position is missing")
            at = [_whole_if_possible(positions[role].values[row]) for role in own]
            time = positions["t"].values[row] if "t" in positions else None
            queries.append(make_query(quantity, at[0] if len(at) == 1 else at or None, time))
        except InputError:
            culprit = blank[0] if blank else "t" if _is_bad_time(positions, row) else needed[0]
            with located(table.place(row, roles.positions[culprit])):
                raise
    return queries


def _whole_if_possible(position: Value) -> Value:
    """Most positions are small whole numbers, which are much quicker as `int`."""
    if (
        isinstance(position, Decimal)
        and 0 <= position.adjusted() < 18
        and (whole := int(position)) == position
    ):
        return whole
    return position


def _is_bad_time(positions: Mapping[str, Numbers], row: int) -> bool:
    if "t" not in positions:
        return False
    time = positions["t"].values[row]
    return len(positions) == 1 or not 0 <= time < math.inf


def _claims(
    table: Table, column: int, queries: Sequence[Query | None], numbers: Numbers
) -> list[Claim | None]:
    empty = [row for row, text in enumerate(numbers.texts) if text == "" and queries[row] is not None]
    if empty and len(empty) == len(table):
        raise InputError("it has no values", table.label(column))
    if empty:
        more = f" and {len(empty) - 1:,} more" if len(empty) > 1 else ""
        table.notes.append(f"An empty cell counts as NaN, and fails: {table.place(empty[0], column)}{more}.")
    return [
        None if query is None else Claim(query, value, text or None)
        for query, value, text in zip(queries, *numbers, strict=True)
    ]


def _on_grid(table: Table, positions: Numbers, model: Law) -> Numbers:
    step = inexact_step(model)
    if step is None:
        return positions
    points = list(map(intended_point, positions.values, repeat(step)))
    moved = [row for row, point in enumerate(points) if point is not None]
    if moved:
        first = positions.texts[moved[0]] or positions.values[moved[0]]
        table.notes.append(
            f"Positions that miss the grid by float64 rounding alone were moved onto it ({len(moved):,}, "
            f"the first being {first}). Write one as a fraction to have it taken as it stands."
        )
    values = [old if new is None else new for old, new in zip(positions.values, points, strict=True)]
    return Numbers(values, positions.texts)


def _long_claims(table: Table, only: str | None) -> list[Claim]:
    """A table with one value a row, beside its quantity and its position, as `--json` prints them."""
    limits.require_values(len(table))
    column_of = {name_key(name): column for column, name in enumerate(table.names)}
    at = next((column_of[key] for key in ("at", "k", "x", "level") if key in column_of), None)
    time = next((column_of[key] for key in ("time", "t") if key in column_of), None)
    names, numbers = table.columns[column_of["quantity"]], table.numbers(column_of["value"])
    quantities: dict[object, str] = {}
    claims = []
    for row, (name, value, text) in enumerate(zip(names, *numbers, strict=True)):
        try:
            if name not in quantities:
                quantities[name] = quantity_named(str(name))
            position, when = (None if c is None else table.columns[c][row] for c in (at, time))
            query = make_query(quantities[name], None if position == "" else position, when or None)
        except InputError:
            with located(f"row {table.row_numbers[row]}"):
                raise
        if "float64" in column_of and table.columns[column_of["float64"]][row] == "true":
            value, text = float(value), None
        if only in (None, query.quantity):
            claims.append(Claim(query, value, text or None))
    used = {column_of["quantity"], column_of["value"], at, time}
    if unused := [
        c for c, name in enumerate(table.names) if name and c not in used and name not in _OWN_KEYS
    ]:
        table.notes.append(f"Not used: {table.listing(unused)}.")
    if len(claims) < len(table):
        table.notes.append(f"Left out: {len(table) - len(claims):,} rows of quantities other than {only}.")
    return claims
