"""What one header or key means, and the values that stand under it."""

import re
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import permutations
from typing import NamedTuple

from ..errors import InputError
from ..numerals import plain_text
from ..units import convert, convert_scale, split_gauge, split_quantity, unit_advice
from .columns import COLUMNS, DISPLACED, MEASUREMENTS, Column, split_names
from .words import split_words, squeezed, word_ends

STANDARD_ATMOSPHERE_PA = 101325.0
# Longer text is a remark.
MAX_HEADER_LETTERS = 100
# Words that leave any quantity what it is.
_PLAIN_WORDS = (
    "of the at value test exp experimental measured meas calculated calc corrected actual nominal "
    "set setpoint mean average avg used local"
)
# What a lab would write beside each SI unit.
_LAB_UNITS = {
    "Pa": "kPa, bar, MPa",
    "K": "°C",
    "W/m2": "W/cm2, kW/m2",
    "W/m2 K": "kW/m2 K",
    "m": "mm, um",
    "m2": "cm2, mm2",
    "m3": "mm3",
    "1/m2": "/cm2",
    "s": "ms",
    "kg/m3": "g/cm3",
    "J/kg": "kJ/kg",
    "J/kg K": "kJ/kg K",
    "Pa s": "mPa s, uPa s",
    "W/m K": "mW/m K",
    "N/m": "mN/m",
    "kg/mol": "g/mol",
}
BRACKETED = r"[(\[]((?:[^()\[\]]|[(\[][^()\[\]]*[)\]])*)[)\]]"
_BOUND = re.compile(r"[\s_,]+\(?(low|high)(?:er)?\)?(?![^\W_])", re.IGNORECASE)
_GAUGE_WORDS = {"gauge", "gage"}
# "Tw − Tsat" is written like a name, and its order matters.
_DIFFERENCES = {
    re.compile(r"(?i)^t_?(w|wall|s|surf|surface|h|heater) ?- ?t_?sat(?![^\W_])"): "ΔT_sat",
    re.compile(r"(?i)^t_?sat ?- ?t_?(l|liq|liquid|b|bulk|f|in|pool)(?![^\W_])"): "ΔT_sub",
}
OTHER_DIFFERENCE = re.compile(r"(?i)([tp])_?\w{0,6} ?- ?\1(?!ress|emp)")


class _Spelling(NamedTuple):
    own: bool
    needs_unit: bool


@dataclass(frozen=True)
class Heading:
    """What a header or key means: its column, and the unit of bare numbers under it, if any."""

    column: Column
    unit: str | None = None
    own: bool = True
    """Whether it is one of the column's own names, and no synonym, symbol or longer phrase."""
    gauge: bool = False

    def is_gauge(self, unit: str) -> bool:
        """Whether a value with this unit of its own, or none, is a gauge pressure."""
        bare, gauge = split_gauge(unit)
        return self.column.unit == "Pa" and (gauge or (self.gauge and bare == unit))

    def read(
        self,
        value: object,
        *,
        decimal: str | None = None,
        atmosphere_pa: float = STANDARD_ATMOSPHERE_PA,
    ) -> float:
        """Give a value that stands under this heading in SI. Its own unit comes first."""
        column = self.column
        number, written = split_quantity(value, decimal=decimal)
        unit = split_gauge(written)[0] or self.unit or ""
        if column.unit == "m/px":
            return convert_scale(number, unit)
        assert column.unit is not None
        if not unit and not column.bare and number != 0:
            raise InputError(
                f"{value!r} has no unit. Write the one that it was measured in, as in "
                f"{' or '.join(map(repr, self.likely(number)))}."
            )
        value = convert(number, unit or column.unit, column.unit, difference=column.difference)
        return value + atmosphere_pa * self.is_gauge(written)

    def likely(self, number: float) -> list[str]:
        """The number with each unit in which it would be usual, or failing that with each."""
        unit = self.column.unit or ""
        written = [f"{number:g} {each}" for each in (*split_names(_LAB_UNITS.get(unit, "")), unit)]
        return [text for text in written if self.column.is_usual(self.read(text))] or written


@lru_cache(maxsize=4096)
def read_heading(text: str, columns: tuple[Column, ...] = COLUMNS) -> Heading | None:
    """Find the column that a header such as "Heat flux (W/cm2)" means, or None if there is none.

    A header is a name and then, if anything, a unit. So "Pressure drop" is another column.
    """
    text = plain_header(text)
    if text.endswith(DISPLACED) or len(text) > MAX_HEADER_LETTERS:
        return None
    if bound := _BOUND.search(text):
        measured = tuple(column for column in columns if column in MEASUREMENTS)
        heading = read_heading(text[: bound.start()] + text[bound.end() :], measured)
        if heading:
            name = f"{heading.column.name}_{bound[1].lower()}"
            return replace(heading, column=replace(heading.column, name=name, usual=None))
    for difference, symbol in _DIFFERENCES.items():
        text = difference.sub(symbol, text)
    if OTHER_DIFFERENCE.match(text):
        return None
    first = split_words(text)[:1]
    candidates = [column for column in columns if _first_words(column).intersection(first)]
    fault = None
    for end in reversed(word_ends(text) if candidates else []):
        words, rest = split_words(text[:end]), text[end:]
        for column in candidates:
            if not (spelling := _spelling(column, words)):
                continue
            if heading := _with_unit(column, spelling, words, rest):
                return heading
            bracketed = re.fullmatch(rf"[\s_,]*{BRACKETED}", rest)
            if spelling.own and column.unit and bracketed:
                fault = unit_advice(bracketed[1], column.unit)
    if fault:
        raise InputError(f"{fault} If the column holds something else, rename it.")
    return None


@lru_cache(maxsize=4096)
def plain_header(text: str) -> str:
    """A header less any tolerance and its typography, LaTeX's and Origin's included."""
    text = re.sub(r"\\g\(D\)|\\Delta ?|[∆△▵]", "Δ", text)
    text = re.sub(r"\\([+-])\((.*?)\)", lambda m: {"+": "^", "-": "_"}[m[1]] + m[2], text)
    text = re.sub(r"\^?\{?\\circ\}?", "°", text).replace("\\mu ", "μ")
    text = re.sub(r"\\(mathrm|text|rm|dot|prime)|[$\\{}\u0307]|± ?\d[\d.,]* ?%?", "", text)
    return " ".join(plain_text(text).split()).strip("#:* ")


@cache
def _keys(column: Column) -> dict[str, _Spelling]:
    keys = {squeezed(name): _Spelling(False, True) for name in split_names(column.symbols)}
    for name in (*column.names[1:], *split_names(column.synonyms)):
        orders = permutations(split_words(name))
        keys |= dict.fromkeys(map("".join, orders), _Spelling(False, False))
    return keys | {squeezed(name): _Spelling(True, False) for name in column.names[1:]}


@cache
def _qualifiers(column: Column) -> set[str]:
    return set(split_words(f"{_PLAIN_WORDS} {column.qualifiers}"))


@cache
def _first_words(column: Column) -> set[str]:
    """What a header of this column can start with. Most text is ruled out by that."""
    keys = [*_keys(column), squeezed(column.name)]
    return {key[: end + 1] for key in keys for end in range(len(key))} | _qualifiers(column)


def _spelling(column: Column, words: tuple[str, ...]) -> _Spelling | None:
    """How the words name the column: by one spelling or two, among any of its qualifiers."""
    keys = _keys(column)
    if "".join(words) == squeezed(column.name):
        return _Spelling(True, False)
    if exact := keys.get("".join(words)):
        return exact
    kept = [word for word in words if word not in _qualifiers(column)]
    for cut in range(len(kept), 0, -1):
        name, symbol = "".join(kept[:cut]), "".join(kept[cut:])
        if first := keys.get(name):
            said = not symbol or (column.difference and symbol in ("δt", "dt"))
            if second := first if said else keys.get(symbol):
                return _Spelling(False, first.needs_unit and second.needs_unit)
    return None


def _with_unit(
    column: Column, spelling: _Spelling, words: tuple[str, ...], rest: str
) -> Heading | None:
    """Read what follows a name. Qualifiers may stand there too: "(kPa, inlet)"."""
    late = [
        w for w in re.findall(r"[^\W\d_]{3,}", rest) if {*split_words(w)} <= _qualifiers(column)
    ]
    for word in late:
        rest = re.sub(rf"(?<![^\W_]){word}(?![^\W_])\.?", "", rest)
    gauge = not _GAUGE_WORDS.isdisjoint([*words, *map(str.lower, late)])
    named = column.name != column.short_name and "".join(words) == squeezed(column.name)
    heading = Heading(column, column.unit if named else None, spelling.own and not late, gauge)
    unit = _unwrapped(rest)
    if not unit.strip("-/ "):
        return None if spelling.needs_unit else heading
    # A slash may only part a symbol from its unit, and heat_flux_w_cm2 lacks one.
    units = [unit, _unwrapped(re.sub(r"(?i)^(/|in[\s_]+)", "", unit)), unit.replace("_", "/", 1)]
    if not (fitting := next((each for each in units if each and column.takes(each)), None)):
        return None
    unit, marked = split_gauge(fitting)
    if named and Heading(column, unit).read(1e-3) != 1e-3:
        raise InputError(f"it names two units, {column.unit} and {unit}. Remove one.")
    return replace(heading, unit=unit, gauge=gauge or marked)


def _unwrapped(rest: str) -> str:
    """A unit less the punctuation and brackets around it."""
    rest = re.sub(r"[(\[][\s,;]*[)\]]", "", rest).lstrip(" _,;:.-)]'′\"”^").rstrip(" _,;")
    if re.fullmatch(BRACKETED, rest):
        return rest[1:-1].strip(" ,;")
    unopened = len(re.findall(r"[)\]]", rest)) > len(re.findall(r"[(\[]", rest))
    return re.sub(r"[)\]]$", "", rest) if unopened else rest
