"""From a picture to its bubbles' rims, against the static scene."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
from scipy.ndimage import map_coordinates

from .gradient import Change, bell
from .voting import RADIUS, X, Y, find_circles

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
        found = find_circles(self._change(picture), self.threshold, float(self.max_radius))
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
        return self._change(picture).gradient()

    def bin(self, picture: np.ndarray) -> np.ndarray:
        """A picture in working pixels."""
        picture = np.ascontiguousarray(picture, np.float32)
        if self.binning == 1:
            return picture
        rows, columns = (side // self.binning for side in picture.shape)
        whole = picture[: rows * self.binning, : columns * self.binning]
        return cv2.resize(whole, (columns, rows), interpolation=cv2.INTER_AREA)

    def _change(self, picture: np.ndarray) -> Change:
        return Change(self.bin(picture), *self._static[1:])

    @cached_property
    def _static(self) -> Change:
        scene, weights = self.bin(self.background), bell(self.smoothing)
        flat, polarity = np.zeros((3, *scene.shape), np.float32), np.float32(self.polarity)
        own = Change(scene, flat[0], flat, weights, polarity, np.float32(0)).gradient()
        return Change(scene, scene, own, weights, polarity, np.float32(self.hiding))
