"""Putting the user's corrections into a stored result, or taking them out of it."""

import io
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...calibration import InputError, Settings
from ...vision.readers import open_recording
from ..corrections.corrected import all_tables, corrected_events, review_notes, review_record
from ..corrections.draft import Draft, Found
from ..corrections.file import Corrections
from .archive import pack, unpack
from .ledger import Content
from .parts import CORRECTED, EVENTS, TABLES, decode_events, encode_tables
from .record import Record, plain

_CHANGED = ("departures", "sites", "doubts", "doubted", "tracks")


def correct(
    record: Record, load: Callable[[str], Any], corrections: Corrections
) -> tuple[Record, dict[str, Any]]:
    """The record, and the events and tables by name, with these corrections and no others.

    `load` gives the automatic ``events``, the ``coverage`` table and the footage's ``notes``.
    """
    settings, timeline = Settings(**record.settings), load("coverage")
    numbers, times = timeline["frame"].to_numpy(), timeline["time_s"].to_numpy()
    content = record.fingerprint.get("content", "")
    draft = Draft(Found(load("events"), settings, numbers, content))
    for correction in corrections.standing:
        draft.apply(correction)
    notes = load("notes")
    notes = _read_notes(record) if notes is None else notes
    summary, parts = all_tables(
        corrected_events(draft), settings, numbers, times, notes, complete=draft.complete
    )
    summary["corrections"] = len(draft.changes)
    summary["note"] = " ".join(filter(None, [summary["note"], *review_notes(draft)]))
    review = review_record(corrections, draft)
    review["automatic"] = record.review.get("automatic", record.summary)
    summary = record.summary | plain(summary)
    return replace(record, summary=summary, review=review if corrections.key else {}), parts


def corrected_files(record: Record, parts: Mapping[str, Any]) -> dict[str, bytes]:
    """The files that differ from the automatic result's."""
    changed = {name: value for name, value in vars(parts["events"]).items() if name in _CHANGED}
    return encode_tables(parts) | ({CORRECTED: pack(changed)} if record.review else {})


def loader_of(files: Mapping[str, Content]) -> Callable[[str], Any]:
    """What `correct` needs, from files that are not yet written."""

    def load(part: str) -> Any:
        content = files[EVENTS if part == "events" else TABLES]
        file = content if isinstance(content, Path) else io.BytesIO(content)
        return decode_events(file) if part == "events" else unpack(file, only=part).get(part)

    return load


def _read_notes(record: Record) -> list[str]:
    """The first release kept the footage's notes only as the end of the summary's."""
    with suppress(InputError):
        frames = Settings(**record.settings).frames
        with open_recording(record.path, frames=frames) as recording:
            return list(recording.notes)
    return []
