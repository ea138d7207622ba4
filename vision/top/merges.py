"""Neighbours that touch on their sites and become one bubble, which then departs only once."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from .circles import RADIUS
from .linking import Tracks
from .lives import Lives

# Two bubbles touch within this factor of the sum of their radii.
_TOUCHING = 1.1
# A merged bubble is round again within this share of a stay on the site, or two frames.
_ROUNDING = 0.1
# Its radius is within this share of that which holds both volumes, and it lies within this many
# radii of their common centre.
_SIZE_ERROR, _PLACE_ERROR = 0.1, 0.4
# A guest under this share of its host's radius adds too little to show.
_SMALLEST_GUEST = 0.55


def merge_neighbours(fates: pd.DataFrame, lives: Lives, tracks: Tracks) -> pd.DataFrame:
    """The fates, in which a bubble that went ``into`` another no longer departs.

    A bubble was absorbed if it vanished in place while it touched a neighbour, and a circle of
    their joint volume appeared between them.
    """
    fates = fates.assign(into=-1, coalesced=False)
    window = max(round(_ROUNDING * lives.usual_span), 2)
    last = lives.last
    for guest, host in _touching(fates, lives, window):
        if fates.at[guest, "into"] >= 0 or fates.at[host, "into"] >= 0:
            continue
        pair = np.array([_circle_before(lives, life, last[guest]) for life in (guest, host)])
        if (row := _union(tracks, pair, last[guest] + 1, window)) is None:
            continue
        fates.loc[guest, ["departs", "into", "frame"]] = False, host, last[guest] + 1
        fates.at[host, "coalesced"] = True
        if last[host] <= last[guest] + window:  # the jolt threw it off its site
            fates.loc[host, ["x_px", "y_px", "radius"]] = tracks.sightings.circles[row, :3]
            fates.loc[host, ["departs", "frame"]] = True, tracks.sightings.frames(np.array(row))
    return fates


def _touching(fates: pd.DataFrame, lives: Lives, window: int) -> list[tuple[int, int]]:
    """Each life that ends in place, smallest first, with each one that may then have touched it."""
    real = fates[fates["at_site"]].assign(last=pd.Series(lives.last))
    sites = real.groupby("site").agg({"x_px": "median", "y_px": "median", "radius": "max"})
    places = sites[["x_px", "y_px"]].to_numpy()
    near = KDTree(places).query_ball_point(places, 2 * _TOUCHING * sites["radius"].to_numpy())
    by_site = dict(list(real.groupby("site")))
    pairs: list[tuple[float, int, int]] = []
    for own, others in enumerate(near):
        hosts = by_site[sites.index[own]]
        for other in set(others) - {own}:
            guests = by_site[sites.index[other]]
            guests = guests[guests["ended"] & ~guests["collapsed"]]
            host = hosts.iloc[(hosts["first"].searchsorted(guests["last"], "right") - 1).clip(0)]
            reach = _TOUCHING * (host["radius"].to_numpy() + guests["radius"])
            met = (host["last"].to_numpy() >= guests["last"] - window) & (
                reach > np.hypot(*(places[own] - places[other]))
            )
            pairs += zip(guests["radius"][met], guests.index[met], host.index[met], strict=True)
    return [(guest, host) for _, guest, host in sorted(pairs)]


def _circle_before(lives: Lives, life: int, frame: int) -> np.ndarray:
    start, stop = lives.starts[life : life + 2]
    seen = np.searchsorted(lives.clues.frames[start:stop], frame, side="right")
    return lives.clues.circles[start + max(seen - 1, 0), :3]


def _union(tracks: Tracks, pair: np.ndarray, frame: int, window: int) -> int | None:
    """The row of the circle that two bubbles became in these frames, if they did."""
    radii, sightings = pair[:, RADIUS], tracks.sightings
    apart = np.hypot(*(pair[0, :2] - pair[1, :2]))
    if apart > _TOUCHING * radii.sum() or radii.min() < _SMALLEST_GUEST * radii.max():
        return None
    radius, centre = np.cbrt((radii**3).sum()), np.average(pair[:, :2], axis=0, weights=radii**3)
    rows = np.arange(*sightings.starts[np.minimum([frame, frame + window], len(sightings))])
    circles = sightings.circles[rows]
    fits = np.abs(circles[:, RADIUS] / radius - 1) < _SIZE_ERROR
    fits &= np.hypot(*(circles[:, :2] - centre).T) < _PLACE_ERROR * radius
    # It is new: neither a passing bubble, nor one of the two on its way.
    fits &= sightings.frames(tracks.order[tracks.starts[tracks.of_row[rows]]]) >= frame
    return int(rows[fits][0]) if fits.any() else None
