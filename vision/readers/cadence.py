"""Whether time runs evenly, judged by how much the picture changes from one frame to the next.

An exported video or stack has no clock. A converter may have repeated its frames, a phone may have
slowed only its middle, and a microscope may have interleaved channels in it.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

# Frames are binned by 2, and from this height and width on by 4, which averages out the noise.
LARGE_FRAME_PX = 256
# Changes count as shares of the scene's contrast, which is at least this share of its brightness.
LEAST_CONTRAST = 0.25
# A change below this share of the contrast, or below so many times the noise, is no motion.
FAINTEST_MOTION, NOISE_TIMES = 0.04, 6
# One above this share is motion. Where bubbles are everywhere, they pass for noise.
CLEAR_MOTION = 0.15
# A lossy copy of a frame differs from it by less than this share of the largest change nearby.
COPY_SHARE = 0.25
# A codec refreshes a still scene on a beat of its own, by less than this share of the contrast.
CODEC_RIPPLE = 0.08
# A frame is shown at most so many times, and a converter adds a copy at least this often.
MOST_COPIES, LONGEST_BEAT = 10, 30
# So many copies show a beat, if this share of them keeps to it.
FEWEST_COPIES, ON_BEAT_SHARE = 4, 0.8
MOST_CHANNELS = 4
# Interleaved, a frame is this much closer to the next of its own channel than to its neighbour.
CHANNEL_RATIO = 0.3
# Speeds are averaged over blocks of so many frames.
BLOCK_FRAMES = 8
# Slow motion is at least twice as slow. The measure of speed levels off, so less is asked of a
# change at both ends; one change alone is more often the boiling's own.
RAMP_RATIO, ONE_END_RATIO = 1.8, 2.5
# Each part of a ramp must show the bubbles replaced so many times: one bubble, too, grows slowly
# and then leaves fast.
FEWEST_TURNOVERS = 5
# Slow motion takes many frames.
LEAST_SLOW_SHARE = 0.3
MOST_BLOCKS = 60
# The static scene and the noise are read from at most so many frames.
SCENE_FRAMES = 32


@dataclass(frozen=True)
class Changes:
    """How each frame of a run differs from earlier ones. There is a row for each but the first."""

    peak: np.ndarray
    """The largest change from the frame before."""
    moved: np.ndarray
    """The amount of change from 1, 2, ... frames before."""
    present: np.ndarray
    """The amount of change from the static scene."""
    noisy: np.ndarray
    """Whether most pixels have changed, if ever so little."""

    @classmethod
    def joined(cls, runs: Sequence["Changes"]) -> "Changes":
        return cls(*map(np.concatenate, zip(*(vars(run).values() for run in runs), strict=True)))

    def only(self, steps: np.ndarray | slice) -> "Changes":
        return Changes(*(column[steps] for column in vars(self).values()))


class ChangeMeter:
    """Measures `Changes` in the scene that some sample frames show. It takes `binned` frames."""

    def __init__(self, sample: Sequence[np.ndarray]) -> None:
        small = np.array(sample)
        few = np.s_[:: 1 + len(small) // SCENE_FRAMES]
        self._scene = _median(small[few])
        self._contrast = max(np.ptp(small), LEAST_CONTRAST * np.abs(small).max()) or 1.0
        self._black = min(small.min(), 0) - 0.1 * self._contrast
        self._rows = self._scene.mean(axis=1, keepdims=True) - self._black
        levelled, after = ([self._levelled(f) for f in each[few]] for each in (small, small[1:]))
        steps = np.abs(np.subtract(after, levelled[: len(after)]))
        noise = float(_median(steps.ravel())) if len(steps) else 0
        self._scene = _median(levelled)
        self._floor = float(np.clip(NOISE_TIMES * noise, FAINTEST_MOTION, CLEAR_MOTION))

    def measure(self, frames: Iterable[np.ndarray]) -> Changes:
        rows = []
        earlier: deque[np.ndarray] = deque(maxlen=MOST_CHANNELS)
        previous = np.empty(0)
        for frame in frames:
            small = self._levelled(frame)
            if steps := [np.abs(small - other) for other in earlier]:
                moved = [self._amount(step) for step in steps]
                moved += [np.nan] * (MOST_CHANNELS - len(steps))
                present = self._amount(np.abs(small - self._scene))
                rows.append([steps[0].max(), present, np.mean(frame != previous), *moved])
            earlier.appendleft(small)
            previous = frame
        table = np.reshape(rows, (-1, 3 + MOST_CHANNELS))
        return Changes(table[:, 0], table[:, 3:], table[:, 1], table[:, 2] > 0.5)

    def _levelled(self, small: np.ndarray) -> np.ndarray:
        """Without the lamp's flicker, which may differ from row to row."""
        light = small - self._black
        rows = np.maximum(light.mean(axis=1, keepdims=True), 0.1 * self._contrast)
        return light * (self._rows / rows / self._contrast)

    def _amount(self, step: np.ndarray) -> float:
        return float(step[step > self._floor].sum())


def _median(values: np.ndarray | list[np.ndarray]) -> np.ndarray:
    """Along the first axis. numpy sorts several times as fast as it finds a median."""
    ordered = np.sort(values, axis=0)
    return (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def binned(frame: np.ndarray) -> np.ndarray:
    """A smaller copy with less noise."""
    import cv2

    step = 4 if min(frame.shape) >= LARGE_FRAME_PX else 2
    size = (max(frame.shape[1] // step, 1), max(frame.shape[0] // step, 1))
    whole = frame[: size[1] * step, : size[0] * step].astype(np.float32)
    return cv2.resize(whole, size, interpolation=cv2.INTER_AREA)


def _is_new(changes: Changes) -> np.ndarray:
    """Whether each step brings a picture that is clearly another."""
    padded = np.pad(changes.peak, MOST_COPIES)
    nearby = np.lib.stride_tricks.sliding_window_view(padded, 2 * MOST_COPIES + 1).max(axis=1)
    return changes.peak > np.maximum(COPY_SHARE * nearby, CODEC_RIPPLE)


def _on_beat(spacings: np.ndarray) -> tuple[int, float]:
    """The whole numbers n and n + 1 that most spacings take: n, and their share."""
    counts = np.bincount(spacings, minlength=3)
    pairs = counts[:-1] + counts[1:]
    # Of equally good pairs, the one that starts with a spacing that occurs.
    beat = int(np.argmax(pairs + 0.5 * (counts[:-1] > 0)))
    return beat, pairs[beat] / max(len(spacings), 1)


def may_repeat(runs: Sequence[Changes], *, masks: bool) -> bool:
    """Whether a few short runs of frames give reason to look for repeats in all of them."""
    lone = 0
    for run in (run for run in runs if len(run.peak)):
        new = _is_new(run)
        lone += np.sum(~new[1:-1] & new[:-2] & new[2:] & _is_dip(run.peak))
    shown = [np.diff(np.flatnonzero(_is_new(run))) for run in runs if len(run.peak)]
    times = np.concatenate([np.empty(0, int), *shown])
    beat, share = _on_beat(times)
    # A mask stands still whenever no edge crosses a pixel.
    return lone >= (FEWEST_COPIES if masks else 1) or (
        beat > 1 and share >= ON_BEAT_SHARE and len(times) >= FEWEST_COPIES
    )


def _is_dip(peak: np.ndarray) -> np.ndarray:
    return peak[1:-1] < COPY_SHARE * np.minimum(peak[:-2], peak[2:])


def find_repeats(changes: Changes) -> np.ndarray | None:
    """Which steps only repeat the frame before, if a converter has added them on a beat."""
    new = _is_new(changes) if len(changes.peak) else np.empty(0, bool)
    starts = np.flatnonzero(new)
    shown = np.diff(starts)
    clear = shown <= MOST_COPIES
    beat, share = _on_beat(shown[clear])
    if share < ON_BEAT_SHARE or np.sum(shown[clear] > 1) < FEWEST_COPIES:
        return None
    on_beat = (shown == beat) | (shown == beat + 1)
    # The rarer length must come evenly too. Still moments of the boiling come when they like.
    rarer = min((beat, beat + 1), key=lambda length: np.sum(shown == length))
    spacings = np.diff(np.flatnonzero(shown == rarer))
    if beat == 1 and np.mean(shown == 1) > 1 - ON_BEAT_SHARE:
        spacing, even = _on_beat(spacings)
        if even < ON_BEAT_SHARE or spacing > LONGEST_BEAT:
            return None
    if shown[on_beat].sum() < 0.5 * len(new):
        return None
    # Where nothing moves, no frame can be told from its copy, and the beat decides.
    length = shown[on_beat].mean()
    if np.mean(shown[on_beat] == round(length)) > 1 - 1 / LONGEST_BEAT and length > 1.5:
        length = round(length)
    edges = np.r_[-1, starts, len(new)]
    for start, stop in pairwise(edges):
        if stop - start > beat + 1:
            count = max(round((stop - start) / length), 1)
            new[np.linspace(start, stop, count + 1)[1:-1].round().astype(int)] = True
    return ~new


def find_stalls(changes: Changes) -> np.ndarray:
    """Which steps are exact copies, noise and all, as a capture makes to fill in lost frames."""
    copied = changes.peak == 0
    # Frames without noise are the same whenever nothing moves, so they tell nothing.
    return copied & (np.sum(changes.noisy) > ON_BEAT_SHARE * np.sum(~copied) > 0)


def count_channels(runs: Sequence[Changes]) -> int:
    """After how many frames the same kind of picture comes again: 1, unless they take turns."""
    moved = np.concatenate([run.moved[MOST_CHANNELS - 1 :] for run in runs])
    if len(moved) < 2 * MOST_CHANNELS:
        return 1
    for count in range(2, MOST_CHANNELS + 1):
        if np.mean(moved[:, count - 1] < CHANNEL_RATIO * moved[:, 0]) > ON_BEAT_SHARE:
            return count
    return 1


def find_ramp(runs: Sequence[Changes], frames: int) -> tuple[int, int, float] | None:
    """The steps between which motion has another speed than outside, and how much faster that is.

    Speed is the change in one step over all that is in the picture, so more boiling is not faster.
    The runs stand for so many `frames`.
    """
    moved = np.concatenate([run.moved[:, 0] for run in runs])
    present = np.concatenate([run.present for run in runs])
    size = max(BLOCK_FRAMES, len(moved) // MOST_BLOCKS)
    if len(moved) < 4 * size:
        return None
    starts = np.linspace(0, len(moved), len(moved) // size, endpoint=False).round().astype(int)
    edges = np.r_[starts, len(moved)]
    moved, present = np.add.reduceat(moved, starts), np.add.reduceat(present, starts)
    if not (moved > 0).all():
        return None
    speed = np.log(moved / np.maximum(present, moved / 2))

    def parts(first: int, last: int) -> list[np.ndarray]:
        return [part for part in np.split(speed, [first, last]) if len(part)]

    def misfit(span: tuple[int, int]) -> float:
        inner = speed[span[0] : span[1]]
        outer = np.r_[speed[: span[0]], speed[span[1] :]]
        return sum(part.var() * len(part) for part in (inner, outer))

    spans = combinations(range(len(speed) + 1), 2)
    first, last = min((s for s in spans if s[1] - s[0] < len(speed)), key=misfit)
    if first == 0 and np.median(speed[:last]) > np.median(speed[last:]):
        first, last = last, len(speed)
    inner, outer = speed[first:last], np.r_[speed[:first], speed[last:]]
    ratio = float(np.exp(np.median(outer) - np.median(inner)))
    least = RAMP_RATIO if len(parts(first, last)) == 3 else ONE_END_RATIO
    # A block that holds the change itself belongs to neither part.
    threshold = (np.median(outer) + np.median(inner)) / 2
    astray = np.sum((inner > threshold) == (ratio > 1)) + np.sum((outer > threshold) != (ratio > 1))
    if max(ratio, 1 / ratio) < least or astray > 0.05 * len(speed):
        return None
    frames_a_block = frames / len(speed)
    turnovers = min(np.exp(part).sum() * frames_a_block for part in parts(first, last))
    slow_share = len(inner if ratio > 1 else outer) / len(speed)
    if turnovers < FEWEST_TURNOVERS or slow_share < LEAST_SLOW_SHARE:
        return None
    # The change lies somewhere in the blocks on either side of an edge.
    margin = min(size, (edges[last] - edges[first]) // 4)
    start, stop = edges[first] + margin * (first > 0), edges[last] - margin * (last < len(speed))
    return int(start), int(stop), ratio
