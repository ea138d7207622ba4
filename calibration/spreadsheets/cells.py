"""The cells of one column, read together: what one leaves open, the others may settle."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..errors import InputError, naming
from ..numerals import is_blank, plain_text, reads_two_ways, without_tolerance
from ..units import POWER_OF_TEN, split_quantity
from .headings import Heading

MAX_CELL_LETTERS = 200
# Words that labs write for a number.
_WORD_VALUES = {
    "subcooling_k": {"sat": "0 K", "saturated": "0 K", "saturation": "0 K"},
    "mass_flux_kg_per_m2_s": {"pool": "0 kg/m2 s"},
    "pressure_pa": {"atm": "1 atm abs", "atmospheric": "1 atm abs"},
}


@dataclass
class Values:
    """A known column's values in SI, NaN where empty."""

    heading: Heading
    values: list[Any]
    how: list[str] = field(default_factory=list)
    """How they were read, as phrases for the list of columns."""
    notes: list[str] = field(default_factory=list)


def read_values(
    cells: Sequence[Any],
    heading: Heading,
    decimal: str | None,
    atmosphere_pa: float,
    place: Callable[[int], str],
) -> Values:
    """Read a column. `decimal` is the mark, "" if neither can be trusted, or None if unproven.

    Where "2.000" or a header's "×10⁴" can be read in two ways, the way that gives usual values is
    taken, and a note says so.
    """
    column = heading.column
    if not column.unit:
        return Values(heading, [math.nan if is_blank(c) else plain_text(str(c)) for c in cells])
    words = _WORD_VALUES.get(column.name, {})
    bare = [words.get(str(cell).lower().rstrip(".")) or _bare(cell) for cell in cells]

    def read(heading: Heading, decimal: str | None) -> list[float]:
        values = []
        for position, cell in enumerate(bare):
            with naming(place(position)):
                values.append(_read_cell(cell, heading, decimal, atmosphere_pa))
        return values

    def usual(heading: Heading, decimal: str | None) -> bool:
        try:
            return all(map(column.is_usual, read(heading, decimal)))
        except InputError:
            return False

    notes = []
    if not decimal and (i := _first(map(reads_two_ways, bare))) is not None:
        marks = [mark for mark in ".," if usual(heading, mark)]
        decimal = marks[0] if len(marks) == 1 else decimal
        number = split_quantity(bare[i], decimal=decimal or ".")[0]
        if len(marks) > 1 or (decimal and decimal not in bare[i]):
            notes.append(
                f"{place(i)}: {cells[i]!r} was read as {number:g}. Its mark could group thousands "
                "or start the decimals: to be sure, write 2000 or 2.0, not 2.000."
            )
    if other := _other_power(heading):
        heading = other if usual(other, decimal) and not usual(heading, decimal) else heading
        if heading is other or usual(other, decimal):
            notes.append(
                f"the power of ten in the unit of {column.name} was read as {heading.unit}."
            )
    result = Values(heading, read(heading, decimal), notes=notes)
    _describe(result, cells, bare, decimal, atmosphere_pa)
    if (i := _first(not column.is_usual(value) for value in result.values)) is not None:
        notes.append(f"{place(i)}: {unusual(cells[i], result.values[i], column.unit)}")
    return result


def is_word_value(cell: object) -> bool:
    """Whether a cell is a word, such as "saturated", that stands for a number."""
    return any(str(cell).lower().rstrip(".") in words for words in _WORD_VALUES.values())


def unusual(written: object, value: float, unit: str) -> str:
    """The note on a value that no boiling experiment has."""
    return f"{written!r} was read as {value:g} {unit}, which is unusual. Check it and its unit."


def gauge_note(atmosphere_pa: float) -> str:
    """The note on a gauge pressure."""
    return (
        f"the pressure is a gauge pressure, so {atmosphere_pa / 1e3:g} kPa was added. The rig "
        "file's atmospheric_pressure sets that value."
    )


def _first(truths: Any) -> int | None:
    return next((position for position, truth in enumerate(truths) if truth), None)


def _bare(cell: Any) -> Any:
    """The apostrophe is a spreadsheet's way of marking a number as text."""
    short = isinstance(cell, str) and len(cell) <= MAX_CELL_LETTERS
    return without_tolerance(cell.removeprefix("'")) if short else cell


def _read_cell(cell: Any, heading: Heading, decimal: str | None, atmosphere_pa: float) -> float:
    if is_blank(cell):
        return math.nan
    if len(str(cell)) > MAX_CELL_LETTERS:
        raise InputError(f"{str(cell)[:40]!r}... is far too long for a number. Correct the cell.")
    if str(cell).lower() == "inf" and heading.column.name.endswith("_high"):
        return math.inf
    if str(cell).startswith("="):
        raise InputError(
            f"the formula {cell!r} has no stored result. "
            "Open the table in a spreadsheet and save it again."
        )
    return heading.read(cell, decimal=decimal, atmosphere_pa=atmosphere_pa)


def _other_power(heading: Heading) -> Heading | None:
    """Some write "q × 10⁻⁴ (W/m²)" for what others head "q (10⁴ W/m²)"."""
    power = POWER_OF_TEN.search(unit := heading.unit or "")
    if not power or not power["times"]:
        return None
    rest = re.sub(r"^[(\[](.*)[)\]]$", r"\1", unit.replace(power[0], "").strip())
    return replace(heading, unit=f"10^{-int(power['power'])} {rest}")


def _describe(
    result: Values, cells: Sequence[Any], bare: list[Any], decimal: str | None, atmosphere_pa: float
) -> None:
    heading = result.heading
    given = [cell for cell, value in zip(bare, result.values, strict=True) if math.isfinite(value)]
    written = {split_quantity(cell, decimal=decimal)[1]: None for cell in given} or {"": None}
    units = dict.fromkeys(unit or heading.unit or heading.column.unit or "" for unit in written)
    if list(units) != ["1"]:
        result.how.append(f"in {' and '.join(units)}")
    if any(re.search(r"±|\+/?-|\d ?\(\d", str(cell)) for cell in cells):
        result.how.append("less the ± part")
    if given and any(map(heading.is_gauge, written)):
        result.how.append("gauge")
        result.notes.append(gauge_note(atmosphere_pa))
