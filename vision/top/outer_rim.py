"""Where the outline lies in the blurred rim, from the mean profile of many bubbles.

The steepest point of a thin ring's outer flank lies outside the ring, by an amount that depends on
the blur and the binning. A blurred band is therefore fitted to the unsmoothed pixels.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.special import ndtr

from .circles import RADIUS
from .rims import RimFinder, lamp_gain

# Bubbles are pooled by size, in classes whose limits differ by this factor.
_CLASS_RATIO = 1.35
# Bubbles a class: fewer give a noisy profile, and more add nothing.
_FEWEST, _MOST = 6, 60
# Width of the profile's bins (px).
_STEP = 0.25
# How far the outline may be from the fit, whatever the fit says: rims are not bands (px).
_MODEL_ERROR = 0.08


@dataclass(frozen=True)
class OuterRim:
    """The outline's distance outside the followed edge, at a few of that edge's radii (px)."""

    radii: np.ndarray
    offsets: np.ndarray
    errors: np.ndarray

    def diameter(self, radius: np.ndarray) -> np.ndarray:
        """The outer diameter of bubbles whose followed edge has this radius."""
        outer = radius + np.interp(radius, self.radii, self.offsets)
        return (2 * np.maximum(outer, radius / 2)).astype(radius.dtype)

    def diameter_error(self, radius: float) -> float:
        """Standard uncertainty of that diameter."""
        return 2 * float(np.interp(radius, self.radii, self.errors))


def locate_outer_rim(
    samples: np.ndarray, circles: list[np.ndarray], finder: RimFinder, usual_radius: float
) -> OuterRim:
    """Fit the profile of each size of bubble that the samples show often enough."""
    sample = np.repeat(np.arange(len(circles)), [len(each) for each in circles])
    found = np.concatenate(circles)
    gains = [lamp_gain(each, finder.background) for each in samples]
    crowding = np.concatenate([_crowding(each) for each in circles])
    classes = np.floor(np.log(found[:, RADIUS]) / np.log(_CLASS_RATIO))
    sizes, counts = np.unique(classes[found[:, RADIUS] > 0.6 * usual_radius], return_counts=True)
    fits = []
    for size in sizes[counts >= min(_FEWEST, counts.max(initial=0))]:
        members = np.flatnonzero(classes == size)
        members = members[np.argsort(crowding[members], kind="stable")]
        members = members[: np.clip(len(members) // 2, _FEWEST, _MOST)]
        radius = float(found[members, RADIUS].mean())
        reach = (min(0.65 * radius, 4 + 0.4 * radius), 3 + 1.5 * finder.binning)
        pixels = [
            _rim_pixels(samples[i], gains[i], finder.background, circle, reach)
            for i, circle in zip(sample[members], found[members], strict=True)
        ]
        offset, error = _fit_band(*np.concatenate(pixels, axis=1), finder)
        fits.append((radius, offset, error))
    return OuterRim(*np.array(fits or [(1.0, 0.0, 0.5)]).T)


def _crowding(circles: np.ndarray) -> np.ndarray:
    """How deeply other bubbles reach into each one and the liquid around it."""
    x, y, radius = circles[:, :3].T
    overlap = 1.3 * (radius + radius[:, None]) - np.hypot(x - x[:, None], y - y[:, None])
    np.fill_diagonal(overlap, 0)
    return overlap.clip(0).sum(axis=1)


def _rim_pixels(
    sample: np.ndarray,
    gain: float,
    background: np.ndarray,
    circle: np.ndarray,
    reach: tuple[float, float],
) -> np.ndarray:
    """Distance from the followed edge, and change of grey level, of the pixels near it."""
    x, y, radius = circle[:3]
    rows, columns = (
        np.arange(max(int(centre - radius - reach[1]), 0), min(centre + radius + reach[1], side))
        for centre, side in zip((y, x), sample.shape, strict=True)
    )
    box = np.ix_(rows.astype(int), columns.astype(int))
    distance = np.hypot(columns - x, rows[:, None] - y) - radius
    near = (distance > -reach[0]) & (distance < reach[1])
    return np.stack([distance[near], (sample[box] / gain - background[box])[near]])


def _fit_band(distance: np.ndarray, change: np.ndarray, finder: RimFinder) -> tuple[float, float]:
    """The outer edge of the blurred band that fits best, and its standard uncertainty."""
    _, bins, counts = np.unique(np.rint(distance / _STEP), return_inverse=True, return_counts=True)
    at, level = np.bincount(bins, distance) / counts, np.bincount(bins, change) / counts
    weight = np.sqrt(counts / counts.sum()) / max(np.ptp(level), 1e-9)

    def misfit(shape: np.ndarray) -> np.ndarray:
        outer, width, blur = shape
        disc, core = ndtr((outer - at) / blur), ndtr((outer - width - at) / blur)
        design = np.column_stack([np.ones_like(at), disc - core, core]) * weight[:, None]
        residual = design @ np.linalg.lstsq(design, level * weight)[0] - level * weight
        # A band narrower than its blur looks the same at any width, so the width is held near
        # that at which the two are just told apart.
        return np.append(residual, 0.03 * min(np.log(width / (2.4 * blur)), 0))

    scale = finder.binning
    bounds = ([at[0], 0.3, 0.15], [at[-1], at[-1] - at[0], 3.0 * scale])
    starts = [(-0.4 * scale, 1.5, 0.7), (-0.3, -at[0] / 2, 0.8), (1.0, 1.5, 0.7)]
    best = min(
        (
            least_squares(misfit, np.clip(start, *bounds), bounds=bounds, ftol=1e-3)
            for start in starts
        ),
        key=lambda fit: fit.cost,
    )
    outer, width, blur = best.x
    return outer, float(np.hypot(_MODEL_ERROR, 0.25 * blur * np.exp(-width / (4 * blur))))
