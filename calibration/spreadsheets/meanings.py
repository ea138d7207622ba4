"""Which column of a table gives which quantity, and the list that says so."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ..errors import InputError, naming
from ..numerals import is_blank, starts_with_number
from .cells import Values, read_values
from .columns import COLUMNS, RECORDING
from .headings import Heading, read_heading
from .vocabulary import UNUSED, Vocabulary, stand_in

# Two columns that differ by less are one quantity, rounded in two units.
ROUNDING_SHARE = 0.01
FULL_NAMES = {column.name + end for column in COLUMNS for end in ("", "_low", "_high")}
# compare and fit read these by name.
_LABELS = ("status", "note", "surface")
Place = Callable[[int, int | None], str]
"""Names the cell of a column at a position, or with None its header."""


@dataclass
class Meanings:
    """What a table's columns were read as. They are counted from 0."""

    headers: Sequence[str]
    known: dict[int, Values] = field(default_factory=dict)
    reasons: dict[int, str] = field(default_factory=dict)
    """Why a column that looks like a quantity is not used."""
    set_aside: set[int] = field(default_factory=set)
    """Those whose header would be taken for a quantity in the next table that holds it."""
    notes: list[str] = field(default_factory=list)

    def name(self, column: int) -> str:
        """A column's name in the table that is given back."""
        if column in self.known:
            return self.known[column].heading.column.name
        return self.headers[column] + f" ({UNUSED})" * (column in self.set_aside)

    def listed(self) -> list[tuple[str, str]]:
        """Each header with its meaning."""
        entries = []
        for i, header in enumerate(self.headers):
            if i in self.known:
                entries.append((header, describe(self.known[i])))
            elif header.lower() in _LABELS:
                entries.append((header, f"the recording's {header.lower()}"))
            elif header:
                entries.append((header, UNUSED + self.reasons.get(i, "")))
        return entries


def describe(read: Values) -> str:
    """A known column's entry in the list."""
    empty = sum(value != value for value in read.values)
    gaps = [f"empty in {empty} of {len(read.values)} rows"] if empty else []
    return ", ".join([read.heading.column.name, *read.how, *gaps])


def find_meanings(
    headers: Sequence[str],
    cells: Sequence[Sequence[Any]],
    vocabulary: Vocabulary,
    decimals: Sequence[str | None],
    place: Place,
    *,
    in_si: Collection[int] = (),
) -> Meanings:
    """Read each column that is known. Those listed `in_si` are taken as they are."""
    meanings = Meanings(headers)
    rivals: dict[str, list[int]] = {}
    for i, header in enumerate(headers):
        with naming(place(i, None)):
            heading = vocabulary.read(header)
        if vocabulary.meaning(header) == UNUSED:
            meanings.reasons[i] = ", as the rig file says"
            meanings.set_aside.add(i)
        if heading is None:
            continue
        try:
            meanings.known[i] = (
                Values(heading, list(cells[i]), [f"in {heading.unit}"] if heading.unit else [])
                if i in in_si or heading.column == RECORDING
                else read_values(
                    cells[i], heading, decimals[i], vocabulary.atmosphere_pa, partial(place, i)
                )
            )
        except InputError as error:
            # Only a likeness put it under that name, and no cell bears it out.
            if heading.own or (heading.unit and any(map(starts_with_number, cells[i]))):
                raise
            meanings.notes.append(f"column {header!r} is not used, since {error}")
        else:
            rivals.setdefault(heading.column.name, []).append(i)
    for name, columns in rivals.items():
        _choose(meanings, name, columns, vocabulary, place)
    if RECORDING.name not in rivals and RECORDING in vocabulary.columns:
        _name_recordings(meanings, cells)
    meanings.notes += [note for read in meanings.known.values() for note in read.notes]
    _ask_about_the_rest(meanings, vocabulary)
    return meanings


def _ask_about_the_rest(meanings: Meanings, vocabulary: Vocabulary) -> None:
    """Add a question on each unknown header that looks like a quantity which the table lacks."""
    present = [meanings.name(i) for i in meanings.known]
    for i, header in enumerate(meanings.headers):
        unknown = i not in meanings.known and not vocabulary.knows(header)
        if unknown and (meant := " or ".join(vocabulary.guess(header, present))):
            meanings.reasons[i] = f": is it {meant}?"
            meanings.notes.append(f"column {header!r} is not known and not used. Is it {meant}?")


def _choose(
    meanings: Meanings, name: str, columns: list[int], vocabulary: Vocabulary, place: Place
) -> None:
    """Of several columns for one quantity, keep the one that is mapped, or best named."""
    known, headers = meanings.known, meanings.headers

    def rank(i: int) -> tuple[bool, bool, bool]:
        filled = any(value == value for value in known[i].values)
        return bool(vocabulary.meaning(headers[i])), filled, known[i].heading.own

    best = max(columns, key=rank)
    differing = [i for i in columns if not _agree(known[i].values, known[best].values)]
    if tied := [i for i in differing if rank(i) == rank(best)]:
        remedy = "Remove or rename one, or choose under [columns] in the rig file."
        if known[best].heading.own:
            fault = f"{headers[best]!r} gives {name} already, with other values"
            raise InputError(f"{place(tied[0], None)}: {fault}. {remedy}")
        both = " and ".join(repr(headers[i]) for i in (best, *tied))
        meanings.notes.append(f"{both} could each be {name}, and none is used. {remedy}")
    elif differing and any(rank(i)[1] for i in differing):
        others = " and ".join(repr(headers[i]) for i in differing)
        meanings.notes.append(f"{name} is taken from {headers[best]!r}, and not from {others}.")
    for i in columns:
        if tied or i != best:
            meanings.reasons[i] = (
                f": is it {name}?" if tied else f": {headers[best]!r} gives {name}"
            )
            if known.pop(i).heading.own:
                meanings.set_aside.add(i)


def _agree(first: list[Any], second: list[Any]) -> bool:
    """Whether the second column holds all that the first does."""
    return all(
        math.isclose(a, b, rel_tol=ROUNDING_SHARE)
        if isinstance(a, float | int) and isinstance(b, float | int)
        else str(a) == str(b)
        for a, b in zip(first, second, strict=True)
        if not is_blank(a)
    )


def _name_recordings(meanings: Meanings, cells: Sequence[Sequence[Any]]) -> None:
    """Let another column name the recordings. One headed "Test" must tell the rows apart."""
    free = ["" if i in meanings.set_aside else text for i, text in enumerate(meanings.headers)]
    column = stand_in(free)
    if column is None and (weak := stand_in(free, weak=True)) is not None:
        column = weak if 1 < len(set(map(str, cells[weak]))) == len(cells[weak]) else None
    if column is not None:
        meanings.known[column] = Values(Heading(RECORDING), list(cells[column]))


def _is_plain(name: str, meaning: str) -> bool:
    """Whether a column under its full name holds bare numbers, so that its entry says no more."""
    unit = (heading := read_heading(name)) and heading.column.unit
    return meaning.split(", empty")[0] in (name, f"{name}, in {unit}")


def list_reading(name: str, entries: list[tuple[str, str]]) -> list[str]:
    """The list for the terminal and the report."""
    entries = [(" ".join(header.split()), meaning) for header, meaning in entries]
    groups: dict[str, list[str]] = {"As named, in SI": [], "Unused": []}
    lines, single = [f"{name} was read as:"], []
    for header, meaning in entries:
        if meaning == UNUSED or (header in FULL_NAMES and _is_plain(header, meaning)):
            groups["Unused" if meaning == UNUSED else "As named, in SI"].append(header)
        else:
            single.append((header, meaning))
    width = max((len(header) for header, _ in single), default=0)
    lines += [f"  {header:<{width}}  {meaning}" for header, meaning in single]
    lines += [f"  {title}: {'; '.join(group)}" for title, group in groups.items() if group]
    if any(meaning.endswith("?") for _, meaning in entries):
        lines.append("  To answer, map the header under [columns] in the rig file.")
    return lines
