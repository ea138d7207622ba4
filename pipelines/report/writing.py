"""What is made from stored results: each recording's report, and the campaign's files.

All of it comes after the measurements are safe, and a failure here costs only its own files.
"""

from collections.abc import Callable, Collection, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager

from ...calibration import InputError
from ...vision.readers import Recording
from ..parallel.chunks import Job, Workers, WorkersLost
from ..store.folder import Store
from ..store.ledger import DISK_FULL, cannot_write
from ..store.results import RecordingResult


class Reports:
    """Writes the reports of a result folder. Several threads may call it at once."""

    def __init__(
        self,
        store: Store,
        workers: Workers,
        tell: Callable[[str], None],
        check_stop: Callable[[], None],
    ) -> None:
        self._store = store
        self._workers = workers
        self._tell = tell
        self._check_stop = check_stop

    def write_recording(self, result: RecordingResult, recording: Recording) -> bool:
        """Have a worker make one recording's report, and store it. False if that failed."""
        with self._may_fail(f"the report of {result.name}"), recording:
            job = Job(_report_files, recording, (result._loaded(),))
            (files,) = self._workers.map(job, [(0, len(recording))], lambda frames: None)
            return self._store.add(files, recording=result.name, made_from=[result])
        return False

    def write_campaign(self, coming: Collection[str] = ()) -> None:
        """Write all that is made from the stored recordings together.

        `coming` names the recordings whose reports are still being made.
        """
        store = self._store
        try:
            store.write_summary(groups=True)
        except OSError as error:
            raise cannot_write(store.root, error) from None
        with self._may_fail("the campaign's report and comparison"):
            from .campaign_files import campaign_files

            result = store.read()
            reports = store.reports(coming)
            files = campaign_files(result.summary, result.departures, reports)
            store.add(files, made_from=result.recordings.values())

    @contextmanager
    def _may_fail(self, what: str) -> Iterator[None]:
        try:
            yield
        except (WorkersLost, CancelledError):
            raise
        except Exception as error:
            self._check_stop()
            if isinstance(error, OSError) and error.errno in DISK_FULL:
                raise cannot_write(self._store.root, error) from None
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            cause = f"{kind}{error}".rstrip(".")
            self._tell(f"Could not make {what}: {cause}. The measurements are stored.")


def _report_files(
    recording: Recording, start: int, stop: int, result: RecordingResult
) -> dict[str, bytes]:
    from .recording import recording_report

    return recording_report(result, recording)
