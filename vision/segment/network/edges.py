"""Move outlines onto the picture's own edges, to a fraction of a pixel."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

from ...compiled import compiled

SLACK_SHARE, LEAST_SLACK_PX = 0.05, 0.6  # how far off the network is: of the radius, and at least
STEPS_A_SLACK = 2
ACROSS = np.arange(-7, 11) / STEPS_A_SLACK  # where the picture is read, in slacks from the outline
REACH = 2.5  # slacks: no edge is sought further off, and beyond lies the liquid
CLEAR = (1.5, 5.0)  # an edge begins to count, and counts fully, at these multiples of the clutter
FAINTEST_SLOPE = 0.002  # of the grey range a step: less is the rounding of grey levels
FULL_EVIDENCE = 0.6  # mean clearness of the edge nearby, from which the outline moves all the way
FINE_SLACK_PX = 1.0  # larger slacks read the picture too coarsely, so a second round halves them
LEAST_CHANGE = 0.3  # of its own contrast: what differs less from the background is part of it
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
    sides = np.roll(outlines, -1, axis=1) - outlines
    # Twice the area over the perimeter: a disc's radius, and about a slug's width.
    radii = np.abs((outlines.conj() * sides).imag.sum(axis=1)) / (np.abs(sides).sum(axis=1) + 1e-9)
    slack = np.hypot(SLACK_SHARE * radii, LEAST_SLACK_PX)
    moved, clear, levels = _seek(outlines, slack, picture)
    if move and (coarse := slack > FINE_SLACK_PX).any():
        moved[coarse] = _seek(moved[coarse], slack[coarse] / 2, picture)[0]
    return Settled(moved if move else outlines, (clear > 0).mean(axis=1), _contrast(levels, clear))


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


def unchanged(outlines: np.ndarray, picture: np.ndarray, background: np.ndarray) -> np.ndarray:
    """Which of the outlines ``[bubble, point, xy]`` hold the same in the background."""
    middles = outlines.mean(axis=1, keepdims=True)
    points = middles + (outlines - middles) * np.linspace(0.1, 1.3, 13)[:, None, None, None]
    x, y = np.moveaxis(np.rint(points).astype(int).clip(0, np.array(picture.shape[::-1]) - 1), 3, 0)
    levels = picture[y, x]
    return (levels - background[y, x]).std(axis=(0, 2)) < LEAST_CHANGE * levels.std(axis=(0, 2))


def _seek(
    outlines: np.ndarray, slack: np.ndarray, picture: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The moved outlines, how clear the edge is at each point, and the levels read across it."""
    count = outlines.shape[1]
    tangents = (np.roll(outlines, -1, axis=1) - np.roll(outlines, 1, axis=1)) @ _blur(count, 1)
    outward = slack[:, None] * -1j * tangents / np.maximum(np.abs(tangents), 1e-9)
    levels = _blur(count, 0.8) @ _read(picture, outlines, outward)
    slopes = np.abs(levels @ _slope())
    shifts, tops = _steepest(slopes)
    clutter = np.median(slopes[..., ACROSS > REACH].mean(axis=2), axis=1, keepdims=True)
    clear = np.interp(tops / (clutter + FAINTEST_SLOPE), CLEAR, (0, 1))
    clear *= within(outlines, picture.shape)

    def mean(weights: np.ndarray, points: float) -> np.ndarray:
        total, evidence = (shifts * weights) @ _blur(count, points), weights @ _blur(count, points)
        return total / np.maximum(evidence, FULL_EVIDENCE)

    # Shifts change slowly along an outline. One that its neighbours belie is left out.
    agreed = np.exp(-((shifts - mean(clear, 4)) ** 2))
    return outlines + outward * mean(clear * agreed, 1.6), clear, levels


def _read(picture: np.ndarray, outlines: np.ndarray, outward: np.ndarray) -> np.ndarray:
    steps = ACROSS.astype(np.float32)
    points = (
        outlines.astype(np.complex64)[..., None] + outward.astype(np.complex64)[..., None] * steps
    )
    maps = points.view(np.float32).reshape(len(points), -1, 2)
    parts = [
        cv2.remap(picture, part, np.zeros(0), cv2.INTER_CUBIC, None, cv2.BORDER_REPLICATE)
        for part in np.array_split(maps, len(maps) // REMAP_SIDE + 1)
    ]
    return np.concatenate(parts).reshape(points.shape)


@cache
def _blur(count: int, points: float) -> np.ndarray:
    """The matrix that smooths values around a closed outline, over ``points`` of at least 64."""
    points *= min(1, count / 64)
    apart = (np.subtract.outer(np.arange(count), np.arange(count)) + count / 2) % count - count / 2
    weights = np.exp(-0.5 * (apart / points) ** 2) * (np.abs(apart) < 4 * points)
    return (weights / weights.sum(axis=0)).astype(np.float32)


@cache
def _slope() -> np.ndarray:
    """The matrix that turns levels across an edge into their slope."""
    return np.asarray(np.gradient(np.eye(len(ACROSS), dtype=np.float32), axis=1))


@compiled
def _steepest(slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The place and height of each profile's best peak. A nearer one may be lower."""
    shifts, tops = np.zeros(slopes.shape[:2]), np.zeros(slopes.shape[:2])
    favour = np.exp(-0.5 * ACROSS**2) * (np.abs(ACROSS) <= REACH)
    for bubble, point in np.ndindex(shifts.shape):
        best = 0.0
        for step in range(1, len(ACROSS) - 1):
            before, top = slopes[bubble, point, step - 1], slopes[bubble, point, step]
            after = slopes[bubble, point, step + 1]
            if before <= top > after and top * favour[step] > best:
                best, tops[bubble, point] = top * favour[step], top
                between = 0.5 * (before - after) / (before + after - 2 * top - 1e-9)
                shifts[bubble, point] = ACROSS[step] + between / STEPS_A_SLACK
    return shifts, tops


def _contrast(levels: np.ndarray, clear: np.ndarray) -> np.ndarray:
    """The step at the edge, where 1 is from the liquid to black, or to white for a bright rim."""
    weights = clear + 1e-6
    profile = (weights[:, None] @ levels)[:, 0] / weights.sum(axis=1, keepdims=True)
    liquid = profile[:, ACROSS > REACH].mean(axis=1, keepdims=True)
    steps = profile[:, ACROSS <= 0] - liquid
    step = np.take_along_axis(steps, np.abs(steps).argmax(axis=1)[:, None], axis=1)
    room = np.where(step < 0, liquid, 1 - liquid)
    return np.minimum(np.abs(step) / np.maximum(room, 1e-6), 1)[:, 0]
