"""The history of each site: which sightings were its bubbles, one life after another."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from .births import Births
from .circles import RADIUS
from .compiled import compiled
from .linking import Sightings, Tracks

# An attached bubble's centre is within this many radii of its place, plus the error of the fit.
_SWAY = 0.25
_FIT_ERROR = 0.6  # working px
# A bubble that was further off than this many such allowances a moment ago is only passing.
_ELSEWHERE = 1.3
# Sightings matched with sites at once, to bound the memory.
_BLOCK = 100_000


@dataclass(frozen=True)
class Lives:
    """Bubbles on their sites, by site and then by time.

    Life k is at ``site[k]`` and has the sightings ``rows[starts[k]:starts[k + 1]]``.
    """

    site: np.ndarray
    rows: np.ndarray
    starts: np.ndarray

    @property
    def first(self) -> np.ndarray:
        """The first sighting of each."""
        return self.rows[self.starts[:-1]]

    @property
    def last(self) -> np.ndarray:
        """The last sighting of each."""
        return self.rows[self.starts[1:] - 1]


def trace_lives(
    sightings: Sightings, tracks: Tracks, births: Births, radius: float, binning: int, speed: float
) -> Lives:
    """Choose at each site the run of growing bubbles that explains most of what was seen there.

    The choice does not rest on the tracks, which break and swap where bubbles overlap.
    """
    site, rows, worth = _on_sites(sightings, tracks, births, radius, binning, speed)
    order = np.argsort(site, kind="stable")
    bounds = np.searchsorted(site[order], np.arange(len(births.places) + 1))
    chosen, begins = [np.empty(0, int)], [np.empty(0, bool)]
    for low, high in zip(bounds[:-1], bounds[1:], strict=True):
        here = order[low:high]
        if not len(here):
            continue
        sizes = sightings.circles[rows[here], RADIUS].astype(float)
        role = _chain(
            sightings.frames(rows[here]).astype(float),
            sizes,
            worth[here].astype(float),
            float(np.quantile(sizes, 0.85)),
            radius**2 / births.growth_rate,
            float(binning),
        )
        chosen.append(here[role > 0])
        begins.append(role[role > 0] == _BEGINS)
    kept, starts = np.concatenate(chosen), np.flatnonzero(np.concatenate(begins))
    return Lives(site[kept[starts]], rows[kept], np.r_[starts, len(kept)])


def _on_sites(
    sightings: Sightings, tracks: Tracks, births: Births, radius: float, binning: int, speed: float
) -> tuple[np.ndarray, ...]:
    """The site, the row and the closeness (0 to 1) of each sighting that may be attached."""
    found = [(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0, np.float32))]
    tree = KDTree(births.places)
    moment = int(np.clip(np.ceil(0.8 * radius / max(speed, 1e-9)), 1, 1e6))
    for start in range(0, len(tracks.order) if len(births.places) else 0, _BLOCK):
        index = np.arange(start, min(start + _BLOCK, len(tracks.order)))
        circles = sightings.circles[tracks.order[index]]
        allowed = _FIT_ERROR * binning + _SWAY * circles[:, RADIUS]
        off, site = tree.query(births.foot(circles), distance_upper_bound=allowed.max())
        near = off < allowed
        index, site, off, allowed = index[near], site[near], off[near], allowed[near]
        rows = tracks.order[index]
        earlier = np.maximum(index - moment, tracks.starts[tracks.of_row[rows]])
        before = sightings.circles[tracks.order[earlier]]
        away = np.hypot(*(births.foot(before) - births.places[site]).T)
        native = (away < _ELSEWHERE * allowed) | (before[:, RADIUS] < 0.7 * circles[near, RADIUS])
        worth = 1 - np.square(off / allowed)
        found.append((site[native].astype(np.int32), rows[native], worth[native].astype("f4")))
    site, rows, worth = map(np.concatenate, zip(*found, strict=True))
    by_time = np.argsort(rows)
    return site[by_time], rows[by_time], worth[by_time]


_CONTINUES, _BEGINS = 1, 2


@compiled
def _chain(
    frames: np.ndarray,
    sizes: np.ndarray,
    worth: np.ndarray,
    full: float,
    growth_frames: float,
    binning: float,
) -> np.ndarray:
    """Each sighting's role in the best history of one site: 0, `_CONTINUES` or `_BEGINS`.

    A history earns the worth of its sightings, and pays for each new bubble, for each frame in
    which one is missed, and for each change of size that is not growth. Costs are in sightings.
    """
    count = len(frames)
    total, ended = np.zeros(count), np.zeros(count)
    parent, leader = np.zeros(count, np.int64), np.zeros(count, np.int64)
    begins = np.zeros(count, np.int64)
    longest_gap = 0.7 * growth_frames + 2
    rate = full * full / growth_frames
    done = -1  # the last sighting in an earlier frame
    for i in range(count):
        if i and frames[i] > frames[i - 1]:
            done = i - 1
        # A bubble first seen large was missed while it grew, unless the clip had not begun.
        unseen = min(growth_frames * (sizes[i] / full) ** 2, frames[i], growth_frames)
        best = -0.2 - 0.08 * growth_frames - 0.15 * unseen
        parent[i], begins[i] = -1, 1
        if done >= 0 and ended[done] > 0:
            best += ended[done]
            parent[i] = leader[done]
        noise = 0.15 * binning + 0.03 * sizes[i]
        j = done
        while j >= 0 and frames[i] - frames[j] <= longest_gap:
            lapse = frames[i] - frames[j]
            reach = 1.5 * rate * (lapse + 1)
            odd = max(
                sizes[i] - (sizes[j] ** 2 + reach) ** 0.5,
                max(sizes[j] ** 2 - 0.1 * rate * lapse, 0.0) ** 0.5 - sizes[i],
                0.0,
            )
            value = total[j] - 0.25 * (lapse - 1) - 0.25 * (odd / noise) ** 2
            if value > best:
                best, parent[i], begins[i] = value, j, 0
            j -= 1
        total[i] = best + worth[i]
        ended[i], leader[i] = total[i], i
        if i and ended[i - 1] > total[i]:
            ended[i], leader[i] = ended[i - 1], leader[i - 1]
    role = np.zeros(count, np.int64)
    i = leader[count - 1] if ended[count - 1] > 0 else -1
    while i >= 0:
        role[i] = _CONTINUES + begins[i]
        i = parent[i]
    return role
