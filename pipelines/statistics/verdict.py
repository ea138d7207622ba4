"""How far each of a recording's numbers can be trusted, and the one cause that matters most."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...calibration.settings.model import Settings
from ...vision.events import Events

QUANTITIES = {"diameter": "diameter", "frequency": "frequency", "site_density": "count of sites"}
EVERY = " ".join(QUANTITIES)
FEWEST_FRAMES_A_CYCLE = 4.5  # with fewer, a bubble is not seen to grow, stand and leave
# Across a bubble. With fewer, the blur of the rim is a large part of it, and from the top a bubble
# cannot be told from the next one on its site.
FEWEST_PIXELS = {"side": (7.0, "diameter"), "top": (10.0, EVERY)}
FEWEST_FRAMES = 5  # in all: with fewer, bubbles cannot be told from the static scene
FEWEST_CYCLES = 2  # in all: one period has no interval
FEWEST_WHOLE = 0.5  # of the cycles: with fewer, the longest may never be seen whole
NEARLY_ALL = 0.95  # of the cycles: a smaller share of whole ones is worth a remark
MOST_CUT = 1 / 3  # of the outlined area: with more, the largest bubbles are seldom wholly in view


class Doubt(NamedTuple):
    """A cause with its remedy, and those of `QUANTITIES` that it touches."""

    note: str
    quantities: str = EVERY


class Evidence(NamedTuple):
    """What the tables say. ``periods`` holds each active site's whole cycles, in frames."""

    departures: pd.DataFrame
    periods: list[np.ndarray]
    whole_share: float
    cut_share: float


def give_verdict(events: Events, settings: Settings, evidence: Evidence) -> dict[str, str]:
    """The summary's ``status`` and ``note``, and each quantity's status."""
    touched = events.doubted if len(events.doubted) == len(events.doubts) else []
    doubts = [Doubt(*pair) for pair in zip(events.doubts, touched, strict=False)]
    doubts = (doubts or list(map(Doubt, events.doubts))) + _doubts(events, settings, evidence)
    given = [name for name in QUANTITIES if name != "diameter" or settings.view != "bottom"]
    boils = bool(doubts) or not evidence.departures.empty
    statuses = dict.fromkeys(given, "ok" if boils else "no_boiling")
    notes = [] if boils else [_why_not(events, settings)]
    for note, quantities in doubts:
        # A doubt that adds no quantity to those before it is most often their consequence.
        names = given if evidence.departures.empty else quantities.split()
        if fresh := [name for name in names if statuses.get(name) == "ok"]:
            statuses |= dict.fromkeys(fresh, "unreliable")
            notes.append(note)
    status = "unreliable" if "unreliable" in statuses.values() else statuses["frequency"]

    arealess = settings.view == "side" and settings.heater_area_m2 is None
    if arealess and statuses["site_density"] == "ok":
        del statuses["site_density"]
    sound = [QUANTITIES[name] for name, own in statuses.items() if own == "ok"]
    if sound and status == "unreliable":
        notes.append(f"The {' and the '.join(sound)} can still be used.")
    if boils:
        notes += _remarks(settings, evidence, timed=statuses["frequency"] == "ok")
    if arealess and not evidence.departures.empty:
        notes.append("No site density: a side view has no depth, so it needs --heater-area.")
    own = {f"{name}_status": statuses.get(name, "") for name in QUANTITIES}
    return {"status": status, "note": " ".join(notes), **own}


def _why_not(events: Events, settings: Settings) -> str:
    if events.bubbles.empty:
        return "No dry patches were seen." if settings.view == "bottom" else "No bubbles were seen."
    return "No bubble left the wall. See what moves with boilscope preview."


def _doubts(events: Events, settings: Settings, evidence: Evidence) -> list[Doubt]:
    """The doubts that the tables raise in any view, the weightiest first."""
    departures, periods, doubts = evidence.departures, evidence.periods, []
    if departures.empty:
        short = Doubt("Too few frames to tell whether it boils. Analyse a longer recording.")
        return [short] if len(events.coverage) < FEWEST_FRAMES else []
    if evidence.whole_share < FEWEST_WHOLE:
        note = (
            f"Too crowded, or too many frames lost: only {evidence.whole_share:.0%} of the cycles "
            "were seen whole. Film a lower heat flux, or through the heater with --view bottom."
        )
        doubts.append(Doubt(note, "frequency site_density"))
    diameters = departures["diameter_px"].dropna()
    if settings.view in FEWEST_PIXELS:
        fewest, quantities = FEWEST_PIXELS[settings.view]
        if diameters.empty:
            note = "Every bubble was cut by the picture's edge. Widen the view, or --roi."
            doubts.append(Doubt(note, "diameter"))
        elif diameters.median() < fewest:
            note = f"Too few pixels a bubble: about {diameters.median():.0f} across."
            doubts.append(Doubt(f"{note} Film with at least twice the magnification.", quantities))
    if sum(map(len, periods)) < FEWEST_CYCLES:
        note = "Too few departures to give a frequency with an interval."
        quantities = "frequency site_density" if len(diameters) > 1 else EVERY
        doubts.append(Doubt(f"{note} Analyse a longer recording.", quantities))
    elif (cycle := np.median(np.concatenate(periods))) < FEWEST_FRAMES_A_CYCLE:
        note = f"Too few frames a cycle: about {cycle:.0f}, so departures can be missed."
        doubts.append(Doubt(f"{note} Film at least twice as fast."))
    if len(diameters) == 1:
        note = "Only one bubble left wholly in view. Widen the view, or analyse a longer recording."
        doubts.append(Doubt(note, "diameter"))
    return doubts


def _remarks(settings: Settings, evidence: Evidence, *, timed: bool) -> list[str]:
    """What a reader should know of numbers that can be used, and why a cell is empty."""
    remarks = []
    if timed and evidence.whole_share < NEARLY_ALL:
        remarks.append(
            f"The frequency rests on the {evidence.whole_share:.0%} of the cycles that were seen "
            "whole, weighted for the long ones that were not."
        )
    if timed and len(evidence.periods) == 1:
        remarks.append("One site was timed, so the intervals are for that site alone.")
    if evidence.cut_share > MOST_CUT:
        remarks.append(
            f"The Sauter diameter may be too small: the edge cuts {evidence.cut_share:.0%} of the "
            "outlined area."
        )
    if settings.view == "bottom":
        remarks.append("No departure diameter: a bottom view shows only the bubble's footprint.")
    return remarks
