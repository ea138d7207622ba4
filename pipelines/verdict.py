"""A recording's status, with the reasons and remedies that hold for either view."""

import numpy as np
import pandas as pd

from ..calibration.settings import Settings
from ..vision.events import Events

FEWEST_FRAMES_A_CYCLE = 4.5  # with fewer, a bubble is not seen to grow, stand and leave
FEWEST_PIXELS = 7.0  # across a bubble: below this the blur of the rim is a large part of it
FEWEST_CYCLES = 2  # in all: one period has no interval
REGULAR = 0.15  # a site whose periods scatter less than this share shows a missed departure
MOST_SKIPPED = 0.1  # share of the departures at regular sites that may be missing


def give_verdict(
    events: Events, settings: Settings, departures: pd.DataFrame, periods: list[np.ndarray]
) -> tuple[str, list[str]]:
    """The status and the notes. ``periods`` holds each active site's periods, in frames."""
    doubts = list(events.doubts)
    if departures.empty:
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
    elif (skipped := _skipped_share(periods)) > MOST_SKIPPED:
        doubts.append(
            f"Regular sites skip {skipped:.0%} of their cycles, so departures were probably "
            "missed. Check them with boilscope preview; film faster or with more contrast."
        )
    diameters = departures["diameter_px"].dropna()
    if diameters.empty:
        doubts.append("Every bubble was cut by the picture's edge. Widen the view, or --roi.")
    elif diameters.median() < FEWEST_PIXELS:
        doubts.append(
            f"Too few pixels a bubble: about {diameters.median():.0f} across. "
            "Film with at least twice the magnification."
        )
    notes = []
    if settings.view == "side" and settings.heater_area_m2 is None:
        notes.append("No site density: a side view has no depth, so it needs --heater-area.")
    return "unreliable" if doubts else "ok", doubts + notes


def _skipped_share(periods: list[np.ndarray]) -> float:
    """The share of departures missing from periods that are whole multiples of the usual one."""
    skipped = 0.0
    for each in periods:
        if len(each) < 4:
            continue
        ratios = each / np.percentile(each, 35)
        cycles = np.maximum(np.round(ratios), 1)
        if np.median(np.abs(ratios / cycles - 1)) < REGULAR:
            skipped += (cycles - 1)[ratios > 1.7].sum()
    return skipped / (skipped + sum(map(len, periods)))
