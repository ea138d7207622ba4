"""A header that takes several rows: names, symbols, units and comments."""

import re
from contextlib import suppress
from itertools import chain, takewhile

from ..errors import InputError
from ..numerals import is_blank, starts_with_number
from .headings import Heading
from .sheets import Cell, Sheet
from .vocabulary import Vocabulary, changes_meaning, is_other, stand_in

# Rows of units, symbols and comments that may follow the names.
MAX_HEADER_ROWS = 6
UNITS_LABEL = re.compile(r"(?i)\W*(y_unit_label|units?|einheit(en)?|unités?)\W*")


def filled(row: list[Cell]) -> list[str]:
    """The cells that hold something, as text."""
    return [str(cell) for cell in row if cell != ""]


def is_wordy(row: list[Cell]) -> bool:
    """Whether a row holds no number. A lone 1 is the unit of a ratio, and may stand among units."""
    numbers = [cell for cell in filled(row) if starts_with_number(cell)]
    return not numbers or ({*numbers} == {"1"} and bool(UNITS_LABEL.fullmatch(filled(row)[0])))


def join_header_rows(
    sheet: Sheet, top: int, labelled: list[int], vocabulary: Vocabulary
) -> tuple[list[str], int | None]:
    """Each column's header, from the rows of names, symbols and units; and the row of units."""
    rows, width = sheet.rows, len(sheet.rows[top])
    below = list(takewhile(lambda n: is_wordy(rows[n]), sheet.after(top, MAX_HEADER_ROWS)))
    above = [n for n in (top - 1,) if n in rows and is_wordy(rows[n])]
    labelled = [n for n in labelled if n != top and width > 1]

    def cells(number: int | None) -> list[str]:
        return [*map(str, rows[number] if number else ()), *[""] * width][:width]

    def fitting(number: int) -> int:
        """How many cells of a row are a unit of the quantity that their column is named for."""
        count = 0
        for name, unit in zip(names, map(_unbracketed, cells(number)), strict=True):
            heading = unit and (
                try_heading(name, vocabulary) or try_heading(f"{name} ({unit})", vocabulary)
            )
            with suppress(InputError):
                count += bool(heading and not is_blank(unit) and heading.column.takes(unit))
        return count

    names = cells(top)
    units = max([*labelled, *below, *above], key=fitting, default=None)
    if units is not None and not fitting(units):
        bracketed = (
            n for n in below if all(c == "-" or _unbracketed(c) != c for c in filled(rows[n]))
        )
        units = next(chain(labelled, bracketed), None)
    # A name that needs no symbol may stand a row higher than the symbols do.
    if units and fitting(units) and above and (i := stand_in(cells(above[0]))) is not None:
        names[i] = names[i] or cells(above[0])[i]
    headers = []
    for name, unit, *others in zip(
        names, cells(units), *map(cells, (n for n in below if n != units)), strict=True
    ):
        # "Pressure" over "drop" is another quantity, and an unknown name may have a known symbol.
        if (
            heading := try_heading(_with_unit(name, unit, vocabulary), vocabulary)
        ) and heading.column.unit:
            name = " ".join([name, *filter(changes_meaning, others)])
        header = _with_unit(name, unit, vocabulary)
        if (
            not vocabulary.knows(header)
            and not vocabulary.meaning(header)
            and not is_other(name)
            and stand_in([name]) is None
        ):
            symbols = (_with_unit(symbol, unit, vocabulary) for symbol in others)
            header = next(
                (s for s in symbols if (h := try_heading(s, vocabulary)) and h.unit), header
            )
        headers.append(header)
    return headers, units


def _unbracketed(cell: str) -> str:
    return re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell)


def _with_unit(name: str, cell: str, vocabulary: Vocabulary) -> str:
    unit = _unbracketed(cell)
    if not name or is_blank(unit) or UNITS_LABEL.fullmatch(unit) or unit in ("1", name):
        return name
    is_text = stand_in([name]) is not None or any(
        not column.unit and name.lower() in column.names for column in vocabulary.columns
    )
    return (
        name if is_text or re.search(rf"[(\[]{re.escape(unit)}[)\]]", name) else f"{name} ({unit})"
    )


def try_heading(header: str, vocabulary: Vocabulary) -> Heading | None:
    """A header's meaning, or None if its unit is wrong. That is reported once it is chosen."""
    try:
        return vocabulary.read(header)
    except InputError:
        return None
