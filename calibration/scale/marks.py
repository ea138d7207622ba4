"""What rulers and grids share: centring their marks, and the pitch that the marks give."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, special

# Not np.floating: OpenCV's stubs do not promise that a float array stays one.
Floats = NDArray[Any]

# Marks closer than this, in pixels, cannot be told from the sensor's own pattern.
MIN_PITCH_PX = 3.5
# Of the local brightness. Column noise and compression blocks are regular too, but fainter.
MIN_CONTRAST = 0.03
# RMS distance from the fitted pattern, in pitches. Marks that line up by chance lie further off.
MAX_SCATTER = 0.04
# A handful of marks lines up by chance more easily, so each beyond the fit's needs earns this much.
SCATTER_PER_SPARE_MARK = 0.004
# In robust standard deviations, and in pixels: a mark beyond both is dirty, cut off or no mark.
OUTLIER_DEVIATIONS, OUTLIER_FLOOR_PX = 4.0, 0.1
# Tilt or distortion counts once it exceeds this many standard errors.
SIGNIFICANT = 4.0
# Below the first, asymmetry does not shift a mark. Above the second, there is no mark.
HARMLESS_ASYMMETRY, MAX_ASYMMETRY = 0.15, 0.6
# A pitch that changes by more than this share from place to place is no flat target.
MAX_VARIATION = 0.2


@dataclass(frozen=True)
class PitchFit:
    """The pitch of marks with known lattice indices."""

    used: NDArray[np.bool_]
    pitch_px: float
    error: float
    """Relative 95 % error of the pitch from the marks' scatter."""
    variation: float
    """Relative change of the pitch over the target (twice its standard deviation)."""
    foreshortening: float
    """How much shorter a grid's pitch is in its shortest direction than in its longest."""


@dataclass(frozen=True)
class Pattern:
    """Regular marks found in a picture."""

    kind: str
    points: Floats
    """x and y of each mark that was used, in pixels."""
    fit: PitchFit


def sample(image: Floats, points: Floats) -> Floats:
    """The picture's values at (x, y) points, which are NaN outside it."""
    rows_columns = np.moveaxis(points[..., ::-1], -1, 0)
    return ndimage.map_coordinates(image, rows_columns, order=1, cval=np.nan)


def centre_marks(image: Floats, points: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """Move each point to where the picture around it is the same when turned by half a turn.

    A dot, a tick and a chessboard's corner all have that symmetry whatever their size and blur.
    `offsets` covers half of the window. Gives the points and the asymmetry that remains: near 0
    on a clean mark, about 1 on none, and NaN where much of the window is outside the picture.
    """
    points = points.astype(float)
    reach = np.abs(offsets).max()
    axes = np.eye(2)[np.abs(offsets).max(axis=0) > 0]

    def mismatch(centres: Floats) -> tuple[Floats, Floats]:
        ahead = sample(image, centres[:, None] + offsets)
        behind = sample(image, centres[:, None] - offsets)
        return ahead - behind, ahead + behind

    for _ in range(5):
        odd, even = mismatch(points)
        slopes = [mismatch(points + a / 2)[0] - mismatch(points - a / 2)[0] for a in axes]
        # Light that falls off across a mark would otherwise pull its centre to one side.
        shading = [even * (offsets @ axis) / reach for axis in axes]
        design = np.stack(slopes + shading, axis=-1)
        seen = np.isfinite(odd) & np.isfinite(design).all(axis=-1)
        design, odd = np.where(seen[..., None], design, 0), np.where(seen, odd, 0)
        normal = design.transpose(0, 2, 1)
        step = -np.linalg.pinv(normal @ design, hermitian=True) @ (normal @ odd[..., None])
        points += np.clip(step[:, : len(axes), 0], -reach / 3, reach / 3) @ axes
    left = ((odd + (design @ step)[..., 0]) ** 2).sum(axis=1)
    mean = np.where(seen, even, 0).sum(axis=1) / np.maximum(seen.sum(axis=1), 1)
    structure = (np.where(seen, even - mean[:, None], 0) ** 2).sum(axis=1)
    asymmetry = np.sqrt(left / np.maximum(structure, np.finfo(float).tiny))
    return points, np.where((seen.mean(axis=1) > 0.8) & (structure > 0), asymmetry, np.nan)


def is_clean(asymmetry: Floats) -> NDArray[np.bool_]:
    """Which marks are symmetric, and about as much so as the rest."""
    marks = asymmetry[asymmetry < MAX_ASYMMETRY]
    typical = np.median(marks) if len(marks) else 0.0
    return asymmetry < np.clip(3 * typical, HARMLESS_ASYMMETRY, MAX_ASYMMETRY)


def fit_pitch(indices: Floats, positions: Floats, *, least: int) -> PitchFit | None:
    """Fit positions to lattice indices, both (n, 1) or (n, 2). None if they are not regular."""
    count, dimensions = positions.shape
    if count < least:
        return None
    used = np.ones(count, bool)
    for _ in range(4):
        design, _ = _polynomial(indices - indices[used].mean(axis=0), used.sum())
        solution = np.linalg.lstsq(design[used], positions[used])[0]
        distances = np.linalg.norm(positions - design @ solution, axis=1)
        deviation = np.median(distances[used]) / (0.674 if dimensions == 1 else 1.177)
        used = distances <= max(OUTLIER_DEVIATIONS * deviation, OUTLIER_FLOOR_PX)
        if used.sum() < least:
            return None
    indices, positions = indices[used] - indices[used].mean(axis=0), positions[used]
    if np.linalg.matrix_rank(indices) < dimensions:
        return None

    design, gradients = _polynomial(indices, len(indices))
    solution, _, rank, _ = np.linalg.lstsq(design, positions)
    spare = (len(indices) - rank) * dimensions
    scatter = np.sqrt(((positions - design @ solution) ** 2).sum() / spare)
    steps = np.linalg.lstsq(indices, positions - positions.mean(axis=0))[0]
    pitches = np.linalg.svd(steps, compute_uv=False)
    pitch = pitches.mean()
    if pitch < MIN_PITCH_PX or scatter > pitch * min(MAX_SCATTER, SCATTER_PER_SPARE_MARK * spare):
        return None

    error = scatter / np.sqrt((indices**2).sum())
    foreshortening = 0.0
    if pitches[0] - pitches[-1] > 2 * SIGNIFICANT * error:
        # A tilted grid keeps its true pitch along the axis of the tilt.
        pitch, foreshortening, error = pitches[0], 1 - pitches[-1] / pitches[0], error * 2**0.5
    bend = design @ solution - positions.mean(axis=0) - indices @ steps
    curved_terms = (rank - 1 - dimensions) * dimensions
    variation = 0.0
    if curved_terms and (bend**2).sum() > scatter**2 * (curved_terms + SIGNIFICANT**2):
        local = np.abs(np.linalg.det(gradients @ solution)) ** (1 / dimensions)
        variation = 2 * local.std() / pitch
    if variation > MAX_VARIATION:
        return None
    error *= special.stdtrit(spare, 0.975) / pitch
    return PitchFit(used, float(pitch), float(error), float(variation), float(foreshortening))


def _polynomial(indices: Floats, count: int) -> tuple[Floats, Floats]:
    """As many terms for perspective and distortion as `count` marks bear, and their slopes."""
    dimensions = indices.shape[1]
    degree = 1 + (count >= 7 * dimensions) + (count >= 18 * dimensions)
    powers = np.array([p for p in product(range(4), repeat=dimensions) if sum(p) <= degree])
    terms = (indices[:, None] ** powers).prod(axis=-1)
    slopes = [
        powers[:, axis] * (indices[:, None] ** np.maximum(powers - step, 0)).prod(axis=-1)
        for axis, step in enumerate(np.eye(dimensions, dtype=int))
    ]
    return terms, np.stack(slopes, axis=1)
