"""The table of a side view's bubbles, linked, with each one's height above the wall."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..segment.shapes import DIAMETER, X, Y
from .linking import Links, link_bubbles
from .wall import gaps_to_wall

# A base within this of the wall may be standing on it: the wall's row is known no better.
NEAR_WALL_PX = 2.5
NEAR_WALL_SIZES = 0.12
SWALLOWED_SHARE = 0.3  # of the diameter: absorbing anything smaller adds under 3 % to the volume


@dataclass(frozen=True)
class Tracks:
    """Row-aligned arrays in frame order. ``shapes`` has `shapes.COLUMNS`, wall at the bottom."""

    frame: np.ndarray
    shapes: np.ndarray
    gap: np.ndarray  # from the base to the wall, in pixels
    on_wall: np.ndarray
    links: Links
    size_px: float  # typical diameter

    @classmethod
    def link(
        cls, frame: np.ndarray, shapes: np.ndarray, floor: np.ndarray, size: float
    ) -> "Tracks":
        gap = gaps_to_wall(shapes, floor, size)
        on_wall = gap <= max(NEAR_WALL_PX, NEAR_WALL_SIZES * size)
        links = link_bubbles(frame, shapes[:, X], shapes[:, Y], shapes[:, DIAMETER], on_wall)
        return cls(frame, shapes, gap.astype(np.float32), on_wall, links, size)

    @cached_property
    def _order(self) -> np.ndarray:
        return np.argsort(self.links.track, kind="stable")

    @cached_property
    def lengths(self) -> np.ndarray:
        """The number of rows of each track."""
        return np.bincount(self.links.track)

    @cached_property
    def _stops(self) -> np.ndarray:
        return np.cumsum(self.lengths)

    def rows(self, track: int) -> np.ndarray:
        stop = self._stops[track]
        return self._order[stop - self.lengths[track] : stop]

    def ends(self, least_rows: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last row of each track that is long enough."""
        long = self.lengths >= least_rows
        stops = self._stops[long]
        return self._order[stops - self.lengths[long]], self._order[stops - 1]

    @cached_property
    def merges(self) -> tuple[np.ndarray, np.ndarray]:
        """The last rows of the bubbles that were swallowed for good, and their hosts' next rows."""
        first, last = self.ends(least_rows=3)
        host, source, track = self.links.host[last], self.links.source[first], self.links.track
        sizable = self.shapes[last, DIAMETER] > SWALLOWED_SHARE * self.shapes[host, DIAMETER]
        own_part = (source >= 0) & (track[source] == track[host])
        swallowed = np.sort(last[(host >= 0) & sizable & ~own_part])
        return swallowed, self.links.host[swallowed]
