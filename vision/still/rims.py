"""What the picture shows along a fitted outline, and where exactly its edge lies."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .edges import ALIGNED_RAD, Slopes, sample, within

ON_EDGE_PX, ON_EDGE_RADII = 0.5, 0.03  # an edge within their sum is on the outline
FAINTEST_EDGE = 0.06  # of the light: the least step that counts as an edge
WEAKEST_SLOPE = 0.15  # of an outline's strong edges: weaker ones are texture that it happens on
RIM_PX, RIM_RADII = 2.0, 0.12  # a rim is looked for this many smoothings and radii inside
BARE_LEVEL = 0.6  # of the way from the rim's level to the liquid's: lighter places hide nothing


@dataclass(frozen=True)
class Rim:
    """A fitted outline. Each array has one value for each of its points."""

    points: np.ndarray
    normals: np.ndarray  # outwards
    seen: np.ndarray  # how well an edge runs along it, from 0 for none to 1
    bare: np.ndarray  # there is no edge, and nothing dark that could hide one
    radius: float  # of the circle with the same area
    contrast: float  # the step across the edge, in shares of the light
    centre: float  # how much lighter the middle is than the rim, likewise
    width: float  # of the edge, in pixels
    free: bool = False  # it was not held round
    one_body: bool = False  # a single bright centre runs through it


def slack_px(radius: np.ndarray | float) -> np.ndarray | float:
    """How far an edge may lie from an outline and still be on it."""
    return ON_EDGE_PX + ON_EDGE_RADII * radius


def inspect_rims(
    points: np.ndarray, normals: np.ndarray, radius: np.ndarray, slopes: Slopes
) -> Iterator[Rim]:
    """Gather the evidence for outlines, which are given one a row."""
    slack = np.asarray(slack_px(radius))
    offset, slope, slant = slopes.find_edges(points, normals, 2.5 * slack)
    depth = RIM_PX * slopes.smoothing_px + RIM_RADII * radius
    across = (normals * depth)[..., None] * np.linspace(0.25, 1, 4)
    inside = sample(slopes.picture, points[..., None] - across).min(-1)
    outside = sample(slopes.picture, points[..., None] + across).max(-1)
    step = outside - inside
    on_edge = (abs(offset) < slack) & (step > FAINTEST_EDGE)
    on_edge &= slope > WEAKEST_SLOPE * np.percentile(slope, 85, axis=1, keepdims=True)
    # A straight edge touches any circle, but only a rim turns with it.
    seen = on_edge * (1 - (slant / ALIGNED_RAD) ** 2) ** 2

    def typical(values: np.ndarray) -> np.ndarray:
        return (values * seen * step).sum(axis=1) / ((seen * step).sum(axis=1) + 1e-9)

    contrast, rim = typical(step), typical(inside)
    bare = ~on_edge & (inside > (rim + BARE_LEVEL * contrast)[:, None])
    bare &= within(points, slopes.picture.shape)
    girth = abs(points - np.roll(points, 1, 1)).sum(axis=1, keepdims=True)
    thickness = 2 * np.pi * radius**2 / girth  # a disc's radius, and a long strip's width
    core = points[..., None] - (normals * thickness)[..., None] * np.array([0.6, 0.75, 0.9])
    centre = np.percentile(sample(slopes.picture, core), 90, axis=(1, 2)) - rim
    width = contrast / (typical(slope) + 1e-9)
    for i in range(len(points)):
        yield Rim(
            points[i], normals[i], seen[i], bare[i], radius[i, 0], contrast[i], centre[i], width[i]
        )


def settle(rim: Rim, picture: np.ndarray) -> np.ndarray:
    """The outline, moved to where the unsmoothed edge is half way from the rim to the liquid.

    Smoothing draws the steepest place into a small disc and out of a thin ring. Averaging along
    the outline takes out the noise without doing either.
    """
    depth = min(max(rim.width, RIM_PX), rim.radius)
    steps = np.linspace(-depth, depth, 33)
    levels = sample(picture, rim.points[:, None] + rim.normals[:, None] * steps)
    profile = np.average(levels, axis=0, weights=rim.seen)
    darkest, lightest = profile[:17].argmin(), 16 + profile[16:].argmax()
    rise = np.maximum.accumulate(profile[darkest : lightest + 1])
    shift = np.interp((rise[0] + rise[-1]) / 2, rise, steps[darkest : lightest + 1])
    return rim.points + shift * rim.normals
