"""Which bubbles merge at the wall: sideways with a neighbour, or vertically with the one before."""

import numpy as np
import pandas as pd

from ...vision.events import Events
from .cavities import offsets_px, site_reach_px

SHARES = ["sideways_coalesced_share", "vertical_coalesced_share"]
TOUCHING = 1.25  # centre distance over the sum of the radii: a leaving bubble is drawn out upwards
LEAST_CHASER = 0.3  # of the leader's diameter: anything smaller adds under 3 % to its volume
FRESH_START = 0.8  # a site whose next bubble is first seen this much smaller has begun anew


def coalesced_shares(
    sites: pd.DataFrame, pairs: pd.DataFrame, events: Events
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `SHARES` of a side view's bubbles, by site and by pair."""
    held, last_seen = _ends(events)
    home = _home_sites(held, sites, events)
    merges = pd.concat([_at_wall(held, last_seen, events.merges), _chasers(held, home, events)])
    # Both bubbles of a merge have coalesced.
    met = pd.concat([merges, merges.rename(columns={"track": "into", "into": "track"})])
    met = met.assign(site=met["track"].map(home), other=met["into"].map(home).fillna(-1))
    met = met.dropna(subset="site").astype({"site": int, "other": int})
    born = home[home.index.isin([*events.departures["track"], *met["track"]])].value_counts()
    between = met.groupby(["site", "other"])["track"].nunique()
    sideways = met[met["site"] != met["other"]].groupby("site")["track"].nunique()

    def bubbles(site: pd.Series) -> np.ndarray:
        return born.reindex(site).to_numpy(float)

    def merged(site: pd.Series, other: pd.Series) -> np.ndarray:
        return between.reindex(pd.MultiIndex.from_arrays([site, other]), fill_value=0).to_numpy()

    site, a, b = sites["site"], pairs["site_a"], pairs["site_b"]
    of_sites = [sideways.reindex(site, fill_value=0), merged(site, site)] / bubbles(site)
    both = bubbles(a) + bubbles(b)
    of_pairs = [merged(a, b) + merged(b, a), merged(a, a) + merged(b, b)] / both
    return pd.DataFrame(of_sites.T, sites.index, SHARES), pd.DataFrame(of_pairs.T, None, SHARES)


def _ends(events: Events) -> tuple[pd.DataFrame, pd.Series]:
    """The first and last rows of each track on the wall, by frame; and each track's last frame."""
    held, last_seen = [], []
    for bubbles in events._bubbles_by_stretch():
        rows = bubbles[bubbles["attached"].astype(bool)].sort_values("frame", kind="stable")
        track = rows["track"]
        held.append(rows[~(track.duplicated() & track.duplicated(keep="last"))])
        last_seen.append(bubbles.groupby("track")["frame"].max())
    return pd.concat(held, ignore_index=True), pd.concat(last_seen).groupby(level=0).max()


def _home_sites(held: pd.DataFrame, sites: pd.DataFrame, events: Events) -> pd.Series:
    """By track, the site that a bubble departed from, or else on which it was first seen."""
    departed = events.departures.drop_duplicates("track").set_index("track")["site"]
    first = held[~held["track"].isin(departed.index)].drop_duplicates("track")
    if first.empty or sites.empty:
        return departed
    offsets = offsets_px(first[["x_px", "y_px"]].to_numpy(), sites, events)
    distance, row = offsets.min(axis=1), offsets.argmin(axis=1)
    others = pd.Series(sites["site"].to_numpy()[row], first["track"])
    return pd.concat([departed, others[distance <= site_reach_px(sites, events)[row]]])


def _at_wall(held: pd.DataFrame, last_seen: pd.Series, merges: pd.DataFrame) -> pd.DataFrame:
    """The tracked merges in which at least one of the two bubbles had not yet left its site."""
    held_until, ended = held.groupby("track")["frame"].max(), merges["track"].map(last_seen)
    guest, host = (merges[column].map(held_until) >= ended for column in ("track", "into"))
    return merges.loc[guest | host, ["track", "into"]]


def _chasers(held: pd.DataFrame, home: pd.Series, events: Events) -> pd.DataFrame:
    """Newborn bubbles that were sucked into the one that had just left.

    Such a bubble shares its leader's outline nearly all its life, so tracking alone cannot tell it
    from one that is only hidden for a while. But the hidden one comes back larger.
    """
    departures, keys = events.departures, {"frame": int, "site": int}
    held = held.assign(site=held["track"].map(home)).dropna(subset="site").astype(keys)
    explained = held["track"].isin(departures["track"]) | held["track"].isin(events.merges["track"])
    ends = held[~explained].drop_duplicates("track", keep="last")
    if ends.empty:
        return events.merges[["track", "into"]][:0]
    leaders = departures[["frame", "site", "track"]].rename(columns={"track": "into"})
    leaders = leaders.astype(keys).sort_values("frame")
    ends = pd.merge_asof(ends, leaders, on="frame", by="site", direction="nearest")
    later = held.drop_duplicates("track")[["frame", "site", "diameter_px"]]
    later = later.rename(columns={"diameter_px": "next_px"})
    ends = pd.merge_asof(
        ends, later, on="frame", by="site", direction="forward", allow_exact_matches=False
    )
    ends = ends.dropna(subset="into").astype({"into": int})
    then = (rows[rows["frame"].isin(ends["frame"])] for rows in events._bubbles_by_stretch())
    rows = pd.concat(rows[rows["track"].isin(ends["into"])] for rows in then)
    rows = rows.rename(columns={"track": "into"})
    both = ends.merge(rows, on=["frame", "into"], suffixes=("", "_leader"))
    size, leader = both["diameter_px"], both["diameter_px_leader"]
    apart = np.hypot(both["x_px"] - both["x_px_leader"], both["y_px"] - both["y_px_leader"])
    touching = (apart <= TOUCHING * (size + leader) / 2) & (size >= LEAST_CHASER * leader)
    return both.loc[touching & (both["next_px"] < FRESH_START * size), ["track", "into"]]
