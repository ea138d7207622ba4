"""How finely a plate is divided in space and time, and whether that can be solved."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.fft import next_fast_len

from ..errors import ModelError
from .bubbles import quickest_growth_s, widest_contact_m
from .modes import depth_modes
from .plate import Plate

# With these, halving all three moves the periods of the paper's cases by 2 % or less.
CELLS_A_DIAMETER = 8
RINGS_A_CONTACT_LINE = 3
STEPS_A_GROWTH = 100

CONTACT_LINE_DIAMETERS = 0.02  # narrow beside the contact radius, as in the paper, but resolved
LEAST_CELLS = 16  # along the shorter side, for the edges' own temperature profile
LEAST_STEPS = 1000  # for a plate whose pace no bubble sets
RING_GROWTH = 1.25  # from one ring's width to the next, outside the contact area
REACH_CELLS = 6  # beyond the contact area: from there on, the grid's blur hides nothing

MOST_NUMBERS = 2e7  # in the state: with its working copies, about 1 GB
MOST_RINGS = 400  # across a contact radius: each step solves a full matrix of them
MOST_WORK = 1e11  # numbers × steps: about an hour
STEP_OVERHEAD = 3e4  # numbers that take as long as an empty step


@dataclass(frozen=True)
class Resolution:
    """The grid over the plate, the rings around each site, and the time step."""

    rows: int
    columns: int
    cell_m: float
    ring_edges_m: np.ndarray
    contact_line_width_m: float
    time_step_s: float
    steps: int

    @classmethod
    def of(cls, plate: Plate) -> "Resolution":
        """What the plate asks for, or else a division to suit its bubbles."""
        shorter = min(plate.width_m, plate.length_m)
        diameter = float(np.median([s.departure_diameter_m for s in plate.sites] or [shorter]))
        cell = min(plate.cell_m or diameter / CELLS_A_DIAMETER, shorter / LEAST_CELLS)
        line = plate.contact_line_width_m or CONTACT_LINE_DIAMETERS * diameter
        ring = plate.ring_m or line / RINGS_A_CONTACT_LINE
        contact = float(widest_contact_m(plate).max(initial=0))
        step = plate.time_step_s or min(
            quickest_growth_s(plate) / STEPS_A_GROWTH, plate.duration_s / LEAST_STEPS
        )
        sides = plate.length_m / cell, plate.width_m / cell
        _require_solvable(plate, sides, contact / ring, step)

        edges = [0.0, ring]
        while edges[-1] < contact + REACH_CELLS * cell:
            wider = min(RING_GROWTH * (edges[-1] - edges[-2]), cell)
            edges.append(edges[-1] + (ring if edges[-1] < contact else wider))
        rows, columns = (next_fast_len(math.ceil(side - 1e-9), real=True) for side in sides)
        steps = math.ceil(plate.duration_s / step - 1e-9)
        return cls(rows, columns, cell, np.array(edges), line, plate.duration_s / steps, steps)


def _require_solvable(plate: Plate, sides: tuple[float, float], rings: float, step: float) -> None:
    layers, steps = depth_modes(plate, step), plate.duration_s / step
    on_grid = sides[0] * sides[1] * layers
    on_rings = len(plate.sites) * rings * (rings + layers)
    grid = f"{sides[1]:.0f} × {sides[0]:.0f} cells and {layers:.0f} terms through the thickness"
    if on_grid > MOST_NUMBERS:
        raise ModelError(
            f"the grid is too large to solve: {grid} make {on_grid:.2g} numbers, and the limit is "
            f"{MOST_NUMBERS:.0g}. Give a larger cell_m or time_step_s, or a smaller plate"
        )
    if on_rings > MOST_NUMBERS or rings > MOST_RINGS:
        raise ModelError(
            f"the grid is too large to solve: {len(plate.sites)} sites have {rings:.0f} rings "
            "each. Give a larger ring_m or contact_line_width_m, or fewer sites"
        )
    if steps * (on_grid + on_rings + STEP_OVERHEAD) > MOST_WORK:
        raise ModelError(
            f"the grid is too large to solve for so long: {steps:.3g} steps of {step:.2g} s on "
            f"{grid} would take over an hour. Shorten duration_s, or give a larger cell_m or "
            "time_step_s"
        )
