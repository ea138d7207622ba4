"""Find a time stamp that the camera's software has burned into the frames."""

import cv2
import numpy as np

from .ranks import quantile_over_time

FIT_FRAMES = 16
CALM = 0.2  # of the usual pixel's noise: lettering is drawn after the sensor, so it has none
SHARP = 0.3  # of the picture's range, between neighbouring pixels: it never passed the lens
LEAST_EDGE_PIXELS = 40  # about two letters
MARGIN = 0.2  # of the height: stamps lie this near to the top or the bottom

Box = tuple[slice, slice]


def find_stamps(samples: list[np.ndarray]) -> list[Box]:
    """The rows and columns of each line of lettering, in frames spread over a recording."""
    few = np.stack(samples[:: 1 + len(samples) // FIT_FRAMES])
    height = few.shape[1]
    if len(few) < 4:
        return []
    noise = float(np.median(_flutter(few[:, ::4, ::4], 0.5)))
    spread = float(np.ptp(np.percentile(few[0], [0.1, 99.9])))
    margin = int(MARGIN * height)
    stamps: list[Box] = []
    for top in (0, height - margin) if noise and margin > 4 else ():
        band = few[:, top : top + margin]
        steps = np.minimum(_steps(band[0]), _steps(band[-1])) > SHARP * spread
        # Not the median, in which a pixel that is often saturated would seem calm too.
        calm = cv2.erode((_flutter(band, 0.75) < CALM * noise).view(np.uint8), np.ones((2, 2)))
        letters = (steps & (calm > 0)).view(np.uint8)
        words = cv2.dilate(letters, np.ones((5, 31)))
        count, labels, boxes, _ = cv2.connectedComponentsWithStats(words)
        for label in range(1, count):
            if letters[labels == label].sum() >= LEAST_EDGE_PIXELS:
                x, y, width, rows = map(int, boxes[label, :4])
                # The digits that change are not calm, and may stand at either end.
                columns = slice(max(x - 3 * rows, 0), x + width + 3 * rows)
                stamps.append((slice(max(top + y - 3, 0), top + y + rows + 3), columns))
    return stamps


def wipe(picture: np.ndarray, stamps: tuple[Box, ...]) -> np.ndarray:
    """Draw the next row over each stamp, so that no edge is left to stand still in a shake."""
    for rows, columns in stamps:
        beside = rows.stop if rows.start < len(picture) - rows.stop else rows.start - 1
        picture[rows, columns] = picture[beside, columns]
    return picture


def _flutter(frames: np.ndarray, quantile: float) -> np.ndarray:
    """A quantile of each pixel's change from one frame to the next."""
    return quantile_over_time(np.abs(np.diff(frames.astype(np.float32), axis=0)), quantile)


def _steps(picture: np.ndarray) -> np.ndarray:
    return cv2.morphologyEx(picture.astype(np.float32), cv2.MORPH_GRADIENT, np.ones((2, 2)))
