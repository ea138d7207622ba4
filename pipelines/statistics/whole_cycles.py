"""Which cycles of a site were seen whole, and how much each of them stands for.

A cycle in which the site is out of sight may hide a departure, so it is left out. A long cycle is
the more likely to meet that fate, and the rest are too short on average. Weighting each by the
inverse of its chance to be seen whole undoes that; it is the Kaplan-Meier estimate of their mean.
"""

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
    sight = sight or Sight(events)
    values = departures[["frame", "track", "x_px", "y_px", "diameter_px"]].to_numpy(float)
    sites = events.sites["site"].to_numpy()
    places = events.sites[["x_px", "y_px"]].to_numpy(float)
    hidden = np.full(len(departures), np.nan)
    for site, rows in departures.groupby("site").indices.items():
        if len(rows) > 1 and not np.isnan(values[rows, 4]).all():
            hidden[rows[:-1]] = sight.lost(values[rows], places[sites == site].mean(axis=0))
    return hidden


class Sight:
    """When the outlines of a recording hide a site. It remembers the sites that it was asked of."""

    def __init__(self, events: Events) -> None:
        names = ("frame", "track", "x_px", "y_px", "diameter_px", "attached")
        self._outlines = [events.bubbles[name].to_numpy() for name in names]
        self._frames = len(events.coverage)
        # Whole pixels of 16 bits are sorted in one pass.
        columns = np.nan_to_num(self._outlines[2].astype(np.float32)).clip(0, 65535).astype("u2")
        self._order = np.argsort(columns, kind="stable")
        self._columns = columns[self._order]
        self._radius = float(np.fmax.reduce(self._outlines[4], initial=0)) / 2
        self._known: dict[int, np.ndarray] = {}

    def lost(self, departures: np.ndarray, site: np.ndarray) -> np.ndarray:
        """As `hidden_frames`, for each cycle of one site. Rows are frame, track, x, y, diameter."""
        key = hash((departures.tobytes(), site.tobytes()))
        if key not in self._known:
            self._known[key] = self._lost(departures, site)
        return self._known[key]

    def _lost(self, departures: np.ndarray, site: np.ndarray) -> np.ndarray:
        left, (*usual_place, usual) = departures[:, 0].astype(int), np.nanmedian(departures, 0)[2:]
        # Where its bubbles stand while they grow.
        stand_x, stand_y = (site + usual_place) / 2
        reach = max(self._radius, OWN_REACH * usual) + 1
        ends = np.clip([stand_x - reach, stand_x + reach + 1], 0, 65535).astype("u2")
        near = self._order[slice(*np.searchsorted(self._columns, ends))]
        near = near[np.abs(self._outlines[3][near] - stand_y) < reach]
        frame, track, x, y, size, attached = (column[near] for column in self._outlines)
        frame, apart = frame.astype(int), np.hypot(x - stand_x, y - stand_y)
        its = np.isin(track, departures[:, 1].astype(int))
        standing = attached.astype(bool) & (apart < OWN_REACH * usual)
        standing &= its | (size < OWN_SIZE * usual)
        screens = ~its & (apart < size / 2) & (size > SCREEN_SIZE * usual)
        covered = np.zeros(self._frames, bool)
        covered[frame[screens]] = True
        covered[frame[standing]] = covered[left] = False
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
