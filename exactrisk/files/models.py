"""Model files: TOML, with every number taken exactly as written."""

import os
import tomllib
from decimal import Decimal
from typing import Any

from exactrisk.core.errors import InputError, located
from exactrisk.files.atomic import write_atomically
from exactrisk.files.source import decode, name_of, read_bytes
from exactrisk.laws.base import Law, require_law
from exactrisk.laws.registry import law_from_table

FORMAT = 1


def load_model(path: str | os.PathLike[str]) -> Law:
    """The model in a TOML file."""
    with located(name_of(path)):
        table = read_toml(path)
        table.pop("format", None)
        return law_from_table(table)


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """A TOML file as people save it, with each float as an exact Decimal."""
    try:
        return tomllib.loads(decode(read_bytes(path)), parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise InputError(str(error)) from None


def model_text(model: Law) -> str:
    """The TOML that `load_model` reads back as an equal model."""
    import tomli_w

    return tomli_w.dumps({"format": FORMAT, **require_law(model).to_table()})


def save_model(model: Law, path: str | os.PathLike[str]) -> None:
    """Write a model file, atomically."""
    write_atomically(path, model_text(model))
