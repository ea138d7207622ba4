"""Trying settings in a process of its own, which a newer wish can end.

Wrong settings can take very long on hard footage, and the user must not have to wait for them.
"""

import threading
import time
from concurrent.futures import BrokenExecutor, Future, wait
from pathlib import Path
from typing import Any

import loky
from loky.process_executor import ShutdownExecutorError

from ...calibration import InputError, Settings
from ..parallel.processes import start_pool

# Seconds for which an outdated trial may go on: about what it takes to start a new process.
PATIENCE_S = 3.0
SUPERSEDED = "Other settings are being tried."


class Trials:
    """Runs one trial at a time, and of those that wait only the newest."""

    def __init__(self) -> None:
        self._executor: loky.ProcessPoolExecutor | None = None
        self._running: Future | None = None
        self._started = 0.0
        self._newest = object()
        self._turn = threading.Lock()

    def run(self, path: Path, settings: Settings, frame: int) -> dict[str, Any]:
        """What `trying.try_settings` gives."""
        self._newest = ticket = object()
        with self._turn:
            if self._running:
                wait([self._running], max(self._started + PATIENCE_S - time.monotonic(), 0))
                if not self._running.done():
                    self.close()
            if ticket is not self._newest:
                raise InputError(SUPERSEDED)
            self._executor = self._executor or start_pool(1)
            self._running = trial = self._executor.submit(
                _try, path, settings.model_dump(mode="json"), frame
            )
            self._started = time.monotonic()
        try:
            return trial.result()
        except (BrokenExecutor, ShutdownExecutorError):
            if trial is not self._running:
                raise InputError(SUPERSEDED) from None
            self.close()
            raise InputError("The search for bubbles died, perhaps for want of memory.") from None

    def close(self) -> None:
        """End the process, and any trial in it."""
        executor, self._executor, self._running = self._executor, None, None
        if executor:
            executor.shutdown(kill_workers=True)


def _try(path: Path, settings: dict[str, Any], frame: int) -> dict[str, Any]:
    from .trying import try_settings  # only the worker needs the segmenters

    return try_settings(path, Settings(**settings), frame)
