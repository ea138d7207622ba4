"""Look through a recording for frames that are damaged, blank or repeated, and for uneven time.

A few short runs of frames are read first. All of them are read only if those give reason to.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ...calibration.errors import InputError
from . import cadence
from .source import DamagedFrame

# The sample: runs of so many frames, one for each so many of the recording, within these limits.
RUN_FRAMES, FRAMES_A_RUN, FEWEST_RUNS, MOST_RUNS = 17, 500, 3, 8
PROBED_ROWS = 5
# A frame of one value is blank if that is further from the scene's level than this share of it.
BLANK_DISTANCE = 0.2
# With more than this share of the frames between sound ones lost, bubbles cannot be followed.
MOST_LOST_SHARE = 0.1
SPANS_LISTED = 5


def probe(frame: np.ndarray) -> np.ndarray:
    """A few rows, from the first to the last."""
    last = len(frame) - 1
    return frame[[last * row // (PROBED_ROWS - 1) for row in range(PROBED_ROWS)]]


@dataclass(frozen=True)
class BlankTest:
    """Knows a frame that was filled with one value, or in part with zeros."""

    level: float
    lit: tuple[bool, ...]
    """Whether each row is usually above zero all along."""

    @classmethod
    def fit(cls, probes: Iterable[np.ndarray]) -> "BlankTest | None":
        live = np.array([rows for rows in probes if rows.min() < rows.max()])
        if not len(live):
            return None
        return cls(float(np.median(live)), tuple((np.median(live.min(2), axis=0) > 0).tolist()))

    def suspects(self, rows: np.ndarray) -> bool:
        """Whether the frame with this probe may be blank."""
        brightest = rows.max(axis=1)
        flat = brightest == rows.min(axis=1)
        if not flat.any():
            return False
        if flat.all() and (brightest == brightest[0]).all():
            return abs(float(brightest[0]) - self.level) > BLANK_DISTANCE * abs(self.level)
        return bool((flat & (brightest == 0) & self.lit).any())

    def __call__(self, frame: np.ndarray) -> bool:
        last, ends = len(frame) - 1, (0, frame.shape[1] // 2, -1)
        for row in range(PROBED_ROWS):  # it takes a flat row, and three pixels mostly rule that out
            if len({frame.item(last * row // (PROBED_ROWS - 1), end) for end in ends}) == 1:
                return self.suspects(probe(frame)) and _is_filled(frame)
        return False


def _is_filled(frame: np.ndarray) -> bool:
    """A shadow can be black too, but zeros in a file end along a row, with at most one in part."""
    if frame.min() == frame.max():
        return True
    empty, whole = (frame != 0).max(axis=1) == 0, (frame != 0).min(axis=1)
    return bool((empty[:-2] & whole[2:]).any() or (whole[:-2] & empty[2:]).any())


@dataclass
class Findings:
    """What screening found. Frames are named by their numbers."""

    complete: bool = False
    """Whether every frame was read."""
    blank_test: BlankTest | None = None
    left_out: list[int] = field(default_factory=list)
    repeats: list[int] = field(default_factory=list)
    """Those left out that take no time."""
    stretch: float = 1.0
    """How many frame intervals lie between the others."""
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


@dataclass
class Screening:
    """One look through the frames `numbers`, of which `read` gives one by its number."""

    read: Callable[[int], np.ndarray]
    numbers: range
    key_frames: np.ndarray | None
    masks: bool
    timed: bool
    """Whether a camera's clock vouches for each frame's time."""
    real_time: bool
    """Whether the frame rate is the one that the video plays at, so that a repeat takes time."""

    def run(self, *, every_frame: bool) -> Findings:
        self._found = found = Findings()
        self._damaged: dict[int, DamagedFrame] = {}
        runs = [self._glimpses(run) for run in self._sample()]
        if not any(runs):
            runs = [self._glimpses(self.numbers, most=RUN_FRAMES)]
        if not any(runs):
            raise InputError(str(next(iter(self._damaged.values()))))
        if not self.masks:
            found.blank_test = BlankTest.fit(rows for run in runs for rows, _ in run)
        test = found.blank_test
        sound = [[b for rows, b in run if not (test and test.suspects(rows))] for run in runs]
        suspect = bool(self._damaged) or sum(map(len, sound)) < sum(map(len, runs))
        meter = None
        if not self.timed and any(sound):
            meter = cadence.ChangeMeter([small for run in sound for small in run])
            changes = [meter.measure(run) for run in sound]
            if (channels := cadence.count_channels(changes)) > 1:
                found.doubts.append(_channel_note(channels))
                meter = None
            else:
                alike = [run.only(slice(RUN_FRAMES - 1)) for run in changes]
                suspect |= cadence.may_repeat(changes, masks=self.masks)
                suspect |= bool(cadence.find_stalls(cadence.Changes.joined(changes)).any())
                suspect |= cadence.find_ramp(alike, len(self.numbers)) is not None
        if every_frame or suspect:
            self._read_all(meter)
        return found

    def _sample(self) -> list[range]:
        length = 1 if self.timed else RUN_FRAMES
        count = int(np.clip(len(self.numbers) // FRAMES_A_RUN, FEWEST_RUNS, MOST_RUNS))
        if len(self.numbers) <= (count + 1) * length:
            return [self.numbers]
        starts = np.linspace(self.numbers.start, self.numbers.stop - length, count).astype(int)
        if self.key_frames is not None and count > FEWEST_RUNS:
            # Any other frame of a long video costs the decoding of all since its key frame.
            keys = self.key_frames[np.searchsorted(self.key_frames, starts, side="right") - 1]
            starts = np.unique(np.maximum(keys, self.numbers.start))
        runs = [range(start, start + length) for start in starts]
        # One run is long enough to hold the rarest repeats.
        return runs if self.timed else [self.numbers[: cadence.LONGEST_BEAT + 3], *runs[1:]]

    def _frames(self, numbers: range) -> Iterator[tuple[int, np.ndarray]]:
        for number in numbers:
            try:
                yield number, self.read(number)
            except DamagedFrame as error:
                self._damaged[number] = error.with_traceback(None)

    def _glimpses(self, run: range, most: int | None = None) -> list[tuple[np.ndarray, np.ndarray]]:
        frames = zip(range(most or len(run)), self._frames(run), strict=False)
        return [(probe(f), f[:0] if self.timed else cadence.binned(f)) for _, (_, f) in frames]

    def _read_all(self, meter: cadence.ChangeMeter | None) -> None:
        kept: list[int] = []
        blank: list[int] = []
        is_blank = self._found.blank_test

        def sound() -> Iterator[np.ndarray]:
            for number, frame in self._frames(self.numbers):
                if is_blank and is_blank(frame):
                    blank.append(number)
                else:
                    kept.append(number)
                    yield frame

        self._damaged.clear()
        self._found.complete = True
        if meter:
            changes = meter.measure(map(cadence.binned, sound()))
        else:
            for _ in sound():
                pass
        self._leave_out(kept, blank)
        if meter and len(kept) > 1:
            self._check_time(np.array(kept), changes)

    def _leave_out(self, kept: list[int], blank: list[int]) -> None:
        found, damaged = self._found, sorted(self._damaged)
        if len(kept) < min(2, len(self.numbers)) and damaged:
            raise InputError(str(self._damaged[damaged[0]]))
        if not kept:
            found.blank_test = None
            return
        found.left_out += damaged + blank
        if damaged:
            reason = self._damaged[damaged[0]].reason
            found.notes.append(f"Left out as damaged: {name_frames(damaged)} ({reason}).")
        if blank:
            tail = blank[-1] == self.numbers[-1] and blank[0] > kept[-1]
            found.notes.append(
                f"Left out as blank, wholly or in part: {name_frames(blank)}."
                + (" A copy that breaks off leaves such a tail of zeros." if tail else "")
            )
        lost = kept[-1] - kept[0] + 1 - len(kept)
        if lost:
            found.notes[-1] += " Times allow for each gap."
        if lost > max(MOST_LOST_SHARE * len(kept), 1):
            found.doubts.append(
                f"With {lost:,} frames lost between {len(kept):,} sound ones, departures can be "
                "missed. Copy the recording again, or choose a sound part with --frames. If they "
                "take turns with the sound ones, they are an empty channel: save the other alone."
            )

    def _check_time(self, kept: np.ndarray, changes: cadence.Changes) -> None:
        found = self._found
        copies = cadence.find_repeats(changes)
        if copies is not None:
            found.repeats = kept[1:][copies].tolist()
            distinct = len(kept) - len(found.repeats)
            found.stretch = len(kept) / distinct if self.real_time else 1.0
            found.notes.append(
                f"Of {len(kept):,} frames, {len(found.repeats):,} only repeat the one before, as "
                "after a conversion to another playback rate, and are left out. "
                + (
                    "The frame rate given is the video's own, so its duration is kept."
                    if self.real_time
                    else f"The frame rate must be that of the {distinct:,} distinct frames."
                )
            )
        else:
            copies = cadence.find_stalls(changes)
            if copies.any():
                found.notes.append(
                    "Left out as repeats of the frame before, with which a capture fills in for "
                    f"lost frames: {name_frames(kept[1:][copies].tolist())}. Each counts as a gap."
                )
        found.left_out += kept[1:][copies].tolist()
        distinct_frames = np.r_[kept[0], kept[1:][~copies]]
        if ramp := cadence.find_ramp([changes.only(~copies)], len(distinct_frames)):
            first, last, ratio = ramp
            found.doubts.append(
                _ramp_note(distinct_frames[first], distinct_frames[last] + 1, ratio)
            )


def _channel_note(count: int) -> str:
    return (
        f"{count} different pictures take turns, as interleaved channels, planes or cameras do, so "
        "neither outlines nor times can be trusted. Save one of them as a recording of its own."
    )


def _ramp_note(start: int, stop: int, ratio: float) -> str:
    return (
        f"The motion changes speed: in frames {start} to {stop - 1} it is at least "
        f"{max(ratio, 1 / ratio):.1f} times {'slower' if ratio > 1 else 'faster'} than in the "
        "others, as in a phone's slow-motion export. One frame rate cannot hold for both: choose "
        f"the part that it is for, such as --frames {start}:{stop}."
    )


def name_frames(numbers: list[int]) -> str:
    """Rising frame numbers in words, with consecutive ones as a span."""
    spans = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    words = [f"{s[0]} to {s[-1]}" if len(s) > 1 else f"{s[0]}" for s in spans[:SPANS_LISTED]]
    more = sum(map(len, spans[SPANS_LISTED:]))
    listed = ", ".join(words) + (f" and {more:,} more" if more else "")
    return f"frame{'s' if len(numbers) > 1 else ''} {listed}"
