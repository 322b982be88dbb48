"""What the study scripts share: Markdown tables, and small figures for the docs."""

import argparse
import io
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

FIGURES = Path(__file__).resolve().parent.parent / "docs" / "figures"


def figure_folder(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--figures", type=Path, default=FIGURES, help="where the figures go")
    folder = parser.parse_args().figures
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def panels(rows, columns, height=3.2):
    figure = Figure(figsize=(10, height * rows), layout="constrained")
    grid = list(figure.subplots(rows, columns, squeeze=False).ravel())
    for axes in grid:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, grid


def save(figure, path):
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=90)
    Image.open(image).convert("RGB").quantize(96, Image.Quantize.FASTOCTREE).save(path, optimize=True)


def print_table(title, header, rows):
    lines = [header, ["---"] * len(header), *rows]
    cells = ([f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in line] for line in lines)
    print(f"\n{title}\n", *(f"| {' | '.join(line)} |" for line in cells), sep="\n", flush=True)
