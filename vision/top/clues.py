"""What may be a site's bubble: the circles that stand on it, and the rings about it."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from .births import Births
from .circles import MIN_RADIUS, RADIUS
from .linking import Tracks
from .rings import STEP, learn_rings, ring_peaks

# An attached bubble's centre is within this many radii of its place, plus the error of the fit.
_SWAY = 0.25
_FIT_ERROR = 0.6  # working px
# A bubble further off than this many such allowances is not on the site.
_ELSEWHERE = 1.3
# A track is looked at this far before and after a sighting, in radii of travel.
_MOMENT = 0.8
# A radius that rises by this factor has grown, beyond the error of the fit.
_GROWN = 1.12
# Ring scores: what the rims of passing bubbles reach by chance, and a clear ring.
_CHANCE_RING, _CLEAR_RING = 0.2, 0.8
# What a circle on the site is worth when no ring backs it, as when the bubble sways.
_CIRCLE_WORTH = 0.7
# A ring and a circle whose radii differ by less are one rim (working px).
_SAME_RIM = 0.8
# Rings under this share of the usual radius are mostly the glints of passing bubbles.
_SMALLEST_RING = 0.3
# A ring under this share of the radius of another lies deep inside it.
_INNER_RING = 0.6
# Sightings from which the look of a ring is learnt.
_EXAMPLES = 3000
# Sightings matched with sites at once, to bound the memory.
_BLOCK = 100_000


class Clues(NamedTuple):
    """Columns with one entry a clue.

    Attributes
    ----------
    frames, circles
        When and where it was seen.
    rows
        Its row of the sightings, or -1 for a ring, whose centre is only assumed.
    rings
        How well a ring of its radius about the site matched; about 1 for the usual bubble.
    worth
        Its weight as evidence, at most 1.
    exits
        Whether its track, having stood on the site, leaves it after this frame.
    """

    frames: np.ndarray
    circles: np.ndarray
    rows: np.ndarray
    rings: np.ndarray
    worth: np.ndarray
    exits: np.ndarray

    def take(self, index: Any) -> "Clues":
        """Some of the clues."""
        return Clues(*(column[index] for column in self))

    @staticmethod
    def join(parts: list["Clues"]) -> "Clues":
        """Several sets of clues, end to end."""
        return Clues(*map(np.concatenate, zip(*parts, strict=True)))


class _Visits(NamedTuple):
    """Sightings on sites. One that is not `native` came from elsewhere, and is only passing."""

    site: np.ndarray
    rows: np.ndarray
    closeness: np.ndarray
    native: np.ndarray
    exits: np.ndarray


def gather_clues(
    tracks: Tracks, births: Births, profiles: np.ndarray, radius: float, binning: int
) -> list[Clues]:
    """Each site's clues in order of time; `profiles` are the ring probe's, by frame and site."""
    moment = int(np.ceil(_MOMENT * radius / tracks.speed)) if tracks.speed else len(profiles)
    blocks = [
        _visits(tracks, births, start, moment, binning)
        for start in range(0, len(tracks.order), _BLOCK)
    ]
    if not any(block.native.any() for block in blocks):
        return []
    site, rows, closeness, native, exits = map(np.concatenate, zip(*blocks, strict=True))
    frames, circles = tracks.sightings.frames(rows), tracks.sightings.circles[rows]
    sizes = circles[:, RADIUS] / binning
    known = np.flatnonzero(native & (closeness >= np.median(closeness[native])))
    known = known[:: 1 + len(known) // _EXAMPLES]
    matcher = learn_rings(profiles[frames[known], site[known]], sizes[known])
    smallest = max(MIN_RADIUS, _SMALLEST_RING * radius / binning)

    clues = []
    for number, place in enumerate(births.places):
        scores = profiles[:, number] @ matcher
        here = np.flatnonzero(site == number)
        when, size, score = ring_peaks(scores, _CHANCE_RING)
        # A ring that is a sighting adds nothing, and one that is a passing bubble misleads.
        new = (size > smallest) & ~_coincide(when, size, frames[here], sizes[here])
        # Nor is one a bubble that lies deep inside a clear one: it is the glints, or their mark.
        outermost = np.zeros(len(scores))
        np.maximum.at(outermost, when, size * (score > _CIRCLE_WORTH))
        new &= size > _INNER_RING * outermost[when]
        rings = _ring_clues(when[new], size[new] * binning, score[new], place, births.lean)
        here = here[native[here]]
        steps = np.rint(sizes[here] / STEP).astype(int).clip(max=scores.shape[1] - 1)
        score = scores[frames[here], steps]
        worth = np.maximum(_CIRCLE_WORTH * closeness[here], _ring_worth(score))
        seen = Clues(frames[here], circles[here], rows[here], score, worth, exits[here])
        both = Clues.join([rings, seen])
        clues.append(both.take(np.argsort(both.frames, kind="stable")))
    return clues


def _visits(tracks: Tracks, births: Births, start: int, moment: int, binning: int) -> _Visits:
    """The visits in one block of `tracks.order`."""
    index = np.arange(start, min(start + _BLOCK, len(tracks.order)))
    circles = tracks.sightings.circles[tracks.order[index]]
    allowed = _FIT_ERROR * binning + _SWAY * circles[:, RADIUS]
    off, site = KDTree(births.places).query(births.foot(circles), 1, 0, 2, allowed.max())
    index, circles, allowed, off, site = (
        each[off < allowed] for each in (index, circles, allowed, off, site)
    )
    rows = tracks.order[index]
    first, last = tracks.starts[tracks.of_row[rows]], tracks.starts[tracks.of_row[rows] + 1] - 1

    @cache
    def look(steps: int) -> tuple[np.ndarray, np.ndarray]:
        then = tracks.sightings.circles[tracks.order[np.clip(index + steps, first, last)]]
        away = np.hypot(*(births.foot(then) - births.places[site]).T) / allowed
        return away, then[:, RADIUS] / circles[:, RADIUS]

    away, size = look(-moment)
    native = (away < _ELSEWHERE) | (size < 0.7)
    # A newborn can inherit the track of a bubble from elsewhere, but only a newborn grows here.
    for steps in {moment, min(moment, 2)}:
        (ahead, larger), (behind, smaller) = look(steps), look(-steps)
        native |= ((ahead < 1) & (larger > _GROWN)) | ((behind < 1) & (smaller < 1 / _GROWN))
    exits = native & (index - moment >= first) & (look(1)[0] > 1) & (look(moment)[0] > _ELSEWHERE)
    closeness = (1 - np.square(off / allowed)).astype(np.float32)
    return _Visits(site.astype(np.int32), rows, closeness, native, exits)


def _coincide(
    frames: np.ndarray, sizes: np.ndarray, other_frames: np.ndarray, other_sizes: np.ndarray
) -> np.ndarray:
    """Whether each rim is also among the others."""
    wanted = 1e3 * frames + sizes
    known = np.sort(1e3 * other_frames + other_sizes)
    return np.searchsorted(known, wanted - _SAME_RIM) < np.searchsorted(known, wanted + _SAME_RIM)


def _ring_clues(
    frames: np.ndarray, radii: np.ndarray, score: np.ndarray, place: np.ndarray, lean: np.ndarray
) -> Clues:
    circles = np.zeros((len(radii), 5), np.float32)
    circles[:, :2], circles[:, RADIUS] = place + lean * radii[:, None], radii
    rows, exits = np.full(len(radii), -1, np.int32), np.zeros(len(radii), bool)
    return Clues(frames.astype(np.int32), circles, rows, score, _ring_worth(score), exits)


def _ring_worth(score: np.ndarray) -> np.ndarray:
    return np.minimum((score - _CHANCE_RING) / (_CLEAR_RING - _CHANCE_RING), 1)
