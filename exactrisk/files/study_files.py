"""Study files: TOML that names a model and what to sweep."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from exactrisk.core.errors import InputError, excerpt, located, unknown_name
from exactrisk.files.models import read_toml

FORMAT = 1
_SETTINGS = ("quantity", "at", "time", "methods", "fields", "parameters")
_KEYS = ("format", "model", *_SETTINGS)


def is_study(table: Mapping[str, Any]) -> bool:
    """A model file has a `law` at its top; a study file does not."""
    return "law" not in table and any(key in table for key in ("model", "methods", "fields", "parameters"))


def sweep_arguments(table: Mapping[str, Any], path: str | os.PathLike[str]) -> dict[str, Any]:
    """The arguments of `sweep` for the study file at `path`, whose content is `table`."""
    version = table.get("format", FORMAT)
    if type(version) is not int or version < 1:
        raise InputError(f"expected {FORMAT}, not {excerpt(version)}", "format")
    if version > FORMAT:
        raise InputError(f"it has format {version}, which needs a newer exactrisk")
    for key in table:
        if key not in _KEYS:
            raise unknown_name("key", key, _KEYS)
    model = table.get("model")
    if isinstance(model, str):
        with located(f"model {excerpt(model, 200)}"):
            model = read_toml(Path(path).parent / model)
            model.pop("format", None)
    if not isinstance(model, Mapping):
        raise InputError("expected a [model] table, or the path of a model file", "model")
    return {"model": model, **{key: table[key] for key in _SETTINGS if key in table}}


def model_path(table: Mapping[str, Any], path: str | os.PathLike[str]) -> list[Path]:
    """The model file that a study file refers to, if it refers to one."""
    return [Path(path).parent / table["model"]] if isinstance(table.get("model"), str) else []
