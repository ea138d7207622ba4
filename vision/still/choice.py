"""Choose, of all the fitted outlines, those that explain the picture's edges once each."""

import heapq
from collections.abc import Iterable

import cv2
import numpy as np

from .rims import ON_EDGE_PX, ON_EDGE_RADII, Rim

LEAST_SEEN = 0.35  # of an outline: a shorter arc does not tell a bubble's size
BARE_COST = 1.5
DENT_COST = 0.3
STRETCH_COST = 0.3
FAINTEST_RIM = 0.18
NESTED = 0.8  # of an outline within a larger bubble: it is a pattern of light in that bubble


def choose_rims(rims: Iterable[Rim], shape: tuple[int, ...]) -> list[Rim]:
    """Take the best outline, strike out the edges that it explains, and repeat."""
    rims = [rim for rim in rims if rim.seen.mean() >= LEAST_SEEN]
    queue = [(-_merit(rim, rim.seen), i) for i, rim in enumerate(rims)]
    heapq.heapify(queue)
    explained = np.zeros((*shape, 2), np.float32)  # the normal of the outline that runs there
    chosen = []
    while queue and -queue[0][0] >= LEAST_SEEN:
        _, i = heapq.heappop(queue)
        rim = rims[i]
        taken = _at(explained.view(np.complex64)[..., 0], rim.points)
        merit = _merit(rim, rim.seen & ((taken * rim.normals.conj()).real < 0.7))
        if merit < LEAST_SEEN:
            continue
        if queue and merit < -queue[0][0]:
            heapq.heappush(queue, (-merit, i))
        else:
            chosen.append(rim)
            _strike_out(rim, explained)
    return _outermost(chosen, shape)


def _merit(rim: Rim, own: np.ndarray) -> float:
    if not own.any() or np.percentile(rim.contrast[own], 70) < FAINTEST_RIM:
        return 0.0
    lengths = abs(np.roll(rim.points, -1) - np.roll(rim.points, 1)) / 2
    turns = np.angle(np.roll(rim.normals, -1) * rim.normals.conj())
    dents = -turns[turns < 0].sum()
    stretch = lengths.sum() / (2 * np.pi * rim.radius) - 1
    evidence = np.average(own - BARE_COST * rim.bare, weights=lengths)
    return float(evidence - DENT_COST * dents - STRETCH_COST * min(np.sqrt(max(stretch, 0)), 0.5))


def _at(picture: np.ndarray, points: np.ndarray) -> np.ndarray:
    rows = np.rint(points.imag).astype(int).clip(0, picture.shape[0] - 1)
    return picture[rows, np.rint(points.real).astype(int).clip(0, picture.shape[1] - 1)]


def _pixels(points: np.ndarray) -> np.ndarray:
    return np.rint(np.column_stack([points.real, points.imag])).astype(np.int32)


def _strike_out(rim: Rim, explained: np.ndarray) -> None:
    width = round(4 * (ON_EDGE_PX + ON_EDGE_RADII * rim.radius))
    corners = _pixels(rim.points).tolist()
    for i in np.flatnonzero(rim.seen | np.roll(rim.seen, 1)):
        normal = rim.normals[i]
        cv2.line(explained, corners[i - 1], corners[i], (normal.real, normal.imag), width)


def _outermost(rims: list[Rim], shape: tuple[int, ...]) -> list[Rim]:
    covered = np.zeros(shape, np.uint8)
    kept = []
    for rim in sorted(rims, key=lambda rim: -rim.radius):
        if _at(covered, rim.points[rim.seen]).mean() < NESTED:
            kept.append(rim)
            cv2.fillPoly(covered, [_pixels(rim.points)], 1)
    return kept
