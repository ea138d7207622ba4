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


def hidden_frames(events: Events) -> np.ndarray:
    """For each departure, the frame from which its site is out of sight before the next; or NaN."""
    departures = events.departures.reset_index(drop=True)
    if "hidden_frame" in departures:
        return departures["hidden_frame"].to_numpy(float)
    hidden = np.full(len(departures), np.nan)
    bubbles = events.bubbles.sort_values("x_px")
    frame, track = (bubbles[name].to_numpy(int) for name in ("frame", "track"))
    x, y, size = (bubbles[name].to_numpy(float) for name in ("x_px", "y_px", "diameter_px"))
    attached, reach = bubbles["attached"].to_numpy(bool), size.max(initial=0)
    places = events.sites.set_index("site")[["x_px", "y_px"]]
    for site, own in departures.groupby("site"):
        left, usual = own["frame"].to_numpy(int), own["diameter_px"].dropna().median()
        if len(left) < 2 or np.isnan(usual):
            continue
        # Where its bubbles stand while they grow.
        stand_x, stand_y = (places.loc[[site]].mean() + own[["x_px", "y_px"]].median()) / 2
        near = slice(*np.searchsorted(x, [stand_x - reach, stand_x + reach]))
        apart = np.hypot(x[near] - stand_x, y[near] - stand_y)
        its = np.isin(track[near], own["track"])
        standing = attached[near] & (apart < OWN_REACH * usual)
        standing &= its | (size[near] < OWN_SIZE * usual)
        screens = ~its & (apart < size[near] / 2) & (size[near] > SCREEN_SIZE * usual)
        covered = np.zeros(len(events.coverage), bool)
        covered[frame[near][screens]] = True
        covered[frame[near][standing]] = covered[left] = False
        starts, stops = np.flatnonzero(np.diff(covered, prepend=0, append=0)).reshape(-1, 2).T
        starts = starts[stops - starts >= max(HIDDEN_CYCLES * np.quantile(np.diff(left), 0.25), 2)]
        following = np.append(starts, np.inf)[np.searchsorted(starts, left[:-1])]
        hidden[own.index[:-1]] = np.where(following < left[1:], following, np.nan)
    return hidden


def cycle_weights(periods: pd.Series, cut_short: pd.Series) -> pd.Series:
    """How many cycles each whole one stands for. ``cut_short`` is how long the rest were seen."""
    ends, lost = np.unique(cut_short.dropna(), return_counts=True)
    watched = np.sort(np.concatenate([periods.dropna(), cut_short.dropna()]))
    in_sight = np.cumprod(1 - lost / (len(watched) - np.searchsorted(watched, ends)))
    chance = np.append(1, in_sight)[np.searchsorted(ends, periods.fillna(0))]
    return pd.Series(1 / np.maximum(chance, LEAST_CHANCE), periods.index).where(periods > 0)
