"""Where the table lies in a file: its delimiter or worksheet, its header, and its rows of data."""

import difflib
import re
from dataclasses import dataclass

from ..errors import InputError, naming
from ..units import converts
from .columns import COLUMNS, RECORDING, Column, Heading, read_heading
from .sheets import Cell, Sheet, cell_name, column_letters

# A title, a date and a few remarks fit in far fewer rows than this.
MAX_ROWS_ABOVE_HEADER = 50
# How alike (0 to 1) a header must be to a known name to be reported as a likely slip.
SLIP_LIKENESS = 0.85
EXAMPLE_COLUMNS = 5
# In order of preference, the headers that name the recording where none says "recording".
_RECORDING_STAND_INS = (
    "recordingid", "recordingfile", "filename", "file", "videofile", "video", "run", "runid", "name"
)  # fmt: skip
Columns = tuple[Column, ...]


@dataclass
class Layout:
    """A table found in a sheet."""

    sheet: Sheet
    headers: list[str]
    headings: list[Heading | None]
    """What each header means, or None for a column of the user's own."""
    rows: dict[int, list[Cell]]
    notes: list[str]

    def place(self, row: int, column: int) -> str:
        """A cell as a message names it."""
        return f"cell {cell_name(row, column)} (row {row}, column {self.headers[column]!r})"


def find_layout(sheets: list[Sheet], columns: Columns = COLUMNS) -> Layout:
    """Find the header: the row, in any reading of the file, with the most known names."""
    candidates = [
        (_score(row, columns), sheet, number)
        for sheet in sheets
        for number, row in list(sheet.rows.items())[:MAX_ROWS_ABOVE_HEADER]
    ]
    if not candidates:
        faults = (sheet.fault for sheet in sheets if sheet.fault)
        raise InputError(next(faults, "the file is empty. Give a header and a row a recording."))
    (_, known, _), sheet, top = max(candidates, key=lambda candidate: candidate[0])
    if sheet.fault:
        raise InputError(sheet.fault)
    if not known:
        examples = ", ".join(column.name for column in columns[:EXAMPLE_COLUMNS])
        raise InputError(
            f"no row is a header with a known column. Name the columns, for example: {examples}."
        )
    header = sheet.rows[top]
    rows = {
        number: _fit(row, len(header), number)
        for number, row in sheet.rows.items()
        if number > top and row != header and not _is_comment(row, len(header))
    }
    headers = [str(cell) for cell in header]
    if rows and _is_units_row(headers, rows[min(rows)], columns):
        headers = list(map(_with_unit, headers, rows.pop(min(rows))))
    try:
        headings = _headings(headers, top, columns)
    except InputError as error:
        # A unit such as °C is the first thing that the wrong code page garbles.
        raise InputError(" Also, ".join([str(error), *sheet.notes])) from None
    notes = [*sheet.notes, *_slips(headers, headings, columns)]
    while len(rows) > 1 and (label := _footer_label(rows[max(rows)])):
        notes.append(f"row {max(rows)} ({label}) sums up the others and was left out.")
        del rows[max(rows)]
    others = {s.title for (count, *_), s, _ in candidates if count > 1 and s.title != sheet.title}
    if others:
        notes.append(f"sheet {sheet.title!r} was read, and not {', '.join(sorted(others))}.")
    # A column with neither a header nor a value is a margin, and stays without a name.
    for i, text in enumerate(headers):
        if not text and any(row[i] != "" for row in rows.values()):
            headers[i] = f"column {column_letters(i)}"
    return Layout(sheet, headers, headings, rows, notes)


def _score(row: list[Cell], columns: Columns) -> tuple[int, int, int]:
    """The numbers of known names that label no value, of all known names, and of texts in a row.

    The first and the last tell a header from a title, which may read "Pressure:, 92 kPa".
    """
    texts = {i: cell for i, cell in enumerate(row) if isinstance(cell, str) and cell}
    known = [i for i, text in texts.items() if _is_known(text, columns)]
    labels = sum(_is_label(texts[i], str(row[i + 1])) for i in known if i + 1 < len(row))
    count = len(known) or any(_squeezed(text) in _RECORDING_STAND_INS for text in texts.values())
    return count - labels, count, len(texts)


def _is_label(text: str, following: str) -> bool:
    introduces = text.endswith(":") and following != "" and not following.endswith(":")
    return introduces or _starts_with_number(following)


def _starts_with_number(cell: Cell) -> bool:
    """A unit such as 1/cm2 does not."""
    return bool(re.match(r"[+-]?[.,]?\d(?!/)", str(cell)))


def _is_known(text: str, columns: Columns) -> bool:
    try:
        return read_heading(text, columns) is not None
    except InputError:
        return True  # A known name with a wrong unit, which is reported once the header is found.


def _squeezed(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


def _is_comment(row: list[Cell], width: int) -> bool:
    """A full row that starts with "#" is data: runs get names such as "#3"."""
    return str(row[0]).startswith(("#", "```")) and (len(row) != width or set(row[1:]) == {""})


def _footer_label(row: list[Cell]) -> str | None:
    first = next(str(cell) for cell in row if cell != "")
    return first if _squeezed(first) in ("total", "totals", "sum", "mean", "average") else None


def _fit(row: list[Cell], width: int, number: int) -> list[Cell]:
    if any(cell != "" for cell in row[width:]):
        raise InputError(
            f"row {number} has {len(row)} cells and the header has {width}. If a cell holds the "
            "delimiter, as a decimal comma can, put it in quotes or save with semicolons."
        )
    return [*row[:width], *[""] * (width - len(row))]


def _with_unit(header: str, unit: Cell) -> str:
    bare = re.sub(r"^[(\[](.*)[)\]]$", r"\1", str(unit))
    return header if bare.strip("-") in ("", header) else f"{header} ({bare})"


def _is_units_row(headers: list[str], row: list[Cell], columns: Columns) -> bool:
    """Whether the row under the header gives its units, as Origin and LabVIEW write them."""
    if any(map(_starts_with_number, row)):
        return False
    for header, cell in zip(headers, row, strict=True):
        try:
            heading = read_heading(_with_unit(header, cell), columns)
        except InputError:
            continue
        if heading and heading.unit and _with_unit(header, cell) != header:
            return True
    return all(re.fullmatch(r"-*|[(\[].*[)\]]", str(cell)) for cell in row)


def _headings(headers: list[str], row: int, columns: Columns) -> list[Heading | None]:
    headings: list[Heading | None] = []
    seen: dict[str, str] = {}
    for column, text in enumerate(headers):
        with naming(f"cell {cell_name(row, column)} (header {text!r})"):
            heading = read_heading(text, columns)
            if heading and heading.column.name in seen:
                name = heading.column.name
                raise InputError(f"{seen[name]!r} gives {name} already. Remove or rename one.")
        if heading:
            seen[heading.column.name] = text
        headings.append(heading)
    squeezed = list(map(_squeezed, headers))
    stand_ins = [squeezed.index(name) for name in _RECORDING_STAND_INS if name in squeezed]
    if RECORDING.name not in seen and stand_ins:
        headings[stand_ins[0]] = Heading(RECORDING)
    return headings


def _slips(headers: list[str], headings: list[Heading | None], columns: Columns) -> list[str]:
    """Notes on unknown headers that look like a known column which the table lacks."""
    present = {heading.column.name for heading in headings if heading}
    lacking = [column for column in columns if column.name not in present]
    absent = {_squeezed(name): column.name for column in lacking for name in column.names}
    notes = []
    for text, heading in zip(headers, headings, strict=True):
        words = _squeezed(re.split(r"[(\[]", text)[0])
        near = difflib.get_close_matches(words, list(absent), n=1, cutoff=SLIP_LIKENESS)
        if not heading and (meant := [absent[n] for n in near] or _fuller_names(text, lacking)):
            notes.append(f"column {text!r} is not known and not used. Is it {' or '.join(meant)}?")
    return notes


def _fuller_names(header: str, columns: list[Column]) -> list[str]:
    """The columns of which a header such as "Diameter (mm)" has the unit and part of the name."""
    name, _, unit = header.replace("[", "(").partition("(")
    words, unit = _words(name), unit.strip(")] ")
    named = [c for c in columns if words and any(words <= _words(own) for own in c.spellings)]
    try:
        return [c.name for c in named if unit and c.unit and converts(unit, c.unit)]
    except InputError:
        return []  # A unit that is refused wherever it stands, such as a gauge pressure.


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", text.lower()))
