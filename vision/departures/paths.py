"""The bubbles that stood on a top view's sites, each from its birth until it is well clear."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..link.candidates import Candidates, find_grain, find_lean
from ..link.cycles import Cycles, weigh
from ..link.tracks import Tracks

# Frames set aside for each path on the common clock; no recording has so many.
_ERA = np.int64(1 << 31)


def read_cycles(
    tracks: Tracks, site: np.ndarray, confidence: np.ndarray, radius: float
) -> tuple[Cycles, Candidates]:
    """The cycles and their sites, from the candidate ``site`` on which each row stands."""
    rows = np.flatnonzero(site >= 0)
    rows = rows[np.lexsort((rows, tracks.track[rows], site[rows]))]
    number = np.unique(site[rows], return_inverse=True)[1]
    begins = np.r_[True, (np.diff(tracks.track[rows]) != 0) | (np.diff(number) != 0)]
    starts = np.r_[np.flatnonzero(begins), len(rows)]
    circles, counts = tracks.circles[rows], np.diff(starts)
    lean = find_lean(circles[starts[:-1]], circles[starts[:-1] + counts * 2 // 3], radius)
    feet = pd.DataFrame(circles[:, :2] - lean * circles[:, 2:]).groupby(number).median()
    sites = Candidates(feet.to_numpy(), lean, find_grain(tracks, radius))
    worth = weigh(sites, number, circles, confidence[rows])
    return Cycles(number[begins], starts, rows, tracks.frame[rows], worth), sites


@dataclass(frozen=True)
class Paths:
    """The rows of all cycles, end to end on one clock so that one search serves them all.

    Path k has the entries ``starts[k]:starts[k + 1]``.
    """

    cycle: np.ndarray
    frames: np.ndarray
    circles: np.ndarray
    rows: np.ndarray
    starts: np.ndarray

    @classmethod
    def follow(cls, cycles: Cycles, tracks: Tracks, onward: int) -> "Paths":
        """Each cycle's rows, and up to `onward` later ones of its track."""
        position = np.argsort(tracks.order)
        first, last = position[cycles.rows[cycles.starts[:-1]]], cycles.rows[cycles.starts[1:] - 1]
        counts = (
            np.minimum(position[last] + 1 + onward, tracks.starts[tracks.track[last] + 1]) - first
        )
        starts = np.r_[0, np.cumsum(counts)]
        rows = tracks.order[np.arange(starts[-1]) + (first - starts[:-1]).repeat(counts)]
        cycle = np.arange(len(counts)).repeat(counts)
        return cls(cycle, tracks.frame[rows], tracks.circles[rows], rows, starts)

    @cached_property
    def _clock(self) -> np.ndarray:
        return self.cycle * _ERA + self.frames

    def entry_before(self, cycle: np.ndarray, frames: np.ndarray) -> np.ndarray:
        """The last entry of some paths up to some frames, or else their first."""
        found = np.searchsorted(self._clock, cycle * _ERA + frames.astype(int), side="right") - 1
        return np.maximum(found, self.starts[cycle])

    def circle_at(self, frames: np.ndarray) -> np.ndarray:
        """Each path's circle in a frame of its own, interpolated where it was not seen."""
        before = self.entry_before(np.arange(len(frames)), frames)
        after = np.minimum(before + 1, self.starts[1:] - 1)
        share = (frames - self.frames[before]) / (self.frames[after] - self.frames[before]).clip(1)
        change = self.circles[after] - self.circles[before]
        return self.circles[before] + share.clip(0, 1)[:, None] * change

    def speed_after(self, frames: np.ndarray) -> np.ndarray:
        """Pixels a frame over the later half of each path after a frame; NaN if it is too short."""
        end = self.starts[1:] - 1
        start = self.entry_before(np.arange(len(frames)), (frames + self.frames[end]) // 2)
        lapse = self.frames[end] - self.frames[start]
        way = np.hypot(*(self.circles[end, :2] - self.circles[start, :2]).T)
        return np.where((lapse > 0) & (self.frames[start] >= frames), way / lapse.clip(1), np.nan)
