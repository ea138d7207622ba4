"""Measure the bubbles of one labelled silhouette, to a fraction of a pixel."""

import numpy as np

from ...compiled import compiled, in_place
from ...events import RAY_DIRECTIONS, RAY_UNIT, RAYS
from ...outlines import (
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
    X,
    Y,
)


@compiled
def measure_shapes(
    labels: np.ndarray,
    count: int,
    left: int,
    top: int,
    contrast: np.ndarray,
    level: np.ndarray,
    floor: np.ndarray,
) -> np.ndarray:
    """The shape of each label of a crop whose empty corner is at ``left``, ``top``."""
    shapes = np.zeros((count, SHAPE_LENGTH))
    widths = np.zeros((count, len(labels)))
    for k in range(count):
        _measure_one(labels, k + 1, left, top, contrast, level, floor, shapes[k], widths[k])
        _cast_rays(labels, k + 1, shapes[k, X] - left, shapes[k, Y] - top, shapes[k])
    for k in range(count):
        shape = shapes[k]
        neck = shape[WIDTH]
        wall = floor[min(max(int(shape[BASE_X] + 0.5), 0), len(floor) - 1)]
        first = int(shape[Y])
        for y in range(first, max(int(wall - WALL_SLACK_PX), first) + 1):
            if y - top >= len(labels):
                neck = 0.0
                break
            width = widths[k, y - top]
            for j in range(count):
                sideways = abs(shapes[j, X] - shape[X])
                if shapes[j, Y] > shape[Y] and sideways < BENEATH * shape[DIAMETER] / 2:
                    width += widths[j, y - top]
            neck = min(neck, width)
        shape[NECK] = max(neck, 0.0)
    return shapes


@compiled
def _measure_one(
    labels: np.ndarray,
    label: int,
    left: int,
    top: int,
    contrast: np.ndarray,
    level: np.ndarray,
    floor: np.ndarray,
    shape: np.ndarray,
    widths: np.ndarray,
) -> None:
    rows, columns = labels.shape
    row_x = np.zeros(rows)
    row_pixels = np.zeros(rows)
    outline = np.zeros(columns, np.int64)
    moments = np.zeros(9)  # of the free outline, for a circle through it
    pixels = sum_x = sum_y = fringe = shared = free = 0.0
    highest, lowest, leftmost, rightmost = np.inf, -np.inf, np.inf, -np.inf
    for i in range(1, rows - 1):
        # With no branch, this pass over every pixel is quick. It lists those on the outline.
        above, here, below = labels[i - 1], labels[i], labels[i + 1]
        count = total = edges = 0
        for k in range(columns - 2):
            own = here[k + 1] == label
            around = (here[k] == label) & (here[k + 2] == label)
            around &= (above[k + 1] == label) & (below[k + 1] == label)
            count += own
            total += own * (k + 1)
            outline[np.uint32(edges)] = k + 1
            edges += own > around
        widths[i] = row_pixels[i] = count
        row_x[i] = total
        pixels, sum_x, sum_y = pixels + count, sum_x + total, sum_y + count * i
        for j in outline[:edges]:
            for side in range(4):
                di, dj = (0, 2 * side - 1) if side < 2 else (2 * side - 5, 0)
                other = labels[i + di, j + dj]
                if other == label:
                    continue
                y, x = top + i + di, left + j + dj
                reach = 0.5
                if other:
                    shared += 1
                elif x < 0 or y < 0 or x >= len(floor) or (y >= len(contrast) and floor[x] > y):
                    shape[CUT] = 1
                elif y < floor[x] and y < len(contrast):
                    inner, outer = float(contrast[top + i, left + j]), float(contrast[y, x])
                    edge = level[top + i, left + j] + 0.5
                    if inner > edge > outer:
                        reach = (inner - edge) / (inner - outer)
                    free += 1
                    _add_point(moments, j + reach * dj, i + reach * di)
                # Scanning along rows and along columns each give the area; this is their mean.
                fringe += (reach - 0.5) / 2
                if dj:
                    widths[i] += reach - 0.5
                    leftmost = min(leftmost, j + reach * dj)
                    rightmost = max(rightmost, j + reach * dj)
                else:
                    highest = min(highest, i + reach * di)
                    lowest = max(lowest, i + reach * di)

    area = max(pixels + fringe, 0.25)
    seen = volume = base_pixels = base_x = 0.0
    for i in range(rows):
        seen += widths[i]
        volume += np.pi / 4 * widths[i] ** 2
        if i >= lowest - max(BASE_SHARE * (lowest - highest), 1.5):
            base_pixels += row_pixels[i]
            base_x += row_x[i]
    if shared and free > shared:
        hidden, hidden_x, hidden_y = _hidden_part(labels, label, moments, free)
        if hidden < pixels:
            area += hidden
            pixels, sum_x, sum_y = pixels + hidden, sum_x + hidden_x, sum_y + hidden_y

    shape[X], shape[Y] = left + sum_x / pixels, top + sum_y / pixels
    shape[DIAMETER] = 2 * np.sqrt(area / np.pi)
    shape[VOLUME] = volume * (area / max(seen, 0.25)) ** 1.5
    shape[TOP], shape[BOTTOM], shape[WIDTH] = top + highest, top + lowest, rightmost - leftmost
    shape[BASE_X] = left + base_x / base_pixels
    shape[SHARED] = shared / max(shared + free, 1.0)


@in_place
def _cast_rays(labels: np.ndarray, label: int, x: float, y: float, shape: np.ndarray) -> None:
    step = 1.0
    for ray in range(RAYS):
        dx, dy = RAY_DIRECTIONS[ray, 0], RAY_DIRECTIONS[ray, 1]
        reach = step
        # The crop's empty border ends every ray.
        while labels[int(y + reach * dy + 0.5), int(x + reach * dx + 0.5)] == label:
            reach += step
        half = reach - step / 2
        inside = labels[int(y + half * dy + 0.5), int(x + half * dx + 0.5)] == label
        reach = half + (step if inside else -step) / 4
        shape[FIRST_RAY + ray] = min(reach / shape[DIAMETER] / RAY_UNIT + 0.5, 255)


@in_place
def _add_point(moments: np.ndarray, x: float, y: float) -> None:
    square = x * x + y * y
    terms = (x, y, x * x, x * y, y * y, square, square * x, square * y)
    for k in range(len(terms)):
        moments[k] += terms[k]


@in_place
def _hidden_part(
    labels: np.ndarray, label: int, moments: np.ndarray, points: float
) -> tuple[float, float, float]:
    """Count and sum the neighbours' pixels inside the least-squares circle of the free outline."""
    x, y, square = moments[0] / points, moments[1] / points, moments[5] / points
    xx, xy = moments[2] / points - x * x, moments[3] / points - x * y
    yy = moments[4] / points - y * y
    sx, sy = moments[6] / points - square * x, moments[7] / points - square * y
    determinant = 2 * (xx * yy - xy * xy)
    hidden = sum_x = sum_y = 0.0
    if determinant < 1e-6:
        return hidden, sum_x, sum_y
    centre_x, centre_y = (sx * yy - sy * xy) / determinant, (sy * xx - sx * xy) / determinant
    radius2 = square - 2 * (centre_x * x + centre_y * y) + centre_x**2 + centre_y**2
    for i in range(labels.shape[0]):
        for j in range(labels.shape[1]):
            other = labels[i, j]
            if other and other != label and (j - centre_x) ** 2 + (i - centre_y) ** 2 < radius2:
                hidden += 1
                sum_x += j
                sum_y += i
    return hidden, sum_x, sum_y
