"""From a pore to its tables, picture and film."""

import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...models.pore import Pore, PoreRun, simulate_pore
from ...models.pore.case import PORE_CELLS
from ...models.static_bubble import static_bubble_diameter
from ..parallel.progress import ProgressBar
from ..store.archive import csv_bytes
from ..store.ledger import write_files
from .folder import RECORD, record_bytes

if TYPE_CHECKING:
    from ...vision.render.outlined import OutlinedRendering

MOST_RESTORED = 0.15  # of the vapour: beyond it the interface is too coarse to follow the liquid
_BAR_STEPS = 1000


@dataclass(frozen=True)
class PoreSimulation:
    """Simulated bubbles on a pore. ``docs/pore.md`` describes the columns.

    Attributes
    ----------
    pore
        The case as it was run.
    departures, growth, outlines
        One row a departure, one a frame, and one a point of an outline.
    summary
        The status, the means and the resolution.
    run
        The model's own output.
    """

    pore: Pore
    departures: pd.DataFrame
    growth: pd.DataFrame
    outlines: pd.DataFrame
    summary: dict[str, Any]
    run: PoreRun

    def film(self, **scene: Any) -> "OutlinedRendering":
        """Render it from the side. A scene's keys for the look and the camera may be given."""
        from .pore_film import film

        return film(self.run, self.departures["frame"].tolist(), scene)

    def __repr__(self) -> str:
        return f"<PoreSimulation: {self.summary['status']}; {len(self.departures)} departures>"


def run_pore(pore: Pore, folder: Path | None, *, progress: bool) -> PoreSimulation:
    """Simulate, and write the files if there is a folder."""
    with ProgressBar("Simulating", total=_BAR_STEPS, show=progress) as bar:
        shown = 0

        def show(share: float) -> None:
            nonlocal shown
            steps = max(round(share * _BAR_STEPS) - shown, 0)
            bar.advance(steps)
            shown += steps

        run = simulate_pore(pore, progress=show)
    for doubt in pore.fluid.doubts():
        warnings.warn(doubt, stacklevel=3)
    departures = _departures(run)
    tables = {"departures": departures, "growth": _growth(run), "outlines": _outlines(run)}
    summary = _summary(pore, run, departures)
    if folder is not None:
        from .pore_figure import draw_figure

        files = {f"{name}.csv": csv_bytes(table) for name, table in tables.items()}
        files |= draw_figure(pore, run, tables["growth"])
        files[RECORD] = record_bytes(summary, pore=vars(pore) | pore.fluid.as_row())
        write_files(folder, files)
    return PoreSimulation(pore, **tables, summary=summary, run=run)


def _sphere_diameter(volume_m3: float) -> float:
    return math.cbrt(6 / math.pi * volume_m3)


def _departures(run: PoreRun) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "frame": math.ceil(round(each.time_s * run.resolution.fps, 9)),
            "time_s": each.time_s,
            "site": 0,
            "track": track,
            "diameter_m": _sphere_diameter(each.outline.volume_m3),
            "volume_m3": each.outline.volume_m3,
            "outline_diameter_m": math.sqrt(4 / math.pi * each.outline.area_m2),
            "growth_time_s": each.time_s - each.birth_s,
            "coalesced": each.coalesced,
        }
        for track, each in enumerate(run.departures)
    )
    return table.assign(period_s=table["time_s"].diff())


def _growth(run: PoreRun) -> pd.DataFrame:
    attached = [max(outlines.items()) for outlines in run.frames]
    return pd.DataFrame(
        {
            "frame": frame,
            "time_s": frame / run.resolution.fps,
            "track": track,
            "diameter_m": _sphere_diameter(outline.volume_m3),
            "height_m": outline.z_m.max(),
            "volume_m3": outline.volume_m3,
            "fed_volume_m3": fed,
        }
        for frame, ((track, outline), fed) in enumerate(zip(attached, run.fed_m3, strict=True))
    )


def _outlines(run: PoreRun) -> pd.DataFrame:
    keys = [(frame, track) for frame, tracks in enumerate(run.frames) for track in sorted(tracks)]
    outlines = [run.frames[frame][track] for frame, track in keys]
    frame, track = np.repeat(keys, [len(outline.r_m) for outline in outlines], axis=0).T
    r, z = np.hstack(outlines)
    time = frame / run.resolution.fps
    return pd.DataFrame({"frame": frame, "time_s": time, "track": track, "r_m": r, "z_m": z})


def _summary(pore: Pore, run: PoreRun, departures: pd.DataFrame) -> dict[str, Any]:
    grid, doubts = run.resolution, []
    if (cells := pore.pore_diameter_m / grid.cell_m) < 0.999 * PORE_CELLS:
        doubts.append(f"the pore is {cells:.1f} cells wide, and its neck needs {PORE_CELLS}")
    if abs(run.restored_share) > MOST_RESTORED:
        doubts.append(f"{100 * abs(run.restored_share):.0f} % of the vapour had to be restored")
    return {
        "status": "unreliable" if doubts else "ok",
        "note": f"{'; '.join(doubts)}. Give a smaller cell." if doubts else "",
        "departures": len(departures),
        "departure_diameter_m": departures["diameter_m"].mean(),
        "departure_frequency_hz": 1 / departures["period_s"].mean(),
        "growth_time_s": departures["growth_time_s"].mean(),
        "static_diameter_m": static_bubble_diameter(pore.fluid, pore.pore_diameter_m),
        "restored_share": run.restored_share,
        "steps": run.steps,
        **{name: getattr(grid, name) for name in ("cell_m", "rows", "columns", "fps")},
    }
