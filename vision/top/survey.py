"""Learn from a few frames what the bare chip and its bubbles look like."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import cv2
import numpy as np
from scipy.spatial import KDTree

from ..background import lamp_gains
from .circles import RADIUS, SUPPORT, X, Y
from .outer_rim import OuterRim, locate_outer_rim
from .rims import RimFinder, lamp_gain

# Frames on which each binning, smoothing and polarity is tried.
_TRIAL_FRAMES = 4
# Binning brings the usual radius under this, which bounds the work a bubble (working px).
_USUAL_RADIUS = 13.0
# Noise alone passes this many of its standard deviations at 4 % of pixels.
_EDGE_SIGMAS = 2.5
# An edge weaker than this share of the usual rim is a ghost, or a bubble out of focus.
_EDGE_SHARE = 0.22
# A circle with this share of its rim is not chance, and may teach.
_SURE_SUPPORT = 0.6
# An outer edge seen this well, beside the inner one, is the one to follow.
_OUTER_EDGE_SHARE = 0.4
# A rim this many standard deviations above the noise needs no heavier smoothing.
_CLEAR_RIM_SIGMAS = 5.0
# Views of a pixel without a bubble on it that are enough for its background.
_BARE_VIEWS = 3
# Rows sorted at once, to bound the memory.
_BLOCK_ROWS = 32


@dataclass(frozen=True)
class Survey:
    """What the sample frames showed.

    Attributes
    ----------
    finder
        Set up for this footage.
    circles
        The well-seen circles in each sample.
    radius
        Of the usual bubble (px).
    rim_gradient, noise_gradient
        Across the usual rim, and the standard deviation on the bare chip (grey levels a working px).
    outer_rim
        Where the outline lies from the edge that the finder follows.
    """

    finder: RimFinder
    circles: list[np.ndarray]
    radius: float
    rim_gradient: float
    noise_gradient: float
    outer_rim: OuterRim


def survey_footage(samples: np.ndarray, background: np.ndarray | None) -> Survey:
    """Survey frames spread over a recording; `background` is found if it is not given."""
    gains = lamp_gains(samples)
    median = _median(samples, gains) if background is None else background
    change = [np.abs(s[::4, ::4] / g - median[::4, ::4]).mean() for s, g in zip(samples, gains)]
    busy_half = np.argsort(change, kind="stable")[::-1][: len(samples) // 2 + 1]
    trials = samples[busy_half[:: 1 + len(busy_half) // _TRIAL_FRAMES]]
    finder = _choose_finder(trials, median)
    circles = [finder.find(sample)[0] for sample in trials]
    finder = _tuned(finder, trials, circles)
    for last in (False, True):
        circles = [finder.find(sample)[0] for sample in samples]
        finder = replace(finder, hiding=_hiding(samples, circles, finder.background))
        if background is None:
            finder = replace(finder, background=_bare_chip(samples, gains, circles, finder))
        finder = _tuned(finder, samples, circles)
        if last:
            circles = [_sure(each) for each in circles]
    radius, rim, noise = _levels(finder, samples, circles)
    outer_rim = locate_outer_rim(samples, circles, finder, radius)
    return Survey(finder, circles, radius, rim, noise, outer_rim)


def paint_discs(shape: tuple[int, ...], circles: np.ndarray, margin: float = 0.0) -> np.ndarray:
    """Mark the pixels within `margin` of any circle."""
    canvas = np.zeros(shape, np.uint8)
    for x, y, radius in np.rint(16 * (circles[:, :3] + (0, 0, margin))).astype(int).tolist():
        cv2.circle(canvas, (x, y), radius, 1, cv2.FILLED, shift=4)
    return canvas.view(bool)


def _sure(circles: np.ndarray) -> np.ndarray:
    return circles[circles[:, SUPPORT] >= _SURE_SUPPORT]


def _choose_finder(trials: np.ndarray, background: np.ndarray) -> RimFinder:
    """The binning that suits the bubbles' size, and the polarity of their outer edge."""
    attempts = [
        attempt
        for binning in (1, 2, 4, 8, 16)
        if binning == 1 or min(background.shape) >= 24 * binning
        for attempt in _try_polarities(RimFinder(background, binning), trials)
    ]
    best = max(attempts, key=lambda attempt: attempt.rim_length)
    if not len(best.circles):
        return best.finder
    radius = _usual_radius(best.circles)
    binning = int(np.ceil(radius / _USUAL_RADIUS))
    finder = RimFinder(background, binning, max_radius=2.5 * radius / binning + 2)
    best, other = sorted(_try_polarities(finder, trials), key=lambda each: -each.rim_length)
    # A ring has an edge of each polarity, and the inner one may be the stronger.
    if other.rim_length > _OUTER_EDGE_SHARE * best.rim_length:
        gap, nearest = KDTree(other.circles[:, [X, Y, -1]]).query(best.circles[:, [X, Y, -1]])
        wider = (other.circles[nearest, RADIUS] - best.circles[:, RADIUS])[gap < 1.5 * binning]
        if wider.sum() > 0:
            return other.finder
    return best.finder


class _Attempt(NamedTuple):
    finder: RimFinder
    circles: np.ndarray  # with a last column that keeps the frames far apart
    rim_length: float


def _try_polarities(finder: RimFinder, trials: np.ndarray) -> Iterator[_Attempt]:
    squared = finder.gradients(trials[0])[2]
    # The second term serves footage without noise.
    threshold = max(2.2 * _noise(squared), 0.1 * np.quantile(squared, 0.999) ** 0.5)
    for polarity in (1, -1):
        trial = replace(finder, polarity=polarity, threshold=threshold)
        tables = [_sure(trial.find(picture)[0]) for picture in trials]
        found = np.concatenate(
            [np.c_[each, np.full(len(each), 1e6 * i)] for i, each in enumerate(tables)]
        )
        found = found[found[:, RADIUS] > 2.5 * finder.binning]
        # Radii are taken less the blur, which would flatter a coarse binning.
        size = found[:, RADIUS] - finder.binning
        yield _Attempt(trial, found, float((size * (found[:, SUPPORT] - 0.4)).sum()))


def _tuned(finder: RimFinder, samples: np.ndarray, circles: list[np.ndarray]) -> RimFinder:
    """Set the smoothing, the threshold and the largest radius from the circles found so far."""
    found = _sure(np.concatenate(circles))
    if not len(found):
        return finder
    radius, rim, noise = _levels(finder, samples, circles)
    largest = max(1.2 * float(np.quantile(found[:, RADIUS], 0.995)), 1.5 * radius)
    for smoothing in (0.5, 0.7, 1.0, 1.3):
        trial = replace(finder, smoothing=smoothing, max_radius=largest / finder.binning + 1)
        trial = replace(trial, threshold=0.0)
        radius, rim, noise = _levels(trial, samples, circles)
        if rim > _CLEAR_RIM_SIGMAS * noise:
            break
    threshold = max(min(_EDGE_SIGMAS * noise, max(0.5 * rim, 1.8 * noise)), _EDGE_SHARE * rim)
    return replace(trial, threshold=threshold)


def _levels(
    finder: RimFinder, samples: np.ndarray, circles: list[np.ndarray]
) -> tuple[float, float, float]:
    """The usual radius, the gradient across the usual rim, and the noise of the gradient."""
    found = _sure(np.concatenate(circles))
    radius = _usual_radius(found) if len(found) else _USUAL_RADIUS * finder.binning / 2
    rims, noises = [], []
    for i in np.argsort([-len(each) for each in circles], kind="stable")[:_TRIAL_FRAMES]:
        gx, gy, squared = finder.gradients(samples[i])
        bare = ~paint_discs(squared.shape, finder.to_working(circles[i]), 3)
        noises.append(_noise(squared[bare] if bare.mean() > 0.05 else squared))
        grown = _sure(circles[i][circles[i][:, RADIUS] > 0.6 * radius])
        rims.append(finder.rim_gradients(gx, gy, grown, np.zeros(1)).ravel())
    across = np.concatenate(rims)
    return radius, float(np.median(across)) if len(across) else 0.0, float(np.median(noises))


def _usual_radius(circles: np.ndarray) -> float:
    """The median over the rims' length, which glints and newborn bubbles hardly move."""
    radii = circles[:, RADIUS].astype(float)
    return float(np.quantile(radii, 0.5, weights=radii, method="inverted_cdf"))


def _noise(squared: np.ndarray) -> float:
    """Standard deviation of a gradient's component, from the lower quartile of Rayleigh's law."""
    return float(np.sqrt(np.quantile(squared.ravel()[::3], 0.25) / (-2 * np.log(0.75))))


def _hiding(samples: np.ndarray, circles: list[np.ndarray], background: np.ndarray) -> float:
    """How much of the static scene's sharpest edges is lost under bubbles."""
    fine = background - cv2.GaussianBlur(background, (0, 0), 1.5)
    sharp = np.abs(fine) > np.quantile(np.abs(fine[::2, ::2]), 0.97)
    shares = [np.ones(1)]
    for sample, found in list(zip(samples, circles, strict=True))[:: 1 + len(samples) // 8]:
        under = sharp & paint_discs(sample.shape, found)
        picture = sample.astype(np.float32) / lamp_gain(sample, background)
        shares.append((picture - cv2.GaussianBlur(picture, (0, 0), 1.5))[under] / fine[under])
    # Where two bubbles overlap, less shows through than under the usual one.
    return float(np.clip(1.2 * (1 - np.median(np.concatenate(shares))), 0, 1))


def _bare_chip(
    samples: np.ndarray, gains: np.ndarray, circles: list[np.ndarray], finder: RimFinder
) -> np.ndarray:
    """Each pixel's median over the samples in which no bubble lay on it."""
    shape = finder.background.shape
    covered = np.stack([paint_discs(shape, each, finder.binning) for each in circles])
    never_bare = len(samples) - covered.sum(axis=0) < min(_BARE_VIEWS, len(samples))
    covered[:, never_bare] = False
    return _median(samples, gains, covered)


def _median(samples: np.ndarray, gains: np.ndarray, skip: np.ndarray | None = None) -> np.ndarray:
    median = np.empty(samples.shape[1:], np.float32)
    for top in range(0, len(median), _BLOCK_ROWS):
        rows = np.s_[top : top + _BLOCK_ROWS]
        values = samples[:, rows].astype(np.float32) / gains[:, None, None]
        if skip is not None:
            values[skip[:, rows]] = np.inf
        values = np.ascontiguousarray(np.moveaxis(values, 0, -1))
        values.sort(axis=-1)
        count = np.isfinite(values).sum(axis=-1, keepdims=True)
        middle = np.concatenate([(count - 1) // 2, count // 2], axis=-1)
        median[rows] = np.take_along_axis(values, middle, axis=-1).mean(axis=-1)
    return median
