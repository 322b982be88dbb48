"""Claims from a results file."""

import csv
import os

from exactrisk.core.errors import located
from exactrisk.core.numbers import exact_value
from exactrisk.core.queries import QUANTITIES, make_query
from exactrisk.files.source import decode, name_of, read_bytes
from exactrisk.laws.base import Law
from exactrisk.proof.arrays import implied_queries
from exactrisk.proof.certificate import Claim


def read_claims(path: str | os.PathLike[str], model: Law, quantity: str | None) -> list[Claim]:
    with located(name_of(path)):
        lines = decode(read_bytes(path)).split()
        if not set(lines[0].replace('"', "").split(",")) & set(QUANTITIES):
            queries = implied_queries(model, quantity or "pmf", len(lines))
            return [Claim(query, exact_value(text), text) for query, text in zip(queries, lines, strict=True)]
        claims = []
        for row in csv.DictReader(lines):
            at = row.get("k", row.get("x", row.get("level")))
            position = (row["attach"], row["detach"]) if "attach" in row else at
            for name, text in row.items():
                if name in QUANTITIES:
                    claims.append(Claim(make_query(name, position, row.get("t")), exact_value(text), text))
        return claims
