"""Places in a top view where bubbles appear and stay: the candidates for sites."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import cv2
import numpy as np
from scipy.spatial import KDTree

from ..preprocess.footage import GOLDEN
from ..sites import cluster_sites
from ..stretches import Stretch
from .tracks import Tracks

# Tolerances are in *grains*: a pixel, or more where the usual radius would be over so many grains,
# or where outlines jitter by more than this share of one.
_GRAINS_A_RADIUS, _JITTER_GRAINS = 14.0, 0.2
# An attached bubble's centre moves by at most this share of its growth, as the flow leans it over.
_MAX_LEAN = 0.55
# It lies within this many radii of its place, plus so many grains.
_SWAY, _FIT_ERROR = 0.25, 0.6
# Sites closer than this many usual radii are one.
_SITE_SPACING = 0.6
# Chance births add up in a long recording; a site has at least this share of a busy site's.
_STRAY_SHARE = 0.04
# Centres a frame by which a place must beat all around it: a tenth of what a site in the open does.
_PROMINENCE = 0.005
# Rows that are used: plenty for a histogram, and a bound on the memory.
_MOST_ROWS = 200_000
# The mean radius of an attached bubble, in usual radii.
_MEAN_SIZE = 0.75
# A bubble further off than this many times what a site allows is not on it.
_ELSEWHERE = 1.3
# A track is looked at this far before and after a sighting, in radii of travel.
_MOMENT = 0.8
# A radius that rises by this factor has grown, beyond the error of the fit.
_GROWN = 1.12


@dataclass(frozen=True)
class Candidates:
    """Candidate sites.

    Attributes
    ----------
    places
        ``(x, y)`` of each.
    lean
        How far an attached bubble's centre lies from its site, for each unit of radius.
    grain
        The unit of the tolerances (px).
    """

    places: np.ndarray
    lean: np.ndarray
    grain: float

    def foot(self, circles: np.ndarray) -> np.ndarray:
        """Where the site of each circle would be, if it were attached."""
        return circles[..., :2] - self.lean * circles[..., 2:]

    def reach(self, circles: np.ndarray) -> np.ndarray:
        """How far from its site the foot of each circle may lie."""
        return _FIT_ERROR * self.grain + _SWAY * circles[:, 2]

    def closeness(self, circles: np.ndarray, site: np.ndarray) -> np.ndarray:
        """1 for a circle right on its site, down to 0 for one out of reach."""
        off = np.hypot(*(self.foot(circles) - self.places[site]).T)
        return (1 - np.square(off / self.reach(circles))).clip(0).astype(np.float32)

    def nearest(self, circles: np.ndarray) -> np.ndarray:
        """The site within reach of each circle, or -1."""
        reach = self.reach(circles)
        off, site = KDTree(self.places).query(self.foot(circles), 1, 0, 2, reach.max(initial=1))
        return np.where(off < reach, site, -1)


class Visits(NamedTuple):
    """Rows on sites. One that is not `native` came from elsewhere; one that `exits` leaves next."""

    rows: np.ndarray
    site: np.ndarray
    native: np.ndarray
    exits: np.ndarray


class _Births(NamedTuple):
    circles: np.ndarray  # of each bubble: as it appears, half-way through its stay, and late in it
    duration: np.ndarray
    grew: np.ndarray
    plain: np.ndarray


class Hints(NamedTuple):
    """What some ``frames`` show of the sites. ``centres`` has one of each ``stride`` bubbles."""

    radius: float
    grain: float
    frames: int
    stride: int
    centres: np.ndarray
    births: _Births
    longest_stay: int


def find_grain(tracks: Tracks, radius: float) -> float:
    """The unit of the tolerances (px), for bubbles of this usual radius."""
    rows = tracks.order[:_MOST_ROWS]
    alone = (tracks.track[rows[2:]] == tracks.track[rows[:-2]]) & (
        tracks.circles[rows[2:], 2] > radius / 2
    )
    jolts = np.abs(np.diff(tracks.circles[rows], 2, axis=0)[alone])
    jitter = 0.6 * float(np.median(jolts)) if len(jolts) else 0.0  # as a standard deviation
    return max(1.0, radius / _GRAINS_A_RADIUS, jitter / _JITTER_GRAINS)


def usual_speed(tracks: Tracks, radius: float) -> float:
    """Pixels a frame of the bubbles that go somewhere; 0 if none does."""
    rows = tracks.order[:_MOST_ROWS]
    track, steps = tracks.track[rows], np.hypot(*np.diff(tracks.circles[rows, :2], axis=0).T)
    going = (track[1:] == track[:-1]) & (tracks.travel > radius)[track[1:]]
    steps = (steps / np.diff(tracks.frame[rows]).clip(1))[going]
    # By the way covered, so that the time on the site does not count.
    return (
        float(np.quantile(steps, 0.4, weights=steps, method="inverted_cdf")) if steps.any() else 0.0
    )


def find_lean(early: np.ndarray, late: np.ndarray, radius: float) -> np.ndarray:
    """How centres shift with the radius, between two circles of each of some attached bubbles."""
    change = (late - early)[late[:, 2] - early[:, 2] > 0.15 * radius].astype(float)
    return np.median(change[:, :2] / change[:, 2:], axis=0) if len(change) > 4 else np.zeros(2)


def gather_hints(
    tracks: Tracks, radius: float, own: slice | None = None, stretch: Stretch | None = None
) -> Hints:
    """What tracks show of the sites in their ``own`` frames, which may be a ``stretch``."""
    own = own or slice(0, tracks.frames)
    grain, frames = find_grain(tracks, radius), own.stop - own.start
    circles = tracks.circles[slice(*np.searchsorted(tracks.frame, [own.start, own.stop]))]
    # One row of each so many, but not in step, nor in step with other stretches: regular boiling
    # would show the same few each time, and each would pass for a site.
    start, _, recording_frames = stretch or Stretch.whole(frames)
    stride = 1 + len(circles) * recording_frames // (frames * _MOST_ROWS)
    steps = np.arange(len(circles) // stride)
    phases = (steps + start // frames) * GOLDEN % 1
    circles = circles[stride * steps + (stride * phases).astype(int)]
    centres = circles[circles[:, 2] > 0.5 * radius, :2]
    return Hints(radius, grain, frames, stride, centres, *_births(tracks, radius, grain, own))


def find_candidates(hints: list[Hints]) -> tuple[Candidates, float]:
    """The places that may be sites, generously, and a guess at a bubble's frames on its site."""
    busy = [each for each in hints if len(each.centres)] or hints
    radius, grain = np.median([(each.radius, each.grain) for each in busy], axis=0).tolist()
    places, lean, span = _starts_of_tracks(hints, radius)
    # Where tracks break, centres still pile up on the point of a site, not along a path.
    feet = _piles_of_centres(hints, grain) - lean * _MEAN_SIZE * radius
    places = np.r_[places, feet[KDTree(places).query(feet)[0] > grain + 0.1 * radius]]
    return Candidates(places[np.argsort(places[:, 0], kind="stable")], lean, grain), span


def find_visits(tracks: Tracks, candidates: Candidates, radius: float) -> Visits:
    """The rows that lie on candidate sites, track after track."""
    speed = usual_speed(tracks, radius)
    moment = int(np.ceil(_MOMENT * radius / speed)) if speed else tracks.frames
    site = candidates.nearest(tracks.circles[tracks.order])
    index = np.flatnonzero(site >= 0)
    rows, site = tracks.order[index], site[index]
    circles = tracks.circles[rows]
    first, last = tracks.starts[tracks.track[rows]], tracks.starts[tracks.track[rows] + 1] - 1

    @cache
    def look(steps: int) -> tuple[np.ndarray, np.ndarray]:
        then = tracks.circles[tracks.order[np.clip(index + steps, first, last)]]
        away = np.hypot(*(candidates.foot(then) - candidates.places[site]).T)
        return (away / candidates.reach(circles)).astype(np.float32), then[:, 2] / circles[:, 2]

    away, size = look(-moment)
    native = (away < _ELSEWHERE) | (size < 0.7)
    # A newborn can inherit the track of a bubble from elsewhere, but only a newborn grows here.
    for steps in {moment, min(moment, 2)}:
        (ahead, larger), (behind, smaller) = look(steps), look(-steps)
        native |= ((ahead < 1) & (larger > _GROWN)) | ((behind < 1) & (smaller < 1 / _GROWN))
    exits = native & (index - moment >= first) & (look(1)[0] > 1) & (look(moment)[0] > _ELSEWHERE)
    return Visits(rows, site, native, exits)


def _births(tracks: Tracks, radius: float, grain: float, own: slice) -> tuple[_Births, int]:
    """The tracks that appear and then grow, or stand in the flow; and the longest stay of any."""
    stays, began = _rows_in_place(tracks, grain), tracks.frame[tracks.first]
    chosen = (stays > 1) & (began >= own.start) & (began < own.stop)
    first, steps = tracks.starts[:-1][chosen], stays[chosen] - 1
    rows = tracks.order[first + steps * np.array([[0], [2], [3], [4]]) // 4]
    start, _, _, end = tracks.circles[rows].astype(float)
    duration = tracks.frame[rows[3]] - tracks.frame[rows[0]]
    size, growth = end[:, 2], end[:, 2] - start[:, 2]
    grew = (growth > np.maximum(0.4 * grain, 0.15 * size)) & (size > 0.35 * radius)
    passed = duration * usual_speed(tracks, radius) / size  # the way of a free bubble meanwhile
    born = grew | ((passed > 0.7) & (growth > 0) & (size > 0.5 * radius))
    plain = (growth > 0.25 * size) & (steps > 2) & (steps > 0.6 * duration)
    births = _Births(tracks.circles[rows[:3, born].T], duration[born], grew[born], plain[born])
    return births, int(duration.max(initial=0))


def _starts_of_tracks(hints: list[Hints], radius: float) -> tuple[np.ndarray, np.ndarray, float]:
    """The places where bubbles are born, their lean, and their usual stay."""
    every = (each.births for each in hints)
    circles, duration, grew, plain = map(np.concatenate, zip(*every, strict=True))
    if not len(circles):
        return np.empty((0, 2)), np.zeros(2), max(each.longest_stay for each in hints) + 1.0
    start, middle, late = circles.astype(float).swapaxes(0, 1)
    lean = find_lean(start[grew], late[grew], radius)
    feet = middle[:, :2] - lean * middle[:, 2:]
    site, places = cluster_sites(*feet.T, radius=max(_SITE_SPACING * radius, 2.5))
    counts = np.bincount(site)
    busy = np.quantile(counts, 0.5, weights=counts, method="inverted_cdf")
    # One bubble that plainly grew is enough.
    likely = (counts >= max(2, _STRAY_SHARE * busy)) | (np.bincount(site, plain) > 0)
    span = np.quantile(duration, 0.6, weights=duration, method="inverted_cdf") + 1
    return places[likely], lean, float(span)


def _piles_of_centres(hints: list[Hints], grain: float) -> np.ndarray:
    """``(x, y)`` of the places at which the centres of grown bubbles stand out from all around."""
    x, y = np.concatenate([each.centres for each in hints]).T / grain
    stride = sum(each.stride * len(each.centres) for each in hints) / max(len(x), 1)
    edges = [np.arange(each.max(initial=0) + 4) - 1.5 for each in (y, x)]
    counts = np.maximum(np.histogram2d(y, x, edges)[0] - 1, 0)
    density = cv2.GaussianBlur(counts * stride / sum(each.frames for each in hints), (3, 3), 0)
    around = (np.abs(np.hypot(*np.mgrid[-4:5, -4:5]) - 3.5) < 0.6).view(np.uint8)
    peak = density - cv2.dilate(density, around) > _PROMINENCE
    peak &= density >= cv2.dilate(density, np.ones((5, 5)))
    rows, columns = (index + 1 for index in np.nonzero(peak[1:-1, 1:-1]))
    centres = []
    for at, down, across in ((columns, 0, 1), (rows, 1, 0)):
        low, here, high = (density[rows + k * down, columns + k * across] for k in (-1, 0, 1))
        centres.append(at - 1 + 0.5 * (high - low) / (2 * here - low - high + 1e-9))
    return np.column_stack(centres) * grain


def _rows_in_place(tracks: Tracks, grain: float) -> np.ndarray:
    """For each track, how many sightings pass before it moves from where it appeared."""
    track = tracks.track[tracks.order]
    now = tracks.circles[tracks.order]
    dx, dy, growth = (now - tracks.circles[tracks.first][track]).T
    allowed = 0.45 * grain + 0.04 * now[:, 2] + _MAX_LEAN * growth.clip(0)
    moved = np.flatnonzero((np.hypot(dx, dy) >= allowed) | (growth <= -0.5 * grain))
    ends = np.append(moved, len(track))[np.searchsorted(moved, tracks.starts[:-1])]
    return np.minimum(ends, tracks.starts[1:]) - tracks.starts[:-1]
