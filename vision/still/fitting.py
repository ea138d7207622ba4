"""Pull guessed outlines onto the outer edges of rims.

An outline is the curve ``c + a w + b1 / w + b2 / w**2 + ...`` for ``w`` round the unit circle, with
points as ``x + iy``. Two terms are a circle and three an ellipse. The later terms are held back, so
where no edge is seen the outline closes as roundly as it can.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from .edges import Slopes
from .light import Shadows
from .rims import Rim, inspect_rims
from .seeds import SMALLEST_RADIUS_PX, distinct

# From this radius in pixels: the points on an outline, its terms, and the smoothing in pixels.
SIZES = ((0, 16, 3, 0.8), (5, 32, 5, 0.9), (12, 48, 8, 1.1), (28, 96, 12, 1.4), (80, 192, 18, 1.8))
REACHES = (0.3, 0.3, 0.22, 0.22, 0.15, 0.15, 0.1, 0.08)  # of each round's search, in radii
LEAST_REACH_PX = 1.8  # about the width of a sharp edge, once smoothed
# The cost of the ellipse's term, where 0.5 would halve it. Later terms cost more. It rises with the
# share that is hidden, and for bubbles so small that surface tension keeps them round.
STIFFNESS, HIDDEN_STIFFNESS, ROUND_RADIUS_PX = 0.001, 0.018, 10.0
DAMPING = 1e-3  # keeps a step finite where the edges leave a term free
OUTLIER_REACHES = 0.2  # an edge this far from the fit has a quarter of the say
LEAST_TRUST = 0.15  # a guess with edges along less of its outline is given up
SAME_RADII = 0.06  # fits that have come this close will end alike
BATCH = 512  # outlines fitted at once, which bounds the memory


def fit_rims(shadows: Shadows, ellipses: np.ndarray) -> Iterator[Rim]:
    """Fit each guess to the nearest edge that is dark inside and light outside."""
    bounds = pairwise([*(size[0] for size in SIZES), np.inf])
    for (least, most), (_, points, terms, smoothing) in zip(bounds, SIZES, strict=True):
        chosen = ellipses[(ellipses[:, 1].real >= least) & (ellipses[:, 1].real < most)]
        if not len(chosen):
            continue
        slopes = Slopes(shadows, smoothing)
        waves = np.exp(2j * np.pi * np.outer(_powers(terms), np.arange(points)) / points)
        outlines = np.pad(chosen, ((0, 0), (0, terms - 3)))
        for reach in REACHES:
            pulled = [_pull(batch, waves, slopes, reach) for batch in _batches(outlines)]
            outlines = np.concatenate([outlines[:0], *pulled])
            outlines = outlines[distinct(outlines, SAME_RADII)]
        for batch in _batches(outlines):
            yield from inspect_rims(*_trace(batch, waves), _radius(batch), slopes)


def _batches(outlines: np.ndarray) -> list[np.ndarray]:
    return [outlines[start : start + BATCH] for start in range(0, len(outlines), BATCH)]


def _powers(terms: int) -> np.ndarray:
    return np.r_[0, 1, -np.arange(1, terms - 1)]


def _radius(outlines: np.ndarray) -> np.ndarray:
    """Of the circle with each outline's area, as a column."""
    return np.sqrt(np.maximum(abs(outlines) ** 2 @ _powers(outlines.shape[1]), 0))[:, None]


def _trace(outlines: np.ndarray, waves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points of each outline, and the outward normals there."""
    outwards = (outlines * _powers(len(waves))) @ waves
    return outlines @ waves, np.exp(1j * np.angle(outwards))


def _pull(outlines: np.ndarray, waves: np.ndarray, slopes: Slopes, radii: float) -> np.ndarray:
    """One round of a robust, penalised least-squares fit. Outlines that find no edge are lost."""
    points, normals = _trace(outlines, waves)
    radius = _radius(outlines)
    reach = np.maximum(radii * radius, LEAST_REACH_PX)
    offset, slope, _ = slopes.find_edges(points, normals, reach)
    strong = np.percentile(slope, 85, axis=1, keepdims=True)
    trust = np.minimum(2 * slope / (strong + 1e-9), 1)
    hidden = 1 - trust.mean(axis=1, keepdims=True)

    cost = STIFFNESS * (1 + (ROUND_RADIUS_PX / radius) ** 2) + HIDDEN_STIFFNESS * hidden
    cost = np.repeat(cost * np.minimum(_powers(len(waves)), 0) ** 2, 2, axis=1)
    prior = (cost + DAMPING)[..., None] * np.eye(cost.shape[1])
    # How far the real and the imaginary part of each term move each point along its normal.
    effect = np.ascontiguousarray(waves.T.conj() * normals[..., None]).view(float)
    miss = offset / 2
    for _ in range(2):
        weight = trust / (1 + (miss / (OUTLIER_REACHES * reach)) ** 2) ** 2 / points.shape[1]
        weighted = (effect * weight[..., None]).transpose(0, 2, 1)
        force = weighted @ offset[..., None] - (cost * outlines.view(float))[..., None]
        change = np.linalg.solve(weighted @ effect + prior, force)
        miss = offset - (effect @ change)[..., 0]
    moved = outlines + change[..., 0].view(complex)
    moved[:, 1] = abs(moved[:, 1])  # its phase says only where the outline starts
    return moved[((1 - hidden > LEAST_TRUST) & (_radius(moved) > SMALLEST_RADIUS_PX))[:, 0]]
