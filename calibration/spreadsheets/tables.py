"""Tables of conditions and measurements: read as people save them, written for any program."""

import math
import os
import re
from collections.abc import Mapping
from itertools import chain
from pathlib import Path
from typing import Protocol, TextIO

import pandas as pd

from ..errors import InputError, naming
from ..numerals import decimal_marks, split_number
from ..setting_values import PARSERS
from ..text import read_bytes, write_atomically
from .columns import RECORDING, TABLE_SETTINGS, Column
from .layout import Layout, find_layout
from .matching import find_duplicate
from .meanings import FULL_NAMES, Meanings, find_meanings, list_reading
from .remarks import apply_remarks
from .sheets import Cell, Sheet, read_sheets
from .vocabulary import Vocabulary, stand_in

# Text that a spreadsheet would run. Apostrophes in front count, so that the guard can be undone.
_FORMULA = re.compile(r"['\s]*[=+\-@]")
_NEGATIVE_NUMBER = re.compile(r"-(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
# Leading zeros, a plus sign, spaces or more digits than a float holds mark a label, not a number.
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})([.,]\d+)*([eE][+-]?\d{1,3})?")


class TableRules(Protocol):
    """What a rig file says about tables."""

    @property
    def columns(self) -> Mapping[str, str]: ...

    @property
    def atmospheric_pressure_pa(self) -> float: ...


def read_table(path: str | os.PathLike[str], *, rig: TableRules | None = None) -> pd.DataFrame:
    """Read a table of conditions or measurements, such as summary.csv, from text or xlsx.

    Known columns come back in SI under their full names, with NaN for an empty cell. Others keep
    their header. `attrs["reading"]` has the lines that say what each column was read as, and
    `attrs["notes"]` anything about the reading that the user should look into. `rig`, from
    `read_rig`, gives the meaning of the lab's own headers.
    """
    with naming(str(path)):
        return _read(Path(path), _vocabulary(rig))[0]


def read_columns(path: Path, columns: tuple[Column, ...]) -> pd.DataFrame:
    """Read a table in which these are the known columns."""
    with naming(str(path)):
        return _read(path, Vocabulary(columns))[0]


def read_conditions(path: str | os.PathLike[str], *, rig: TableRules | None = None) -> pd.DataFrame:
    """Read a table as `read_table` does, and check that it can steer an analysis.

    A recording may have one row only, and a setting such as `fps` must be usable. Impossible
    physical conditions are left in, for the models to report row by row.
    """
    with naming(str(path)):
        table, layout, meanings = _read(Path(path), _vocabulary(rig))
        rows = list(layout.rows)
        if RECORDING.name in table:
            names = table[RECORDING.name].fillna("").tolist()
            if twins := find_duplicate(names):
                first, second = (layout.sheet.row_name(rows[i]).split() for i in twins)
                raise InputError(
                    f"{first[0]}s {first[1]} and {second[1]} both name the recording "
                    f"{names[twins[1]]!r}. Remove or rename one."
                )
        settings = {"fps", *(column.name for column in TABLE_SETTINGS)}
        for position in meanings.known:
            if (name := meanings.name(position)) in settings:
                for index, value in table[name].dropna().items():
                    with naming(layout.place(rows[index], position)):
                        PARSERS[name](value)
    return table


def in_si(table: pd.DataFrame, *, rig: TableRules | None = None) -> pd.DataFrame:
    """A copy in which each header such as "Heat flux (W/cm2)" is its known column, in SI."""
    vocabulary = _vocabulary(rig)
    headers = [str(header) for header in table.columns]
    cells = [
        column.astype(object).where(column.notna(), math.nan).tolist()
        for _, column in table.items()
    ]

    def place(column: int, _: int | None) -> str:
        return f"column {headers[column]!r}"

    done = [i for i, header in enumerate(headers) if header in FULL_NAMES]
    meanings = find_meanings(headers, cells, vocabulary, ["."] * len(cells), place, in_si=done)
    result = table.copy()
    for i, read in meanings.known.items():
        if read.heading.column.unit and i not in done:
            result.isetitem(i, read.values)
    renamed = {*meanings.known, *meanings.set_aside}
    result.columns = pd.Index(
        [meanings.name(i) if i in renamed else c for i, c in enumerate(table)]
    )
    if "reading" not in result.attrs:
        result.attrs["reading"] = list_reading("The table", meanings.listed())
        result.attrs["notes"] = [*result.attrs.get("notes", []), *meanings.notes]
    return result


def _vocabulary(rig: TableRules | None) -> Vocabulary:
    if rig is None:
        return Vocabulary()
    return Vocabulary(mapped=rig.columns, atmosphere_pa=rig.atmospheric_pressure_pa)


def write_table(table: pd.DataFrame, destination: str | os.PathLike[str] | TextIO) -> None:
    """Write UTF-8 CSV to a stream, or to a file whole or not at all.

    Text that a spreadsheet would run as a formula gets an apostrophe in front, which
    `read_table` takes off again. Numbers keep every digit, and what is missing is empty.
    """
    guarded = table.rename(columns=_guard)
    for position, (_, column) in enumerate(table.items()):
        if isinstance(column.dtype, pd.StringDtype):  # a long table repeats a few words
            guarded.isetitem(position, column.map({c: _guard(c) for c in column.dropna().unique()}))
        elif not pd.api.types.is_numeric_dtype(column):
            cells = [_guard(cell) for cell in column]
            guarded.isetitem(position, pd.Series(cells, index=table.index, dtype=object))
    # A file name need not be valid Unicode.
    data = guarded.to_csv(index=False, lineterminator="\n").encode(errors="backslashreplace")
    if isinstance(destination, str | os.PathLike):
        write_atomically(Path(destination), data)
    else:
        destination.write(data.decode())


def _guard(cell: object) -> object:
    if not isinstance(cell, str | os.PathLike):
        return cell
    text = re.sub(r"\r\n?", "\n", str(cell))
    return f"'{text}" if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text


def _text(cell: Cell) -> str:
    text = str(cell)
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _read(path: Path, vocabulary: Vocabulary) -> tuple[pd.DataFrame, Layout, Meanings]:
    layout = find_layout(read_sheets(read_bytes(path)), vocabulary)
    rows, headers = list(layout.rows), [_text(header) for header in layout.headers]
    cells = [[row[i] for row in layout.rows.values()] for i in range(len(headers))]
    marks = [decimal_marks(cell for cell in column if isinstance(cell, str)) for column in cells]
    # A version or a date in a column of the user's own proves nothing about the others.
    proven = {
        m for own, h in zip(marks, headers, strict=True) if _is_quantity(h, vocabulary) for m in own
    }
    if not proven and layout.sheet.delimiter == "," and "," not in "".join(map(str, chain(*cells))):
        proven = {"."}
    decimals = [_decimal_mark(own or proven, layout.sheet) for own in marks]

    def place(column: int, position: int | None) -> str:
        return layout.place(layout.top if position is None else rows[position], column)

    try:
        meanings = find_meanings(headers, cells, vocabulary, decimals, place)
    except InputError as error:
        # A unit such as °C is the first thing that the wrong code page garbles.
        raise InputError(" Also, ".join([str(error), *layout.sheet.notes])) from None
    columns: dict[str, pd.Series] = {}
    for i in (i for i, header in enumerate(headers) if header):
        name, copy = meanings.name(i), 1
        while name in columns:
            copy += 1
            name = f"{meanings.name(i)} ({copy})"
        if i not in meanings.known:
            columns[name] = _own_column(cells[i], decimals[i])
        elif name == RECORDING.name:
            columns[name] = _texts(cells[i])
        else:
            read = meanings.known[i]
            columns[name] = pd.Series(
                read.values, dtype=float if read.heading.column.unit else object
            )
    table = pd.DataFrame(columns)
    remarks, notes = apply_remarks(table, layout, vocabulary, _decimal_mark(proven, layout.sheet))
    table.attrs["reading"] = list_reading(path.name, [*meanings.listed(), *remarks])
    notes = [*layout.notes, *meanings.notes, *notes, *_nameless(table, layout)]
    table.attrs["notes"] = [f"{path.name}: {note}" for note in notes]
    return table, layout, meanings


def _is_quantity(header: str, vocabulary: Vocabulary) -> bool:
    return bool(vocabulary.knows(header)) and stand_in([header]) is None


def _decimal_mark(proven: set[str], sheet: Sheet) -> str | None:
    """How to read 1,234 and 1.234, given the marks that other numbers prove."""
    if len(proven) == 1:
        return next(iter(proven))
    # Semicolons come from countries where a point groups thousands.
    return "" if proven or sheet.delimiter == ";" else None


def _nameless(table: pd.DataFrame, layout: Layout) -> list[str]:
    """A row with no name among named ones is often a mean."""
    if RECORDING.name not in table or (empty := table[RECORDING.name].isna()).all():
        return []
    rows = [layout.sheet.row_name(n) for n, gap in zip(layout.rows, empty, strict=True) if gap]
    note = f"no recording is named in {', '.join(rows[:5])}. Remove what is not a run."
    return [note] if rows else []


def _texts(cells: list[Cell]) -> pd.Series:
    return pd.Series([_text(cell) or math.nan for cell in cells], dtype=object)


def _own_column(cells: list[Cell], decimal: str | None) -> pd.Series:
    """A column of the user's own: numbers or truth values if that is all it holds, else text."""
    texts = [str(cell) for cell in cells]
    given = [text for text in texts if text]
    gaps = len(given) < len(texts)
    if given and set(given) <= {"True", "False"}:
        truths = [text == "True" if text else None for text in texts]
        return pd.Series(truths, dtype="boolean" if gaps else bool)
    if not all(map(_PLAIN_NUMBER.fullmatch, given)):
        return _texts(cells)
    if given and all(text.lstrip("-").isdigit() for text in given):
        return pd.Series([int(t) if t else None for t in texts], dtype="Int64" if gaps else int)
    try:
        numbers = [
            split_number(cell, decimal=decimal)[0] if isinstance(cell, str) else cell
            for cell in (math.nan if cell == "" else cell for cell in cells)
        ]
    except InputError:
        return _texts(cells)
    return _texts(cells) if any(map(math.isinf, numbers)) else pd.Series(numbers, dtype=float)
