"""The history of each site of a top view: which outlines there were its bubbles, cycle by cycle.

Tracks break and swap where bubbles slide over a site, so the history does not rest on them.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..compiled import vectorised
from .candidates import Candidates, Visits
from .tracks import Tracks

# The time that a bubble spends on its site is learnt from this many sightings at this many sites.
_PILOT_SIGHTINGS, _PILOT_SITES = 3000, 12
_PILOT_ROUNDS = 5
# Cycles show clearly if their sightings are worth this much a frame.
_CLEAR = 0.87
# A bubble that has shrunk to this share of its radius, less the noise, does not grow again. The
# rear of one that slides off slowly looks like a shrinking ring, which leads on to the next bubble.
_SHRUNK = 0.92
# A track that leaves a site short of this share of its full size has rather changed bubbles.
_LEAVES = 0.85
_CONTINUES, _BEGINS = 1, 2
# A track last seen on the site earlier than this share of a cycle has changed bubbles since.
_STALE = 0.3


@dataclass(frozen=True)
class Cycles:
    """Bubbles on their sites, by site and then by time.

    Cycle k is at ``site[k]``, and has the entries ``starts[k]:starts[k + 1]`` of the other arrays.
    ``worth`` is an outline's weight as evidence, at most 1.
    """

    site: np.ndarray
    starts: np.ndarray
    rows: np.ndarray
    frames: np.ndarray
    worth: np.ndarray

    @property
    def first(self) -> np.ndarray:
        """The frame in which each was first seen."""
        return self.frames[self.starts[:-1]]

    @property
    def last(self) -> np.ndarray:
        """The frame in which each was last seen on its site."""
        return self.frames[self.starts[1:] - 1]

    @property
    def of_entry(self) -> np.ndarray:
        """The cycle of each entry."""
        return np.repeat(np.arange(len(self.site), dtype=np.int32), np.diff(self.starts))

    @property
    def evidence(self) -> np.ndarray:
        """For each, in clear sightings."""
        return np.add.reduceat(self.worth, self.starts[:-1]).clip(1e-6)

    @property
    def usual_span(self) -> float:
        """Frames for which the usual bubble was seen on its site."""
        spans = self.last - self.first + 1
        return float(np.quantile(spans, 0.5, weights=self.evidence, method="inverted_cdf"))

    def last_entry(self, among: np.ndarray) -> np.ndarray:
        """Each cycle's last entry of those marked; -1 if it has none."""
        return np.maximum.reduceat(np.where(among, np.arange(len(among)), -1), self.starts[:-1])


class _Sightings(NamedTuple):
    """What may be one site's bubbles, in frame order. Sizes are radii in grains."""

    rows: np.ndarray
    frames: np.ndarray
    sizes: np.ndarray
    worth: np.ndarray
    exits: np.ndarray

    def take(self, index: slice | np.ndarray) -> "_Sightings":
        return _Sightings(*(column[index] for column in self))


def weigh(
    candidates: Candidates, site: np.ndarray, circles: np.ndarray, confidence: np.ndarray
) -> np.ndarray:
    """The worth of some outlines as evidence of a bubble on a site."""
    sure = np.quantile(confidence, 0.75) if len(confidence) else 1.0
    return np.minimum(confidence / max(sure, 1e-6), 1) * candidates.closeness(circles, site)


def trace_cycles(
    frame: np.ndarray,
    circles: np.ndarray,
    confidence: np.ndarray,
    candidates: Candidates,
    visits: Visits,
    span: float,
) -> Cycles:
    """Choose at each site the run of growing bubbles that explains most of the outlines there.

    `span` is a first guess at the frames that a bubble spends on its site.
    """
    order = np.lexsort((visits.rows, visits.site))
    rows, site, _, exits = (each[order[visits.native[order]]] for each in visits)
    worth = weigh(candidates, site, circles[rows], confidence[rows])
    seen = _Sightings(rows, frame[rows], circles[rows, 2] / candidates.grain, worth, exits)
    bounds = np.searchsorted(site, np.arange(max(len(candidates.places), 1) + 1))
    sites = [seen.take(np.s_[start:stop]) for start, stop in pairwise(bounds)]
    busiest = sorted(sites, key=lambda each: -each.worth.sum())[:_PILOT_SITES]
    pilot = [each.take(np.s_[:_PILOT_SIGHTINGS]) for each in busiest]
    for _ in range(_PILOT_ROUNDS):
        cycles = _trace(pilot, [span] * len(pilot))
        before, span = span, cycles.usual_span if len(cycles.site) else span / 3
        if abs(span / before - 1) < 0.1:
            break
    return _trace(sites, [_own_span(each, span) for each in sites])


def follow_cycles(cycles: Cycles, tracks: Tracks, linked: np.ndarray) -> np.ndarray:
    """Each row's track, once every cycle has one of its own that goes on where its bubble went.

    ``linked`` gives each row's place in ``tracks``, or -1 if it is not among them.
    """
    count, fresh = len(cycles.site), len(cycles.site) + len(tracks.lengths)
    track = np.where(linked >= 0, count + tracks.track[linked], fresh + np.arange(len(linked)))
    if not count:
        return track
    rows = linked[cycles.rows]
    entry = cycles.last_entry(rows >= 0)
    fresh = (entry >= 0) & (
        cycles.last - cycles.frames[entry] <= _STALE * (cycles.last - cycles.first)
    )
    position = np.argsort(tracks.order)
    index = position[rows[entry[fresh]]]
    # A track that strays onto the next bubble of a site is no longer the same bubble.
    standing = np.sort(np.r_[position[rows[rows >= 0]], len(position)])
    stop = standing[np.searchsorted(standing, index, side="right")]
    counts = np.minimum(stop, tracks.starts[tracks.track[rows[entry[fresh]]] + 1]) - index - 1
    onward = tracks.order[
        np.arange(counts.sum()) + (index + 1 + counts - counts.cumsum()).repeat(counts)
    ]
    cycle = np.flatnonzero(fresh).repeat(counts)
    later = tracks.frame[onward] > cycles.last[cycle]
    track[np.flatnonzero(linked >= 0)[onward[later]]] = cycle[later]
    track[cycles.rows] = cycles.of_entry
    return track


def _own_span(seen: _Sightings, span: float) -> float:
    """A site's own time, which may be far from the usual, if its cycles show clearly."""
    cycles = _trace([seen.take(np.s_[:_PILOT_SIGHTINGS])], [span / 3])
    clear = cycles.worth.sum() > _CLEAR * (cycles.last - cycles.first + 1).sum()
    return cycles.usual_span if clear else span


def _trace(sites: list[_Sightings], spans: list[float]) -> Cycles:
    roles = [_roles(each, span) for each, span in zip(sites, spans, strict=True)]
    role = np.concatenate(roles)
    site = np.repeat(np.arange(len(sites), dtype=np.int32), [len(each) for each in roles])
    chosen = _Sightings(*map(np.concatenate, zip(*sites, strict=True))).take(role > 0)
    starts = np.r_[np.flatnonzero(role[role > 0] == _BEGINS), len(chosen.rows)]
    return Cycles(site[role == _BEGINS], starts, chosen.rows, chosen.frames, chosen.worth)


def _roles(seen: _Sightings, span: float) -> np.ndarray:
    role = np.zeros(len(seen.rows), np.int8)
    if seen.worth.any():
        frames, sizes, worth = (each.astype(float) for each in seen[1:4])
        full = float(np.quantile(sizes, 0.85, weights=worth**2, method="inverted_cdf"))
        _chain(
            frames, sizes, worth, seen.exits, full, float(span), np.zeros((5, 2 * len(role))), role
        )
    return role


@vectorised
def _chain(
    frames: np.ndarray,
    sizes: np.ndarray,
    worth: np.ndarray,
    exits: np.ndarray,
    full: float,
    span: float,
    working: np.ndarray,
    role: np.ndarray,
) -> None:
    """Mark each sighting's role in the best history of one site, by dynamic programming.

    A history earns the worth of its sightings. It pays, in the same unit, for each new bubble, for
    each frame in which one is missed, for a change of size that is not growth, and for staying on
    the site after it was seen to leave. `full` is the radius of a grown bubble.
    """
    # Sighting i has two nodes: 2i for a bubble that may still grow, 2i + 1 for one that has shrunk.
    # By node: the best history ending in it, the node before, and the bubble's largest radius or,
    # once it has shrunk, its smallest. By sighting: the best history so far, and its last node.
    total, parent, extreme = working[0], working[1], working[2]
    record, leader = working[3], working[4]
    rate = full * full / span
    done = -1  # the last sighting in an earlier frame
    for i in range(len(frames)):
        if i and frames[i] > frames[i - 1]:
            done = i - 1
        growing, shrunk = 2 * i, 2 * i + 1
        # A bubble first seen large was missed while it grew, unless the clip had not begun.
        unseen = min(span * (sizes[i] / full) ** 2, frames[i], span)
        total[growing], total[shrunk] = worth[i] - 0.3 - 0.08 * span - 0.15 * unseen, -1e9
        parent[growing], extreme[growing] = -1, sizes[i]
        if done >= 0 and record[done] > 0:
            total[growing] += record[done]
            parent[growing] = leader[done]
        role[i] = -_BEGINS
        noise = 0.15 + 0.03 * sizes[i]
        left_at = 1e9  # the radius of a bubble that left between sighting j and sighting i
        j = done
        while j >= 0 and frames[i] - frames[j] <= 0.6 * span + 2:
            lapse = frames[i] - frames[j]
            if exits[j] and sizes[j] > _LEAVES * full:
                left_at = min(left_at, sizes[j])
            too_large = sizes[i] - (sizes[j] ** 2 + 1.5 * rate * (lapse + 2)) ** 0.5
            odd = max(too_large, sizes[j] - sizes[i], 0.0) / noise
            gain = worth[i] - 0.25 * (lapse - 1) - 0.25 * odd**2
            peak, staying = extreme[2 * j], 0.5 + 0.25 * span
            value = total[2 * j] + gain - staying * (peak > 0.8 * left_at)
            if sizes[i] + noise < _SHRUNK * peak:
                if value > total[shrunk]:
                    total[shrunk], parent[shrunk], extreme[shrunk] = value, 2 * j, sizes[i]
            elif value > total[growing]:
                total[growing], parent[growing] = value, 2 * j
                extreme[growing], role[i] = max(peak, sizes[i]), -_CONTINUES
            value, trough = total[2 * j + 1] + gain - staying * (left_at < 1e9), extreme[2 * j + 1]
            if value > total[shrunk] and sizes[i] < trough + 2 * noise:
                total[shrunk], parent[shrunk] = value, 2 * j + 1
                extreme[shrunk] = min(trough, sizes[i])
            j -= 1
        best = shrunk if total[shrunk] > total[growing] else growing
        record[i], leader[i] = total[best], best
        if i and record[i - 1] > total[best]:
            record[i], leader[i] = record[i - 1], leader[i - 1]
    wanted = int(leader[len(frames) - 1]) if record[len(frames) - 1] > 0 else -1
    for i in range(len(frames) - 1, -1, -1):
        if i != wanted // 2:
            role[i] = 0
            continue
        role[i] = _CONTINUES if wanted % 2 else -role[i]
        wanted = int(parent[wanted])
