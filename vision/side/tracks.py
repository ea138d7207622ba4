"""The table of a side view's bubbles, linked, with each one's height above the wall."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..segment.shapes import BASE_X, BOTTOM, DIAMETER, X, Y
from .linking import Links, link_bubbles

# A base within this of the wall may be standing on it: the wall's row is known no better.
NEAR_WALL_PX = 2.5
NEAR_WALL_SIZES = 0.12


@dataclass(frozen=True)
class Tracks:
    """Row-aligned arrays in frame order. ``shapes`` has `shapes.COLUMNS`, wall at the bottom."""

    frame: np.ndarray
    shapes: np.ndarray
    gap: np.ndarray  # from the base to the wall, in pixels
    on_wall: np.ndarray
    links: Links

    @classmethod
    def link(cls, frame: np.ndarray, shapes: np.ndarray, floor: np.ndarray, size: float) -> "Tracks":
        gap = np.interp(shapes[:, BASE_X], np.arange(len(floor)), floor) - shapes[:, BOTTOM]
        on_wall = gap <= max(NEAR_WALL_PX, NEAR_WALL_SIZES * size)
        links = link_bubbles(frame, shapes[:, X], shapes[:, Y], shapes[:, DIAMETER], on_wall)
        return cls(frame, shapes, gap.astype(np.float32), on_wall, links)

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
