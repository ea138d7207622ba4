"""Move the network's outlines onto the picture's own edges, to a fraction of a pixel."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np
from scipy import ndimage

SLACK_SHARE, LEAST_SLACK_PX = 0.05, 0.6  # how far off the network is: of the radius, and at least
STEPS_A_SLACK = 2
ACROSS = np.arange(-10, 11) / STEPS_A_SLACK  # where the picture is read, in slacks from the outline
NEAR = np.abs(ACROSS) <= 2.5
CLEAR = (1.5, 4.0)  # an edge begins to count, and counts fully, at these multiples of the clutter
FAINTEST_SLOPE = 0.002  # of the grey range a step: less is the rounding of grey levels
TRUST = 0.15  # in the network's own outline, where a clear edge all along has 1
REMAP_SIDE = 32_000  # OpenCV's remap takes no larger picture or map


class Settled(NamedTuple):
    outlines: np.ndarray  # complex, x + iy, [bubble, point]
    seen_share: np.ndarray
    contrast: np.ndarray


def settle(outlines: np.ndarray, picture: np.ndarray, move: bool = True) -> Settled:
    """Each outline at the steepest edge near it. Where none is clear, it stays as it was.

    ``picture`` is float32 and runs from about 0 to 1.
    """
    if not len(outlines):
        return Settled(outlines, np.zeros(0), np.zeros(0))
    tangents = np.roll(outlines, -1, axis=1) - np.roll(outlines, 1, axis=1)
    # Twice the area over the perimeter: a disc's radius, and about a slug's width.
    radii = np.abs((outlines.conj() * tangents).imag.sum(axis=1, keepdims=True))
    radii /= np.abs(tangents).sum(axis=1, keepdims=True) + 1e-9
    slack = np.hypot(SLACK_SHARE * radii, LEAST_SLACK_PX)
    outward = slack * -1j * tangents / np.maximum(np.abs(tangents), 1e-9)
    levels = _read(picture, outlines[..., None] + outward[..., None] * ACROSS)
    levels = ndimage.gaussian_filter(levels, (0, 1, 0.5), mode=("nearest", "wrap", "nearest"))
    slopes = np.gradient(levels, axis=2)

    steep = np.abs(slopes)
    peaks = (steep >= np.roll(steep, 1, axis=2)) & (steep > np.roll(steep, -1, axis=2)) & NEAR
    merit = steep * peaks * np.exp(-0.5 * ACROSS**2)
    at = np.clip(merit.argmax(axis=2)[..., None], 1, len(ACROSS) - 2)
    before, top, after = (np.take_along_axis(steep, at + n, axis=2)[..., 0] for n in (-1, 0, 1))
    between = 0.5 * (before - after) / np.minimum(before + after - 2 * top, -1e-9)
    shifts = ACROSS[at[..., 0]] + np.clip(between, -0.5, 0.5) / STEPS_A_SLACK

    clutter = np.median(steep[..., ACROSS > 2.5].mean(axis=2), axis=1, keepdims=True)
    clear = np.interp(top / (clutter + FAINTEST_SLOPE), CLEAR, (0, 1)) * peaks.any(axis=2)
    clear *= within(outlines, picture.shape)
    if move:
        outlines = outlines + outward * _smooth(shifts, clear)
    return Settled(outlines, (clear > 0).mean(axis=1), _contrast(levels, clear))


def even_points(polygons: Sequence[np.ndarray], count: int) -> np.ndarray:
    """Polygons of (x, y) as ``[bubble, point]``, complex, evenly spaced, in order of angle."""
    outlines = np.zeros((len(polygons), count), complex)
    for outline, polygon in zip(outlines, polygons, strict=True):
        points = np.append(polygon @ [1, 1j], polygon[0] @ [1, 1j])
        if (points[:-1].conj() * points[1:]).imag.sum() < 0:
            points = points[::-1]
        lengths = np.append(0, np.abs(np.diff(points)).cumsum())
        outline[:] = np.interp(np.arange(count) * lengths[-1] / count, lengths, points)
    return outlines


def within(points: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    x, y = points.real, points.imag
    return (x >= 0) & (y >= 0) & (x <= shape[1] - 1) & (y <= shape[0] - 1)


def _read(picture: np.ndarray, points: np.ndarray) -> np.ndarray:
    flat = points.reshape(len(points), -1).astype(np.complex64)
    maps = flat.view(np.float32).reshape(*flat.shape, 2)
    parts = [
        cv2.remap(picture, part, None, cv2.INTER_CUBIC, None, cv2.BORDER_REPLICATE)
        for part in np.array_split(maps, len(maps) // REMAP_SIDE + 1)
    ]
    return np.concatenate(parts).reshape(points.shape)


def _smooth(shifts: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Shifts that change slowly along the outline. One that its neighbours belie is left out."""

    def mean(weights: np.ndarray, points: float) -> np.ndarray:
        sums = ndimage.gaussian_filter1d([weights * shifts, weights], points, mode="wrap")
        return sums[0] / np.maximum(sums[1], 1e-9) * np.minimum(sums[1] / (4 * TRUST), 1)

    agreed = np.exp(-2 * (shifts - mean(weights, 4)) ** 2)
    return mean(weights * agreed, 2)


def _contrast(levels: np.ndarray, clear: np.ndarray) -> np.ndarray:
    """The step at the edge, where 1 is from the liquid to black, or to white for a bright rim."""
    weights = clear[..., None] + 1e-6
    profile = (levels * weights).sum(axis=1) / weights.sum(axis=1)
    liquid = profile[:, ACROSS > 2.5].mean(axis=1, keepdims=True)
    steps = profile[:, ACROSS <= 0] - liquid
    step = np.take_along_axis(steps, np.abs(steps).argmax(axis=1)[:, None], axis=1)
    room = np.where(step < 0, liquid, 1 - liquid)
    return np.minimum(np.abs(step) / np.maximum(room, 1e-6), 1)[:, 0]
