"""Regression tests for numerical code: assertions, Hypothesis strategies, a search, and baselines."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from exactrisk.testing.assertions import assert_certified
    from exactrisk.testing.baselines import assert_baseline
    from exactrisk.testing.outcome import Search
    from exactrisk.testing.probing import probe_positions
    from exactrisk.testing.searching import search
    from exactrisk.testing.strategies import models, positions, probabilities

__all__ = [
    "Search",
    "assert_baseline",
    "assert_certified",
    "models",
    "positions",
    "probabilities",
    "probe_positions",
    "search",
]

# pytest imports this package at every start, so nothing loads until it is used.
_HOMES = {
    "assert_certified": "assertions",
    "assert_baseline": "baselines",
    "probe_positions": "probing",
    "Search": "outcome",
    "search": "searching",
    **dict.fromkeys(("models", "positions", "probabilities"), "strategies"),
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    except ModuleNotFoundError as error:
        if error.name != "hypothesis":
            raise
        raise ModuleNotFoundError(
            f"{name} needs Hypothesis: pip install hypothesis", name="hypothesis"
        ) from None


def __dir__() -> list[str]:
    return __all__
