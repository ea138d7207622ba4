"""The linking step: from an outline table to each row's track."""

import numpy as np
import pandas as pd

from ..outlines import column, frame_count, steady_circles, usual_size
from ..settings import LinkSettings
from .candidates import Candidates, Visits, find_candidates, find_visits, gather_hints
from .cycles import Cycles, follow_cycles, trace_cycles
from .tracks import Tracks, renumber


def link_table(
    table: pd.DataFrame, settings: LinkSettings, on_wall: np.ndarray | None = None
) -> Tracks:
    """Link the rows of a table that is in frame order."""
    frame, circles = table["frame"].to_numpy(np.int32), steady_circles(table)
    return Tracks.link(frame, circles, frame_count(table), usual_size(table), settings, on_wall)


def tracks_of(table: pd.DataFrame) -> Tracks:
    """The tracks of a table that has them, and is in frame order."""
    frame, track = table["frame"].to_numpy(np.int32), renumber(table["track"].to_numpy())
    return Tracks(frame, steady_circles(table), track, frame_count(table))


class SiteHistories:
    """What stands on the candidate sites of a top view, whose ``seen`` rows have these ``tracks``.

    The other rows are those that a segmenter only saw when it looked again at a site. What
    `find_candidates` gives may be ``known`` already, from more frames than these.
    """

    def __init__(
        self, tracks: Tracks, size_px: float, known: tuple[Candidates, float] | None = None
    ) -> None:
        self.tracks = tracks
        self.candidates, self._span = known or find_candidates([gather_hints(tracks, size_px / 2)])
        self.visits = find_visits(tracks, self.candidates, size_px / 2)

    def cycles(self, table: pd.DataFrame, seen: np.ndarray) -> Cycles:
        frame, circles = table["frame"].to_numpy(np.int32), steady_circles(table)
        again = np.flatnonzero(~seen)
        site = self.candidates.nearest(circles[again])
        second = Visits(again, site, site >= 0, np.zeros(len(again), bool))
        first = self.visits._replace(rows=np.flatnonzero(seen)[self.visits.rows])
        visits = Visits(*map(np.concatenate, zip(first, second, strict=True)))
        return trace_cycles(
            frame, circles, column(table, "confidence", 1.0), self.candidates, visits, self._span
        )

    def columns(self, table: pd.DataFrame, seen: np.ndarray) -> dict[str, np.ndarray]:
        """Each row's ``track``, and the ``candidate_site`` on which it stands or else -1."""
        cycles = self.cycles(table, seen)
        site = np.full(len(table), -1, np.int32)
        site[cycles.rows] = cycles.site[cycles.of_entry]
        track = follow_cycles(cycles, self.tracks, np.where(seen, np.cumsum(seen) - 1, -1))
        return {"track": renumber(track), "candidate_site": site}
