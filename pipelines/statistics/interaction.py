"""How neighbouring sites affect one another, from a recording's tables."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...calibration.settings.model import Settings
from ...vision.events import Events
from .cavities import match_cavities
from .coalescence import SHARES, coalesced_shares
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
        growth_exponents(events, tables.departures, tables.coverage["time_s"].to_numpy())
    )
    pairs = _near_pairs(sites[sites["active"]], settings.scale_m_per_px or np.nan)
    if settings.view != "side":  # from above, a bubble that passes over another looks the same
        sites[SHARES], pairs[SHARES] = np.nan, np.nan
    else:
        sites[SHARES], pairs[SHARES] = coalesced_shares(sites, pairs, events)
    pairs = pairs.join(_locking(pairs, tables))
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
    diameters = sites["diameter_m"].fillna(sites["footprint_diameter_m"]).to_numpy(float)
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
