"""Pairing the names that people type, in a table or a rig file, with recordings."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from ..errors import InputError
from ..numerals import plain_text

# Only these count as extensions, so that "run_1.5" keeps its ending.
_EXTENSION = re.compile(
    r"\.(cine|chd|mraw|cihx?|seq|(ome\.)?tiff?|png|bmp|jpe?g|avi|mp4|mov|mkv|m4v|webm|wmv|mpe?g|mts|mxf|b16|npy)$"
)
# What recording software adds to the name that was typed.
_DATE = (
    r"(?:(?:19|20)\d\d[-_.]?\d\d[-_.]?\d\d|\d\d[-_.]?\d\d[-_.]?20\d\d)"
    r"(?:[-_ t]*\d\d(?:[-_.:hm]?\d\d){1,2}s?(?:[-_.]?\d+)?)?"
)
# Counters and sizes are told by their form. A short number, as in run1_2, is part of the name.
_SUFFIX = re.compile(
    rf"(?:[-_ .@]{{1,3}}(?:{_DATE}|\d\d[-_.:h]\d\d[-_.:m]\d\ds?(?:[.,]\d+)?"
    r"|(?:[a-z]\d{3,})+|c\d+s\d+"  # Photron: camera, head, partition
    r"|(?:cam(?:era)?|(?:flash)?cine|seq|ch|pos|x)[-_ ]?\d+"
    r"|(?:\d+_)?mmstack(?:_[a-z\d]+)*|ome|ndtiffstack|cine|export(?:ed)?|converted"
    r"|\d+k?fps|\d{3,4}x\d{2,4}|0\d{2,}|\d{6,})"
    r")$"
)
_PREFIX = re.compile(rf"^{_DATE}[-_ ]+")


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


def _loose(text: str) -> str:
    """A key that Run 07 shares with run7, but not q1.05 with q1.5, nor 1-2 with 12."""
    text = re.sub(r"(?<!\d)(?<!\d[.,_p-])0+(?=\d)", "", text)
    return re.sub(r"[\s_.,#()-]+", "", re.sub(r"(?<=\d)[\s_.,#()-]+(?=\d)", ":", text))


def _typed(name: _Name) -> list[_Name]:
    """The names that a recording had before the camera added to it, the longest first."""
    found, parts = [], name.parts
    while parts:
        # Photron also puts the file in a folder of that name.
        stem = _SUFFIX.sub("", "_" + parts[-1])[1:]
        stem = _PREFIX.sub("", stem) if stem == parts[-1] else stem
        if stem == parts[-1]:
            break
        parts = (*parts[:-1], stem) if stem else parts[:-1]
        found.append(name._replace(parts=parts))
    return found


def _same_folder(a: _Name, b: _Name) -> bool:
    a, b = (name._replace(parts=tuple(map(_loose, name.parts[:-1]))) for name in (a, b))
    return _same_ending(a, b) and _same_kind(a, b)


def _stems(name: _Name) -> list[str]:
    return [_stem(name)]


def _loose_stems(name: _Name) -> list[str]:
    return [_loose(stem) for stem in name.parts[-1:]]


def _numbers(name: _Name) -> list[str]:
    """The 7 of run07, for a table that only numbers its runs."""
    stems = (stem for each in (name, *_typed(name)) for stem in _loose_stems(each))
    return [found[1] for stem in stems if (found := re.fullmatch(r"[^\W\d]+(\d+)", stem))]


def _typed_stems(name: _Name) -> list[str]:
    return [stem for each in _typed(name) for stem in _loose_stems(each)]


# From the surest to the loosest: an entry's keys, a recording's, and the test that the two must
# pass if they share one.
_LIKENESSES = (
    (_stems, _stems, lambda a, b: a.written == b.written),
    (_stems, _stems, lambda a, b: a.parts == b.parts and a.extension == b.extension),
    (_stems, _stems, lambda a, b: a.parts == b.parts and _same_kind(a, b)),
    (_stems, _stems, lambda a, b: _same_ending(a, b) and _same_kind(a, b)),
    (_stems, _stems, _same_folder),
    (_loose_stems, _loose_stems, _same_folder),
    (_loose_stems, _typed_stems, _same_folder),
    (_typed_stems, _loose_stems, _same_folder),
    (_loose_stems, _numbers, _same_folder),
)


def is_loose(entry: str, recording: str) -> bool:
    """Whether a pair that `match_names` gave differs in more than case, folder and extension."""
    return _stem(_name(entry)) != _stem(_name(recording))


def find_duplicate(names: Iterable[str]) -> tuple[int, int] | None:
    """The positions of the first two names that mean one recording. Empty names mean none."""
    seen: dict[tuple[str, ...], list[tuple[int, _Name]]] = defaultdict(list)
    for position, name in enumerate(map(_name, names)):
        for earlier, other in seen[name.parts]:
            if name.parts and _same_kind(name, other):
                return earlier, position
        seen[name.parts].append((position, name))
    return None


@lru_cache(maxsize=64)
def match_names(entries: tuple[str, ...], recordings: tuple[str, ...]) -> dict[str, str]:
    """Give each recording's entry, where it has one. An entry that fits two is refused."""
    names = [_name(recording) for recording in dict.fromkeys(recordings)]
    waiting = [_name(entry) for entry in entries if entry]
    matched: dict[str, str] = {}
    for entry_keys, recording_keys, alike in _LIKENESSES:
        by_key: dict[str, list[_Name]] = defaultdict(list)
        for recording in names:
            for key in filter(None, recording_keys(recording)):
                by_key[key].append(recording)
        found: dict[str, str] = {}
        for entry in waiting:
            near = (recording for key in entry_keys(entry) for recording in by_key[key])
            fits = list(dict.fromkeys(r.written for r in near if alike(entry, r)))
            fits = [recording for recording in fits if recording not in matched]
            if len(fits) > 1:
                raise InputError(
                    f"{entry.written!r} could be the recording {fits[0]!r} or {fits[1]!r}. "
                    "Write its name in full, with a row for each."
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
