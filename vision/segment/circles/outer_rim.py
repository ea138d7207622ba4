"""Where the outline lies in the blurred rim, from the mean profile of many bubbles.

The steepest point of a thin ring's outer flank lies outside the ring, by an amount that depends on
the blur and the binning. A blurred band is therefore fitted to the unsmoothed pixels.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import least_squares
from scipy.special import ndtr

from .finder import RimFinder
from .voting import RADIUS

# Bubbles are pooled by size, in classes whose limits differ by this factor.
_CLASS_RATIO = 1.35
# Bubbles a class: fewer give a noisy profile, and more add nothing.
_FEWEST, _MOST = 6, 60
# A neighbour's rim reaches this far outside its circle (working px). It is left out of the profile,
# as long as this share of the pixels remains.
_BLUR, _LEAST_FREE = 1.0, 0.2
# Width of the profile's bins (px).
_STEP = 0.25
# How far the outline may be from the fit, whatever the fit says: rims are not bands (px).
_MODEL_ERROR = 0.08
# A ring outside the followed edge is the rim if it has this share of the profile's range.
_FAINTEST_RIM = 0.07
# The fit ends inwards where the centre stands out this many times as much as the rim.
_STRONGEST_CORE = 1.5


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


class _Profile(NamedTuple):
    """The mean change of grey level at some distances outside the followed edge, by pixel count."""

    at: np.ndarray
    level: np.ndarray
    counts: np.ndarray
    noise: float


def locate_outer_rim(
    samples: np.ndarray, circles: list[np.ndarray], finder: RimFinder, usual_radius: float
) -> OuterRim:
    """Fit the profile of each size of bubble that the samples show often enough."""
    sample = np.repeat(np.arange(len(circles)), [len(each) for each in circles])
    found = np.concatenate(circles)
    crowding = np.concatenate([_crowding(each) for each in circles])
    classes = np.floor(np.log(found[:, RADIUS]) / np.log(_CLASS_RATIO))
    sizes, counts = np.unique(classes[found[:, RADIUS] > 0.6 * usual_radius], return_counts=True)
    if not len(sizes):
        return OuterRim(np.ones(1), np.zeros(1), np.full(1, 0.5))
    common = counts >= min(max(_FEWEST, 0.1 * counts.max()), counts.max())
    radii, pooled = [], []
    for size in sizes[common]:
        members = np.flatnonzero(classes == size)
        members = members[np.argsort(crowding[members], kind="stable")]
        members = members[: np.clip(len(members) // 2, _FEWEST, _MOST)]
        radius = float(found[members, RADIUS].mean())
        reach = (min(0.65 * radius, 4 + 0.4 * radius), 3 + 1.5 * finder.binning + 0.4 * radius)
        pixels = [
            _rim_pixels(samples[i], finder, circle, circles[i], reach)
            for i, circle in zip(sample[members], found[members], strict=True)
        ]
        radii.append(radius)
        pooled.append(np.concatenate(pixels, axis=1))
    profiles = [_pool(*each, median=False) for each in pooled]
    # The rim may lie outside the followed edge: a faint one, around a bright centre.
    beyond = np.average([_overshoot(each, finder.polarity) for each in profiles], 0, counts[common])
    sign = finder.polarity if beyond > _FAINTEST_RIM else -finder.polarity
    if sign != finder.polarity:
        # The median ignores glints. It would lose a faint outer rim, which shows only in places.
        profiles = [_pool(*each, median=True) for each in pooled]
    fits = [_fit_band(each, sign, finder.binning) for each in profiles]
    return OuterRim(np.array(radii), *np.array(fits).T)


def _crowding(circles: np.ndarray) -> np.ndarray:
    """How deeply other bubbles reach into each one and the liquid around it."""
    x, y, radius = circles[:, :3].T
    overlap = 1.3 * (radius + radius[:, None]) - np.hypot(x - x[:, None], y - y[:, None])
    np.fill_diagonal(overlap, 0)
    return overlap.clip(0).sum(axis=1)


def _rim_pixels(
    sample: np.ndarray,
    finder: RimFinder,
    circle: np.ndarray,
    others: np.ndarray,
    reach: tuple[float, float],
) -> np.ndarray:
    """Distance from the followed edge, and change of grey level, of the free pixels near it."""
    x, y, radius = circle[:3]
    rows, columns = (
        np.arange(max(int(centre - radius - reach[1]), 0), min(centre + radius + reach[1], side))
        for centre, side in zip((y, x), sample.shape, strict=True)
    )
    box = np.ix_(rows.astype(int), columns.astype(int))
    distance = np.hypot(columns - x, rows[:, None] - y) - radius
    near = (distance > -reach[0]) & (distance < reach[1])
    # In an array of cavities every bubble has neighbours at one distance, which look like a rim.
    apart = np.hypot(others[:, 0] - x, others[:, 1] - y)
    free = near.copy()
    for other in others[(apart > radius) & (apart < radius + reach[1] + 2 * others[:, RADIUS])]:
        beyond = np.hypot(columns - other[0], rows[:, None] - other[1]) - other[RADIUS]
        free &= beyond > _BLUR * finder.binning
    near = free if free.sum() > _LEAST_FREE * near.sum() else near
    return np.stack([distance[near], (sample[box] - finder.background[box])[near]])


def _pool(distance: np.ndarray, change: np.ndarray, *, median: bool) -> _Profile:
    _, bins, counts = np.unique(np.rint(distance / _STEP), return_inverse=True, return_counts=True)
    at, level = np.bincount(bins, distance) / counts, np.bincount(bins, change) / counts
    if median:
        level = change[np.lexsort((change, bins))][counts.cumsum() - 1 - counts // 2]
    noise = float(np.std(change - level[bins]) / np.sqrt(np.median(counts)))
    outside = at > 0.6 * at[-1]
    outside[-1] = True
    return _Profile(at, level - np.average(level[outside], 0, counts[outside]), counts, noise)


def _overshoot(profile: _Profile, polarity: int) -> float:
    """How far the followed edge runs past the chip's level, as a share of the whole profile."""
    past = polarity * uniform_filter1d(profile.level, 3)[profile.at > 0]
    return float((past.max(initial=0) - 3 * profile.noise) / max(np.ptp(profile.level), 1e-9))


def _fit_band(profile: _Profile, sign: int, binning: int) -> tuple[float, float]:
    """The outer edge of the blurred band that fits best, and its standard uncertainty.

    The band is brighter than the chip if `sign` is 1, and darker if it is -1.
    """
    at, level = profile.at, sign * profile.level
    depth = max(level[at > -2.5 * binning].max(initial=0), 1e-9)
    crest = int(np.argmax(level * (at > -2.5 * binning)))
    start = at[crest + np.argmax(level[crest:] < depth / 2)]
    # Glints and a bright centre would outweigh a faint rim.
    centre = np.flatnonzero(level[:crest] < -_STRONGEST_CORE * depth)
    rim = np.s_[centre.max(initial=0) :]
    at, level, counts = at[rim], level[rim], profile.counts[rim]
    if len(at) < 8:
        return 0.0, 0.5 * binning
    weight = np.sqrt(counts / counts.sum()) / max(np.ptp(level), 1e-9)

    def misfit(shape: np.ndarray) -> np.ndarray:
        outer, width, blur, softness = shape
        disc, core = ndtr((outer - at) / blur), ndtr((outer - width - at) / (softness * blur))
        design = np.column_stack([np.ones_like(at), disc - core, core]) * weight[:, None]
        residual = design @ np.linalg.lstsq(design, level * weight)[0] - level * weight
        # A band narrower than its blur looks the same at any width, so the width is held near that
        # at which the two are just told apart. Its inner edge is softer only if the pixels insist.
        return np.r_[residual, 0.03 * min(np.log(width / (2.4 * blur)), 0), 0.01 * np.log(softness)]

    bounds = ([at[0], 0.3, 0.15, 1], [at[-1], at[-1] - at[0], 3.0 * binning, 5])
    fits = [
        least_squares(misfit, np.clip((start, width, 0.7, 1.1), *bounds), bounds=bounds, ftol=1e-3)
        for width in (1.5, start - at[np.argmax(level > depth / 2)], (start - at[0]) / 2)
    ]
    outer, width, blur, _ = min(fits, key=lambda fit: fit.cost).x
    return outer, float(
        np.hypot(_MODEL_ERROR + 0.05 * abs(outer), 0.25 * blur * np.exp(-width / (4 * blur)))
    )
