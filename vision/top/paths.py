"""Each bubble's sightings from its birth until it is well clear of its site."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .linking import Tracks
from .lives import Lives

# Frames set aside for each life on the common clock; no recording has so many.
_ERA = np.int64(1 << 31)
# A track last seen on the site earlier than this share of a life has changed bubbles since.
_STALE = 0.3


@dataclass(frozen=True)
class Paths:
    """The sightings of all lives, end to end on one clock so that one search serves them all.

    Path k has the entries ``starts[k]:starts[k + 1]``. The other arrays are as in `Clues`.
    """

    life: np.ndarray
    frames: np.ndarray
    circles: np.ndarray
    rows: np.ndarray
    starts: np.ndarray

    @classmethod
    def follow(cls, lives: Lives, tracks: Tracks, onward: int) -> "Paths":
        """Add to each life up to `onward` later sightings of the track that it ended on."""
        life, rows = onward_rows(lives, tracks, onward)
        life = np.r_[lives.of_clue, life]
        order = np.argsort(life, kind="stable")
        return cls(
            life[order],
            np.r_[lives.clues.frames, tracks.sightings.frames(rows)][order],
            np.r_[lives.clues.circles, tracks.sightings.circles[rows]][order],
            np.r_[lives.clues.rows, rows][order],
            np.r_[0, np.cumsum(np.bincount(life))],
        )

    @cached_property
    def _clock(self) -> np.ndarray:
        return self.life * _ERA + self.frames

    def entry_before(self, life: np.ndarray, frames: np.ndarray) -> np.ndarray:
        """The last entry of some paths up to some frames, or else their first."""
        found = np.searchsorted(self._clock, life * _ERA + frames, side="right") - 1
        return np.maximum(found, self.starts[life])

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


def onward_rows(lives: Lives, tracks: Tracks, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The life and the row of the sightings that follow each life along its last track."""
    clues, first, last = lives.clues, lives.first, lives.last
    clue = lives.last_clue(clues.rows >= 0)
    fresh = (clue >= 0) & (last - clues.frames[clue] <= _STALE * (last - first))
    rows = clues.rows[clue[fresh]]
    index = tracks.index_of(rows)
    attached = np.sort(np.r_[tracks.index_of(clues.rows[clues.rows >= 0]), len(tracks.order)])
    # A track that strays onto the next bubble of a site is no longer the same bubble.
    stop = attached[np.searchsorted(attached, index, side="right")]
    stop = np.minimum(stop, tracks.starts[tracks.of_row[rows] + 1])
    counts = np.minimum(stop - index - 1, most)
    rows = tracks.order[
        np.arange(counts.sum()) + (index + 1 + counts - counts.cumsum()).repeat(counts)
    ]
    life = np.flatnonzero(fresh).astype(np.int32).repeat(counts)
    later = tracks.sightings.frames(rows) > last[life]
    return life[later], rows[later]
