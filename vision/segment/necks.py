"""Split a silhouette of touching bubbles at its necks."""

import numpy as np

from ..compiled import compiled, in_place

# A neck must be this much narrower than the smaller bubble beside it, as a share and in pixels of
# radius. Wobble and a ragged outline make shallower waists in a single bubble.
NECK_SHARE = 0.88
NECK_DEPTH_PX = 0.7


@compiled
def split_at_necks(solid: np.ndarray) -> tuple[np.ndarray, int]:
    """Label the bubbles in a silhouette that has an empty border. Gives the labels and count."""
    squares = _squared_depths(solid)
    # The squares are whole numbers, so counting them sorts the pixels, the deepest first.
    ends, depth = np.zeros(len(solid) ** 2 // 4 + 2, np.int64), np.zeros(solid.size)
    for pixel in range(solid.size):
        ends[squares[pixel]] += 1
    count = 0
    for k in range(len(ends) - 1, 0, -1):
        pixels = ends[k]
        ends[k] = count
        count += pixels
    order = np.zeros(count, np.int64)
    for pixel in range(solid.size):
        square = squares[pixel]
        if square:
            order[ends[square]], depth[pixel] = pixel, np.sqrt(square)
            ends[square] += 1
    labels = np.zeros(solid.shape, np.uint8)
    return labels, _flood(depth, order, solid.shape[1], labels.ravel())


@compiled
def _squared_depths(solid: np.ndarray) -> np.ndarray:
    """Each pixel's squared distance to the liquid, by the two scans of Meijster and others."""
    height, width = solid.shape
    squares, flat = np.zeros(solid.size, np.int64), solid.ravel()
    for pixel in range(width, solid.size):
        squares[pixel] = (squares[pixel - width] + 1) * (flat[pixel] > 0)
    for pixel in range(solid.size - width - 1, -1, -1):
        squares[pixel] = min(squares[pixel], squares[pixel + width] + 1)
    # In each row, the columns that are nearest somewhere, and from which column on.
    own, nearest, since = np.zeros(width, np.int64), np.zeros(width, np.int64), np.zeros(width)
    for y in range(height):
        row, last = squares[y * width :], 0
        for x in range(1, width):
            own[x] = row[x] ** 2 + x * x
            while True:
                start = (own[x] - own[nearest[last]]) / (2 * (x - nearest[last]))
                if not last or start > since[last]:
                    break
                last -= 1
            last += 1
            nearest[last], since[last] = x, start
        for x in range(width - 1, 0, -1):
            while last and since[last] > x:
                last -= 1
            row[x] = own[nearest[last]] + x * (x - 2 * nearest[last])
    return squares


@in_place
def _root(parent: np.ndarray, basin: int) -> int:
    while parent[basin] != basin:
        basin = parent[basin]
    return basin


@compiled
def _flood(depth: np.ndarray, order: np.ndarray, width: int, labels: np.ndarray) -> int:
    """Watershed of the distance to the liquid, joining basins whose saddle is no neck."""
    basins: np.ndarray = np.zeros(len(depth), np.int64)
    parent = np.zeros(len(order) + 1, np.int64)
    peak = np.zeros(len(order) + 1)
    count = 0
    steps = (-1, 1, -width, width, -width - 1, -width + 1, width - 1, width + 1)
    for pixel in order:
        steepest = -1.0
        for k in range(8):
            other = pixel + steps[k]
            slope = (depth[other] - depth[pixel]) * (1.0 if k < 4 else 0.7071)
            if basins[other] and slope > steepest:
                steepest, basins[pixel] = slope, basins[other]
        if not basins[pixel]:
            count += 1
            basins[pixel], parent[count], peak[count] = count, count, depth[pixel]
            continue
        for step in steps:
            if basins[pixel + step] in (0, basins[pixel]):
                continue
            one, two = _root(parent, basins[pixel]), _root(parent, basins[pixel + step])
            high, low = min(one, two), max(one, two)  # basins are numbered from the deepest
            if depth[pixel] > min(NECK_SHARE * peak[low], peak[low] - NECK_DEPTH_PX):
                parent[low] = high

    numbers = np.zeros(count + 1, np.int64)
    bubbles = 0
    for basin in range(1, count + 1):
        if parent[basin] == basin:
            bubbles = min(bubbles + 1, 255)
            numbers[basin] = bubbles
    for pixel in order:
        labels[pixel] = numbers[_root(parent, basins[pixel])]
    return bubbles
