"""The plots of a study. Each function draws on axes that it is given."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from exactrisk.harness.errors import Errors, StepErrors
from exactrisk.harness.figures import Floats
from exactrisk.harness.trials import Precision
from exactrisk.report.plots import BLUE, GREEN, GREY, ORANGE, PURPLE, RED

_STYLES = {
    "total": {"color": RED, "linewidth": 2.2},
    "propagated": {"color": ORANGE, "linewidth": 1, "linestyle": "--"},
    "local": {"color": BLUE, "linewidth": 1},
    "input": {"color": GREEN, "linewidth": 1},
    "truncation": {"color": PURPLE, "linewidth": 1.4, "linestyle": ":"},
}
_FEW_POINTS = 40


def plain(text: object) -> str:
    """Text that Matplotlib will not read as a formula, or leave out of a legend."""
    return str(text).replace("$", r"\$").lstrip("_")[:80]


def legend_beside(axes: Any) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small")


def draw_errors(axes: Any, positions: Any, errors: Errors, *, relative: bool = True) -> None:
    """log10 of each kind of error against the position. An error of zero leaves no mark."""
    order = np.argsort(positions, kind="stable")
    xs = np.asarray(positions)[order]
    for kind, style in _STYLES.items():
        if kind not in errors.kinds:
            continue
        sizes = errors.log10(kind, relative=relative)[order]
        shown = np.isfinite(sizes)
        if shown.any():
            axes.plot(
                xs[shown], sizes[shown], label=kind, marker="." if shown.sum() < _FEW_POINTS else "", **style
            )
    lost = np.isposinf(errors.log10(relative=False)[order])
    if lost.any():
        top = axes.get_xaxis_transform()
        axes.plot(
            xs[lost], np.ones(lost.sum()), "x", color=GREY, transform=top, clip_on=False, label="NaN or inf"
        )
    axes.set_ylabel(f"log10 |{'relative' if relative else 'absolute'} error|")
    legend_beside(axes)


def draw_grids(figure: Any, row: Sequence[Any], steps: StepErrors, kinds: Sequence[str]) -> None:
    """Heat maps of the correct digits, side by side on one scale."""
    grids = [steps.grid(kind) for kind in kinds]
    top = max((float(grid[np.isfinite(grid)].max(initial=1)) for grid in grids), default=1)
    for axes, kind, grid in zip(row, kinds, grids, strict=True):
        image = draw_grid(axes, np.minimum(grid, top), 0, top, "viridis")
        axes.set_title(f"{kind} error", fontsize="medium")
        axes.set_xlabel("last index")
    row[0].set_ylabel("index before it")
    figure.colorbar(image, ax=list(row), label="correct digits")


def draw_grid(axes: Any, grid: Floats, low: float | None, high: float | None, colours: str) -> Any:
    axes.grid(False)
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.yaxis.get_major_locator().set_params(integer=True)
    return axes.imshow(
        grid, origin="lower", aspect="auto", interpolation="nearest", vmin=low, vmax=high, cmap=colours
    )


def draw_precision(axes: Any, precision: Precision) -> None:
    bits, digits = zip(*precision.curve, strict=True)
    axes.plot(bits, digits, "o-", color=BLUE, markersize=4, label="worst output")
    held = np.array([0, max(digits) + 5, max(bits) * math.log10(2)])
    axes.plot(
        held / math.log10(2), held, color=GREY, linewidth=1, linestyle=":", label="all that the bits hold"
    )
    axes.axhline(precision.digits, color=ORANGE, linewidth=1, label="wanted")
    axes.set(xlabel="significant bits", ylabel="correct digits")
    axes.set(xlim=(0, 1.03 * max(bits)), ylim=(-0.5, max(*digits, precision.digits) + 3))
    legend_beside(axes)
