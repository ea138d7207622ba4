"""From the vapour of one frame to its single bubbles."""

from typing import NamedTuple

import numpy as np

from ...compiled import compiled, in_place
from ...outlines import SHAPE_LENGTH
from ..necks import split_at_necks
from .borders import borders_above, filled, hull_of
from .measure import measure_shapes
from .open_rims import BASE_BAND_PX, SMOOTH_DENT_PX, close_rims, fill_open_bases, find_pockets


class Vapour(NamedTuple):
    """Three 8-bit pictures. The outline runs where ``contrast`` crosses ``level``."""

    mask: np.ndarray
    contrast: np.ndarray
    level: np.ndarray

    @classmethod
    def of_mask(cls, vapour: np.ndarray) -> "Vapour":
        mask = vapour.view(np.uint8) * np.uint8(255)
        return cls(mask, mask, np.full_like(mask, 127))


def above_wall(picture: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """The rows of a picture that hold any liquid."""
    return picture[: max(int(np.ceil(floor.max())), 1)]


def find_shapes(vapour: Vapour, floor: np.ndarray) -> np.ndarray:
    """Fill, split and measure each patch of vapour. ``floor`` is the wall's row in each column."""
    return _find_shapes(*vapour, floor)


@compiled
def _find_shapes(
    mask: np.ndarray, contrast: np.ndarray, level: np.ndarray, floor: np.ndarray
) -> np.ndarray:
    points, starts = borders_above(mask, floor)
    patches = len(starts) - 1
    shapes = np.empty((starts[-1], SHAPE_LENGTH))
    ends, inner = np.zeros(patches + 1, np.int64), np.zeros(patches, np.int64)
    in_view = np.zeros(len(floor))
    for x in range(len(floor)):
        in_view[x] = min(floor[x], len(mask))
    for k in range(patches):
        labels, count, left, top = _bubbles_in(points[starts[k] : starts[k + 1]], floor, in_view)
        own = measure_shapes(labels, count, left, top, contrast, level, floor)
        ends[k + 1] = ends[k] + _copy_rows(own, shapes[ends[k] :])
        for other in range(patches):  # a glint or speck inside an open rim is no bubble
            x, y = points[starts[other], 0] - left, points[starts[other], 1] - top
            if 0 <= y < labels.shape[0] and 0 <= x < labels.shape[1] and labels[y, x]:
                inner[other] |= starts[other + 1] - starts[other] < starts[k + 1] - starts[k]
    kept, count = np.empty((ends[-1], SHAPE_LENGTH)), 0
    for k in range(patches):
        if not inner[k]:
            count += _copy_rows(shapes[ends[k] : ends[k + 1]], kept[count:])
    return kept[:count]


@compiled
def _bubbles_in(
    border: np.ndarray, floor: np.ndarray, in_view: np.ndarray
) -> tuple[np.ndarray, int, int, int]:
    """The labels of a patch's bubbles in a crop, their number, and the crop's left and top."""
    dent, pockets = find_pockets(border, hull_of(border))
    solid, left, top = filled(close_rims(border, pockets, in_view) if len(pockets) else border)
    if dent <= SMOOTH_DENT_PX:
        return solid, 1, left, top
    height, width = solid.shape
    if top + height - 1 >= floor[left + width // 2] - BASE_BAND_PX:
        walls = np.zeros(width)
        for x in range(width):
            walls[x] = min(floor[min(max(left + x, 0), len(floor) - 1)] - top, height - 1)
        fill_open_bases(solid, walls)
    labels, count = split_at_necks(solid)
    return labels, count, left, top


@in_place
def _copy_rows(source: np.ndarray, target: np.ndarray) -> int:
    count = min(len(source), len(target))
    for row in range(count):
        for column in range(SHAPE_LENGTH):
            target[row, column] = source[row, column]
    return count
