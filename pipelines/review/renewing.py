"""Keeping a result folder's tables and reports up with the corrections, behind the user's back.

Run as a program, it renews the folder that it is given.
"""

import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import psutil

from ...calibration import InputError
from ..report.writing import Reports
from ..store.folder import Store
from ..store.ledger import cannot_write
from ..store.parts import Overtaken
from .film import Analysed, Film, masks_of, open_footage

# Seconds without a correction before the files are renewed: a run of corrections costs one go.
PAUSE_S = 2.0
LOW_PRIORITY = getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 10)


def renew(root: Path, tell: Callable[[str], None]) -> None:
    """Bring in the corrections, and make the reports that are then missing."""
    store = Store(root, tell)
    try:
        store.catch_up()
    except OSError as error:
        raise cannot_write(root, error) from None
    from ..report.recording import recording_report  # Matplotlib is slow to import

    written = store.reports()
    for place, record in store.listed().items():
        if record.failed or record.recording in written:
            continue
        result = store.result(place, record)
        try:
            film = Film(open_footage(record), masks_of=masks_of(record.settings))
            files = recording_report(result, Analysed(film, result.coverage["frame"].to_numpy()))
            store.add(files, recording=result.name, made_from=[result])
        except Overtaken:
            continue  # the correction that did so asks for the report again
        except (InputError, OSError) as error:
            tell(f"{record.recording} has no report. {error}")
    Reports(store, tell).write_campaign()


class Renewer:
    """Runs `renew` in another process, so that drawing figures does not slow the page.

    ``problem`` says why the last attempt failed, and is empty otherwise.
    """

    def __init__(self, root: Path) -> None:
        self._root = root
        self._timer: threading.Timer | None = None
        self._asked = self._done = 0
        self._turn = threading.Lock()
        self._lock = threading.Lock()
        self.problem = ""

    @property
    def pending(self) -> bool:
        """Whether the files lag behind."""
        return self._done < self._asked

    def ask(self) -> None:
        """Renew the files when the user pauses."""
        with self._lock:
            self._asked += 1
            if self._timer:
                self._timer.cancel()
            self._timer = threading.Timer(PAUSE_S, self._run)
            self._timer.daemon = True
            self._timer.start()

    def finish(self, tell: Callable[[str], None]) -> None:
        """Renew them now, if they lag."""
        if self._timer:
            self._timer.cancel()
        with self._turn:
            if self.pending:
                renew(self._root, tell)
                self._done = self._asked

    def _run(self) -> None:
        with self._turn:
            if not self.pending:
                return
            asked, command = self._asked, [sys.executable, "-m", __name__, str(self._root)]
            # In a session of its own, so that Ctrl-C in the terminal lets it finish.
            run = subprocess.run(
                command, capture_output=True, text=True, errors="replace", start_new_session=True
            )
            if run.returncode:
                self.problem = run.stderr.strip().rpartition("\n")[2] or "The update was stopped."
            else:
                self._done, self.problem = asked, ""


if __name__ == "__main__":
    with suppress(psutil.AccessDenied):  # it is lower already
        psutil.Process().nice(LOW_PRIORITY)
    try:
        renew(Path(sys.argv[1]), print)
    except InputError as refusal:
        sys.exit(str(refusal))
