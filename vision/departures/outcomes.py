"""How a track ends, and what the departure step of any view gives."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..link.tracks import Tracks

OUTCOMES = {
    "departed": "It left its site and kept going.",
    "merged": "It went into another bubble before it had got away.",
    "collapsed": "It shrank away.",
    "left_picture": "It passed out of the picture without being seen to leave a site.",
    "lost": "Its outline was lost before it was seen to leave a site.",
    "still_there": "It had not left a site when the recording ended.",
    "free_at_start": "It had left its site before the recording began.",
    "passing": "It was not seen to grow on a site: it came from elsewhere.",
    "fragment": "It is a part of another bubble, whose departure counts for both.",
    "speck": "It was too small or too brief to be told from noise.",
    "outside_region": "It left a site outside the region.",
    "rejected": "The user rejected its departure in boilscope review.",
    "unknown": "The result was stored before outcomes were recorded.",
}
DEPARTURE_COLUMNS = {
    "frame": int,
    "track": int,
    "site": int,
    "x_px": float,
    "y_px": float,
    "diameter_px": float,
    "volume_px3": float,
    "birth_frame": float,
    "coalesced": bool,
}
LAST_FRAMES = 3  # a track seen in one of these lasts to the end of the recording


@dataclass
class Departures:
    """In the steady picture's pixels, and with the track numbers of `Tracks`.

    ``outcome`` has an entry a track, and ``attached`` one a row. The rest is as in `Events`, or
    serves to join stretches: ``origins`` has for each departure a number and the place ``x, y``
    where it grew, and the numbers of two sites lie at least ``spacing`` apart. ``weights`` has the
    amount that a check is a share of, unless that is the departures.
    """

    table: pd.DataFrame
    sites: pd.DataFrame
    outcome: np.ndarray
    attached: np.ndarray
    merges: pd.DataFrame
    origins: np.ndarray
    spacing: float
    checks: dict[str, float] = field(default_factory=dict)
    weights: dict[str, float] = field(default_factory=dict)
    size_error_px: float = 0.0  # of the mean diameter, from the moment at which it is taken


def endings(tracks: Tracks, cut: np.ndarray, collapsed: float) -> np.ndarray:
    """How each track ends, whether or not it ever stood on a site."""
    radii = tracks.circles[:, 2]
    peak = np.maximum.reduceat(radii[tracks.order], tracks.starts[:-1]) if len(radii) else radii
    lasts = tracks.frame[tracks.last] >= tracks.frames - LAST_FRAMES
    rules = {
        "still_there": lasts & (cut[tracks.last] | (radii[tracks.last] > collapsed / 2 * peak)),
        "left_picture": cut[tracks.last],
        "merged": (tracks.host >= 0) & (radii[tracks.host] > radii[tracks.last]),
        "collapsed": radii[tracks.last] < collapsed * peak,
        "speck": tracks.lengths < 3,
    }
    return np.select(list(rules.values()), list(rules), "lost").astype(object)


def once_each(table: pd.DataFrame, outcome: np.ndarray) -> pd.DataFrame:
    """The departures by frame. Of those that leave one site at once, the largest stands for all."""
    table = table.sort_values(["site", "frame"], kind="stable")
    together = ((table["site"].diff() != 0) | (table["frame"].diff() > 1)).cumsum()
    largest = table["diameter_px"].fillna(np.inf).groupby(together).idxmax()
    outcome[table["track"].to_numpy(int)] = "fragment"
    table = table.loc[largest].sort_values(["frame", "x_px"], ignore_index=True)
    outcome[table["track"].to_numpy(int)] = "departed"
    return table[[*DEPARTURE_COLUMNS, *table.columns.difference(list(DEPARTURE_COLUMNS))]].astype(
        DEPARTURE_COLUMNS
    )
