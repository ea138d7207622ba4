"""Neighbours that touch on their sites and become one bubble, which then departs only once."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..link.cycles import Cycles
from ..link.tracks import Tracks

# Two bubbles touch within this factor of the sum of their radii.
_TOUCHING = 1.1
# A merged bubble is round again within this share of a stay on the site, or two frames.
_ROUNDING = 0.1
# Its radius is within this share of that which holds both volumes, and it lies within this many
# radii of their common centre.
_SIZE_ERROR, _PLACE_ERROR = 0.1, 0.4
# A guest under this share of its host's radius adds too little to show.
_SMALLEST_GUEST = 0.55


def merge_neighbours(fates: pd.DataFrame, cycles: Cycles, tracks: Tracks) -> pd.DataFrame:
    """The fates, in which a bubble that went ``into`` another no longer departs.

    A bubble was absorbed if it vanished in place while it touched a neighbour, and a circle of
    their joint volume appeared between them.
    """
    fates = fates.assign(into=-1, coalesced=False)
    window = max(round(_ROUNDING * cycles.usual_span), 2)
    last = cycles.last
    for guest, host in _touching(fates, cycles, window):
        if fates.at[guest, "into"] >= 0 or fates.at[host, "into"] >= 0:
            continue
        pair = [_row_before(cycles, cycle, last[guest]) for cycle in (guest, host)]
        if (row := _union(tracks, pair, last[guest] + 1, window)) is None:
            continue
        fates.loc[guest, ["departs", "into", "frame"]] = False, host, last[guest] + 1
        fates.at[host, "coalesced"] = True
        if last[host] <= last[guest] + window:  # the jolt threw it off its site
            fates.loc[host, ["x_px", "y_px", "radius"]] = tracks.circles[row]
            fates.loc[host, ["departs", "frame"]] = True, tracks.frame[row]
    return fates


def _touching(fates: pd.DataFrame, cycles: Cycles, window: int) -> list[tuple[int, int]]:
    """Each bubble that ends in place, smallest first, with each that may then have touched it."""
    real = fates[fates["at_site"]].assign(last=pd.Series(cycles.last))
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


def _row_before(cycles: Cycles, cycle: int, frame: int) -> int:
    start, stop = cycles.starts[cycle : cycle + 2]
    seen = np.searchsorted(cycles.frames[start:stop], frame, side="right")
    return cycles.rows[start + max(seen - 1, 0)]


def _union(tracks: Tracks, before: list[int], frame: int, window: int) -> int | None:
    """The row of the circle that the two bubbles ``before`` became in these frames, if they did."""
    pair = tracks.circles[before]
    radii = pair[:, 2]
    apart = np.hypot(*(pair[0, :2] - pair[1, :2]))
    if apart > _TOUCHING * radii.sum() or radii.min() < _SMALLEST_GUEST * radii.max():
        return None
    radius, centre = np.cbrt((radii**3).sum()), np.average(pair[:, :2], axis=0, weights=radii**3)
    rows = tracks.in_frames(frame, frame + window)
    circles = tracks.circles[rows]
    fits = np.abs(circles[:, 2] / radius - 1) < _SIZE_ERROR
    fits &= np.hypot(*(circles[:, :2] - centre).T) < _PLACE_ERROR * radius
    # It is no passing bubble, and not just one of the two on its way.
    new = tracks.frame[tracks.first[tracks.track[rows]]] >= frame
    own = np.isin(tracks.track[rows], tracks.track[before])
    fits &= new | (own & (circles[:, 2] > (1 + _SIZE_ERROR) * radii.max()))
    return int(rows[fits][0]) if fits.any() else None
