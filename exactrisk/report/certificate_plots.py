"""One figure for each quantity: the values beside the truth, and the correct digits, by position."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from exactrisk.core.numbers import Value
from exactrisk.core.queries import LOGARITHM_OF, Query, position_kind
from exactrisk.fields.enclosure import Enclosure, ball_of_value
from exactrisk.fields.flint_context import flint_precision
from exactrisk.report import plots, wording
from exactrisk.report.measures import log10_of
from exactrisk.report.page import Html
from exactrisk.report.summary import FULL_DIGITS, Summary

_MOST_POINTS = 20_000
_MOST_LABELS = 20
# Values that span more powers of ten than this go on a logarithmic scale.
_LINEAR_POWERS = 3
# Matplotlib overflows on a wider range.
_LARGEST = 1e150
_Array = NDArray[Any]


def quantity_figure(summary: Summary, quantity: str) -> Html | None:
    """None for a quantity with a single position, where the tables say it all."""
    indices = _thinned(summary, summary.by_quantity[quantity])
    queries = [summary.entries[index].claim.query for index in indices]
    if len(set(queries)) < 2:
        return None
    figure, (above, below) = plots.new_figure(2)
    x = _positions(below, queries)
    kinds = _kinds(summary, indices)
    unseen = _draw_values(above, summary, indices, x, kinds)
    for label, colour, marker, chosen in kinds:
        below.plot(x[chosen], summary.digits[indices][chosen], **_dots(label, colour, marker, len(x)))
    rtol = summary.certificate.tolerance.rtol
    if rtol and 0 < (needed := math.log10(rtol.denominator) - math.log10(rtol.numerator)) <= FULL_DIGITS:
        below.axhline(needed, color=plots.GREY, linestyle="--", linewidth=1, label="needed by rtol")
    below.set(ylabel="correct digits", ylim=(-0.8, FULL_DIGITS + 0.8), yticks=range(0, FULL_DIGITS, 4))
    for axes in (above, below):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    caption = f"{quantity}: the values beside the truth, and their correct significant digits."
    if unseen:
        caption += " Ticks at the foot of the upper panel mark values that its scale cannot show"
        caption += " (zero, negative or not finite)."
    if len(indices) < len(summary.by_quantity[quantity]):
        caption += " Of each stretch of neighbouring values, the least accurate one is drawn."
    return plots.embedded(figure, caption)


def _thinned(summary: Summary, indices: _Array) -> _Array:
    """At most about _MOST_POINTS entries, chosen so that no lone failure goes unseen."""
    stride = len(indices) // _MOST_POINTS + 1
    rank = np.nan_to_num(summary.digits[indices], nan=FULL_DIGITS) - 100 * summary.failed[indices]
    padded = np.pad(rank, (0, -len(rank) % stride), constant_values=np.inf).reshape(-1, stride)
    kept: _Array = indices[np.arange(len(padded)) * stride + padded.argmin(axis=1)]
    return kept


def _positions(axes: Any, queries: list[Query]) -> _Array:
    """The x of each query. Levels, tranches and far-flung points are set out evenly, under their names."""
    kind = position_kind(queries[0].quantity)
    times = {query.time for query in queries}
    numbers = [query.time if kind == "none" else query.at for query in queries]
    axes.set_xlabel({"point": "position", "none": "time"}.get(kind, kind))
    if kind == "none" or (kind == "point" and len(times) == 1):
        x = np.array(
            [Enclosure.of_number(n).approximate() for n in numbers if not isinstance(n, tuple | None)]
        )
        gaps = (
            np.diff(np.unique(x)) if len(x) == len(queries) and np.abs(x).max() < _LARGEST else np.array([])
        )
        if len(gaps) and (len(gaps) >= _MOST_LABELS or gaps.max() < 100 * gaps.min()):
            return x
    ordered = sorted(set(queries), key=lambda query: (query.time or 0, query.at or 0))
    rank = {query: index for index, query in enumerate(ordered)}
    labelled = ordered[:: len(ordered) // _MOST_LABELS + 1]
    axes.set_xticks(
        [rank[query] for query in labelled], map(wording.place_text, labelled), rotation=30, ha="right"
    )
    return np.array([rank[query] for query in queries], dtype=float)


def _kinds(summary: Summary, indices: _Array) -> list[tuple[str, str, str, _Array]]:
    kinds = (
        ("pass", plots.BLUE, "o", ~summary.failed & ~summary.undecided),
        ("fail, harmless", plots.ORANGE, "^", summary.harmless),
        ("fail, harmful", plots.RED, "X", summary.harmful),
        ("undecided", plots.PURPLE, "s", summary.undecided),
    )
    return [(name, colour, mark, of[indices]) for name, colour, mark, of in kinds if of[indices].any()]


def _dots(label: str, colour: str, marker: str, count: int) -> dict[str, Any]:
    size = 7 if count < 40 else 4.5 if count < 400 else 3
    return {"label": label, "color": colour, "marker": marker, "linestyle": "", "ms": size, "mew": 0}


def _draw_values(
    axes: Any, summary: Summary, indices: _Array, x: _Array, kinds: list[tuple[str, str, str, _Array]]
) -> int:
    """Draw the truth and the values, and return the number of values that the scale cannot show."""
    entries = [summary.entries[index] for index in indices]
    quantity = entries[0].quantity
    is_sharp = np.array([entry.truth.accuracy_bits() > 3 for entry in entries])
    sizes = _drawable(np.where(is_sharp, summary.measures.size[indices], np.nan))
    spread = np.fmax.reduce(sizes) - np.fmin.reduce(sizes)
    with flint_precision(53):
        if quantity not in LOGARITHM_OF and spread > _LINEAR_POWERS:
            # Logarithms on a linear axis, since the truth may lie far below the least float64.
            true, claimed = sizes, [_logarithm(entry.value) for entry in entries]
            axes.yaxis.get_major_locator().set_params(integer=True)
            axes.yaxis.set_major_formatter(lambda power, _: f"1e{power:.0f}" if power else "1")
        else:
            true = _drawable(np.where(is_sharp, [entry.truth.approximate() for entry in entries], np.nan))
            claimed = [float(ball_of_value(entry.value)) for entry in entries]
    values, order = _drawable(np.array(claimed)), np.argsort(x, kind="stable")
    marker = "_" if len(x) < 40 else ""
    axes.plot(x[order], true[order], color="black", linewidth=0.8, marker=marker, label="true", zorder=3)
    for label, colour, shape, chosen in kinds:
        axes.plot(x[chosen], values[chosen], **_dots(label, colour, shape, len(x)))
    unseen = np.isnan(values)
    for _, colour, _, chosen in kinds:
        marks = x[chosen & unseen]
        axes.plot(marks, np.full(len(marks), 0.015), "|", color=colour, transform=axes.get_xaxis_transform())
    axes.set_ylabel(quantity)
    return int(unseen.sum())


def _logarithm(value: Value) -> float:
    return log10_of(ball_of_value(value)) if value > 0 else math.nan


def _drawable(numbers: _Array) -> _Array:
    return np.where(np.abs(numbers) < _LARGEST, numbers, np.nan)
