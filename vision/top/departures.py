"""How each life on a site ended, and for those that departed, when and at what size."""

import numpy as np
import pandas as pd

from .births import Births
from .circles import RADIUS, STRENGTH, SUPPORT
from .linking import Sightings, Tracks
from .lives import Lives
from .onset import fit_onsets
from .paths import Paths

# Moments at which a path is sampled before and after the end of its life; the first span a life.
_BEFORE, _AFTER = 24, 16
# The start of the slide is fitted over this many radii, before the path curves.
_FITTED_TRAVEL = 1.5
# A bubble has gone once it is this many radii from its site, beyond the error of the fit.
_GONE = 0.5
# Less travel than this many radii cannot time a departure.
_STIRRED = 0.15
# A rim that loses this share of its contrast is going out of focus.
_FADED = 0.25
# A bubble that shrinks in place to this share of its radius has collapsed.
_COLLAPSED = 0.72
# One that is not seen to move off has departed only if it reached this share of the usual radius.
_RIPE = 0.75


def find_departures(
    lives: Lives, sightings: Sightings, tracks: Tracks, births: Births, binning: int
) -> pd.DataFrame:
    """One row a life, with ``departs`` and what was measured at its end."""
    first, last = sightings.frames(lives.first), sightings.frames(lives.last)
    span = float(
        np.quantile(last - first + 1, 0.5, weights=last - first + 1, method="inverted_cdf")
    )
    stride = int(np.ceil(span / _BEFORE))
    paths = Paths.follow(lives, sightings, tracks, 2 * _AFTER * stride)
    heads, tails = paths.starts[:-1], paths.starts[1:] - 1
    on_site = paths.frames <= last[paths.life]
    peak = np.maximum.reduceat(paths.circles[:, RADIUS] * on_site, heads)
    places = births.places[lives.site]

    moments = last[:, None] + stride * np.arange(-_BEFORE, _AFTER + 1)
    entry = paths.entry_before(moments + stride // 2)
    seen = np.abs(paths.frames[entry] - moments) <= stride // 2
    circles = paths.circles[entry]
    offset = births.foot(circles) - places[:, None]
    distance = np.linalg.norm(offset, axis=-1)
    far = np.cumsum(seen & (distance > _FITTED_TRAVEL * peak[:, None]), axis=1)
    # The centre of a small bubble is pulled about by its glints.
    seen &= (far <= 2) & (circles[..., RADIUS] > 0.55 * peak[:, None])
    final = seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1)
    each = np.arange(len(final))
    travel = distance[each, final]
    along = np.einsum("lmk,lk->lm", offset, offset[each, final]) / travel.clip(1e-6)[:, None]
    clarity = circles[..., STRENGTH] * circles[..., SUPPORT]
    clarity /= (clarity * seen).max(axis=1, keepdims=True).clip(1e-9)

    stirred = travel > _STIRRED * peak + 0.2 * binning
    faded = ~stirred & (clarity[each, final] < 1 - _FADED)
    onset = np.full(len(each), _BEFORE + 0.5 / stride)
    latest = np.minimum(final, _BEFORE + 1 + (~seen[:, _BEFORE + 1 :]).cumprod(axis=1).sum(axis=1))
    for kind, values in ((stirred, along / binning), (faded, -clarity)):
        onset[kind] = fit_onsets(values[kind], seen[kind], latest[kind])
    frame = np.floor(last + (onset - _BEFORE) * stride).astype(int) + 1
    frame = np.maximum(frame, first)
    at = paths.circle_at(frame)

    reach = np.hypot(*(births.foot(paths.circles) - places[paths.life]).T)
    gone = np.maximum.reduceat(reach, heads) > _GONE * peak + 0.5 * binning
    collapsed = ~gone & (paths.circles[tails, RADIUS] < _COLLAPSED * peak)
    smallest = np.minimum.reduceat(np.where(on_site, paths.circles[:, RADIUS], np.inf), heads)
    table = pd.DataFrame(
        {
            "site": lives.site,
            "frame": frame,
            "first": first,
            "last": last,
            "sightings": np.diff(lives.starts),
            "x_px": at[:, 0],
            "y_px": at[:, 1],
            "radius": at[:, RADIUS],
            "first_radius": paths.circles[heads, RADIUS],
            "grew": at[:, RADIUS] > 1.1 * smallest + 0.2 * binning,
            "gone": gone,
            "stirred": stirred,
            "faded": faded,
            "collapsed": collapsed,
            "sliding_speed_px": _sliding_speed(paths, frame, gone),
        }
    )
    usual = table["radius"].where(~collapsed).groupby(table["site"]).transform("quantile", 0.7)
    ripe = table["radius"] > np.where(gone, 0.6, _RIPE) * usual
    count = len(sightings.starts) - 1
    ended = gone | (paths.frames[tails] < count - 1 - 0.1 * span)
    table["departs"] = ripe & ended & ~collapsed & (frame > 0) & (frame < count)
    return table


def _sliding_speed(paths: Paths, frame: np.ndarray, gone: np.ndarray) -> np.ndarray:
    """Pixels a frame over the later half of the path after departure."""
    end = paths.starts[1:] - 1
    start = paths.entry_before((frame + paths.frames[end]) // 2)
    lapse = paths.frames[end] - paths.frames[start]
    way = np.hypot(*(paths.circles[end, :2] - paths.circles[start, :2]).T)
    return np.where(
        gone & (lapse > 0) & (paths.frames[start] >= frame), way / lapse.clip(1), np.nan
    )
