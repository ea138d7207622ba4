"""From the vapour of one frame to its single bubbles."""

from typing import NamedTuple

import cv2
import numpy as np

from ...outlines import DIAMETER, SHAPE_LENGTH
from ..necks import split_at_necks
from .convex import measure_convex
from .measure import measure_shapes
from .open_rims import BASE_BAND_PX, SMOOTH_DENT_PX, close_rims, fill_open_bases, find_pockets

LEAST_OUTLINE_PX = 5  # shorter outlines are specks of two pixels across or less


class Vapour(NamedTuple):
    """Three 8-bit pictures. The outline runs where ``contrast`` crosses ``level``."""

    mask: np.ndarray
    contrast: np.ndarray
    level: np.ndarray

    @classmethod
    def of_mask(cls, vapour: np.ndarray) -> "Vapour":
        mask = vapour.view(np.uint8) * np.uint8(255)
        return cls(mask, mask, np.full_like(mask, 127))


class Cluster(NamedTuple):
    """Bubbles that touch: their labels, in a crop with an empty border, and the crop's corner."""

    labels: np.ndarray
    bubbles: int
    left: int
    top: int


def above_wall(picture: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """The rows of a picture that hold any liquid."""
    return picture[: max(int(np.ceil(floor.max())), 1)]


def find_shapes(vapour: Vapour, floor: np.ndarray) -> np.ndarray:
    """Fill, split and measure each patch of vapour. ``floor`` is the wall's row in each column."""
    first = max(int(np.ceil(floor.min())), 0)
    if first < len(vapour.mask):
        vapour.mask[first:][np.arange(first, len(vapour.mask))[:, None] >= floor] = 0
    found = cv2.findContours(vapour.mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    contours = sorted((each for each in found if len(each) >= LEAST_OUTLINE_PX), key=len)[::-1]
    if not contours:
        return np.empty((0, SHAPE_LENGTH))
    points, stops = np.concatenate(contours)[:, 0], np.cumsum([len(each) for each in contours])
    lone = measure_convex(points, stops, vapour.contrast, vapour.level, floor)
    convex = lone[:, DIAMETER] > 0
    if convex.all():
        return lone
    starts = np.array([each[0, 0] for each in contours])
    inside = np.zeros(len(contours), bool)
    shapes = []
    for index in np.flatnonzero(~convex):
        if not inside[index]:
            cluster = _divide(contours[index], floor, len(vapour.mask))
            shapes.append(measure_shapes(*cluster, vapour.contrast, vapour.level, floor))
            inside |= _covered(cluster, starts)  # a glint or speck inside an open rim
    return np.concatenate([*shapes, lone[convex & ~inside]])


def _divide(contour: np.ndarray, floor: np.ndarray, rows: int) -> Cluster:
    points = contour[:, 0]
    hull = np.sort(cv2.convexHull(points, returnPoints=False), axis=None)
    dent, pockets = find_pockets(points, hull)
    if len(pockets):
        points = close_rims(points, pockets, np.minimum(floor, rows))
    x, y, width, height = cv2.boundingRect(points)
    left, top = x - 1, y - 1
    solid = np.zeros((height + 2, width + 2), np.uint8)
    cv2.fillPoly(solid, [points], 1, offset=(-left, -top))
    if dent <= SMOOTH_DENT_PX:
        return Cluster(solid, 1, left, top)
    if y + height >= floor[x + width // 2] - BASE_BAND_PX:
        walls = floor.take(np.arange(left, x + width + 1), mode="clip") - top
        fill_open_bases(solid, np.minimum(walls, height + 1))
    return Cluster(*split_at_necks(solid), left, top)


def _covered(cluster: Cluster, points: np.ndarray) -> np.ndarray:
    # Points outside the crop land on its empty border.
    crop = (points[:, 1] - cluster.top, points[:, 0] - cluster.left)
    return cluster.labels.take(np.ravel_multi_index(crop, cluster.labels.shape, mode="clip")) > 0
