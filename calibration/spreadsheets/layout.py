"""Where the table lies in a file: its delimiter or worksheet, its header, and its rows of data."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import InputError
from ..numerals import is_blank, starts_with_number
from .cells import is_word_value
from .columns import RECORDING
from .header_rows import (
    MAX_HEADER_ROWS,
    UNITS_LABEL,
    filled,
    is_wordy,
    join_header_rows,
    try_heading,
)
from .sheets import Cell, Sheet, column_letters
from .summaries import find_summaries
from .vocabulary import Vocabulary, stand_in

# An instrument's preamble fits in far fewer rows than this.
MAX_ROWS_ABOVE_HEADER = 100
# A table on its side has a row a quantity.
MAX_SIDEWAYS_ROWS = 300
EXAMPLE_COLUMNS = 5
_REMARK_LABEL = re.compile(
    r"(?i)\W*(comments?|remarks?|notes?|symbols?|description|sparklines|f\(x\)"
    r"|(long|short) ?name)\W*"
)


@dataclass
class Layout:
    """A table found in a sheet."""

    sheet: Sheet
    top: int
    """The row of the header."""
    headers: list[str]
    """Each column's name, with the unit that a row of units gives it."""
    rows: dict[int, list[Cell]]
    remarks: dict[int, list[Cell]]
    """The rows above, between and below the data, less those of names and units."""
    notes: list[str]

    def place(self, row: int, column: int) -> str:
        """A cell as a message names it."""
        cell, header = self.sheet.cell_name(row, column), self.headers[column]
        if row == self.top:
            return f"cell {cell} (header {header!r})"
        across = "row" if self.sheet.lines else "column"
        return f"cell {cell} ({self.sheet.row_name(row)}, {across} {header!r})"


class _Header(NamedTuple):
    """A row taken for the header."""

    sure: int
    """Quantities that are named, and not as in a title, with a value beside the name."""
    known: int
    """All known names. That of the recordings, which no title has, counts twice."""
    texts: int
    sheet: Sheet
    top: int
    names: list[str]
    units: int | None
    """The row that gives the units."""


def find_layout(sheets: list[Sheet], vocabulary: Vocabulary) -> Layout:
    """Find the header: the row, in any reading of the file, with the most known names."""
    delimited = [_best(s, vocabulary) for s in sheets if s.rows and not s.spaced]
    if not delimited:
        faults = (sheet.fault for sheet in sheets if sheet.fault)
        raise InputError(next(faults, "the file is empty. Give a header and a row a recording."))
    header = max(delimited, key=lambda each: each[:3])
    if header.sure < 2:
        # Other readings could cut any text into known words, so they must do better to count.
        spaced = [_best(s, vocabulary) for s in sheets if s.rows and s.spaced]
        upright = [h for h in (*delimited, *spaced) if len(h.sheet.rows) <= MAX_SIDEWAYS_ROWS]
        turned = [_best(_turned(each), vocabulary) for each in upright]
        others = [
            *(each for each in spaced if each.sure > 1),
            *(each for each in turned if each.sure > 1 or not each.sheet.spaced),
        ]
        header = max([header, *others], key=lambda each: each.sure)
    if header.sheet.fault:
        raise InputError(header.sheet.fault)
    if not header.known:
        examples = ", ".join(column.name for column in vocabulary.columns[:EXAMPLE_COLUMNS])
        raise InputError(
            f"no row is a header with a known column. Name the columns, for example: {examples}."
        )
    layout = _sort_rows(header, vocabulary)
    title = header.sheet.title
    if unread := sorted({h.sheet.title for h in delimited if h.sure > 1} - {title}):
        layout.notes.append(f"sheet {title!r} was read, and not {', '.join(unread)}.")
    return layout


def _best(sheet: Sheet, vocabulary: Vocabulary) -> _Header:
    tops = list(sheet.rows)[:MAX_ROWS_ABOVE_HEADER]
    labelled = [n for n in tops if UNITS_LABEL.fullmatch(filled(sheet.rows[n])[0])]
    headers = (_header_at(sheet, top, labelled, vocabulary) for top in tops)
    return max(headers, key=lambda header: header[:3])


def _turned(upright: _Header) -> Sheet:
    """The sheet on its side. Narrower rows above it are its title."""
    rows = upright.sheet.rows
    if upright.sure and stand_in(upright.names) is not None:
        first, width = upright.top, len(filled(rows[upright.top]))
        while width > 2 and len(filled(rows.get(first - 1, []))) == width:
            first -= 1
        return upright.sheet.turned(first)
    return upright.sheet.turned(next((n for n in rows if len(filled(rows[n])) > 1), min(rows)))


def _header_at(sheet: Sheet, top: int, labelled: list[int], vocabulary: Vocabulary) -> _Header:
    row = sheet.rows[top]
    names, units = [str(cell) for cell in row], None
    if is_wordy(row):
        names, units = join_header_rows(sheet, top, labelled, vocabulary)
    texts = [i for i, name in enumerate(names) if name and not starts_with_number(row[i])]
    known = {i: meant for i in texts if (meant := vocabulary.knows(names[i]))}
    if (named := stand_in(names)) is not None:
        known[named] = RECORDING.name
    sure = {meant for i, meant in known.items() if i == named or not _is_label(row[i : i + 2])}
    # A row cut at the wrong spaces is not as wide as those below.
    if sheet.spaced and all(
        len(row) != len(sheet.rows[n]) for n in sheet.after(top, MAX_HEADER_ROWS)
    ):
        sure = set()
    return _Header(
        len(sure), len(known) + (named is not None), len(texts), sheet, top, names, units
    )


def _is_label(pair: list[Cell]) -> bool:
    text, value = map(str, [*pair, ""][:2])
    introduces = text.endswith((":", "=")) and value != "" and not value.endswith(":")
    return introduces or starts_with_number(value)


def _sort_rows(header: _Header, vocabulary: Vocabulary) -> Layout:
    """Tell the rows of data from those of names, units, remarks and statistics."""
    sheet, top, names = header.sheet, header.top, header.names
    layout = Layout(sheet, top, names, {}, {}, list(sheet.notes))
    numeric = [
        i for i, name in enumerate(names) if (h := try_heading(name, vocabulary)) and h.column.unit
    ]
    repeated = [sheet.rows[top], sheet.rows.get(header.units or top)]
    # A logger repeats its preamble before each block of rows.
    titles = {(r[0], len(filled(r))) for n, r in sheet.rows.items() if n < top and filled(r[1:])}
    for number, row in sheet.rows.items():
        if row in repeated or not re.search(r"[^-=_:+|*`\s]", "".join(filled(row))):
            continue
        titled = row[0] != "" and (row[0], len(filled(row))) in titles
        heads = not layout.rows and number < max(sheet.rows) and _describes(row, header, numeric)
        if number < top or titled or heads or _is_remark(row, len(names), vocabulary):
            layout.remarks[number] = row
            if heads:
                repeated.append(row)
        else:
            layout.rows[number] = _fit(row, len(names), sheet.row_name(number), sheet.spaced)
    # On its side, a table has the runs' names along the top, whatever stands in the corner.
    if sheet.lines and len(layout.rows) > 1 and not vocabulary.knows(names[0]):
        names[0] = names[0] if stand_in(names) is not None else "name"
    numbers = list(layout.rows)
    for i, label in find_summaries(list(layout.rows.values()), stand_in(names), numeric).items():
        del layout.rows[numbers[i]]
        layout.notes.append(
            f"{sheet.row_name(numbers[i])} ({label}) sums up the others and was left out."
        )
    if not layout.rows:
        layout.notes.append(
            f"{sheet.row_name(top)} was taken for the header, and no data follow it."
        )
    # A column with neither a header nor a value is a margin, and stays without a name.
    for i, text in enumerate(names):
        if not text and any(row[i] != "" for row in layout.rows.values()):
            names[i] = f"column {column_letters(i)}" if not sheet.lines else f"row {sheet.lines[i]}"
    return layout


def _describes(row: list[Cell], header: _Header, numeric: list[int]) -> bool:
    """Whether a row under the header has words where the data have numbers, as comments do."""
    words = [
        i for i in numeric if i < len(row) and not is_blank(row[i]) and not is_word_value(row[i])
    ]
    named = stand_in(header.names)
    nameless = row[0] == "" or (named is not None and row[named : named + 1] == [""])
    if nameless:
        # Under a row of units, "2 probes" is a comment and no value.
        numbers = [cell for cell in filled(row) if starts_with_number(cell)]
        worded = all(re.search(r"\d ?[^\W\d]{2}", cell) for cell in numbers)
        return bool(words) and (not numbers or (worded and header.units is not None))
    return is_wordy(row) and len(words) >= (2 if header.units or named is None else len(row))


def _is_remark(row: list[Cell], width: int, vocabulary: Vocabulary) -> bool:
    first, *others = filled(row)
    if first.startswith(("#", "```", "***", "//", "%")) and first == row[0]:
        # A full row is data: runs get names such as "#3".
        return len(row) != width or not others or (first[1:2] == " " and is_wordy(row))
    if width == 1 or starts_with_number(first):
        return False
    if others and not first[-1].isalnum() and vocabulary.knows(first):
        return True
    if any(map(starts_with_number, others)):
        return False
    label = re.split("[:=]", first)[0]
    if _REMARK_LABEL.fullmatch(label) or (label != first and vocabulary.knows(label)):
        return True
    return not others and (
        first.count(" ") > 2 or bool(re.search(r"[:=]\s|\s=|=\d+ ", f"{first} "))
    )


def _fit(row: list[Cell], width: int, name: str, spaced: bool) -> list[Cell]:
    if any(cell != "" for cell in row[width:]) or (spaced and len(row) < width):
        remedy = (
            "Spaces cannot show which cell is which: save it as CSV."
            if spaced
            else "If a cell holds the delimiter, as a decimal comma can, put it in quotes or save "
            "with semicolons."
        )
        raise InputError(f"{name} has {len(row)} cells and the header has {width}. {remedy}")
    return [*row[:width], *[""] * (width - len(row))]
