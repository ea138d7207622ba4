"""How far outside the true outline the half-contrast edge lies, from the mean profile of a rim.

Blur leaves the middle of a step where it was, but spreads a rim that is thinner than itself to both
sides. The mean of many rims has little noise, so a blurred band can be fitted to it unsmoothed.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import ndtr

from ...events import RAY_UNIT, RAYS
from ...outlines import DIAMETER, FIRST_RAY, X, Y

BIN_PX = 0.25
OUTSIDE_PX = 5.0  # of liquid in the profile
WOBBLE_MODES = 3  # higher modes of an outline are noise
THINNEST = 1.5  # in blurs: thinner bands all look alike, so a fit is held near this width
WORST_MISFIT = 0.05  # of the contrast: a band that fits worse says nothing
MODEL_ERROR_PX = 0.12  # of a radius: no rim is quite a band


class Rim(NamedTuple):
    """What to add to a radius, and the standard uncertainty of that, in pixels."""

    offset_px: float
    error_px: float


UNKNOWN = Rim(0.0, 0.25)


def fit_rim(bubbles: Iterable[tuple[np.ndarray, np.ndarray]], size: float) -> Rim:
    """Fit the rim of bubbles about ``size`` across.

    Each comes as its frame's change from the background, and its shape.
    """
    inside = min(0.4 * size, 4 + 0.1 * size)
    pixels = [_near_outline(change, shape, inside) for change, shape in bubbles]
    if len(pixels) < 3:
        return UNKNOWN
    distance, change = np.concatenate(pixels, axis=1)
    _, bins, counts = np.unique(np.rint(distance / BIN_PX), return_inverse=True, return_counts=True)
    return _fit_band(np.bincount(bins, distance) / counts, np.bincount(bins, change) / counts, size)


def _near_outline(change: np.ndarray, shape: np.ndarray, inside: float) -> np.ndarray:
    """The distance from the outline, and the change, of the pixels near it."""
    modes = np.fft.rfft(shape[FIRST_RAY:] * RAY_UNIT * shape[DIAMETER])[: WOBBLE_MODES + 1]
    radii = np.fft.irfft(modes, 4 * RAYS)
    radii *= shape[DIAMETER] / 2 / np.sqrt(np.mean(radii**2))
    reach = radii.max() + OUTSIDE_PX
    rows, columns = (
        np.arange(max(int(centre - reach), 0), min(int(centre + reach) + 1, side))
        for centre, side in zip(shape[[Y, X]], change.shape, strict=True)
    )
    dx, dy = columns - shape[X], rows[:, None] - shape[Y]
    turn = np.rint(np.arctan2(dy, dx) / (2 * np.pi) * len(radii)).astype(int)
    distance = np.hypot(dx, dy) - radii[turn]
    near = (distance > -inside) & (distance < OUTSIDE_PX)
    return np.stack([distance[near], change[np.ix_(rows, columns)][near]])


def _fit_band(distance: np.ndarray, change: np.ndarray, size: float) -> Rim:
    change = change / max(np.ptp(change), 1e-9)

    def misfit(band: np.ndarray) -> np.ndarray:
        outer, blur, width, softer = band
        disc = ndtr((outer - distance) / blur)
        core = ndtr((outer - width - distance) / (blur * softer))
        design = np.column_stack([np.ones_like(disc), disc, core])
        residual = design @ np.linalg.lstsq(design, change)[0] - change
        return np.append(residual, min(np.log(width / (THINNEST * blur * softer)), 0))

    deepest = -distance[0]
    bounds = ([-2, 0.25, 0.5, 1], [2, OUTSIDE_PX / 1.5, 2 * deepest, 4])
    starts = ([-0.3, 0.8, 2, 1.1], [0, 1, 0.8 * deepest, 1.5])
    fits = (
        least_squares(misfit, np.clip(start, *bounds), bounds=bounds, ftol=1e-4) for start in starts
    )
    best = min(fits, key=lambda fit: fit.cost)
    if best.active_mask[0] or np.sqrt(np.mean(best.fun**2)) > WORST_MISFIT:
        return UNKNOWN
    outer, blur, width, _ = best.x
    thin = 0.4 * blur * np.exp(-width / (3 * blur))
    # Blur also draws a curved edge towards its centre.
    return Rim(float(outer + blur**2 / size), float(np.hypot(MODEL_ERROR_PX, thin)))
