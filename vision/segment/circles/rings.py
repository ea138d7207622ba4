"""How much of a ring of each radius is centred on each site.

With the centre known, a rim can be recognised from far less than it takes to find it: under
passing bubbles, when it is faint and while it is small.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from ...compiled import in_place, vectorised
from .finder import SPOKES, RimFinder
from .gradient import bell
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
# Gathering the pixels around the sites pays up to this share of the picture. OpenCV's limit (px).
_STRIP_SHARE, _WIDEST_STRIP = 0.6, 32_000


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

    @cached_property
    def shape(self) -> tuple[int, int]:
        """Sites and radii."""
        return len(self.centres), int(self.finder.max_radius / STEP) + 5

    def __call__(self, picture: np.ndarray) -> np.ndarray:
        """How far the gradient points outwards, rather than inwards, by site and radius."""
        finder, squares, x, y = self._strip
        picture = picture if squares is None else _side_by_side(self.finder.bin(picture), squares)
        u, v = (cv2.remap(g, x, y, cv2.INTER_LINEAR) for g in finder.gradients(picture)[:2])
        seen = self._places[2]
        total, by_spoke = np.zeros(self.shape, np.float32), seen.shape
        _add_up(u.reshape(by_spoke), v.reshape(by_spoke), seen, np.float32(self.faint**2), total)
        return total.astype(np.int8)

    @cached_property
    def _strip(self) -> tuple[RimFinder, np.ndarray | None, np.ndarray, np.ndarray]:
        """The squares around the sites side by side, if that is less work than the whole picture.

        Gives the finder for that strip, each square's rows and columns, and the samples' places.
        """
        (x, y, _), scene = self._places, self.finder.bin(self.finder.background)
        margin = len(bell(self.finder.smoothing)) + 1
        left, top = (np.floor(each.min(axis=1)).astype(int) - margin for each in (x, y))
        side = int(max(np.ptp(x[0]), np.ptp(y[0]))) + 2 * margin + 2
        if len(x) * side**2 > _STRIP_SHARE * scene.size or len(x) * side > _WIDEST_STRIP:
            return self.finder, None, x, y
        lines = [
            np.pad(np.arange(length), side, "reflect").take(
                first[:, None] + side + np.arange(side), mode="clip"
            )
            for first, length in zip((top, left), scene.shape, strict=True)
        ]
        squares = np.array(lines, np.uint32)
        corners = np.array([left - side * np.arange(len(x)), top], np.float32)[..., None]
        finder = replace(self.finder, background=_side_by_side(scene, squares), binning=1)
        return finder, squares, x - corners[0], y - corners[1]

    @cached_property
    def _places(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Where the samples lie, and their weights by site, spoke and radius."""
        distances = STEP * np.arange(self.shape[1], dtype=np.float32)
        ways = (SPOKES + self.lean[:, None])[:, None, :, None] * distances
        x, y = self.centres.T[:, :, None, None] + ways
        height, width = (side // self.finder.binning for side in self.finder.background.shape)
        seen = (x > 0) & (y > 0) & (x < width - 1) & (y < height - 1)
        count = seen.sum(axis=1, keepdims=True).clip(SPOKES.shape[1] / 2)
        x, y = (np.ascontiguousarray(each).reshape(len(seen), -1) for each in (x, y))
        return x, y, np.ascontiguousarray(_FULL_SCALE * seen / count, np.float32)


def _side_by_side(picture: np.ndarray, squares: np.ndarray) -> np.ndarray:
    _, count, side = squares.shape
    strip = np.empty((side, count * side), np.float32)
    _copy_squares(picture, squares, strip)
    return strip


@in_place
def _copy_squares(picture: np.ndarray, squares: np.ndarray, strip: np.ndarray) -> None:
    _, count, side = squares.shape
    for square in range(count):
        columns = squares[1, square]
        for row in range(side):
            source, target = picture[squares[0, square, row]], strip[row, square * side :]
            for i in range(side):
                target[i] = source[columns[i]]


@vectorised
def _add_up(
    gx: np.ndarray, gy: np.ndarray, weights: np.ndarray, floor: np.float32, total: np.ndarray
) -> None:
    """Add up, over the spokes, the signed share of the gradient that is outward."""
    crossing = np.float32(_CROSSING)
    for site in range(len(total)):
        for spoke in range(SPOKES.shape[1]):
            cos, sin = SPOKES[0, spoke], SPOKES[1, spoke]
            for step in range(total.shape[1]):
                u, v = gx[site, spoke, step], gy[site, spoke, step]
                out, along = u * cos + v * sin, v * cos - u * sin
                share = out * abs(out) / (out * out + crossing * along * along + floor)
                total[site, step] += weights[site, spoke, step] * share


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
