"""A corrected result's summary, as it will be stored, in a fraction of the time."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..corrections.draft import Draft, Found
from ..statistics.tables import tabulate
from ..statistics.whole_cycles import Sight, hidden_frames
from ..store.record import plain

# These describe all outlines, so no correction changes them, and the page does not show them.
_CROWD = ("sauter_diameter_m", "mean_diameter_m", "bubble_speed_m_per_s")


class LiveSummary:
    """Nearly all the work is on the outlines, which matter only in whether they hide a site."""

    def __init__(self, found: Found, times_s: np.ndarray) -> None:
        self._found, self._times = found, times_s
        self._sight = Sight(found.events.bubbles)

    def __call__(self, draft: Draft) -> dict[str, Any]:
        found, events = self._found, draft.events()
        departures = events.departures
        if not draft.complete:
            departures = departures.assign(hidden_frame=hidden_frames(events, self._sight))
        # The verdict asks only whether there are outlines. One of no size is not measured.
        one = events.bubbles[:1].assign(diameter_px=0.0)
        summary = tabulate(
            replace(events, departures=departures, bubbles=one, tracks=None),
            found.settings,
            frame_numbers=found.numbers,
            times_s=self._times,
            complete=draft.complete,
        ).summary
        shown = {name: value for name, value in summary.items() if name not in _CROWD}
        return plain(shown | {"corrections": len(draft.changes)})
