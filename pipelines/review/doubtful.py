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
    table = draft.table()[["frame", "x_px", "y_px", "site", "diameter_px", "source"]]
    doubts = pd.concat([*_of_departures(table), _of_lost_tracks(draft, table, lost)])
    doubts[["x_px", "y_px"]] = doubts[["x_px", "y_px"]].astype(float).round()
    keys = ["frame", "x_px", "y_px"]
    doubts = doubts.sort_values(["weight", "frame"], ascending=[False, True]).drop_duplicates(keys)
    accepted = defaultdict(list)
    for at in (each.departure for each in draft.applied if each.action == "accept"):
        if at:
            accepted[round(at.x_px), round(at.y_px)].append(at.frame)
    spans = doubts[["x_px", "y_px", "since", "until"]].to_numpy(float).tolist()
    seen = [any(a <= frame <= b for frame in accepted.get((x, y), ())) for x, y, a, b in spans]
    doubts = doubts[~np.array(seen, bool)]
    columns = [*keys, "site", "kind", "ratio"]
    return {"count": len(doubts), "worst": doubts[columns][:MOST_LISTED].to_dict("records")}


def _of_departures(table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    site = table["site"]
    period = table["frame"].groupby(site).diff()
    count, usual = (period.groupby(site).transform(how) for how in ("count", "median"))
    ratio = (period / usual).where(count >= FEWEST_CYCLES)
    # It is shown in the frame in which a departure was due, and accepted for the whole pause.
    before = table["frame"] - period
    due = table.assign(since=before + 1, until=table["frame"] - 1)
    due["frame"] = (before + usual).fillna(0).round().astype(int)
    yield _doubts(due, ratio > LONG_PERIOD, "long", ratio, 4 - (ratio - 2).abs().clip(0, 2))
    yield _doubts(table, ratio < SHORT_PERIOD, "short", ratio, 4.5 - 2 * ratio)

    size = np.log(table["diameter_px"])
    stray = size - size.groupby(site).transform("median").where(
        count >= FEWEST_CYCLES, size.median()
    )
    spread = 1.4826 * stray.abs().groupby(site).transform("median").where(count >= FEWEST_CYCLES, 0)
    odd = stray.abs() > np.maximum(ODD_SIZE_SPREADS * spread, np.log(ODD_SIZE_LEAST))
    own = table["source"] != FOUND
    yield _doubts(table, odd & ~own, "size", np.exp(stray), 2 + 2 * stray.abs().clip(0, 1))
    yield _doubts(table, (count == 0) & ~own, "lone", 1.0, 2.2)


def _of_lost_tracks(draft: Draft, table: pd.DataFrame, lost: pd.DataFrame) -> pd.DataFrame:
    usual = table.groupby("site")["diameter_px"].median()
    if usual.empty or lost.empty or draft.cleared:
        return _doubts(table[:0], [], "lost", 1.0, 1.0)
    places = KDTree([draft.sites[site] for site in usual.index])
    apart, nearest = places.query(lost[["x_px", "y_px"]].to_numpy(float))
    size = usual.to_numpy()[nearest]
    lost = lost.assign(site=usual.index[nearest], ratio=lost["diameter_px"] / size)
    lost = lost[(apart < LOST_NEAR * size) & (lost["ratio"] > LOST_SIZE)]
    departures = table[["frame", "site"]].assign(departed=table["frame"])
    lost = pd.merge_asof(lost, departures, on="frame", by="site", direction="nearest")
    cycle = table.groupby("site")["frame"].diff().median()
    alone = (lost["frame"] - lost["departed"]).abs() > np.fmax(EXPLAINED_CYCLES * cycle, 2)
    return _doubts(lost, alone, "lost", lost["ratio"], 1.5 + lost["ratio"].clip(0, 1))


def _doubts(rows: pd.DataFrame, chosen: Any, kind: str, ratio: Any, weight: Any) -> pd.DataFrame:
    columns = {name: rows[name] for name in ("frame", "x_px", "y_px", "site")}
    columns |= {end: rows.get(end, rows["frame"]) for end in ("since", "until")}
    chosen, columns = np.asarray(chosen, bool), columns | {"ratio": ratio, "weight": weight}
    kept = {name: np.broadcast_to(values, len(rows))[chosen] for name, values in columns.items()}
    return pd.DataFrame(kept | {"kind": kind})
