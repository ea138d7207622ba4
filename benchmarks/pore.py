"""The figures of docs/pore.md: ``python benchmarks/pore.py [PART ...]``."""

import argparse
import math
import tempfile
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.constants import g
from skimage.measure import find_contours

from boilscope.models import static_bubble_diameter
from boilscope.models.pore import Pore, level_set
from boilscope.models.pore.feed import age_at, cap_height
from boilscope.models.pore.flow import Faces, Flow, Medium
from boilscope.models.pore.two_phase import Phases, TwoPhaseFlow
from boilscope.pipelines import analyze, simulate
from boilscope.pipelines.simulation.pore_file import read_pore
from boilscope.pipelines.simulation.pore_job import PoreSimulation

SHIPPED = read_pore("murthy-pore")
# A pore that is wide beside its bubble needs few cells, so slow feeds are quick to run.
WIDE = Pore(fluid=SHIPPED.fluid, pore_diameter_m=1e-3, wall_superheat_k=1, bubbles=1, cell_m=1e-4)
RADIUS, DENSITY, TENSION = 0.4e-3, 1600.0, 0.0085  # of the spheres, in SI
LOOKS: dict[str, dict[str, Any]] = {
    "as shipped": {},
    "half the pixels": {"scale_m_per_px": 40e-6},
    "noisy and blurred": {"noise": 0.05, "blur_px": 1.2, "flicker": 0.03},
    "mirroring wall": {"mirror": 0.6, "wall_depth_px": 20},
}


def cavity_centrelines(cells: int, reynolds: float, duration: float) -> np.ndarray:
    """u up the middle and v across it, in the lid's speed, in a box that starts at rest."""
    flow = Flow(cells, cells, lid=cells)
    across, up = (Faces(np.ones(q.shape), np.zeros(q.shape), q > 0) for q in (flow.u, flow.v))
    medium = Medium(across, up, np.full((cells, cells), cells**2 / reynolds))
    while duration > 0:
        step = min(flow.longest_step(medium), 0.5 / cells)
        flow.advance(step, medium)
        duration -= step
    return np.array([flow.u[:, cells // 2], flow.v[cells // 2]]) / cells


def cavity_orders(grids: Sequence[int], reynolds: float, duration: float) -> np.ndarray:
    """The order in u and in v, from each three grids in a row. Each has twice the last's cells."""
    lines = [cavity_centrelines(cells, reynolds, duration) for cells in grids]
    changes = [coarse - (fine[:, ::2] + fine[:, 1::2]) / 2 for coarse, fine in pairwise(lines)]
    return -np.diff(np.log2([np.sqrt((change**2).mean(axis=1)) for change in changes]), axis=0)


def zalesak(cells: int = 200) -> tuple[float, float]:
    """The disc's area after one turn over the exact 582.2, and the share that is out of place."""
    size = 100 / cells
    y, x = (np.indices((cells, cells)) + 0.5) * size
    slot = np.maximum(abs(x - 50) - 2.5, y - 85)
    start = np.minimum(15 - np.hypot(x - 50, y - 75), slot) / size
    phi = start = np.clip(start, -level_set.BAND, level_set.BAND)
    steps = 4 * cells
    turn = 2 * math.pi / steps / size
    for step in range(1, steps + 1):
        phi = level_set.advected(phi, turn * (50 - y), turn * (x - 50))
        if step % 16 == 0:
            phi = level_set.redistanced(phi)
    [outline] = find_contours(phi, 0)
    area = abs(np.trapezoid(*outline.T)) * size**2
    misplaced = abs(level_set.heaviside(phi) - level_set.heaviside(start)).sum() * size**2
    return area / 582.2, misplaced / 582.2


def sphere(radius_cells: int, room: int, gravity: float) -> TwoPhaseFlow:
    """A still sphere in the shipped fluid, ``room`` radii from the wall, the side and the top."""
    phases = Phases(
        liquid_density_kg_per_m3=DENSITY,
        vapour_density_kg_per_m3=DENSITY / 1000,
        liquid_viscosity_pa_s=1e-5,
        vapour_viscosity_pa_s=1e-5,
        surface_tension_n_per_m=TENSION,
        gravity_m_per_s2=gravity,
    )
    reach = room * radius_cells
    z, r = np.indices((2 * reach, reach)) + 0.5
    return TwoPhaseFlow(radius_cells - np.hypot(r, z - reach), phases, RADIUS / radius_cells)


def still_drop(radius_cells: int, steps: int = 200) -> tuple[float, float]:
    """A weightless sphere's pressure over 2σ / R, and its largest speed in √(σ / ρ_l R)."""
    drop = sphere(radius_cells, 2, gravity=0)
    for _ in range(steps):
        drop.advance()
    jump = drop.pressure_pa[drop.phi > 0].mean() - drop.pressure_pa[drop.phi < 0].mean()
    speed = max(abs(drop.flow.u).max(), abs(drop.flow.v).max()) * drop.cell_m
    return jump * RADIUS / (2 * TENSION), speed / math.sqrt(TENSION / (DENSITY * RADIUS))


def free_rise(radius_cells: int, duration_s: float = 4e-3) -> float:
    """A released sphere's rise over g t², which its added mass gives it in unbounded liquid."""
    bubble, left = sphere(radius_cells, 4, gravity=g), duration_s
    while left > 0:
        left -= bubble.advance(0, left)
    volume, _ = level_set.vapour_by_row(level_set.padded(bubble.phi, 0.0))
    rise = np.average(np.arange(len(volume)) + 0.5, weights=volume) - len(volume) / 2
    return rise * bubble.cell_m / (g * duration_s**2)


def feed_law_errors(result: PoreSimulation) -> pd.Series:
    """The first bubble's relative error in volume, once it is as high as the pore is wide."""
    # By its last frame the neck may be shut, and the feed cut off.
    pore, growth = result.pore, result.growth.query("track == 0")[:-1]
    mouth = pore.pore_diameter_m
    heights = mouth * np.geomspace(0.5, 100, 2000)
    volumes = math.pi / 6 * heights * (0.75 * mouth**2 + heights**2)
    ages = [age_at(h + mouth**2 / (4 * h), mouth, pore.speed_m_per_s) for h in heights]
    errors = growth["volume_m3"] / np.interp(growth["time_s"], ages, volumes) - 1
    return errors[[cap_height(volume, mouth) > mouth for volume in growth["volume_m3"]]]


def film_errors(result: PoreSimulation, **look: Any) -> pd.DataFrame:
    """For each departure that `analyze` finds: frames late, and the diameters' relative errors."""
    clip = result.film(**look)
    scale = clip.scene.scale_m_per_px
    with tempfile.TemporaryDirectory() as folder:
        path = clip.save(Path(folder) / "pore.tif")[0]
        analysis = analyze(path, fps=clip.scene.fps, scale=f"{scale}m", view="side", workers=1)
        [recording] = analysis.recordings.values()
        found = recording.departures
    truth = result.departures.assign(drawn_m=clip.truth.departures["diameter_px"] * scale)
    true = truth.iloc[[(truth["frame"] - frame).abs().argmin() for frame in found["frame"]]]
    true = true.set_axis(found.index)
    return pd.DataFrame(
        {
            "track": true["track"],
            "frames_late": found["frame"] - true["frame"],
            "volume_diameter": np.cbrt(found["volume_m3"] / true["volume_m3"]) - 1,
            "outline_diameter": found["diameter_m"] / true["drawn_m"] - 1,
        }
    )


@cache
def run(pore: Pore) -> PoreSimulation:
    """Simulate, and print the departures with the processor time."""
    start = time.process_time()
    result = simulate(pore)
    departures, summary = result.departures, result.summary
    static = static_bubble_diameter(pore.fluid, pore.pore_diameter_m)
    attached = result.growth.query("track == 0")["diameter_m"].max()
    print(
        f"pore {pore.pore_diameter_m * 1e6:g} µm, {pore.wall_superheat_k:g} K, "
        f"{summary['columns']} × {summary['rows']} cells of {summary['cell_m'] * 1e6:.3g} µm: "
        f"growth {(departures['growth_time_s'] * 1e3).round(1).tolist()} ms, "
        f"diameter {(departures['diameter_m'] * 1e6).round().tolist()} µm, "
        f"last on the pore {attached / static:.3f} of the static {static * 1e6:.0f} µm, "
        f"restored {summary['restored_share']:.1%}, {summary['steps']} steps, "
        f"{time.process_time() - start:.0f} s",
        flush=True,
    )
    return result


def parts() -> None:
    """The flow, the level set and the surface tension, each alone."""
    print("cavity at Re 400, order in u and v:", cavity_orders((16, 32, 64), 400, 35).round(2))
    print("Zalesak's disc: area {:.4f} of the exact, {:.2%} out of place".format(*zalesak()))
    for cells in (10, 20):
        print(
            f"still drop of {cells} cells:",
            "pressure {:.4f}, speed {:.1e}".format(*still_drop(cells)),
        )
        print(f"its free rise: {free_rise(cells):.3f} of g t²", flush=True)


def shipped() -> None:
    """The shipped case, and its volume against the feed law."""
    errors = feed_law_errors(run(SHIPPED))
    print(f"volume against the feed law: {errors.abs().max():.2%}, last {errors.iloc[-1]:.2%}")


def film() -> None:
    """The analysis of the shipped case's film."""
    for name, look in LOOKS.items():
        print(name, film_errors(run(SHIPPED), **look).round(4), sep="\n")


def slow() -> None:
    """The approach to the static bubble. The feed goes as the root of the superheat."""
    for superheat in (16, 1, 1 / 16, 1 / 256):
        run(replace(WIDE, wall_superheat_k=superheat))


def thesis() -> None:
    """The thesis's other timed case."""
    run(replace(SHIPPED, wall_superheat_k=7, bubbles=1, domain_height_m=2.4e-3))


def grid() -> None:
    """The wide pore on two grids."""
    for superheat in (4, 1 / 16):
        for cell in (125e-6, 100e-6):
            run(replace(WIDE, wall_superheat_k=superheat, cell_m=cell))


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (parts, shipped, film, slow, thesis, grid)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    for chosen in parser.parse_args().parts or PARTS:
        if chosen not in PARTS:
            parser.error(f"there is no part {chosen}. Choose from {', '.join(PARTS)}")
        PARTS[chosen]()
