"""Where the table lies in a file: its delimiter or worksheet, its header, and its rows of data."""

import re
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

from ..errors import InputError
from ..numerals import is_blank, starts_with_number
from .columns import RECORDING
from .sheets import Cell, Sheet, column_letters
from .vocabulary import Vocabulary, stand_in

# An instrument's preamble fits in far fewer rows than this.
MAX_ROWS_ABOVE_HEADER = 100
# Rows of units, symbols and comments that may follow the names.
MAX_HEADER_ROWS = 6
EXAMPLE_COLUMNS = 5
_UNITS_LABEL = re.compile(r"(?i)\W*(y_unit_label|units?|einheit(en)?|unités?)\W*")
_REMARK_LABEL = re.compile(
    r"(?i)\W*(comments?|remarks?|notes?|symbols?|description|sparklines|f\(x\)"
    r"|(long|short) ?name)\W*"
)
_STATISTIC = re.compile(
    r"(?i)(sub)?totals?|summe?|means?|averages?|ave?g?|median|std?(dev|err)?|stdevp?|dev|sd|sem"
    r"|deviation|variance|uncertainty|mittelwert|(standard)?abweichung|moyenne|平均值?|[±σ]"
)
# A run could have one of these names, so they count only at the end or beside another statistic.
_MAYBE_STATISTIC = re.compile(r"(?i)min(imum)?|max(imum)?|range|count|error|cv|cov|rsd|rms")
_FILLER = re.compile(r"(?i)standard|overall|grand|group|relative|rel|all|values?|runs|tests|[sp]")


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
        upright = [*delimited, *spaced]
        turned = [_best(_turned(each), vocabulary) for each in upright]
        others = [each for each in (*spaced, *turned) if each.sure > 1]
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
    labelled = [n for n in tops if _UNITS_LABEL.fullmatch(_filled(sheet.rows[n])[0])]
    headers = (_header_at(sheet, top, labelled, vocabulary) for top in tops)
    return max(headers, key=lambda header: header[:3])


def _turned(upright: _Header) -> Sheet:
    """The sheet on its side. What stands above the row of recordings, or alone, is a title."""
    rows = upright.sheet.rows
    if upright.sure and stand_in(upright.names) is not None:
        return upright.sheet.turned(upright.top)
    return upright.sheet.turned(next((n for n in rows if len(_filled(rows[n])) > 1), min(rows)))


def _header_at(sheet: Sheet, top: int, labelled: list[int], vocabulary: Vocabulary) -> _Header:
    row = sheet.rows[top]
    names, units = [str(cell) for cell in row], None
    if _is_wordy(row):
        names, units = _join_header_rows(sheet, top, labelled, vocabulary)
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


def _filled(row: list[Cell]) -> list[str]:
    return [str(cell) for cell in row if cell != ""]


def _is_wordy(row: list[Cell]) -> bool:
    """Whether a row holds no number. A lone 1 is the unit of a ratio, and may stand among units."""
    numbers = [cell for cell in _filled(row) if starts_with_number(cell)]
    return not numbers or ({*numbers} == {"1"} and bool(_UNITS_LABEL.fullmatch(_filled(row)[0])))


def _join_header_rows(
    sheet: Sheet, top: int, labelled: list[int], vocabulary: Vocabulary
) -> tuple[list[str], int | None]:
    """Each column's header, from the rows of names, symbols and units; and the row of units."""
    rows, names = sheet.rows, [str(cell) for cell in sheet.rows[top]]
    below = list(takewhile(lambda n: _is_wordy(rows[n]), sheet.after(top, MAX_HEADER_ROWS)))
    near = [*below, *(n for n in (top - 1,) if n in rows and _is_wordy(rows[n]))]
    # A name that needs no symbol may stand a row higher than the symbols do.
    upper = [str(cell) for cell in rows[top - 1]] if top - 1 in near else []
    if (i := stand_in(upper)) is not None and names[i : i + 1] == [""]:
        names[i] = upper[i]
    labelled = [n for n in labelled if n != top and len(names) > 1]

    def joined(names: list[str], units: int) -> list[str]:
        cells = [*rows[units], *[""] * len(names)]
        return [_with_unit(name, str(cell), vocabulary) for name, cell in zip(names, cells)]  # noqa: B905

    def fitting(number: int) -> int:
        pairs = zip(names, joined(names, number), strict=True)
        return sum(_has_unit(new, vocabulary) for old, new in pairs if new != old)

    bracketed = [
        n for n in below if all(re.fullmatch(r"-|[(\[].*[)\]]", c) for c in _filled(rows[n]))
    ]
    units = max([*labelled, *near], key=fitting, default=None)
    if units is not None and not fitting(units):
        units = next(iter([*labelled, *bracketed]), None)
    headers = joined(names, units) if units is not None else names
    for number in (n for n in below if n != units):
        symbols = [str(cell) for cell in rows[number]]
        for i, symbol in enumerate(joined(symbols, units) if units is not None else symbols):
            unknown = i < len(headers) and not vocabulary.knows(headers[i])
            if unknown and _has_unit(symbol, vocabulary) and not vocabulary.meaning(headers[i]):
                headers[i] = symbol
    return headers, units


def _with_unit(name: str, cell: str, vocabulary: Vocabulary) -> str:
    unit = re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell)
    if not name or is_blank(unit) or _UNITS_LABEL.fullmatch(unit) or unit in ("1", name):
        return name
    is_text = stand_in([name]) is not None or any(
        not column.unit and name.lower() in column.names for column in vocabulary.columns
    )
    return (
        name if is_text or re.search(rf"[(\[]{re.escape(unit)}[)\]]", name) else f"{name} ({unit})"
    )


def _has_unit(header: str, vocabulary: Vocabulary) -> bool:
    try:
        heading = vocabulary.read(header)
    except InputError:
        return False
    return bool(heading and heading.unit)


def _sort_rows(header: _Header, vocabulary: Vocabulary) -> Layout:
    """Tell the rows of data from those of names, units, remarks and statistics."""
    sheet, top, names = header.sheet, header.top, header.names
    layout = Layout(sheet, top, names, {}, {}, list(sheet.notes))
    numeric = [i for i, name in enumerate(names) if _has_unit(name, vocabulary)]
    repeated = [sheet.rows[top], sheet.rows.get(header.units or top)]
    # A logger repeats its preamble before each block of rows.
    titles = {(r[0], len(_filled(r))) for n, r in sheet.rows.items() if n < top and _filled(r[1:])}
    for number, row in sheet.rows.items():
        if row in repeated or not re.search(r"[^-=_:+|*`\s]", "".join(_filled(row))):
            continue
        titled = row[0] != "" and (row[0], len(_filled(row))) in titles
        heads = not layout.rows and number < max(sheet.rows) and _describes(row, numeric)
        if number < top or titled or heads or _is_remark(row, len(names), vocabulary):
            layout.remarks[number] = row
            if heads:
                repeated.append(row)
        else:
            layout.rows[number] = _fit(row, len(names), sheet.row_name(number), sheet.spaced)
    # On its side, a table has the runs' names along the top, whatever stands in the corner.
    if sheet.lines and len(layout.rows) > 1 and not vocabulary.knows(names[0]):
        names[0] = names[0] if stand_in(names) is not None else "name"
    _drop_statistics(layout)
    # A column with neither a header nor a value is a margin, and stays without a name.
    for i, text in enumerate(names):
        if not text and any(row[i] != "" for row in layout.rows.values()):
            names[i] = f"column {column_letters(i)}" if not sheet.lines else f"row {sheet.lines[i]}"
    return layout


def _describes(row: list[Cell], numeric: list[int]) -> bool:
    """Whether a row under the header has words where the data have numbers, as comments do."""
    words = [i for i in numeric if i < len(row) and not is_blank(row[i])]
    return _is_wordy(row) and (len(words) > 1 or (bool(words) and row[0] == ""))


def _is_remark(row: list[Cell], width: int, vocabulary: Vocabulary) -> bool:
    first, *others = _filled(row)
    if first.startswith(("#", "```", "***", "//", "%")) and first == row[0]:
        # A full row is data: runs get names such as "#3".
        return len(row) != width or not others or _is_wordy(row)
    if width == 1 or starts_with_number(first):
        return False
    if others and re.sub(r"\W+$", "", first) != first and vocabulary.knows(first):
        return True
    sentence = bool(re.search(r"[:=]\s|\s=|\w=\d+ ", f"{first} ")) or (
        not others and first.count(" ") > 2
    )
    labelled = bool(_REMARK_LABEL.fullmatch(first))
    return (sentence or labelled) and not any(map(starts_with_number, others))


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


def _drop_statistics(layout: Layout) -> None:
    """Leave out the rows of totals, means and deviations, wherever they stand."""
    named = stand_in(layout.headers)
    found: dict[int, str] = {}
    numbers = list(layout.rows)
    labels = [
        str(row[named]) if named is not None and row[named] != "" else _filled(row)[0]
        for row in layout.rows.values()
    ]
    kinds = [_statistic(label) for label in labels]
    for i in reversed(range(1, len(numbers))):
        beside = i + 1 == len(numbers) or numbers[i + 1] in found or kinds[i - 1] is _STATISTIC
        if kinds[i] is _STATISTIC or (kinds[i] and beside):
            found[numbers[i]] = labels[i]
    if len(numbers) > 1 and kinds[0] is _STATISTIC:
        found[numbers[0]] = labels[0]
    for number in sorted(found):
        del layout.rows[number]
        row = layout.sheet.row_name(number)
        layout.notes.append(f"{row} ({found[number]}) sums up the others and was left out.")


def _statistic(label: str) -> re.Pattern[str] | None:
    """The pattern that a label such as "Std. dev. (n = 3)" or "Mean of runs 1 to 3" has."""
    label = re.sub(r"(?i)\s*[(\[].*|\s(of|over|for)\s.*|(?<=\b\w)\.", "", label)
    words = [word for word in re.findall(r"[^\W_]+|±", label) if not _FILLER.fullmatch(word)]
    if not words or not all(
        _STATISTIC.fullmatch(w) or _MAYBE_STATISTIC.fullmatch(w) for w in words
    ):
        return None
    return _STATISTIC if len(words) > 1 or _STATISTIC.fullmatch(words[0]) else _MAYBE_STATISTIC
