"""A bubble's outline, from the zeros of φ."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from skimage.measure import find_contours

from .level_set import GHOSTS, padded


class Outline(NamedTuple):
    """Half of a bubble's section, in m, from its base or its lowest pole round to its crown."""

    r_m: NDArray
    z_m: NDArray

    @property
    def volume_m3(self) -> float:
        """Of the body that it sweeps round the axis."""
        low, high = self.r_m[:-1], self.r_m[1:]
        return float(np.pi / 3 * (low**2 + low * high + high**2) @ np.diff(self.z_m))

    @property
    def area_m2(self) -> float:
        """Of the whole section."""
        return float((self.r_m[:-1] + self.r_m[1:]) @ np.diff(self.z_m))


def trace(phi: NDArray, rim: float, cell_m: float, rows: slice) -> Outline:
    """The outer outline of the bubble in these rows. A drop inside it is left out."""
    p = padded(phi, rim)[GHOSTS - 1 : -GHOSTS, GHOSTS - 1 : -GHOSTS].copy()
    # The images nearest the wall and the axis give way to the values on them.
    p[0] = (p[0] + p[1]) / 2
    p[:, 0] = (9 * p[:, 1] - p[:, 2]) / 8
    heights, radii = (np.maximum(np.arange(count) - 0.5, 0) for count in p.shape)
    own = p[rows.start : rows.stop + 2]
    heights = heights[rows.start : rows.stop + 2]
    if rows.start:
        own[0] = np.minimum(own[0], -1e-9)
    own[-1] = np.minimum(own[-1], -1e-9)
    outlines = []
    for row, column in (contour.T for contour in find_contours(own, 0)):
        r, z = np.interp(column, range(len(radii)), radii), np.interp(row, range(len(own)), heights)
        outlines += [Outline(r[::way] * cell_m, z[::way] * cell_m) for way in (1, -1)]
    return max(outlines, key=lambda outline: outline.volume_m3)
