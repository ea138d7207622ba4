"""Places where circles appear and grow without moving: the candidates for sites."""

from dataclasses import dataclass

import numpy as np

from ..sites import cluster_sites
from .circles import RADIUS
from .linking import Sightings, Tracks

# An attached bubble's centre moves by at most this share of its growth, as the flow leans it over.
_MAX_LEAN = 0.55
# Sites closer than this many usual radii are one.
_SITE_SPACING = 0.6
# Chance births add up in a long recording; a site has at least this share of a busy site's.
_STRAY_SHARE = 0.04


@dataclass(frozen=True)
class Births:
    """Candidate sites.

    Attributes
    ----------
    places
        ``(x, y)`` of each.
    lean
        How far an attached bubble's centre lies from its site, for each unit of radius.
    growth_rate
        The usual gain in squared radius a frame (px²).
    """

    places: np.ndarray
    lean: np.ndarray
    growth_rate: float

    def foot(self, circles: np.ndarray) -> np.ndarray:
        """Where the site of each circle would be, if it were attached."""
        return circles[..., :2] - self.lean * circles[..., RADIUS, None]


def find_births(
    sightings: Sightings, tracks: Tracks, radius: float, binning: int, speed: float
) -> Births:
    """Cluster the starts of the tracks that grow, or stand in the flow, where they appear."""
    first = tracks.starts[:-1]
    stays = _rows_in_place(sightings, tracks, binning)
    first, stays = first[stays > 1], stays[stays > 1]
    rows = tracks.order[
        [first, first + (stays - 1) // 2, first + (stays - 1) * 3 // 4, first + stays - 1]
    ]
    start, middle, late, end = sightings.circles[rows, :3].astype(float)
    duration = sightings.frames(rows[3]) - sightings.frames(rows[0])
    growth = end[:, RADIUS] - start[:, RADIUS]
    grew = growth > np.maximum(0.4 * binning, 0.15 * end[:, RADIUS])
    stood = (
        (duration * speed > 0.7 * end[:, RADIUS]) & (growth > 0) & (end[:, RADIUS] > 0.5 * radius)
    )
    plain = (growth > 0.25 * end[:, RADIUS]) & (stays > 3) & (stays > 0.6 * duration)
    born = grew | stood
    if not born.any():
        return Births(np.empty((0, 2)), np.zeros(2), radius**2)
    change = (late - start)[grew & (late[:, RADIUS] - start[:, RADIUS] > 0.15 * radius)]
    lean = np.median(change[:, :2] / change[:, 2:], axis=0) if len(change) > 4 else np.zeros(2)
    site, places = cluster_sites(
        *(middle[born, :2] - lean * middle[born, 2:]).T, radius=max(_SITE_SPACING * radius, 2.5)
    )
    counts = np.bincount(site)
    busy = np.quantile(counts, 0.5, weights=counts, method="inverted_cdf")
    likely = (counts >= max(2, _STRAY_SHARE * busy)) | (np.bincount(site, plain[born]) > 0)
    rates = (growth * (end + start)[:, RADIUS] / duration)[born]
    rate = np.quantile(rates, 0.5, weights=growth[born], method="inverted_cdf")
    return Births(places[likely], lean, float(rate))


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
