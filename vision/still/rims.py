"""Pull guessed outlines onto the outer edges of rims, and say what the picture shows along them.

An outline is the curve ``c + a w + b1 / w + b2 / w**2 + ...`` for ``w`` round the unit circle, with
points as ``x + iy``. Two terms are a circle and three an ellipse. The later terms are held back, so
where no edge is seen the outline closes as roundly as it can.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np

from .light import Shadows
from .seeds import SMALLEST_RADIUS_PX, distinct

# From this radius in pixels: the points on an outline, its terms, and the smoothing in pixels.
SIZES = ((0, 16, 3, 0.8), (5, 32, 5, 0.9), (12, 48, 7, 1.1), (28, 96, 10, 1.4), (80, 192, 16, 1.8))
SEARCHES = (0.3, 0.22, 0.15, 0.12, 0.1, 0.08)  # how far each round looks for the edge, in radii
NEAREST_SEARCH_PX = 1.8
STIFFNESS = 0.003  # of the ellipse's term, against an edge seen all round; later terms are stiffer
QUIET_NOISE = 0.02  # of the light: a noisier picture is smoothed until it is this quiet
EDGE_SIGMAS = 3.0
FAINTEST_EDGE = 0.06  # of the light
ALIGNED_RAD = 0.45  # an edge that crosses the outline more steeply belongs to something else
ON_EDGE_PX, ON_EDGE_RADII = 0.5, 0.03  # an edge within their sum is on the outline
BATCH = 512  # outlines fitted at once, which bounds the memory


@dataclass(frozen=True)
class Rim:
    """A fitted outline. Each array has one value for each of its points."""

    points: np.ndarray
    normals: np.ndarray  # outwards
    radius: float  # of the circle with the same area
    seen: np.ndarray  # an edge runs along the outline, darker inside
    bare: np.ndarray  # there is no edge, and nothing dark that could hide one
    contrast: np.ndarray  # the step across the outline, in shares of the light
    outside: np.ndarray
    blur: float


class Slopes:
    """The picture and its gradient at one smoothing, to be read between the pixels."""

    def __init__(self, shadows: Shadows, smoothing_px: float) -> None:
        sigma = max(smoothing_px, min(shadows.noise / QUIET_NOISE / (2 * np.sqrt(np.pi)), 3))
        self.smoothing_px = sigma
        self.noise = shadows.noise / (np.sqrt(8 * np.pi) * sigma**2)
        self.picture = cv2.GaussianBlur(shadows.picture, (0, 0), sigma)
        self.gradient = np.dstack(np.gradient(self.picture)[::-1])

    def level(self, points: np.ndarray) -> np.ndarray:
        return _read(self.picture, points)

    def slope(self, points: np.ndarray) -> np.ndarray:
        return _read(self.gradient, points).view(np.complex64)


def fit_rims(shadows: Shadows, ellipses: np.ndarray) -> Iterator[Rim]:
    """Fit each guess to the nearest edge that is dark inside and light outside."""
    for (least, points, terms, smoothing), (most, *_) in pairwise([*SIZES, (np.inf,)]):
        chosen = ellipses[(ellipses[:, 1].real >= least) & (ellipses[:, 1].real < most)]
        if not len(chosen):
            continue
        slopes = Slopes(shadows, smoothing)
        powers = np.r_[0, 1, -np.arange(1, terms - 1)]
        waves = np.exp(2j * np.pi * np.outer(powers, np.arange(points)) / points)
        outlines = np.pad(chosen, ((0, 0), (0, terms - 3)))
        for search in SEARCHES:
            outlines = np.concatenate(
                [_pull(batch, powers, waves, slopes, search) for batch in _batches(outlines)]
            )
            outlines = distinct(outlines[_is_sound(outlines, powers)], 0.06)
        for batch in _batches(outlines):
            yield from _inspect(batch, powers, waves, slopes)


def _batches(outlines: np.ndarray) -> list[np.ndarray]:
    return np.array_split(outlines, 1 + len(outlines) // BATCH)


def _read(picture: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Values at an array [outline, point, step] of places."""
    places = points.astype(np.complex64).reshape(len(points), -1, 1).view(np.float32)
    values = cv2.remap(picture, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return values.reshape(*points.shape[:2], -1)


def _radius(outlines: np.ndarray, powers: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(abs(outlines) ** 2 @ powers, 0))


def _is_sound(outlines: np.ndarray, powers: np.ndarray) -> np.ndarray:
    return (outlines[:, 1].real > 0) & (_radius(outlines, powers) > SMALLEST_RADIUS_PX * 0.9)


def _trace(
    outlines: np.ndarray, powers: np.ndarray, waves: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    outwards = (outlines * powers) @ waves
    return outlines @ waves, outwards / (abs(outwards) + 1e-9)


def _find_edges(
    points: np.ndarray, normals: np.ndarray, slopes: Slopes, reach: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each point, the distance outwards to the best edge and its slope; 0 if there is none."""
    steps = np.linspace(-1, 1, 11, dtype=np.float32)
    across = (normals * reach).astype(np.complex64)[..., None] * steps
    slope = slopes.slope(points.astype(np.complex64)[..., None] + across)
    slope *= normals.conj().astype(np.complex64)[..., None]
    rise = slope.real
    middle = rise[..., 1:-1]
    peaks = (middle >= rise[..., :-2]) & (middle > rise[..., 2:])
    peaks &= abs(slope.imag[..., 1:-1]) < np.tan(ALIGNED_RAD) * middle
    merit = peaks * middle * (1 - steps[1:-1] ** 2) ** 2
    best = merit.argmax(-1)[..., None]
    before, peak, after = (np.take_along_axis(rise, best + i, -1)[..., 0] for i in range(3))
    found = np.take_along_axis(peaks, best, -1)[..., 0] & (peak > EDGE_SIGMAS * slopes.noise)
    between = 0.5 * (after - before) / np.maximum(2 * peak - before - after, 1e-9)
    offset = steps[best[..., 0] + 1] + between * (steps[1] - steps[0])
    return found * offset * reach, found * peak


def _pull(
    outlines: np.ndarray, powers: np.ndarray, waves: np.ndarray, slopes: Slopes, search: float
) -> np.ndarray:
    """One round of a robust, penalised least-squares fit to the edges within reach."""
    if not len(outlines):
        return outlines
    points, normals = _trace(outlines, powers, waves)
    radius = _radius(outlines, powers)[:, None]
    reach = np.maximum(search * radius, NEAREST_SEARCH_PX)
    offset, slope = _find_edges(points, normals, slopes, reach)
    trust = np.minimum(slope / (0.5 * np.percentile(slope, 85, axis=1, keepdims=True) + 1e-9), 1)
    effect = (waves.T * normals.conj()[..., None]).conj().copy().view(float)
    unseen = 1 - trust.mean(axis=1, keepdims=True)
    stiffness = STIFFNESS * np.minimum(powers, 0) ** 2 * (0.3 + 6 * unseen + (6 / radius) ** 2)
    stiffness = np.repeat(stiffness, 2, axis=1)
    prior = (stiffness + 1e-3)[..., None] * np.eye(2 * len(powers))
    miss = 0.5 * offset
    for _ in range(2):
        weight = trust / (1 + (miss / (0.2 * reach)) ** 2) ** 2 / points.shape[1]
        weighted = (effect * weight[..., None]).transpose(0, 2, 1)
        force = weighted @ offset[..., None] - (stiffness * outlines.view(float))[..., None]
        change = np.linalg.solve(weighted @ effect + prior, force)
        miss = offset - (effect @ change)[..., 0]
    moved = outlines + change[..., 0].view(complex)
    moved = moved[trust.mean(axis=1) > 0.15]
    moved[:, 1] = moved[:, 1].real
    return moved


def _inspect(
    outlines: np.ndarray, powers: np.ndarray, waves: np.ndarray, slopes: Slopes
) -> Iterator[Rim]:
    if not len(outlines):
        return
    points, normals = _trace(outlines, powers, waves)
    radius = _radius(outlines, powers)[:, None]
    slack = ON_EDGE_PX + ON_EDGE_RADII * radius
    offset, slope = _find_edges(points, normals, slopes, 2.5 * slack)
    depth = 2 * slopes.smoothing_px + 0.12 * radius
    across = (normals * depth)[..., None] * np.linspace(0.25, 1, 4)
    inside = slopes.level(points[..., None] - across).min(-1)
    outside = slopes.level(points[..., None] + across).max(-1)
    contrast = outside - inside
    seen = (slope > 0) & (abs(offset) < slack) & (contrast > FAINTEST_EDGE)
    seen &= slope > 0.15 * np.percentile(slope, 85, axis=1, keepdims=True)
    count = np.maximum(seen.sum(axis=1, keepdims=True), 1)
    halfway = ((inside + 0.6 * contrast) * seen).sum(axis=1, keepdims=True) / count
    bare = ~seen & (inside > halfway)
    blur = (contrast * seen).sum(axis=1) / ((slope * seen).sum(axis=1) + 1e-9)
    for i in range(len(outlines)):
        yield Rim(
            points[i],
            normals[i],
            float(radius[i, 0]),
            seen[i],
            bare[i],
            contrast[i],
            outside[i],
            blur[i],
        )
