"""What is made from stored results: each recording's report, and the campaign's files.

All of it comes after the measurements are safe, and a failure here costs only its own files.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ...calibration import InputError
from ...vision.events import Frames
from ..store.folder import Store
from ..store.ledger import DISK_FULL, cannot_write
from ..store.parts import Overtaken
from ..store.results import RecordingResult, Result


def report_files(result: RecordingResult, recording: Frames, *after: object) -> dict[str, bytes]:
    """A recording's page and figures, by file name."""
    from .recording import recording_report

    return recording_report(result, recording)


class Reports:
    """Writes the reports of a result folder."""

    def __init__(self, store: Store, tell: Callable[[str], None]) -> None:
        self._store = store
        self._tell = tell

    def write_recording(
        self, result: RecordingResult, files: dict[str, bytes] | BaseException
    ) -> None:
        """Store a recording's report, or say why there is none."""
        with self._may_fail(f"the report of {result.name}"):
            if isinstance(files, BaseException):
                raise files
            self._store.add(files, recording=result.name, made_from=[result])

    def write_campaign(self) -> Result | None:
        """Write all that is made from the stored recordings together. Gives those, if it worked."""
        store = self._store
        try:
            store.write_summary(groups=True)
        except OSError as error:
            raise cannot_write(store.root, error) from None
        with self._may_fail("the campaign's report and comparison"):
            from .campaign_files import campaign_files

            result = store.read()
            reports = store.reports()
            files = campaign_files(result.summary, result.departures, reports)
            return result if store.add(files, made_from=result.recordings.values()) else None
        return None

    @contextmanager
    def _may_fail(self, what: str) -> Iterator[None]:
        try:
            yield
        except Overtaken:
            pass  # whoever replaced the result makes its report
        except Exception as error:
            if isinstance(error, OSError) and error.errno in DISK_FULL:
                raise cannot_write(self._store.root, error) from None
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            cause = f"{kind}{error}".rstrip(".")
            self._tell(f"Could not make {what}: {cause}. The measurements are stored.")
