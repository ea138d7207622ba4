"""When a bubble in a top view began to move or fade, from a ramp fitted back to its foot."""

import numpy as np
import pandas as pd

from ..link.candidates import Candidates
from ..link.cycles import Cycles
from .paths import Paths

# Moments at which a path is sampled before and after the end of its cycle; the first span a cycle.
BEFORE, AFTER = 24, 16
# The start of the slide is fitted over this many radii, before the path curves.
_FITTED_TRAVEL = 1.5
# Under this share of its final radius, a bubble's centre is pulled about by its glints.
_SETTLED = 0.55
# Less travel than this many radii cannot time a departure.
_STIRRED = 0.15
# A rim that loses this share of its contrast is going out of focus.
_FADED = 0.25
# A timed bubble has at least this share of the size, against its peak, that the others have.
_PREMATURE = 0.82
# Few bubbles leave with less than this share of the usual size at their site.
_RIPE = 0.88
# An outline that is worth this much has hardly moved from its site.
_CENTRED = 0.5
# A jerk takes a bubble this many radii off its site within so many frames, from rest, by steps of
# so many grains. At rest, its steps are under the last share of those.
_CLEAR, _JERK_FRAMES, _JERK_GRAINS, _AT_REST = 0.5, 8, 1.5, 0.2
# Cycles that are timed at once, to bound the memory.
_BLOCK = 4000
# Times in which the final rate may be reached, in steps: from a jolt to a steady acceleration.
_LAGS = (0.01, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 64.0)
# Onsets tried in each step.
_TRIALS_A_STEP = 3
# Series from which the lag that they all share is chosen.
_LAG_SERIES = 400


def time_departures(
    cycles: Cycles,
    paths: Paths,
    sites: Candidates,
    contrast: np.ndarray,
    radii: np.ndarray,
    stays: np.ndarray,
    stride: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each cycle's first free frame, whether its own motion or fading gave it, and its step off.

    ``contrast`` has an entry a row: NaN where the centre was not measured but taken from the site.
    ``radii`` are those of the cycles' entries. A bubble that ``stays`` to the clip's end may lean
    or dim, but has no onset, and must not teach the others' lag.
    """
    peak = np.maximum.reduceat(radii, cycles.starts[:-1])
    blocks = np.array_split(np.arange(len(peak)), 1 + len(peak) // _BLOCK)
    onset = np.concatenate(
        [_onsets(some, cycles, paths, sites, contrast, peak[some], stride) for some in blocks]
    )
    onset[stays] = np.nan
    jerk, step = _jerks(cycles, paths, sites, peak)
    # One jerk alone is rather a track that has changed bubbles.
    if 2 * (jerk > onset + 1).sum() >= np.isfinite(onset).sum():
        onset = np.where(jerk > onset, jerk, onset)
    timed = np.isfinite(onset)
    # An onset at which the bubble was still small is that of a passing one, taken for it.
    size = paths.circle_at(np.where(timed, onset, cycles.last))[:, 2] / peak
    timed &= size > _PREMATURE * np.median(size)
    # The rest left as long before they were last seen on their sites as these did.
    entry = cycles.last_entry(cycles.worth > _CENTRED)
    centred = np.where(entry >= 0, cycles.frames[entry], cycles.last)
    weights, lag = cycles.evidence[timed], -0.5
    if weights.sum() > 0.2 * cycles.evidence.sum():
        lag = np.quantile((centred - onset)[timed], 0.5, weights=weights, method="inverted_cdf")
    # But one that was lost from sight while it grew had not left before it was nearly as large as
    # those of its site.
    ripe = pd.Series(size * peak).where(timed).groupby(cycles.site).transform("median").fillna(0)
    ripe = _RIPE * ripe.to_numpy()
    ripens = np.minimum.reduceat(
        np.where(radii >= ripe[cycles.of_entry], cycles.frames, np.inf), cycles.starts[:-1]
    )
    guess = np.maximum(centred - lag, np.minimum(ripens, cycles.last) - 1)
    frame = np.floor(np.where(timed, onset, guess)).astype(int) + 1
    return np.maximum(frame, cycles.first), timed, step


def _jerks(
    cycles: Cycles, paths: Paths, sites: Candidates, peak: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The earliest onset of each bubble that leaves with a jerk, else NaN; and its step then.

    A large bubble may creep and lean for long before it lets go, which a ramp takes for its foot.
    """
    away = np.hypot(*(sites.foot(paths.circles) - sites.places[cycles.site][paths.cycle]).T)
    clear = (away > _CLEAR * peak[paths.cycle]) & (paths.frames > cycles.last[paths.cycle])
    when = np.minimum.reduceat(np.where(clear, paths.frames, np.inf), paths.starts[:-1])
    frame = np.where(np.isfinite(when), when, cycles.last).astype(int)
    places = np.array([sites.foot(paths.circle_at(frame - k)) for k in range(_JERK_FRAMES)])
    heading = places[0] - places[-1]
    steps = np.einsum("kcx,cx->kc", places[:-1] - places[1:], heading) / np.hypot(*heading.T).clip(
        1e-6
    )
    step = steps[:2].max(axis=0)
    resting = steps < _AT_REST * step
    sudden = np.isfinite(when) & (step > _JERK_GRAINS * sites.grain) & resting.any(axis=0)
    return np.where(sudden, frame - resting.argmax(axis=0) - 1, np.nan), step * np.isfinite(when)


def _onsets(
    some: np.ndarray,
    cycles: Cycles,
    paths: Paths,
    sites: Candidates,
    contrast: np.ndarray,
    peak: np.ndarray,
    stride: int,
) -> np.ndarray:
    """When some bubbles began to move or, failing that, to fade; NaN if neither was seen."""
    last, size = cycles.last[some], peak / sites.grain
    moments = last[:, None] + stride * np.arange(-BEFORE, AFTER + 1)
    entry = paths.entry_before(some[:, None], moments + stride // 2)
    circles, clarity = paths.circles[entry], contrast[paths.rows[entry]]
    seen = (np.abs(paths.frames[entry] - moments) <= stride // 2) & np.isfinite(clarity)
    offset = (sites.foot(circles) - sites.places[cycles.site[some], None]) / sites.grain
    distance = np.linalg.norm(offset, axis=-1)
    far = seen & (distance > _FITTED_TRAVEL * size[:, None])
    seen &= (far.cumsum(axis=1) <= 2) & (circles[..., 2] > _SETTLED * peak[:, None])
    final = np.arange(len(some)), seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1)
    along = np.einsum("lmk,lk->lm", offset, offset[final]) / distance[final].clip(1e-6)[:, None]
    clarity = np.where(seen, clarity, 0) + 1e-9
    clarity /= clarity.max(axis=1, keepdims=True)

    standing = (seen & (distance < 0.5 * _STIRRED * size[:, None] + 0.3)).sum(axis=1)
    watched = (standing >= min(3, 0.15 * cycles.usual_span)) & (final[1] >= BEFORE - 1)
    stirred = watched & (distance[final] > _STIRRED * size + 0.2)
    faded = watched & ~stirred & (clarity[final] < 1 - _FADED)
    # It was free, at the latest, when it was first seen off its site.
    latest = BEFORE + 1 + (~seen[:, BEFORE + 1 :]).cumprod(axis=1).sum(axis=1)
    latest = np.minimum(latest, final[1])
    onset = np.full(len(some), np.nan)
    for kind, values in ((stirred, along), (faded, -clarity)):
        onset[kind] = _fit_onsets(values[kind], seen[kind], latest[kind])
    return last + (onset - BEFORE) * stride


def _fit_onsets(values: np.ndarray, seen: np.ndarray, latest: np.ndarray) -> np.ndarray:
    """The step, not past `latest`, at which each row of `values` begins to rise.

    All rows share the ramp's shape, which a single noisy one could trade against its onset.
    """
    if not len(values):
        return np.empty(0)
    some = np.s_[:: 1 + len(values) // _LAG_SERIES]
    lag = min(
        _LAGS, key=lambda lag: np.log(_fit(values[some], seen[some], latest[some], lag)[1]).sum()
    )
    residual = _fit(values, seen, latest, lag)[2]
    # Once more, without the sightings that a passing bubble pulled aside.
    size = np.abs(residual)
    usual = np.median(size[seen])
    weight = seen / (1 + np.square(size / (4 * usual + 1e-9)))
    return _fit(values, weight, latest, lag)[0]


def _fit(
    values: np.ndarray, weight: np.ndarray, latest: np.ndarray, lag: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's best onset, its sum of squares and its residuals."""
    steps = np.arange(values.shape[1])
    onsets = (np.arange(len(steps) * _TRIALS_A_STEP) + 0.5) / _TRIALS_A_STEP
    since = np.maximum(steps[:, None] - onsets, 0)
    ramps = since + lag * np.expm1(-since / lag)
    weight = weight.astype(float)
    total = weight.sum(axis=1, keepdims=True).clip(1e-9)
    centred = values - (weight * values).sum(axis=1, keepdims=True) / total
    mean = weight @ ramps / total
    spread = (weight @ np.square(ramps) - total * np.square(mean)).clip(1e-9)
    slope = np.maximum((weight * centred) @ ramps, 0) / spread
    # Of onsets that fit alike, as when only one sighting has moved, the latest is taken.
    gain = np.square(slope) * spread * (1 + 1e-7 * onsets) * (onsets < latest[:, None])
    row, best = np.arange(len(values)), gain.argmax(axis=1)
    residual = centred - slope[row, best, None] * (ramps.T[best] - mean[row, best, None])
    return onsets[best], (weight * np.square(residual)).sum(axis=1) + 1e-4, residual
