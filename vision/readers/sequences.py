"""Which pictures in a folder are the numbered frames of one recording."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from ...calibration.errors import InputError
from . import tiff
from .pictures import PictureSource
from .source import Source

# Photron runs the shot's four digits and the frame's number together: _C001H001S0001000001.
NUMBER = re.compile(r"((?<=H[0-9]{3}S)[0-9]{4}|[0-9]+)")
SAME_FORMAT = {".tiff": ".tif", ".jpeg": ".jpg"}
# A last number with no more values than this may count cameras, as in frame0001_cam2.png.
MOST_CAMERAS = 4
# So few numbered pictures, beside a recording or a sequence so many times longer, are stills.
MOST_STILLS = 4
STILLS_RATIO = 10


@dataclass(frozen=True)
class Sequence:
    """Numbered frames in order. Their names are `prefix`, the number, then `suffix`."""

    prefix: str
    suffix: str
    files: list[Path]
    numbers: list[int]

    @property
    def pattern(self) -> Path:
        """The path that tells this sequence from others in its folder."""
        return self.files[0].with_name(f"{self.prefix}*{self.suffix}{self.files[0].suffix}")

    @property
    def label(self) -> str:
        """The frames' name without their number."""
        parts = (part.strip(" _-.()") for part in (self.prefix, self.suffix))
        return "_".join(filter(None, parts)) or "frames"


@dataclass
class SortedPictures:
    """The picture files of one folder, by what they are."""

    sequences: list[Sequence]
    stacks: list[Path]
    stills: list[Path]


def sort_pictures(files: Iterable[Path], *, beside_recordings: bool) -> SortedPictures:
    """Tell frames, TIFF stacks and stills apart, by their names and a few TIFF headers."""
    result = SortedPictures([], [], [])
    families = defaultdict(list)
    for file in sorted(files):
        suffix = file.suffix.lower()
        families[(*NUMBER.split(file.stem)[::2], SAME_FORMAT.get(suffix, suffix))].append(file)
    runs = []
    for family in families.values():
        stacks = _find_stacks(family)
        result.stacks += sorted(stacks)
        runs += _split_family([file for file in family if file not in stacks])
    runs = _join_at_trigger(runs)
    longest = max((len(run.files) for run in runs), default=0)
    for run in runs:
        count = len(run.files)
        outweighed = beside_recordings or result.stacks or count * STILLS_RATIO <= longest
        if count == 1 or (count <= MOST_STILLS and outweighed):
            result.stills += run.files
        else:
            result.sequences.append(run)
    return result


def open_sequence(path: Path, sequence: Sequence) -> Source:
    """The frames of a sequence, known to the user as `path`."""
    for (a, first), (b, second) in pairwise(zip(sequence.numbers, sequence.files, strict=True)):
        if a == b:
            raise InputError(
                f"{first} and {second.name} have the same frame number. Move one of them away."
            )
    names = [file.name for file in sequence.files]
    source = PictureSource(path, sequence.files[0].parent, names, sequence.numbers)
    # Two exports in one folder show at once. A stray frame between them shows when it is read.
    source.read(source.count - 1)
    return source


def _find_stacks(family: list[Path]) -> set[Path]:
    """The files that are recordings of their own, as run1.tif and run2.tif may be."""
    if family[0].suffix.lower() not in tiff.SUFFIXES:
        return set()
    # A few headers settle it for a folder of thousands of frames.
    sample = [tiff.is_stack(file) for file in {*family[:2], family[len(family) // 2], family[-1]}]
    if False in sample and True not in sample:
        return set()
    kinds = {file: tiff.is_stack(file) for file in family}
    among_frames = list(kinds.values()).count(False) > len(family) / 2
    return {file for file, stack in kinds.items() if stack or (stack is None and not among_frames)}


def _split_family(files: list[Path]) -> list[Sequence]:
    """Split names that differ only in their numbers into runs along the number that counts."""
    parts = {file: NUMBER.split(file.stem) for file in files}
    places = range(1, len(parts[files[0]]), 2) if files else range(0)
    if not places:
        return [Sequence(file.stem, "", [file], [0]) for file in files]
    values = {place: {int(part[place]) for part in parts.values()} for place in places}
    unique = [place for place in places if len(values[place]) == len(files)]
    many = [place for place in places if len(values[place]) > MOST_CAMERAS]
    if unique:
        counter = min(reversed(unique), key=lambda place: max(values[place]) - min(values[place]))
    else:
        counter = many[-1] if many else max(reversed(places), key=lambda place: len(values[place]))

    runs = defaultdict(list)
    for file, part in parts.items():
        runs["".join(part[:counter]), "".join(part[counter + 1 :])].append(file)
    if unique and len(runs) > max(len(files) / 2, MOST_STILLS):
        # The other numbers change with the frame, as a time in the name does.
        runs = defaultdict(list, {(parts[files[0]][0], ""): files})
    sequences = []
    for (prefix, suffix), run in runs.items():
        numbered = sorted((int(parts[file][counter]), file) for file in run)
        sequences.append(
            Sequence(prefix, suffix, [file for _, file in numbered], [n for n, _ in numbered])
        )
    return sequences


def _join_at_trigger(runs: list[Sequence]) -> list[Sequence]:
    """Join frames numbered below zero (img-0002, img-0001) to those from the trigger on."""
    by_name = {(run.prefix, run.suffix, run.files[0].suffix): run for run in runs}
    for (prefix, suffix, extension), after in list(by_name.items()):
        key = (f"{prefix}-", suffix, extension)
        before = by_name.get(key)
        if before and before.numbers[0] > 0 and after.numbers[0] == 0:
            numbers = [-number for number in reversed(before.numbers)] + after.numbers
            joined = Sequence(prefix, suffix, before.files[::-1] + after.files, numbers)
            runs = [joined if run is after else run for run in runs if run is not before]
    return runs
