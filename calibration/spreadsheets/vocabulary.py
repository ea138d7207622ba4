"""The headers of one table: the known columns, the lab's own names, and what to ask about."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

from ..errors import InputError
from ..units import POWER_OF_TEN, unit_advice
from .columns import COLUMNS, Column
from .headings import (
    BRACKETED,
    MAX_HEADER_LETTERS,
    OTHER_DIFFERENCE,
    STANDARD_ATMOSPHERE_PA,
    Heading,
    plain_header,
    read_heading,
)
from .words import split_words, squeezed

UNUSED = "unused"
# How alike (0 to 1) a header must be to a known name to be asked about.
SLIP_LIKENESS = 0.85
# An unknown header is asked about if its unit fits one of these, and it has any word listed.
_HINTS = {
    "pressure_pa": "",
    "heat_flux_w_per_m2": "",
    "mass_flux_kg_per_m2_s": "",
    "site_density_per_m2": "",
    "contact_angle_deg": "angle",
    "inclination_deg": "angle orientation tilt",
    "fps": "rate speed camera frames acquisition sampling",
    "scale_m_per_px": "pixel px resolution calibration magnification",
    "departure_diameter_m": "bubble b db lift liftoff",
    "departure_frequency_hz": "freq",
    "wall_superheat_k": "sup sh overheat",
    "subcooling_k": "sub tsub sc",
}
# Words that make a header something else than the quantity that it mentions.
_OTHER_WORDS = frozenset(
    split_words(
        "drop difference diff differential loss error err uncertainty unc sd std stdev deviation "
        f"tolerance playback play display export sensor chip {UNUSED}"
    )
)
# Units that say by themselves what is meant, whatever the name.
_OWN_UNITS = {
    "fps": "k?fps|pps|(f|frames?|images|pictures) ?(/|per) ?s(ec(ond)?)?",
    "scale_m_per_px": "([nμumc]m|microns?) ?(/|per) ?(px|pix|pixel)"
    "|(px|pix|pixels?) ?(/|per) ?[μumc]m",
}
# In order of preference, the headers that name the recording where none says "recording".
_ENDING = "(file)?(name|path|id|no|nr|number|label)?"
_STAND_INS = ("recording", "(camera|data)?file", "video|movie|cine|clip", "run", "name$")
# These may as well label something that all recordings share.
_WEAK_STAND_INS = ("test|case|experiment|exp|trial|shot|versuch|messung", "id$|label$")


@dataclass(frozen=True)
class Vocabulary:
    """How to read a table's headers."""

    columns: tuple[Column, ...] = COLUMNS
    mapped: Mapping[str, str] = field(default_factory=dict)
    """The rig file's meaning for each of the lab's own headers."""
    atmosphere_pa: float = STANDARD_ATMOSPHERE_PA
    """What a gauge pressure counts from."""

    def meaning(self, header: str) -> str | None:
        """What the rig file says of a header, with or without its unit."""
        if not self.mapped:
            return None
        keys = {split_words(plain_header(key)): meant for key, meant in self.mapped.items()}
        spellings = map(split_words, (plain_header(header), split_header(header)[0]))
        return next((keys[words] for words in spellings if words in keys), None)

    def read(self, header: str) -> Heading | None:
        """The column that a header means, or None if it is one of the user's own."""
        name, unit = split_header(header)
        if meant := self.meaning(header):
            return None if meant == UNUSED else self._read_mapped(meant, unit)
        if heading := read_heading(header, self.columns):
            return heading
        # With no brackets, the unit may end the name: um_per_px.
        before, text = ("", unit) if unit else (r"(?:\D*? )??", name.replace("_", " "))
        for column in (column for column in self.columns if column.name in _OWN_UNITS):
            telling = re.fullmatch(rf"(?i){before}({_OWN_UNITS[column.name]})", text)
            if telling and not is_other(name):
                return Heading(column, telling[1], own=False)
        return None

    def _read_mapped(self, meant: str, unit: str) -> Heading | None:
        heading = read_heading(meant, self.columns)
        if not heading or not heading.column.unit or not unit or split_header(meant)[1]:
            return heading
        if not heading.column.takes(unit):
            advice = unit_advice(unit, heading.column.unit)
            raise InputError(f"the rig file calls it {meant!r}, but {advice}")
        with_unit = read_heading(f"{heading.column.short_name} ({unit})", (heading.column,))
        return with_unit and replace(with_unit, gauge=with_unit.gauge or heading.gauge)

    def knows(self, header: str) -> str:
        """The column that a header names, the header itself if its unit is wrong, or nothing."""
        try:
            return heading.column.name if (heading := self.read(header)) else ""
        except InputError:
            return header

    def guess(self, header: str, present: Iterable[str]) -> list[str]:
        """The columns, other than those present, that an unknown header looks like."""
        name, unit = split_header(header)
        words = split_words(name)
        if not words or is_other(name) or self.meaning(header):
            return []
        lacking = [column for column in self.columns if column.name not in set(present)]
        names = {squeezed(own): column.name for column in lacking for own in column.names}
        if near := difflib.get_close_matches(squeezed(name), names, n=1, cutoff=SLIP_LIKENESS):
            return [names[near[0]]]
        if not unit:
            return [c.name for c in lacking if "".join(words) in map(squeezed, c.spellings)]
        try:
            fitting = [column for column in self.columns if column.takes(unit)]
        except InputError:
            return []
        alike = [column for column in fitting if _resembles(set(words), column)]
        hinted = [column for column in fitting if _is_hinted(words, column)]
        both = [column for column in alike if column in hinted]
        return [column.name for column in both or alike or hinted if column in lacking]


@lru_cache(maxsize=4096)
def split_header(header: str) -> tuple[str, str]:
    """The name, and the unit if brackets, a comma or a spaced slash set one off."""
    text = plain_header(header[: 2 * MAX_HEADER_LETTERS])
    parts = re.fullmatch(rf"(.+?)[ ,/]*{BRACKETED}|(.+?)(?:,| /| in )\s*(.*)", text)
    return (parts[1] or parts[3], (parts[2] or parts[4] or "").strip("- ")) if parts else (text, "")


def changes_meaning(text: str) -> bool:
    """Whether text under a name, such as "SD" or "gauge", belongs to it and is no mere comment."""
    words = set(split_words(text))
    return (
        bool(POWER_OF_TEN.fullmatch(plain_header(text)))
        or text == "±"
        or bool(words and words <= {*_OTHER_WORDS, "gauge"})
    )


def stand_in(headers: Sequence[str], *, weak: bool = False) -> int | None:
    """The position of the header that names the recordings, where none says "recording"."""
    letters = [re.sub(r"[\W_]", "", header.lower()) for header in headers]
    for words in _WEAK_STAND_INS if weak else _STAND_INS:
        for position, text in enumerate(letters):
            if re.fullmatch(f"({words}){_ENDING}", text):
                return position
    return None


def is_other(name: str) -> bool:
    """Whether a name is that of a difference, an error or the like, and not of its quantity."""
    other = (
        "±" in name
        or OTHER_DIFFERENCE.match(name)
        or re.match("(δ|d|u)[pq]($|[^r])", squeezed(name))
    )
    return bool(other) or not _OTHER_WORDS.isdisjoint(split_words(name))


def _is_hinted(words: Sequence[str], column: Column) -> bool:
    hints = _HINTS.get(column.name)
    return hints is not None and (not hints or not set(hints.split()).isdisjoint(words))


def _resembles(words: set[str], column: Column) -> bool:
    """Whether the words are part of a spelling, or hold a whole name."""
    spellings = [set(split_words(spelling)) for spelling in column.spellings]
    lettered = {word.rstrip("0123456789") for word in words}
    if any(lettered - {""} <= spelling for spelling in spellings):
        return True
    names = [split_words(name) for name in column.names[1:]]
    return any({*name} <= lettered for name in names)
