"""How each life on a site ended, and for those that departed, when and at what size."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from .births import Births
from .circles import RADIUS, STRENGTH, SUPPORT
from .linking import Tracks
from .lives import Lives
from .onset import fit_onsets
from .paths import Paths

# Moments at which a path is sampled before and after the end of its life; the first span a life.
_BEFORE, _AFTER = 24, 16
# The start of the slide is fitted over this many radii, before the path curves.
_FITTED_TRAVEL = 1.5
# Under this share of its final radius, a bubble's centre is pulled about by its glints.
_SETTLED = 0.55
# A bubble has gone once it is this many radii from its site, beyond the error of the fit.
_GONE = 0.5
# Less travel than this many radii cannot time a departure.
_STIRRED = 0.15
# A rim that loses this share of its contrast is going out of focus.
_FADED = 0.25
# A timed bubble has at least this share of the size, against its peak, that the others have.
_PREMATURE = 0.82
# Above this ring score a bubble has hardly moved from its site.
_CENTRED = 0.5
# A bubble that shrinks in place to this share of its radius has collapsed.
_COLLAPSED = 0.72
# With this many frames on the site, none falls between these shares of its radius in one sighting.
_SLOW_SPAN, _FULL, _LEAP = 20, 0.9, 0.78
# Share of its site's usual radius that a departing bubble has: if it is seen to go, if it is not,
# and if it is not although more than the share `_WATCHED_SHARE` of the site's bubbles are.
_RIPE_IF_GONE, _RIPE, _RIPE_IF_WATCHED = 0.55, 0.72, 0.85
_WATCHED_SHARE = 0.6
# A bubble grew if its radius rose by this factor, beyond the error of the fit.
_GREW = 1.1
# A stay with under this share of the evidence for its site's usual one is brief.
_BRIEF = 0.35
# Passing bubbles can fake a life, but not one whose clues are worth this much a frame.
_PLAIN = 0.78
# Nor do they fake this share of the evidence at the usual site, with this share of lives growing.
_BUSY, _GROWING_SHARE = 0.3, 0.3
# Under this share of the usual radius, a circle that is not seen to go is a glint or a fin.
_SMALL = 0.55
# Lives whose departures are timed at once, to bound the memory.
_BLOCK = 4000


def judge_lives(
    lives: Lives, tracks: Tracks, births: Births, radius: float, binning: int
) -> pd.DataFrame:
    """One row a life, with what was measured at its end and whether it ``departs``."""
    span, count = lives.usual_span, len(tracks.sightings)
    stride = int(np.ceil(span / _BEFORE))
    paths = Paths.follow(lives, tracks, 2 * _AFTER * stride)
    heads, tails = paths.starts[:-1], paths.starts[1:] - 1
    peak = np.maximum.reduceat(lives.clues.circles[:, RADIUS], lives.starts[:-1])
    frame, timed = _time_departures(lives, paths, births, peak, stride, binning)
    at = paths.circle_at(frame)
    offset = births.foot(paths.circles) - births.places[lives.site].astype(np.float32)[paths.life]
    gone = np.maximum.reduceat(np.hypot(*offset.T), heads) > _GONE * peak + 0.5 * binning
    # Out of focus a rim looks wider, so one that lifts is sized from its last frame on the wall.
    before, born = np.square(paths.circle_at(frame - 1)[:, RADIUS]), paths.circles[heads, RADIUS]
    growth = (before - np.square(born)).clip(0) / (frame - 1 - lives.first).clip(1)
    at[:, RADIUS] = np.where(gone, at[:, RADIUS], np.sqrt(before + growth / 2))
    smallest = np.minimum.reduceat(lives.clues.circles[:, RADIUS], lives.starts[:-1])
    table = pd.DataFrame(
        {
            "site": lives.site,
            "frame": frame,
            "first": lives.first,
            "x_px": at[:, 0],
            "y_px": at[:, 1],
            "radius": at[:, RADIUS],
            "first_radius": born,
            "worth": lives.worth,
            "clearness": lives.worth / (lives.last - lives.first + 1),
            "grew": at[:, RADIUS] > _GREW * smallest + 0.2 * binning,
            "gone": gone,
            "timed": timed,
            "collapsed": ~gone & _shrink_away(paths, peak, span),
            "ended": (gone | (paths.frames[tails] < count - 1 - 0.1 * span)) & (frame < count),
            "sliding_speed_px": np.where(gone, paths.speed_after(frame), np.nan),
        }
    )
    leaves = table["ended"] & ~table["collapsed"] & (frame > 0)
    usual = table["radius"].where(leaves).groupby(lives.site).transform("quantile", 0.7)
    table["ripeness"] = table["radius"] / usual
    # At a site whose bubbles are seen to go, one that vanishes short of full size has collapsed.
    watched = table["gone"].groupby(lives.site).transform("mean") > _WATCHED_SHARE
    ripe = table["ripeness"] > np.select([gone, watched], [_RIPE_IF_GONE, _RIPE_IF_WATCHED], _RIPE)
    # A brief stay without growth is a passing bubble, or one that had set off before the clip.
    usual_worth = table["worth"].groupby(lives.site).transform("quantile", 0.7)
    begun = (lives.first == 0) & (frame > _BRIEF * span / 3)
    leaves &= table["grew"] | begun | (table["worth"] > _BRIEF * usual_worth)
    table["departs"] = leaves & ripe
    sites = _true_sites(table[table["departs"]], births, radius)
    table["at_site"] = table["site"].isin(sites)
    table["departs"] &= table["at_site"]
    apart = KDTree(births.places[sites]).query(births.places)[0] > radius
    table["stray"] = apart[lives.site] & table["grew"]
    return table


def _shrink_away(paths: Paths, peak: np.ndarray, span: float) -> np.ndarray:
    """Whether each path ends small, and not by a leap onto the site's next bubble."""
    size, tails = paths.circles[:, RADIUS] / peak[paths.life], paths.starts[1:] - 1
    entries = np.where(size > _FULL, np.arange(len(size)), 0)
    after_full = np.minimum(np.maximum.reduceat(entries, paths.starts[:-1]) + 1, tails)
    leapt = (size[after_full] < _LEAP) & (span >= _SLOW_SPAN)
    return (size[tails] < _COLLAPSED) & ~leapt


def _true_sites(departures: pd.DataFrame, births: Births, radius: float) -> np.ndarray:
    """The candidates at which bubbles grow, plainly or often, and are not a neighbour's glints."""
    grew = departures["grew"] & (departures["gone"] | (departures["radius"] > _SMALL * radius))
    sites = (
        departures.assign(
            grew=grew,
            plain=grew & (departures["clearness"] > _PLAIN) & (departures["worth"] > 1.5),
            weight=departures["worth"]
            * (departures["radius"] - 0.8 * departures["first_radius"]).clip(1e-3),
        )
        .groupby("site")
        .agg({"grew": "mean", "plain": "mean", "radius": "median", "weight": "sum"})
    )
    if sites.empty:
        return np.empty(0, int)
    usual = np.quantile(sites["weight"], 0.5, weights=sites["weight"], method="inverted_cdf")
    busy = (sites["weight"] > _BUSY * usual) & (sites["grew"] >= _GROWING_SHARE)
    sites = sites[busy | (sites["plain"] > 0.5)]
    places, weight = births.places[sites.index], sites["weight"].to_numpy()
    real = np.ones(len(sites), bool)
    for site, near in enumerate(KDTree(places).query_ball_point(places, sites["radius"])):
        real[near] &= weight[near] >= weight[site]
    return sites.index.to_numpy()[real]


def _time_departures(
    lives: Lives, paths: Paths, births: Births, peak: np.ndarray, stride: int, binning: int
) -> tuple[np.ndarray, np.ndarray]:
    """The first free frame of each life, and whether its own motion or fading gave it."""
    blocks = np.array_split(np.arange(len(peak)), 1 + len(peak) // _BLOCK)
    parts = [_onsets(some, lives, paths, births, peak[some], stride, binning) for some in blocks]
    onset = np.concatenate(parts)
    timed = np.isfinite(onset)
    # An onset at which the bubble was still small is that of a passing one, taken for it.
    size = paths.circle_at(np.where(timed, onset, lives.last))[:, RADIUS] / peak
    timed &= size > _PREMATURE * np.median(size)
    # The rest left as long before their rings broke up as these did.
    clue = lives.last_clue(lives.clues.rings > _CENTRED)
    centred = np.where(clue >= 0, lives.clues.frames[clue], lives.last)
    weights = lives.worth[timed]
    lag = -0.5
    if weights.sum() > 0.2 * lives.worth.sum():
        lag = np.quantile((centred - onset)[timed], 0.5, weights=weights, method="inverted_cdf")
    frame = np.floor(np.where(timed, onset, centred - lag)).astype(int) + 1
    return np.maximum(frame, lives.first), timed


def _onsets(
    some: np.ndarray,
    lives: Lives,
    paths: Paths,
    births: Births,
    peak: np.ndarray,
    stride: int,
    binning: int,
) -> np.ndarray:
    """When some bubbles began to move or, failing that, to fade; NaN if neither was seen."""
    last = lives.last[some]
    moments = last[:, None] + stride * np.arange(-_BEFORE, _AFTER + 1)
    entry = paths.entry_before(some[:, None], moments + stride // 2)
    circles = paths.circles[entry]
    seen = (np.abs(paths.frames[entry] - moments) <= stride // 2) & (paths.rows[entry] >= 0)
    offset = (births.foot(circles) - births.places[lives.site[some], None]) / binning
    distance = np.linalg.norm(offset, axis=-1)
    far = seen & (distance > _FITTED_TRAVEL * peak[:, None] / binning)
    seen &= (far.cumsum(axis=1) <= 2) & (circles[..., RADIUS] > _SETTLED * peak[:, None])
    final = np.arange(len(some)), seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1)
    along = np.einsum("lmk,lk->lm", offset, offset[final]) / distance[final].clip(1e-6)[:, None]
    clarity = circles[..., STRENGTH] * circles[..., SUPPORT]
    clarity /= (clarity * seen).max(axis=1, keepdims=True).clip(1e-9)

    standing = (seen & (distance < 0.5 * _STIRRED * peak[:, None] / binning + 0.3)).sum(axis=1)
    watched = (standing >= min(3, 0.15 * lives.usual_span)) & (final[1] >= _BEFORE - 1)
    stirred = watched & (distance[final] > _STIRRED * peak / binning + 0.2)
    faded = watched & ~stirred & (clarity[final] < 1 - _FADED)
    # It was free, at the latest, when it was first seen off its site.
    latest = _BEFORE + 1 + (~seen[:, _BEFORE + 1 :]).cumprod(axis=1).sum(axis=1)
    latest = np.minimum(latest, final[1])
    onset = np.full(len(some), np.nan)
    for kind, values in ((stirred, along), (faded, -clarity)):
        onset[kind] = fit_onsets(values[kind], seen[kind], latest[kind])
    return last + (onset - _BEFORE) * stride
