"""Each bubble's sightings from its birth until it is well clear of its site."""

from dataclasses import dataclass

import numpy as np

from .linking import Sightings, Tracks
from .lives import Lives

# Frames set aside for each life on the common clock; no recording has so many.
_ERA = 1 << 31


@dataclass(frozen=True)
class Paths:
    """The sightings of all lives, end to end on one clock so that one search serves them all.

    Path k has the entries ``starts[k]:starts[k + 1]``. `circles` and `frames` are by entry.
    """

    life: np.ndarray
    frames: np.ndarray
    circles: np.ndarray
    starts: np.ndarray

    @classmethod
    def follow(cls, lives: Lives, sightings: Sightings, tracks: Tracks, onward: int) -> "Paths":
        """Add to each life up to `onward` later sightings of the track that it ended on."""
        life, rows = onward_rows(lives, tracks, onward)
        life = np.r_[np.repeat(np.arange(len(lives.site)), np.diff(lives.starts)), life]
        order = np.argsort(life, kind="stable")
        rows = np.r_[lives.rows, rows][order]
        starts = np.r_[0, np.cumsum(np.bincount(life))]
        return cls(life[order], sightings.frames(rows), sightings.circles[rows], starts)

    def entry_before(self, frames: np.ndarray) -> np.ndarray:
        """Each path's last entry up to some frames (one row a path), or else its first."""
        shape = (-1,) + (1,) * (frames.ndim - 1)
        wanted = np.arange(len(frames)).reshape(shape) * _ERA + frames
        found = np.searchsorted(self.life * _ERA + self.frames, wanted, side="right") - 1
        return np.maximum(found, self.starts[:-1].reshape(shape))

    def circle_at(self, frames: np.ndarray) -> np.ndarray:
        """Each path's circle in one frame, interpolated where it was not seen."""
        before = self.entry_before(frames)
        after = np.minimum(before + 1, self.starts[1:] - 1)
        share = (frames - self.frames[before]) / (self.frames[after] - self.frames[before]).clip(1)
        change = self.circles[after] - self.circles[before]
        return self.circles[before] + share.clip(0, 1)[:, None] * change


def onward_rows(lives: Lives, tracks: Tracks, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The life and the row of the sightings that follow each life along its last track."""
    index = tracks.index_of(lives.last)
    attached = np.sort(np.r_[tracks.index_of(lives.rows), len(tracks.order)])
    # A track that strays onto the next bubble of a site is no longer the same bubble.
    stop = attached[np.searchsorted(attached, index, side="right")]
    stop = np.minimum(stop, tracks.starts[tracks.of_row[lives.last] + 1])
    counts = np.minimum(stop - index - 1, most)
    life = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    steps = np.arange(len(life)) - (np.cumsum(counts) - counts - index - 1)[life]
    return life, tracks.order[steps]
