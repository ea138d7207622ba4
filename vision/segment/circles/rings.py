"""How much of a ring of each radius is centred on each site.

With the centre known, a rim can be recognised from far less than it takes to find it: under
passing bubbles, when it is faint and while it is small.
"""

from dataclasses import dataclass

import numpy as np

from ...compiled import vectorised
from .finder import SPOKES, RimFinder
from .segmenter import Circles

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
    """Samples the gradient along spokes from each site. Lengths are working pixels."""

    finder: RimFinder
    centres: np.ndarray
    lean: np.ndarray
    faint: float

    @classmethod
    def aim(cls, segmenter: Circles, places: np.ndarray, lean: np.ndarray) -> "RingProbe":
        """At some candidate sites, from which centres ``lean`` so far for each unit of radius."""
        centres = segmenter.finder.to_working(np.c_[places, np.zeros(len(places))])[:, :2]
        faint = _FAINT * max(segmenter.rim_gradient, 1e-6)
        return cls(segmenter.finder, centres.astype(np.float32), lean.astype(np.float32), faint)

    @property
    def shape(self) -> tuple[int, int]:
        """Sites and radii."""
        return len(self.centres), int(self.finder.max_radius / STEP) + 5

    def __call__(self, picture: np.ndarray) -> np.ndarray:
        """How far the gradient points outwards, rather than inwards, by site and radius."""
        gx, gy, _ = self.finder.gradients(picture)
        total, count = np.zeros((2, *self.shape), np.float32)
        _sample(gx, gy, self.centres, self.lean, SPOKES, np.float32(self.faint**2), total, count)
        return (_FULL_SCALE * total / np.maximum(count, SPOKES.shape[1] / 2)).astype(np.int8)


@vectorised
def _sample(
    gx: np.ndarray,
    gy: np.ndarray,
    centres: np.ndarray,
    lean: np.ndarray,
    spokes: np.ndarray,
    floor: np.float32,
    total: np.ndarray,
    count: np.ndarray,
) -> None:
    """Add up, over the spokes in the picture, the signed share of the gradient that is outward."""
    height, width = gx.shape
    one, crossing = np.uint32(1), np.float32(_CROSSING)
    for site in range(len(centres)):
        for spoke in range(spokes.shape[1]):
            cos, sin = spokes[0, spoke], spokes[1, spoke]
            for step in range(total.shape[1]):
                distance = np.float32(step * STEP)
                x = centres[site, 0] + distance * (cos + lean[0])
                y = centres[site, 1] + distance * (sin + lean[1])
                if x <= 0 or y <= 0 or x >= width - 1 or y >= height - 1:
                    break
                i, j = np.uint32(y), np.uint32(x)
                down, right = y - np.float32(i), x - np.float32(j)
                d = down * right
                a, b, c = np.float32(1) - down - right + d, right - d, down - d
                k, m = i + one, j + one
                u = a * gx[i, j] + b * gx[i, m] + c * gx[k, j] + d * gx[k, m]
                v = a * gy[i, j] + b * gy[i, m] + c * gy[k, j] + d * gy[k, m]
                out, along = u * cos + v * sin, v * cos - u * sin
                total[site, step] += out * abs(out) / (out * out + crossing * along * along + floor)
                count[site, step] += np.float32(1)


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
    """Frame, radius (working px) and score of each peak in one site's scores."""
    low, here, high = scores[:, :-2], scores[:, 1:-1], scores[:, 2:]
    peak = (here > least) & (here > low) & (here >= high)
    frame, step = np.nonzero(peak)
    low, here, high = low[peak], here[peak], high[peak]
    return frame, (step + 1 + 0.5 * (high - low) / (2 * here - low - high)) * STEP, here
