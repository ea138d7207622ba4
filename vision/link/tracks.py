"""Outlines grouped into tracks, and how those begin and end."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..compiled import in_place
from ..settings import LinkSettings
from .drift import usual_step
from .fast import link_fast
from .overlap import COVERING, link_by_overlap, most_overlapping

TOUCHING = 0.9  # radii by which a centre may lie outside the bubble that swallows it
SWALLOWED_SHARE = 0.3  # of the diameter: absorbing anything smaller adds under 3 % to the volume


@dataclass(frozen=True)
class Tracks:
    """Arrays with one entry an outline, in frame order. Tracks count from 0 with no gaps."""

    frame: np.ndarray
    circles: np.ndarray  # x, y and radius, without the camera's shake
    track: np.ndarray
    frames: int  # in the recording

    @classmethod
    def link(
        cls,
        frame: np.ndarray,
        circles: np.ndarray,
        frames: int,
        size_px: float,
        settings: LinkSettings,
        on_wall: np.ndarray | None = None,
    ) -> "Tracks":
        """Link circles whose usual diameter is ``size_px``. Those ``on_wall`` may grow fast."""
        on_wall = np.zeros(len(frame), bool) if on_wall is None else on_wall
        drift = usual_step(
            frame[~on_wall], circles[~on_wall], max(size_px / 2, 1), settings.fastest
        )
        track = link_by_overlap(frame, circles, on_wall, drift, settings)
        return cls(
            frame, circles, renumber(link_fast(track, frame, circles, on_wall, drift)), frames
        )

    @cached_property
    def order(self) -> np.ndarray:
        """The rows, track after track. Track k has ``order[starts[k]:starts[k + 1]]``."""
        return np.argsort(self.track, kind="stable")

    @cached_property
    def lengths(self) -> np.ndarray:
        return np.bincount(self.track)

    @cached_property
    def starts(self) -> np.ndarray:
        return np.r_[0, np.cumsum(self.lengths)]

    @cached_property
    def first(self) -> np.ndarray:
        """Each track's first row."""
        return self.order[self.starts[:-1]]

    @cached_property
    def last(self) -> np.ndarray:
        """Each track's last row."""
        return self.order[self.starts[1:] - 1]

    def rows(self, track: int) -> np.ndarray:
        return self.order[self.starts[track] : self.starts[track + 1]]

    def in_frames(self, start: int, stop: int) -> np.ndarray:
        return np.arange(*self.frame.searchsorted(np.array([start, stop], self.frame.dtype)))

    @cached_property
    def travel(self) -> np.ndarray:
        """From each track's first place to its last, in pixels."""
        return np.hypot(*(self.circles[self.last, :2] - self.circles[self.first, :2]).T)

    @cached_property
    def next_place(self) -> np.ndarray:
        """Each track's circle in the frame after its last, had it gone on."""
        before = self.order[np.maximum(self.starts[1:] - 3, self.starts[:-1])]
        lapse = (self.frame[self.last] - self.frame[before]).clip(1)[:, None]
        step = (self.circles[self.last] - self.circles[before]) / lapse * (1, 1, 0)
        return (self.circles[self.last] + step).astype(np.float32)

    @cached_property
    def source(self) -> np.ndarray:
        """For each track, the row in the frame before of the bubble that it split from, or -1."""
        return _covers(
            self.frame, self.circles, self.frame[self.first] - 1, self.circles[self.first], COVERING
        )

    @cached_property
    def host(self) -> np.ndarray:
        """For each track, the row in the frame after of the bubble that it went into, or -1."""
        return _covers(
            self.frame, self.circles, self.frame[self.last] + 1, self.next_place, TOUCHING
        )

    @cached_property
    def swallowed(self) -> np.ndarray:
        """The tracks of the bubbles that merged into another for good."""
        host, source = self.host, self.source
        sizable = self.circles[self.last, 2] > SWALLOWED_SHARE * self.circles[host, 2]
        own_part = (source >= 0) & (self.track[source] == self.track[host])
        return np.flatnonzero((self.lengths >= 3) & (host >= 0) & sizable & ~own_part)


def renumber(track: np.ndarray) -> np.ndarray:
    """The same tracks, counted from 0 in the order of their first rows."""
    return pd.factorize(track)[0].astype(np.int32)


def _covers(
    frame: np.ndarray, circles: np.ndarray, when: np.ndarray, wanted: np.ndarray, reach: float
) -> np.ndarray:
    rows = np.empty(len(when), np.int64)
    _cover_each(
        circles, np.searchsorted(frame, when), np.searchsorted(frame, when + 1), wanted, reach, rows
    )
    return rows


@in_place
def _cover_each(
    circles: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    wanted: np.ndarray,
    reach: float,
    rows: np.ndarray,
) -> None:
    for k in range(len(rows)):
        x, y = np.float64(wanted[k, 0]), np.float64(wanted[k, 1])
        rows[k] = most_overlapping(circles, starts[k], stops[k], x, y, wanted[k, 2], reach)
