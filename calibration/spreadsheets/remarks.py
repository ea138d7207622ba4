"""Conditions that stand above a table's rows and not in a column: "Pressure: 120 kPa"."""

import math
import re
import textwrap
from collections.abc import Iterator
from contextlib import suppress

import pandas as pd

from ..errors import InputError
from ..numerals import starts_with_number
from ..units import split_quantity
from .cells import Values, read_values
from .columns import CONDITIONS, FLUID_PROPERTIES
from .layout import Layout
from .meanings import describe
from .sheets import Cell
from .vocabulary import UNUSED, Vocabulary

# An instrument's preamble is long, and its first lines tell what it is.
REMARKS_LISTED = 3
REMARK_LETTERS = 60
_BETWEEN = re.compile(r"[;|]|,\s|\s{2,}|(?<=[:=])")
_NAME_THEN_NUMBER = re.compile(r"(?<=[^\W\d]|\))\s+(?=[-+]?\d[\d.,]*\s*[^\W\d]|\d[\d.,]*\s*°)")
_QUANTITY = re.compile(
    r"(?i)\d\s*([kMh]?Pa|m?bar|atm|psi|torr|°|deg|K\b|[kM]?W\b|kg|k?fps|k?Hz|frames|[μµum]m\b|px)"
)


# What follows such a word is about the instruments, and no condition of the runs.
_NOT_CONDITIONS = re.compile(
    r"(?i)uncertaint|accurac|precision|\berrors?\b|toleranc|\branges?\b|\blimits?\b"
)


def _read_remark(
    row: list[Cell], vocabulary: Vocabulary, decimal: str | None, place: str
) -> tuple[list[Values], bool]:
    """The conditions that a row states, and whether it seems to state any more."""
    parts = list(_parts(row))
    found, unread = [], False
    while parts:
        label = parts.pop(0)
        values, used = _statement(label, parts, vocabulary, decimal, place)
        if values:
            found.append(values)
            del parts[:used]
        else:
            numbered = bool(parts) and starts_with_number(parts[0])
            unread |= bool(_QUANTITY.search(label)) or (numbered and bool(vocabulary.knows(label)))
    return found, unread


def _parts(row: list[Cell]) -> Iterator[str]:
    for cell in row:
        for piece in _BETWEEN.split(str(cell).lstrip("#%/* ")):
            parts = (
                [piece] if starts_with_number(piece.strip()) else _NAME_THEN_NUMBER.split(piece, 1)
            )
            yield from (part.strip() for part in parts if part.strip(" :="))


def _statement(
    label: str, after: list[str], vocabulary: Vocabulary, decimal: str | None, place: str
) -> tuple[Values | None, int]:
    """The value that follows a label, with a unit in its own cell or the next; the cells used."""
    name = label.rstrip(":= ")
    for used in range(min(len(after), 2), 0, -1):
        value = " ".join(after[:used])
        if any(map(starts_with_number, after[1 : used + 1])):
            continue  # Several values: which rows has each?
        with suppress(InputError):
            heading = vocabulary.read(name)
            if not heading and starts_with_number(value):
                heading = vocabulary.read(f"{name} ({split_quantity(value, decimal='.')[1]})")
            if not heading or heading.column not in (*CONDITIONS, *FLUID_PROPERTIES):
                continue
            is_named = used == 1 and (name != label or len(after) == 1)
            if heading.column.unit or (is_named and not vocabulary.knows(value)):
                atmosphere = vocabulary.atmosphere_pa
                return read_values([value], heading, decimal, atmosphere, lambda _: place), used
    return None, 0


def apply_remarks(
    table: pd.DataFrame, layout: Layout, vocabulary: Vocabulary, decimal: str | None
) -> tuple[list[tuple[str, str]], list[str]]:
    """Fill what the rows leave empty from the nearest title above. Gives list entries and notes."""
    sheet = layout.sheet
    remarks = [(0, f"row {number}", row) for number, row in sheet.above.items()]
    remarks += [(number, sheet.row_name(number), row) for number, row in layout.remarks.items()]
    doubted = next(
        (i for i, (*_, row) in enumerate(remarks) if _NOT_CONDITIONS.search(str(row))), math.inf
    )
    used, unused, notes = [], [], []
    for i, (number, place, row) in reversed(list(enumerate(remarks))):
        text = " ".join(str(cell) for cell in row if cell != "")
        entry = f"{place}: {textwrap.shorten(text, REMARK_LETTERS, placeholder='...')}"
        stated, more = _read_remark(row, vocabulary, decimal, place)
        if i >= doubted:
            stated, more = [], more or bool(stated)
        below = pd.Series([n > number for n in layout.rows], dtype=bool)
        for read in reversed(stated):
            column = read.heading.column
            held = table.get(column.name, pd.Series(math.nan, table.index))
            if not (empty := below & held.isna()).any():
                more |= not (held == read.values[0]).all()
                continue
            table[column.name] = held.astype(float if column.unit else object).mask(
                empty, read.values[0]
            )
            used.append((entry, f"{describe(read)}, for {empty.sum()} of {len(table)} rows"))
            notes += read.notes
        if more:
            notes.append(
                f"{place}, {text[: 2 * REMARK_LETTERS]!r}, is a title or remark, and not all "
                "of it is used. Give each condition a column, or a line in the rig file."
            )
        if not used or used[-1][0] != entry:
            unused.append((entry, UNUSED))
    unused.reverse()
    if len(unused) > REMARKS_LISTED + 1:
        unused[REMARKS_LISTED:] = [(f"{len(unused) - REMARKS_LISTED} more rows of remarks", UNUSED)]
    return [*reversed(used), *unused], notes[::-1]
