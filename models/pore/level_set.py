"""An interface as the zeros of φ, the distance from it, which is positive in the vapour.

Murthy (2004), section 5.2. Arrays are (rows, columns): rows go up from the wall, and columns out
from the axis. Lengths are in cells.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import convolve

from .compiled import compiled, reordered

BAND = 6.0  # φ is held at this beyond it, so that distant cells cost nothing
BLEND = 1.5  # ε of eq. 5.27
GHOSTS = 3  # cells beyond each edge that the differences reach
# Sine of the flattest angle at which the outline is taken to meet the rim.
FLATTEST = 0.1
_RIM_REACH = 4.0  # to which that angle sets φ on the wall
_PSEUDO_STEP = 0.5  # of the redistancing, which spreads from the interface at unit speed
_CELL_MEAN = np.array([[1, 1, 1], [1, 16, 1], [1, 1, 1]]) / 24


def heaviside(phi: NDArray) -> NDArray:
    """The vapour's share, smoothed over 2ε (eq. 5.27)."""
    share, near = (phi > 0).astype(float), abs(phi) < BLEND
    depth = phi[near] / BLEND
    share[near] = (1 + depth + np.sin(np.pi * depth) / np.pi) / 2
    return share


@compiled
def padded(phi: NDArray, rim: float) -> NDArray:
    """φ with its images beyond the edges. With a ``rim`` above 0, it is zero there (eq. 5.33)."""
    rows, columns = phi.shape
    out = np.empty((rows + 2 * GHOSTS, columns + 2 * GHOSTS))
    for j in range(rows):
        for i in range(columns):
            out[j + GHOSTS, i + GHOSTS] = phi[j, i]
        for k in range(GHOSTS):
            out[j + GHOSTS, GHOSTS - 1 - k] = phi[j, k]
            out[j + GHOSTS, columns + GHOSTS + k] = phi[j, columns - 1 - k]
    slope = 0.0
    if rim > 0:
        face = int(rim) + GHOSTS
        for row, weight in ((GHOSTS, 1.5), (GHOSTS + 1, -0.5)):
            inner, outer = out[row, face - 1] - out[row, face], out[row, face] - out[row, face + 1]
            slope += weight * (inner + (outer - inner) * (rim % 1))
    for k in range(GHOSTS):
        for i in range(columns + 2 * GHOSTS):
            out[rows + GHOSTS + k, i] = out[rows + GHOSTS - 1 - k, i]
            image = out[GHOSTS + k, i]
            if rim > 0:
                inside = rim - abs(i - GHOSTS + 0.5)
                near = min(max(inside, -_RIM_REACH), _RIM_REACH)
                wall = near * max(slope, FLATTEST) + inside - near
                image = 2 * min(max(wall, -BAND), BAND) - image
            out[GHOSTS - 1 - k, i] = image
    return out


def advected(phi: NDArray, across: NDArray, up: NDArray, rim: float = 0.0) -> NDArray:
    """φ after each cell's fluid has moved by ``across`` and ``up``, under one cell (eq. 5.23)."""
    return _runge_kutta(phi, lambda now: _carried(padded(now, rim), across, up))


def redistanced(phi: NDArray, rim: float = 0.0, reach: float = 2.0) -> NDArray:
    """φ made a distance again (eq. 5.24), with the vapour in each cell kept."""
    around = padded(phi, rim)[GHOSTS - 1 : 1 - GHOSTS, GHOSTS - 1 : 1 - GHOSTS]
    steepness = np.hypot(*np.gradient(around))[1:-1, 1:-1]
    sign = _PSEUDO_STEP * phi / np.sqrt(phi**2 + steepness**2 + 1e-12)
    spike = np.where(abs(phi) < BLEND, 1 + np.cos(np.pi * phi / BLEND), 0)
    weight = convolve(spike**2 * steepness, _CELL_MEAN)
    repair = spike * steepness / np.maximum(weight, 1e-12)
    new = phi
    for _ in range(math.ceil(reach / _PSEUDO_STEP)):
        new = _runge_kutta(new, lambda now: _towards_distance(padded(now, rim), sign))
        new -= repair * convolve(spike * (new - phi), _CELL_MEAN)
    return new


def _runge_kutta(phi: NDArray, change: Callable[[NDArray], NDArray]) -> NDArray:
    """Shu and Osher's third-order step."""
    first = change(phi)
    both = first + change(phi + first)
    return np.clip(phi + (both + 4 * change(phi + both / 4)) / 6, -BAND, BAND)


@reordered
def _slope(p: NDArray, j: int, i: int, dj: int, di: int) -> float:
    """The slope along (dj, di), from the cells behind: a blend of the three ENO stencils."""
    a = p[j - 2 * dj, i - 2 * di] - p[j - 3 * dj, i - 3 * di]
    b = p[j - dj, i - di] - p[j - 2 * dj, i - 2 * di]
    c = p[j, i] - p[j - dj, i - di]
    d = p[j + dj, i + di] - p[j, i]
    e = p[j + 2 * dj, i + 2 * di] - p[j + dj, i + di]
    far = 1 / (1e-5 + 13 * (a - 2 * b + c) ** 2 + 3 * (a - 4 * b + 3 * c) ** 2) ** 2
    middle = 6 / (1e-5 + 13 * (b - 2 * c + d) ** 2 + 3 * (b - d) ** 2) ** 2
    near = 3 / (1e-5 + 13 * (c - 2 * d + e) ** 2 + 3 * (3 * c - 4 * d + e) ** 2) ** 2
    blend = far * (2 * a - 7 * b + 11 * c) + middle * (5 * c + 2 * d - b)
    return (blend + near * (2 * c + 5 * d - e)) / (6 * (far + middle + near))


@compiled
def _in_band(p: NDArray, j: int, i: int) -> bool:
    return abs(p[j, i] + p[j - 1, i] + p[j + 1, i] + p[j, i - 1] + p[j, i + 1]) < 5 * BAND - 0.01


@compiled
def _carried(p: NDArray, across: NDArray, up: NDArray) -> NDArray:
    change = np.zeros(across.shape)
    for row in range(across.shape[0]):
        for column in range(across.shape[1]):
            j, i = row + GHOSTS, column + GHOSTS
            if _in_band(p, j, i):
                u, v = across[row, column], up[row, column]
                change[row, column] -= abs(u) * _slope(p, j, i, 0, 1 if u > 0 else -1)
                change[row, column] -= abs(v) * _slope(p, j, i, 1 if v > 0 else -1, 0)
    return change


@compiled
def _towards_distance(p: NDArray, sign: NDArray) -> NDArray:
    change = np.zeros(sign.shape)
    for row in range(sign.shape[0]):
        for column in range(sign.shape[1]):
            j, i = row + GHOSTS, column + GHOSTS
            if _in_band(p, j, i):
                away, square = math.copysign(1, sign[row, column]), 0.0
                for dj in range(2):
                    slopes = _slope(p, j, i, dj, 1 - dj), _slope(p, j, i, -dj, dj - 1)
                    square += max(away * slopes[0], away * slopes[1], 0.0) ** 2
                change[row, column] = sign[row, column] * (1 - math.sqrt(square))
    return change


@compiled
def curvature(p: NDArray, row: int, column: int) -> float:
    """The sum of both curvatures of a padded φ's level through a cell: 2 / R for a bubble."""
    j, i = row + GHOSTS, column + GHOSTS
    r, z = (p[j, i + 1] - p[j, i - 1]) / 2, (p[j + 1, i] - p[j - 1, i]) / 2
    rr, zz = p[j, i + 1] - 2 * p[j, i] + p[j, i - 1], p[j + 1, i] - 2 * p[j, i] + p[j - 1, i]
    rz = (p[j + 1, i + 1] - p[j + 1, i - 1] - p[j - 1, i + 1] + p[j - 1, i - 1]) / 4
    steepness = math.sqrt(r * r + z * z) + 1e-9
    in_plane = (2 * r * z * rz - rr * z * z - zz * r * r) / steepness**3
    # The grid cannot hold a bend tighter than a cell.
    return min(max(in_plane, -1.0), 1.0) - r / steepness / (column + 0.5)


@compiled
def vapour_by_row(p: NDArray) -> tuple[NDArray, NDArray]:
    """The vapour's volume in each row of a padded φ, and its rate of change with φ."""
    rows, columns = p.shape[0] - 2 * GHOSTS, p.shape[1] - 2 * GHOSTS
    volume, rate = np.zeros(rows), np.zeros(rows)
    for row in range(rows):
        for column in range(columns):
            j, i = row + GHOSTS, column + GHOSTS
            ring, depth = 2 * math.pi * (column + 0.5), p[j, i]
            if abs(depth) < 2 * BLEND:
                rise = math.sqrt(
                    (p[j, i + 1] - p[j, i - 1]) ** 2 + (p[j + 1, i] - p[j - 1, i]) ** 2
                )
                width = BLEND * max(rise / 2, 0.5)
                depth /= width
                if abs(depth) < 1:
                    volume[row] += ring * (1 + depth + math.sin(math.pi * depth) / math.pi) / 2
                    rate[row] += ring * (1 + math.cos(math.pi * depth)) / (2 * width)
            if depth >= 1:
                volume[row] += ring
    return volume, rate
