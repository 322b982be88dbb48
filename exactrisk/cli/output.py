"""Standard output."""

import os
import shutil
import sys
from collections.abc import Iterable
from contextlib import nullcontext

from exactrisk.cli.progress import showing_progress

_COLOURS = {0: "32", 1: "31", 3: "33"}


def screen_size() -> tuple[int, int]:
    """The columns and the lines that a report may fill, with one line left for the prompt."""
    columns, lines = shutil.get_terminal_size((100, 25))
    return max(60, min(columns, 120)), max(lines, 24) - 1


def print_lines(lines: Iterable[str], status: int | None = None) -> None:
    """On a terminal, the first line takes the colour of the exit status."""
    in_colour = (
        sys.stdout.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM", "dumb") != "dumb"
    )
    for number, line in enumerate(lines):
        print(
            f"\x1b[1;{_COLOURS[status]}m{line}\x1b[0m"
            if in_colour and not number and status in _COLOURS
            else line
        )
    sys.stdout.flush()


def print_pieces(pieces: Iterable[str]) -> None:
    """Long output. Its progress is shown unless the output is on the screen too."""
    with nullcontext() if sys.stdout.isatty() else showing_progress():
        sys.stdout.writelines(pieces)
    sys.stdout.flush()
