"""From a plate or pore file to a folder of results."""

import dataclasses
import os
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...calibration.errors import InputError
from ...models.errors import ModelError
from ...models.wall import Plate, Site, WallRun, simulate_wall
from ..parallel.progress import ProgressBar
from ..store.archive import csv_bytes
from ..store.ledger import write_files
from .case_file import is_pore_file
from .folder import RECORD, check_folder, record_bytes
from .measured import Measured, measured_sites, one_recording
from .plate_file import read_plate
from .tables import departures_table, sites_table, summarise, superheat_table

if TYPE_CHECKING:
    from ...models.pore import Pore
    from ...vision.render import Rendering
    from .pore_job import PoreSimulation


@dataclass(frozen=True)
class Simulation:
    """A simulated plate. ``docs/simulation.md`` describes the columns.

    Attributes
    ----------
    plate
        The case as it was run.
    sites, departures
        One row a site, and one a departure after the warm-up.
    superheat
        The wall's and each site's superheat in time.
    summary
        The status, the means over the sites, the heat balance and the resolution.
    wall
        The model's own output, with the temperature maps and each bubble's growth.
    """

    plate: Plate
    sites: pd.DataFrame
    departures: pd.DataFrame
    superheat: pd.DataFrame
    summary: dict[str, Any]
    wall: WallRun

    def film(self, **scene: Any) -> "Rendering":
        """Render the time after the warm-up. Any key of a scene may be given, such as ``view``."""
        from .film import film

        return film(self.plate, self.wall, scene)

    def __repr__(self) -> str:
        return f"<Simulation: {self.summary['status']}; {len(self.departures)} departures>"


def simulate(
    plate: "str | os.PathLike[str] | Plate | Pore",
    *,
    out: str | os.PathLike[str] | None = None,
    measured: Measured | None = None,
    progress: bool = True,
) -> Any:
    """Simulate boiling on a plate (Sanna et al.'s hybrid model) or on a pore (Murthy's level set).

    It gives a `Simulation` for a plate and a `PoreSimulation` for a pore.

    >>> simulate("sanna-silicon").sites[["site", "period_s"]]  # doctest: +SKIP

    Parameters
    ----------
    plate
        A plate or pore file, the name of a shipped one, a `boilscope.models.wall.Plate` or a
        `boilscope.models.pore.Pore`.
    out
        The folder for the tables and pictures. Without it nothing is written.
    measured
        An analysed recording, or its folder. Its active sites and their diameters replace the
        plate's, and its times are set beside the simulated ones.
    progress
        Show a progress bar, if standard error is a terminal.

    Raises
    ------
    InputError
        For an unusable file, recording or folder, or a grid too large to solve.
    """
    if not isinstance(plate, Plate) and (
        not isinstance(plate, str | os.PathLike) or is_pore_file(plate)
    ):
        if measured is not None:
            raise InputError("--measured gives the sites of a plate. A pore takes none.")
        return _simulate_pore(plate, out, progress)
    recording = None if measured is None else one_recording(measured)
    found = None if recording is None else measured_sites(recording)
    folder = None if out is None else check_folder(Path(out).expanduser(), "plate")
    try:
        case = _case(plate, found)
        with ProgressBar("Simulating", show=progress) as bar:
            run = simulate_wall(case, progress=lambda steps: _counted(steps, bar))
    except ModelError as error:
        raise InputError(f"{error}.") from None

    numbers = list(range(len(case.sites)) if found is None else found.index)
    departures = departures_table(case, run, numbers)
    sites = sites_table(case, run, numbers, departures)
    summary = summarise(case, run, sites, departures)
    if found is not None:
        sites = sites.join(found.filter(like="measured_"), on="site")
        sites["period_over_measured"] = sites["period_s"] / sites["measured_period_s"]
    for doubt in case.fluid.doubts():
        warnings.warn(doubt, stacklevel=2)
    if recording and recording.summary["status"] != "ok":
        warnings.warn(f"{recording.name} is unreliable: {recording.summary['note']}", stacklevel=2)
    result = Simulation(case, sites, departures, superheat_table(run, numbers), summary, run)
    if folder is not None:
        write_files(folder, _files(result, recording.name if recording else None))
    return result


def _simulate_pore(
    pore: "str | os.PathLike[str] | Pore", out: str | os.PathLike[str] | None, progress: bool
) -> "PoreSimulation":
    from .pore_file import read_pore
    from .pore_job import run_pore

    case = read_pore(pore) if isinstance(pore, str | os.PathLike) else pore
    folder = None if out is None else check_folder(Path(out).expanduser(), "pore")
    try:
        return run_pore(case, folder, progress=progress)
    except ModelError as error:
        raise InputError(f"{error}.") from None


def _case(plate: str | os.PathLike[str] | Plate, found: pd.DataFrame | None) -> Plate:
    columns = ["x_m", "y_m", "departure_diameter_m"]
    centred = None if found is None else found[columns].to_dict("records")
    if not isinstance(plate, Plate):
        return read_plate(plate, centred_sites=centred)
    if centred is None:
        return plate
    if len({site.activation_superheat_k for site in plate.sites}) != 1:
        raise InputError("Give the plate one site, whose activation superheat the measured take.")
    x, y, superheat = plate.width_m / 2, plate.length_m / 2, plate.sites[0].activation_superheat_k
    moved = [site | {"x_m": x + site["x_m"], "y_m": y + site["y_m"]} for site in centred]
    sites = tuple(Site(**site, activation_superheat_k=superheat) for site in moved)
    return dataclasses.replace(plate, sites=sites)


def _counted(steps: range, bar: ProgressBar) -> Iterator[int]:
    bar.extend(len(steps))
    for step in steps:
        yield step
        bar.advance()


def _files(result: Simulation, measured: str | None) -> dict[str, bytes]:
    from .figures import draw_figures

    plate = result.plate
    case = vars(plate) | plate.fluid.as_row() | {"sites": list(map(vars, plate.sites))}
    tables = {name: getattr(result, name) for name in ("sites", "departures", "superheat")}
    return {
        **{f"{name}.csv": csv_bytes(table) for name, table in tables.items()},
        **draw_figures(plate, result.wall, result.sites),
        RECORD: record_bytes(result.summary, measured=measured, plate=case),
    }
