"""Long work that the page starts and then watches: an analysis, or a training."""

import threading
import traceback
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from ...calibration import InputError
from ..parallel.progress import ProgressBar

KEPT_LINES = 40


class Job(ProgressBar):
    """Runs ``work(job)`` in a thread. The work reports to it as to a bar in the terminal."""

    def __init__(self, kind: str, work: Callable[["Job"], str]) -> None:
        super().__init__(kind, show=False)
        self.stopping = threading.Event()
        self._done = 0
        self._state: dict[str, Any] = {"kind": kind, "lines": [], "result": None, "error": None}
        self._thread = threading.Thread(target=self._run, args=(work,), daemon=True)
        self._thread.start()

    @property
    def running(self) -> bool:
        """Whether the work goes on."""
        return self._thread.is_alive()

    def state(self) -> dict[str, Any]:
        """What the page shows. ``share`` is None until the amount of work is known."""
        share = min(self._done / self._total, 1.0) if self._total else None
        return {"running": self.running, "share": share} | self._state

    def advance(self, steps: int = 1) -> None:
        if self.stopping.is_set():
            raise CancelledError
        with self._lock:
            self._done += steps

    def reach(self, share: float) -> None:
        """Set the share that is done, for work that counts its own steps."""
        self._state["share"] = share

    def print(self, text: str) -> None:
        self._state["lines"] = [*self._state["lines"][-KEPT_LINES:], text]

    def stop(self) -> None:
        """End the work at its next step, and wait for that."""
        self.stopping.set()
        self._thread.join()

    def _run(self, work: Callable[["Job"], str]) -> None:
        try:
            self._state["result"] = work(self)
        except CancelledError:
            self._state["error"] = "Stopped."
        except InputError as error:
            self._state["error"] = str(error)
        except Exception as error:
            traceback.print_exc()
            self._state["error"] = f"Unexpected {type(error).__name__}: {error}. See the terminal."
