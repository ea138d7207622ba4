"""The static scene behind the bubbles, also where vapour covers it nearly all the time."""

from dataclasses import dataclass

import cv2
import numpy as np

from .infill import guesses_along_rows
from .motion import SIGMA_PER_MAD, white_noise
from .ranks import quantile_over_time, ranked

SIGMA_PER_QUARTER = 2.2  # the narrowest range that holds a quarter of a hundred normal samples
NOISE_MARGIN = 1.5  # by which those two measures of the noise may fall short
WANTED_SIGMAS = 30.0  # rims must stand this far out of the noise, or the samples are smoothed
SAME_SIGMAS = 2.5  # values this near to one another show the same thing
SAME_CONTRAST = 0.04  # the same, as a share of the rims' contrast, for noise-free footage
FAINTEST_SWING = 0.1  # of the largest: a smaller change is no rim
CALM_SHARE = 0.7  # where fewer of the samples agree with it, the median may be a bubble
BARE_SHARE = 0.04  # this share of the samples must agree to count as a view of bare liquid
WITNESS_SHARE = 0.125  # of the samples, the nearest, by which two guesses are compared
CLEARLY_NEARER = 0.9  # most walls are level and most light even: another guess must fit better
RIM_LIKE = 0.5  # a level this far towards the rims' is a rim that never leaves, not the scene
FEATURE_SHARE = 0.4  # dust behind passing bubbles, and the liquid around it, show this often
FEATURE_PX = 25  # how far around
BRIGHT_SHARE = 0.9  # this quantile is liquid under dark bubbles that leave a tenth of the time bare
SHADOWS_ONLY = 30.0  # where passing bubbles darken this much more than they lighten, they are dark
SHADOWS_IN_CROWD = 7.0  # the same where the median is itself a little dark
BLOCK_PX = 4000  # worked on at once, so that their samples stay in the processor's cache


@dataclass(frozen=True)
class _Samples:
    """Frames along the first axis: as they are, and ``smooth``, without much noise."""

    raw: np.ndarray
    smooth: np.ndarray
    tolerance: float

    def at(self, pixels: np.ndarray) -> "_Samples":
        """At these flat indices."""
        raw, smooth = (a.reshape(len(a), -1).take(pixels, 1) for a in (self.raw, self.smooth))
        return _Samples(raw, smooth, self.tolerance)

    def near(self, level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each pixel's mean over the samples that show a level, and their share."""
        total, count = np.zeros_like(level), np.zeros_like(level)
        for raw, smooth in zip(self.raw, self.smooth, strict=True):
            near = np.abs(smooth - level) <= self.tolerance
            total += raw * near
            count += near
        return np.divide(total, count, out=level.copy(), where=count > 0), count / len(self.raw)


def estimate_background(frames: np.ndarray, upright: bool | None = None) -> np.ndarray:
    """The scene without bubbles, from evenly lit frames spread over a recording.

    The median over time is right wherever bubbles only pass. On a site it is the bubble, so there
    the scene is first guessed from both sides, along the wall, and then taken from the samples that
    agree with one another and with the guess, if there are any. ``upright`` says whether the wall
    runs along the columns, if that is known.
    """
    samples, blur, contrast = _prepare(frames)
    ranks = [0, len(frames) // 2, int(BRIGHT_SHARE * len(frames)), -1]
    least, median, bright, most = ranked(samples.smooth, ranks)
    scene, held = samples.near(median)
    busy = cv2.medianBlur(held, 3) < CALM_SHARE
    if not busy.any() or busy.all():
        return scene

    # Where vapour is nearly everywhere, the calm pixels are the wall's and see no bubble pass.
    watched, ratio = (busy, SHADOWS_IN_CROWD) if busy.mean() > 0.5 else (~busy, SHADOWS_ONLY)
    darker, lighter = (np.sum(swing[watched] ** 4) for swing in (median - least, most - median))
    if darker > ratio * lighter:  # then the liquid is what is lightest
        liquid, shown = samples.near(bright)
        scene, held = np.where(busy, liquid, scene), np.where(busy, shown, held)
        busy &= np.minimum(shown, cv2.blur(shown, (FEATURE_PX, FEATURE_PX))) < FEATURE_SHARE
        if not busy.any():
            return scene
        guess, doubtful = _guess(samples, scene, busy, bright, upright)
    else:
        guess, doubtful = _guess(samples, scene, busy, held, upright)
    expected = _blurred(guess, blur)[doubtful]
    pixels, count = np.flatnonzero(doubtful), 1 + len(expected) // BLOCK_PX
    blocks = zip(np.array_split(pixels, count), np.array_split(expected, count), strict=True)
    views = [_bare_views(samples.at(some), level) for some, level in blocks]
    bare, share, seen = map(np.concatenate, zip(*views, strict=True))

    bare_share = held.copy()
    bare_share[doubtful] = share * seen
    in_the_open = cv2.blur(bare_share, (FEATURE_PX, FEATURE_PX)) > FEATURE_SHARE
    feature = (~busy | (in_the_open & (held > FEATURE_SHARE)))[doubtful]
    rim = contrast * np.clip(expected / max(np.percentile(median, 75), 1e-6), 0.3, 1)
    feature &= np.abs(scene[doubtful] - expected) < RIM_LIKE * rim
    feature &= ~seen | (share < FEATURE_SHARE)
    scene[doubtful] = np.select([feature, seen], [scene[doubtful], bare], guess[doubtful])
    return scene


def _prepare(frames: np.ndarray) -> tuple[_Samples, float, float]:
    """The samples, the blur that lets a rim's flank be told from noise, and the rims' contrast."""
    smooth = frames
    noise, contrast = _noise_and_contrast(smooth)
    blur = 0.0
    if noise * WANTED_SIGMAS > contrast:
        # A Gaussian blur divides white noise by 3.5 times its width.
        blur = float(np.clip(noise * WANTED_SIGMAS / max(contrast, noise) / 3.5, 0.6, 1.2))
        smooth = np.stack([_blurred(picture, blur) for picture in frames])
        noise, contrast = _noise_and_contrast(smooth)
    tolerance = max(SAME_SIGMAS * noise, SAME_CONTRAST * contrast)
    return _Samples(frames, smooth, tolerance), blur, contrast


def _noise_and_contrast(frames: np.ndarray) -> tuple[float, float]:
    step = max(1, int(np.sqrt(frames[0].size / 6000)))
    grid = frames[:, ::step, ::step]
    usual = quantile_over_time(grid, 0.5)
    changes = np.abs(grid - usual)
    # The calmer of the lit pixels, since bubbles may pass over most of them.
    lit = usual >= np.median(usual)
    noise = SIGMA_PER_MAD * np.percentile(quantile_over_time(changes, 0.5)[lit], 30)
    # Where they pass nearly all the time, the samples that agree best still show the noise, and
    # so do neighbouring pixels.
    ordered, quarter = np.sort(grid[:, lit], axis=0), max(len(grid) // 4, 1)
    if len(grid) > 1:
        closest = SIGMA_PER_QUARTER * np.median(
            (ordered[quarter:] - ordered[:-quarter]).min(axis=0)
        )
        white = white_noise(frames[0] - frames[len(frames) // 2]) / np.sqrt(2)
        noise = min(noise, NOISE_MARGIN * max(closest, white))
    swing = np.ptp(grid, axis=0)
    # A clean camera or a codec leaves most samples alike, which is no measure of the rest's ripple.
    moving = swing[swing > max(10 * noise, FAINTEST_SWING * np.quantile(swing, 0.999))]
    return float(noise), float(np.percentile(moving, 75) if len(moving) else swing.max())


def _guess(
    samples: _Samples,
    scene: np.ndarray,
    busy: np.ndarray,
    likeness: np.ndarray,
    upright: bool | None,
) -> tuple[np.ndarray, np.ndarray]:
    """Fill the busy pixels along the rows, or in another way if the samples bear that out."""
    best, *others = guesses_along_rows(scene, busy, likeness)
    if upright is None:
        across = guesses_along_rows(scene.T, busy.T, likeness.T)
        others += [(guess.T.copy(), doubtful.T.copy()) for guess, doubtful in across]
    for other in others:
        disputed = (other[1] | best[1]) & (np.abs(other[0] - best[0]) > samples.tolerance)
        # By distance, not by count: a black wall agrees exactly with black rims, and uneven light
        # only nearly with the liquid.
        seen = samples.smooth[:, disputed]
        rank = int(WITNESS_SHARE * len(seen))
        old, new = (
            np.partition(np.abs(seen - each[0][disputed]), rank, axis=0)[rank].sum()
            for each in (best, other)
        )
        best = other if new < CLEARLY_NEARER * old else best
    return best


def _blurred(picture: np.ndarray, blur: float) -> np.ndarray:
    return cv2.GaussianBlur(picture, (0, 0), blur) if blur else picture


def _bare_views(hidden: _Samples, expected: np.ndarray) -> tuple[np.ndarray, ...]:
    """The mean and share of the samples that agree near the expected level, and if they meet it."""
    steady, found = _nearest_steady_level(np.sort(hidden.smooth.T), expected, hidden.tolerance)
    return *hidden.near(steady), found & (np.abs(steady - expected) < hidden.tolerance / 2)


def _nearest_steady_level(
    ordered: np.ndarray, guess: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """For each pixel, the level nearest to the guess on which several samples agree, if any."""
    agreeing = min(max(3, round(BARE_SHARE * ordered.shape[1])), ordered.shape[1])
    first, last = ordered[:, : ordered.shape[1] - agreeing + 1], ordered[:, agreeing - 1 :]
    middle = (first + last) / 2
    distance = np.where(last - first <= tolerance, np.abs(middle - guess[:, None]), np.inf)
    best = distance.argmin(axis=1)[:, None]
    level = np.take_along_axis(middle, best, axis=1)
    for _ in range(2):
        near = np.abs(ordered - level) <= tolerance
        level = (ordered * near).sum(axis=1, keepdims=True) / near.sum(axis=1)[:, None].clip(1)
    return level[:, 0], np.isfinite(distance.min(axis=1))
