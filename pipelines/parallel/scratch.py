"""The temporary folder in which a run's long recordings have their shelves."""

import shutil
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

import locket

from ...vision.shelf import IN_MEMORY, Shelf

PREFIX = "boilscope-scratch-"
LOCK = "in-use"  # the system frees it when a run is killed, and the next run clears up


class Scratch:
    """Only its user can enter it. It is made for the first shelf, and goes with `close`."""

    def __init__(self) -> None:
        self._held = ExitStack()
        self._folder: Path | None = None

    def shelf(self) -> Shelf:
        """An empty one, which is in memory if there is no temporary folder to write to."""
        with suppress(OSError):
            self._folder = self._folder or self._make()
            return Shelf(Path(tempfile.mkdtemp(dir=self._folder)))
        return IN_MEMORY

    def close(self) -> None:
        self._held.close()
        self._folder = None

    def _make(self) -> Path:
        for lock in Path(tempfile.gettempdir()).glob(f"{PREFIX}*/{LOCK}"):
            with suppress(OSError, locket.LockError):
                with locket.lock_file(str(lock), timeout=0):
                    used = len(list(lock.parent.iterdir())) > 1  # else its run may just be starting
                if used:
                    shutil.rmtree(lock.parent)
        folder = Path(tempfile.mkdtemp(prefix=PREFIX))
        self._held.callback(shutil.rmtree, folder, ignore_errors=True)
        self._held.enter_context(locket.lock_file(str(folder / LOCK)))
        return folder
