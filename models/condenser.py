"""Condensation along a rectangular microchannel: a reduced form of Pal (2007), chapter 5.

Films on the walls drain into the four corners, which carry all the condensate along the channel.
Without gravity the four quarters of the section are alike.
"""

import math
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from .condensate_film import Film, condensate_film
from .errors import ModelError, require_positive
from .fluids import Fluid
from .groups import hydraulic_diameter, prandtl

if TYPE_CHECKING:
    import pandas as pd

ROWS = 101
TURBULENT_FROM = 2300.0  # the vapour's Reynolds number; Pal gives no limit
SMALLEST_RADIUS = 0.1  # of a corner, in channel widths: Pal's value at the inlet
# The model stops when a film is down to this share of its half wall, or ΔT of the inlet's.
STOP_SHARE = 0.05
_STOPS = (
    "the corners have flooded a wall",
    "the pressure drop has brought the saturation temperature down to the wall's",
    "the vapour is used up",
)
_DRY_QUALITY = 1e-3  # as good as no vapour
_SETTLED = 1e-4  # relative change of the corner's radius and the films' edges in one more round
_MOST_ROUNDS = 50


class _Section(NamedTuple):
    """The channel at one place."""

    corner_radius_m: float
    film_share: float
    h_w_per_m2_k: float
    gradient_pa_per_m: float


def condense_in_channel(
    fluid: Fluid,
    width_m: float,
    height_m: float,
    mass_flux_kg_per_m2_s: float,
    subcooling_k: float,
    length_m: float,
) -> "pd.DataFrame":
    """The flow along a channel that saturated vapour enters. Its wall is ``subcooling_k`` colder.

    dx/dz = −2 (W + H) h ΔT / (G W H h_fg) and dp/dz = −τ_i P_v / A_v (eqs. 29), with h from the
    films and corners (eqs. 31 to 33). Water at 1 atm and 70 kg/m² s in a 300 µm square at 8 K has,
    after 10 mm, a quality of 0.595 and has lost 4.8 kPa.

    The columns are ``z_m``, ``quality``, ``pressure_drop_pa``, ``h_w_per_m2_k`` (the mean around
    the wall), ``corner_radius_m`` and ``subcooling_k``. The last row is at ``length_m``, or where
    the model stops. ``attrs["stopped"]`` is then the reason, and otherwise empty.
    """
    import pandas as pd

    require_positive(
        width_m=width_m,
        height_m=height_m,
        mass_flux_kg_per_m2_s=mass_flux_kg_per_m2_s,
        subcooling_k=subcooling_k,
        length_m=length_m,
    )
    if subcooling_k >= fluid.saturation_temperature_k:
        raise ModelError(f"a wall {subcooling_k:g} K below saturation is below absolute zero")
    if SMALLEST_RADIUS * width_m >= (1 - STOP_SHARE) * height_m / 2:
        raise ModelError(
            f"corners of {SMALLEST_RADIUS:g} times the width flood a channel this flat from its "
            "inlet. Give the shorter side as the width"
        )
    channel = _Channel(fluid, width_m, height_m, mass_flux_kg_per_m2_s)
    # The state is the quality and the share of the inlet's ΔT that is left.
    pressure = subcooling_k * fluid.latent_heat_j_per_m3 / fluid.saturation_temperature_k
    latent = mass_flux_kg_per_m2_s * fluid.latent_heat_j_per_kg * channel.diameter_m / 4

    @lru_cache(maxsize=4)
    def section(quality: float, left: float) -> _Section:
        # The solver may try a step past a stop.
        quality = min(max(quality, _DRY_QUALITY / 2), 1)
        return channel.section(quality, subcooling_k * max(left, STOP_SHARE / 2))

    def slopes(_: float, state: NDArray) -> list[float]:
        here = section(*state)
        heat_flux = here.h_w_per_m2_k * subcooling_k * state[1]
        return [-heat_flux / latent, -here.gradient_pa_per_m / pressure]

    stops = (
        lambda _, state: section(*state).film_share - STOP_SHARE,
        lambda _, state: state[1] - STOP_SHARE,
        lambda _, state: state[0] - _DRY_QUALITY,
    )
    for stop in stops:
        vars(stop)["terminal"] = True
    start = np.ones(2)
    if stops[0](0, start) <= 0:
        raise ModelError("the condensate floods this channel from its inlet")
    # Short steps, since the friction jumps where the vapour turns laminar.
    step = 0.05 / max(map(abs, slopes(0, start)))
    flow = solve_ivp(
        slopes,
        (0, length_m),
        start,
        "RK23",
        dense_output=True,
        events=stops,
        rtol=1e-4,
        max_step=step,
    )
    places = np.linspace(0, flow.t[-1], ROWS)
    quality, left = flow.sol(places)
    sections = pd.DataFrame(map(section, quality, left))
    table = pd.DataFrame(
        {
            "z_m": places,
            "quality": quality,
            "pressure_drop_pa": pressure * (1 - left),
            "h_w_per_m2_k": sections["h_w_per_m2_k"],
            "corner_radius_m": sections["corner_radius_m"],
            "subcooling_k": subcooling_k * left,
        }
    )
    reasons = (why for why, found in zip(_STOPS, flow.t_events, strict=True) if len(found))
    table.attrs["stopped"] = next(reasons, "" if flow.success else flow.message)
    return table


class _Channel:
    """Keeps the last films that it solved, to start the next from."""

    def __init__(self, fluid: Fluid, width_m: float, height_m: float, mass_flux: float) -> None:
        self.fluid, self.mass_flux = fluid, mass_flux
        self.halves = (width_m / 2, height_m / 2)
        self.diameter_m = hydraulic_diameter(width_m=width_m, height_m=height_m)
        self.films: list[Film] = []

    def section(self, quality: float, subcooling_k: float) -> _Section:
        """The corner sets the films' lengths, and the films its area: they are settled in turn."""
        before = np.zeros(3)
        for _ in range(_MOST_ROUNDS):
            radius = self._radius(quality)
            lengths = self._lengths(radius)
            last = self.films or (None, None)
            self.films = [
                condensate_film(
                    self.fluid, length_m=long, radius_m=radius, subcooling_k=subcooling_k, near=near
                )
                for long, near in zip(lengths, last, strict=True)
            ]
            now = np.array([radius, *self._edges])
            if abs(now - before).max() < _SETTLED * radius:
                break
            before = now
        else:
            raise ModelError("the films and the corners do not settle at these values")
        _, gradient = self._vapour(quality, radius)
        wall = sum(self.halves)
        through_films = sum(film.h_w_per_m2_k * film.length_m for film in self.films)
        through_corner = self._corner_h(gradient) * (wall - sum(lengths))
        share = min(length / half for length, half in zip(lengths, self.halves, strict=True))
        return _Section(radius, share, (through_films + through_corner) / wall, gradient)

    @property
    def _edges(self) -> list[float]:
        return [film.edge_m for film in self.films] or [0.0, 0.0]

    def _lengths(self, radius: float) -> list[float]:
        pairs = zip(self.halves, reversed(self._edges), strict=True)
        return [max(half - radius - edge, STOP_SHARE / 4 * half) for half, edge in pairs]

    def _corner_area(self, radius: float) -> float:
        return math.prod(radius + edge for edge in self._edges) - math.pi * radius**2 / 4

    def _vapour(self, quality: float, radius: float) -> tuple[float, float]:
        """The shear on the liquid, in Pa, and the fall in pressure, in Pa/m (the first eq. 29)."""
        quarter, density = math.prod(self.halves), self.fluid.vapour_density_kg_per_m3
        area = quarter - self._corner_area(radius) - sum(film.area_m2 for film in self.films)
        if area <= 0:
            raise ModelError("the condensate's films fill this channel")
        perimeter = sum(self.halves)  # Pal takes the channel's for the core's
        flux = self.mass_flux * quality * quarter / area
        reynolds = flux * 4 * area / perimeter / self.fluid.vapour_viscosity_pa_s
        friction = 16 / reynolds if reynolds < TURBULENT_FROM else 0.046 * reynolds**-0.2
        shear = friction * flux**2 / (2 * density)
        return shear, shear * perimeter / area

    def _radius(self, quality: float) -> float:
        """That at which a corner carries its quarter of the condensate (eqs. 24 and 25)."""
        fluid = self.fluid
        flow = self.mass_flux * (1 - quality) * math.prod(self.halves)

        def surplus(radius: float) -> float:
            shear, gradient = self._vapour(quality, radius)
            area, wetted = self._corner_area(radius), 2 * radius + sum(self._edges)
            wall_shear = (gradient * area + shear * math.pi * radius / 2) / wetted
            speed = wall_shear * (4 * area / wetted) / (6.65 * fluid.liquid_viscosity_pa_s)
            return fluid.liquid_density_kg_per_m3 * speed * area - flow

        smallest, largest = SMALLEST_RADIUS * 2 * self.halves[0], min(self.halves)
        if surplus(smallest) >= 0:
            return smallest
        if surplus(largest) <= 0:
            return largest
        return brentq(surplus, smallest, largest, xtol=1e-8 * smallest)

    def _corner_h(self, gradient_pa_per_m: float) -> float:
        """Rosson and Meyers' coefficient (eq. 33), from which the liquid's velocity cancels."""
        fluid, diameter = self.fluid, self.diameter_m
        drive = 2 * gradient_pa_per_m * fluid.liquid_density_kg_per_m3 * diameter**3 / 6.65
        number = prandtl(fluid)
        nusselt = math.sqrt(drive) / fluid.liquid_viscosity_pa_s
        nusselt /= 5 + 5 * math.log(5 * number + 1) / number
        return nusselt * fluid.liquid_conductivity_w_per_m_k / diameter
