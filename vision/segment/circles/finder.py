"""From a picture to its bubbles' rims, against the static scene."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
from scipy.ndimage import map_coordinates

from ...compiled import vectorised
from .voting import RADIUS, X, Y, find_circles

# Share of the static scene's edges that an error in the lamp's brightness may leave behind.
_GAIN_ERROR = 0.05
# Cosines and sines of the directions in which a rim is sampled.
SPOKES = np.array([f(np.arange(24) * np.pi / 12) for f in (np.cos, np.sin)], np.float32)


@dataclass
class RimFinder:
    """Finds circular rims in pictures of one scene.

    Attributes
    ----------
    background
        The picture without bubbles.
    binning
        Side of the square of pixels that makes one working pixel.
    smoothing
        Width of the Gaussian applied before the gradient (working pixels).
    polarity
        1 if the picture brightens outwards across the followed edge, -1 if it darkens.
    max_radius
        The largest circle looked for (working pixels).
    threshold
        The least gradient of an edge (grey levels a working pixel).
    hiding
        The greatest share of the static scene's contrast that bubbles take away.
    """

    background: np.ndarray
    binning: int = 1
    smoothing: float = 0.8
    polarity: int = 1
    max_radius: float = 18.0
    threshold: float = 0.0
    hiding: float = 0.3

    def find(self, picture: np.ndarray) -> np.ndarray:
        """The circles, in the picture's pixels."""
        found = find_circles(self.gradients(picture), self.threshold, float(self.max_radius))
        if self.binning > 1:
            found[:, :3] *= self.binning
            found[:, :2] += (self.binning - 1) / 2
        return found

    def to_working(self, circles: np.ndarray) -> np.ndarray:
        """Centres and radii in working pixels."""
        corner = (self.binning - 1) / 2
        return (circles[:, [X, Y, RADIUS]] - (corner, corner, 0)) / self.binning

    def rim_gradients(
        self, gx: np.ndarray, gy: np.ndarray, circles: np.ndarray, offsets: np.ndarray
    ) -> np.ndarray:
        """Outward gradient by circle, direction and offset from the rim (working px)."""
        x, y, radius = self.to_working(circles).T[:, :, None, None]
        cos, sin = SPOKES[:, :, None]
        at_x, at_y = x + (radius + offsets) * cos, y + (radius + offsets) * sin
        across, down = (map_coordinates(each, [at_y, at_x], order=1) for each in (gx, gy))
        return across * cos + down * sin

    def gradients(self, picture: np.ndarray) -> np.ndarray:
        """Components and squared size of the gradient that the static scene does not explain."""
        change = self._bin(picture) - self._static
        return self._differentiate(change, self._static_gradients, self.hiding)

    def _bin(self, picture: np.ndarray) -> np.ndarray:
        if self.binning == 1:
            return picture
        rows, columns = (side // self.binning for side in picture.shape)
        whole = picture[: rows * self.binning, : columns * self.binning]
        return cv2.resize(whole, (columns, rows), interpolation=cv2.INTER_AREA)

    def _differentiate(self, picture: np.ndarray, static: np.ndarray, hiding: float) -> np.ndarray:
        side = 2 * round(2.5 * self.smoothing) + 1
        smooth = cv2.GaussianBlur(picture, (side, side), self.smoothing)
        gradients = np.empty((3, *picture.shape), np.float32)
        gradients[:, [0, -1]] = gradients[:, :, [0, -1]] = 0
        _differentiate(smooth, np.float32(self.polarity), static, np.float32(hiding), gradients)
        return gradients

    @cached_property
    def _static(self) -> np.ndarray:
        return self._bin(self.background)

    @cached_property
    def _static_gradients(self) -> np.ndarray:
        return self._differentiate(self._static, np.zeros((2, *self._static.shape), np.float32), 0)


@vectorised
def _differentiate(
    smooth: np.ndarray,
    polarity: np.float32,
    static: np.ndarray,
    hiding: np.float32,
    out: np.ndarray,
) -> None:
    """Scharr's gradient, less what a bubble leaves in the difference by hiding a fin or scratch."""
    least, most = np.float32(-_GAIN_ERROR), hiding + np.float32(_GAIN_ERROR)
    corner, side = polarity * np.float32(3 / 32), polarity * np.float32(10 / 32)
    for row in range(1, smooth.shape[0] - 1):
        above, here, below = smooth[row - 1], smooth[row], smooth[row + 1]
        for i in range(smooth.shape[1] - 2):
            falling, rising = below[i + 2] - above[i], above[i + 2] - below[i]
            x = corner * (falling + rising) + side * (here[i + 2] - here[i])
            y = corner * (falling - rising) + side * (below[i + 1] - above[i + 1])
            sx, sy = static[0, row, i + 1], static[1, row, i + 1]
            hidden = -(x * sx + y * sy) / (sx * sx + sy * sy + np.float32(1e-20))
            hidden = hidden if hidden > least else least
            hidden = hidden if hidden < most else most
            x, y = x + hidden * sx, y + hidden * sy
            out[0, row, i + 1], out[1, row, i + 1], out[2, row, i + 1] = x, y, x * x + y * y
