"""Learn from a few frames what the bare chip and its bubbles look like."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import cv2
import numpy as np

from ..background import lamp_gains
from .chip import bare_chip, find_levels, guess_chip
from .circles import RADIUS, SUPPORT, disc_mask
from .outer_rim import OuterRim, locate_outer_rim
from .rims import RimFinder, lamp_gain

# Frames on which each binning, smoothing and polarity is tried.
_TRIAL_FRAMES = 4
_TRIAL_PIXELS = 600_000
# Binning brings the usual radius under this, which bounds the work a bubble (working px).
_USUAL_RADIUS = 13.0
# Noise alone passes this many of its standard deviations at 4 % of pixels.
_EDGE_SIGMAS = 3.5
# An edge weaker than this share of the usual rim is a ghost, or a bubble out of focus.
_EDGE_SHARE = 0.22
# A circle with this share of its rim is not chance, and may teach.
_SURE_SUPPORT = 0.6
# An outer edge seen this well, beside the inner one, is the one to follow.
_OUTER_EDGE_SHARE = 0.15
# A rim this many standard deviations above the noise needs no heavier smoothing.
_CLEAR_RIM_SIGMAS = 5.0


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
    explained: float
    votes: np.ndarray


def survey_footage(samples: np.ndarray, background: np.ndarray | None) -> Survey:
    """Survey frames spread over a recording; `background` is found if it is not given."""
    gains = lamp_gains(samples)
    levels = find_levels(samples, gains)
    first = levels.median if background is None else background
    change = [
        np.abs(sample[::4, ::4] / gain - first[::4, ::4]).mean()
        for sample, gain in zip(samples, gains, strict=True)
    ]
    busy_half = np.argsort(change, kind="stable")[::-1][: len(samples) // 2 + 1]
    count = np.clip(_TRIAL_PIXELS // first.size, 3, 12)
    trials = samples[busy_half[:: 1 + len(busy_half) // count]]
    radius = _rough_radius(trials, first)
    if background is None:
        radius = _rough_radius(trials, levels.nearest(guess_chip(levels.median, radius)))
        guess = guess_chip(levels.median, radius)
        first = levels.nearest(guess)
    finder = _choose_finder(trials, first, radius)
    finder = _tuned(finder, trials, [finder.find(sample).circles for sample in trials])
    for _ in range(2):
        circles, explained, votes = _search(finder, samples)
        finder = replace(finder, hiding=_hiding(samples, circles, finder.background))
        if background is None:
            chip = bare_chip(samples, gains, circles, finder.binning, first, guess)
            finder = replace(finder, background=chip)
        finder = _tuned(finder, samples, circles)
    circles = [_sure(each) for each in circles]
    radius, rim, noise = _levels(finder, samples, circles)
    outer_rim = locate_outer_rim(samples, circles, finder, radius)
    return Survey(finder, circles, radius, rim, noise, outer_rim, explained, votes)


def _search(finder: RimFinder, samples: np.ndarray) -> tuple[list[np.ndarray], float, np.ndarray]:
    """Each sample's circles, the usual share of edges on them, and the mean votes for centres."""
    circles, explained, votes = [], [], np.float32(0)
    for sample in samples:
        found = finder.find(sample)
        circles.append(found.circles)
        explained.append(found.explained)
        votes = votes + found.votes / len(samples)
    return circles, float(np.median(explained)), np.asarray(votes)


def _sure(circles: np.ndarray) -> np.ndarray:
    return circles[circles[:, SUPPORT] >= _SURE_SUPPORT]


def _rough_radius(trials: np.ndarray, background: np.ndarray) -> float:
    """The usual radius at the binning and polarity that show the most rim."""
    attempts = [
        attempt
        for binning in (1, 2, 4, 8, 16)
        if binning == 1 or min(background.shape) >= 24 * binning
        for attempt in _try_polarities(RimFinder(background, binning), trials)
    ]
    found = np.concatenate(max(attempts, key=lambda attempt: attempt.rim_length).circles)
    return _usual_radius(found) if len(found) else _USUAL_RADIUS / 2


def _choose_finder(trials: np.ndarray, background: np.ndarray, radius: float) -> RimFinder:
    """The binning that suits the bubbles' size, and the polarity of their outer edge."""
    binning = int(np.ceil(radius / _USUAL_RADIUS))
    finder = RimFinder(background, binning, max_radius=2.5 * radius / binning + 2)
    best, other = sorted(_try_polarities(finder, trials), key=lambda each: -each.rim_length)
    finder, circles, length = best
    if not other.rim_length:
        return finder
    # A ring has an edge of each polarity, and the inner one may be the stronger.
    wider = 0.0
    for inner, outer in zip(circles, other.circles, strict=True):
        gap = np.linalg.norm(inner[:, None, :2] - outer[:, :2], axis=-1)
        step = outer[:, RADIUS] - inner[:, None, RADIUS]
        wider += (outer[:, RADIUS] * np.sign(step) * (gap < 0.3 * outer[:, RADIUS])).sum()
    return other.finder if wider > 0 and other.rim_length > _OUTER_EDGE_SHARE * length else finder


class _Attempt(NamedTuple):
    finder: RimFinder
    circles: list[np.ndarray]
    rim_length: float


def _try_polarities(finder: RimFinder, trials: np.ndarray) -> Iterator[_Attempt]:
    squared = finder.gradients(trials[0])[2]
    # The second term serves footage without noise.
    threshold = max(2.2 * _noise(squared), 0.07 * np.quantile(squared, 0.999) ** 0.5)
    for polarity in (1, -1):
        trial = replace(finder, polarity=polarity, threshold=threshold)
        tables = [_sure(trial.find(picture)[0]) for picture in trials]
        tables = [each[each[:, RADIUS] > 2.5 * finder.binning] for each in tables]
        found = np.concatenate(tables)
        # Radii are taken less the blur, which would flatter a coarse binning.
        size = found[:, RADIUS] - finder.binning
        yield _Attempt(trial, tables, float((size * (found[:, SUPPORT] - 0.4)).sum()))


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
    threshold = max(min(_EDGE_SIGMAS * noise, max(0.42 * rim, 2.0 * noise)), _EDGE_SHARE * rim)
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
        bare = ~disc_mask(squared.shape, finder.to_working(circles[i]), 3)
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
        under = sharp & disc_mask(sample.shape, found)
        picture = sample.astype(np.float32) / lamp_gain(sample, background)
        shares.append((picture - cv2.GaussianBlur(picture, (0, 0), 1.5))[under] / fine[under])
    # Where two bubbles overlap, less shows through than under the usual one.
    return float(np.clip(1.2 * (1 - np.median(np.concatenate(shares))), 0, 1))
