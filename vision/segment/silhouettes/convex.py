"""Measure all the lone, convex bubbles of a frame in one call. Most bubbles are of this kind."""

import numpy as np

from ...compiled import compiled
from ...outlines import SHAPE_LENGTH
from .measure import measure_shapes
from .open_rims import SMOOTH_DENT_PX

NOTCH_PX2 = 2.5  # what the pixel grid takes out of the top and bottom of a convex outline


@compiled
def measure_convex(
    points: np.ndarray,
    stops: np.ndarray,
    contrast: np.ndarray,
    level: np.ndarray,
    floor: np.ndarray,
) -> np.ndarray:
    """The shape of each contour in ``points``; all zero if it is not convex."""
    shapes = np.zeros((len(stops), SHAPE_LENGTH))
    lefts, rights = np.zeros(len(contrast)), np.zeros(len(contrast))
    for k in range(len(stops)):
        start, stop = stops[k - 1] if k else 0, stops[k]
        left, top, right, bottom = len(floor), len(contrast), 0, 0
        for i in range(start, stop):
            x, y = int(points[i, 0]), int(points[i, 1])
            left, top, right, bottom = min(left, x), min(top, y), max(right, x), max(bottom, y)
            lefts[y], rights[y] = len(floor), 0
        # By Pick's theorem, the pixels within the contour; less those between each row's ends.
        area = 0.0
        for i in range(start, stop):
            x, y, after = points[i, 0], points[i, 1], i + 1 if i + 1 < stop else start
            lefts[y], rights[y] = min(lefts[y], x), max(rights[y], x)
            area += (x - left) * (points[after, 1] - top) - (y - top) * (points[after, 0] - left)
        notches = -(abs(area) + stop - start) / 2 - 1
        for y in range(top, bottom + 1):
            notches += rights[y] - lefts[y] + 1
        if (
            notches > NOTCH_PX2
            or _dented(lefts, top, bottom, 1.0)
            or _dented(rights, top, bottom, -1.0)
        ):
            continue
        solid = np.zeros((bottom - top + 3, right - left + 3), np.uint8)
        for y in range(top, bottom + 1):
            for x in range(int(lefts[y]), int(rights[y]) + 1):
                solid[y - top + 1, x - left + 1] = 1
        shape = measure_shapes(solid, int(solid.max()), left - 1, top - 1, contrast, level, floor)
        for column in range(SHAPE_LENGTH):
            shapes[k, column] = shape[0, column]
    return shapes


@compiled
def _dented(ends: np.ndarray, top: int, bottom: int, inwards: float) -> bool:
    """Whether one side of an outline lies well inside its hull, which is wrapped from the top."""
    row = top
    while row < bottom:
        corner, slope = row + 1, np.inf
        for y in range(row + 1, bottom + 1):
            if inwards * (ends[y] - ends[row]) <= slope * (y - row):
                corner, slope = y, inwards * (ends[y] - ends[row]) / (y - row)
        for y in range(row + 1, corner):
            dent = inwards * (ends[y] - ends[row]) - slope * (y - row)
            if dent * dent > SMOOTH_DENT_PX**2 * (1 + slope * slope):
                return True
        row = corner
    return False
