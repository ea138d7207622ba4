"""Judge from the footage alone whether a top view's numbers can be trusted."""

import numpy as np
import pandas as pd

from .circles import RADIUS
from .linking import Tracks
from .lives import Lives
from .survey import Survey

# Each check's greatest trusted value, and what it means to be above it.
_LIMITS = {
    "shapeless_share": (
        0.42,
        "Much of what moves shows no round rim: the vapour has merged, rims are too faint, or the "
        "scene moves. Film a lower heat flux or with more contrast, or narrow --roi.",
    ),
    "broken_share": (
        0.35,
        "Too many tracks break: many bubbles could not be followed for three frames. "
        "Film faster, or with more contrast.",
    ),
    "stray_share": (
        0.12,
        "Too crowded or too faint: many bubbles were glimpsed at places that could not be "
        "confirmed as sites. Film a lower heat flux, nearer the inlet, or with more contrast.",
    ),
    "unclear_share": (
        0.25,
        "Bubbles hide one another on their sites, or are too faint there to be followed. "
        "Film a lower heat flux, or with more light and magnification.",
    ),
    "skipped_share": (
        0.08,
        "Regular sites skip many of their cycles unseen, so departures were probably missed. "
        "Check them with boilscope preview; film faster or with more contrast.",
    ),
    "rim_correction": (
        0.4,
        "The rims are too faint to follow, so sizes rest on the bubbles' bright centres. "
        "Check the outlines with boilscope preview; light the chip more diffusely.",
    ),
}
# Seen on its site in fewer frames, a bubble is not seen to grow, and many are not seen at all.
_FEWEST_FRAMES = 2.5
# Departures that are seldom timed from their own motion were hardly seen, the more so if more than
# this share of the moving edges lies outside the circles.
_SHAPELESS_IF_UNTIMED, _LEAST_TIMED_IF_SHAPELESS = 0.2, 0.6
_LEAST_TIMED = 0.3
# Edges that move over less of the picture than this are specks and noise.
_LEAST_MOVING = 0.005
# The same with no bubble in sight, when no rim sets the scale and flickering fins count too.
_LEAST_MOVING_IF_EMPTY = 0.04
# A period this many times the site's usual one has room for another.
_LONG_PERIOD = 1.7
# A site whose periods scatter less than this share shows where a departure is missing.
_REGULAR = 0.15
# A bubble grows by these shares of its diameter within the bias of its moment of departure: if
# that is timed from its own motion, and in addition if it is not.
_TIMED_ERROR, _UNTIMED_ERROR = 0.01, 0.025


def judge(
    survey: Survey, tracks: Tracks, histories: tuple[Lives, pd.DataFrame] | None
) -> tuple[list[str], dict[str, float]]:
    """The doubts, each with its remedy, and the figures behind them."""
    checks = {}
    if survey.moving_share > (_LEAST_MOVING if survey.bubbles else _LEAST_MOVING_IF_EMPTY):
        checks["shapeless_share"] = survey.shapeless_share
        checks["broken_share"] = _broken_share(tracks, survey.radius)
    doubts = []
    if histories is not None and histories[1]["departs"].any():
        lives, fates = histories
        left = fates[fates["departs"]]
        radius = left["radius"].median()
        diameter = survey.outer_rim.diameter(np.array([radius]))[0]
        checks |= {
            "rim_to_noise": min(survey.rim_gradient / max(survey.noise_gradient, 1e-9), 1e3),
            "frames_on_site": lives.usual_span,
            "stray_share": fates["worth"][fates["stray"]].sum() / fates["worth"].sum(),
            "unclear_share": 1 - left["clearness"].mean(),
            "skipped_share": _skipped_share(fates[fates["at_site"]]),
            "rim_correction": abs(np.log(diameter / (2 * radius))),
            "timed_share": left["timed"].mean(),
        }
        if lives.usual_span < _FEWEST_FRAMES:
            doubts.append(
                f"Too few frames a cycle: a bubble is on its site for about {lives.usual_span:.0f}."
                " Film at least twice as fast."
            )
        shapeless = checks.get("shapeless_share", 0) > _SHAPELESS_IF_UNTIMED
        if checks["timed_share"] < (_LEAST_TIMED_IF_SHAPELESS if shapeless else _LEAST_TIMED):
            doubts.append(
                "Many bubbles are lost from sight as they leave, so sizes and times are uncertain. "
                "Check the outlines with boilscope preview; film faster or with more contrast."
            )
    elif histories is not None and _mostly_unfinished(histories[1]):
        doubts.append("Bubbles grow, but the clip ends before they leave. Analyse a longer one.")
    doubts += [doubt for name, (most, doubt) in _LIMITS.items() if checks.get(name, 0) > most]
    return doubts, {name: float(value) for name, value in checks.items()}


def edge_error(survey: Survey, checks: dict[str, float]) -> float:
    """Standard uncertainty of the mean departure diameter that averaging does not remove (px)."""
    timing = _TIMED_ERROR + _UNTIMED_ERROR * (1 - checks.get("timed_share", 1))
    rim = survey.outer_rim.diameter_error(survey.radius)
    return float(np.hypot(rim, timing * 2 * survey.radius))


def _mostly_unfinished(fates: pd.DataFrame) -> bool:
    return fates["worth"][fates["grew"] & ~fates["ended"]].sum() > fates["worth"].sum() / 3


def _broken_share(tracks: Tracks, radius: float) -> float:
    """The share of the sightings of grown bubbles that lie on tracks of one or two frames."""
    grown = tracks.sightings.circles[:, RADIUS] > 0.7 * radius
    broken = (np.diff(tracks.starts) < 3)[tracks.of_row[grown]]
    return float(broken.mean()) if len(broken) else 0.0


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
    return skipped / (skipped + seen)
