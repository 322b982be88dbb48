"""Claims from the containers that Python users hold their results in."""

from collections.abc import Mapping
from typing import Any

from exactrisk.core.errors import InputError, located
from exactrisk.core.numbers import exact_value, is_list, simplest
from exactrisk.core.queries import Query, make_queries, position_kind
from exactrisk.laws.base import Law
from exactrisk.laws.lattice import LatticeLaw
from exactrisk.proof.certificate import Claim


def claims_of(values: Any, model: Law, quantity: str, at: Any) -> list[Claim]:
    if isinstance(values, Mapping):
        at, values = list(values) if at is None else at, list(values.values())
    elif at is None and hasattr(values, "index") and hasattr(values, "to_numpy"):
        at = (
            None
            if type(values.index).__name__ == "RangeIndex"
            and values.index.start == 0 == values.index.step - 1
            else list(values.index)
        )
    numbers = list(values) if is_list(values) else [values]
    queries = implied_queries(model, quantity, len(numbers)) if at is None else make_queries(quantity, at)
    if len(queries) != len(numbers):
        raise InputError(f"there are {len(numbers):,} values but {len(queries):,} positions")
    claims = []
    for number, query in zip(numbers, queries, strict=True):
        try:
            claims.append(Claim(query, exact_value(number)))
        except InputError:
            with located(f"value {len(claims) + 1}"):
                raise
    return claims


def implied_queries(model: Law, quantity: str, count: int) -> list[Query]:
    """The queries of a bare column of values: at the grid points 0, 1, 2, ..."""
    kind = position_kind(quantity)
    if kind == "none":
        return [Query(quantity)] * count
    if kind != "point":
        raise InputError(f"each value of {quantity} needs its {kind}")
    step = simplest(model.spacing) if isinstance(model, LatticeLaw) else 1
    return [Query(quantity, k * step) for k in range(count)]
