"""Look for edges across outlines. Points and vectors are complex: ``x + iy``."""

from typing import NamedTuple

import cv2
import numpy as np

from .light import Shadows

QUIET_NOISE = 0.02  # of the light: a noisier picture is smoothed until it is this quiet...
MOST_SMOOTHING_PX = 3.0  # ...but no further than leaves small bubbles in it
EDGE_SIGMAS = 3.0  # one false edge in some hundred places does not make an outline
ALIGNED_RAD = 0.45  # an edge that crosses the outline more steeply belongs to something else
STEPS = np.linspace(-1, 1, 11, dtype=np.float32)  # where an edge is looked for, in reaches


class Edges(NamedTuple):
    """The best edge near each point of each outline. All are 0 where there is none."""

    offset: np.ndarray  # outwards, in pixels
    slope: np.ndarray  # rise of the light, per pixel
    slant: np.ndarray  # angle to the outline, in radians


class Slopes:
    """The picture and its gradient at one smoothing."""

    def __init__(self, shadows: Shadows, smoothing_px: float) -> None:
        quiet = shadows.noise / QUIET_NOISE / (2 * np.sqrt(np.pi))
        self.smoothing_px = max(smoothing_px, min(quiet, MOST_SMOOTHING_PX))
        self.noise = shadows.noise / (np.sqrt(8 * np.pi) * self.smoothing_px**2)
        self.picture = cv2.GaussianBlur(shadows.picture, (0, 0), self.smoothing_px)
        self.gradient = np.dstack(np.gradient(self.picture)[::-1])

    def find_edges(self, points: np.ndarray, normals: np.ndarray, reach: np.ndarray) -> Edges:
        """The steepest rise outwards within reach of each point, favouring the nearer."""
        across = (normals * reach).astype(np.complex64)[..., None] * STEPS
        slope = sample(self.gradient, points.astype(np.complex64)[..., None] + across)
        slope = slope.view(np.complex64) * normals.conj().astype(np.complex64)[..., None]
        rise, middle = slope.real, slope[..., 1:-1]
        peaks = (middle.real >= rise[..., :-2]) & (middle.real > rise[..., 2:])
        peaks &= abs(middle.imag) < np.tan(ALIGNED_RAD) * middle.real
        best = (peaks * middle.real * (1 - STEPS[1:-1] ** 2) ** 2).argmax(-1)[..., None]
        before, peak, after = (np.take_along_axis(slope, best + i, -1)[..., 0] for i in range(3))
        found = np.take_along_axis(peaks, best, -1)[..., 0] & within(points, self.picture.shape)
        found &= peak.real > EDGE_SIGMAS * self.noise
        between = (after - before).real / np.maximum(2 * (2 * peak - before - after).real, 1e-9)
        offset = STEPS[best[..., 0] + 1] + between * (STEPS[1] - STEPS[0])
        return Edges(found * offset * reach, found * peak.real, found * np.angle(peak))


def sample(picture: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Read a picture between its pixels. The channels, if any, lengthen the last axis."""
    places = points.astype(np.complex64).reshape(len(points), -1, 1).view(np.float32)
    values = cv2.remap(picture, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return values.reshape(*points.shape[:-1], -1)


def within(points: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Whether each point lies in a picture of this shape."""
    rows, columns = shape
    return (abs(points.real - (columns - 1) / 2) <= columns / 2) & (
        abs(points.imag - (rows - 1) / 2) <= rows / 2
    )
