"""Numbers as people type them: decimal commas, thousands marks, powers of ten."""

import re
import unicodedata
from collections.abc import Iterable

from .errors import InputError

_MINUS_SIGNS = str.maketrans(dict.fromkeys("−–‐", "-"))
_SUPERSCRIPT_POWER = re.compile("(?<=10)(?=[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺])")
# A space or apostrophe between digits groups thousands, and only where three digits follow.
_NUMBER = re.compile(
    r"(?P<digits>[+-]?(?:\d{1,3}(?:[ '’]\d{3})+(?!\d)[\d.,]*|[.,]?\d[\d.,]*))"
    r"(?:(?:[eE]|\s*[x×*·]\s*10(?:\^|\*\*))(?P<power>[+-]?\d+))?\s*(?P<rest>.*)",
    re.DOTALL | re.ASCII,
)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_WRITTEN_WITH = {
    ".": re.compile(r"[+-]?(?:\d*|[1-9]\d{0,2}(?:,\d{2,3})*,\d{3})(?:\.\d*)?"),
    ",": re.compile(r"[+-]?(?:\d*|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?"),
}
_OTHER_MARK = {".": ",", ",": "."}
_BLANKS = {"", "?", "na", "n/a", "n.a.", "n.d.", "#n/a", "nan", "<na>", "nat", "null", "none"}
_DIGITS = r"[.,]?\d[\d.,]*"
_POWER = r"(?:[eE][+-]?\d+|\s*[x×*·]\s*10\^[+-]?\d+)"
_TOLERANCE = rf"\s*(?:±|\+/?-)\s*{_DIGITS}"
# In turn: "(2.5 ± 0.1)×10^4 W/m2", "2.5 W/cm2 ± 4 %", "2.5e4 ± 1e3 W/m2", "2.5 ± 0.1 K", "2.50(4)".
_WITH_TOLERANCE = re.compile(
    rf"\((?P<a>[+-]?{_DIGITS}){_TOLERANCE}\s*\)(?P<a2>.*)"
    rf"|(?P<b>[+-]?{_DIGITS}{_POWER}?\s*[^\d\s.,eEx×*·(±+][^(±+]*?)\s*\(?{_TOLERANCE}.*"
    rf"|(?P<c>[+-]?{_DIGITS}{_POWER})\s*\(?{_TOLERANCE}{_POWER}?(?:\s*%)?\)?(?P<c2>.*)"
    rf"|(?P<d>[+-]?{_DIGITS})(?:\s*\(?{_TOLERANCE}(?:[eE]-\d+)?(?:\s*%)?\)?|\s?\({_DIGITS}\))(?P<d2>.*)"
)


def plain_text(text: str) -> str:
    """Reduce typographic spaces, minus signs, superscripts and wide digits to the plain ones."""
    if text.isascii():
        return text.strip()
    text = _SUPERSCRIPT_POWER.sub("^", text).replace("º", "°").replace("˚", "°")
    text = unicodedata.normalize("NFKC", text).translate(_MINUS_SIGNS)
    return "".join(c for c in text if unicodedata.category(c) != "Cf").strip()


def is_blank(cell: object) -> bool:
    """Whether a cell says that there is no value."""
    return plain_text(str(cell)).lower().strip("-—") in _BLANKS


def starts_with_number(cell: object) -> bool:
    """Units such as 1/cm2 and 10^4 W/m2 do not."""
    return bool(re.match(r"(?!1/|10[⁰-⁹¹²³⁻^])['(~≈]?[+−-]?[.,]?\d", str(cell)))


def reads_two_ways(cell: object) -> bool:
    """Whether a cell's number is like 2.000, whose mark may group thousands or start decimals."""
    match = _NUMBER.fullmatch(plain_text(cell)) if isinstance(cell, str) else None
    return bool(match and _EITHER_WAY.fullmatch(match["digits"]) and not match["power"])


def without_tolerance(text: str) -> str:
    """The value in "2.5 ± 0.1 K" or "≈ 2.5 K", with its unit."""
    bare = re.sub(r"^(~|≈|ca\.?|approx\.?)\s*", "", plain_text(text))
    match = _WITH_TOLERANCE.fullmatch(bare)
    return "".join(filter(None, match.groups())) if match else bare


def split_number(text: str, *, decimal: str | None = None) -> tuple[float, str]:
    """Give the number that starts `text`, and what follows it.

    `decimal` settles numbers such as 1,234 that can be read both ways: it is "." or "," where
    the mark is known, and "" where neither can be trusted. By default a point is a decimal point.
    """
    match = _NUMBER.fullmatch(plain_text(text))
    marks = _possible_marks(match) if match else ""
    if not match or not marks:
        raise InputError(f"{text!r} is not a number. Write one such as 12.5 or 1.25e1.")
    digits = _ungrouped(match)
    if len(marks) == 1:
        mark = marks
    elif not _EITHER_WAY.fullmatch(digits):
        mark = "."
    elif decimal or (decimal is None and "." in digits):
        mark = decimal or "."
    else:
        whole, fraction = re.split("[.,]", digits)
        raise InputError(
            f"{text!r} could mean {whole}{fraction} or {whole}.{fraction}0. Write one of those two."
        )
    digits = digits.replace(_OTHER_MARK[mark], "").replace(mark, ".")
    return float(f"{digits}e{match['power'] or 0}"), match["rest"]


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these numbers prove to be in use."""
    matches = (_NUMBER.fullmatch(plain_text(text)) for text in texts)
    return {marks for match in matches if match and len(marks := _possible_marks(match)) == 1}


def _ungrouped(match: re.Match[str]) -> str:
    return re.sub("[ '’]", "", match["digits"])


def _possible_marks(match: re.Match[str]) -> str:
    digits = _ungrouped(match)
    either = _EITHER_WAY.fullmatch(digits)
    if either and (match["power"] or digits != match["digits"]):
        # Nobody groups thousands in front of an exponent, or with two different marks.
        return either[1]
    return "".join(mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(digits))
