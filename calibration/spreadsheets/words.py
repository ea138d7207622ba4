"""The words of a header, however they are joined, shortened or spelled."""

import re
from functools import lru_cache

# A delta is a word of its own, and a capital after a small letter starts one.
_WORD = re.compile(r"[Δδ]|(?:[^\W_Δδ](?<![a-z](?=[A-Z])))+(?:[a-z](?=[A-Z]))?|[a-z]")
_SAME = {
    "δ": "delta",
    "temp": "temperature",
    "sat": "saturation|saturated",
    "press": "pressure|pres$",
    "subcool": "subcooling|subcooled|undercooling",
    "cool": "cooling",
    "superheat": "superheating",
    "liq": "liquid",
    "vap": "vapori[sz]ation|evaporation|vapou?r",
    "dep": "departure|departing|detachment",
    "dia": "diameter|diam$",
    "freq": "frequency",
    "site": "sites",
}
_VARIANT = re.compile("|".join(f"({variants})" for variants in _SAME.values()))


@lru_cache(maxsize=4096)
def split_words(text: str) -> tuple[str, ...]:
    """Each word in small letters and in its shortest form.

    >>> split_words("SaturationTemperature") == split_words("sat. temp.")
    True
    """
    return tuple(_VARIANT.sub(_shortest, word.lower()) for word in _WORD.findall(text))


def squeezed(text: str) -> str:
    """The words run together."""
    return "".join(split_words(text))


def word_ends(text: str) -> list[int]:
    """Where each word ends."""
    return [word.end() for word in _WORD.finditer(text)]


def _shortest(variant: re.Match[str]) -> str:
    return list(_SAME)[(variant.lastindex or 1) - 1]
