"""Tell dry wall from wet in a picture taken through the heater.

A frame is a still pattern, plus a smooth level of the wet wall, plus a smooth contrast wherever the
wall is dry. The light may vary by more than that contrast, and a patch may stay dry for the whole
clip. So the levels come from each frame's contact lines, and not from its histogram or its past.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from .dry_patches_still import StillPattern, dust_shade, pixel_noise, still_picture

EDGE_TO_NOISE = 6.0  # noise alone reaches this steepness in one pixel of 10^8
CONTRAST_TO_NOISE = 9.0  # frames are smoothed to this: half of it is 4.5 standard deviations
FAINTEST_EDGE = 0.3  # of the typical contact line's steepness: dim corners have fainter ones
# Of the contrast. A blurred contact line lies at half height, but thin films never get down to the
# wet level, so a little more keeps them open.
DRY_LEVEL = 0.55
LEAST_PEAK = 0.65  # of the contrast: fringes and films stay below, even a small patch reaches it
WET_QUANTILE = 0.15  # of an evenly lit frame: wet up to the critical heat flux, and above specks
LEVEL_SCALE = 0.035  # of the picture's side: the wet wall's level varies no faster
CONTRAST_SCALE = 0.08  # and the same for the contrast
SHARPEST_TURN = 0.1  # 1/px: more counts no more, or the cusps between patches outvote their rims
SHARP_EDGE_PX = 4.0  # contrast over steepness of a contact line in focus, after smoothing
SMOOTHING_PX = (0.7, 1.0, 1.5, 2.2, 3.3)  # tried in turn until edges stand out from the noise
_NEIGHBOURS = np.ones((3, 3), np.uint8)


@dataclass(frozen=True)
class DryLook:
    """How dry patches look in one recording. Levels are in its grey values.

    Attributes
    ----------
    still
        The wall's own pattern, which is subtracted from each frame.
    sign
        1 if dry wall is bright, -1 if it is dark.
    convexity
        From 0 to 1: how clearly the patches of that sign are the islands.
    smoothing_px, steepness, edge_px
        The blur under which edges are measured, and a contact line's slope and width under it.
    contrast
        The typical step from wet to dry. Zero if no patch was seen.
    noise
        Standard deviation of a pixel.
    wet, low
        The usual shape of the wet level, and how far above that level `WET_QUANTILE` lies.
    """

    still: StillPattern
    sign: int = 1
    convexity: float = 0.0
    smoothing_px: float = SMOOTHING_PX[0]
    steepness: float = 0.0
    edge_px: float = SHARP_EDGE_PX
    contrast: float = 0.0
    noise: float = 0.0
    wet: np.ndarray | float = 0.0
    low: float = 0.0


def learn_look(
    samples: Sequence[np.ndarray], *, background: np.ndarray | None = None, sign: int | None = None
) -> DryLook:
    """Learn the look from frames spread over a recording. One frame is enough."""
    stack = np.array(samples, np.float32)
    # Rounding to whole grey levels is noise too, where the camera adds none.
    rounding = _rounding(samples[0])
    still = StillPattern(still_picture(stack) if background is None else background)
    look = _look_over(still, stack, rounding, sign)
    if look.sign < 0 or not look.contrast:
        return look
    darkest = max(CONTRAST_TO_NOISE * look.noise / look.contrast, FAINTEST_EDGE)
    if darkest >= 1 or (shade := dust_shade(stack, darkest)) is None:
        return look
    picture = still_picture(stack / shade) if background is None else background / shade
    return _look_over(StillPattern(picture, shade, darkest), stack, rounding, 1)


def _look_over(
    still: StillPattern, stack: np.ndarray, rounding: float, sign: int | None
) -> DryLook:
    moving = [still.taken_from(frame) for frame in stack]
    noise = max(float(np.median([pixel_noise(frame) for frame in moving[::4]])), rounding)
    for smoothing in SMOOTHING_PX:
        smooth = [_smooth(frame, smoothing) for frame in moving]
        slopes = np.array([_slope(frame) for frame in smooth])
        floor = EDGE_TO_NOISE * noise * _slope_of_noise(smoothing)
        steepness = _typical_steepness(slopes, floor)
        if steepness * FAINTEST_EDGE > floor * 0.7:
            break
    if not steepness:
        return DryLook(still, noise=noise)

    turning, whole = np.sum([_turning(frame, steepness) for frame in smooth], axis=0)
    sign = sign or (1 if turning >= 0 else -1)
    step = _step_height(smooth, slopes >= steepness, steepness)
    convexity = float(sign * turning / whole)
    look = DryLook(still, sign, convexity, smoothing, steepness, step / steepness, step, noise)
    smooth = [sign * frame for frame in smooth]
    wets, _, heights = zip(*(_levels(f, _rough_mask(f, look), look) for f in smooth), strict=True)
    wet = np.median([level - level.mean() for level in wets], axis=0)
    lows = [_low(frame - wet) - level.mean() for frame, level in zip(smooth, wets, strict=True)]
    contrast = float(np.median([height for height in heights if height] or [0]))
    if contrast <= noise:
        return DryLook(still, noise=noise)
    return replace(look, contrast=contrast, wet=wet, low=float(np.median(lows)))


def find_dry(frame: np.ndarray, look: DryLook) -> np.ndarray:
    """The mask of the dry wall in one frame."""
    if not look.contrast:
        return np.zeros(frame.shape, bool)
    picture = look.sign * look.still.taken_from(frame)
    smooth = _smooth(picture, look.smoothing_px)
    even = smooth - look.wet
    wet, contrast, _ = _levels(smooth, even > _low(even) - look.low + look.contrast / 2, look)
    # Liquid films are a pixel thin, so the frame is smoothed only as much as its noise demands.
    blur = CONTRAST_TO_NOISE * look.noise / look.contrast / (2 * np.sqrt(np.pi))
    height = ((_smooth(picture, max(blur, 0.5)) if blur > 0.3 else picture) - wet) / contrast
    count, labels = cv2.connectedComponents((height > DRY_LEVEL).view(np.uint8), connectivity=4)
    real = np.bincount(labels[height > LEAST_PEAK], minlength=count) > 0
    return np.asarray(real[labels])


def _low(even: np.ndarray) -> float:
    return float(np.quantile(even[::3, ::3], WET_QUANTILE))


def _levels(
    smooth: np.ndarray, dry: np.ndarray, look: DryLook
) -> tuple[np.ndarray, np.ndarray, float]:
    """From a rough mask: each pixel's wet level and contrast, and the mean contrast (0 if wet)."""
    side = np.sqrt(smooth.size)
    margin = _disc(look.edge_px / 3)
    contrast = np.full(smooth.shape, look.contrast, np.float32)
    plain = np.ones(smooth.shape, bool)
    for _ in range(2):
        inside = cv2.erode(dry.view(np.uint8), margin).view(bool)
        outside = cv2.erode((~dry).view(np.uint8), margin).view(bool) & plain
        wet = _spread(smooth, outside, max(LEVEL_SCALE * side, 2 * look.edge_px))
        height = smooth - wet
        mean = float(height[inside].mean()) if inside.any() else 0.0
        if inside.any():
            contrast = _spread(height, inside, CONTRAST_SCALE * side, look.contrast)
            np.maximum(contrast, FAINTEST_EDGE * look.contrast, out=contrast)
        dry = height > DRY_LEVEL * contrast
        plain = abs(height) < 0.25 * contrast
    return wet, contrast, mean


def _rough_mask(smooth: np.ndarray, look: DryLook) -> np.ndarray:
    """Dry wall by the nearby contact lines alone: a flat zone is what its shores say that it is."""
    slope = _slope(smooth)
    edges = slope > FAINTEST_EDGE * look.steepness
    if not edges.any():
        return edges
    # A contact line is steepest at half height, and steeper than the fringes beside it.
    weight = np.square(np.square(slope / look.steepness)) * edges
    above = smooth - _spread(smooth, weight, 1.5 * look.edge_px)
    zones, labels = cv2.connectedComponents((~edges).view(np.uint8), connectivity=4)
    shore = cv2.dilate(edges.view(np.uint8), _NEIGHBOURS).view(bool) & ~edges
    votes = np.bincount(labels[shore], above[shore] - 0.15 * look.contrast, zones)
    return np.where(edges, above > 0, (votes > 0)[np.asarray(labels, np.int32)])


def _spread(
    values: np.ndarray, weight: np.ndarray, scale_px: float, usual: float | None = None
) -> np.ndarray:
    """The weighted mean of the values near each pixel, from farther off where there are none."""
    rows, columns = values.shape
    cell = max(scale_px / 1.5, 1)
    coarse = max(round(columns / cell), 1), max(round(rows / cell), 1)
    weight = weight.astype(np.float32)
    sums = np.dstack(
        [cv2.resize(a, coarse, interpolation=cv2.INTER_AREA) for a in (values * weight, weight)]
    )
    total, mass = sums.sum(axis=(0, 1))
    mean = np.array(usual or (total / mass if mass else values.mean()), np.float32)
    for sigma in (12.0, 4.0, 1.4):
        near = cv2.GaussianBlur(sums, (0, 0), sigma).reshape(sums.shape)
        mean = (near[..., 0] + 1e-3 * mean) / (near[..., 1] + 1e-3)
    return cv2.resize(np.asarray(mean), (columns, rows), interpolation=cv2.INTER_LINEAR)


def _typical_steepness(slopes: np.ndarray, floor: float) -> float:
    """The slope of the edges that make up most of what is steeper than noise; 0 if nothing is."""
    steep = np.sort(slopes[slopes > floor])
    if len(steep) < 10:
        return 0.0
    energy = np.cumsum(np.square(steep, dtype=float))
    return float(steep[np.searchsorted(energy, 0.7 * energy[-1])])


def _turning(smooth: np.ndarray, steepness: float) -> tuple[float, float]:
    """How far the edges turn around bright places more than around dark ones, and around either.

    Surface tension rounds the patches and leaves the liquid as the web between them.
    """
    down, across = np.gradient(smooth)
    slope = np.hypot(down, across) + 1e-6 * steepness
    curvature = -np.gradient(down / slope, axis=0) - np.gradient(across / slope, axis=1)
    # Only edges about as steep as the contact lines have a say.
    turn = np.clip(curvature, -SHARPEST_TURN, SHARPEST_TURN) * np.clip(
        slope / steepness - 0.6, 0, 1
    )
    return float(turn.sum()), float(abs(turn).sum()) + 1e-9


def _step_height(smooth: list[np.ndarray], edges: np.ndarray, steepness: float) -> float:
    """The rise across the steep edges, in a window that is widened until it spans them."""
    for reach in (3, 5, 8, 12, 18):
        square = np.ones((2 * reach + 1,) * 2, np.uint8)
        spans = [
            cv2.morphologyEx(frame, cv2.MORPH_GRADIENT, square)[edge]
            for frame, edge in zip(smooth, edges, strict=True)
        ]
        step = float(np.median(np.concatenate(spans)))
        if step / steepness < 1.3 * reach:
            break
    return step


def _rounding(frame: np.ndarray) -> float:
    return float(np.diff(np.unique(frame).astype(float)).min(initial=np.ptp(frame) + 1e-6)) * 0.29


def _slope_of_noise(smoothing_px: float) -> float:
    """Standard deviation of each part of `_slope`, for unit noise."""
    impulse = np.pad(np.ones((1, 1), np.float32), 20)
    return float(np.linalg.norm(_slope(_smooth(impulse, smoothing_px))) / np.sqrt(2))


def _slope(smooth: np.ndarray) -> np.ndarray:
    across, down = (cv2.Sobel(smooth, cv2.CV_32F, x, 1 - x, scale=1 / 8) for x in (1, 0))
    return cv2.magnitude(across, down)


def _smooth(picture: np.ndarray, sigma_px: float) -> np.ndarray:
    return cv2.GaussianBlur(picture, (0, 0), sigma_px)


def _disc(radius_px: float) -> np.ndarray:
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * max(round(radius_px), 1) + 1,) * 2)
