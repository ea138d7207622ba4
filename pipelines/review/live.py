"""A corrected result's summary, as it will be stored, in a fraction of the time."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...vision.events import Events
from ..corrections.draft import Draft, Found
from ..statistics.tables import tabulate
from ..statistics.whole_cycles import hidden_frames
from ..store.record import plain

FEW_SITES = 3  # for more, one pass over all outlines is quicker than picking out each site's
# These describe all outlines, so no correction changes them, and the page does not show them.
_CROWD = ("sauter_diameter_m", "mean_diameter_m", "bubble_speed_m_per_s")


class LiveSummary:
    """Nearly all the work is on the outlines, which matter only in whether they hide a site."""

    def __init__(self, found: Found, times_s: np.ndarray) -> None:
        self._found, self._times = found, times_s
        self._hidden: dict[int, np.ndarray] = {}
        columns = ("x_px", "y_px", "diameter_px")
        self._circles = [found.events.bubbles[name].to_numpy(np.float32) for name in columns]

    def __call__(self, draft: Draft) -> dict[str, Any]:
        found, events = self._found, draft.events()
        departures = events.departures
        if not draft.complete and "hidden_frame" not in departures:
            departures = departures.assign(hidden_frame=self._hidden_frames(events))
        summary = tabulate(
            replace(events, departures=departures, bubbles=events.bubbles[:1], tracks=None),
            found.settings,
            frame_numbers=found.numbers,
            times_s=self._times,
            complete=draft.complete,
        ).summary
        shown = {name: value for name, value in summary.items() if name not in _CROWD}
        return plain(shown | {"corrections": len(draft.changes)})

    def _hidden_frames(self, events: Events) -> np.ndarray:
        """As `hidden_frames`, worked out again only for the sites that have changed."""
        table, places = events.departures, events.sites.set_index("site")[["x_px", "y_px"]]
        values = table[["frame", "track", "x_px", "y_px", "diameter_px"]].to_numpy(float)
        rows, place_of = (
            table.groupby("site").indices,
            dict(zip(places.index, places.to_numpy(float), strict=True)),
        )
        keys = {site: hash((values[own].tobytes(), *place_of[site])) for site, own in rows.items()}
        changed = [site for site in rows if keys[site] not in self._hidden]
        if len(changed) > FEW_SITES:
            hidden = hidden_frames(events)
            self._hidden |= {keys[site]: hidden[own] for site, own in rows.items()}
        else:
            for site in changed:
                own = table.iloc[rows[site]]
                near = events.bubbles[self._near(own, place_of[site])]
                self._hidden[keys[site]] = hidden_frames(
                    replace(events, departures=own, bubbles=near)
                )
        hidden = np.full(len(table), np.nan)
        for site, own in rows.items():
            hidden[own] = self._hidden[keys[site]]
        return hidden

    def _near(self, departures: pd.DataFrame, site: np.ndarray) -> np.ndarray:
        """The outlines near enough to the site's bubbles to stand among them, or to hide them."""
        usual = departures[["x_px", "y_px", "diameter_px"]].median().to_numpy(float)
        middle = ((site + usual[:2]) / 2).tolist()
        x, y, size = self._circles
        reach = size / 2 + float(usual[2] + np.abs(site - usual[:2]).max()) / 2
        return (np.abs(x - middle[0]) < reach) & (np.abs(y - middle[1]) < reach)
