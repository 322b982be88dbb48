"""Matplotlib figures for a page. They need no display, and leave pyplot and its settings alone."""

import base64
import io
from typing import TYPE_CHECKING, Any

from exactrisk.report.page import Html, element, escaped

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#57606a"


def new_figure(panels: int = 1, *, height: float = 2.7) -> tuple["Figure", list[Any]]:
    """A figure of the page's width and its axes, stacked over one shared x axis."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, height * panels), layout="constrained")
    stack = list(figure.subplots(panels, sharex=True, squeeze=False)[:, 0])
    for axes in stack:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#eaeef2")
        axes.set_axisbelow(True)
    return figure, stack


def embedded(figure: "Figure", caption: str) -> Html:
    """The figure as an image inside the page. Its size does not grow with the number of points."""
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=150, metadata={"Software": None})
    source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    picture = Html(f'<img alt="{escaped(caption)}" src="{source}">')
    return element("figure", picture, element("figcaption", caption))
