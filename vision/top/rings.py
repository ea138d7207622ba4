"""How much of a ring of each radius is centred on each site.

With the centre known, a rim can be recognised from far less than it takes to find it: under
passing bubbles, when it is faint and while it is small.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from .births import Births
from .rims import SPOKES, RimFinder
from .survey import Survey

# Spacing of the radii tried (working px): about a third of a rim's width.
STEP = 0.5
# A gradient this much fainter than the usual rim counts half, so that noise counts little.
_FAINT = 0.4
# Weight of the gradient along the ring against that across it: a crossing rim counts little.
_CROSSING = 3.0
# One signed byte a radius keeps the histories small.
_FULL_SCALE = 127
# The part of a bubble that is matched: from this share of its radius to just outside (working px).
_INNERMOST, _OUTERMOST = 0.4, 2.0
# Known bubbles whose radii differ by about this factor share one pattern.
_ALIKE = 1.15


@dataclass(frozen=True)
class RingProbe:
    """Samples the gradient along spokes from each site; `at` is by spoke, site, radius and axis."""

    finder: RimFinder
    at: np.ndarray
    weights: np.ndarray
    faint: float

    @classmethod
    def aim(cls, survey: Survey, births: Births) -> "RingProbe":
        """At the candidate sites of a surveyed recording."""
        finder = survey.finder
        distance = np.arange(int(finder.max_radius / STEP) + 3) * STEP
        centres = finder.to_working(np.c_[births.places, np.zeros(len(births.places))])[:, :2]
        at = centres[:, None] + (SPOKES.T + births.lean)[:, None, None] * distance[:, None]
        size = np.array(finder.background.shape[::-1]) // finder.binning
        inside = ((at > 0) & (at < size - 1)).all(axis=-1)
        weights = _FULL_SCALE * inside / np.maximum(inside.sum(axis=0), len(at) / 2)
        faint = _FAINT * max(survey.rim_gradient, 1e-6)
        return cls(finder, at.astype(np.float32), weights.astype(np.float32), faint)

    @property
    def shape(self) -> tuple[int, ...]:
        """Sites and radii."""
        return self.at.shape[1:3]

    def __call__(self, picture: np.ndarray) -> np.ndarray:
        """How far the gradient points outwards, rather than inwards, by site and radius."""
        gx, gy, _ = self.finder.gradients(picture)
        x, y = (_sample(each, self.at) for each in (gx, gy))
        cos, sin = SPOKES[:, :, None, None]
        outward, along = x * cos + y * sin, y * cos - x * sin
        share = outward * np.abs(outward) * self.weights
        share /= outward * outward + _CROSSING * along * along + self.faint**2
        return share.sum(axis=0).astype(np.int8)


def _sample(picture: np.ndarray, at: np.ndarray) -> np.ndarray:
    values = cv2.remap(
        picture, at.reshape(at.shape[0] * at.shape[1], -1, 2), None, cv2.INTER_LINEAR
    )
    return values.reshape(at.shape[:-1])


def learn_rings(profiles: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """The matrix that turns the probe's profile into a score for each radius, 1 for a usual ring.

    `profiles` were taken where bubbles of these `radii` (working px) are known to have stood.
    """
    count = profiles.shape[1]
    shifted = radii[:, None] / STEP + np.arange(-count, count)
    below = shifted.astype(int).clip(0, count - 2)
    low, high = (np.take_along_axis(profiles.astype(float), below + i, axis=1) for i in (0, 1))
    aligned = low + (shifted - below).clip(0, 1) * (high - low)
    steps = np.arange(count)
    tried = np.maximum(steps, 1) * STEP
    likeness = 1 / (1 + (np.log(tried[:, None] / radii) / np.log(_ALIKE)) ** 4)
    patterns = likeness @ aligned / likeness.sum(axis=1, keepdims=True)
    patterns = np.take_along_axis(patterns, count + steps - steps[:, None], axis=1)
    patterns *= (tried >= _INNERMOST * tried[:, None]) & (tried <= tried[:, None] + _OUTERMOST)
    return (patterns.T / np.square(patterns).sum(axis=1).clip(1)).astype(np.float32)


def ring_peaks(scores: np.ndarray, least: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Frame, radius (working px) and score of the peaks in one site's scores by frame and radius."""
    low, here, high = scores[:, :-2], scores[:, 1:-1], scores[:, 2:]
    peak = (here > least) & (here > low) & (here >= high)
    frame, step = np.nonzero(peak)
    low, here, high = low[peak], here[peak], high[peak]
    return frame, (step + 1 + 0.5 * (high - low) / (2 * here - low - high)) * STEP, here
