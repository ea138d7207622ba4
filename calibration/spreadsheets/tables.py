"""Tables of conditions and measurements: read as people save them, written for any program."""

import math
import os
import re
from pathlib import Path
from typing import TextIO

import pandas as pd

from ..errors import InputError, naming
from ..numerals import decimal_marks, plain_text, split_number
from ..setting_values import PARSERS
from ..text import read_bytes, write_atomically
from .columns import COLUMNS, RECORDING, TABLE_SETTINGS, Heading, read_heading
from .layout import Columns, Layout, find_layout
from .matching import find_duplicate
from .sheets import Cell, read_sheets

_NOT_GIVEN = {"", "-", "--", "—", "?", "na", "n/a", "n.a.", "#n/a", "nan", "<na>", "null", "none"}
# Text that a spreadsheet would run. Apostrophes in front count, so that the guard can be undone.
_FORMULA = re.compile(r"['\s]*[=+\-@]")
_NEGATIVE_NUMBER = re.compile(r"-(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
# Leading zeros, a plus sign, spaces or more digits than a float holds mark a label, not a number.
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})([.,]\d+)*([eE][+-]?\d{1,3})?")


def read_table(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Read a CSV or xlsx table of conditions or measurements, such as summary.csv.

    Known columns come back in SI under their full names, with NaN for an empty cell. Others keep
    their header. `attrs["notes"]` lists anything about the reading that the user should know.
    """
    return read_columns(Path(path), COLUMNS)


def read_columns(path: Path, columns: Columns) -> pd.DataFrame:
    """Read a table in which these are the known columns."""
    with naming(str(path)):
        return _to_frame(find_layout(read_sheets(read_bytes(path)), columns), path.name)


def read_conditions(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Read a table as `read_table` does, and check that it can steer an analysis.

    A recording may have one row only, and a setting such as `fps` must be usable. Impossible
    physical conditions are left in, for the models to report row by row.
    """
    with naming(str(path)):
        layout = find_layout(read_sheets(read_bytes(Path(path))))
        table = _to_frame(layout, Path(path).name)
        rows = list(layout.rows)
        if RECORDING.name in table:
            names = table[RECORDING.name].fillna("").tolist()
            if twins := find_duplicate(names):
                first, second = twins
                raise InputError(
                    f"rows {rows[first]} and {rows[second]} both name the recording "
                    f"{names[second]!r}. Remove or rename one."
                )
        settings = {"fps", *(column.name for column in TABLE_SETTINGS)}
        for position, heading in enumerate(layout.headings):
            if heading and (name := heading.column.name) in settings:
                for index, value in table[name].dropna().items():
                    with naming(layout.place(rows[index], position)):
                        PARSERS[name](value)
    return table


def in_si(table: pd.DataFrame) -> pd.DataFrame:
    """A copy in which each header such as "Heat flux (W/cm2)" is its known column, in SI."""
    result = table.copy()
    for header in table.columns:
        with naming(f"column {header!r}"):
            heading = read_heading(str(header))
            if heading is None or heading.column.name == header:
                continue
            if (name := heading.column.name) in result:
                raise InputError(f"another column gives {name} already. Remove or rename one.")
            if heading.column.unit:
                result[header] = [
                    math.nan if pd.isna(cell) or _is_blank(cell) else heading.read(cell)
                    for cell in table[header]
                ]
        result = result.rename(columns={header: name})
    return result


def _is_blank(cell: object) -> bool:
    return plain_text(str(cell)).lower() in _NOT_GIVEN


def write_table(table: pd.DataFrame, destination: str | os.PathLike[str] | TextIO) -> None:
    """Write UTF-8 CSV to a stream, or to a file whole or not at all.

    Text that a spreadsheet would run as a formula gets an apostrophe in front, which
    `read_table` takes off again. Numbers keep every digit, and what is missing is empty.
    """
    guarded = table.rename(columns=_guard)
    for position, (_, column) in enumerate(table.items()):
        if not pd.api.types.is_numeric_dtype(column):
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


def _to_frame(layout: Layout, file_name: str) -> pd.DataFrame:
    cells = [[row[i] for row in layout.rows.values()] for i in range(len(layout.headers))]
    marks = [decimal_marks(cell for cell in column if isinstance(cell, str)) for column in cells]
    table_marks = set().union(
        *(own for own, h in zip(marks, layout.headings, strict=True) if h and h.column.unit)
    )
    columns: dict[str, pd.Series] = {}
    for i, (header, heading) in enumerate(zip(layout.headers, layout.headings, strict=True)):
        decimal = _decimal_mark(marks[i] or table_marks, layout.sheet.delimiter)
        if heading and heading.column.unit:
            columns[heading.column.name] = _known_numbers(layout, i, heading, decimal)
        elif heading and heading.column == RECORDING:
            columns[RECORDING.name] = _texts(cells[i])
        elif heading:
            columns[heading.column.name] = _texts(
                ["" if _is_blank(cell) else plain_text(str(cell)) for cell in cells[i]]
            )
        elif header:
            name, copy = _text(header), 1
            while name in columns:
                copy += 1
                name = f"{_text(header)} ({copy})"
            columns[name] = _own_column(cells[i], decimal)
    table = pd.DataFrame(columns)
    table.attrs["notes"] = [f"{file_name}: {note}" for note in layout.notes]
    return table


def _decimal_mark(proven: set[str], delimiter: str) -> str | None:
    """How to read 1,234 and 1.234, given the marks that other numbers prove."""
    if len(proven) == 1:
        return next(iter(proven))
    # Semicolons come from countries where a point groups thousands.
    return "" if proven or delimiter == ";" else None


def _known_numbers(layout: Layout, column: int, heading: Heading, decimal: str | None) -> pd.Series:
    values = []
    for number, row in layout.rows.items():
        word = plain_text(_text(row[column])).lower()
        if word in _NOT_GIVEN:
            values.append(math.nan)
        elif word == "inf" and heading.column.name.endswith("_high"):
            values.append(math.inf)
        else:
            with naming(layout.place(number, column)):
                if word.startswith("="):
                    raise InputError(
                        f"the formula {row[column]!r} has no stored result. "
                        "Open the table in a spreadsheet and save it again."
                    )
                cell = row[column]
                # The apostrophe is a spreadsheet's way of marking a number as text.
                cell = cell.removeprefix("'") if isinstance(cell, str) else cell
                values.append(heading.read(cell, decimal=decimal))
    return pd.Series(values, dtype=float)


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
