"""Ctrl-C, at whatever moment it comes."""

import signal
import sys
import threading
from typing import Any

INTERRUPTED = 130
# Seconds. Long enough for the clean-up code that swallowed an interrupt to be over.
AGAIN_AFTER_S = 0.05


class Interrupts:
    """Notes that Ctrl-C was pressed, and repeats it where Python could only print it.

    With `until_exit`, Ctrl-C after the block ends the process at once.
    """

    def __init__(self, *, until_exit: bool) -> None:
        self.seen = False
        self._afterwards = signal.SIG_DFL if until_exit else signal.default_int_handler
        self._hook = sys.unraisablehook
        self._active = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )

    def __enter__(self) -> "Interrupts":
        if self._active:
            signal.signal(signal.SIGINT, self._interrupt)
            sys.unraisablehook = self._swallowed
        return self

    def __exit__(self, *_: object) -> None:
        if self._active:
            signal.signal(signal.SIGINT, self._afterwards)
            sys.unraisablehook = self._hook

    def _interrupt(self, *_: object) -> None:
        self.seen = True
        raise KeyboardInterrupt

    def _swallowed(self, report: Any) -> None:
        """An exception cannot leave a ``__del__`` or a callback, of which imports run many."""
        if not isinstance(report.exc_value, KeyboardInterrupt):
            self._hook(report)
            return
        again = threading.Timer(AGAIN_AFTER_S, signal.raise_signal, [signal.SIGINT])
        again.daemon = True
        again.start()
