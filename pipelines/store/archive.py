"""Tables, arrays and plain values as the bytes of a file, and back, with nothing pickled."""

import io
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from ...calibration.spreadsheets.tables import write_table

VALUES = "values.json"


def csv_bytes(table: pd.DataFrame) -> bytes:
    """The table as a CSV file."""
    text = io.StringIO()
    write_table(table, text)
    return text.getvalue().encode()


def pack(items: Mapping[str, Any]) -> bytes:
    """A zip file that holds each table as Parquet, each array as .npy, and the rest as JSON."""
    members, values = {}, {}
    for name, item in items.items():
        if isinstance(item, pd.DataFrame):
            members[f"{name}.parquet"] = item.to_parquet()
        elif isinstance(item, np.ndarray):
            array = io.BytesIO()
            np.save(array, item, allow_pickle=False)
            members[f"{name}.npy"] = array.getvalue()
        else:
            values[name] = item
    members[VALUES] = json.dumps(values, default=lambda value: value.tolist()).encode()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            # A bare ZipInfo has a fixed date, so equal content gives an equal file.
            archive.writestr(zipfile.ZipInfo(name), content)
    return packed.getvalue()


def unpack(file: Path | IO[bytes], *, only: str | None = None) -> dict[str, Any]:
    """What `pack` was given, with lists for tuples. `only` names the one table that is needed."""
    with zipfile.ZipFile(file) as archive:
        items = json.loads(archive.read(VALUES))
        for member in archive.namelist():
            name, _, kind = member.rpartition(".")
            if kind == "parquet" and only in (None, name):
                items[name] = pd.read_parquet(io.BytesIO(archive.read(member)))
            elif kind == "npy":
                items[name] = np.load(io.BytesIO(archive.read(member)), allow_pickle=False)
    return items
