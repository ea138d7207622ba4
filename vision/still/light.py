"""Even out the light of one picture, so that liquid is 1 and the darkest rim is 0."""

from typing import NamedTuple

import cv2
import numpy as np
from scipy import ndimage

from ..preprocess.background import SIGMA_PER_MAD

COARSE_PX = 96  # the longer side of the small copy on which the light is estimated
DARKEST_LIGHT = 0.4  # of the brightest liquid: darker places are wall or shadow, and stay dark
BRIGHT_ODDS = 3.0  # bright centres and glints alone do not outweigh the rims by this much
LIGHTER_SIGMAS = 3.0  # noise alone seldom reaches this


class Shadows(NamedTuple):
    """A picture in shares of the liquid's light, and the noise of one pixel in the same unit."""

    picture: np.ndarray
    noise: float
    texture: float


def even_out(picture: np.ndarray, background: np.ndarray | None) -> Shadows:
    """Divide a picture by its light. Bright bubbles in a dark liquid are turned dark."""
    if background is not None:
        picture = _darkened(_against(picture, background))
    elif _has_bright_bubbles(picture):
        picture = -picture
    picture = picture - np.percentile(cv2.medianBlur(picture, 3), 0.02)
    light = _light(picture)
    if light.max() <= 0:
        return Shadows(np.ones_like(picture), 0.0, 0.0)
    picture /= np.maximum(light, DARKEST_LIGHT * light.max())
    level = cv2.blur(picture, (5, 5))
    liquid = level >= min(0.5, np.median(level))
    # Second differences, which edges and uneven light hardly reach.
    second = np.array([1, -2, 1], np.float32) / np.sqrt(6)
    ripple = cv2.sepFilter2D(picture, -1, second, second)
    mottle = cv2.blur(picture, (3, 3)) - cv2.blur(picture, (13, 13))
    return Shadows(picture, _spread(ripple[liquid]), _spread(mottle[liquid]))


def _against(picture: np.ndarray, background: np.ndarray) -> np.ndarray:
    """The change from the bare scene, as a share of the light there, whatever the lamp did."""
    lit = background >= np.median(background)
    light = np.maximum(np.abs(background), DARKEST_LIGHT * np.median(np.abs(background[lit])))
    if not light.all():
        return picture - background
    lamp = np.median(picture[lit] / np.copysign(light, background)[lit])
    return ((picture - lamp * background) / light).astype(np.float32)


def _darkened(change: np.ndarray) -> np.ndarray:
    """Lighter or darker, whatever has changed is vapour. Noise keeps its sign, and so its mean."""
    smooth = cv2.blur(change, (3, 3))
    lighter = smooth > LIGHTER_SIGMAS * _spread(smooth)
    return np.maximum(np.where(lighter, -np.abs(change), change), -1)


def _coarse(picture: np.ndarray, side: int) -> np.ndarray:
    shrink = min(side / max(picture.shape), 1)
    size = [max(round(shrink * length), 1) for length in picture.shape[::-1]]
    return cv2.resize(picture, size, interpolation=cv2.INTER_AREA)


def _has_bright_bubbles(picture: np.ndarray) -> bool:
    """Whether the bright things are bubbles, and not a lit window or channel in a dark rig."""
    fine, coarse = _coarse(picture, 2 * COARSE_PX), _coarse(picture, COARSE_PX // 4)
    bright = fine > np.percentile(fine, (0.1, 99.9)).mean()
    rows, columns = fine.shape
    middle = bright[rows // 4 : rows - rows // 4, columns // 4 : columns - columns // 4]
    if middle.mean() > 0.5 or not _stands_out_bright(coarse):
        return False
    boxes = cv2.connectedComponentsWithStats(bright.view(np.uint8))[2][1:]
    spans = boxes[:, [cv2.CC_STAT_WIDTH, cv2.CC_STAT_HEIGHT]] > (columns / 2, rows / 2)
    return not spans.any() or _stands_out_bright(fine)


def _stands_out_bright(picture: np.ndarray) -> bool:
    detail = picture - ndimage.median_filter(picture, 11)
    return np.square(detail.clip(0)).sum() > BRIGHT_ODDS * np.square(detail.clip(None, 0)).sum()


def _light(picture: np.ndarray) -> np.ndarray:
    """The liquid's level: every dark patch up to half of the picture wide is bridged."""
    small = ndimage.median_filter(_coarse(picture, COARSE_PX), 3)
    light = ndimage.grey_closing(small, max(small.shape) // 2 | 1)
    return cv2.resize(cv2.blur(light, (3, 3)), picture.shape[::-1])


def _spread(values: np.ndarray) -> float:
    return SIGMA_PER_MAD * float(np.median(np.abs(values - np.median(values))))
