"""Guess where bubbles might be. Most guesses are wrong: `rims` tests them against the picture."""

from collections.abc import Iterator

import cv2
import numpy as np

from ..segment.necks import split_at_necks
from .light import Shadows

LEVELS = (0.06, 0.12, 0.2, 0.3, 0.4, 0.5, 0.6, 0.68, 0.76, 0.83, 0.9)  # of the liquid's light
LEVEL_SIGMAS = 2.0  # a level nearer to the liquid's than this outlines only noise
SMOOTHING_PX = 0.7
SMALLEST_RADIUS_PX = 2.0
RADII_PX = (5.0, 24.0)  # looked for in each halved copy; they overlap, so each size has two chances
CORNER_RAD = 0.15  # an outline that turns outwards by this much in 3 px passes to another bubble
SHORTEST_ARC_RAD = 1.2
LARGEST_CENTRE = 0.15  # of the picture's area: a larger bright patch is liquid


def guess_ellipses(shadows: Shadows) -> np.ndarray:
    """Rows of complex ``(c, a, b)``, for the outline ``c + a exp(it) + b exp(-it)``."""
    guesses = [np.empty((0, 3), complex)]
    for picture, step in _halvings(shadows.picture):
        smooth = cv2.GaussianBlur(picture, (0, 0), SMOOTHING_PX)
        noise = shadows.noise / (2 * np.sqrt(np.pi) * SMOOTHING_PX * step)
        least = SMALLEST_RADIUS_PX if step == 1 else RADII_PX[0]
        for level in LEVELS:
            if level > 1 - LEVEL_SIGMAS * noise:
                break
            dark = (smooth < level).view(np.uint8)
            found = _circles_of_arcs(dark)
            if step > 1:
                found = np.concatenate([found, _ellipses_of_pieces(dark)])
            radius = found[:, 1].real
            guesses.append(found[(radius >= least) & (radius <= RADII_PX[1])] * step)
    return distinct(np.concatenate(guesses), 0.25)


def distinct(outlines: np.ndarray, share: float) -> np.ndarray:
    """One of each set of outlines that agree within about this share of their radius."""
    size = np.round(np.log(outlines[:, 1].real) / share)
    cells = np.round(outlines[:, [0, 2]] / (share * np.exp(size * share))[:, None])
    keys = np.column_stack([size, cells.real, cells.imag])
    return outlines[np.unique(keys, axis=0, return_index=True)[1]]


def _halvings(picture: np.ndarray) -> Iterator[tuple[np.ndarray, int]]:
    step = 1
    while min(picture.shape) >= 2 * RADII_PX[0] or step == 1:
        yield picture, step
        picture, step = cv2.pyrDown(picture), 2 * step


def _circles_of_arcs(dark: np.ndarray) -> np.ndarray:
    """The least-squares circle of each convex stretch of the dark patches' outlines."""
    contours = cv2.findContours(dark, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]
    contours = [each for each in contours if len(each) >= 4 * SMALLEST_RADIUS_PX]
    if not contours:
        return np.empty((0, 3), complex)
    lengths = np.array([len(each) for each in contours])
    first, length = np.repeat(lengths.cumsum() - lengths, lengths), np.repeat(lengths, lengths)
    place = np.arange(len(first)) - first

    def ahead(values: np.ndarray, steps: int) -> np.ndarray:
        return values[first + (place + steps) % length]

    x, y = np.concatenate(contours)[:, 0].T
    raw = x + 1j * y
    points = sum((3 - abs(steps)) / 9 * ahead(raw, steps) for steps in range(-2, 3))
    turn = np.angle((points - ahead(points, -3)) * np.conj(ahead(points, 3) - points))
    convex = (turn > -CORNER_RAD) & (x % (dark.shape[1] - 1) > 0) & (y % (dark.shape[0] - 1) > 0)
    arcs = np.cumsum(~convex | (place == 0))
    arcs = np.where(arcs == arcs[first], arcs[first + length - 1], arcs)  # an outline is a loop
    arcs = np.unique(arcs[convex], return_inverse=True)[1]
    count = np.bincount(arcs)

    def mean(values: np.ndarray) -> np.ndarray:
        return (np.bincount(arcs, values.real) + 1j * np.bincount(arcs, values.imag)) / count

    middle = mean(raw[convex])
    z = raw[convex] - middle[arcs]
    spread, stretch, skew = mean(abs(z) ** 2).real, mean(z**2), mean(z * abs(z) ** 2)
    centre = (spread * skew - stretch * skew.conj()) / (spread**2 - abs(stretch) ** 2 + 1e-9)
    radius = np.sqrt(spread + abs(centre) ** 2) + 0.5  # an outline runs through the last pixels
    long = (count > SHORTEST_ARC_RAD * radius) & (count >= 6) & (mean(turn[convex]).real > 0)
    return np.column_stack([middle + centre, radius, np.zeros(len(radius))])[long]


def _ellipses_of_pieces(dark: np.ndarray) -> np.ndarray:
    """The ellipse of each piece, once bright centres are filled and patches are split at necks."""
    _, patches, boxes, _ = cv2.connectedComponentsWithStats(1 - dark, connectivity=4)
    enclosed = boxes[:, cv2.CC_STAT_AREA] < LARGEST_CENTRE * dark.size
    enclosed[np.r_[patches[0], patches[-1], patches[:, 0], patches[:, -1]]] = False
    count, patches, boxes, _ = cv2.connectedComponentsWithStats(dark | enclosed[patches])
    ellipses = []
    for patch in range(1, count):
        left, top, width, height, area = boxes[patch]
        if area < np.pi * RADII_PX[0] ** 2:
            continue
        solid = np.pad(patches[top : top + height, left : left + width] == patch, 1)
        pieces, number = split_at_necks(solid.view(np.uint8))
        rows, columns = np.nonzero(pieces)
        labels, points = pieces[rows, columns], columns + left - 1 + 1j * (rows + top - 1)
        ellipses += [_ellipse(points[labels == piece]) for piece in range(1, number + 1)]
    return np.array(ellipses, complex).reshape(-1, 3)


def _ellipse(points: np.ndarray) -> tuple[complex, float, complex]:
    centre = points.mean()
    spread, stretch = np.mean(abs(points - centre) ** 2), np.mean((points - centre) ** 2)
    radius = np.sqrt(spread + np.sqrt(max(spread**2 - abs(stretch) ** 2, 0)) + 1e-9)
    return centre, radius, stretch / radius
