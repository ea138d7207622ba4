"""The figures of docs/simulation.md: ``python benchmarks/sanna.py [PART ...]``."""

import argparse
import tempfile
import time
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import root_scalar

from boilscope.pipelines import Simulation, analyze, simulate

CASES = ("sanna-titanium", "sanna-silicon")
CENTRAL_GROWTH_ON_SILICON_S = 14.44e-3  # Table 2 of Sanna et al. (2008)
UNSTATED: list[dict[str, Any]] = [
    {"contact_line_w_per_m_k": 10},
    {"contact_line_w_per_m_k": 40},
    {"contact_line_width_m": 140e-6},
    {"angle_falls_from": 0.8},
    {"convection_w_per_m2_k": 2000},
]


@cache
def shipped(name: str) -> Simulation:
    """Run one of the paper's cases, and print it with its processor time."""
    start = time.process_time()
    result = simulate(name)
    show(f"{name} ({time.process_time() - start:.0f} s)", result)
    return result


def show(label: str, result: Simulation) -> None:
    """Print the mean and the central site's period, growth and waiting times."""
    times = result.sites[["period_s", "growth_time_s", "waiting_time_s"]].to_numpy() * 1e3
    print(
        f"{label}: mean {times.mean(axis=0).round(2)} ms, centre {times[0].round(2)} ms, "
        f"energy error {result.summary['energy_error']:.1e}, {result.summary['status']}",
        flush=True,
    )


def fit() -> None:
    """Find the one free constant."""
    plate = shipped("sanna-silicon").plate

    def excess(conductance: float) -> float:
        sites = simulate(replace(plate, contact_line_w_per_m_k=conductance)).sites
        return sites["growth_time_s"][0] - CENTRAL_GROWTH_ON_SILICON_S

    print(f"contact_line = {root_scalar(excess, x0=19, x1=22, xtol=0.1).root:.1f} W/m K")


def halve() -> None:
    """Halve the cells, the rings and the time step."""
    for name in CASES:
        coarse = shipped(name)
        halves = {key: coarse.summary[key] / 2 for key in ("cell_m", "ring_m", "time_step_s")}
        fine = simulate(replace(coarse.plate, **halves))
        change = (fine.sites["period_s"] / coarse.sites["period_s"] - 1).abs().max()
        show(f"  halved, largest change {100 * change:.1f} %", fine)


def vary() -> None:
    """Change, one at a time, what the paper leaves unstated, on titanium."""
    plate = shipped("sanna-titanium").plate
    for change in UNSTATED:
        show(f"  {change}", simulate(replace(plate, **change)))


def film() -> None:
    """Film each case from above, and analyse the film."""
    for name in CASES:
        result = shipped(name)
        clip = result.film()
        with tempfile.TemporaryDirectory() as folder:
            path = clip.save(Path(folder) / "film.tif")[0]
            scene = clip.scene
            sites = analyze(path, view=scene.view, fps=scene.fps, scale=scene.scale_m_per_px).sites
        sites = sites[sites["active"]]
        offsets = sites[["x_px", "y_px"]].to_numpy()[:, None] - np.asarray(clip.history.sites)
        true = result.sites["period_s"].to_numpy()[np.linalg.norm(offsets, axis=2).argmin(axis=1)]
        error = np.abs(1 / sites["frequency_hz"] / true - 1).max()
        print(f"  filmed: {len(sites)} sites, largest error of a period {100 * error:.1f} %")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (fit, film, halve, vary)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}")
    for chosen in parser.parse_args().parts or parts:
        parts[chosen]()
