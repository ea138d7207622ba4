"""Places where circles appear and grow without moving: the candidates for sites."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.spatial import KDTree

from ..sites import cluster_sites
from .circles import RADIUS
from .linking import Sightings, Tracks
from .survey import Survey

# An attached bubble's centre moves by at most this share of its growth, as the flow leans it over.
_MAX_LEAN = 0.55
# Sites closer than this many usual radii are one.
_SITE_SPACING = 0.6
# Chance births add up in a long recording; a site has at least this share of a busy site's.
_STRAY_SHARE = 0.04
# By how much a place must beat all around it: about a tenth of what a site in the open does.
_VOTE_PROMINENCE, _CENTRE_PROMINENCE = 0.035, 0.005
# Noise alone does not raise the mean votes this far above their usual level.
_LEAST_VOTES = 0.15
# Centres that are counted: plenty for a histogram, and a bound on the memory.
_MOST_CENTRES = 300_000
# Candidates closer than this, plus a tenth of a radius, have the same rings (working px).
_SAME_PLACE = 1.0
# The mean radius of an attached bubble, in usual radii.
_MEAN_SIZE = 0.75


@dataclass(frozen=True)
class Births:
    """Candidate sites.

    Attributes
    ----------
    places
        ``(x, y)`` of each.
    lean
        How far an attached bubble's centre lies from its site, for each unit of radius.
    span
        A first guess at the frames that a bubble spends on its site.
    tracked
        Whether tracks were seen to start at each place.
    """

    places: np.ndarray
    lean: np.ndarray
    span: float
    tracked: np.ndarray

    def foot(self, circles: np.ndarray) -> np.ndarray:
        """Where the site of each circle would be, if it were attached."""
        return circles[..., :2] - self.lean * circles[..., RADIUS, None]


def find_births(tracks: Tracks, survey: Survey) -> Births:
    """List the places that may be sites, generously: their histories will tell."""
    binning = survey.finder.binning
    places, lean, span = _starts_of_tracks(tracks, survey.radius, binning)
    tracked = len(places)
    # Where tracks break, centres and votes still pile up on the point of a site, not along a path.
    centres = _centre_density(tracks.sightings, survey)
    votes = survey.votes * (survey.votes > np.median(survey.votes) + _LEAST_VOTES)
    for peaks in (_peaks(centres, _CENTRE_PROMINENCE), _peaks(votes, _VOTE_PROMINENCE)):
        feet = (peaks + 0.5) * binning - 0.5 - lean * _MEAN_SIZE * survey.radius
        gap = KDTree(places).query(feet)[0]
        places = np.r_[places, feet[gap > _SAME_PLACE * binning + 0.1 * survey.radius]]
    order = np.argsort(places[:, 0], kind="stable")
    return Births(places[order], lean, span, order < tracked)


def _starts_of_tracks(
    tracks: Tracks, radius: float, binning: int
) -> tuple[np.ndarray, np.ndarray, float]:
    """Where tracks appear and then grow, or stand in the flow; their lean, and their usual stay."""
    sightings = tracks.sightings
    stays = _rows_in_place(sightings, tracks, binning)
    first, steps = tracks.starts[:-1][stays > 1], stays[stays > 1] - 1
    rows = tracks.order[first + steps * np.array([[0], [2], [3], [4]]) // 4]
    start, middle, late, end = sightings.circles[rows, :3].astype(float)
    duration = sightings.frames(rows[3]) - sightings.frames(rows[0])
    size, growth = end[:, RADIUS], end[:, RADIUS] - start[:, RADIUS]
    grew = (growth > np.maximum(0.4 * binning, 0.15 * size)) & (size > 0.35 * radius)
    stood = (duration * tracks.speed > 0.7 * size) & (growth > 0) & (size > 0.5 * radius)
    born = grew | stood
    if not born.any():
        return np.empty((0, 2)), np.zeros(2), 1.0
    change = (late - start)[grew & (late[:, RADIUS] - start[:, RADIUS] > 0.15 * radius)]
    lean = np.median(change[:, :2] / change[:, 2:], axis=0) if len(change) > 4 else np.zeros(2)
    feet = middle[born, :2] - lean * middle[born, 2:]
    site, places = cluster_sites(*feet.T, radius=max(_SITE_SPACING * radius, 2.5))
    counts = np.bincount(site)
    busy = np.quantile(counts, 0.5, weights=counts, method="inverted_cdf")
    # One bubble that plainly grew is enough.
    plain = (growth > 0.25 * size) & (steps > 2) & (steps > 0.6 * duration)
    likely = (counts >= max(2, _STRAY_SHARE * busy)) | (np.bincount(site, plain[born]) > 0)
    span = np.quantile(duration[born], 0.6, weights=duration[born], method="inverted_cdf") + 1
    return places[likely], lean, float(span)


def _centre_density(sightings: Sightings, survey: Survey) -> np.ndarray:
    """How many centres of grown bubbles a frame has at each working pixel."""
    circles = sightings.circles[:: 1 + len(sightings.circles) // _MOST_CENTRES]
    weight = len(sightings.circles) / max(len(circles), 1) / len(sightings)
    x, y, _ = survey.finder.to_working(circles[circles[:, RADIUS] > 0.5 * survey.radius]).T
    counts = np.histogram2d(y, x, [np.arange(side + 1) - 0.5 for side in survey.votes.shape])[0]
    return weight * cv2.GaussianBlur(np.maximum(counts - 1, 0), (3, 3), 0)


def _peaks(density: np.ndarray, prominence: float) -> np.ndarray:
    """``(x, y)`` of the peaks that stand this far above everything a few pixels away."""
    around = (np.abs(np.hypot(*np.mgrid[-4:5, -4:5]) - 3.5) < 0.6).view(np.uint8)
    peak = density - cv2.dilate(density, around) > prominence
    peak &= density >= cv2.dilate(density, np.ones((5, 5)))
    rows, columns = (index + 1 for index in np.nonzero(peak[1:-1, 1:-1]))
    centres = []
    for at, down, across in ((columns, 0, 1), (rows, 1, 0)):
        low, here, high = (density[rows + k * down, columns + k * across] for k in (-1, 0, 1))
        centres.append(at + 0.5 * (high - low) / (2 * here - low - high + 1e-9))
    return np.column_stack(centres)


def _rows_in_place(sightings: Sightings, tracks: Tracks, binning: int) -> np.ndarray:
    """For each track, how many sightings pass before it moves from where it appeared."""
    first, lengths = tracks.starts[:-1], np.diff(tracks.starts)
    origin = sightings.circles[tracks.order[first], :3]
    stays = np.ones(len(first), int)
    staying = np.flatnonzero(lengths > 1)
    while len(staying):
        now = sightings.circles[tracks.order[first[staying] + stays[staying]], :3]
        dx, dy, growth = (now - origin[staying]).T
        allowed = 0.45 * binning + 0.04 * now[:, RADIUS] + _MAX_LEAN * growth.clip(0)
        staying = staying[(np.hypot(dx, dy) < allowed) & (growth > -0.5 * binning)]
        stays[staying] += 1
        staying = staying[stays[staying] < lengths[staying]]
    return stays
