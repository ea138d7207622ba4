"""Outline round bubbles, once a few frames have shown what they and the bare heater look like."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import cv2
import numpy as np

from ...outlines import CONTRAST, CUT, DOUBT, Found, round_shapes
from ...preprocess.footage import Picture
from .bare_heater import bare_chip, find_levels, guess_chip
from .finder import RimFinder
from .outer_rim import OuterRim, locate_outer_rim
from .voting import RADIUS, STRENGTH, SUPPORT, disc_mask

# Bubbles in the samples that are enough to learn their look from.
_ENOUGH_BUBBLES = 8
# Chance makes circles too. One is this sure until a second look, at its site, has confirmed it.
CIRCLE_CONFIDENCE = 0.7
# Pixels on which each binning, smoothing and polarity is tried, in 3 to 12 frames.
_TRIAL_PIXELS = 600_000
# Frames on which the rims and the noise are measured.
_LEVEL_FRAMES = 4
# Binning brings the usual radius under this, which bounds the work a bubble (working px).
_USUAL_RADIUS = 13.0
# Standard deviations that noise passes at one pixel in 500, and practically never.
_EDGE_SIGMAS, _STRONG_SIGMAS = 3.5, 6.0
# A circle is not chance with this share of its rim, plus a little, and this radius (working px).
_SURE_SUPPORT, _SURE_RADIUS = 0.47, 2.8
# Noise makes no such circle of a larger radius (working px).
_LARGE_RADIUS = 5.0
# Before rims are known, an edge is this far above the noise, and these shares of the strongest.
_TRIAL_SIGMAS, _FAINTEST = 2.2, (0.07, 0.02)
# An outer edge seen this well, beside the inner one, is the one to follow.
_OUTER_EDGE_SHARE = 0.15
# A rim this many standard deviations above the noise needs no heavier smoothing.
_CLEAR_RIM_SIGMAS = 5.0


@dataclass(frozen=True)
class Circles:
    """The `Segmenter` named contrast, in a top view.

    Attributes
    ----------
    finder
        Set up for this footage.
    radius
        Of the edge that it follows in the usual bubble (px).
    rim_gradient, noise_gradient
        Across the usual rim, and its scatter on the bare chip (grey levels a working px).
    outer_rim
        Where the outline lies from that edge.
    wary
        The samples held hardly a bubble, so only circles that noise cannot make are believed.
    """

    finder: RimFinder
    radius: float
    rim_gradient: float
    noise_gradient: float
    outer_rim: OuterRim
    wary: bool
    name = "contrast"

    @classmethod
    def fit(
        cls, samples: np.ndarray, background: np.ndarray | None, size_px: float, faintest: float
    ) -> "Circles":
        """The `background` and the bubbles' diameter, if that is 0, are found if not given."""
        levels = find_levels(samples)
        first = levels.median if background is None else background
        change = [np.abs(sample[::4, ::4] - first[::4, ::4]).mean() for sample in samples]
        busy_half = np.argsort(change, kind="stable")[::-1][: len(samples) // 2 + 1]
        count = np.clip(_TRIAL_PIXELS // first.size, 3, 12)
        trials = samples[busy_half[:: 1 + len(busy_half) // count]]
        area, radius = (0.0, size_px / 2) if size_px else _rough_radius(trials, first)
        if background is None:
            if not size_px:
                cleaner = levels.nearest(guess_chip(levels.median, radius))
                _, radius = max((area, radius), _rough_radius(trials, cleaner))
            guess = guess_chip(levels.median, radius)
            first = levels.nearest(guess)
        finder = _choose_finder(trials, first, radius)
        finder = _tuned(finder, trials, [finder.find(sample) for sample in trials], faintest)
        for _ in range(2):
            circles = [finder.find(sample) for sample in samples]
            finder = replace(finder, hiding=_hiding(samples, circles, finder.background))
            if background is None:
                chip = bare_chip(samples, circles, finder.binning, first, guess)
                finder = replace(finder, background=chip)
            finder = _tuned(finder, samples, circles, faintest)
        radius, rim, noise = _levels(finder, samples, circles)
        circles = [_sure(each, finder.binning) for each in circles]
        wary = _beyond_noise(np.concatenate(circles), finder.binning, noise).sum() < _ENOUGH_BUBBLES
        outer_rim = locate_outer_rim(samples, circles, finder, radius)
        return cls(finder, radius, rim, noise, outer_rim, bool(wary))

    def __call__(self, picture: Picture, floor: np.ndarray) -> Found:
        circles = self.finder.find(picture.pixels)
        if self.wary:
            circles = circles[_beyond_noise(circles, self.finder.binning, self.noise_gradient)]
        circles[:, RADIUS] = self.outer_rim.diameter(circles[:, RADIUS]) / 2
        shapes = round_shapes(circles[:, 0], circles[:, 1], 2 * circles[:, RADIUS])
        shapes[:, CUT] = is_cut(circles, picture.pixels.shape)
        shapes[:, DOUBT] = 1 - CIRCLE_CONFIDENCE
        shapes[:, CONTRAST] = circles[:, STRENGTH] * circles[:, SUPPORT]
        return Found(shapes, vapour=disc_mask(picture.pixels.shape, circles))

    def sharpened(self, samples: list[Picture], floor: np.ndarray, size_px: float) -> "Circles":
        return self

    def edge_error_px(self, size_px: float) -> float:
        return self.outer_rim.diameter_error(self.radius)

    @property
    def rim_correction(self) -> float:
        """How far the outline lies from the edge that is followed, as the log of their ratio."""
        return abs(
            float(np.log(self.outer_rim.diameter(np.array([self.radius]))[0] / 2 / self.radius))
        )


def is_cut(circles: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Whether the edge of a picture of this shape cuts each circle."""
    x, y, reach = circles[:, 0], circles[:, 1], circles[:, RADIUS] - 0.5
    return np.minimum(np.minimum(x, shape[1] - 1 - x), np.minimum(y, shape[0] - 1 - y)) < reach


def _beyond_noise(circles: np.ndarray, binning: int, noise_gradient: float) -> np.ndarray:
    """Whether each circle is too large or too strong, and too whole, to be made by noise."""
    radius = circles[:, RADIUS] / binning
    strong = (circles[:, STRENGTH] > _STRONG_SIGMAS * noise_gradient) & (radius > _SURE_RADIUS)
    return (circles[:, SUPPORT] >= _SURE_SUPPORT + 1 / radius) & (strong | (radius > _LARGE_RADIUS))


def _sure(circles: np.ndarray, binning: int) -> np.ndarray:
    """The circles that are not chance, and may teach. Noise easily makes a whole small one."""
    radius = circles[:, RADIUS] / binning
    return circles[(circles[:, SUPPORT] >= _SURE_SUPPORT + 1 / radius) & (radius > _SURE_RADIUS)]


def _rough_radius(trials: np.ndarray, background: np.ndarray) -> tuple[float, float]:
    """The most vapour that any binning and polarity shows, and its usual radius."""
    attempts = [
        _attempt(RimFinder(background, binning, polarity=polarity), trials, _FAINTEST[0])
        for binning in (1, 2, 4, 8, 16)
        if binning == 1 or min(background.shape) >= 24 * binning
        for polarity in (1, -1)
    ]
    # By area, or the glints of large, faint bubbles would outnumber their rims.
    areas = [
        np.square(each[:, RADIUS] - attempt.finder.binning) * (each[:, SUPPORT] - 0.4)
        for attempt in attempts
        for each in [np.concatenate(attempt.circles)]
    ]
    best = int(np.argmax([area.sum() for area in areas]))
    radii = np.concatenate(attempts[best].circles)[:, RADIUS]
    if not len(radii):
        return 0.0, _USUAL_RADIUS / 2
    usual = np.quantile(radii, 0.5, weights=areas[best], method="inverted_cdf")
    return float(areas[best].sum()), float(usual)


def _choose_finder(trials: np.ndarray, background: np.ndarray, radius: float) -> RimFinder:
    """The binning that suits the bubbles' size, and the polarity of their outer edge."""
    binning = int(np.ceil(radius / _USUAL_RADIUS))
    finder = RimFinder(background, binning, max_radius=2.5 * radius / binning + 2)
    attempts = [
        _attempt(replace(finder, polarity=polarity, smoothing=smoothing), trials, faintest)
        for polarity in (1, -1)
        for smoothing, faintest in ((0.8, _FAINTEST[0]), (0.6, _FAINTEST[1]), (1.3, _FAINTEST[1]))
    ]
    attempts.sort(key=lambda attempt: -attempt.rim_length)
    best = attempts[0]
    other = next(each for each in attempts if each.finder.polarity != best.finder.polarity)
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


def _attempt(finder: RimFinder, trials: np.ndarray, faintest: float) -> _Attempt:
    """Look for rims above the noise, down to the share `faintest` of the strongest edges."""
    squared = finder.gradients(trials[0])[2]
    strongest = float(np.quantile(squared, 0.999)) ** 0.5
    finder = replace(finder, threshold=max(_TRIAL_SIGMAS * _noise(squared), faintest * strongest))
    tables = [_sure(finder.find(picture), finder.binning) for picture in trials]
    found = np.concatenate(tables)
    # Radii are taken less the blur, which would flatter a coarse binning.
    size = found[:, RADIUS] - finder.binning
    return _Attempt(finder, tables, float(size @ (found[:, SUPPORT] - 0.4)))


def _tuned(
    finder: RimFinder, samples: np.ndarray, circles: list[np.ndarray], faintest: float
) -> RimFinder:
    """Set the smoothing, the threshold and the largest radius from the circles found so far."""
    found = _sure(np.concatenate(circles), finder.binning)
    if not len(found):
        noise = _noise(finder.gradients(samples[0])[2])
        return replace(finder, threshold=max(finder.threshold, _EDGE_SIGMAS * noise))
    radius, rim, noise = _levels(finder, samples, circles)
    largest = max(1.2 * float(np.quantile(found[:, RADIUS], 0.995)), 1.5 * radius)
    for smoothing in (0.5, 0.7, 1.0, 1.3):
        trial = replace(finder, smoothing=smoothing, max_radius=largest / finder.binning + 1)
        trial = replace(trial, threshold=0.0)
        radius, rim, noise = _levels(trial, samples, circles)
        if rim > _CLEAR_RIM_SIGMAS * noise:
            break
    threshold = max(min(_EDGE_SIGMAS * noise, max(0.42 * rim, 2.0 * noise)), faintest * rim)
    return replace(trial, threshold=threshold)


def _levels(
    finder: RimFinder, samples: np.ndarray, circles: list[np.ndarray]
) -> tuple[float, float, float]:
    """The usual radius, the gradient across the usual rim, and the noise of the gradient."""
    found = _sure(np.concatenate(circles), finder.binning)
    radius = _usual_radius(found) if len(found) else _USUAL_RADIUS * finder.binning / 2
    rims, noises = [], []
    for i in np.argsort([-len(each) for each in circles], kind="stable")[:_LEVEL_FRAMES]:
        gx, gy, squared = finder.gradients(samples[i])
        bare = ~disc_mask(squared.shape, finder.to_working(circles[i]), 3)
        noises.append(_noise(squared[bare] if bare.mean() > 0.05 else squared))
        grown = _sure(circles[i][circles[i][:, RADIUS] > 0.6 * radius], finder.binning)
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
        shares.append((sample - cv2.GaussianBlur(sample, (0, 0), 1.5))[under] / fine[under])
    # Where two bubbles overlap, less shows through than under the usual one.
    return float(np.clip(1.2 * (1 - np.median(np.concatenate(shares))), 0, 1))
