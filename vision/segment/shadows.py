"""Outline the bubbles of a single picture by their contrast, which needs light from behind."""

from typing import Any

import cv2
import numpy as np
from scipy import ndimage, stats
from skimage.measure import find_contours, label, regionprops

from .necks import split_at_necks

COARSE_PX = 96  # the longer side of the small copy on which the light is estimated
DARKEST_LIGHT = 0.4  # of the brightest liquid: darker places are wall or shadow, and stay dark
BRIGHT_ODDS = 3.0  # bright centres and glints alone do not outweigh the rims by this much
LIGHTER_SIGMAS = 3.0  # noise alone seldom reaches this
PEAK_SIGMAS = 5.0  # and hardly ever this
SMOOTHING_PX = 0.7  # halves the noise, and keeps a rim of two pixels
EDGE_LEVEL = 0.55  # of the way from the darkest rim to the liquid; few rims are quite so dark
LEAST_AREA_PX2 = 12  # a disc of 4 px
LEAST_SLUG_PX2 = 400  # smaller bodies are round enough for the network
SLUG_LENGTH = 2.2  # over the width, from which a body counts as long
BENT = 0.85  # of its convex hull, below which it counts as bent
LEAST_INSIDE = 0.15  # of a slug's area; a smaller clear patch is a gap in a clump
RIM_REACH = 1.2  # of half of a slug's width


def find_shadows(picture: np.ndarray, background: np.ndarray | None) -> list[np.ndarray]:
    """The outline of each patch that stands out from the liquid, parted at its necks."""
    outlines = []
    for patch in regionprops(label(ndimage.binary_fill_holes(_vapour(picture, background)))):
        if patch.area >= LEAST_AREA_PX2 and not _spans(patch.bbox, picture.shape):
            solid = np.pad(patch.image, 1).astype(np.uint8)
            for part in regionprops(split_at_necks(solid)[0]):
                outlines.append(_trace(part) + patch.bbox[1::-1] - 1)
    return outlines


def find_slugs(picture: np.ndarray, background: np.ndarray | None) -> list[np.ndarray]:
    """The outline of each long or bent body that has one unbroken rim about one clear inside."""
    vapour, outlines = _vapour(picture, background), []
    for patch in regionprops(label(ndimage.binary_fill_holes(vapour))):
        if patch.area < LEAST_SLUG_PX2 or _spans(patch.bbox, picture.shape):
            continue
        if (
            patch.axis_major_length < SLUG_LENGTH * patch.axis_minor_length
            and patch.solidity > BENT
        ):
            continue
        # The rim of one body is nowhere far from its inside. In a clump, most rims are.
        insides = label(patch.image & ~vapour[patch.slice])
        areas = np.bincount(insides.ravel(), minlength=2)[1:]
        inside = insides == 1 + areas.argmax()
        if areas.max() > LEAST_INSIDE * patch.area:
            reach = ndimage.distance_transform_edt(~inside)[patch.image].max()
            if reach < ndimage.distance_transform_edt(np.pad(patch.image, 1)).max() * RIM_REACH:
                outlines.append(_trace(patch))
    return outlines


def _spans(box: tuple[int, ...], shape: tuple[int, ...]) -> bool:
    """Whether a patch reaches from side to side, as walls and windows do."""
    return box[2] - box[0] == shape[0] or box[3] - box[1] == shape[1]


def _trace(patch: Any) -> np.ndarray:
    contour = max(find_contours(np.pad(patch.image, 1), 0.5, "high"), key=len)
    return contour[:, ::-1] + patch.bbox[1::-1] - 1


def _vapour(picture: np.ndarray, background: np.ndarray | None) -> np.ndarray:
    """Where the picture is darker than its liquid, or lighter if its bubbles are."""
    if background is not None:
        picture = _darkened(_against(picture, background))
    elif _has_bright_bubbles(picture):
        picture = -picture
    picture = cv2.GaussianBlur(picture, (0, 0), SMOOTHING_PX)
    picture -= np.percentile(picture, 0.02)
    light = _light(picture)
    if light.max() <= 0:
        return np.zeros(picture.shape, bool)
    picture = picture / np.maximum(light, DARKEST_LIGHT * light.max())
    noise = _spread(picture - cv2.blur(picture, (9, 9)))
    return picture < min(EDGE_LEVEL, 1 - PEAK_SIGMAS * noise)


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
    return float(stats.median_abs_deviation(values, axis=None, scale="normal"))
