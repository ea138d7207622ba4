"""A recording's tables with the user's corrections in them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...calibration import Settings
from ...vision.events import Events
from ..statistics.interaction import measure_interaction
from ..statistics.tables import tabulate
from .draft import NO_TRACK, Draft
from .file import Corrections
from .spot_check import verdict

REJECTED = "rejected"  # the outcome of a track whose departure the user took out


def all_tables(
    events: Events,
    settings: Settings,
    frame_numbers: np.ndarray,
    times_s: np.ndarray,
    notes: Sequence[str],
    *,
    complete: bool = False,
) -> tuple[dict[str, Any], dict[str, Any]]:
    """A recording's row of the summary, and all that is stored of it, by name.

    `notes` are those on the footage itself. `complete` is as in `tabulate`.
    """
    tables = tabulate(
        events, settings, frame_numbers=frame_numbers, times_s=times_s, complete=complete
    )
    note = " ".join(filter(None, [tables.summary.get("note"), *notes]))
    interaction = measure_interaction(tables, events, settings)
    return tables.summary | interaction.summary | {"note": note}, {
        "events": events,
        "bubbles": tables.bubbles,
        "departures": tables.departures,
        "coverage": tables.coverage,
        "tracks": tables.tracks,
        "sizes": tables.sizes,
        "sites": interaction.sites,
        "pairs": interaction.pairs,
        "cavities": interaction.cavities,
        "notes": list(notes),
    }


def corrected_events(draft: Draft) -> Events:
    """The draft's events, in which each track's outcome agrees with the departures."""
    events = draft.events()
    tracks = events.tracks
    if tracks is None or not draft.changes:
        return events
    now = tracks["track"].isin(set(events.departures["track"]) - {NO_TRACK})
    before = tracks["track"].isin(draft.found.events.departures["track"])
    outcome = tracks["outcome"].astype(str).mask(before & ~now, REJECTED)
    return replace(events, tracks=tracks.assign(outcome=outcome.mask(now & ~before, "departed")))


def review_notes(draft: Draft) -> list[str]:
    """What the summary's note says of the corrections."""
    count, unfit = len(draft.changes), len(draft.unfit)
    notes = (
        (count, f"Includes {count} correction{'s' * (count != 1)} by hand."),
        (draft.complete, "The user has checked the whole recording."),
        (unfit, f"Corrections that no longer fit: {unfit}. See them with boilscope review."),
    )
    return [text for applies, text in notes if applies]


def review_record(corrections: Corrections, draft: Draft) -> dict[str, Any]:
    """What result.json and the report say of the corrections and the spot check."""
    return {
        "key": corrections.key,
        "complete": draft.complete,
        "unfit": [f"{c}: {draft.unfit[c.id]}" for c in draft.applied if c.id in draft.unfit],
        "spot_check": verdict(corrections.spot_checks, draft),
    }
