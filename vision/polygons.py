"""Measure bubbles whose outlines are given as polygons, which may overlap."""

from collections.abc import Sequence

import numpy as np

from .compiled import compiled, in_place
from .events import RAY_DIRECTIONS, RAY_UNIT, RAYS
from .outlines import (
    BASE_SHARE,
    BASE_X,
    BENEATH,
    BOTTOM,
    CUT,
    DIAMETER,
    FIRST_RAY,
    NECK,
    SHAPE_LENGTH,
    SHARED,
    TOP,
    VOLUME,
    WALL_SLACK_PX,
    WIDTH,
    Found,
    X,
    Y,
)

SLICES = 24  # of a bubble's height, at which its width is taken
TOUCHING_PX = 1.0  # outlines this near to one another have no liquid between them


def measure_polygons(
    polygons: Sequence[np.ndarray], floor: np.ndarray, rows: int
) -> tuple[Found, np.ndarray]:
    """The bubbles above the ``floor`` of a picture with so many ``rows``, and which those are."""
    if not len(polygons):
        return Found(np.empty((0, SHAPE_LENGTH)), []), np.empty(0, int)
    points = np.concatenate(list(polygons), dtype=float)
    starts = np.r_[0, np.cumsum([len(each) for each in polygons])]
    wall = floor.take(np.rint(points[:, 0]).astype(int), mode="clip")
    # What lies mostly beyond the wall is a reflection, and the rest ends at the wall.
    liquid = np.add.reduceat(wall - points[:, 1], starts[:-1]) > 0
    points[:, 1] = np.minimum(points[:, 1], wall)
    shapes = np.zeros((len(polygons), SHAPE_LENGTH))
    _measure(points, starts, liquid, floor, rows, shapes)
    kept = np.flatnonzero(shapes[:, DIAMETER] > 0)
    return Found(shapes[kept], [points[starts[k] : starts[k + 1]] for k in kept]), kept


@compiled
def _measure(
    points: np.ndarray,
    starts: np.ndarray,
    wanted: np.ndarray,
    floor: np.ndarray,
    rows: int,
    shapes: np.ndarray,
) -> None:
    for k in range(len(shapes)):
        if wanted[k]:
            _measure_one(points[starts[k] : starts[k + 1]], floor, rows, shapes[k])
    for k in range(len(shapes)):
        own, shape = points[starts[k] : starts[k + 1]], shapes[k]
        if not shape[DIAMETER]:
            continue
        wall = floor[min(max(int(shape[BASE_X] + 0.5), 0), len(floor) - 1)]
        step = max(wall - WALL_SLACK_PX - shape[Y], 0.0) / (SLICES - 1)
        widths, touching = np.zeros(SLICES), np.zeros(len(own))
        for j in range(len(shapes)):
            other, dx, dy = shapes[j], shapes[j, X] - shape[X], shapes[j, Y] - shape[Y]
            if not other[DIAMETER] or np.hypot(dx, dy) > shape[DIAMETER] + other[DIAMETER]:
                continue
            theirs = points[starts[j] : starts[j + 1]]
            if j == k or (dy > 0 and abs(dx) < BENEATH * shape[DIAMETER] / 2):
                for i in range(SLICES):
                    widths[i] = max(widths[i], _chord(theirs, shape[Y] + i * step, 0.0)[0])
            for i in range(len(own) if j != k else 0):
                x, y = own[i, 0] - shape[X], own[i, 1] - shape[Y]
                out = 1 + TOUCHING_PX / max(np.hypot(x, y), 1.0)
                if _chord(theirs, shape[Y] + out * y, shape[X] + out * x)[2]:
                    touching[i] = 1
        shape[NECK], shape[SHARED] = widths.min(), touching.sum() / len(own)


@in_place
def _measure_one(points: np.ndarray, floor: np.ndarray, rows: int, shape: np.ndarray) -> None:
    area = x = y = 0.0
    left, top, right, bottom = np.inf, np.inf, -np.inf, -np.inf
    for i in range(len(points)):
        x0, y0, x1, y1 = points[i - 1, 0], points[i - 1, 1], points[i, 0], points[i, 1]
        cross = x0 * y1 - x1 * y0
        area, x, y = area + cross / 2, x + cross * (x0 + x1), y + cross * (y0 + y1)
        left, top, right, bottom = min(left, x1), min(top, y1), max(right, x1), max(bottom, y1)
    if abs(area) < 0.25:
        return
    x, y = x / (6 * area), y / (6 * area)
    shape[X], shape[Y], shape[DIAMETER] = x, y, 2 * np.sqrt(abs(area) / np.pi)
    shape[TOP], shape[BOTTOM], shape[WIDTH] = top, bottom, right - left
    under = floor[min(max(int(x), 0), len(floor) - 1)] > rows
    shape[CUT] = min(left, top) < 0 or right > len(floor) - 1 or (under and bottom > rows - 1)

    step, base, moment = (bottom - top) / SLICES, 1e-9, 0.0
    for i in range(SLICES):
        width, lever, _ = _chord(points, top + (i + 0.5) * step, 0.0)
        shape[VOLUME] += np.pi / 4 * width**2 * step
        if i >= (1 - BASE_SHARE) * SLICES:
            base, moment = base + width, moment + lever
    shape[BASE_X] = moment / base

    for ray in range(RAYS):
        dx, dy, reach = RAY_DIRECTIONS[ray, 0], RAY_DIRECTIONS[ray, 1], 0.0
        for i in range(len(points)):
            x0, y0, x1, y1 = (
                points[i - 1, 0] - x,
                points[i - 1, 1] - y,
                points[i, 0] - x,
                points[i, 1] - y,
            )
            before, after = dx * y0 - dy * x0, dx * y1 - dy * x1
            if (before > 0) != (after > 0):
                share = before / (before - after)
                reach = max(reach, dx * (x0 + share * (x1 - x0)) + dy * (y0 + share * (y1 - y0)))
        shape[FIRST_RAY + ray] = min(reach / shape[DIAMETER] / RAY_UNIT + 0.5, 255)


@in_place
def _chord(points: np.ndarray, y: float, x: float) -> tuple[float, float, bool]:
    """The length of row ``y`` inside a polygon, its moment, and whether ``x`` lies in it."""
    length = moment = 0.0
    inside = False
    for i in range(len(points)):
        y0, y1 = points[i - 1, 1], points[i, 1]
        if (y0 > y) != (y1 > y):
            at = points[i - 1, 0] + (y - y0) / (y1 - y0) * (points[i, 0] - points[i - 1, 0])
            sign = 1.0 if y1 > y0 else -1.0
            length, moment, inside = (
                length + sign * at,
                moment + sign * at * at / 2,
                inside != (at > x),
            )
    return abs(length), moment if length > 0 else -moment, inside
