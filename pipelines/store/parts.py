"""The files of one recording's folder, to and from its events and tables."""

import io
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import IO, Any
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from ...calibration import InputError
from ...vision.events import Events, ShelvedEvents
from ...vision.shelf import IN_MEMORY, Shelf
from ...vision.stretches import cut_stretches
from .archive import (
    ArrayInParts,
    TableInParts,
    csv_bytes,
    pack,
    pack_into,
    shelve_array,
    shelve_table,
    unpack,
)
from .ledger import Content
from .record import Record
from .results import SMALL_TABLES

RECORD = "result.json"
EVENTS = "events.zip"
"""Always what the analysis found."""
CORRECTED = "corrected.zip"
"""Those parts of the events that the user's corrections have changed."""
TABLES = "tables.zip"
BUBBLES = "bubbles.parquet"
MEASURED_FILES = (
    *(RECORD, EVENTS, CORRECTED, TABLES, BUBBLES),
    *(f"{name}.csv" for name in SMALL_TABLES),
)
_FILES = {"events": [EVENTS, CORRECTED], "bubbles": [BUBBLES]}  # of each part that is not in TABLES


class Overtaken(InputError):
    """A result's files have been replaced since it was stored or read."""


def encode(parts: Mapping[str, Any], shelf: Shelf = IN_MEMORY) -> dict[str, Content]:
    """A recording's events and tables as the files of its folder. Large ones go on the shelf."""
    events: Events = parts["events"]

    def write_events(file: IO[bytes]) -> None:
        items = {each.name: getattr(events, each.name) for each in fields(Events)}
        items["bubbles"] = TableInParts(events._bubbles_by_stretch())
        items["rays"] = None if events.rays is None else ArrayInParts(events._rays_by_stretch)
        pack_into(items, file)

    files: dict[str, Content] = dict(encode_tables(parts))
    for name, write in ((BUBBLES, TableInParts(parts["bubbles"]).write), (EVENTS, write_events)):
        if (path := shelf.write(write)) is None:
            write(content := io.BytesIO())
        files[name] = path or content.getvalue()
    return files


def encode_tables(parts: Mapping[str, Any]) -> dict[str, bytes]:
    """The files of the tables that a correction can change."""
    small = {name: parts.get(name) for name in SMALL_TABLES}
    files = {f"{name}.csv": csv_bytes(table) for name, table in small.items() if table is not None}
    # CSV forgets the types of columns, and people edit it.
    return files | {TABLES: pack(small | {"notes": parts.get("notes")})}


def decode_events(file: Path | IO[bytes], shelf: Shelf = IN_MEMORY) -> Events:
    """The events in an events.zip. With a shelf on disk, a long recording's bubbles go there."""
    shelved = _shelve_events(file, shelf) if shelf.folder and isinstance(file, Path) else None
    events = shelved or Events(**unpack(file))
    if events.wall is not None:
        (x0, y0), (x1, y1) = events.wall
        events.wall = (x0, y0), (x1, y1)
    return events


def _shelve_events(file: Path, shelf: Shelf) -> Events | None:
    rest, bubbles = unpack(file, without=("bubbles", "rays")), shelve_table(file, "bubbles", shelf)
    if len(bubbles) != len(cut_stretches(len(rest["coverage"]))):
        return None
    circles = rest.pop("rays", False) is None
    rays = [] if circles else shelve_array(file, "rays", (len(each()) for each in bubbles), shelf)
    return ShelvedEvents.of(bubbles, rays, **rest)


def load(folder: Path, part: str, *, corrected: bool = False, shelf: Shelf = IN_MEMORY) -> Any:
    """One stored table, or the events. What an earlier release did not store is derived."""
    path = folder / _FILES.get(part, [TABLES])[0]
    try:
        if part == "bubbles":
            return pd.read_parquet(path)
        if part == "events":
            events = decode_events(path, shelf)
            return replace(events, **unpack(path := folder / CORRECTED)) if corrected else events
        items = unpack(path, only=part)
        table: Any = items.get(part) if part in ("tracks", "notes", "sizes") else items[part]
    except (OSError, ValueError, KeyError, TypeError, BadZipFile):
        raise InputError(
            f"{path} is missing or damaged. Run `boilscope analyze` on that recording again."
        ) from None
    if part == "tracks" and table is None:
        events = load(folder, "events", corrected=corrected)
        return derive_tracks(events, load(folder, "coverage")["frame"].to_numpy())
    if part == "departures" and "source" not in table:
        table["source"] = pd.Series("found", table.index, dtype=str)
    return table


def load_as_recorded(folder: Path, record: Record, part: str, shelf: Shelf = IN_MEMORY) -> Any:
    """`load`, unless the folder has since been given that part of another result."""
    try:
        return load(folder, part, corrected=CORRECTED in record.files, shelf=shelf)
    finally:
        now = (Record.read(folder / RECORD) or record).files
        if any(now.get(name) != record.files.get(name) for name in _FILES.get(part, [TABLES])):
            raise Overtaken(
                f"{folder} no longer holds this result's {part}: a later run or a correction has "
                "replaced them. Call read_results for the new ones, or give each run its own out=."
            ) from None


def derive_tracks(events: Events, frame_numbers: np.ndarray) -> pd.DataFrame:
    """The table of tracks for events that were stored without their outcomes."""
    frames = events.bubbles.groupby("track")["frame"].agg(["min", "max"]).astype(int)
    ends = [frames.index.isin(table["track"]) for table in (events.departures, events.merges)]
    return pd.DataFrame(
        {
            "track": frames.index.astype(int),
            "first_frame": frame_numbers[frames["min"]],
            "last_frame": frame_numbers[frames["max"]],
            "outcome": np.select(ends, ["departed", "merged"], "unknown"),
        }
    )
