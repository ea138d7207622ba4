"""Quantities with units, in the notation of papers and lab books. pint does the conversion."""

import math
import numbers
import re
from functools import cache, lru_cache
from typing import Any

from .errors import InputError
from .numerals import plain_text, split_number

# No boiling rig has pixels outside these lengths, in metres. A value beyond them is a number in
# micrometres or millimetres that lost its unit.
MIN_SCALE_M_PER_PX = 1e-9
MAX_SCALE_M_PER_PX = 1e-2
# From a microscope's to a whole vessel's.
USUAL_SCALE_M_PER_PX = (1e-7, 2e-3)

# pint's name for each spelling that is taken in any letter case. Left to itself pint reads "fps"
# as feet per second, "C" as coulomb and "mil" as an angle. Other words go to pint as written.
_SPELLINGS = {
    "meter": "m metre metres meter meters",
    "centimeter": "cm",
    "millimeter": "mm",
    "micrometer": "um μm micron microns",
    "nanometer": "nm",
    "inch": 'in inch inches "',
    "thou": "mil mils",
    "pixel": "px pix pixel pixels",
    "second": "s sec second",
    "hertz": "Hz fps pps",
    "kilohertz": "kHz kfps",
    "kelvin": "K °K degK kelvin",
    "degC": "C °C degC oC celsius",
    "degF": "F °F degF fahrenheit",
    "degree": "° deg degree degrees",
    "radian": "rad",
    "watt": "W",
    "kilowatt": "kW",
    "megawatt": "MW",
    "milliwatt": "mW",
    "joule": "J",
    "kilojoule": "kJ",
    "pound": "lb lbm",
    "gram": "g",
    "kilogram": "kg",
    "newton": "N",
    "millinewton": "mN",
    "pascal": "Pa",
    "hectopascal": "hPa",
    "kilopascal": "kPa",
    "megapascal": "MPa",
    "millipascal": "mPa",
    "bar": "bar bara",
    "millibar": "mbar",
    "atm": "atm",
    "psi": "psi psia",
    "torr": "Torr",
    "mmHg": "mmHg",
    "centipoise": "cP",
    "mole": "mol",
    "percent": "%",
    "dimensionless": "frame frames images pictures site sites bubbles #",
}
_AS_WRITTEN = {word: name for name, words in _SPELLINGS.items() for word in words.split()}
_ANY_CASE = {word.lower(): name for word, name in _AS_WRITTEN.items()}
_ANY_CASE["mpa"] = "megapascal"  # Nobody gives a pressure in millipascals.
_RUN_TOGETHER = re.compile(
    r"(?<![a-z])(kg|m(?!m)|m?Pa|[kM]?[WJ])(K|°C|s|[cm]?m|kg)(?![a-z])", re.IGNORECASE
)
_FACTOR = re.compile(r"(/)|([^\W\d_]+|°[^\W\d_]*|[%#\"])(?:(?:\^|\*\*)?([+-]?\d)(?!\d))?")
# pint takes most of a second to load, and the scale is the only unit that most runs have.
_PIXEL_LENGTHS_M = {"um": 1e-6, "μm": 1e-6, "mm": 1e-3}
_MARKED_PRESSURE = re.compile(
    r"(?P<unit>.*(?:Pa|bar|psi|atm|torr|Hg))[\s_,.(\[-]*"
    r"(?:a|abs|absolute?|(?P<gauge>g|gau?ge|ü|rel|relative))\.?[)\]]?",
    re.IGNORECASE,
)
POWER_OF_TEN = re.compile(
    r"(?P<times>[x×*·]\s*)?(?<![\d^.-])(?:10\^|1[eE])\(?(?P<power>[+-]?\d\d?)\)?"
)


def parse_quantity(value: str | float, unit: str, *, difference: bool = False) -> float:
    """Give a quantity in `unit`. A bare number is taken to be in that unit already.

    With `difference`, a temperature is an interval: a subcooling of 5 °C is 5 K.

    >>> parse_quantity("5 W/cm2", "W/m2")
    50000.0
    """
    number, written = split_quantity(value)
    return convert(number, written or unit, unit, difference=difference)


def parse_scale(value: str | float) -> float:
    """Give the length of one pixel in metres, from "47.6um", "47.6 µm/px" or "21 px/mm"."""
    number, written = split_quantity(value)
    return convert_scale(number, written)


def split_quantity(value: object, *, decimal: str | None = None) -> tuple[float, str]:
    """Give the finite number in `value` and its unit, which is empty if there is none."""
    if isinstance(value, str):
        number, unit = split_number(value, decimal=decimal)
    elif isinstance(value, numbers.Real) and not isinstance(value, bool):
        # As text, an integer too large for a float becomes inf instead of raising.
        number, unit = float(str(value)) if isinstance(value, int) else float(value), ""
    elif hasattr(value, "magnitude") and hasattr(value, "units"):
        number, unit = float(value.magnitude), f"{value.units:~}"
    else:
        raise InputError(f"{value!r} is not a number. Write a number, with its unit if it has one.")
    if not math.isfinite(number):
        raise InputError(f"{value!r} is not a finite number. Give the value, or leave it out.")
    return number, unit


def convert(number: float, source: str, target: str, *, difference: bool = False) -> float:
    """Convert a number between two units as people write them."""
    if source == target:
        return number
    line = _conversion(source, target, difference)
    if line is None:
        raise InputError(unit_advice(source, target))
    result = _rounded(number * line[0] + line[1])
    if not math.isfinite(result):
        raise InputError(f"{number:g} {source} is too large. Check the number and its unit.")
    return result


def unit_advice(source: str, target: str) -> str:
    """Why `source` does not convert to `target`, and what to do about it."""
    fault = f"{source!r} is not a unit that converts to {target}."
    if not re.match(r"[^\W\d]|[°%/(]|1/", source):
        return f"{fault} Give one number and its unit, with no range or tolerance."
    if _conversion(source, source, True) is None:
        return f"{fault} It is not known: check its spelling."
    return f"{fault} It measures another quantity, so the number needs working out anew."


def split_gauge(unit: str) -> tuple[str, bool]:
    """A unit less any mark such as those of "kPa abs" and "barg", and whether that says gauge."""
    marked = _MARKED_PRESSURE.fullmatch(unit)
    return (marked["unit"], bool(marked["gauge"])) if marked else (unit, False)


def _rounded(number: float) -> float:
    """15 digits make 47.6 um the same float as 4.76e-5, so that a rerun sees equal settings."""
    return float(f"{number:.15g}")


def convert_scale(number: float, unit: str) -> float:
    """Give metres a pixel from a length, a length a pixel, or pixels a length."""
    if number <= 0:
        raise InputError(f"a scale must be above zero, not {number:g}. Write it like 47.6um.")
    if length := _PIXEL_LENGTHS_M.get(unit.removesuffix("/px")):
        scale = _rounded(number * length)
    elif not unit or converts(unit, "m/px"):
        scale = convert(number, unit or "m/px", "m/px")
    elif converts(unit, "m"):
        scale = convert(number, unit, "m")
    elif converts(unit, "px/m"):
        scale = 1 / convert(number, unit, "px/m")
    else:
        raise InputError(
            f"{unit!r} is not a unit of scale. Write it like 47.6um, 47.6 um/px or 21 px/mm."
        )
    if not MIN_SCALE_M_PER_PX <= scale <= MAX_SCALE_M_PER_PX:
        lengths = {"um": number * 1e-6, "mm": number * 1e-3, " px/mm": 1e-3 / number}
        usual = [
            f"{number:g}{u}"
            for u, m in lengths.items()
            if USUAL_SCALE_M_PER_PX[0] <= m <= USUAL_SCALE_M_PER_PX[1]
        ]
        remedy = f"Add the unit, as in {' or '.join(usual) or '47.6um'}"
        remedy = "Check the unit" if unit else remedy
        raise InputError(
            f"one pixel cannot be {scale:g} metres long (the limits are 1 nm and 10 mm). {remedy}."
        )
    return scale


def converts(source: str, target: str) -> bool:
    """Whether `source` is a unit of the same kind as `target`."""
    return source == target or _conversion(source, target, True) is not None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@lru_cache(maxsize=1024)
def _conversion(source: str, target: str, difference: bool) -> tuple[float, float] | None:
    """The factor and offset from one unit to the other, or None if there are none."""
    source, gauge = split_gauge(source)
    if gauge and target == "Pa":
        raise InputError("this is a gauge pressure. Add the atmosphere's to make it absolute.")
    multiple = 1.0
    if power := POWER_OF_TEN.search(source := plain_text(source)):
        multiple, source = 10.0 ** int(power["power"]), source.replace(power[0], " ", 1).strip()
    given, wanted = _factors(source, difference), _factors(target, difference)
    if given is None or wanted is None:
        return None

    import pint

    registry = _registry()
    try:
        start, end = (
            math.prod((registry.Unit(n) ** power for n, power in unit), start=registry.Unit(""))
            for unit in (given, wanted)
        )
        # Root units tell an angle from a percentage; dimensions do not.
        (start_size, start_root), (end_size, end_root) = map(registry.get_root_units, (start, end))
        offset = registry.Quantity(0.0, start).to(end).magnitude
    except (pint.PintError, ValueError, ArithmeticError):
        return None
    return (multiple * start_size / end_size, offset) if start_root == end_root else None


def _factors(text: str, difference: bool) -> list[tuple[str, int]] | None:
    """pint's names and their powers. As in "J/kg K", all that follows a slash divides."""
    text = text.translate(str.maketrans("_[]⁄∕", " ()//"))
    text = re.sub(r"(?i)\bper\b", "/", text)
    text = re.sub(r"(?i)(?:°|\bdeg(?:rees?)?\.?)\s*([CFK])(?:elsius|ahrenheit)?\b", r"°\1", text)
    text = re.sub(r"(?i)\bsq(?:uare)?(?:\.\s*|\s+)([^\W\d]+)", r"\g<1>2", text)
    text = re.sub(r"^([kKM]) (?=Pa$|W\b)", r"\1", text)
    text = re.sub(r"(?i)\bmpa(?=[\s.·*-]*s\b)", "mPa", text)  # Nor a viscosity in megapascals.
    text = re.sub(r"\bf(?=\s*/\s*s)", "frames", text)
    text = text if text.lower() in ("ms", "mk") else _RUN_TOGETHER.sub(r"\1 \2", text)
    text = re.sub(r"^1\s*(?=/|$)", "", text)
    if not re.fullmatch(r"[\s.·⋅∙*()-]*", _FACTOR.sub("", text)):
        return None
    factors, sign = [], 1
    for slash, word, power in _FACTOR.findall(text):
        if slash:
            sign = -1
        else:
            factors.append((_pint_name(word), sign * int(power or 1)))
    if difference or len(factors) > 1:
        factors = [(f"delta_{n}" if n in ("degC", "degF") else n, power) for n, power in factors]
    return factors if factors or not text else None


def _pint_name(word: str) -> str:
    if word not in _AS_WRITTEN and word.lower() == "mw":
        raise InputError(f"{word!r} could be megawatts or milliwatts. Write MW or mW.")
    return _AS_WRITTEN.get(word) or _ANY_CASE.get(word.lower(), word)
