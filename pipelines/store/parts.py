"""The files of one recording's folder, to and from its events and tables."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import IO, Any
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from ...calibration import InputError
from ...vision.events import Events
from .archive import csv_bytes, pack, unpack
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


def encode(parts: Mapping[str, Any]) -> dict[str, bytes]:
    """A recording's events and tables as the files of its folder."""
    return encode_tables(parts) | {
        BUBBLES: parts["bubbles"].to_parquet(index=False),
        EVENTS: pack(vars(parts["events"])),
    }


def encode_tables(parts: Mapping[str, Any]) -> dict[str, bytes]:
    """The files of the tables that a correction can change."""
    small = {name: parts.get(name) for name in SMALL_TABLES}
    files = {f"{name}.csv": csv_bytes(table) for name, table in small.items() if table is not None}
    # CSV forgets the types of columns, and people edit it.
    return files | {TABLES: pack(small | {"notes": parts.get("notes")})}


def decode_events(file: Path | IO[bytes]) -> Events:
    """The events in an events.zip."""
    events = Events(**unpack(file))
    if events.wall is not None:
        (x0, y0), (x1, y1) = events.wall
        events.wall = (x0, y0), (x1, y1)
    return events


def load(folder: Path, part: str, *, corrected: bool = False) -> Any:
    """One stored table, or the events. What an earlier release did not store is derived."""
    path = folder / {"events": EVENTS, "bubbles": BUBBLES}.get(part, TABLES)
    try:
        if part == "bubbles":
            return pd.read_parquet(path)
        if part == "events":
            events = decode_events(path)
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
