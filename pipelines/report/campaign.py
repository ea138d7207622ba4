"""The campaign's report: every recording in one table and, with conditions, the comparison."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...models.model import DIAMETER, FREQUENCY, HEAT_FLUX, SITES, SUPERHEAT
from ..statistics.dataset import Row, as_number, doubted, name_some, numbers, texts
from .campaign_quantities import CROWD, SHOWN, title_of
from .page import Cell, Table, count_cell, number_cell, render_page

if TYPE_CHECKING:
    from ..comparison.ranking import Comparison

# The columns of the table of recordings: heading, and the factor from SI. Empty ones are left out.
_CONDITIONS = {
    **{name: (SHOWN[name].axis, SHOWN[name].factor) for name in (HEAT_FLUX, SUPERHEAT)},
    "mass_flux_kg_per_m2_s": ("Mass flux (kg/m² s)", 1.0),
    "subcooling_k": ("Subcooling (K)", 1.0),
}
_MEASURES = {name: (SHOWN[name].axis, SHOWN[name].factor) for name in (DIAMETER, FREQUENCY, SITES)}
_MEASURES |= {
    name: (CROWD[name].axis, CROWD[name].factor)
    for name in ("sauter_diameter_m", "vapour_coverage")
}
_COUNTS = {"departures": "Departures", "active_sites": "Active sites"}
MOST_COLUMNS = 11  # that a small laptop shows. Of more, these go into another column's cells.
_FOLDED = {"Active sites": ("Departures", "sites: {}"), "Surface": ("Recording", "{}")}


def campaign_report(
    summary: pd.DataFrame,
    comparison: Comparison | None,
    reports: Mapping[str, str],
    *,
    chosen: bool = False,
    files: Mapping[str, str] | None = None,
) -> dict[str, bytes]:
    """report.html and its figures, by name.

    ``reports`` holds the path from the page to each recording's report. ``chosen`` says that the
    user named the models. ``files`` are those to point the reader to, with what each holds.
    """
    sections = None if comparison is None else _comparison(comparison, chosen)
    page = render_page(
        "campaign.html",
        title=f"{len(summary)} recording{'s' * (len(summary) != 1)}",
        statuses=Counter(filter(None, texts(summary, "status"))).most_common(),
        comparison=sections,
        reading=summary.attrs.get("reading", ()),
        files=files,
        **_recordings(summary, reports),
    )
    groups = sections["figures"].values() if sections else ()
    figures = {
        name: data for group in groups for saved in group for name, data in saved.files.items()
    }
    return figures | {"report.html": page}


def _comparison(comparison: Comparison, chosen: bool) -> dict[str, Any]:
    # Matplotlib and the models are slow to import, and only a comparison needs them.
    from ..comparison.ranking import summarise_skipped
    from .campaign_figures import CampaignFigures

    figures = CampaignFigures(comparison, chosen=chosen)
    points = comparison.points
    return {
        "notes": comparison.notes,
        "figures": {
            "trends": list(figures.trends()),
            "crowds": list(figures.crowds()),
            "parities": list(figures.parities()),
            "boiling": list(figures.boiling_curve()),
            "video": list(figures.video_heat_flux()),
        },
        "rankings": [
            (title_of(str(quantity)), _ranking(rows))
            for quantity, rows in comparison.ranking.groupby("quantity", sort=False)
        ],
        "unscored": name_some(list(points["recording"][~points["scored"]].unique()), 10),
        "heat_flux": _heat_flux(comparison.heat_flux),
        "skipped": Table(
            ("Model", "What it lacks", "Recordings"),
            [
                (model, reason, Cell(str(len(names)), len(names)) if len(names) > 1 else names[0])
                for model, reason, names in summarise_skipped(comparison.skipped)
            ],
        ),
        "models": Table(
            ("Model", "Description", "Range", "Source"),
            [
                [model.describe()[key] for key in ("model", "description", "range", "citation")]
                for model in map(comparison.models.__getitem__, points["model"].unique())
            ],
        ),
    }


def _recordings(summary: pd.DataFrame, reports: Mapping[str, str]) -> dict[str, Any]:
    rows = summary.to_dict("records")
    columns = {"Recording": [Cell(n, link=reports.get(n, "")) for n in texts(summary, "recording")]}
    columns["Status"] = [
        Cell(text, status=bool(text), detail=_corrected(count))
        for text, count in zip(
            texts(summary, "status"), numbers(summary, "corrections"), strict=True
        )
    ]
    columns["Surface"] = list(map(Cell, texts(summary, "surface")))
    for name, (heading, factor) in (_CONDITIONS | _MEASURES).items():
        columns[heading] = [_measure_cell(row, name, factor) for row in rows]
    for name, heading in _COUNTS.items():
        columns[heading] = list(map(count_cell, numbers(summary, name)))
    filled = {heading: cells for heading, cells in columns.items() if any(c.text for c in cells)}
    # A condition that never varies needs no column.
    shared = {}
    for heading in filled.keys() & {heading for heading, _ in _CONDITIONS.values()}:
        given = [cell for cell in filled[heading] if cell.text]
        if len(given) > 1 and len(set(given)) == 1:
            shared[heading] = given[0].text + " where given" * (len(given) < len(rows))
            del filled[heading]
    for heading, (host, form) in _FOLDED.items():
        if len(filled) > MOST_COLUMNS and heading in filled and host in filled:
            filled[host] = [
                replace(cell, detail=other.text and form.format(other.text))
                for cell, other in zip(filled[host], filled.pop(heading), strict=True)
            ]
    return {
        "recordings": Table(list(filled), list(zip(*filled.values(), strict=True))),
        "shared": dict(sorted(shared.items())),
        "notes": _notes(summary),
    }


def _corrected(count: float) -> str:
    return f"{count:.0f} correction{'s' * (count != 1)}" if count > 0 else ""


def _notes(summary: pd.DataFrame) -> list[tuple[str, str]]:
    """Each note once, after the recordings that have it."""
    names = defaultdict(list)
    for name, note in zip(texts(summary, "recording"), texts(summary, "note"), strict=True):
        names[note].append(name)
    return [
        ("All recordings" if len(who) == len(summary) > 1 else ", ".join(who), note)
        for note, who in names.items()
        if note
    ]


def _ranking(ranking: pd.DataFrame) -> Table:
    return Table(
        (
            *("Rank", "Model", "Mean absolute error (%)", "Bias (%)", "Claimed band (±%)"),
            *("Within the band (%)", "Points", "Points in range", "Diameter used"),
        ),
        [
            (
                count_cell(row["rank"]),
                row["model"],
                _percent_cell(row["mean_absolute_error"], ".1f"),
                _percent_cell(row["bias"], "+.1f"),
                _percent_cell(row["claimed_band"], ".0f"),
                _percent_cell(row["share_within_band"], ".0f"),
                count_cell(row["points"]),
                count_cell(row["points_in_range"]),
                row["diameter_source"],
            )
            for row in ranking.to_dict("records")
        ],
    )


def _heat_flux(table: pd.DataFrame) -> Table:
    unit, factor = SHOWN[HEAT_FLUX].unit, SHOWN[HEAT_FLUX].factor
    return Table(
        (
            *("Recording", "Partition", f"Imposed ({unit})", f"From the video ({unit})"),
            *("Error (%)", f"Latent ({unit})", "Latent share (%)", "In range", "Note"),
        ),
        [
            (
                Cell(row["recording"], detail="" if row["scored"] else "unreliable"),
                row["model"],
                _interval_cell(row, "imposed_heat_flux_w_per_m2", factor),
                _interval_cell(row, HEAT_FLUX, factor),
                _percent_cell(row["relative_error"], "+.1f"),
                _interval_cell(row, "latent_heat_flux_w_per_m2", factor),
                _interval_cell(row, "latent_share", 100),
                "yes" if row["in_range"] else "no",
                row["note"],
            )
            for row in table.to_dict("records")
        ],
    )


def _interval_cell(row: Row, name: str, factor: float) -> Cell:
    value, low, high = (as_number(row.get(name + end)) for end in ("", "_low", "_high"))
    return number_cell(value, factor, low=low, high=high)


def _measure_cell(row: Row, name: str, factor: float) -> Cell:
    """A doubted value says so in place of its interval, which would not hold."""
    cell = _interval_cell(row, name, factor)
    return replace(cell, detail="unreliable") if cell.text and name in doubted(row) else cell


def _percent_cell(share: Any, form: str) -> Cell:
    return Cell() if pd.isna(share) else Cell(format(100 * share, form), float(100 * share))
