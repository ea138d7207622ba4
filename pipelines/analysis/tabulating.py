"""The tasks that take a recording from its events to the files that are stored."""

from dataclasses import replace
from typing import Any, NamedTuple

from ...calibration import Settings
from ...vision.events import Events
from ...vision.readers import Recording
from ...vision.shelf import Shelf
from ..corrections.corrected import all_tables
from ..store.parts import encode
from ..store.record import Record, plain
from ..store.results import RecordingResult


class Measured(NamedTuple):
    """A recording's record with its summary, and its events and tables by name."""

    record: Record
    parts: dict[str, Any]


def tabulate_events(
    events: Events, recording: Recording, settings: Settings, record: Record
) -> Measured:
    """The summary and the tables."""
    numbers, times = recording.frame_numbers, recording.times(settings.fps)
    notes = [note for note in recording.notes if note not in recording.doubts]
    summary, parts = all_tables(events, settings, numbers, times, notes)
    return Measured(replace(record, summary=plain(summary)), parts)


def pack_files(measured: Measured, shelf: Shelf | None) -> tuple[Record, dict[str, Any]]:
    """The files to store or, without a result folder and so without a shelf, the tables."""
    return measured.record, encode(measured.parts, shelf) if shelf else measured.parts


def after_others(result: Any, *earlier: object) -> Any:
    """Makes the caller hear of a result only after the ``earlier`` ones."""
    return result


def unstored_result(measured: Measured) -> RecordingResult:
    """What the report is made from, before the result is stored."""
    parts = {name: part for name, part in measured.parts.items() if name != "bubbles"}
    return RecordingResult(measured.record, None, parts.get)
