"""The view from below: sites from the births of dry patches, and each site's cycles.

Patches merge, so a site's bubbles cannot be followed by their tracks. They are read from the site's
*depth*: its distance from the nearest liquid. That rises to the footprint's radius under the site's
own bubble, whatever this has merged with, and stays small under the rim of a neighbour's.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import find_peaks
from scipy.spatial import KDTree

from ..sites import cluster_sites

SITE_RADIUS = 0.2  # usual footprint diameters: patches born closer together share a site
LEAST_SITE_RADIUS_PX = 2.5
FEWEST_SIGHTINGS = 2  # of a newborn patch; one that is gone at once may be noise
LEAST_RADIUS_PX = 2.0  # a footprint that stays smaller cannot be told from a fringe or noise
# In the site's usual footprint radii:
FULL = 0.9  # the depth that counts no further, since neighbours add to it
RIPE = 0.6  # the depth under a bubble of its own
DIP = 0.35  # the least fall of the depth between two bubbles
ROUND = (0.75, 1.3)  # the radius of a lone patch that passes over, unchanged
ROOM = 0.75  # short periods of the site: nearer to a bubble of its own, it is a neighbour's
BURIED = 2.0  # usual lifetimes of a patch: a site that is dry for longer is out of sight


class Soundings(NamedTuple):
    """For each frame and site, in pixels: its depth, and the radius of the patch that it is in."""

    depth: np.ndarray
    patch: np.ndarray


def site_radius_px(footprint_px: float) -> float:
    """Within which births share a site, among footprints of this usual diameter."""
    return max(SITE_RADIUS * footprint_px, LEAST_SITE_RADIUS_PX)


def find_sites(births: pd.DataFrame, footprint_px: float) -> tuple[np.ndarray, np.ndarray]:
    """Each birth's site, or -1 if it lies too far from any, and the sites' ``(x, y)``."""
    radius = site_radius_px(footprint_px)
    _, places = cluster_sites(births["x_px"], births["y_px"], radius=radius)
    if not len(places):
        return np.empty(0, int), places
    distance, site = KDTree(places).query(births[["x_px", "y_px"]])
    return np.where(distance <= radius, site, -1), places


def find_cycles(soundings: Soundings, births: pd.DataFrame) -> pd.DataFrame:
    """One row for each bubble that was seen to leave a site, by frame.

    ``births`` has a ``frame`` and a ``site``. The result has ``frame``, ``site``, ``birth_frame``,
    ``peak_frame``, ``footprint_px``, ``coalesced``, ``seen_young`` and ``hidden_frame``, from which
    the site was out of sight before its next bubble left.
    """
    rows = []
    for site, born in births[births["site"] >= 0].groupby("site")["frame"]:
        depth, patch = (each[:, site].astype(float) for each in soundings)
        rows += [(site, *cycle) for cycle in _cycles(depth, patch, born.to_numpy())]
    types = {"site": int, "frame": int, "birth_frame": float, "peak_frame": int}
    types |= {"footprint_px": float, "coalesced": bool, "seen_young": bool, "hidden_frame": float}
    cycles = pd.DataFrame(rows, columns=list(types)).astype(types)
    return cycles.sort_values(["frame", "site"], ignore_index=True)


def _cycles(depth: np.ndarray, patch: np.ndarray, young: np.ndarray) -> list[list[float]]:
    """The cycles of one site, which held a young footprint in these frames."""
    young = young[depth[young] > 0]
    summits = np.unique([_summit(depth, frame) for frame in young]).astype(int)
    summits = summits[depth[summits] >= LEAST_RADIUS_PX]
    if not len(summits):
        return []
    radius = float(np.quantile(depth[summits], 0.35))
    level = np.minimum(depth, FULL * radius)
    lives = _lives(level, radius)
    seen = np.searchsorted(young, lives[:, 0]) < np.searchsorted(young, lives[:, 1])
    if not seen.any():
        return []
    lifetime, first_depth = np.median(np.diff(lives[seen])), np.median(depth[lives[seen, 0]])
    tops = np.array([start + depth[start:stop].argmax() for start, stop in lives])
    ripe = depth[tops] >= RIPE * radius
    passes = [
        _passes(patch, start, top, depth[top]) for start, top in zip(lives[:, 0], tops, strict=True)
    ]
    seen &= ripe | (lives[:, 1] - lives[:, 0] >= FEWEST_SIGHTINGS)
    own = _with_room(lives.mean(axis=1), seen, ripe & ~np.array(passes))

    cycles: list[list[float]] = []
    for (start, stop), top, born, counts in zip(lives, tops, seen, own, strict=True):
        buried = stop - start > BURIED * lifetime + 1
        if buried and cycles and np.isnan(cycles[-1][-1]):
            cycles[-1][-1] = start
        if not counts or stop == len(depth):
            continue
        from_wet = start > 0 and depth[start - 1] == 0 and not buried
        birth = start if from_wet and (born or depth[start] >= first_depth / 2) else np.nan
        merged = bool((patch[start:stop] > ROUND[1] * depth[top] + 1).any())
        footprint = np.nan if merged or not start else 2 * patch[start:stop].max()
        cycles.append([stop, birth, top, footprint, merged, born, np.nan])
    return cycles


def _passes(patch: np.ndarray, start: int, top: int, depth: float) -> bool:
    """Whether a lone patch came over the site at the size that it had there."""
    sizes = patch[start : top + 1] / depth
    return bool(start > 0 and ROUND[0] < sizes.min() and sizes.max() < ROUND[1])


def _with_room(times: np.ndarray, seen: np.ndarray, likely: np.ndarray) -> np.ndarray:
    """The lives whose births were seen, and the likely ones for which these leave time."""
    own = seen.copy()
    if seen.sum() < 2:
        return own | likely
    period = min(
        np.quantile(np.diff(times[seen]), 0.25), np.quantile(np.diff(times[seen | likely]), 0.8)
    )
    for life in np.flatnonzero(likely & ~seen):
        own[life] = abs(times[own] - times[life]).min() >= ROOM * period
    return own


def _summit(depth: np.ndarray, frame: int) -> int:
    """Where the rise that is under way in this frame ends."""
    top = frame
    while frame + 1 < len(depth) and depth[frame + 1] > (1 - DIP) * depth[top]:
        frame += 1
        top = frame if depth[frame] > depth[top] else top
    return top


def _lives(level: np.ndarray, radius: float) -> np.ndarray:
    """The first frame and the end of each spell in which a site is dry, parted at deep dips."""
    edges = np.flatnonzero(np.diff(level > 0, prepend=False, append=False))
    dips = find_peaks(-level, height=-(FULL - DIP) * radius, prominence=DIP * radius)[0]
    dips = dips[level[dips] > 0]
    # Equal dips all count as prominent, however slight the rise between them.
    apart = [level[a:b].max() - level[b] >= DIP * radius for a, b in pairwise(dips)]
    dips = dips[[True, *apart][: len(dips)]]
    return np.sort(np.concatenate([edges, dips, dips])).reshape(-1, 2)
