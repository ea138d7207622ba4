"""Step the wall and its bubbles together."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from .bubbles import Bubble, Bubbles
from .conduction import Wall
from .plate import Plate
from .resolution import Resolution

PICTURE_PIXELS = 720
MOST_SAMPLES = 10_000  # of the temperature in time: tens a cycle for hundreds of cycles
HOTTEST_K = 100.0  # superheat: a bare wall any hotter would be in film boiling


@dataclass(frozen=True)
class WallRun:
    """What happened on a plate. Temperatures are superheats of its upper face, in K.

    Attributes
    ----------
    bubbles
        Every bubble, in order of birth, the warm-up's included.
    times_s, mean_superheat_k, site_superheat_k
        Samples in time from 0: of the whole face, and by site.
    final_map_k, mean_map_k
        Pictures of the face at the end and averaged after the warm-up. Rows run along y.
    heat_j
        From start to end: ``input``, and where it went: ``convected``, ``evaporated`` at contact
        lines, through the ``edges``, and ``stored``. ``dome`` is what the liquid gave the bubbles.
    """

    resolution: Resolution
    warm_up_s: float
    bubbles: list[Bubble]
    times_s: np.ndarray
    mean_superheat_k: np.ndarray
    site_superheat_k: np.ndarray
    final_map_k: np.ndarray
    mean_map_k: np.ndarray
    heat_j: dict[str, float]

    @property
    def energy_error(self) -> float:
        """Heat unaccounted for, over all that passed through the plate."""
        out = [self.heat_j[name] for name in ("convected", "evaporated", "edges", "stored")]
        passed = (self.heat_j["input"] + sum(map(abs, out))) / 2
        return (sum(out) - self.heat_j["input"]) / passed if passed else 0.0


def simulate_wall(plate: Plate, *, progress: Callable[[range], Iterable[int]] = iter) -> WallRun:
    """Run the model. ``progress`` may wrap the range of steps, to show a bar.

    Raises `ModelError` if the grid is too large to solve, or a property of the fluid is unknown.
    """
    resolution = Resolution.of(plate)
    step, line = resolution.time_step_s, resolution.contact_line_width_m
    start = _initial_superheat(plate)
    wall, bubbles = Wall(plate, resolution, start), Bubbles(plate, start)
    warm_up = plate.duration_s / 2 if plate.warm_up_s is None else plate.warm_up_s
    stride = -(-resolution.steps // MOST_SAMPLES)
    samples = [(0.0, start, *wall.around_sites[:, 0])]
    cells, detail, averaged = np.zeros_like(wall.cells), np.zeros_like(wall.detail), 0
    stored, evaporated, mean = wall.stored_j, 0.0, start

    for number in progress(range(1, resolution.steps + 1)):
        contact = bubbles.begin(number * step)
        covered, dry = wall.rings.share_within(contact), wall.rings.share_within(contact - line)
        convection = plate.convection_at(mean)
        heat = wall.step(
            convection,
            1 - covered,
            (covered - dry) * plate.contact_line_w_per_m_k / line,
            _between_bubbles(plate, wall, bubbles, convection),
        )
        bubbles.finish(heat, wall.around_sites[:, 0])
        evaporated += heat.sum()
        mean = float(wall.cells.mean())
        if number * step >= warm_up:
            cells, detail, averaged = cells + wall.cells, detail + wall.detail, averaged + 1
        if (resolution.steps - number) % stride == 0:
            samples.append((number * step, mean, *wall.around_sites[:, 0]))

    series = np.array(samples)
    heat_j = {
        "input": plate.heat_flux_w_per_m2 * plate.width_m * plate.length_m * plate.duration_s,
        "convected": wall.convected_j,
        "evaporated": evaporated,
        "edges": wall.lost_at_edges_j,
        "stored": wall.stored_j - stored,
        "dome": bubbles.dome_j,
    }
    return WallRun(
        resolution=resolution,
        warm_up_s=warm_up,
        bubbles=bubbles.record,
        times_s=series[:, 0],
        mean_superheat_k=series[:, 1],
        site_superheat_k=series[:, 2:],
        final_map_k=wall.picture(wall.cells, wall.detail, PICTURE_PIXELS),
        mean_map_k=wall.picture(cells / averaged, detail / averaged, PICTURE_PIXELS),
        heat_j={name: float(value) for name, value in heat_j.items()},
    )


def _initial_superheat(plate: Plate) -> float:
    """As given, or else the edges', or else that at which convection alone carries the heat."""
    for given in (plate.initial_superheat_k, plate.edge_superheat_k):
        if given is not None:
            return float(given)

    def surplus(superheat: float) -> float:
        return plate.heat_flux_w_per_m2 - superheat * plate.convection_at(superheat)

    if surplus(HOTTEST_K) > 0:
        return max((site.activation_superheat_k for site in plate.sites), default=0.0)
    return float(brentq(surplus, 0, HOTTEST_K))


def _between_bubbles(
    plate: Plate, wall: Wall, bubbles: Bubbles, convection: float
) -> np.ndarray | None:
    """By cell, what the paper's h_c adds on the disc that spans the gap under touching bubbles."""
    if plate.coalescence_w_per_m2_k is None or not bubbles.side_by_side.size:
        return None
    grid, share = wall.grid, np.zeros(wall.grid.shape)
    for a, b in bubbles.side_by_side.T:
        way = bubbles.places[b] - bubbles.places[a]
        spacing = np.hypot(*way)
        radius = (spacing - bubbles.contact[a] - bubbles.contact[b]) / 2
        x, y = bubbles.places[a] + way / spacing * (bubbles.contact[a] + radius)
        inside = (radius - np.hypot(grid.x - x, grid.y[:, None] - y)) / grid.spacing.mean()
        share = np.maximum(share, np.clip(inside + 0.5, 0, 1) * (radius > 0))
    return share * (plate.coalescence_w_per_m2_k - convection)
