"""A recording's status, with the reasons and remedies that hold for either view."""

import numpy as np
import pandas as pd

from ...calibration.settings.model import Settings
from ...vision.events import Events

FEWEST_FRAMES_A_CYCLE = 4.5  # with fewer, a bubble is not seen to grow, stand and leave
# Across a bubble. With fewer, the blur of the rim is a large part of it, and from the top a bubble
# cannot be told from the next one on its site.
FEWEST_PIXELS = {"side": 7.0, "top": 10.0}
FEWEST_FRAMES = 5  # in all: with fewer, bubbles cannot be told from the static scene
FEWEST_CYCLES = 2  # in all: one period has no interval
ONE_SITE = "One site was timed, so the intervals are for that site alone."


def give_verdict(
    events: Events, settings: Settings, departures: pd.DataFrame, periods: list[np.ndarray]
) -> tuple[str, list[str]]:
    """The status and the notes. ``periods`` holds each active site's periods, in frames."""
    doubts = list(events.doubts)
    if departures.empty:
        if len(events.coverage) < FEWEST_FRAMES:
            doubts.append("Too few frames to tell whether it boils. Analyse a longer recording.")
        if doubts:
            return "unreliable", doubts
        if events.bubbles.empty:
            return "no_boiling", ["No bubbles were seen."]
        return "no_boiling", ["No bubble left the wall. See what moves with boilscope preview."]

    if sum(map(len, periods)) < FEWEST_CYCLES:
        doubts.append(
            "Too few departures to give a frequency with an interval. Analyse a longer recording."
        )
    elif (cycle := np.median(np.concatenate(periods))) < FEWEST_FRAMES_A_CYCLE:
        doubts.append(
            f"Too few frames a cycle: about {cycle:.0f}, so departures can be missed. "
            "Film at least twice as fast."
        )
    diameters = departures["diameter_px"].dropna()
    if diameters.empty:
        doubts.append("Every bubble was cut by the picture's edge. Widen the view, or --roi.")
    elif diameters.median() < FEWEST_PIXELS[settings.view]:
        doubts.append(
            f"Too few pixels a bubble: about {diameters.median():.0f} across. "
            "Film with at least twice the magnification."
        )
    notes = [ONE_SITE] if len(periods) == 1 and len(periods[0]) >= FEWEST_CYCLES else []
    if settings.view == "side" and settings.heater_area_m2 is None:
        notes.append("No site density: a side view has no depth, so it needs --heater-area.")
    return "unreliable" if doubts else "ok", doubts + notes
