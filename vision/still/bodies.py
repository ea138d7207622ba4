"""Guess whole bubbles of any shape from the dark patches of a thresholded picture."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np
from scipy import ndimage
from skimage.measure import find_contours

from ..segment.necks import split_at_necks
from .edges import within

LARGEST_CENTRE = 0.2  # of the picture's area: a larger bright patch is liquid
THICKEST_RIM = 1.3  # of its usual thickness: where a rim seems thicker it lies on something dark
MOST_DISCS = 150  # enough to draw a body smoothly


class Body(NamedTuple):
    """An outline as ``x + iy``, and whether it was grown round one bright centre."""

    outline: np.ndarray
    has_centre: bool


def find_bodies(dark: np.ndarray, least_radius_px: float) -> Iterator[Body]:
    """One body for each bright centre, and one for each piece between necks."""
    count, patches, boxes, _ = cv2.connectedComponentsWithStats(1 - dark, connectivity=4)
    sides = (patches[0], patches[-1], patches[:, 0], patches[:, -1])
    touched = sum(np.bincount(side, minlength=count) > 0 for side in sides)
    is_centre = (boxes[:, cv2.CC_STAT_AREA] < LARGEST_CENTRE * dark.size) & (touched <= 1)
    is_centre[0] = False
    solid = dark | is_centre[patches]
    if solid.all():
        return
    depth = cv2.distanceTransform(solid, cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    inner = cv2.distanceTransform(solid - dark, cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    centres = ndimage.value_indices(patches * is_centre[patches], ignore_value=0)
    for rows, columns in centres.values():
        rim = depth[rows, columns] - inner[rows, columns]
        radii = inner[rows, columns] + np.minimum(rim, THICKEST_RIM * np.median(rim))
        if radii.max() + np.sqrt(len(radii) / np.pi) >= least_radius_px:
            yield Body(_union_of_discs(columns, rows, radii), True)
    yield from (Body(outline, False) for outline in _pieces(solid, np.pi * least_radius_px**2))


def _union_of_discs(x: np.ndarray, y: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """The largest discs about a centre's pixels fill its own bubble, and leave the neighbours."""
    margin = int(radii.max()) + 2
    left, top = x.min() - margin, y.min() - margin
    body = np.zeros((y.max() + margin - top, x.max() + margin - left), np.uint8)
    discs = np.column_stack([x - left, y - top, np.rint(radii - 0.75)]).astype(int)
    for column, row, radius in discs[:: 1 + len(discs) // MOST_DISCS].tolist():
        cv2.circle(body, (column, row), radius, 1, cv2.FILLED)
    return _outline(body) + complex(left, top)


def _pieces(solid: np.ndarray, least_area: float) -> Iterator[np.ndarray]:
    count, patches, boxes, _ = cv2.connectedComponentsWithStats(solid)
    for patch in range(1, count):
        left, top, width, height, area = boxes[patch]
        if area >= least_area:
            crop = np.pad(patches[top : top + height, left : left + width] == patch, 1)
            pieces, _ = split_at_necks(crop.view(np.uint8))
            for piece, box in enumerate(ndimage.find_objects(pieces), 1):
                corner = complex(left - 1 + box[1].start, top - 1 + box[0].start)
                outline = _outline((pieces[box] == piece).view(np.uint8)) + corner
                # The rig reaches the picture's edge. A cut bubble is found by its arc or centre.
                if within(outline - 1 - 1j, (len(solid) - 2, solid.shape[1] - 2)).all():
                    yield outline


def _outline(body: np.ndarray) -> np.ndarray:
    """Between the body's pixels and the liquid's, in the direction of rising angle."""
    contours = find_contours(np.pad(body, 1), 0.5, fully_connected="high")
    y, x = max(contours, key=len)[1:].T - 1
    return x + 1j * y
