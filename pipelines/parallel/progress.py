"""The progress bar for long work."""

import threading
from types import TracebackType
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

# Seconds. Work that ends sooner needs no bar.
SHOW_AFTER_S = 0.5


class ProgressBar:
    """A bar on standard error, drawn only in a terminal and gone when the work ends.

    Any thread may call it.

    >>> with ProgressBar("Rendering", total=100) as bar:
    ...     for frame in range(100):
    ...         bar.advance()
    """

    def __init__(self, title: str, *, total: int = 0, show: bool = True) -> None:
        self._console = Console(stderr=True, force_jupyter=False)
        self._bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeRemainingColumn(),
            console=self._console,
            transient=True,
            refresh_per_second=4,
            redirect_stdout=False,
        )
        self._total = total
        self._task = self._bar.add_task(title, total=total or None)
        self._shown = show and self._console.is_terminal
        self._delay = threading.Timer(SHOW_AFTER_S, self._bar.start)
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        if self._shown:
            self._delay.start()
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if self._shown:
            self._delay.cancel()
            self._delay.join()
        if self._bar.live.is_started:
            self._bar.stop()

    def extend(self, steps: int) -> None:
        """Add steps to the work that is to be done."""
        with self._lock:
            self._total += steps
            self._bar.update(self._task, total=self._total or None)

    def advance(self, steps: int = 1) -> None:
        """Count steps as done."""
        self._bar.advance(self._task, steps)

    def retitle(self, title: str) -> None:
        """Change the words beside the bar."""
        self._bar.update(self._task, description=title)

    def print(self, text: str) -> None:
        """Write a line above the bar, exactly as given."""
        self._console.print(text, markup=False, highlight=False, emoji=False, soft_wrap=True)
