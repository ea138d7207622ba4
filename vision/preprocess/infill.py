"""Guess the scene behind a site from the scene on both sides of it."""

import cv2
import numpy as np
from scipy.ndimage import median_filter

SLOPES = np.tan(np.radians(np.arange(-15, 15.1, 0.5)))  # tilts of the wall that are tried
EVEN_PX = 45  # the scene is followed over this length, so that no speck is smeared along a row
LEAST_KNOWN_PX = 5
LIGHT_ROUNDS = 4  # of fitting the rows' and the columns' brightness in turn
LEAST_LIT = 0.03  # of the best column's weight: one that shows only the dark wall says nothing
BUSY_WEIGHT = 0.4  # an edge among bubbles may be the wall's, or just a bubble's


def guesses_along_rows(
    scene: np.ndarray, busy: np.ndarray, likeness: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Interpolate across the busy pixels, along a wall that runs about with the rows.

    ``likeness`` ranks the busy pixels by how likely ``scene`` is right there. Gives a guess for
    even light and one for the light that other rows show, each with the pixels it is meant for.
    """
    scene, busy = np.ascontiguousarray(scene), np.ascontiguousarray(busy)
    doubtful, slope = _with_enclosed(busy), _dominant_slope(scene, busy)
    lights = np.float32(1), _light_across(scene, ~doubtful)
    return [(_fill(scene / each, doubtful, likeness, slope) * each, doubtful) for each in lights]


def _fill(
    scene: np.ndarray, doubtful: np.ndarray, likeness: np.ndarray, slope: float
) -> np.ndarray:
    height, width = scene.shape
    columns = np.arange(width)
    rise = slope * (columns - width / 2)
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
    return cv2.remap(level, x[pad:-pad], back, cv2.INTER_LINEAR)


def _light_across(scene: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The brightness of each column, about 1.

    A lamp is brightest behind the middle of a long row of sites, which its ends do not show.
    """
    columns, light, seen = np.arange(scene.shape[1]), np.ones(scene.shape[1]), scene * known
    for _ in range(LIGHT_ROUNDS):
        rows = seen @ light / (known @ light**2).clip(1e-9)
        weight = rows**2 @ known
        sure = weight > LEAST_LIT * weight.max()
        if not sure.any():
            break
        even = median_filter((rows @ seen)[sure] / weight[sure], EVEN_PX // 3, mode="nearest")
        light = np.interp(columns, columns[sure], even)
    return (light / max(light.mean(), 1e-9)).clip(0.05).astype(np.float32)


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
