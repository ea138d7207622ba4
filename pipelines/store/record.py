"""A recording's result.json, and the summary table that the records of a campaign make."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from ...calibration.spreadsheets.columns import DISPLACED
from .ledger import FORMAT_VERSION, read_versioned

FAILED = "failed"
_TEXTS = ("recording", "status", "note")
_COUNTS = ("frames", "departures", "active_sites")
_MEASURES = tuple(
    name + end
    for name in ("departure_diameter_m", "departure_frequency_hz", "site_density_per_m2")
    for end in ("", "_low", "_high")
)


@dataclass(frozen=True)
class Record:
    """What was analysed, how, and with what result. It holds only what JSON can."""

    recording: str
    found_as: str
    """The name that the conditions table and the rig file know; `recording` is made unique."""
    path: str
    program: dict[str, str]
    settings: dict[str, Any]
    sources: dict[str, str]
    conditions: dict[str, Any]
    fingerprint: dict[str, str] = field(default_factory=dict)
    summary: dict[str, Any] = field(default_factory=dict)
    pixel_key: str = ""
    """A digest of all that the stored events depend on."""
    files: dict[str, str] = field(default_factory=dict)
    """The digest of each file that was written with this one."""
    reading: list[str] = field(default_factory=list, compare=False)
    """What the columns of the conditions table were read as, and the notes on it."""
    conflicts: list[str] = field(default_factory=list)
    """Where a flag, the table and the rig file disagree. They join the summary's note."""
    review: dict[str, Any] = field(default_factory=dict, compare=False)
    """Which corrections the summary includes, and the spot check. Empty if there are none."""

    @classmethod
    def read(cls, path: Path) -> Self | None:
        """The record in a file, or None if the file holds none."""
        content: dict[str, Any] = {"reading": [], "conflicts": [], "review": {}}
        content |= read_versioned(path) or {}
        names = [f.name for f in fields(cls)]
        return cls(**{n: content[n] for n in names}) if content.keys() >= set(names) else None

    def to_bytes(self) -> bytes:
        """The record as a file."""
        content = {"format_version": FORMAT_VERSION} | asdict(self)
        return json.dumps(content, indent=2, allow_nan=False).encode() + b"\n"

    @property
    def failed(self) -> bool:
        """Whether the analysis gave no tables."""
        return self.summary.get("status") == FAILED

    @property
    def row(self) -> dict[str, Any]:
        """The recording's own cells of the summary table, without its conditions."""
        row: dict[str, Any] = {"recording": self.recording} | {
            name: float(value) if value in ("inf", "-inf") and name not in _TEXTS else value
            for name, value in self.summary.items()
        }
        if self.conflicts:
            row["note"] = " ".join(filter(None, [row.get("note"), *self.conflicts]))
        return row if self.failed else row | {"corrections": row.get("corrections", 0)}


def plain(values: Mapping[Any, Any]) -> dict[str, Any]:
    """Table cells as JSON holds them: None for what is missing, text for types that it lacks."""
    return {printable(str(name)): _plain(value) for name, value in values.items()}


def printable(text: str) -> str:
    """A file name need not be valid Unicode, but a table's text must."""
    return text.encode(errors="replace").decode()


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if pd.isna(value) is True:
        return None
    if isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return printable(str(value))


def summarise(records: Iterable[Record]) -> pd.DataFrame:
    """One row a recording: its results, then its conditions."""
    records = list(records)
    rows = [record.row for record in records]
    # Failed rows go last here, so that the columns have one order whatever has failed.
    results = [name for row in sorted(rows, key=len, reverse=True) for name in row]
    columns = dict.fromkeys([*results, *_TEXTS, *_COUNTS, *_MEASURES])
    taken = set(columns)
    for record, row in zip(records, rows, strict=True):
        for name, value in record.conditions.items():
            # A user's own "note" or "frames" must not displace ours.
            row[column := name + DISPLACED if name in taken else name] = value
            columns[column] = None
    table = pd.DataFrame({name: _column(name, [row.get(name) for row in rows]) for name in columns})
    readings = dict.fromkeys(tuple(record.reading) for record in records)
    if lines := [line for reading in readings for line in reading]:
        table.attrs = {"reading": lines, "notes": []}
    return table


def _column(name: str, cells: list[Any]) -> pd.Series:
    kinds = {type(cell) for cell in cells if cell is not None}
    if name in _TEXTS:
        return pd.Series([cell or "" for cell in cells], dtype=str)
    if name in _COUNTS or kinds == {int}:
        return pd.Series(cells, dtype="Int64")
    if kinds <= {int, float}:
        return pd.Series(cells, dtype=float)
    return pd.Series(cells, dtype="boolean" if kinds == {bool} else None)
