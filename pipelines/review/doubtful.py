"""The places where the result is most likely wrong, worst first."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..corrections.draft import FOUND, Draft, Found

LONG_PERIOD = 1.7  # of the site's median: one missed departure gives 2
SHORT_PERIOD = 0.5  # a false departure leaves at most this on one side
FEWEST_CYCLES = 3  # for a site to have a usual period or size
ODD_SIZE_SPREADS = 3.5  # robust standard deviations of the logarithm at that site
ODD_SIZE_LEAST = 1.25  # a smaller ratio is not worth a look, however regular the site
LOST_SIZE = 0.6  # of the site's usual diameter: a smaller bubble was not about to leave
LOST_NEAR = 1.5  # diameters from a site
EXPLAINED_CYCLES = 0.25  # a departure this near in time accounts for a lost track
MOST_LISTED = 200
UNEXPLAINED = ("lost", "unknown")
KINDS = ("long", "short", "size", "lone", "lost")
_COLUMNS = ["frame", "x_px", "y_px", "site", "kind", "ratio", "weight", "since", "until"]


def lost_ends(found: Found, tracks: pd.DataFrame) -> pd.DataFrame:
    """The last outline of each track that ends for no known reason."""
    bubbles = found.events.bubbles
    lost = bubbles[bubbles["track"].isin(tracks["track"][tracks["outcome"].isin(UNEXPLAINED)])]
    ends = lost.sort_values("frame", kind="stable").drop_duplicates("track", keep="last")
    ends = ends[ends["frame"] < len(found.numbers) - 1]
    return ends.assign(frame=found.numbers[ends["frame"].to_numpy(int)])


def find_doubtful(draft: Draft, lost: pd.DataFrame) -> dict[str, Any]:
    """The worst doubts that the user has not yet accepted, and how many there are in all.

    `lost` is from `lost_ends`.
    """
    table = draft.table()
    values = table[["frame", "x_px", "y_px", "site", "diameter_px", "source"]].to_numpy(float)
    sites = [values[rows] for rows in table.groupby("site").indices.values()]
    usual = _median(np.log(values[:, 4]))
    found = [doubts for own in sites for doubts in _of_departures(own, usual)]
    found += [] if draft.cleared else _of_lost_tracks(draft, sites, lost)
    doubts = pd.DataFrame(np.concatenate([np.empty((0, len(_COLUMNS))), *found]), columns=_COLUMNS)
    keys = ["frame", "x_px", "y_px"]
    doubts = doubts.sort_values(["weight", "frame"], ascending=[False, True]).drop_duplicates(keys)
    accepted = defaultdict(list)
    for at in (each.departure for each in draft.applied if each.action == "accept"):
        if at:
            accepted[round(at.x_px), round(at.y_px)].append(at.frame)
    spans = doubts[["x_px", "y_px", "since", "until"]].to_numpy().tolist()
    seen = [any(a <= frame <= b for frame in accepted.get((x, y), ())) for x, y, a, b in spans]
    left = doubts.to_numpy()[~np.array(seen, bool)]
    worst = [
        {"frame": int(frame), "x_px": x, "y_px": y, "site": int(site)}
        | {"kind": KINDS[int(kind)], "ratio": ratio, "span": [int(since), int(until)]}
        for frame, x, y, site, kind, ratio, _, since, until in left[:MOST_LISTED].tolist()
    ]
    return {"count": len(left), "worst": worst}


def _of_departures(own: np.ndarray, overall: float) -> Iterator[np.ndarray]:
    """The doubts of one site. `overall` is the logarithm of the recording's usual diameter."""
    frame, size, found = own[:, 0], np.log(own[:, 4]), own[:, 5] == FOUND
    stray, spread = size - overall, 0.0
    if len(own) > FEWEST_CYCLES:
        usual = _median(period := np.diff(frame))
        ratio, due = period / max(usual, 1), own[1:].copy()
        # It is shown in the frame in which a departure was due, and accepted for the whole pause.
        due[:, 0], pause = np.rint(frame[:-1] + usual), (frame[:-1] + 1, frame[1:] - 1)
        yield _doubts(due, ratio > LONG_PERIOD, "long", ratio, 4 - abs(ratio - 2).clip(0, 2), pause)
        yield _doubts(own[1:], ratio < SHORT_PERIOD, "short", ratio, 4.5 - 2 * ratio)
        stray = size - _median(size)
        spread = 1.4826 * _median(abs(stray))
    odd = abs(stray) > max(ODD_SIZE_SPREADS * spread, np.log(ODD_SIZE_LEAST))
    yield _doubts(own, odd & found, "size", np.exp(stray), 2 + 2 * abs(stray).clip(0, 1))
    yield _doubts(own, found & (len(own) == 1), "lone", 1.0, 2.2)


def _of_lost_tracks(draft: Draft, sites: list[np.ndarray], lost: pd.DataFrame) -> list[np.ndarray]:
    if not sites or lost.empty:
        return []
    ends = lost[["frame", "x_px", "y_px", "diameter_px"]].to_numpy(float)
    apart, nearest = KDTree([draft.sites[int(own[0, 3])] for own in sites]).query(ends[:, 1:3])
    cycle = _median(np.concatenate([np.diff(own[:, 0]) for own in sites]))
    explained, doubts = np.fmax(EXPLAINED_CYCLES * cycle, 2), []
    for i, own in enumerate(sites):
        size = _median(own[:, 4])
        near = ends[(nearest == i) & (apart < LOST_NEAR * size)]
        ratio, near[:, 3] = near[:, 3] / size, own[0, 3]
        before = np.searchsorted(own[:, 0], near[:, 0] - explained)
        alone = before == np.searchsorted(own[:, 0], near[:, 0] + explained, "right")
        doubts += [
            _doubts(near, alone & (ratio > LOST_SIZE), "lost", ratio, 1.5 + ratio.clip(0, 1))
        ]
    return doubts


def _doubts(
    rows: np.ndarray, chosen: np.ndarray, kind: str, ratio: Any, weight: Any, span: Any = None
) -> np.ndarray:
    """A line of `_COLUMNS` for each chosen row, which starts with its frame, x, y and site."""
    columns = (*rows[:, :4].T, KINDS.index(kind), ratio, weight, *(span or [rows[:, 0]] * 2))
    doubts = np.column_stack([np.broadcast_to(each, len(rows))[chosen] for each in columns])
    doubts[:, 1:3] = doubts[:, 1:3].round()
    return doubts


def _median(values: np.ndarray) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else np.nan
