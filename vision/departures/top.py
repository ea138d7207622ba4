"""Departures in a top view: a bubble grows in place, and then slides away or lifts out of focus."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..link.cycles import Cycles
from ..link.tracks import Tracks
from ..outlines import column, usual_size
from ..settings import DepartureSettings
from .coalescence import merge_neighbours
from .fates import Fates, find_fates, true_sites
from .outcomes import DEPARTURE_COLUMNS, Departures, endings, once_each

# A period this many times the site's usual one has room for another.
_LONG_PERIOD = 1.7
# A site whose periods scatter less than this share shows where a departure is missing.
_REGULAR = 0.15
# A bubble grows by these shares of its diameter within the bias of its moment of departure: if
# that is timed from its own motion, and in addition if it is not.
_TIMED_ERROR, _UNTIMED_ERROR = 0.01, 0.025
# A departure's origin is the number of its candidate, and two numbers are further apart than this.
_APART = 0.5


def top_departures(
    table: pd.DataFrame,
    tracks: Tracks,
    heated: Callable[[np.ndarray], np.ndarray],
    settings: DepartureSettings,
    known: tuple[Fates, np.ndarray] | None = None,
) -> Departures:
    """The departures of a table with ``candidate_site``, from the places that are ``heated``.

    Its fates, and which of the candidates are true sites, may be ``known`` already.
    """
    radius, cut = usual_size(table) / 2, column(table, "cut", False)
    outcome = endings(tracks, cut, settings.collapsed)
    outcome[outcome != "speck"] = "passing"
    outcome[(outcome == "passing") & (tracks.frame[tracks.first] == 0)] = "free_at_start"
    attached, grown = np.zeros(len(table), bool), tracks.circles[:, 2] > 0.7 * radius
    checks = {
        "broken_share": float((tracks.lengths < 3)[tracks.track[grown]].sum() / max(grown.sum(), 1))
    }
    weights = {"broken_share": float(grown.sum())}
    if known is None and (own := find_fates(table, tracks, settings)):
        known = own, true_sites([own.evidence()])
    if known is None:
        empty = pd.DataFrame(columns=[*DEPARTURE_COLUMNS, "sliding_speed_px"], dtype=float)
        nowhere = pd.DataFrame({"site": np.empty(0, int), "x_px": 0.0, "y_px": 0.0})
        merges = pd.DataFrame(columns=["frame", "track", "into"], dtype=int)
        none = once_each(empty, outcome)
        return Departures(
            none, nowhere, outcome, attached, merges, np.empty((0, 3)), _APART, checks, weights
        )

    (ends, true), cycles, sites = known, known[0].cycles, known[0].sites
    fates = merge_neighbours(ends.at_sites(true, radius), cycles, tracks)
    track = fates["track"].to_numpy()
    inside = heated(sites.places)[cycles.site]
    rules = {
        "passing": ~fates["at_site"],
        "merged": fates["into"] >= 0,
        "outside_region": fates["departs"] & ~inside,
        "collapsed": fates["collapsed"],
        "still_there": ~fates["ended"],
        "free_at_start": fates["frame"] == 0,
    }
    outcome[track] = np.select(list(rules.values()), list(rules), "lost")
    free = np.where(fates["ended"] & ~fates["collapsed"], fates["frame"], tracks.frames)
    attached[cycles.rows] = cycles.frames < (free * fates["at_site"].to_numpy())[cycles.of_entry]

    left = fates[fates["departs"] & inside]
    used, site = np.unique(left["site"], return_inverse=True)
    order = np.argsort(sites.places[used, 0], kind="stable")
    x, y = sites.places[used[order]].T.astype(float)
    diameter = (2 * left["radius"].astype(float)).mask(left["cut"])
    left = left.assign(
        site=np.argsort(order)[site],
        diameter_px=diameter,
        volume_px3=np.pi / 6 * diameter**3,
    )
    merges = fates.loc[fates["into"] >= 0, ["frame", "track", "into"]]
    checks |= _checks(fates, cycles)
    left = once_each(left[[*DEPARTURE_COLUMNS, "sliding_speed_px"]], outcome)
    return Departures(
        left,
        pd.DataFrame({"site": np.arange(len(used)), "x_px": x, "y_px": y}),
        outcome,
        attached,
        merges.assign(into=track[merges["into"]]).sort_values(
            ["frame", "track"], ignore_index=True
        ),
        np.column_stack([ends.candidates[used[order]], x, y])[left["site"]],
        _APART,
        checks,
        weights | {"stray_share": float(fates["worth"].sum())},
        (_TIMED_ERROR + _UNTIMED_ERROR * checks.get("untimed_share", 0)) * 2 * radius,
    )


def _checks(fates: pd.DataFrame, cycles: Cycles) -> dict[str, float]:
    """The figures by which `quality` judges the departures."""
    left = fates[fates["departs"]]
    stray = float(fates["worth"][fates["stray"]].sum() / fates["worth"].sum())
    if left.empty:
        return {"stray_share": stray}
    return {
        "frames_on_site": cycles.usual_span,
        "stray_share": stray,
        "unclear_share": float(1 - left["clearness"].mean()),
        "skipped_share": _skipped_share(fates[fates["at_site"]]),
        "untimed_share": float(1 - left["timed"].mean()),
    }


def _skipped_share(fates: pd.DataFrame) -> float:
    """The share of regular sites' cycles in which no bubble was seen."""
    skipped, seen = 0.0, 1
    known = fates[fates["departs"] | fates["collapsed"] | (fates["clearness"] > 0.8)]
    for _, frames in known[known["ended"]].groupby("site")["frame"]:
        periods = np.diff(frames).clip(1)
        seen += len(periods)
        if len(periods) >= 3:
            ratios = periods / np.percentile(periods, 35)
            cycles = np.maximum(np.round(ratios), 1)
            if np.median(np.abs(ratios / cycles - 1)) < _REGULAR:
                skipped += (cycles - 1)[ratios > _LONG_PERIOD].sum()
    return float(skipped / (skipped + seen))
