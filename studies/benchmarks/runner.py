"""Times each contender in a process of its own, and prints the comparison as a Markdown table."""

import importlib
import math
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

# A job runs again until it has had this many turns or seconds, and the best time counts.
_REPEATS, _PATIENCE = 5, 20.0


class Absent(Exception):
    """A peer is not installed. Its run is skipped with this note."""


class Timed(NamedTuple):
    """What a job returns if it timed itself, as another program does to leave out its start-up."""

    output: Any
    seconds: float


class Run(NamedTuple):
    label: str
    # Untimed set-up that returns the job to time.
    prepare: Callable[[], Callable[[], Any]]
    # The correct digits in the job's output, at its worst value. Untimed.
    digits: Callable[[Any], float] | None = None


class Case(NamedTuple):
    title: str
    ours: Run
    peers: Sequence[Run] = ()
    # Ours at ten times the size.
    larger: Run | None = None


class Measure(NamedTuple):
    seconds: float
    mebibytes: float
    digits: float | None


def peer(module: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise Absent(f"{module} is not installed") from None


def correct_digits(values: Any, truth: Any) -> float:
    """At the worst value, against correctly rounded floats. Values that underflow are left out."""
    values, truth = np.asarray(values, dtype=float), np.asarray(truth, dtype=float)
    normal = np.abs(truth) >= 2.0**-1022
    worst = np.nan_to_num(np.abs(values[normal] / truth[normal] - 1), nan=1).max()
    return max(0.0, -math.log10(max(worst, 2.0**-53)))


def proved_digits(enclosures: Any) -> float:
    """At the widest enclosure that does not underflow."""
    bits = min(value.accuracy_bits() for value in enclosures if value.log2_size() > -1022)
    return math.inf if bits > 1 << 30 else max(0.0, bits * math.log10(2))


def measure(runs: Sequence[Run]) -> list[Measure | str]:
    """The best time of each, or why there was none. They take turns, so a slow spell hits them alike."""
    best = [_in_own_process(run, with_digits=True) for run in runs]
    for done in range(1, _REPEATS):
        for index, (run, kept) in enumerate(zip(runs, best, strict=True)):
            if isinstance(kept, Measure) and kept.seconds * done < _PATIENCE:
                again = _in_own_process(run, with_digits=False)
                if isinstance(again, Measure):
                    best[index] = kept._replace(seconds=min(kept.seconds, again.seconds))
    return best


def report(cases: Sequence[Case]) -> None:
    print("| Job | Program | Seconds | Against ours | Peak MiB | Correct digits |\n|---|---|--:|--:|--:|--:|")
    for case in cases:
        others = [*case.peers, *([case.larger] if case.larger else [])]
        ours, *results = measure([case.ours, *others])
        print(_row(case.title, case.ours, ours, None), flush=True)
        for run, result in zip(others, results, strict=True):
            print(_row("", run, result, ours), flush=True)


def _row(title: str, run: Run, result: Measure | str, ours: Measure | str | None) -> str:
    if isinstance(result, str):
        return f"| {title} | {run.label} | skipped: {result} | | | |"
    ratio = (
        f"{result.seconds / ours.seconds:,.{1 if result.seconds > 3 * ours.seconds else 2}f}x"
        if isinstance(ours, Measure)
        else ""
    )
    digits = "" if result.digits is None else "exact" if math.isinf(result.digits) else f"{result.digits:.1f}"
    return f"| {title} | {run.label} | {result.seconds:.3g} | {ratio} | {result.mebibytes:,.0f} | {digits} |"


def _in_own_process(run: Run, *, with_digits: bool) -> Measure | str:
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=lambda: sender.send(_once(run, with_digits)))
    process.start()
    sender.close()
    try:
        return receiver.recv()
    except EOFError:
        raise RuntimeError(f"the run '{run.label}' failed") from None
    finally:
        process.join()


def _once(run: Run, with_digits: bool) -> Measure | str:
    try:
        job = run.prepare()
        started = time.perf_counter()
        output = job()
    except Absent as reason:
        return str(reason)
    output, seconds = output if isinstance(output, Timed) else (output, time.perf_counter() - started)
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    mebibytes = peak / (1 << 20 if sys.platform == "darwin" else 1 << 10)
    return Measure(seconds, mebibytes, run.digits(output) if with_digits and run.digits else None)
