"""Judge from the footage alone whether the numbers can be trusted, and say why not."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .departures.outcomes import Departures
from .link.tracks import Tracks
from .preprocess.wall_view import WallView
from .survey import Survey

ALL, COUNTS, SIZE = "diameter frequency site_density", "frequency site_density", "diameter"
LOOK = "Check the outlines with boilscope preview"
# Of the liquid's part of the picture: where less differs between frames, it is specks and noise.
LEAST_MOVING = 0.002
FULL_OF_VAPOUR = 0.25  # the same share, or that in outlines
MOST_UNEXPLAINED = 0.055  # of the bubbles that leave the wall: those with no site
NONE_DEPART = 10.0  # the trouble of bubbles that are seen but never leave
LASTING_FRAMES = 5  # something that is followed for so long is no flicker


class Doubt(NamedTuple):
    """Why some ``quantities`` cannot be trusted, with the remedy."""

    note: str
    quantities: str = ALL


class _Limit(NamedTuple):
    """The trusted range of one of `Events.checks`. The note may show its value."""

    check: str
    low: float
    high: float
    doubt: Doubt
    best: float = 0.0


def _most(check: str, high: float, quantities: str, note: str) -> _Limit:
    return _Limit(check, -np.inf, high, Doubt(note, quantities))


_CROWDED = (
    "Too crowded: bubbles hide one another at the wall, so sites cannot be told apart. "
    "Film a lower heat flux or a narrower heater, or from the top."
)
_UNFINISHED = (
    "Bubbles stand on the wall, but the clip ends before they leave. Analyse a longer one."
)
_COLLAPSING = "Bubbles grow and collapse on their sites, so there is no departure to measure."
_SWOLLEN = (
    "Bubbles are much larger just above the wall than at departure, so they merge at once or are "
    f"only partly outlined. {LOOK}; light them evenly from behind, or give a picture of the bare "
    "scene with --background."
)
# Causes come before their effects.
LIMITS = (
    _most("vapour_share", 0.5, COUNTS, _CROWDED),
    _most("hidden_share", 0.07, COUNTS, _CROWDED),
    _Limit(
        "frames_on_site",
        2.5,
        np.inf,
        Doubt(
            "Too few frames a cycle: a bubble is on its site for about {:.0f}. Film at least "
            "twice as fast."
        ),
    ),
    _most(
        "shapeless_share",
        0.42,
        ALL,
        "Much of what moves is in no outline: the vapour has merged, rims are too faint, or the "
        "scene moves. "
        f"{LOOK}; give --bubble-size or another --segmenter, or narrow --roi.",
    ),
    _most(
        "stray_share",
        0.12,
        COUNTS,
        "Too crowded or too faint: many bubbles were glimpsed at places that could not be "
        "confirmed as sites. Film a lower heat flux, nearer the inlet, or with more contrast.",
    ),
    _most(
        "unclear_share",
        0.25,
        ALL,
        "Bubbles hide one another on their sites, or are too faint there to be followed. "
        "Film a lower heat flux, or with more light and magnification.",
    ),
    _most(
        "unexplained_share",
        MOST_UNEXPLAINED,
        ALL,
        "Too many tracks break: {:.0%} of the bubbles that leave the wall could not be followed "
        "back to a site. Check the wall with boilscope preview; film faster, or with fewer "
        "bubbles in the way.",
    ),
    _most(
        "broken_share",
        0.35,
        ALL,
        "Too many tracks break: many bubbles could not be followed for three frames. "
        "Film faster, or with more contrast.",
    ),
    _most(
        "untimed_share",
        0.7,
        ALL,
        "Many bubbles are lost from sight as they leave, so sizes and times are uncertain. "
        f"{LOOK}; film faster or with more contrast.",
    ),
    _most(
        "skipped_share",
        0.08,
        COUNTS,
        "Regular sites skip many of their cycles unseen, so departures were probably missed. "
        "Check them with boilscope review; film faster or with more contrast.",
    ),
    _Limit("swelling", -np.inf, 1.1, Doubt(_SWOLLEN, SIZE), best=1.0),
    _Limit("relative_size", 0.65, np.inf, Doubt(_SWOLLEN)),
    _most(
        "segmenters_differ",
        0.1,
        SIZE,
        "The two segmenters differ by {:.0%} in diameter, and neither shows a fault. "
        f"{LOOK} under each --segmenter, and name the right one.",
    ),
    _most(
        "rim_correction",
        0.4,
        SIZE,
        "The rims are too faint to follow, so sizes rest on the bubbles' bright centres. "
        f"{LOOK}; light the heater more diffusely.",
    ),
)
# Bubbles that overlap widely have one outline and look few, but then their tracks break too.
HIDDEN_IF_BROKEN = 0.04


def find_doubts(
    view: str,
    checks: dict[str, float],
    tracks: Tracks,
    found: Departures,
    size_px: float,
    has_wall: bool,
) -> list[Doubt]:
    """The doubts, the root cause first. With no departure, none means that nothing boils."""
    if found.table.empty or (view == "side" and not has_wall):
        note = _why_none(view == "side", checks, tracks, found, size_px, has_wall)
        return [Doubt(note)] if note else []
    return doubts_of(checks)


def doubts_of(checks: dict[str, float]) -> list[Doubt]:
    """The doubts that the figures raise."""
    failed = {
        limit.check: limit.doubt
        for limit in LIMITS
        if limit.check in checks
        and (checks[limit.check] < limit.low or checks[limit.check] > limit.high)
    }
    if "unexplained_share" in failed and checks["hidden_share"] > HIDDEN_IF_BROKEN:
        failed = {"hidden_share": Doubt(_CROWDED, ALL)} | failed
    doubts = (
        doubt._replace(note=doubt.note.format(checks[check])) for check, doubt in failed.items()
    )
    return list({doubt.note: doubt for doubt in doubts}.values())


def trouble(checks: dict[str, float], doubts: list[Doubt], found: Departures) -> float:
    """How near a result is to being doubted, which it is above 1. It ranks two segmenters.

    That bubbles hide one another is no fault of the segmenter that sees it.
    """
    shares = [
        (checks[limit.check] - limit.best) / (limit.high - limit.best)
        for limit in LIMITS
        if limit.check in checks and limit.doubt.note != _CROWDED and np.isfinite(limit.high)
    ]
    barren = found.table.empty and any(
        doubt.note not in (_UNFINISHED, _COLLAPSING) for doubt in doubts
    )
    return max(np.nan_to_num(shares), default=0.0) + NONE_DEPART * barren


def _why_none(
    side: bool,
    checks: dict[str, float],
    tracks: Tracks,
    found: Departures,
    size: float,
    has_wall: bool,
) -> str:
    """What happens in a recording without departures, if anything does."""
    radii = tracks.circles[:, 2]
    travels = (tracks.lengths >= 3) & (tracks.travel > np.maximum(3 * radii[tracks.first], size))
    moving = checks.get("moving_share")
    if not travels.any() and (not len(radii) if moving is None else moving < LEAST_MOVING):
        return ""
    if max(moving or 0, checks["vapour_share"]) > FULL_OF_VAPOUR:
        return (
            "Too crowded: vapour fills much of the picture, and no bubble could be followed from a "
            "site. Film a lower heat flux, or nearer the inlet."
        )
    ends = pd.Series(np.bincount(tracks.track, radii**2)).groupby(found.outcome).sum()
    usual = ends.idxmax() if len(ends) else ""
    if usual == "still_there" and (has_wall or not side):
        return _UNFINISHED
    if checks.get("shapeless_share", 0) > 0.5 or not (tracks.lengths >= LASTING_FRAMES).any():
        return (
            f"Something moves, but it could not be followed as bubbles. {LOOK}; give "
            "--bubble-size or another --segmenter."
        )
    if side and not has_wall:
        return (
            "No wall was found under the bubbles. Give it with --wall-row or --wall-column, "
            "or use --view top if the camera faces the wall."
        )
    if usual == "collapsed":
        return _COLLAPSING
    if usual == "outside_region":
        return "Bubbles leave the wall only outside the region. Check --region."
    remedy = "Check the wall with boilscope preview, and give it with --wall-row or --wall-column."
    if not side:
        remedy = "They may come from upstream: film where they grow."
    return f"Bubbles move, but none was seen to leave the wall. {remedy}"


def other_wall(given: Survey, found: Survey, view: WallView) -> list[Doubt]:
    """The doubt when no bubble stands on the user's wall, but some grow on another."""
    if found.wall is None or view.on_wall.any():
        return []
    viewport = found.footage.viewport
    line = "column" if viewport.vertical else "row"
    there = np.mean(viewport.to_picture(0, found.floor)[0 if viewport.vertical else 1])
    return [
        Doubt(
            f"No bubble stands on the wall that was given, but some grow at {line} {there:.0f}. "
            f"Give --wall-{line} {there:.0f}, or leave it out."
        )
    ]
