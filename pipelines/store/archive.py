"""Tables, arrays and plain values as the bytes of a file, and back, with nothing pickled."""

import io
import json
import shutil
import zipfile
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd

from ...calibration.spreadsheets.tables import write_table
from ...vision.shelf import Shelf, Shelved

VALUES = "values.json"
CSV_ROWS = 50_000  # that are turned into text at once, which takes a kilobyte for each
REPEATING = ["frame", "time_s", "track"]  # other columns gain nothing from Parquet's dictionaries


class TableInParts(NamedTuple):
    """A table that need not fit in memory. Each part becomes a row group of its file."""

    parts: Iterable[pd.DataFrame]

    def write(self, file: IO[bytes]) -> None:
        import pyarrow as pa
        from pyarrow import parquet

        with ExitStack() as opened:
            writer = None
            for part in self.parts:
                rows = pa.Table.from_pandas(part, preserve_index=False, nthreads=1)
                writer = writer or opened.enter_context(
                    parquet.ParquetWriter(file, rows.schema, use_dictionary=REPEATING)
                )
                writer.write_table(rows, row_group_size=max(len(rows), 1))


class ArrayInParts(NamedTuple):
    """The same for an array, whose ``parts`` are gone through twice."""

    parts: Callable[[], Iterable[np.ndarray]]

    def write(self, file: IO[bytes]) -> None:
        header = np.lib.format.header_data_from_array_1_0(next(iter(self.parts()))[:0])
        shape = sum(map(len, self.parts())), *header["shape"][1:]
        np.lib.format.write_array_header_1_0(file, header | {"shape": shape})
        for part in self.parts():
            file.write(part.tobytes())


def csv_bytes(table: pd.DataFrame) -> bytes:
    """The table as a CSV file."""

    def encoded(rows: pd.DataFrame) -> bytes:
        text = io.StringIO()
        write_table(rows, text)
        return text.getvalue().encode()

    if len(table) <= CSV_ROWS:
        return encoded(table)
    content = io.BytesIO()
    header = content.write(encoded(table[:0]))
    for start in range(0, len(table), CSV_ROWS):
        content.write(encoded(table[start : start + CSV_ROWS])[header:])
    return content.getvalue()


def pack(items: Mapping[str, Any]) -> bytes:
    """A zip file that holds each table as Parquet, each array as .npy, and the rest as JSON."""
    packed = io.BytesIO()
    pack_into(items, packed)
    return packed.getvalue()


def pack_into(items: Mapping[str, Any], file: IO[bytes]) -> None:
    """Write what `pack` gives."""
    values = {}
    with zipfile.ZipFile(file, "w") as archive:

        def member(name: str) -> IO[bytes]:
            # A bare ZipInfo has a fixed date, so equal content gives an equal file.
            return archive.open(zipfile.ZipInfo(name), "w", force_zip64=True)

        for name, item in items.items():
            if isinstance(item, pd.DataFrame):
                archive.writestr(zipfile.ZipInfo(f"{name}.parquet"), item.to_parquet())
            elif isinstance(item, np.ndarray):
                with member(f"{name}.npy") as content:
                    np.save(content, item, allow_pickle=False)
            elif isinstance(item, TableInParts | ArrayInParts):
                with member(
                    name + (".npy" if isinstance(item, ArrayInParts) else ".parquet")
                ) as content:
                    item.write(content)
            else:
                values[name] = item
        text = json.dumps(values, default=lambda value: value.tolist())
        archive.writestr(zipfile.ZipInfo(VALUES), text)


def unpack(
    file: Path | IO[bytes], *, only: str | None = None, without: Collection[str] = ()
) -> dict[str, Any]:
    """What `pack` was given, with lists for tuples. `only` names the one table that is needed."""
    with zipfile.ZipFile(file) as archive:
        items = json.loads(archive.read(VALUES))
        for member in archive.namelist():
            name, _, kind = member.rpartition(".")
            if name in without:
                continue
            if kind == "parquet" and only in (None, name):
                items[name] = pd.read_parquet(io.BytesIO(archive.read(member)))
            elif kind == "npy":
                with archive.open(member) as content:
                    items[name] = np.lib.format.read_array(content, allow_pickle=False)
    return items


def shelve_table(file: Path, name: str, shelf: Shelf) -> list[Shelved[pd.DataFrame]]:
    """The parts of a table that was packed as a `TableInParts`; none if the shelf has no room."""
    from pyarrow import parquet

    with zipfile.ZipFile(file) as archive, archive.open(f"{name}.parquet") as content:
        copy = shelf.write(partial(shutil.copyfileobj, content))
    count = parquet.read_metadata(copy).num_row_groups if copy else 0
    return [partial(_row_group, copy, index) for index in range(count)]


def shelve_array(
    file: Path, name: str, lengths: Iterable[int], shelf: Shelf
) -> list[Shelved[np.ndarray]]:
    """A packed array, in parts of these lengths."""
    with zipfile.ZipFile(file) as archive, archive.open(f"{name}.npy") as content:
        np.lib.format.read_magic(content)
        (_, *row), _, kind = np.lib.format.read_array_header_1_0(content)
        layout = np.dtype((kind, tuple(row)))
        return [
            shelf.put(np.frombuffer(content.read(n * layout.itemsize), layout)) for n in lengths
        ]


def _row_group(file: Path | None, index: int) -> pd.DataFrame:
    from pyarrow import parquet

    with parquet.ParquetFile(file) as table:
        return table.read_row_group(index, use_threads=False).to_pandas(use_threads=False)
