"""Guess the scene behind a site from the scene on both sides of it."""

import cv2
import numpy as np
from scipy.ndimage import median_filter

SLOPES = np.tan(np.radians(np.arange(-15, 15.1, 0.5)))  # tilts of the wall that are tried
EVEN_PX = 45  # the scene is followed over this length, so that no speck is smeared along a row
LEAST_KNOWN_PX = 5
BUSY_WEIGHT = 0.4  # an edge among bubbles may be the wall's, or just a bubble's


def guess_along_rows(
    scene: np.ndarray, busy: np.ndarray, likeness: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Interpolate across the busy pixels, along a wall that runs about with the rows.

    ``likeness`` ranks the busy pixels by how likely ``scene`` is right there. Gives the
    guess, and the pixels for which it is meant.
    """
    scene, busy = np.ascontiguousarray(scene), np.ascontiguousarray(busy)
    doubtful = _with_enclosed(busy)
    height, width = scene.shape
    columns = np.arange(width)
    rise = _dominant_slope(scene, busy) * (columns - width / 2)
    pad = int(np.abs(rise).max()) + 1
    x, y = np.meshgrid(columns.astype(np.float32), np.arange(-pad, height + pad, dtype=np.float32))
    sheared_y = (y + rise).astype(np.float32)
    level, trusted, likely = (
        cv2.remap(
            each.astype(np.float32), x, sheared_y, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE
        )
        for each in (scene, ~doubtful, likeness)
    )
    for row, known in enumerate(trusted > 0.99):
        if known.all():
            continue
        if known.sum() < LEAST_KNOWN_PX:  # busy from end to end: its likeliest places must serve
            known = likely[row] >= np.percentile(likely[row], 90)
        even = median_filter(level[row, known], EVEN_PX, mode="mirror")
        level[row] = np.interp(columns, columns[known], even)
    back = (y[pad:-pad] + pad - rise).astype(np.float32)
    return cv2.remap(level, x[pad:-pad], back, cv2.INTER_LINEAR), doubtful


def _with_enclosed(busy: np.ndarray) -> np.ndarray:
    """Add the pixels inside a busy patch that look steady because a rim always covers them."""
    mask = cv2.dilate(busy.astype(np.uint8), np.ones((3, 3), np.uint8))
    count, labels, boxes, _ = cv2.connectedComponentsWithStats(mask)
    for label in range(1, count):
        left, top, width, height, _ = boxes[label]
        box = np.s_[top : top + height, left : left + width]
        patch = (labels[box] == label).astype(np.uint8)
        span = int(4 * cv2.distanceTransform(np.pad(patch, 1), cv2.DIST_L2, 3).max()) | 1
        padded = np.pad(patch, ((0, 0), (span, span)))
        closed = cv2.morphologyEx(padded, cv2.MORPH_CLOSE, np.ones((1, span), np.uint8))
        mask[box] = np.maximum(mask[box], closed[:, span:-span])
        # The foot of a bubble is covered for longer than any other part.
        foot = span // 4 + 1
        tall = np.s_[max(top - foot, 0) : top + height + foot, left : left + width]
        mask[tall] = cv2.dilate(mask[tall], np.ones((2 * foot + 1, 1)))
    return mask.astype(bool)


def _dominant_slope(picture: np.ndarray, busy: np.ndarray) -> float:
    """The tilt at which the static edges line up best."""
    steps = np.diff(cv2.GaussianBlur(picture, (0, 0), 1.0), axis=0) * np.where(
        busy[1:], BUSY_WEIGHT, 1
    )
    rows, columns = np.nonzero(np.abs(steps) > 0.3 * np.abs(steps).max())
    if not len(rows):
        return 0.0

    def sharpness(slope: float) -> float:
        level = rows - slope * columns + picture.shape[1]
        below, part = level.astype(int), level % 1
        weights = steps[rows, columns]
        profile = np.bincount(np.r_[below, below + 1], np.r_[weights * (1 - part), weights * part])
        return float(np.square(np.convolve(profile, [1, 2, 1])).sum())

    coarse = max(SLOPES, key=sharpness)
    return float(max(coarse + np.linspace(-0.005, 0.005, 11), key=sharpness))
