"""An outline table as seen from the wall: turned so that the wall is at the bottom."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..outlines import (
    CUT,
    DIAMETER,
    FIRST_RAY,
    PROFILE,
    SHARED,
    X,
    Y,
    column,
    round_shapes,
    shapes_of_profiles,
    steady_circles,
    usual_diameter,
)
from ..polygons import measure_polygons
from .viewport import Viewport
from .wall import Wall, find_wall, gaps_to_wall, wall_sides

# A base within this of the wall may be standing on it: the wall's row is known no better.
NEAR_WALL_PX = 2.5
NEAR_WALL_SIZES = 0.12
SAMPLES = 96  # frames in which a wall is looked for


@dataclass(frozen=True)
class WallView:
    """The shapes of a table's rows, without rays, and the wall if there is one."""

    viewport: Viewport
    wall: Wall | None
    shapes: np.ndarray
    size_px: float  # usual diameter

    @classmethod
    def of(
        cls, table: pd.DataFrame, side: str | None = None, position: float | None = None
    ) -> "WallView":
        """The wall is the one given, else the one in the table's ``attrs``, else it is found."""
        known = table.attrs.get("wall", {})
        circles = steady_circles(table)
        size = table.attrs.get("size_px") or usual_diameter(2 * circles[:, 2])
        extent = (circles[:, :2] + circles[:, 2:]).max(axis=0, initial=0).astype(int) + 2
        roi = tuple(table.attrs.get("roi") or (0, 0, *extent.tolist()))
        frames = np.unique(table["frame"])
        frames = frames[:: 1 + len(frames) // SAMPLES]
        sampled = table["frame"].isin(frames).to_numpy()
        side = side or known.get("side")
        if side is None:
            x, y, radius = circles[sampled].T
            side = wall_sides(round_shapes(x - roi[0], y, 2 * radius), roi[2])[0]
        viewport = Viewport(roi, side)
        wall = None
        if position is not None:
            wall = Wall((0.0,), (viewport.depth_of(position),))
        elif side == known.get("side"):
            wall = Wall(*known["feet"]) if known["feet"] else None
        shapes = _shapes(table, circles, viewport, wall, side == known.get("side", "bottom"))
        if position is None and side != known.get("side") and len(table):
            wall = find_wall(shapes[sampled], len(frames), size, viewport.shape, None)
        return cls(viewport, wall, shapes, size)

    @cached_property
    def floor(self) -> np.ndarray:
        """The wall's row in each column; without a wall, the picture's edge."""
        return floor_of(self.wall, self.viewport)

    @cached_property
    def gap(self) -> np.ndarray:
        """From each bubble's base to the wall, in pixels."""
        return gaps_to_wall(self.shapes, self.floor, self.size_px).astype(np.float32)

    @cached_property
    def on_wall(self) -> np.ndarray:
        return self.gap <= max(NEAR_WALL_PX, NEAR_WALL_SIZES * self.size_px)


def floor_of(wall: Wall | None, viewport: Viewport) -> np.ndarray:
    rows, columns = viewport.shape
    return np.full(columns, rows - 0.5) if wall is None else wall.floor(columns)


def describe_wall(wall: Wall | None, viewport: Viewport) -> dict[str, Any]:
    """What a table's ``attrs`` keep of the wall."""
    return {"side": viewport.wall_side, "feet": wall and (wall.columns, wall.rows, wall.slope)}


def _shapes(
    table: pd.DataFrame,
    circles: np.ndarray,
    viewport: Viewport,
    wall: Wall | None,
    as_profiled: bool,
) -> np.ndarray:
    """From the best that the table has: its profiles, its outlines, or its circles."""
    x, y = viewport.from_picture(circles[:, 0], circles[:, 1])
    if as_profiled and set(PROFILE) <= set(table):
        shapes = shapes_of_profiles(table, x, y)
    else:
        shapes = round_shapes(x, y, 2 * circles[:, 2])[:, :FIRST_RAY]
        floor = floor_of(wall, viewport)
        for rows in table.groupby("frame").indices.values() if "outline" in table else ():
            outlines = [np.asarray(each, float) for each in table["outline"].iloc[rows]]
            turned = [np.column_stack(viewport.from_picture(*each.T)) for each in outlines]
            found, kept = measure_polygons(turned, floor, viewport.shape[0])
            shapes[rows[kept]] = found.shapes[:, :FIRST_RAY]
        shapes[:, X], shapes[:, Y], shapes[:, DIAMETER] = x, y, 2 * circles[:, 2]
    shapes[:, SHARED], shapes[:, CUT] = (
        1 - column(table, "seen_share", 1.0),
        column(table, "cut", False),
    )
    return shapes.astype(np.float32, copy=False)
