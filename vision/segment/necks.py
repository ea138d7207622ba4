"""Split a silhouette of touching bubbles at its necks."""

import cv2
import numpy as np

from ..compiled import compiled

# A neck must be this much narrower than the smaller bubble beside it, as a share and in pixels of
# radius. Wobble and a ragged outline make shallower waists in a single bubble.
NECK_SHARE = 0.88
NECK_DEPTH_PX = 0.7


def split_at_necks(solid: np.ndarray) -> tuple[np.ndarray, int]:
    """Label the bubbles in a silhouette that has an empty border. Gives the labels and count."""
    depth = cv2.distanceTransform(solid, cv2.DIST_L2, cv2.DIST_MASK_PRECISE).ravel()
    inside = np.flatnonzero(depth)
    order = inside[np.argsort(-depth[inside], kind="stable")]
    labels = np.zeros(solid.shape, np.uint8)
    return labels, _flood(depth, order, solid.shape[1], labels.ravel())


@compiled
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
