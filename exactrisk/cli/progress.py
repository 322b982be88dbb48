"""Progress on standard error: a bar on a terminal, and now and then a line in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from exactrisk.cli.status import say
from exactrisk.core.budget import progress_to

if TYPE_CHECKING:
    from rich.progress import Progress

# Quick work shows nothing, and so never pays for loading Rich.
BAR_AFTER_SECONDS = 1.0
LINE_EVERY_SECONDS = 5.0


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show the progress of the work inside. Print results only after it, once the bar is gone."""
    display = _Display()
    try:
        with progress_to(display.update):
            yield
    finally:
        display.close()


class _Display:
    def __init__(self) -> None:
        self._started = self._last_line = time.monotonic()
        self._on_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._bar: Progress | None = None

    def update(self, task: str, done: int, total: int) -> None:
        now = time.monotonic()
        if self._on_terminal:
            if now - self._started >= BAR_AFTER_SECONDS:
                self._draw(task, done, total)
        elif now - self._last_line >= LINE_EVERY_SECONDS:
            self._last_line = now
            say(f"{task}{f', {done / total:.0%}' if total else ''} ({now - self._started:.0f} s)")

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()

    def _draw(self, task: str, done: int, total: int) -> None:
        if self._bar is None:
            self._bar = _new_bar()
            self._bar.add_task(task, total=None)
            self._bar.start()
        # Rich reads None as "unchanged" in `update`, and as "unknown" on the task itself.
        self._bar.tasks[0].total = total or None
        self._bar.update(self._bar.task_ids[0], description=task, completed=done)


def _new_bar() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
