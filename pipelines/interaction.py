"""How neighbouring sites affect one another, from a recording's tables."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..calibration.settings import Settings
from ..vision.events import Events
from .cavities import match_cavities, offsets_px, site_reach_px
from .growth_law import growth_exponents
from .phase_locking import Locking, find_locking
from .tables import Tables

# The experiments that Sanna et al. (2008) review set cavities up to about 3 diameters apart.
NEAR_DIAMETERS = 4.0


@dataclass
class Interaction:
    """The sites with their further columns, the near pairs, the cavities, and summary columns."""

    sites: pd.DataFrame
    pairs: pd.DataFrame
    cavities: pd.DataFrame | None
    summary: dict[str, Any]


def measure_interaction(tables: Tables, events: Events, settings: Settings) -> Interaction:
    """Measure growth laws, coalescence and phase locking, and match the sites to the cavities."""
    sites = tables.sites.copy()
    sites["growth_exponent"] = sites["site"].map(
        growth_exponents(tables.bubbles, tables.departures)
    )
    pairs = _near_pairs(sites[sites["active"]], settings.scale_m_per_px or np.nan)
    of_sites, of_pairs = _coalescence(sites, pairs, events)
    if settings.view == "top":  # from above, a bubble that passes over another looks the same
        of_sites, of_pairs = of_sites * np.nan, of_pairs * np.nan
    sites, pairs = sites.join(of_sites), pairs.join([of_pairs, _locking(pairs, tables)])
    summary = {
        "growth_exponent": sites["growth_exponent"][sites["active"]].dropna().median(),
        "locked_pairs": int(pairs["locked"].sum()) if pairs["locked"].count() else np.nan,
    }
    if not settings.cavities:
        return Interaction(sites, pairs, None, summary)

    cavities = match_cavities(settings.cavities, sites, events, settings)
    occupied = cavities.dropna(subset="site").set_index("site")["cavity"]
    sites["cavity"] = sites["site"].map(occupied).astype("Int64")
    sites["unplanned"] = sites["cavity"].isna()
    summary["active_cavities"] = int(cavities["active"].sum())
    summary["unplanned_sites"] = int((sites["unplanned"] & sites["active"]).sum())
    return Interaction(sites, pairs, cavities, summary)


def return_map(departures: pd.DataFrame) -> pd.DataFrame:
    """Each period beside the next at the same site: ``site``, ``period_s``, ``next_period_s``.

    A regular site gives one point, a site that alternates two, and a chaotic one a curve or cloud.
    Takes a departures table, measured or simulated; a ``recording`` column is kept.
    """
    keys = [key for key in ("recording", "site") if key in departures]
    ordered = departures.sort_values([*keys, "time_s"])[[*keys, "period_s"]]
    ordered["next_period_s"] = ordered.groupby(keys)["period_s"].shift(-1)
    return ordered.dropna().reset_index(drop=True)


def _near_pairs(sites: pd.DataFrame, scale: float) -> pd.DataFrame:
    places = sites[["x_px", "y_px"]].to_numpy(float) * scale
    diameters = sites["diameter_m"].to_numpy(float)
    a, b = np.triu_indices(len(sites), 1)
    apart = np.linalg.norm(places[:, None] - places, axis=2)
    np.fill_diagonal(apart, np.inf)
    spacing, least = apart[a, b], apart.min(axis=0, initial=np.inf)
    ratio = spacing / ((diameters[a] + diameters[b]) / 2)
    near = (ratio <= NEAR_DIAMETERS) | (spacing == least[a]) | (spacing == least[b])
    site = sites["site"].to_numpy(int)
    table = {"site_a": site[a], "site_b": site[b], "spacing_m": spacing}
    return pd.DataFrame(table).assign(spacing_over_diameter=ratio)[near].reset_index(drop=True)


def _locking(pairs: pd.DataFrame, tables: Tables) -> pd.DataFrame:
    by_site = dict(list(tables.departures.groupby("site")["time_s"]))
    number = {site: index for index, site in enumerate(by_site)}
    steps = np.diff(tables.coverage["time_s"])
    found = find_locking(
        [times.to_numpy(float) for times in by_site.values()],
        [(number[a], number[b]) for a, b in zip(pairs["site_a"], pairs["site_b"], strict=True)],
        float(np.median(steps)) if len(steps) else np.nan,
    )
    types = dict.fromkeys(Locking._fields, "float") | {"cycles": "int", "locked": "boolean"}
    return pd.DataFrame(found, columns=list(types)).astype(types)


def _coalescence(
    sites: pd.DataFrame, pairs: pd.DataFrame, events: Events
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The shares of bubbles that merged sideways and vertically, by site and by pair."""
    home = _home_sites(sites, events)
    merges = _merges_at_wall(events)
    # Both bubbles of a merge have coalesced.
    met = pd.concat([merges, merges.rename(columns={"track": "into", "into": "track"})])
    met = met.assign(site=met["track"].map(home), other=met["into"].map(home).fillna(-1))
    met = met.dropna(subset="site").astype({"site": int, "other": int})
    born = home.value_counts()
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
    columns = ["sideways_coalesced_share", "vertical_coalesced_share"]
    return pd.DataFrame(of_sites.T, sites.index, columns), pd.DataFrame(of_pairs.T, None, columns)


def _home_sites(sites: pd.DataFrame, events: Events) -> pd.Series:
    """The site of each bubble that departed, or that was swallowed before it could, by track."""
    departed = events.departures.drop_duplicates("track").set_index("track")["site"]
    rows = events.bubbles[events.bubbles["track"].isin(events.merges["track"])]
    rows = rows[rows["attached"].astype(bool) & ~rows["track"].isin(departed.index)]
    first = rows.sort_values("frame").drop_duplicates("track")
    if first.empty or sites.empty:
        return departed
    offsets = offsets_px(first[["x_px", "y_px"]].to_numpy(), sites, events)
    distance, row = offsets.min(axis=1), offsets.argmin(axis=1)
    swallowed = pd.Series(sites["site"].to_numpy()[row], first["track"])
    return pd.concat([departed, swallowed[distance <= site_reach_px(sites, events)[row]]])


def _merges_at_wall(events: Events) -> pd.DataFrame:
    """The merges in which at least one of the two bubbles had not yet left its site."""
    merges, bubbles = events.merges, events.bubbles
    held_until = bubbles[bubbles["attached"].astype(bool)].groupby("track")["frame"].max()
    last_seen = merges["track"].map(bubbles.groupby("track")["frame"].max())
    held = [merges[column].map(held_until) >= last_seen for column in ("track", "into")]
    return merges.loc[held[0] | held[1], ["track", "into"]]
