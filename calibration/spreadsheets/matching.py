"""Pairing the names that people type, in a table or a rig file, with recordings."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

from ..errors import InputError
from ..numerals import plain_text

# Only these count as extensions, so that "run_1.5" keeps its ending.
_EXTENSION = re.compile(r"\.(cine|chd|mraw|cihx?|seq|tiff?|png|bmp|jpe?g|avi|mp4|mov|mkv|m4v)$")


class _Name(NamedTuple):
    written: str
    parts: tuple[str, ...]
    extension: str


def _name(written: str) -> _Name:
    text = plain_text(written).casefold().replace("\\", "/").rstrip("/")
    stem = _EXTENSION.sub("", text)
    parts = tuple(part for part in stem.split("/") if part not in ("", "."))
    return _Name(written, parts, text[len(stem) :])


def _same_kind(a: _Name, b: _Name) -> bool:
    return a.extension == b.extension or not (a.extension and b.extension)


def _same_ending(a: _Name, b: _Name) -> bool:
    return all(x == y for x, y in zip(a.parts[::-1], b.parts[::-1], strict=False))


def _stem(name: _Name) -> str:
    # A spreadsheet turns 007 into 7.
    return re.sub(r"^0+(?=\d+$)", "", name.parts[-1]) if name.parts else ""


# From the surest likeness to the loosest. All are tried only on names with one stem.
_LIKENESSES: tuple[Callable[[_Name, _Name], bool], ...] = (
    lambda a, b: a.written == b.written,
    lambda a, b: a.parts == b.parts and a.extension == b.extension,
    lambda a, b: a.parts == b.parts and _same_kind(a, b),
    lambda a, b: _same_ending(a, b) and _same_kind(a, b),
    lambda a, b: (
        _same_ending(a._replace(parts=a.parts[:-1]), b._replace(parts=b.parts[:-1]))
        and _same_kind(a, b)
    ),
)


def find_duplicate(names: Iterable[str]) -> tuple[int, int] | None:
    """The positions of the first two names that mean one recording. Empty names mean none."""
    seen: dict[tuple[str, ...], list[tuple[int, _Name]]] = defaultdict(list)
    for position, name in enumerate(map(_name, names)):
        for earlier, other in seen[name.parts]:
            if name.parts and _same_kind(name, other):
                return earlier, position
        seen[name.parts].append((position, name))
    return None


@lru_cache(maxsize=8)
def match_names(entries: tuple[str, ...], recordings: tuple[str, ...]) -> dict[str, str]:
    """Give each recording's entry, where it has one. An entry that fits two is refused."""
    by_stem: dict[str, list[_Name]] = defaultdict(list)
    for recording in map(_name, dict.fromkeys(recordings)):
        by_stem[_stem(recording)].append(recording)
    waiting = [_name(entry) for entry in entries if entry]
    matched: dict[str, str] = {}
    for alike in _LIKENESSES:
        found: dict[str, str] = {}
        for entry in waiting:
            fits = [r.written for r in by_stem[_stem(entry)] if alike(entry, r)]
            fits = [recording for recording in fits if recording not in matched]
            if len(fits) > 1:
                raise InputError(
                    f"{entry.written!r} could be the recording {fits[0]!r} or {fits[1]!r}. "
                    "Write its name in full."
                )
            if fits and fits[0] in found:
                raise InputError(
                    f"{found[fits[0]]!r} and {entry.written!r} both fit the recording {fits[0]!r}. "
                    "Remove one, or analyse the folder that holds both."
                )
            found |= dict.fromkeys(fits, entry.written)
        matched |= found
        taken = set(found.values())
        waiting = [entry for entry in waiting if entry.written not in taken]
    return matched
