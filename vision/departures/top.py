"""Departures in a top view: a bubble grows in place, and then slides away or lifts out of focus."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..link.candidates import Candidates
from ..link.cycles import Cycles
from ..link.tracks import Tracks
from ..outlines import column, usual_size
from ..settings import DepartureSettings
from .coalescence import merge_neighbours
from .onset import AFTER, BEFORE, time_departures
from .outcomes import DEPARTURE_COLUMNS, Departures, endings, once_each
from .paths import Paths, read_cycles

# With this many frames on the site, none falls between these shares of its radius in one sighting.
_SLOW_SPAN, _FULL, _LEAP = 20, 0.9, 0.78
# Share of its site's usual radius that a departing bubble has if it is seen to go, and if it is not
# although more than the share `_WATCHED_SHARE` of the site's bubbles are.
_RIPE_IF_GONE, _RIPE_IF_WATCHED, _WATCHED_SHARE = 0.55, 0.78, 0.6
# Share of the way to having left, short of which a bubble at the clip's end only leans.
_SETTING_OFF = 0.4
# A bubble grew if its radius rose by this factor, beyond the error of the fit.
_GREW = 1.1
# One that grew before the clip is on a site if it stood as long as it takes to go so many radii.
_WAITED = 2.5
# A stay with under this share of the evidence for its site's usual one is brief.
_BRIEF = 0.35
# Passing bubbles can fake a cycle, but not one whose outlines are worth this much a frame.
_PLAIN = 0.78
# Nor do they fake this share of the evidence at the usual site, with this share of them growing.
_BUSY, _GROWING_SHARE = 0.3, 0.3
# Shares of a stay between which growth is read. Earlier, the blur makes a bubble look too large.
_GROWTH_MOMENTS = 0.3, 0.9
# If it had more of its late area at the first of them, its birth would be a guess.
_BORN_SMALL = 0.72
# A period this many times the site's usual one has room for another.
_LONG_PERIOD = 1.7
# A site whose periods scatter less than this share shows where a departure is missing.
_REGULAR = 0.15
# A bubble grows by these shares of its diameter within the bias of its moment of departure: if
# that is timed from its own motion, and in addition if it is not.
_TIMED_ERROR, _UNTIMED_ERROR = 0.01, 0.025


def top_departures(
    table: pd.DataFrame,
    tracks: Tracks,
    heated: Callable[[np.ndarray], np.ndarray],
    settings: DepartureSettings,
) -> Departures:
    """The departures of a table with ``candidate_site``, from the places that are ``heated``."""
    radius, cut = usual_size(table) / 2, column(table, "cut", False)
    outcome = endings(tracks, cut, settings.collapsed)
    outcome[outcome != "speck"] = "passing"
    outcome[(outcome == "passing") & (tracks.frame[tracks.first] == 0)] = "free_at_start"
    attached, grown = np.zeros(len(table), bool), tracks.circles[:, 2] > 0.7 * radius
    checks = {
        "broken_share": float((tracks.lengths < 3)[tracks.track[grown]].sum() / max(grown.sum(), 1))
    }
    candidate = table["candidate_site"].to_numpy()
    if not (candidate >= 0).any():
        empty = pd.DataFrame(columns=[*DEPARTURE_COLUMNS, "sliding_speed_px"], dtype=float)
        nowhere = pd.DataFrame({"site": np.empty(0, int), "x_px": 0.0, "y_px": 0.0})
        merges = pd.DataFrame(columns=["frame", "track", "into"], dtype=int)
        return Departures(once_each(empty, outcome), nowhere, outcome, attached, merges, checks)

    cycles, sites = read_cycles(tracks, candidate, column(table, "confidence", 1.0), radius)
    contrast = np.where(column(table, "second_look", False), np.nan, column(table, "contrast", 0.0))
    fates = merge_neighbours(
        _fates(cycles, tracks, sites, contrast, cut, radius, settings), cycles, tracks
    )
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
    return Departures(
        once_each(left[[*DEPARTURE_COLUMNS, "sliding_speed_px"]], outcome),
        pd.DataFrame({"site": np.arange(len(used)), "x_px": x, "y_px": y}),
        outcome,
        attached,
        merges.assign(into=track[merges["into"]]).sort_values(
            ["frame", "track"], ignore_index=True
        ),
        checks,
        (_TIMED_ERROR + _UNTIMED_ERROR * checks.get("untimed_share", 0)) * 2 * radius,
    )


def _fates(
    cycles: Cycles,
    tracks: Tracks,
    sites: Candidates,
    contrast: np.ndarray,
    cut: np.ndarray,
    radius: float,
    settings: DepartureSettings,
) -> pd.DataFrame:
    """One row a cycle, with what was measured at its end and whether it ``departs``."""
    span, count, first = cycles.usual_span, tracks.frames, cycles.first
    stride = int(np.ceil(span / BEFORE))
    paths = Paths.follow(cycles, tracks, 2 * AFTER * stride)
    heads, tails = paths.starts[:-1], paths.starts[1:] - 1
    radii = tracks.circles[cycles.rows, 2]
    peak, smallest = (each.reduceat(radii, cycles.starts[:-1]) for each in (np.maximum, np.minimum))
    offset = sites.foot(paths.circles) - sites.places[cycles.site][paths.cycle]
    moved = np.maximum.reduceat(np.hypot(*offset.T), heads)
    way = moved / (settings.gone * peak + 0.5 * sites.grain)
    gone, lasts = way > 1, paths.frames[tails] >= count - 1 - 0.1 * span
    stays = lasts & (way < _SETTING_OFF)
    frame, timed, step = time_departures(cycles, paths, sites, contrast, radii, stays, stride)
    at = paths.circle_at(frame)
    # Out of focus a rim looks wider, so one that lifts is sized from its last frame on the wall.
    before, born = np.square(paths.circle_at(frame - 1)[:, 2]), paths.circles[heads, 2]
    growth = (before - np.square(born)).clip(0) / (frame - 1 - first).clip(1)
    size = np.where(gone, at[:, 2], np.sqrt(before + growth / 2))
    speed = np.where(gone, paths.speed_after(frame), np.nan)
    birth = _birth_frames(paths, first, frame)
    # As the clip ends, a bubble may only just have set off. Dust that seems to was never born.
    over = gone | (timed & np.isfinite(birth)) | ~lasts
    table = pd.DataFrame(
        {
            "site": cycles.site,
            "track": tracks.track[paths.rows[heads]],
            "frame": frame,
            "first": first,
            "x_px": at[:, 0],
            "y_px": at[:, 1],
            "radius": size,
            "cut": cut[paths.rows[paths.entry_before(np.arange(len(frame)), frame)]],
            "first_radius": born,
            "birth_frame": birth,
            "worth": cycles.evidence,
            "clearness": cycles.evidence / (cycles.last - first + 1),
            "grew": size > _GREW * smallest + 0.2 * sites.grain,
            "waited": (first == 0) & (np.minimum(frame, cycles.evidence) * step > _WAITED * size),
            "gone": gone,
            "timed": timed,
            "collapsed": ~gone & _shrink_away(paths, peak, span, settings.collapsed),
            "ended": over & (frame < count),
            "sliding_speed_px": speed,
        }
    )

    def at_site(values: pd.Series, *how: object) -> pd.Series:
        return values.groupby(cycles.site).transform(*how)

    leaves = table["ended"] & ~table["collapsed"] & (frame > 0)
    # At a site whose bubbles are seen to go, one that vanishes short of full size has collapsed.
    watched = at_site(table["gone"], "mean") > _WATCHED_SHARE
    ripe = np.select([gone, watched], [_RIPE_IF_GONE, _RIPE_IF_WATCHED], settings.ripe)
    unripe = size <= ripe * at_site(table["radius"].where(leaves), "quantile", 0.7)
    # A brief stay without growth is a passing bubble, or one that had set off before the clip.
    begun = (first == 0) & (frame > _BRIEF * span / 3)
    leaves &= (
        table["grew"] | begun | (table["worth"] > _BRIEF * at_site(table["worth"], "quantile", 0.7))
    )
    true = _true_sites(table[leaves & ~unripe], sites)
    # A site need not have seen a departure yet.
    table["at_site"] = table["site"].isin(true) | (~table["ended"] | table["collapsed"]) & (
        table["clearness"] > _PLAIN
    ) & (table["worth"] > span / 2)
    table["departs"] = leaves & ~unripe & table["site"].isin(true)
    apart = KDTree(sites.places[true]).query(sites.places)[0] > radius
    table["stray"] = apart[cycles.site] & table["grew"] & ~table["at_site"]
    return table


def _shrink_away(paths: Paths, peak: np.ndarray, span: float, collapsed: float) -> np.ndarray:
    """Whether each path ends small, and not by a leap onto the site's next bubble."""
    size, tails = paths.circles[:, 2] / peak[paths.cycle], paths.starts[1:] - 1
    entries = np.where(size > _FULL, np.arange(len(size)), 0)
    after_full = np.minimum(np.maximum.reduceat(entries, paths.starts[:-1]) + 1, tails)
    leapt = (size[after_full] < _LEAP) & (span >= _SLOW_SPAN)
    return (size[tails] < collapsed) & ~leapt


def _true_sites(left: pd.DataFrame, candidates: Candidates) -> np.ndarray:
    """The candidates at which bubbles grow, plainly or often, and are not a neighbour's glints."""
    if left.empty:
        return np.empty(0, int)
    plain = left["waited"] | (left["grew"] & (left["clearness"] > _PLAIN) & (left["worth"] > 1.5))
    weight = left["worth"] * (left["radius"] - 0.8 * left["first_radius"]).clip(1e-3)
    sites = left.assign(plain=plain, weight=weight).groupby("site")
    sites = sites.agg({"grew": "mean", "plain": "mean", "radius": "median", "weight": "sum"})
    usual = np.quantile(sites["weight"], 0.5, weights=sites["weight"], method="inverted_cdf")
    busy = (sites["weight"] > _BUSY * usual) & (sites["grew"] >= _GROWING_SHARE)
    sites = sites[busy | (sites["plain"] > 0.5)]
    places, weights = candidates.places[sites.index], sites["weight"].to_numpy()
    real = np.ones(len(sites), bool)
    for site, near in enumerate(KDTree(places).query_ball_point(places, sites["radius"])):
        real[near] &= weights[near] >= weights[site]
    return sites.index.to_numpy()[real]


def _birth_frames(paths: Paths, first: np.ndarray, frame: np.ndarray) -> np.ndarray:
    """A newborn is too small to see, so its area is followed back to zero in a line."""
    early, late = first + np.array(_GROWTH_MOMENTS)[:, None] * (frame - first)
    share = np.square(paths.circle_at(early)[:, 2] / paths.circle_at(late)[:, 2])
    share = np.where(share < _BORN_SMALL, share, np.nan)
    birth = np.minimum(np.ceil(early - (late - early) * share / (1 - share)), first)
    return np.where(birth > 0, birth, np.nan)


def _checks(fates: pd.DataFrame, cycles: Cycles) -> dict[str, float]:
    """The figures by which `quality` judges the departures."""
    left = fates[fates["departs"]]
    if left.empty:
        return {}
    return {
        "frames_on_site": cycles.usual_span,
        "stray_share": float(fates["worth"][fates["stray"]].sum() / fates["worth"].sum()),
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
