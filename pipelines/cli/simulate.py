"""``boilscope simulate``: boiling on a plate, by Sanna et al.'s hybrid model."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...calibration.errors import InputError
from ._telling import plain_warnings, say

if TYPE_CHECKING:
    from ..simulation.job import Simulation

MOST_ROWS = 20
TIMES = {
    "period_s": "period, ms",
    "measured_period_s": "measured, ms",
    "growth_time_s": "growth, ms",
    "waiting_time_s": "waiting, ms",
}


def command(
    plate: Annotated[
        str, typer.Argument(help="A plate file, or a shipped one: sanna-titanium, sanna-silicon.")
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
    """Simulate the wall temperature and the bubbles of a plate with nucleation sites."""
    if view is not None and (film is None or view not in ("side", "top")):
        raise InputError("--view is side or top, and goes with --film PATH.")
    from ..simulation.job import simulate

    if film is not None:
        from ...vision.render.saving import free_targets

        free_targets(film, overwrite=True)  # A name that will not do should not cost the run.
    with plain_warnings():
        result = simulate(plate, out=out, measured=measured)
        _show(result)
        say(f"Wrote sites.csv, departures.csv and pictures of the wall temperature to {out}")
        if film is not None:
            _film(result, film, view)


def _show(result: Simulation) -> None:
    sites, summary = result.sites, result.summary
    if not sites.empty:
        times = (sites.filter(items=TIMES) * 1e3).rename(columns=TIMES)
        table = sites[["site", "departures"]].join(times)
        say(table.to_string(index=False, max_rows=MOST_ROWS, na_rep="", float_format="%.2f"))
    say(
        f"Mean wall superheat {summary['wall_superheat_k']:.1f} K. "
        f"Heat is conserved to {100 * abs(summary['energy_error']):.2f} %."
    )
    if summary["note"]:
        say(f"{summary['status']}: {summary['note']}")


def _film(result: Simulation, path: Path, view: str | None) -> None:
    import shlex

    clip = result.film(view=view) if view else result.film()
    clip.save(path, overwrite=True)
    scene = clip.scene
    say(
        f"Wrote {path}. Measure it: boilscope analyze {shlex.quote(str(path))} --out results "
        f"--view {scene.view} --fps {scene.fps:.10g} --scale {scene.scale_m_per_px * 1e6:.10g}um"
    )
