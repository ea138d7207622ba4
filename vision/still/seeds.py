"""Guess where bubbles might be. Most guesses are wrong: `rims` tests them against the picture."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from .bodies import Body, find_bodies
from .light import Shadows

LEVELS = (0.06, 0.12, 0.2, 0.3, 0.4, 0.5, 0.6, 0.68, 0.76, 0.83, 0.9)  # of the liquid's light
LEVEL_SIGMAS = 2.0  # a level nearer to the liquid's than this outlines only noise
SMOOTHING_PX = 0.7  # keeps noise from fraying the outlines
SMALLEST_RADIUS_PX = 2.0  # smaller specks are all blur
RADII_PX = (5.0, 24.0)  # looked for in each halved copy; they overlap, so each size has two chances
CORNER_RAD = 0.15  # an outline that turns outwards by this much in 3 px passes to another bubble
SHORTEST_ARC_RAD = 1.2  # a shorter one gives no radius
UNEVEN = 0.06  # a body whose radius varies by this share is also tried as a slug
# A body that no one centre holds together is several bubbles if it has a dent of this many radii,
# unless it is more uneven than a pair can be.
DENT_RADII, PAIR_UNEVEN = 0.13, 0.3
SAME_ELLIPSE, SAME_SLUG = 0.25, 0.06  # in radii: guesses this close will be fitted alike


class Guesses(NamedTuple):
    """Where bubbles might be, with points as ``x + iy``."""

    ellipses: np.ndarray  # rows (c, a, b) for the outline c + a exp(it) + b exp(-it)
    slugs: list[Body]  # those that no ellipse is near


def guess_outlines(shadows: Shadows) -> Guesses:
    """Threshold at many levels and sizes, and take each arc and each body for a bubble."""
    guesses, bodies = [np.empty((0, 3), complex)], []
    for dark, step in _thresholdings(shadows):
        circles = _circles_of_arcs(dark)
        least = SMALLEST_RADIUS_PX if step == 1 else RADII_PX[0]
        guesses.append(
            step * circles[(circles[:, 1].real >= least) & (circles[:, 1].real <= RADII_PX[1])]
        )
        if step == 1:
            continue  # small bubbles are round
        for body in find_bodies(dark, RADII_PX[0]):
            centre, radius, stretch = ellipse = _ellipse(body.outline)
            if radius >= least and radius - abs(stretch) <= RADII_PX[1]:
                guesses.append(step * np.array([ellipse]))
                if _may_be_slug(body, centre, radius):
                    bodies.append(
                        (Body(step * body.outline, body.has_centre), step * np.array(ellipse))
                    )
    ellipses = np.concatenate(guesses)
    bodies.sort(key=lambda each: not each[0].has_centre)  # of like bodies, the first is kept
    slugs = distinct(np.array([each for _, each in bodies]).reshape(-1, 3), SAME_SLUG)
    return Guesses(ellipses[distinct(ellipses, SAME_ELLIPSE)], [bodies[i][0] for i in slugs])


def distinct(outlines: np.ndarray, share: float) -> np.ndarray:
    """The row of one of each set of outlines that agree within about this share of their radius."""
    size = np.round(np.log(outlines[:, 1].real) / share)
    cells = np.round(outlines[:, [0, 2]] / (share * np.exp(size * share))[:, None])
    return np.unique(np.column_stack([size, cells.real, cells.imag]), True, axis=0)[1]


def _thresholdings(shadows: Shadows) -> Iterator[tuple[np.ndarray, int]]:
    """What is darker than each level in each halved copy, and the length of that copy's pixel."""
    picture, step = shadows.picture, 1
    while min(picture.shape) >= 2 * RADII_PX[0] or step == 1:
        smooth = cv2.GaussianBlur(picture, (0, 0), SMOOTHING_PX)
        noise = shadows.noise / (2 * np.sqrt(np.pi) * SMOOTHING_PX * step)
        for level in LEVELS:
            if level <= 1 - LEVEL_SIGMAS * noise:
                yield (smooth < level).view(np.uint8), step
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
    points = np.average([ahead(raw, steps) for steps in range(-2, 3)], 0, [1, 2, 3, 2, 1])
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


def _may_be_slug(body: Body, centre: complex, radius: float) -> bool:
    outline = body.outline - centre
    uneven = np.std(abs(outline)) / radius
    if body.has_centre or not UNEVEN < uneven < PAIR_UNEVEN:
        return bool(uneven > UNEVEN)
    points = np.column_stack([outline.real, outline.imag]).astype(np.float32)
    hull = cv2.convexHull(points)
    dent = max(cv2.pointPolygonTest(hull, point, True) for point in points.tolist())
    return dent < DENT_RADII * radius


def _ellipse(outline: np.ndarray) -> tuple[complex, float, complex]:
    """The ellipse with the same second moments."""
    m = cv2.moments(np.column_stack([outline.real, outline.imag]).astype(np.float32))
    if m["m00"] < 1:
        return 0j, 0.0, 0j
    spread = (m["mu20"] + m["mu02"]) / m["m00"]
    stretch = complex(m["mu20"] - m["mu02"], 2 * m["mu11"]) / m["m00"]
    radius = np.sqrt(spread + np.sqrt(max(spread**2 - abs(stretch) ** 2, 0)))
    return complex(m["m10"], m["m01"]) / m["m00"], radius + 0.5, stretch / radius
