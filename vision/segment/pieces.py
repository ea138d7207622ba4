"""From the vapour of one frame to its single bubbles."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from ..events import RAYS
from .contrast import Vapour
from .necks import split_at_necks
from .shapes import FIRST_RAY, measure_shapes
from .silhouettes import BASE_BAND_PX, fill_open_bases, fill_pockets, find_pockets

SMOOTH_DENT_PX = 1.2  # the pixel grid alone dents a convex outline by up to a pixel
LEAST_OUTLINE_PX = 5  # shorter outlines are specks of two pixels across or less


class Cluster(NamedTuple):
    """Bubbles that touch: their labels, in a crop with an empty border, and the crop's corner."""

    labels: np.ndarray
    bubbles: int
    left: int
    top: int


def find_clusters(
    mask: np.ndarray, floor: np.ndarray, given: np.ndarray | None = None
) -> Iterator[Cluster]:
    """Fill and split each patch of vapour.

    ``floor`` is the wall's row in each column. ``given`` is another segmenter's label image, whose
    division is then kept.
    """
    contours, _ = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
    filled: list[Cluster] = []
    for contour in sorted(contours, key=len, reverse=True):
        if len(contour) < LEAST_OUTLINE_PX:
            break
        if any(_covers(cluster, *contour[0, 0]) for cluster in filled):
            continue  # a glint or speck inside an open rim
        x, y, width, height = cv2.boundingRect(contour)
        left, top = x - 1, y - 1
        points = contour[:, 0] - np.array([left, top], np.int32)
        solid = np.zeros((height + 2, width + 2), np.uint8)
        cv2.fillPoly(solid, [points], 1)
        if given is not None:
            yield _keep_division(solid, given, left, top)
            continue
        dent, pockets = find_pockets(points, np.sort(cv2.convexHull(points, None, 0, 0), None))
        if dent <= SMOOTH_DENT_PX:
            yield Cluster(solid, 1, left, top)
            continue
        area = cv2.countNonZero(solid)
        fill_pockets(solid, points, pockets)
        if y + height >= floor[x + width // 2] - BASE_BAND_PX:
            walls = floor.take(np.arange(left, x + width + 1), mode="clip") - top
            fill_open_bases(solid, np.minimum(walls, height + 1))
        cluster = Cluster(*split_at_necks(solid), left, top)
        if cv2.countNonZero(solid) > area:
            filled.append(cluster)
        yield cluster


def measure_clusters(clusters: Iterator[Cluster], vapour: Vapour, floor: np.ndarray) -> np.ndarray:
    """One row of `shapes.COLUMNS` a bubble."""
    rows = [measure_shapes(*cluster, vapour.contrast, vapour.level, floor) for cluster in clusters]
    return np.concatenate(rows) if rows else np.empty((0, FIRST_RAY + RAYS))


def trace_outlines(clusters: Iterator[Cluster]) -> list[np.ndarray]:
    """Each bubble's visible outline as ``(x, y)`` points, in the order of `measure_clusters`."""
    from skimage.measure import find_contours

    return [
        max(find_contours(cluster.labels == label, 0.5), key=len)[:, ::-1]
        + np.array([cluster.left, cluster.top])
        for cluster in clusters
        for label in range(1, cluster.bubbles + 1)
    ]


def _covers(cluster: Cluster, x: int, y: int) -> bool:
    row, column = y - cluster.top, x - cluster.left
    rows, columns = cluster.labels.shape
    return 0 <= row < rows and 0 <= column < columns and bool(cluster.labels[row, column])


def _keep_division(solid: np.ndarray, given: np.ndarray, left: int, top: int) -> Cluster:
    crop = given[top + 1 : top + len(solid) - 1, left + 1 : left + solid.shape[1] - 1]
    inside = (solid[1:-1, 1:-1] > 0) & (crop != 0)
    ranks = np.unique(crop[inside], return_inverse=True)[1]
    if ranks.max() > 0:
        solid[:] = 0
        solid[1:-1, 1:-1][inside] = np.minimum(ranks + 1, 255)
    return Cluster(solid, int(solid.max()), left, top)
