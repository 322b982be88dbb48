"""Search a family of models for the worst error of a function, and for the smallest model that it fails."""

import os
import re
import time
import zlib
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from hypothesis.strategies import SearchStrategy

from exactrisk.core.budget import Budget
from exactrisk.core.errors import InputError, excerpt
from exactrisk.core.numbers import NumberLike, non_negative, positive, whole
from exactrisk.core.queries import position_kind
from exactrisk.proof.certificate import Certificate
from exactrisk.proof.tolerance import DEFAULT_ATOL, DEFAULT_RTOL, Tolerance
from exactrisk.testing.outcome import Search
from exactrisk.testing.replay import save_case
from exactrisk.testing.trials import Function, Trials, size_of

_FAILURES = Path(".exactrisk") / "failures"
_EACH_MODEL = Budget(seconds=20)


def search(
    function: Function,
    models: SearchStrategy[Any],
    quantity: str = "pmf",
    *,
    at: Any = None,
    rtol: NumberLike = DEFAULT_RTOL,
    atol: NumberLike = DEFAULT_ATOL,
    examples: int = 200,
    seconds: NumberLike = 120,
    seed: int = 0,
    folder: str | os.PathLike[str] | None = None,
    budget: Budget | None = None,
) -> Search:
    """Certify `function(model, positions)` on many models, steering toward larger errors.

    `positions` is an array from `at`, which is a list or a function of the model, or from `probe_positions`.
    A quantity without positions calls `function(model)`. An exception counts as a failure. The smallest
    failing model and its values are saved in `folder`. `budget` is for each model, `seconds` for the whole.
    """
    if not callable(function):
        raise InputError(f"expected a function of a model and its positions, not {excerpt(function)}")
    if not isinstance(models, SearchStrategy):
        raise InputError(f"expected a strategy such as models('binomial'), not {excerpt(models)}")
    position_kind(quantity)
    count, seed = whole(positive(examples, "examples"), "examples"), whole(seed, "seed")
    tolerance = Tolerance(non_negative(rtol, "rtol"), non_negative(atol, "atol"))
    trials = Trials(function, quantity, at, tolerance, budget or _EACH_MODEL)
    allowed = float(min(positive(seconds, "seconds"), Fraction(10**9)))
    started = time.monotonic()
    trials.explore(models, count, seed, started + allowed)
    failing = trials.failing()
    if not failing:
        return trials.summary(allowed)
    # Shrinking finds a local minimum, so replay the search and shrink from the smallest failure that it met.
    smallest = min(failing, key=lambda model: (size_of(model), len(repr(model))))
    end = max(started + allowed, time.monotonic() + allowed / 4)
    smallest = trials.explore(models, count, seed, end, shrink_from=size_of(smallest)) or smallest
    certificate = trials.certificates[smallest]
    path = save_case(certificate, _default_folder(function, certificate) if folder is None else Path(folder))
    found = trials.summary(allowed)
    return replace(found, smallest=certificate, path=path, exception=trials.exceptions.get(smallest))


def _default_folder(function: Function, certificate: Certificate) -> Path:
    name = re.sub(r"\W+", "", getattr(function, "__name__", "function"))[:40]
    checksum = zlib.crc32(repr((certificate.model, certificate.entries[0].claim)).encode())
    return _FAILURES / f"{name}-{checksum:08x}"
