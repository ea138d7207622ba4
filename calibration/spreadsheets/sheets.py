"""The cells of a CSV or xlsx file, before anything is known about what they mean."""

import csv
import datetime
import io
import re
import warnings
from dataclasses import dataclass, field
from typing import Any

from ..errors import InputError
from ..text import decode

Cell = str | int | float | bool
_DELIMITERS = (",", ";", "\t", "|")
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@dataclass
class Sheet:
    """One way to read a file: a worksheet, or its text split at one delimiter."""

    rows: dict[int, list[Cell]]
    """The rows that hold something, by the number that a spreadsheet shows. Empty cells are ""."""
    delimiter: str = ""
    title: str = ""
    notes: list[str] = field(default_factory=list)
    fault: str = ""
    """Why the rows stop early. It matters only if this reading proves to be the right one."""


def read_sheets(data: bytes) -> list[Sheet]:
    """Every reading of a file's bytes, whatever its extension claims."""
    if data.startswith(_OLD_EXCEL):
        raise InputError("this is an .xls or password-protected workbook. Save it as xlsx or CSV.")
    if data.startswith(_ZIP):
        return _worksheets(data)
    text, guessed = decode(data)
    notes = [f"it is not UTF-8 and was read as {guessed}. If text looks wrong, save it as UTF-8."]
    return [
        _split(text, delimiter, notes if guessed else [])
        for delimiter in _DELIMITERS
        if delimiter in text or delimiter == ","
    ]


def cell_name(row: int, column: int) -> str:
    """A spreadsheet's name for a cell, such as C7. `column` counts from 0."""
    return f"{column_letters(column)}{row}"


def column_letters(column: int) -> str:
    """A spreadsheet's name for a column. `column` counts from 0."""
    before = column_letters(column // 26 - 1) if column >= 26 else ""
    return before + chr(ord("A") + column % 26)


def _split(text: str, delimiter: str, notes: list[str]) -> Sheet:
    sheet = Sheet({}, delimiter=delimiter, notes=list(notes))
    # Hand-aligned files pad quoted cells, which a strict reader takes for broken quoting.
    text = re.sub(rf'(?m)(?<=[^"]") +(?={re.escape(delimiter)}|$)', "", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 0
    while True:
        number += 1
        try:
            row = next(reader)
        except StopIteration:
            return sheet
        except csv.Error as error:
            sheet.fault = sheet.fault or (
                f"row {number} cannot be split into cells ({error}). Check its quotation marks."
            )
        else:
            if any(cell.strip() for cell in row):
                sheet.rows[number] = [cell.strip() for cell in row]


def _worksheets(data: bytes) -> list[Sheet]:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and extensions, never values.
            values = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(data))
    except Exception as error:  # openpyxl passes on whatever its zip and XML layers raise.
        raise InputError(
            f"this is not a readable xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from None
    visible = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
    return [_worksheet(sheet, formulas[sheet.title]) for sheet in visible]


def _worksheet(values: Any, formulas: Any) -> Sheet:
    # iter_rows would visit every cell up to the last formatted one, which can be a billion.
    cells: dict[tuple[int, int], Cell] = {}
    for place, cell in values._cells.items():
        if cell.value is not None:
            cells[place] = _cell(cell.value)
        elif cell.data_type == "n" and (formula := formulas.cell(*place).value):
            cells[place] = str(formula)  # Never calculated, so it must not pass for empty.
    last_row = max((row for row, _ in cells), default=0)
    for merged in values.merged_cells.ranges:
        # A value merged down several rows holds for each of them.
        for row in range(merged.min_row + 1, min(merged.max_row, last_row) + 1):
            cells[row, merged.min_col] = cells.get((merged.min_row, merged.min_col), "")
    filled = [place for place, value in cells.items() if value != ""]
    width = max((column for _, column in filled), default=0)
    rows = {
        row: [cells.get((row, column), "") for column in range(1, width + 1)]
        for row in sorted({row for row, _ in filled})
    }
    return Sheet(rows, title=values.title)


def _cell(value: object) -> Cell:
    if isinstance(value, int | float):
        return value
    if isinstance(value, datetime.datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    return str(value).strip()
