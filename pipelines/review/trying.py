"""The outlines that some settings give in one frame, without analysing the recording."""

from typing import Any

import numpy as np

from ...calibration import Settings
from ..analysis.measure import find_events
from ..report.marks import guide_marks
from .film import Film


def try_settings(film: Film, settings: Settings, frame: int) -> dict[str, Any]:
    """The bubbles of this frame, the wall and the region, as the page draws them."""
    index = film.index(frame)
    start = max(index - 20, 0)
    frames = [film.recording[i] for i in range(start, min(start + 40, len(film.recording)))]
    events = find_events(frames, settings)
    rows = np.flatnonzero(events.bubbles["frame"] == index - start)
    return {
        "bubbles": [
            {"diameter": float(size), "outline": np.round(each, 1).tolist()}
            for each, size in zip(
                events.outlines(rows), events.bubbles["diameter_px"].iloc[rows], strict=True
            )
        ],
        "remark": "",
        "guides": [[kind, p.round(1).tolist()] for kind, p in guide_marks(settings, events.wall)],
    }
