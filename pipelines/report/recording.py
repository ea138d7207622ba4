"""One recording's report: its numbers, and what a person needs to check them by eye."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...vision.events import Events, Frames
from ..statistics.dataset import doubted
from ..store.results import RecordingResult
from . import recording_figures as plots
from .crowd_figure import crowd
from .marking import marking
from .marks import MARK_COLOURS, Greys, guide_marks
from .page import Cell, Table, count_cell, format_number, number_cell, render_page
from .player import player_data

MOST_ROWS = 200  # of a table on the page; its CSV file has them all

# Each table of the page: heading, then the column and how a value of it becomes a cell.
Columns = Mapping[str, tuple[str, Callable[[Any], Cell]]]


def _times(factor: float) -> Callable[[Any], Cell]:
    return partial(number_cell, factor=factor)


def _yes_or_no(value: Any) -> Cell:
    return Cell("" if pd.isna(value) else "yes" if value else "no")


SITES: Columns = {
    "Site": ("site", count_cell),
    "Count": ("departures", count_cell),
    "Diameter (mm)": ("diameter_m", _times(1e3)),
    "Footprint (mm)": ("footprint_diameter_m", _times(1e3)),
    "Freq. (Hz)": ("frequency_hz", number_cell),
    "Growth (ms)": ("growth_time_s", _times(1e3)),
    "Wait (ms)": ("waiting_time_s", _times(1e3)),
    "Growth exponent": ("growth_exponent", number_cell),
}
PAIRS: Columns = {
    "Site A": ("site_a", count_cell),
    "Site B": ("site_b", count_cell),
    "Spacing (mm)": ("spacing_m", _times(1e3)),
    "Spacing / diameter": ("spacing_over_diameter", number_cell),
    "Merged sideways (%)": ("sideways_coalesced_share", _times(100)),
    "Merged vertically (%)": ("vertical_coalesced_share", _times(100)),
    "Cycles": ("cycles", count_cell),
    "Phase locking": ("phase_locking", number_cell),
    "Lag of B (°)": ("phase_lag_deg", number_cell),
    "p": ("p_value", number_cell),
    "Locked": ("locked", _yes_or_no),
}
CAVITIES: Columns = {
    "Cavity": ("cavity", count_cell),
    "x (px)": ("x_px", number_cell),
    "y (px)": ("y_px", number_cell),
    "Site": ("site", count_cell),
    "Offset (px)": ("offset_px", number_cell),
    "Departures": ("departures", count_cell),
    "Active": ("active", _yes_or_no),
}
# Label, summary column, unit, and the factor from SI.
HEADLINES = (
    ("Departure diameter", "departure_diameter_m", "mm", 1e3),
    ("Departure frequency", "departure_frequency_hz", "Hz", 1.0),
    ("Active site density", "site_density_per_m2", "1/cm²", 1e-4),
)
# These need no departures. They are headlines too in a bottom view, and where those are doubted.
CROWD = (
    ("Wall under vapour", "vapour_coverage", "%", 100.0),
    ("Contact line density", "contact_line_density_per_m", "1/mm", 1e-3),
    ("Sauter diameter in view", "sauter_diameter_m", "mm", 1e3),
)
FURTHER = (
    ("Cycles seen whole", "whole_cycle_share", "%", 100.0),
    ("Footprint diameter", "footprint_diameter_m", "mm", 1e3),
    ("Standard deviation of the diameter", "departure_diameter_sd_m", "mm", 1e3),
    ("Departure volume", "departure_volume_m3", "mm³", 1e9),
    ("Growth time", "growth_time_s", "ms", 1e3),
    ("Waiting time", "waiting_time_s", "ms", 1e3),
    ("Growth exponent, n in diameter ∝ ageⁿ", "growth_exponent", "", 1.0),
    ("Departures of the whole view", "departure_rate_hz", "1/s", 1.0),
    ("Active sites along the wall", "sites_per_m", "1/cm", 1e-2),
    ("Coalesced departures", "coalesced_share", "%", 100.0),
    ("Sliding speed", "sliding_speed_m_per_s", "mm/s", 1e3),
    *CROWD,
    ("Mean diameter in view", "mean_diameter_m", "mm", 1e3),
    ("Median speed in view", "bubble_speed_m_per_s", "mm/s", 1e3),
)


def recording_report(result: RecordingResult, recording: Frames) -> dict[str, bytes]:
    """The page and its figures, by file name. `recording` holds the frames that were analysed."""
    events, coverage, departures = result.events, result.coverage, result.departures
    scale = result.settings.scale_m_per_px
    assert scale is not None, "a result has a scale"
    guides, index = guide_marks(result.settings, events.wall), _typical_frame(events)
    marks = marking(recording, events, result.settings)
    [bubbles] = marks([index])
    frame, number = recording[index], int(coverage["frame"].iloc[index])
    greys = Greys.fit([frame, events.background], masks=result.settings.masks)
    drawn = (
        crowd(result.sizes, result.summary.get("sauter_diameter_m"), result.settings.view),
        plots.site_map(greys(frame), number, bubbles, guides, result.sites, result.cavities, scale),
        plots.size_distribution(departures),
        plots.growth_curves(
            events, departures, coverage["time_s"].to_numpy(), scale, result.conditions
        ),
        plots.timeline(departures, coverage),
        plots.interaction(result.pairs, departures),
    )
    figures = {figure.name: figure for figure in drawn if figure}
    listed = {
        "sites": (result.sites, SITES),
        "pairs": (result.pairs.sort_values("spacing_m", kind="stable"), PAIRS),
        "cavities": (pd.DataFrame() if result.cavities is None else result.cavities, CAVITIES),
    }
    page = render_page(
        "recording.html",
        title=result.name,
        source=str(result.path),
        status=result.summary["status"],
        note=result.summary["note"],
        further_doubts=[doubt for doubt in events.doubts if doubt not in result.summary["note"]],
        below=result.settings.view == "bottom",
        review=result.review,
        corrections=result.summary["corrections"],
        facts=_facts(result, frame.shape),
        cards=_cards(result),
        figures=figures,
        player=player_data(recording, events, marks, guides, greys, departures, coverage),
        key={kind: MARK_COLOURS[kind] for kind in ("growing", "departure", "free", "cut off")},
        masks=result.settings.masks,
        left_out={n: len(t) - MOST_ROWS for n, (t, _) in listed.items() if len(t) > MOST_ROWS},
        settings=_with_sources("Setting", result.settings.model_dump(mode="json"), result),
        conditions=_with_sources("Condition", _own_conditions(result), result),
        further=_further(result, events),
        **{name: _table(*content) for name, content in listed.items()},
    )
    files = {name: content for f in figures.values() for name, content in f.files.items()}
    return files | {"report.html": page}


def _typical_frame(events: Events) -> int:
    """The middle departure's frame; with none, the frame with most bubbles."""
    if len(events.departures):
        return int(events.departures["frame"].iloc[len(events.departures) // 2])
    counts = np.zeros(max(len(events.coverage), 1), int)
    for bubbles in events._bubbles_by_stretch():
        np.add.at(counts, bubbles["frame"].to_numpy(int), 1)
    return int(counts.argmax())


def _facts(result: RecordingResult, shape: tuple[int, ...]) -> list[str]:
    settings = result.settings
    return [
        f"{settings.view} view",
        f"{result.summary['frames']} frames of {shape[1]} × {shape[0]} px",
        f"{settings.fps:.6g} frames/s",
        f"{format_number((settings.scale_m_per_px or 0) * 1e6)} µm a pixel",
    ]


def _cards(result: RecordingResult) -> list[tuple[str, Cell, str]]:
    summary, cards = result.summary, []
    below, unsound = result.settings.view == "bottom", doubted(summary)
    for label, name, unit, factor in HEADLINES[below:]:
        low, high = summary.get(f"{name}_low"), summary.get(f"{name}_high")
        cell = number_cell(summary.get(name), factor, low=low, high=high)
        detail = f"95 %: {cell.detail}" if cell.detail else "no interval"
        detail = "unreliable" if name in unsound else detail
        cards.append((label, Cell(cell.text, detail=detail if cell.text else "not measured"), unit))
    for label, name, unit, factor in CROWD if below or summary["status"] == "unreliable" else ():
        if (cell := number_cell(summary.get(name), factor)).text:
            cards.append((label, cell, unit))
    seconds = summary.get("duration_s")
    during = f"in {format_number(seconds)} s" if seconds else ""
    rule = f"with {result.settings.min_departures} or more departures"
    return [
        *cards,
        ("Active sites", Cell(str(summary["active_sites"]), detail=rule), ""),
        ("Departures", Cell(str(summary["departures"]), detail=during), ""),
    ]


def _table(table: pd.DataFrame, columns: Columns) -> Table:
    shown = table.head(MOST_ROWS).dropna(axis="columns", how="all")
    filled = {heading: column for heading, column in columns.items() if column[0] in shown}
    rows = shown.to_dict("records")
    return Table(list(filled), [[cell(row[n]) for n, cell in filled.values()] for row in rows])


def _own_conditions(result: RecordingResult) -> dict[str, Any]:
    """The conditions that the table of settings does not show already."""
    settings = result.settings.model_dump(mode="json")
    return {k: v for k, v in result.conditions.items() if k not in settings or settings[k] != v}


def _with_sources(heading: str, values: Mapping[str, Any], result: RecordingResult) -> Table:
    rows = [
        [name, _as_written(value), result.sources.get(name, "conditions table")]
        for name, value in values.items()
        if value is not None
    ]
    return Table([heading, "Value", "From"], rows)


def _as_written(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return f"[{', '.join('end' if item is None else _as_written(item) for item in value)}]"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _further(result: RecordingResult, events: Events) -> Table:
    values = [
        *((label, number_cell(result.summary.get(n), k), unit) for label, n, unit, k in FURTHER),
        *((f"Check: {n.replace('_', ' ')}", number_cell(v), "") for n, v in events.checks.items()),
    ]
    return Table(["Quantity", "Value", "Unit"], [row for row in values if row[1].text])
