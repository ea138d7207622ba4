"""Fit outlines too long or too bent to be held round: each point goes to its own edge."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from .bodies import Body
from .edges import Slopes
from .light import Shadows
from .rims import Rim, inspect_rims

POINTS = 192
SMOOTHING_PX = 1.4
REACHES = (0.16, 0.1, 0.06, 0.04)  # of each round's search, in radii
STIFFNESS_POINTS = 2.0  # each point moves as its neighbours within about this many do


def fit_slugs(shadows: Shadows, bodies: list[Body]) -> Iterator[Rim]:
    """Move each outline onto the nearest edges, and keep its shape where there are none."""
    if not bodies:
        return
    slopes = Slopes(shadows, SMOOTHING_PX)
    points = _smoothed(np.array([_evenly(body.outline) for body in bodies]))
    for reach in REACHES:
        normals, radius = _normals(points), _radius(points)
        offset, slope, _ = slopes.find_edges(points, normals, np.maximum(reach * radius, 2))
        strong = slope.max(axis=1, keepdims=True) + 1e-9
        points += normals * _smoothed(offset * slope) / (_smoothed(slope) + 0.05 * strong)
        points = ndimage.gaussian_filter1d([_evenly(each) for each in points], 1, mode="wrap")
    rims = inspect_rims(points, _normals(points), _radius(points), slopes)
    for rim, body in zip(rims, bodies, strict=True):
        yield replace(rim, free=True, one_body=body.has_centre)


def _evenly(outline: np.ndarray) -> np.ndarray:
    loop = np.append(outline, outline[0])
    along = np.r_[0, np.cumsum(abs(np.diff(loop)))]
    return np.interp(np.arange(POINTS) * along[-1] / POINTS, along, loop)


def _smoothed(values: np.ndarray) -> np.ndarray:
    return ndimage.gaussian_filter1d(values, STIFFNESS_POINTS, mode="wrap")


def _normals(points: np.ndarray) -> np.ndarray:
    return -1j * np.exp(1j * np.angle(np.roll(points, -1, 1) - np.roll(points, 1, 1)))


def _radius(points: np.ndarray) -> np.ndarray:
    area = (points.conj() * np.roll(points, -1, 1)).imag.sum(axis=1, keepdims=True) / 2
    return np.sqrt(np.maximum(area / np.pi, 1))
