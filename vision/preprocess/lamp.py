"""Take the lamp's flicker out of frames, and the bands that it draws under a rolling shutter."""

from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np
from scipy.linalg import solveh_banded

from .ranks import ranked

POINTS = 1000  # pixels that are read, which is plenty for a median
SHADOW = 0.7  # of the lighter points: darker ones lie in bubbles, which may be half of them
DIMMEST_GAIN = 0.4  # no lamp flickers this far: such a frame is blank
BAND_COLUMNS = 64  # read in each row
LEAST_BANDS = 0.01  # scatter of the rows' gains below which bands leave no mark
BAND_LIKENESS = 0.85  # correlation between the picture's left and right ends, which no bubble spans
EDGE_ROWS, EDGE_STEP = 9, 0.1  # a static edge changes the light by this share within so many rows
# The rows' gains are smoothed by their third differences, which keeps a band's crest and follows it
# across an edge and to the picture's ends. This weight halves a ripple with a period of 8 rows.
BAND_STIFFNESS = 5.0
EDGE_WEIGHT = 1e-4  # of a straight line across an edge's rows, so that a wide gap does not swing


@dataclass(frozen=True)
class Lamp:
    """Compares frames with the ``usual`` one, at the flat indices ``points``."""

    usual: np.ndarray
    points: np.ndarray
    banded: bool = False

    @classmethod
    def fit(cls, samples: np.ndarray) -> "Lamp":
        """Learn the usual light from frames spread over a recording."""
        few = samples[:: 1 + len(samples) // 15]
        usual = ranked(few, [len(few) // 2])[0]
        points = np.flatnonzero((usual >= np.median(usual[::3, ::3])) & (usual > 0.05 * few.max()))
        if len(points) < usual.size / 4:  # bubbles on black: the lamp does not show
            return cls(usual, points[:0])
        lamp = cls(usual, points[:: 1 + len(points) // POINTS])
        third = usual.shape[1] // 3
        if len(few) < 4 or third < 8:
            return lamp
        left, right = (
            np.array([_row_gains(frame[:, end], usual[:, end]) for frame in few])
            for end in (np.s_[:third], np.s_[-third:])
        )
        left, right = (gains - gains.mean(axis=1, keepdims=True) for gains in (left, right))
        shared = np.mean(left * right)
        banded = shared > max(LEAST_BANDS**2, BAND_LIKENESS * left.std() * right.std())
        return replace(lamp, banded=bool(banded))

    @cached_property
    def _at_points(self) -> np.ndarray:
        return self.usual.take(self.points)

    def gain(self, frame: np.ndarray) -> float:
        """How much brighter than usual a frame is lit. 0 for the blank ones of some cameras."""
        if not len(self.points):
            return 1.0
        seen = frame.take(self.points)
        ratios = seen / self._at_points
        ratios.sort()
        liquid = ratios[ratios.searchsorted(SHADOW * max(ratios[len(ratios) * 3 // 4], 0)) :]
        # The middle fifth, not the median, which sticks to whole grey levels.
        middle = liquid[len(liquid) * 2 // 5 : len(liquid) * 3 // 5 + 1]
        gain = float(middle.sum()) / max(len(middle), 1)
        white = gain > 1 and seen[0] == seen[-1] and frame.min() == frame.max()
        return 0.0 if gain < DIMMEST_GAIN or white else gain

    def even(self, frame: np.ndarray, gain: float) -> np.ndarray:
        """A frame of this `gain` as the usual light would show it, as float32."""
        picture: np.ndarray
        if frame.dtype in (np.uint8, np.uint16):  # twice as quick
            picture = cv2.addWeighted(frame, 1 / gain, frame, 0, 0, dtype=cv2.CV_32F)
        else:
            picture = np.multiply(frame, np.float32(1 / gain), dtype=np.float32)
        if self.banded:
            picture /= _row_gains(picture, self.usual)[:, None]
        return picture


def _row_gains(frame: np.ndarray, usual: np.ndarray) -> np.ndarray:
    step = 1 + frame.shape[1] // BAND_COLUMNS
    seen, static = frame[:, ::step], usual[:, ::step]
    # A row that is darker than this shows no lamp, and keeps a gain of 1.
    glow = 0.02 * static.max() + 1e-9
    gains = 1 + np.median((seen - static) * static / (static**2 + glow**2), axis=1)
    # On a level edge, such as the wall's, the camera's shake would pass for a band.
    profile = np.log(static.mean(axis=1, keepdims=True) + glow, dtype=np.float32)
    steps = cv2.morphologyEx(profile, cv2.MORPH_GRADIENT, np.ones((EDGE_ROWS, 1)))[:, 0]
    rows = np.flatnonzero(steps <= max(EDGE_STEP, np.median(steps)))
    logs = np.interp(np.arange(len(gains)), rows, np.log(gains[rows].clip(0.1)))
    weights = np.full(len(gains), EDGE_WEIGHT)
    weights[rows] = 1
    return np.exp(_smoothed(logs, weights)).astype(np.float32).clip(0.1)


def _smoothed(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Whittaker's smoother of the third order."""
    third, count = np.array([1, -3, 3, -1]), len(values)
    if count <= len(third):
        return values
    diagonals = np.zeros((len(third), count))
    for k, diagonal in enumerate(diagonals):
        products = BAND_STIFFNESS * third[k:] * third[: len(third) - k]
        diagonal[: count - k] = np.convolve(np.ones(count - 3), products)
    diagonals[0] += weights
    return solveh_banded(diagonals, weights * values, lower=True, check_finite=False)
