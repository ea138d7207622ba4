"""A recording made of some of the frames of one file, or of the frames of several."""

import re
import zlib
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import count, takewhile
from pathlib import Path

import numpy as np

from . import cadence
from .pixels import fill_undefined, to_grey
from .source import Source, two_sizes
from .timeline import Timeline, timeline_from_steps

# How programs name the files in which a long recording goes on (PCO, Andor, MetaMorph and
# Micro-Manager), and the number of the first, which has none in its name. People number each part.
PART_NAMES: dict[str, int | None] = {
    r"(.+)@([0-9]{4})": 0,
    r"(.+)_X([0-9]{1,2})": 1,
    r"(.+)-file([0-9]{3})": 1,
    r"(.*(?:NDTiffStack|MMStack(?:_Pos[0-9]+|_Default)?))_([0-9]+)": 0,
    r"(?i)(.+?)[ _.(-]*(?<![a-z])part[ _-]?([0-9]+)\)?": None,
    r"(?i)(.+?)(?:[ _.(-]*part|[ _.(-])[ _.(-]*([0-9]+)[ _-]?of[ _-]?[0-9]+\)?": None,
}
# A bare number, as in run_1 or run (2), could as well count separate runs. There the frames decide.
NUMBERED = re.compile(r"(.*?)[ _.(-]*([0-9]+)\)?")
DIGITS = re.compile("[0-9]+")
# From one part to the next the picture changes at most so many times as much as in a step within,
# and at least so many times less than to any frame further off.
SEAM_RATIO = 2
FAR_FRAMES = 3


class JoinedSource(Source):
    """Frame ``i`` is frame ``picks[i, 1]`` of part ``picks[i, 0]``."""

    def __init__(
        self, path: Path, parts: list[Source], picks: np.ndarray, timeline: Timeline
    ) -> None:
        super().__init__(path)
        self._parts, self._picks, self._timeline = parts, picks, timeline
        self._reading = first = parts[0]
        for part in parts:
            if part.shape != first.shape:
                raise two_sizes(path, first.path.name, first.shape, part.path.name, part.shape)
            self.notes += [n if len(parts) == 1 else f"{part.path.name}: {n}" for n in part.notes]
        self.format, self.shape, self.bit_depth = first.format, first.shape, first.bit_depth
        self.appearance, self.lossy = first.appearance, first.lossy
        self.stated_scale_m_per_px = first.stated_scale_m_per_px
        self.count = len(picks)
        if len(parts) > 1:
            self.notes.append(
                f"The recording is read from {len(parts)} files in turn, {first.path.name} to "
                f"{parts[-1].path.name}."
            )

    def read(self, index: int) -> np.ndarray:
        part, frame = self._picks[index]
        if self._parts[part] is not self._reading:
            self._reading.close()
            self._reading = self._parts[part]
        return self._reading.read(int(frame))

    def close(self) -> None:
        self._reading.close()

    def files(self) -> list[Path]:
        return [file for part in self._parts for file in part.files()]

    def file_of(self, index: int) -> Path:
        return self._parts[self._picks[index, 0]].path

    def key_frames(self) -> np.ndarray | None:
        keys = [part.key_frames() for part in self._parts]
        if all(own is None for own in keys):
            return None
        free = np.ones(self.count, bool)
        for part, own in enumerate(keys):
            if own is not None:
                here = self._picks[:, 0] == part
                free[here] = np.isin(self._picks[here, 1], own)
        return np.flatnonzero(free)

    def timeline(self) -> Timeline:
        return self._timeline

    def reopener(self) -> Callable[[], Source]:
        steps = zlib.compress(np.diff(self._picks, axis=0, prepend=0).astype("<i8").tobytes())
        openers = [part.reopener() for part in self._parts]
        return partial(_reopen, self.path, openers, steps, self._timeline, self._own_facts())

    def _own_facts(self) -> dict[str, object]:
        names = ("notes", "appearance", "stated_scale_m_per_px")
        return {name: getattr(self, name) for name in names}


def _reopen(
    path: Path,
    openers: list[Callable[[], Source]],
    steps: bytes,
    timeline: Timeline,
    facts: dict[str, object],
) -> JoinedSource:
    picks = np.frombuffer(zlib.decompress(steps), "<i8").reshape(-1, 2).cumsum(axis=0)
    source = JoinedSource(path, [opener() for opener in openers], picks, timeline)
    vars(source).update(facts)
    return source


def find_parts(files: list[Path]) -> dict[Path, dict[int, Path]]:
    """For each file that others continue by their names, all its parts by their numbers."""
    series: dict[tuple[Path, int | None], dict[int, Path]] = {}
    for file in files:
        ome = ".ome" if file.stem.lower().endswith(".ome") else ""
        stem, ending = file.stem[: len(file.stem) - len(ome)], file.name[-len(ome + file.suffix) :]
        for pattern, first in PART_NAMES.items():
            if named := re.fullmatch(pattern, stem):
                whole = file.with_name(named[1] + ending)
                series.setdefault((whole, first), {})[int(named[2])] = file
    found = {}
    for (whole, first), parts in series.items():
        if first is None and min(parts) == 2 and whole in files:
            parts[1] = whole
        elif first is not None:
            # A number far from the first is something else, as in run@2000 or run_X10.
            if whole not in files or not first < min(parts) <= first + 2:
                continue
            parts[first] = whole
        if len(parts) > 1:
            found[parts[min(parts)]] = dict(sorted(parts.items()))
    return found


def numbered_after(first: Path, files: list[Path]) -> list[Path]:
    """The files whose names count on from that of `first`, if no name counts up to it."""

    def split(file: Path) -> tuple[str, int | None]:
        named = NUMBERED.fullmatch(file.stem)
        return (named[1], int(named[2])) if named else (file.stem, None)

    names = {split(file): file for file in files if file.suffix == first.suffix}
    stem, number = split(first)
    starts = [(first.stem, 0), (first.stem, 1), (first.stem, 2)]
    if number is not None and (stem, number - 1) not in names:
        starts.append((stem, number + 1))
    stem, number = next((start for start in starts if start in names), ("", 0))
    keys = takewhile(names.__contains__, ((stem, each) for each in count(number)))
    return [names[key] for key in keys] or _later_namesakes(first, files)


def _later_namesakes(first: Path, files: list[Path]) -> list[Path]:
    """The same where the numbers jump, as frames' do: run_0000-0499, run_0500-0999."""
    words = DIGITS.split(first.name)
    alike = [file for file in files if DIGITS.split(file.name) == words]
    alike.sort(key=lambda file: [int(number) for number in DIGITS.findall(file.name)])
    return alike[1:] if alike[:1] == [first] else []


def goes_on(before: Source, after: Source) -> bool:
    """Whether the bubbles of one recording's last frame are in another's first, a step further."""
    if before.shape != after.shape or before.count < 4 * FAR_FRAMES:
        return False
    # The last frame of an inter-coded video costs too much to read for each search of a folder.
    if before.key_frames() is not None:
        return False
    last = before.count - 1
    places = [*(last * n // (FAR_FRAMES + 1) for n in range(FAR_FRAMES)), last - 1, last]
    with closing(before), closing(after):
        pictures = [*map(before.read, places), after.read(0)]
    *far, earlier, end, start = (cadence.binned(fill_undefined(to_grey(p))) for p in pictures)
    meter = cadence.ChangeMeter([earlier, end])
    step, seam, *others = (meter.measure([end, x]).moved[0, 0] for x in (earlier, start, *far))
    return bool(0 < seam < SEAM_RATIO * step and SEAM_RATIO * seam < min(others))


def join_parts(path: Path, parts: dict[int, Source]) -> Source:
    """The parts one after another. A missing one counts as a gap as long as the first."""
    sources, numbers = list(parts.values()), list(parts)
    timelines = [source.timeline() for source in sources]
    steps = []
    for source, own, missing in zip(sources, timelines, np.diff([*numbers, 0]) - 1, strict=True):
        steps += [np.ones(source.count - 1) if own.ticks is None else np.diff(own.ticks)]
        steps += [np.array([1 + missing * sources[0].count])]
    joined = timeline_from_steps(np.concatenate(steps)[:-1])
    picks = [(part, frame) for part, source in enumerate(sources) for frame in range(source.count)]
    timeline = replace(joined, fps=timelines[0].fps, playback_fps=timelines[0].playback_fps)
    return JoinedSource(path, sources, np.array(picks), timeline)
