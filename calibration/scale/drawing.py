"""A picture of what a calibration found, to check by eye."""

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from ..errors import InputError
from .measure import Calibration, to_grey

# Small pictures are enlarged to this width in pixels, so that the caption fits.
MIN_WIDTH_PX = 800
_MARK, _SPACING = (255, 60, 40), (0, 170, 255)


def draw_calibration(image: ArrayLike, calibration: Calibration) -> NDArray[np.uint8]:
    """Give an RGB picture with the marks used in red, one spacing in blue, and a caption below."""
    grey = to_grey(image)
    if ((calibration.points < -0.5) | (calibration.points > grey.shape[::-1])).any():
        raise InputError(
            f"a point lies outside the picture, which is {grey.shape[1]} wide and "
            f"{grey.shape[0]} high. Give x, then y, in pixels from the top left."
        )
    low, high = np.percentile(grey, [0.1, 99.9])
    shown = (np.clip((grey - low) / (high - low or 1), 0, 1) * 255).astype(np.uint8)
    zoom = max(1, min(-(-MIN_WIDTH_PX // grey.shape[1]), 4 * MIN_WIDTH_PX // grey.shape[0]))
    shown = np.dstack([cv2.resize(shown, None, fx=zoom, fy=zoom)] * 3)
    size = max(shown.shape[1], MIN_WIDTH_PX) / MIN_WIDTH_PX
    stroke = round(size)
    picture = np.zeros((shown.shape[0] + round(56 * size), round(MIN_WIDTH_PX * size), 3), np.uint8)
    picture[: shown.shape[0], : shown.shape[1]] = shown

    points = np.rint((calibration.points + 0.5) * zoom - 0.5).astype(int)
    radius = round(np.clip(calibration.spacing_px * zoom / 6, 1, 6 * size))
    for point in points.tolist():
        cv2.circle(picture, point, radius, _MARK, stroke, cv2.LINE_AA)
    gaps, neighbours = KDTree(calibration.points).query(calibration.points, k=2)
    adjacent = np.flatnonzero(gaps[:, 1] < 1.2 * gaps[:, 1].min())
    middle = adjacent[np.linalg.norm(points[adjacent] - points.mean(axis=0), axis=1).argmin()]
    start, end = points[neighbours[middle]].tolist()
    cv2.line(picture, start, end, _SPACING, 3 * stroke, cv2.LINE_AA)

    spacing = f"{calibration.spacing_m * 1e3:g} mm = {calibration.spacing_px:.2f} px"
    caption = {
        f"{calibration.target}, {len(points)} marks: {calibration.scale_m_per_px * 1e6:.5g} um/px"
        f" +/- {calibration.scale_uncertainty * 100:.2g} %": (255, 255, 255),
        f"blue line: {spacing}": _SPACING,
    }
    for line, (text, colour) in enumerate(caption.items(), start=1):
        origin = (round(8 * size), shown.shape[0] + round(23 * size * line))
        font = cv2.FONT_HERSHEY_SIMPLEX
        cv2.putText(picture, text, origin, font, 0.6 * size, colour, stroke, cv2.LINE_AA)
    return picture
