"""Group the places where bubbles were born into sites."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

# Births are pooled on a grid this many times finer than the radius, so that the work grows with
# the number of sites and not with the length of the recording.
CELLS_PER_RADIUS = 8
SHIFT_STEPS = 6


def cluster_sites(x: ArrayLike, y: ArrayLike, *, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """Find the sites among the birthplaces ``x``, ``y``.

    Sites are the peaks of the density of births, so a few strays between two sites do not chain
    them together. No two sites are closer than ``radius``.

    Returns each birth's site, numbered from left to right, and the sites' ``(x, y)``.
    """
    births = np.column_stack([x, y]).astype(float)
    if not len(births):
        return np.empty(0, int), np.empty((0, 2))
    cell = radius / CELLS_PER_RADIUS
    places, counts = np.unique(np.round(births / cell), axis=0, return_counts=True)
    places *= cell
    tree = KDTree(places)
    density = [counts[near].sum() for near in tree.query_ball_point(places, radius / 2)]

    peaks = np.empty((0, 2))
    claimed = np.zeros(len(places), bool)
    for start in np.argsort(-np.array(density), kind="stable"):
        if claimed[start]:
            continue
        peak = places[start]
        for _ in range(SHIFT_STEPS):
            near = tree.query_ball_point(peak, radius / 2)
            peak = np.average(places[near], axis=0, weights=counts[near])
        if not (np.hypot(*(peaks - peak).T) < radius).any():
            peaks = np.vstack([peaks, peak])
            claimed[tree.query_ball_point(peak, radius)] = True

    nearest = np.unique(KDTree(peaks).query(births)[1], return_inverse=True)[1]
    centres = np.array([np.median(births[nearest == k], axis=0) for k in range(nearest.max() + 1)])
    order = np.lexsort((centres[:, 1], centres[:, 0]))
    return np.argsort(order)[nearest], centres[order]
