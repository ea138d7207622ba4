"""The history of each site: which of the things seen there were its bubbles, life after life."""

from dataclasses import dataclass

import numpy as np

from ..compiled import vectorised
from .circles import RADIUS
from .clues import Clues

# The time that a bubble spends on its site is learnt from this many clues at this many sites.
_PILOT_CLUES, _PILOT_SITES = 3000, 12
_PILOT_ROUNDS = 5
# Lives show clearly if their clues are worth this much a frame.
_CLEAR = 0.87
# A bubble that has shrunk to this share of its radius, less the noise, does not grow again. The
# rear of one that slides off slowly looks like a shrinking ring, which leads on to the next bubble.
_SHRUNK = 0.92
_CONTINUES, _BEGINS = 1, 2


@dataclass(frozen=True)
class Lives:
    """Bubbles on their sites, by site and then by time.

    Life k is at ``site[k]`` and has the clues ``starts[k]:starts[k + 1]``.
    """

    site: np.ndarray
    starts: np.ndarray
    clues: Clues

    @property
    def first(self) -> np.ndarray:
        """The frame in which each was first seen."""
        return self.clues.frames[self.starts[:-1]]

    @property
    def last(self) -> np.ndarray:
        """The frame in which each was last seen on its site."""
        return self.clues.frames[self.starts[1:] - 1]

    @property
    def of_clue(self) -> np.ndarray:
        """The life of each clue."""
        return np.repeat(np.arange(len(self.site), dtype=np.int32), np.diff(self.starts))

    @property
    def worth(self) -> np.ndarray:
        """The evidence for each, in clear sightings."""
        return np.add.reduceat(self.clues.worth, self.starts[:-1]).clip(1e-6)

    @property
    def usual_span(self) -> float:
        """Frames for which the usual bubble was seen on its site."""
        spans = self.last - self.first + 1
        return float(np.quantile(spans, 0.5, weights=self.worth, method="inverted_cdf"))

    def last_clue(self, among: np.ndarray) -> np.ndarray:
        """Each life's last clue of those marked; -1 if it has none."""
        return np.maximum.reduceat(np.where(among, np.arange(len(among)), -1), self.starts[:-1])


def trace_lives(clues: list[Clues], span: float, binning: int) -> Lives:
    """Choose at each site the run of growing bubbles that explains most of the clues.

    `span` is a first guess at the frames that a bubble spends on its site. The choice does not rest
    on the tracks, which break and swap where bubbles overlap.
    """
    busiest = sorted(clues, key=lambda each: -each.worth.sum())[:_PILOT_SITES]
    pilot = [each.take(np.s_[:_PILOT_CLUES]) for each in busiest]
    for _ in range(_PILOT_ROUNDS):
        lives = _trace(pilot, [span] * len(pilot), binning)
        before, span = span, lives.usual_span if len(lives.site) else span / 3
        if abs(span / before - 1) < 0.1:
            break
    return _trace(clues, [_own_span(each, span, binning) for each in clues], binning)


def _own_span(clues: Clues, span: float, binning: int) -> float:
    """A site's own time, which may be far from the usual, if its lives show clearly."""
    lives = _trace([clues.take(np.s_[:_PILOT_CLUES])], [span / 3], binning)
    if lives.worth.sum() <= _CLEAR * (lives.last - lives.first + 1).sum():
        return span
    return lives.usual_span


def _trace(clues: list[Clues], spans: list[float], binning: int) -> Lives:
    roles = [_roles(each, span, binning) for each, span in zip(clues, spans, strict=True)]
    role = np.concatenate(roles)
    site = np.repeat(np.arange(len(clues), dtype=np.int32), [len(each) for each in roles])
    chosen = [each.take(role > 0) for each, role in zip(clues, roles, strict=True)]
    starts = np.flatnonzero(role[role > 0] == _BEGINS)
    return Lives(site[role == _BEGINS], np.r_[starts, np.count_nonzero(role)], Clues.join(chosen))


def _roles(clues: Clues, span: float, binning: int) -> np.ndarray:
    role = np.zeros(len(clues.frames), np.int8)
    if not (clues.worth > 0).any():
        return role
    sizes = clues.circles[:, RADIUS].astype(float)
    weights = np.square(clues.worth.clip(0))
    full = float(np.quantile(sizes, 0.85, weights=weights, method="inverted_cdf"))
    frames, worth = clues.frames.astype(float), clues.worth.astype(float)
    working = np.zeros((5, 2 * len(role)))
    _chain(frames, sizes / binning, worth, clues.exits, full / binning, span, working, role)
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
    """Mark each clue's role in the best history of one site, by dynamic programming.

    A history earns the worth of its clues. It pays, in the same unit, for each new bubble, for each
    frame in which one is missed, for a change of size that is not growth, and for staying on the
    site after it was seen to leave. `full` is the radius of a grown bubble.
    """
    # Clue i has two nodes: 2i for a bubble that may still grow, and 2i + 1 for one that has shrunk.
    # By node: the best history ending in it, the node before, and the bubble's largest radius or,
    # once it has shrunk, its smallest. By clue: the best history so far, and its last node.
    total, parent, extreme = working[0], working[1], working[2]
    record, leader = working[3], working[4]
    rate = full * full / span
    done = -1  # the last clue in an earlier frame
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
        left_at = 1e9  # the radius of a bubble that left between clue j and clue i
        j = done
        while j >= 0 and frames[i] - frames[j] <= 0.6 * span + 2:
            lapse = frames[i] - frames[j]
            if exits[j]:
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
