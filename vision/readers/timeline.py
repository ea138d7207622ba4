"""When each frame was taken, from time stamps or from the numbers in file names."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from .limits import credible_rate

# A step this far (in frame intervals) from a whole number is no mere jitter of the clock.
JITTER = 0.3
# With more than this share of such steps, the rate itself varies.
UNEVEN_SHARE = 0.2
# With more than this share of frames stamped like the one before, the clock is the slower one.
COARSE_SHARE = 0.2
# A first or last step of more frame intervals is likelier a wrong stamp than lost frames.
LONGEST_END_GAP = 100
# With this many steps, jitter averages out and their mean is a better interval than their median.
STEPS_TO_AVERAGE = 20
# A header's rate is nominal. A larger difference from the stamps is worth a note.
RATE_TOLERANCE = 0.01
# A smaller difference is the stamps' rounding, and the header's figure is the exact one.
SAME_RATE = 1e-6
GAPS_LISTED = 5
# Units of time as file names and metadata write them, with both of Unicode's letters for micro.
SECONDS: dict[str | None, float] = {
    **dict.fromkeys(("s", "sec"), 1.0),
    **dict.fromkeys(("ms", "msec"), 1e-3),
    **dict.fromkeys(("us", "usec", "µs", "μs"), 1e-6),
    "ns": 1e-9,
}


@dataclass(frozen=True)
class Timeline:
    """The rate of the saved frames, and each frame's time in frame intervals from the first.

    ``ticks`` is None when the frames follow one another evenly. ``number_step`` is how much the
    numbers in file names rise in one interval. A timeline is ``vouched`` for if a clock has counted
    these very frames. ``playback_fps`` is a video's own rate.
    """

    fps: float | None = None
    ticks: np.ndarray | None = None
    notes: tuple[str, ...] = ()
    number_step: float = 1
    vouched: bool = False
    playback_fps: float | None = None


def timeline_from_numbers(numbers: list[int], tick_s: float | None = None) -> Timeline:
    """Place frames by the rising numbers in their names, which may be times in `tick_s`."""
    steps = np.array([b - a for a, b in pairwise(numbers)], float)
    if not len(steps):
        return Timeline()
    # Where nearly every step is one tick, a longer one is a gap and not the clock's rounding.
    if tick_s and np.mean(steps == 1) < 1 - UNEVEN_SHARE:
        seconds = np.concatenate([[0], np.cumsum(steps)]) * tick_s
        return replace(timeline_from_stamps(seconds, None, tick_s), vouched=True)
    if tick_s:
        return replace(timeline_from_steps(steps, credible_rate(1 / tick_s)), vouched=True)
    # The smallest step is one interval, unless it is a clock's jitter or rounding.
    least = steps.min() if steps.min() == 1 else np.quantile(steps, UNEVEN_SHARE, method="lower")
    step = float(steps[steps <= 1.5 * least].mean())
    notes = []
    if step > 1:
        notes.append(
            f"The frame numbers rise by {step:.6g}. That counts as one frame interval, so a "
            "frame rate given with --fps must be that of the saved frames."
        )
    return replace(timeline_from_steps(_whole(steps / step), None, notes), number_step=step)


def timeline_from_stamps(seconds: np.ndarray, stated_fps: float | None, tick_s: float) -> Timeline:
    """Place frames by the stamps of a clock that counts in `tick_s`.

    The header's rate serves when the stamps are missing or useless.
    """
    steps_s = np.diff(seconds)
    if not steps_s.any():
        return Timeline(stated_fps)
    if np.mean(steps_s == 0) > COARSE_SHARE and (steps_s >= 0).all():
        return _from_coarse_stamps(seconds, stated_fps)
    # The lower median is a step that occurs, even when half of the steps are gaps.
    median_s = np.quantile(steps_s, 0.5, method="lower")
    # A microsecond clock stamps 35,088 frames/s in steps of 28 and 29 µs.
    usual = np.abs(steps_s - median_s) < 1.5 * tick_s
    step_s = float(steps_s[usual].mean())
    fps = credible_rate(1 / step_s) if step_s > 0 else None
    if fps is None:
        return Timeline(stated_fps, notes=("The time stamps make no sense and were not used.",))

    steps, wrong = _mend_wrong_stamps(np.where(usual, 1, steps_s * fps))
    notes = [f"Time stamps out of line, and ignored: {wrong:,}."] if wrong else []
    if np.mean(np.abs(steps - _whole(steps)) > JITTER) > UNEVEN_SHARE:
        notes.append("The frames are unevenly spaced in time; each keeps its own time stamp.")
        return Timeline(fps, np.concatenate([[0], np.cumsum(steps)]), tuple(notes))

    regular = steps[_whole(steps) == 1]
    mean = float(regular.mean()) if len(regular) >= STEPS_TO_AVERAGE else 1.0
    fps /= mean
    if stated_fps and np.isclose(fps, stated_fps, rtol=SAME_RATE, atol=0):
        fps = stated_fps
    elif stated_fps and not np.isclose(fps, stated_fps, rtol=RATE_TOLERANCE):
        notes.append(
            f"The header says {stated_fps:,.6g} frames/s, but the saved frames are stamped at "
            f"{fps:,.6g}, which is used."
        )
    return timeline_from_steps(_whole(steps / mean), fps, notes)


def _whole(steps: np.ndarray) -> np.ndarray:
    return np.maximum(np.rint(steps), 1)


def _from_coarse_stamps(seconds: np.ndarray, stated_fps: float | None) -> Timeline:
    """A clock slower than the camera gives only a mean rate, between two of its ticks."""
    changes = np.flatnonzero(np.diff(seconds)) + 1
    fps = stated_fps
    if len(changes) > 1:
        first, last = changes[0], changes[-1]
        fps = credible_rate((last - first) / (seconds[last] - seconds[first]))
    return Timeline(fps, notes=("The time stamps are too coarse to show lost frames.",))


def _mend_wrong_stamps(steps: np.ndarray) -> tuple[np.ndarray, int]:
    """Undo stamps that are out of line. Steps are in frame intervals.

    Lost frames lengthen one step. A wrong stamp lengthens one and shortens its neighbour as much.
    """
    steps = steps.copy()
    wrong = 0
    for i in np.flatnonzero(steps < 0.5):
        neighbours = [j for j in (i - 1, i + 1) if 0 <= j < len(steps)]
        longer = max(neighbours, key=lambda j: steps[j], default=i)
        span = steps[i] + steps[longer]
        if span >= 2 - JITTER:
            steps[i], steps[longer] = 1, span - 1
            wrong += 1
        elif steps[i] <= 0:
            steps[i] = 1
            wrong += 1
    for end in (0, -1):
        if steps[end] > LONGEST_END_GAP:
            steps[end] = 1
            wrong += 1
    return steps, wrong


def timeline_from_steps(
    steps: np.ndarray, fps: float | None = None, notes: Sequence[str] = ()
) -> Timeline:
    """Place frames that are whole numbers of intervals apart, and report the gaps."""
    gaps = np.flatnonzero(steps > 1)
    if not len(gaps):
        return Timeline(fps, notes=tuple(notes))
    places = [f"{steps[i] - 1:,.0f} after frame {i}" for i in gaps[:GAPS_LISTED]]
    if len(gaps) > GAPS_LISTED:
        places.append(f"and {len(gaps) - GAPS_LISTED:,} more gaps")
    gap_note = (
        f"Frames are missing, {(steps - 1).sum():,.0f} in all: {', '.join(places)}. "
        "Times allow for each gap."
    )
    return Timeline(fps, np.concatenate([[0], np.cumsum(steps)]), (*notes, gap_note))
