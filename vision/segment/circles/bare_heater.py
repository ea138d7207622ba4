"""The bare chip, also on sites and under trains, where the median over time shows a bubble."""

from typing import NamedTuple

import cv2
import numpy as np
from scipy import fft
from scipy.ndimage import median_filter, uniform_filter

from ...preprocess.ranks import ranked
from .voting import disc_mask

# The chip's level is taken to be one that a pixel reaches in at least this share of the samples.
_RARE = 0.07
# Noise puts the low and high levels half their usual gap from the true one; this share is allowed.
_NOISE_MARGIN = 0.6
# The chip's brightness is even over this many usual radii; a site's mark is half as wide.
_EVEN_RADII = 4.5
# A spatial frequency with this many times the power of its neighbours belongs to the fins.
_FIN_POWER = 10.0
# The guess weighs as much as this many bare views, which may hold bubbles that were overlooked.
_GUESS_VIEWS = 3
# The chip never shows if it is under bubbles, or under their cores, in these shares of the samples.
_ALWAYS_COVERED, _ALWAYS_IN_CORE = 0.95, 0.4
_CORE = 0.55  # radii
# Rows sorted at once, to bound the memory.
_BLOCK_ROWS = 32


class Levels(NamedTuple):
    """Each pixel's low, median and high level over the samples."""

    low: np.ndarray
    median: np.ndarray
    high: np.ndarray

    def nearest(self, guess: np.ndarray) -> np.ndarray:
        """The level closest to a guess that each pixel took; the median if only noise moved it."""
        low, median, high = self
        margin = _NOISE_MARGIN * float(np.quantile((high - low)[::2, ::2], 0.25))
        return np.clip(guess, np.minimum(low + margin, median), np.maximum(high - margin, median))


def find_levels(samples: np.ndarray) -> Levels:
    """Sort each pixel's samples."""
    ranks = [round(share * (len(samples) - 1)) for share in (_RARE, 0.5, 1 - _RARE)]
    return Levels(*ranked(samples, ranks))


def guess_chip(median: np.ndarray, radius: float) -> np.ndarray:
    """The chip's even brightness and its regular fins, without bubbles and without scratches."""
    fins = _fins(median - cv2.blur(median, (int(_EVEN_RADII * radius),) * 2), radius)
    size = [max(round(side * 9 / (_EVEN_RADII * radius)), 1) for side in median.shape[::-1]]
    even = median_filter(cv2.resize(median - fins, size, interpolation=cv2.INTER_AREA), 9)
    return fins + cv2.resize(even, median.shape[::-1])


def bare_chip(
    samples: np.ndarray,
    circles: list[np.ndarray],
    margin: float,
    nearest: np.ndarray,
    guess: np.ndarray,
) -> np.ndarray:
    """Each pixel's median over the samples in which none of their circles came within `margin`.

    The level `nearest` to the guess counts too, and the `guess` alone where the chip never shows.
    """
    covered = np.stack([disc_mask(guess.shape, each, margin) for each in circles])
    chip = np.empty_like(guess)
    for top in range(0, len(guess), _BLOCK_ROWS):
        rows = np.s_[top : top + _BLOCK_ROWS]
        bare = np.where(covered[:, rows], np.float32(np.inf), samples[:, rows])
        values = np.concatenate([bare, nearest[None, rows].repeat(_GUESS_VIEWS, axis=0)])
        count = len(values) - covered[:, rows].sum(axis=0, dtype=np.int16)
        lower = ranked(values, range(len(values) // 2 + 1))
        middle = np.stack([(count - 1) // 2, count // 2])
        chip[rows] = np.take_along_axis(lower, middle, axis=0).mean(axis=0)
    # In the middle of a site the samples without a circle hold a bubble too small to be found.
    cores = sum(disc_mask(guess.shape, each[:, :3] * (1, 1, _CORE)) for each in circles)
    doubt = np.maximum(
        cores / len(circles) / _ALWAYS_IN_CORE, covered.mean(axis=0) / _ALWAYS_COVERED
    )
    return chip + (3 * doubt - 2).clip(0, 1).astype(np.float32) * (guess - chip)


def _fins(texture: np.ndarray, radius: float) -> np.ndarray:
    """The part of a texture that repeats itself across the picture."""
    # With an empty margin the pattern need not join up across the picture's edges.
    shape = [fft.next_fast_len(round(1.25 * side)) for side in texture.shape]
    picture = np.s_[: texture.shape[0], : texture.shape[1]]
    spectrum = fft.fft2(texture, shape)
    power = uniform_filter(np.square(np.abs(spectrum)), 3, mode="wrap")
    usual = np.exp(uniform_filter(np.log(power + 1e-12), 21, mode="wrap"))
    peaks = power > _FIN_POWER * usual
    peaks &= np.hypot(fft.fftfreq(shape[0])[:, None], fft.fftfreq(shape[1])) > 0.2 / radius
    return fft.ifft2(spectrum * peaks).real[picture].astype(np.float32)
