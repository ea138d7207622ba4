"""What is simulated, and how finely."""

import math
from dataclasses import dataclass

from scipy.constants import g

from ..errors import MissingInputError, ModelError, require_positive
from ..fluids import Fluid
from ..static_bubble import static_bubble_diameter
from .feed import age_at, feed_rate, growth_speed

PROPERTIES = (
    *("liquid_density_kg_per_m3", "vapour_density_kg_per_m3"),
    *("liquid_viscosity_pa_s", "vapour_viscosity_pa_s"),
    *("surface_tension_n_per_m", "latent_heat_j_per_kg", "saturation_temperature_k"),
)
PORE_CELLS = 6  # across the pore, as in the thesis
FEWEST_PORE_CELLS = 4  # with fewer, no neck narrower than the pore can form
BUBBLE_CELLS = 30  # across the expected bubble
GROWTH_FRAMES = 100
# The default domain, in expected diameters.
RADIUS, HEIGHT = 1.1, 2.2
# Inertia adds about this many v² / g to the static diameter. It sizes the defaults, nothing else.
INERTIAL_LENGTHS = 7
MOST_WORK = 5e9  # cells times steps: about an hour
STEP_CELLS = 500  # a step costs this many cells' work besides its own
MOST_FRAMES = 20_000


@dataclass(frozen=True, kw_only=True)
class Pore:
    """A pore in a level wall under a still, saturated pool. docs/pore.md describes each field."""

    fluid: Fluid
    pore_diameter_m: float
    wall_superheat_k: float
    bubbles: int = 2
    cell_m: float | None = None
    domain_radius_m: float | None = None
    domain_height_m: float | None = None
    fps: float | None = None

    def __post_init__(self) -> None:
        require_positive(**{name: value for name, value in vars(self).items() if name != "fluid"})
        if self.bubbles % 1:
            raise ModelError(f"bubbles must be a whole number, not {self.bubbles:g}")
        if missing := self.fluid.lacks(PROPERTIES):
            raise MissingInputError(*missing)

    @property
    def speed_m_per_s(self) -> float:
        """v of the feed law."""
        return growth_speed(self.fluid, self.wall_superheat_k)


@dataclass(frozen=True, kw_only=True)
class Resolution:
    """The grid and the frame rate, with the defaults filled in."""

    cell_m: float
    rows: int
    columns: int
    fps: float
    expected_growth_s: float


def resolve(pore: Pore) -> Resolution:
    """Size the grid for the bubble that is to be expected, and refuse what cannot be run."""
    fluid, mouth, speed = pore.fluid, pore.pore_diameter_m, pore.speed_m_per_s
    static = static_bubble_diameter(fluid, mouth)
    diameter = static + INERTIAL_LENGTHS * speed**2 / g
    growth = max(age_at(diameter, mouth, speed), diameter / (4 * speed))
    cell = pore.cell_m or min(mouth / PORE_CELLS, diameter / BUBBLE_CELLS)
    if cell > min(mouth, static / 2) / FEWEST_PORE_CELLS * 1.001:
        raise ModelError(
            f"a cell of {cell:g} m is too coarse for this pore. Give "
            f"{min(mouth, static / 2) / FEWEST_PORE_CELLS:.3g} m or less"
        )
    radius = pore.domain_radius_m or RADIUS * max(diameter, mouth)
    height = pore.domain_height_m or HEIGHT * diameter
    if radius < max(static, mouth) / 2 + 4 * cell or height < static:
        raise ModelError(
            f"the domain is too small for a bubble of over {static:.3g} m. Give a larger "
            "domain_radius and domain_height, or leave them out"
        )
    fps = pore.fps or float(f"{GROWTH_FRAMES / growth:.1g}")
    if fps * growth * pore.bubbles > MOST_FRAMES:
        raise ModelError(f"that is over {MOST_FRAMES:,} frames. Give a lower fps or fewer bubbles")

    jet = feed_rate(math.pi / 6 * diameter**3, mouth, speed) / (math.pi / 4 * mouth**2)
    density = fluid.liquid_density_kg_per_m3
    waves = math.sqrt(8 * math.pi * fluid.surface_tension_n_per_m / (density * cell**3))
    diffusivity = max(
        fluid.vapour_viscosity_pa_s / fluid.vapour_density_kg_per_m3,
        fluid.liquid_viscosity_pa_s / density,
    )
    steps = pore.bubbles * growth * max(waves, jet / cell + 6 * diffusivity / cell**2, fps)
    rows, columns = round(height / cell), round(radius / cell)
    if (rows * columns + STEP_CELLS) * steps > MOST_WORK:
        raise ModelError(
            f"{columns:,} × {rows:,} cells and about {steps:.2g} steps would take over an hour: "
            f"the bubble may reach {diameter:.2g} m, fed at {jet:.2g} m/s through the pore. "
            "Give a larger cell or pore, fewer bubbles, or another superheat"
        )
    return Resolution(cell_m=cell, rows=rows, columns=columns, fps=fps, expected_growth_s=growth)
