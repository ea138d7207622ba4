"""Which pictures in a folder are the numbered frames of one recording."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from ...calibration.errors import InputError
from .phantom import first_frame_number
from .pictures import PictureSource, is_stack
from .sidecars import sidecar_of_frames
from .source import Source
from .timed_names import find_timed_runs, is_minus

# Photron runs the shot's four digits and the frame's number together: _C001H001S0001000001.
NUMBER = re.compile(r"((?<=H[0-9]{3}S)[0-9]{4}|[0-9]+)")
SAME_FORMAT = {".tiff": ".tif", ".jpeg": ".jpg"}
# A last number with no more values than this may count cameras, as in frame0001_cam2.png.
MOST_CAMERAS = 4
# So few numbered pictures, beside a recording or a sequence so many times longer, are stills.
MOST_STILLS = 4
STILLS_RATIO = 10
# A folder with more runs than this holds stills, and each would be tried against all its files.
MOST_RUNS_JOINED = 200
# A counter of fewer digits is not one that a camera carries on from shot to shot.
LEAST_ROLL_OVER = 999
# How names mark the frames before a trigger, and then those after it.
SIGNS = {"-": "[+]?", "neg": "(?:pos)?", "minus": "(?:plus)?", "m": "p?", "n": "p?"}


@dataclass(frozen=True)
class Sequence:
    """Numbered frames in order. Their names are `prefix`, the number, then `suffix`."""

    prefix: str
    suffix: str
    files: list[Path]
    numbers: list[int]
    tick_s: float | None = None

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
    """Tell frames, stacks and stills apart, by their names and a few headers."""
    result = SortedPictures([], [], [])
    families = defaultdict(list)
    for file in sorted(files):
        suffix = file.suffix.lower()
        families[(*NUMBER.split(file.stem)[::2], SAME_FORMAT.get(suffix, suffix))].append(file)
    formats: dict[str, list[Path]] = defaultdict(list)
    for key, family in families.items():
        stacks = _find_stacks(family)
        result.stacks += sorted(stacks)
        family[:] = [file for file in family if file not in stacks]
        formats[key[-1]] += family
    runs = [Sequence(**vars(run)) for alike in formats.values() for run in find_timed_runs(alike)]
    timed = {file for run in runs for file in run.files}
    counted = [[file for file in family if file not in timed] for family in families.values()]
    runs += _join_at_trigger([run for family in counted for run in _split_family(family)])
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
    sequence, remark = _settle_sign(_unrolled(sequence))
    folder, names = sequence.files[0].parent, [file.name for file in sequence.files]
    source = PictureSource(path, folder, names, sequence.numbers, sequence.tick_s, remark)
    source.refuse_two_exports()
    return source


def _unrolled(run: Sequence) -> Sequence:
    """A counter of fixed width goes on from 9999 to 0000 or 0001."""
    numbers, files = run.numbers, run.files
    top = numbers[-1]
    if run.tick_s or numbers[0] not in (0, 1) or top < LEAST_ROLL_OVER or set(str(top)) != {"9"}:
        return run
    jumps = [i for i in range(1, len(numbers)) if numbers[i] - numbers[i - 1] > top / 2]
    if not jumps:
        return run
    [at] = jumps
    counted_on = [number + top + 1 - numbers[0] for number in numbers[:at]]
    return replace(run, files=files[at:] + files[:at], numbers=numbers[at:] + counted_on)


def _settle_sign(sequence: Sequence) -> tuple[Sequence, str | None]:
    """In img-0500 the dash may part the name from the number, or put the frame before a trigger."""
    if not sequence.prefix.endswith("-") or sequence.numbers[0] <= 0:
        return sequence, None
    sidecar = sidecar_of_frames(sequence.files)
    if sidecar and sidecar.suffix.lower() == ".chd":
        return _negated(sequence) if first_frame_number(sidecar) < 0 else sequence, None
    # An export writes its files in the order of time, though a copy may not keep that.
    written = [file.stat().st_mtime_ns for file in sequence.files[:: len(sequence.files) // 16 + 1]]
    backwards = written[0] > written[-1] and all(a >= b for a, b in pairwise(written))
    if not backwards:
        return sequence, None
    return _negated(sequence), (
        f"The numbers are read as negative, counting up to a trigger, because "
        f"{sequence.files[-1].name} was written first. If the dash is no minus sign, time runs "
        "backwards: rename the files with an underscore in its place."
    )


def _negated(run: Sequence) -> Sequence:
    return replace(run, files=run.files[::-1], numbers=[-number for number in run.numbers[::-1]])


def _find_stacks(family: list[Path]) -> set[Path]:
    """The files that are recordings of their own, as run1.tif and run2.tif may be."""
    # A few headers settle it for a folder of thousands of frames.
    sample = [is_stack(file) for file in {*family[:2], family[len(family) // 2], family[-1]}]
    if False in sample and True not in sample:
        return set()
    kinds = {file: is_stack(file) for file in family}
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
    for before in sorted(runs, key=lambda run: -len(run.files))[:MOST_RUNS_JOINED]:
        sign = next((sign for sign in SIGNS if before.prefix.endswith(sign)), None)
        if sign is None or before.numbers[0] < 0 or not any(run is before for run in runs):
            continue
        prefix, extension = before.prefix.removesuffix(sign), before.files[0].suffix
        # The name may end in digits, which the numbers without a sign then run into.
        name = re.compile(
            f"{re.escape(prefix)}{SIGNS[sign]}([0-9]+){re.escape(before.suffix + extension)}"
        )
        found = (name.fullmatch(file.name) for run in runs for file in run.files)
        after = sorted((int(each[1]), before.files[0].with_name(each[0])) for each in found if each)
        sure = sign == "-" and is_minus(prefix)
        steps = [b - a for a, b in pairwise(before.numbers)]
        meet = after and 0 < before.numbers[0] + after[0][0] <= 2 * min(steps, default=1)
        if not (sure or meet):
            continue
        early, later = _negated(before), [file for _, file in after]
        joined = Sequence(
            prefix, before.suffix, early.files + later, early.numbers + [n for n, _ in after]
        )
        taken = set(joined.files)
        rest = []
        for run in runs:
            left = [file for file in run.files if file not in taken]
            rest += [run] if len(left) == len(run.files) else _split_family(left)
        runs = [*rest, joined]
    return runs
