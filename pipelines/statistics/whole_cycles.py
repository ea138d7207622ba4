"""Which cycles of a site were seen whole, and how much each of them stands for.

A cycle in which the site is out of sight may hide a departure, so it is left out. A long cycle is
the more likely to meet that fate, and the rest are too short on average. Weighting each by the
inverse of its chance to be seen whole undoes that; it is the Kaplan-Meier estimate of their mean.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...vision.events import Events

HIDDEN_CYCLES = 0.5  # out of sight for so long, a site may have let a bubble go unseen
SCREEN_SIZE = 0.7  # of a site's departure diameter: a smaller bubble does not hide one of its own
OWN_SIZE, OWN_REACH = 1.5, 0.5  # in that diameter: the largest and the farthest of its own bubbles
LEAST_CHANCE = 0.1  # to be seen whole: no one cycle stands for more than ten


def hidden_frames(events: Events, sight: "Sight | None" = None) -> np.ndarray:
    """For each departure, the frame from which its site is out of sight before the next; or NaN."""
    departures = events.departures
    if "hidden_frame" in departures:
        return departures["hidden_frame"].to_numpy(float)
    values = departures[["frame", "track", "x_px", "y_px", "diameter_px"]].to_numpy(float)
    sites = events.sites["site"].to_numpy()
    places = events.sites[["x_px", "y_px"]].to_numpy(float)
    stands = [
        _Stand.of(rows, values[rows], places[sites == site].mean(axis=0))
        for site, rows in departures.groupby("site").indices.items()
        if len(rows) > 1 and not np.isnan(values[rows, 4]).all()
    ]
    sights = [sight] if sight else map(Sight, events._bubbles_by_stretch())
    covered = [[each.covered(stand) for stand in stands] for each in sights]
    hidden = np.full(len(departures), np.nan)
    for stand, *frames in zip(stands, *covered, strict=True):
        hidden[stand.rows[:-1]] = _lost(values[stand.rows, 0].astype(int), np.concatenate(frames))
    return hidden


class _Stand(NamedTuple):
    """Where a site's bubbles stand as they grow, their usual diameter and their sorted tracks."""

    rows: np.ndarray  # among the departures
    x: float
    y: float
    usual: float
    tracks: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray, departures: np.ndarray, site: np.ndarray) -> "_Stand":
        *usual_place, usual = np.nanmedian(departures, 0)[2:]
        x, y = (site + usual_place) / 2
        return cls(rows, x, y, usual, np.sort(departures[:, 1].astype(int)))


class Sight:
    """When some bubbles hide a site. It remembers the sites that it was asked of."""

    def __init__(self, bubbles: pd.DataFrame) -> None:
        names = ("frame", "track", "x_px", "y_px", "diameter_px", "attached")
        self._outlines = [bubbles[name].to_numpy() for name in names]
        # Whole pixels of 16 bits are sorted in one pass.
        columns = np.nan_to_num(self._outlines[2].astype(np.float32)).clip(0, 65535).astype("u2")
        self._order = np.argsort(columns, kind="stable")
        self._columns = columns[self._order]
        self._radius = float(np.fmax.reduce(self._outlines[4], initial=0)) / 2
        self._known: dict[int, np.ndarray] = {}

    def covered(self, stand: _Stand) -> np.ndarray:
        """The frames in which another bubble lies over the site, and none of its own is seen."""
        key = hash((stand.x, stand.y, stand.usual, stand.tracks.tobytes()))
        if key not in self._known:
            self._known[key] = self._covered(stand)
        return self._known[key]

    def _covered(self, stand: _Stand) -> np.ndarray:
        reach = max(self._radius, OWN_REACH * stand.usual) + 1
        ends = np.clip([stand.x - reach, stand.x + reach + 1], 0, 65535).astype("u2")
        near = self._order[slice(*np.searchsorted(self._columns, ends))]
        near = near[np.abs(self._outlines[3][near] - stand.y) < reach]
        frame, track, x, y, size, attached = (column[near] for column in self._outlines)
        frame, apart = frame.astype(np.int32), np.hypot(x - stand.x, y - stand.y)
        its = stand.tracks.take(stand.tracks.searchsorted(track), mode="clip") == track
        standing = attached.astype(bool) & (apart < OWN_REACH * stand.usual)
        standing &= its | (size < OWN_SIZE * stand.usual)
        screened = frame[~its & (apart < size / 2) & (size > SCREEN_SIZE * stand.usual)]
        return screened[~np.isin(screened, frame[standing])]


def _lost(left: np.ndarray, covered_frames: np.ndarray) -> np.ndarray:
    """As `hidden_frames`, for each cycle of a site whose bubbles ``left`` in these frames."""
    covered = np.zeros(max(left.max(), covered_frames.max(initial=0)) + 1, bool)
    covered[covered_frames] = True
    covered[left] = False
    starts, stops = np.flatnonzero(np.diff(covered, prepend=0, append=0)).reshape(-1, 2).T
    starts = starts[stops - starts >= max(HIDDEN_CYCLES * np.quantile(np.diff(left), 0.25), 2)]
    following = np.append(starts, np.inf)[np.searchsorted(starts, left[:-1])]
    return np.where(following < left[1:], following, np.nan)


def cycle_weights(periods: pd.Series, cut_short: pd.Series) -> pd.Series:
    """How many cycles each whole one stands for. ``cut_short`` is how long the rest were seen."""
    ends, lost = np.unique(cut_short.dropna(), return_counts=True)
    watched = np.sort(np.concatenate([periods.dropna(), cut_short.dropna()]))
    in_sight = np.cumprod(1 - lost / (len(watched) - np.searchsorted(watched, ends)))
    chance = np.append(1, in_sight)[np.searchsorted(ends, periods.fillna(0))]
    return pd.Series(1 / np.maximum(chance, LEAST_CHANCE), periods.index).where(periods > 0)
