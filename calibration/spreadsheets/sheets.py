"""The cells of a CSV or xlsx file, before anything is known about what they mean."""

import csv
import datetime
import io
import math
import re
import warnings
import zipfile
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count, islice, pairwise, zip_longest
from typing import Any

from ..errors import InputError
from ..text import MAX_FILE_BYTES, decode

Cell = str | int | float | bool
_DELIMITERS = (",", ";", "\t", "|")
# Cells between runs of spaces, and cells between single spaces, where a unit stays with its name.
_PADDED = re.compile(r"\S+(?: \S+)*")
_WORDS = re.compile(r"""(?:"[^"]*"|[^\s(\[]+|[(\[][^)\]]*[)\]]| (?=[(\[])| ± )+""")
# No one aligns longer lines with spaces.
MAX_SPACED_LETTERS = 3000
# openpyxl makes an object of each merged cell, and a whole sheet has 17 billion.
MAX_MERGED_CELLS = 100_000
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
    lines: list[int] = field(default_factory=list)
    """For a sheet on its side, the file's row that each of its columns is."""
    above: dict[int, list[Cell]] = field(default_factory=dict)
    """For a sheet on its side, the file's rows above the table."""

    @property
    def spaced(self) -> bool:
        """Whether only spaces part the cells."""
        return self.delimiter == " "

    def row_name(self, row: int) -> str:
        """A row as the user sees it."""
        return f"column {column_letters(row - 1)}" if self.lines else f"row {row}"

    def cell_name(self, row: int, column: int) -> str:
        """A spreadsheet's name for a cell, such as C7. `column` counts from 0."""
        if self.lines:
            return f"{column_letters(row - 1)}{self.lines[column]}"
        return f"{column_letters(column)}{row}"

    def after(self, row: int, most: int) -> list[int]:
        """The numbers of the next few rows that hold something."""
        return list(islice((number for number in self.rows if number > row), most))

    def turned(self, first: int) -> "Sheet":
        """The rows from `first` on, as columns."""
        lines = [number for number in self.rows if number >= first]
        columns = enumerate(zip_longest(*(self.rows[n] for n in lines), fillvalue=""), 1)
        rows = {n: list(cells) for n, cells in columns if any(cell != "" for cell in cells)}
        above = {number: row for number, row in self.rows.items() if number < first}
        return replace(self, rows=rows, lines=lines, above=above)


def read_sheets(data: bytes) -> list[Sheet]:
    """Every reading of a file's bytes, whatever its extension claims."""
    if data.startswith(_OLD_EXCEL):
        raise InputError("this is an .xls or password-protected workbook. Save it as xlsx or CSV.")
    if data.startswith(_ZIP):
        return _worksheets(data)
    text, guessed = decode(data)
    notes = [f"it is not UTF-8 and was read as {guessed}. If text looks wrong, save it as UTF-8."]
    notes = notes if guessed else []
    delimited = [_split(text, mark, notes) for mark in _DELIMITERS if mark in text or mark == ","]
    lines = {n: line.expandtabs() for n, line in enumerate(text.split("\n"), 1) if line.strip()}
    narrow = all(len(line) <= MAX_SPACED_LETTERS for line in lines.values())
    cuts = (_padded, partial(_aligned, left=False), partial(_aligned, left=True), _words)
    spaced = (cut(lines) for cut in cuts if narrow)
    return [*delimited, *(Sheet(rows, delimiter=" ", notes=notes) for rows in spaced)]


def column_letters(column: int) -> str:
    """A spreadsheet's name for a column. `column` counts from 0."""
    before = column_letters(column // 26 - 1) if column >= 26 else ""
    return before + chr(ord("A") + column % 26)


def _split(text: str, delimiter: str, notes: list[str]) -> Sheet:
    sheet = Sheet({}, delimiter=delimiter, notes=list(notes))
    # Hand-aligned files pad quoted cells, which a strict reader takes for broken quoting.
    text = re.sub(rf'(?m)(?<=[^"]") +(?={re.escape(delimiter)}|$)', "", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    for number in count(1):
        try:
            if (row := next(reader, None)) is None:
                break
            if any(cell.strip() for cell in row):
                sheet.rows[number] = [cell.strip() for cell in row]
        except csv.Error as error:
            sheet.fault = sheet.fault or (
                f"row {number} cannot be split into cells ({error}). Check its quotation marks."
            )
    return _without_padding(sheet) if delimiter == "\t" else sheet


def _without_padding(sheet: Sheet) -> Sheet:
    """People line columns up with several tabs. The rows then differ, but only in empty cells."""
    packed = {n: [cell for cell in row if cell != ""] for n, row in sheet.rows.items()}
    table = [n for n, row in packed.items() if len(row) > 1]
    ends = {max(i for i, cell in enumerate(sheet.rows[n]) if cell != "") for n in table}
    widths = {len(sheet.rows[n]) for n in table}
    padded = len(ends) > 1 and len(widths) > 1 and len({len(packed[n]) for n in table}) == 1
    return replace(sheet, rows=packed) if padded else sheet


def _padded(lines: dict[int, str]) -> dict[int, list[Cell]]:
    """Columns between runs of spaces. In a row with gaps, a cell's place tells its column."""
    cells = {number: list(_PADDED.finditer(line)) for number, line in lines.items()}
    widest = max(cells.values(), key=len, default=[])

    def place(found: list[re.Match[str]]) -> dict[int, str]:
        under = [
            [i for i, top in enumerate(widest) if c.start() < top.end() and top.start() < c.end()]
            for c in found
        ]
        return {at[0]: cell[0] for at, cell in zip(under, found, strict=True) if len(at) == 1}

    placed = {number: place(found) for number, found in cells.items()}
    aligned = all(len(placed[n]) == len(widest) for n in cells if len(cells[n]) == len(widest))
    return {
        number: [placed[number].get(i, "") for i in range(len(widest))]
        if aligned and len(placed[number]) == len(found)
        else [cell[0] for cell in found]
        for number, found in cells.items()
    }


def _aligned(lines: dict[int, str], *, left: bool) -> dict[int, list[Cell]]:
    """Columns of fixed width: they start, or end, where a word does in every line."""
    last = lines[max(lines)].rstrip() if lines else ""
    table = {
        n: line
        for n, line in lines.items()
        if (len(line.split()) >= len(last.split()) if left else len(line.rstrip()) == len(last))
    }
    edges = [{w.span()[not left] for w in re.finditer(r"\S+", line)} for line in table.values()]
    common = set.intersection(*edges) if edges else set()
    # The rows' numbers of pandas and R stand under no header.
    index = re.match(r"\d+(?=  )", last)
    if index and all(re.match(r" |\d+ ", line) for line in table.values()):
        common.add(index.end())
    cuts = list(pairwise([0, *sorted(common - {0, len(last)}), None]))
    return {
        number: [line[a:b].strip() for a, b in cuts] if number in table else [line.strip()]
        for number, line in lines.items()
    }


def _words(lines: dict[int, str]) -> dict[int, list[Cell]]:
    """Columns between single spaces. NumPy puts "# " before the header."""
    rows = {n: _WORDS.findall(line.removeprefix("# ")) or [line] for n, line in lines.items()}
    width = len(rows[max(rows)]) if rows else 0
    return {
        n: [lines[n]] if lines[n][0] == "#" and len(row) != width else [c.strip('"') for c in row]
        for n, row in rows.items()
    }


def _worksheets(data: bytes) -> list[Sheet]:
    import openpyxl

    try:
        _check_size(data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and extensions, never values.
            values = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(data))
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML layers raise.
        raise InputError(
            f"this is not a readable xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from None
    visible = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
    return [_worksheet(sheet, formulas[sheet.title]) for sheet in visible]


def _check_size(data: bytes) -> None:
    from openpyxl.worksheet.cell_range import CellRange

    archive = zipfile.ZipFile(io.BytesIO(data))
    parts = [part for part in archive.infolist() if part.filename.endswith(".xml")]
    if sum(part.file_size for part in parts) > MAX_FILE_BYTES:
        raise InputError(
            f"the workbook unpacks to over {MAX_FILE_BYTES >> 20} MB. Save the runs alone."
        )
    for part in parts:
        for merged in re.findall(rb'mergeCell ref="(\w+:\w+)"', archive.read(part)):
            if math.prod(CellRange(merged.decode()).size.values()) > MAX_MERGED_CELLS:
                raise InputError(f"all of {merged.decode()} is merged. Unmerge it and save again.")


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
