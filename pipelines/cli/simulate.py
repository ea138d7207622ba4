"""``boilscope simulate``: boiling on a plate, or bubbles on one pore."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...calibration.errors import InputError
from ._telling import plain_warnings, say

if TYPE_CHECKING:
    from ..simulation.job import Simulation
    from ..simulation.pore_job import PoreSimulation

MOST_ROWS = 20
TIMES = {
    "period_s": "period, ms",
    "measured_period_s": "measured, ms",
    "growth_time_s": "growth, ms",
    "waiting_time_s": "waiting, ms",
}
PORE = {"time_s": "pinch-off, ms", "growth_time_s": "growth, ms", "diameter_m": "diameter, mm"}


def command(
    plate: Annotated[
        str,
        typer.Argument(
            help="A plate or pore file, or one of sanna-titanium, sanna-silicon, murthy-pore."
        ),
    ],
    out: Annotated[Path, typer.Option(help="Folder for the tables and pictures.")],
    measured: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="An analysed recording's folder: take its sites and diameters, and compare.",
        ),
    ] = None,
    film: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="Also film it: a .tif file, or a folder for PNG frames."),
    ] = None,
    view: Annotated[
        str | None,
        typer.Option(
            metavar="side|top", help="Of the film. By default side, if the sites are in a row."
        ),
    ] = None,
) -> None:
    """Simulate a plate with nucleation sites, or the shape of bubbles that leave a pore."""
    if view is not None and (film is None or view not in ("side", "top")):
        raise InputError("--view is side or top, and goes with --film PATH.")
    from ..simulation.case_file import is_pore_file
    from ..simulation.job import Simulation, simulate

    if film is not None:
        from ...vision.render.saving import free_targets

        free_targets(film, overwrite=True)  # A name that will not do should not cost the run.
        if view == "top" and is_pore_file(plate):
            raise InputError("A pore is filmed from the side. Leave out --view.")
    with plain_warnings():
        result = simulate(plate, out=out, measured=measured)
        files = _show(result) if isinstance(result, Simulation) else _show_pore(result)
        if result.summary["note"]:
            say(f"{result.summary['status']}: {result.summary['note']}")
        say(f"Wrote {files} to {out}")
        if film is not None:
            _film(result, film, view)


def _show(result: Simulation) -> str:
    """Print the chief numbers, and name the files."""
    sites, summary = result.sites, result.summary
    if not sites.empty:
        times = (sites.filter(items=TIMES) * 1e3).rename(columns=TIMES)
        table = sites[["site", "departures"]].join(times)
        say(table.to_string(index=False, max_rows=MOST_ROWS, na_rep="", float_format="%.2f"))
    say(
        f"Mean wall superheat {summary['wall_superheat_k']:.1f} K. "
        f"Heat is conserved to {100 * abs(summary['energy_error']):.2f} %."
    )
    return "sites.csv, departures.csv and pictures of the wall temperature"


def _show_pore(result: PoreSimulation) -> str:
    departures = result.departures
    table = departures[["frame"]].join(departures[list(PORE)].rename(columns=PORE) * 1e3)
    say(table.to_string(index=False, max_rows=MOST_ROWS, float_format="%.3f"))
    say(f"At rest the pore would hold {result.summary['static_diameter_m'] * 1e3:.3f} mm.")
    return "departures.csv, growth.csv, outlines.csv and a picture of the outlines"


def _film(result: Simulation | PoreSimulation, path: Path, view: str | None) -> None:
    import shlex

    clip = result.film(view=view) if view else result.film()
    clip.save(path, overwrite=True)
    scene = clip.scene
    say(
        f"Wrote {path}. Measure it: boilscope analyze {shlex.quote(str(path))} --out results "
        f"--view {scene.view} --fps {scene.fps:.10g} --scale {scene.scale_m_per_px * 1e6:.10g}um"
    )
