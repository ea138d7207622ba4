"""How each cycle of a top view ends, and which of the candidates that makes true sites."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..link.candidates import Candidates
from ..link.cycles import Cycles
from ..link.tracks import Tracks
from ..outlines import column, usual_size
from ..settings import DepartureSettings
from .onset import AFTER, BEFORE, time_departures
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


@dataclass(frozen=True)
class Fates:
    """``table`` has a row a cycle, with what was measured at its end and whether it ``leaves``.

    Its sites are those of the ``candidates`` that have a cycle.
    """

    table: pd.DataFrame
    cycles: Cycles
    sites: Candidates
    candidates: np.ndarray

    def evidence(self, frames: slice = np.s_[0 : 2**31]) -> pd.DataFrame:
        """What the bubbles that leave in these frames say of their places, for `true_sites`."""
        left = self.table[self.table["leaves"]]
        left = left[left["frame"].between(frames.start, frames.stop - 1)]
        clear = (left["clearness"] > _PLAIN) & (left["worth"] > 1.5)
        x, y = self.sites.places[left["site"]].T
        return left[["grew", "radius"]].assign(
            candidate=self.candidates[left["site"]],
            plain=left["waited"] | (left["grew"] & clear),
            weight=left["worth"] * (left["radius"] - 0.8 * left["first_radius"]).clip(1e-3),
            x=x,
            y=y,
        )

    def at_sites(self, true: np.ndarray, radius: float) -> pd.DataFrame:
        """The table, with whether each cycle is ``at_site``, ``departs``, or is a ``stray``."""
        table, real = self.table, np.isin(self.candidates, true)
        # A site need not have seen a departure yet.
        waiting = (~table["ended"] | table["collapsed"]) & (table["clearness"] > _PLAIN)
        waiting &= table["worth"] > self.cycles.usual_span / 2
        at_site = waiting | real[self.cycles.site]
        apart = KDTree(self.sites.places[real]).query(self.sites.places)[0] > radius
        return table.assign(
            at_site=at_site,
            departs=table["leaves"] & real[self.cycles.site],
            stray=apart[self.cycles.site] & table["grew"] & ~at_site,
        )


def find_fates(table: pd.DataFrame, tracks: Tracks, settings: DepartureSettings) -> Fates | None:
    """The fates in a table with ``candidate_site``, if any bubble stands on one."""
    candidate, radius = table["candidate_site"].to_numpy(), usual_size(table) / 2
    if not (candidate >= 0).any():
        return None
    cycles, sites = read_cycles(tracks, candidate, column(table, "confidence", 1.0), radius)
    contrast = np.where(column(table, "second_look", False), np.nan, column(table, "contrast", 0.0))
    ends = _fates(cycles, tracks, sites, contrast, column(table, "cut", False), settings)
    return Fates(ends, cycles, sites, np.unique(candidate[cycles.rows[cycles.starts[:-1]]]))


def true_sites(evidence: list[pd.DataFrame | None]) -> np.ndarray:
    """The candidates at which bubbles grow, plainly or often, and are not a neighbour's glints."""
    tables = [each for each in evidence if each is not None and len(each)]
    if not tables:
        return np.empty(0, int)
    means = dict.fromkeys(["grew", "plain"], "mean") | dict.fromkeys(["radius", "x", "y"], "median")
    sites = pd.concat(tables).groupby("candidate").agg(means | {"weight": "sum"})
    usual = np.quantile(sites["weight"], 0.5, weights=sites["weight"], method="inverted_cdf")
    busy = (sites["weight"] > _BUSY * usual) & (sites["grew"] >= _GROWING_SHARE)
    sites = sites[busy | (sites["plain"] > 0.5)]
    places, weights = sites[["x", "y"]].to_numpy(), sites["weight"].to_numpy()
    real = np.ones(len(sites), bool)
    for site, near in enumerate(KDTree(places).query_ball_point(places, sites["radius"])):
        real[near] &= weights[near] >= weights[site]
    return sites.index.to_numpy()[real]


def _fates(
    cycles: Cycles,
    tracks: Tracks,
    sites: Candidates,
    contrast: np.ndarray,
    cut: np.ndarray,
    settings: DepartureSettings,
) -> pd.DataFrame:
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
    return table.assign(leaves=leaves & ~unripe)


def _shrink_away(paths: Paths, peak: np.ndarray, span: float, collapsed: float) -> np.ndarray:
    """Whether each path ends small, and not by a leap onto the site's next bubble."""
    size, tails = paths.circles[:, 2] / peak[paths.cycle], paths.starts[1:] - 1
    entries = np.where(size > _FULL, np.arange(len(size)), 0)
    after_full = np.minimum(np.maximum.reduceat(entries, paths.starts[:-1]) + 1, tails)
    leapt = (size[after_full] < _LEAP) & (span >= _SLOW_SPAN)
    return (size[tails] < collapsed) & ~leapt


def _birth_frames(paths: Paths, first: np.ndarray, frame: np.ndarray) -> np.ndarray:
    """A newborn is too small to see, so its area is followed back to zero in a line."""
    early, late = first + np.array(_GROWTH_MOMENTS)[:, None] * (frame - first)
    share = np.square(paths.circle_at(early)[:, 2] / paths.circle_at(late)[:, 2])
    share = np.where(share < _BORN_SMALL, share, np.nan)
    birth = np.minimum(np.ceil(early - (late - early) * share / (1 - share)), first)
    return np.where(birth > 0, birth, np.nan)
