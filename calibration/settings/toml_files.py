"""The TOML files that people write: rigs, scenes, plates and fitted models."""

import re
import tomllib
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..text import decode, read_bytes

VERSION_KEY = "format_version"
# Tables and lists in one another. No file needs half as many.
MAX_DEPTH = 20
_DAMAGED = "the file seems damaged, so restore or rewrite it:"


def read_toml(path: Path, newest_version: int) -> dict[str, Any]:
    """A file's keys, less its format version. A file of a newer version is refused."""
    return parse_toml(toml_text(read_bytes(path)), newest_version)


def toml_text(data: bytes) -> str:
    """The text of a file in any encoding, with plain spaces where TOML needs them."""
    # Lines copied from a web page have no-break spaces in front and around "=".
    gaps = r"(?m)^[ \xa0]+|[ \xa0]*=[ \xa0]*|[ \xa0]+(?=#|$)"
    return re.sub(gaps, lambda gap: gap[0].replace("\xa0", " "), decode(data)[0])


def parse_toml(text: str, newest_version: int) -> dict[str, Any]:
    """As `read_toml`, from what `toml_text` gives."""
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain(error, text)) from None
    except (RecursionError, ValueError):
        raise InputError(f"{_DAMAGED} a number is endless, or brackets are not closed.") from None
    _check_sound(document, MAX_DEPTH)
    version = document.pop(VERSION_KEY, newest_version)
    if str(version) not in map(str, range(1, newest_version + 1)):
        raise InputError(
            f"{VERSION_KEY} is {version!r}, and this boilscope reads version {newest_version}. "
            "Upgrade boilscope if the file comes from a newer one."
        )
    return document


def _check_sound(value: object, depth: int) -> None:
    if not depth or (isinstance(value, str) and "\0" in value):
        raise InputError(f"{_DAMAGED} it is nested too deeply, or holds a null character.")
    inner = [*value, *value.values()] if isinstance(value, dict) else value
    for each in inner if isinstance(inner, list) else ():
        _check_sound(each, depth - 1)


def _explain(error: tomllib.TOMLDecodeError, text: str) -> str:
    number = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(number[1]) - 1 if number else -1].strip()
    if "overwrite" in str(error) or "twice" in str(error):
        remedy = "Give each key and table once."
    elif line.startswith("```"):
        remedy = "Remove the lines of backticks."
    elif "=" not in line and not line.startswith("["):
        remedy = "Write one 'key = value' a line."
    elif "\\" in line:
        remedy = "Write paths with / or in 'single quotes'."
    else:
        remedy = 'Put text and quantities in straight quotes, as in scale = "47.6 um".'
    return f"this is not valid TOML: {error}: {line[:80]!r}. {remedy}"
