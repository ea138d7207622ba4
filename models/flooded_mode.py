"""Boiling from pores over flooded tunnels.

Murthy (2004), doctoral thesis, section 4.1. docs/models.md lists the misprints corrected here.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Literal

from . import groups
from .bubbles import NOTHING_MEASURED, Boiling, MeasuredBubbles
from .errors import ModelError, require_positive
from .fluids import Fluid
from .pore_departure import PoreForces, pore_departure_diameter, pore_forces
from .roots import first_root
from .tunnel import TunnelFilm

Convection = Literal["ramaswamy", "haider"]
HAIDER_CONSTANT = 6.42
# Superheats tried by the inverse, in K. They are close together from 15 to 22 K, where eq. 4.36
# can make the heat flux dip, so that the lowest root is the one found.
_SUPERHEATS_K = (1e-3, 4, 12, *range(15, 23), 30, 50, 100)


@dataclass(frozen=True, kw_only=True)
class PoredSurface:
    """Pores over tunnels. A rectangular tunnel's radius is half its `hydraulic_diameter`."""

    pore_diameter_m: float
    pore_pitch_m: float
    tunnel_pitch_m: float
    tunnel_radius_m: float

    def __post_init__(self) -> None:
        require_positive(**vars(self))
        if self.pore_diameter_m >= min(self.pore_pitch_m, self.tunnel_pitch_m):
            raise ModelError("pore_diameter_m must be less than pore_pitch_m and tunnel_pitch_m")

    @property
    def pore_density_per_m2(self) -> float:
        """N_s of eq. 4.37."""
        return 1 / (self.pore_pitch_m * self.tunnel_pitch_m)


@dataclass(frozen=True, kw_only=True)
class FloodedBoiling(Boiling):
    """The latent heat flux is the tunnel's, Q_t, and the sensible one the external, Q_ex.

    ``forces`` are those at departure; None if a measured bubble is no wider than the pore.
    ``doubts`` says where the result breaks the model's own assumptions.
    """

    forces: PoreForces | None
    film: TunnelFilm
    doubts: tuple[str, ...]


def flooded(
    fluid: Fluid,
    surface: PoredSurface,
    *,
    wall_superheat_k: float | None = None,
    heat_flux_w_per_m2: float | None = None,
    measured: MeasuredBubbles = NOTHING_MEASURED,
    convection: Convection = "ramaswamy",
) -> FloodedBoiling:
    """Murthy's flooded mode at a superheat, or at the lowest superheat that gives a heat flux.

    ``convection`` chooses c in eq. 4.35: Ramaswamy's cubic in the superheat (eq. 4.36), or
    Haider's constant.

    FC-72 at 6 K, on 0.2 mm pores 0.7 mm apart over tunnels of radius 0.13 mm, gives about 557 µm,
    486 Hz, 40 sites/cm² and 7.6 W/cm².
    """
    require_positive(wall_superheat_k=wall_superheat_k, heat_flux_w_per_m2=heat_flux_w_per_m2)
    if convection not in ("ramaswamy", "haider"):
        raise ModelError(f"convection must be 'ramaswamy' or 'haider', not {convection!r}")

    @cache
    def boil(superheat: float) -> FloodedBoiling:
        return _boil(fluid, surface, superheat, measured, convection)

    if wall_superheat_k is not None and heat_flux_w_per_m2 is None:
        return boil(wall_superheat_k)
    if wall_superheat_k is not None or heat_flux_w_per_m2 is None:
        raise ModelError("needs either wall_superheat_k or heat_flux_w_per_m2, and not both")
    root = first_root(lambda t: boil(t).heat_flux_w_per_m2 - heat_flux_w_per_m2, _SUPERHEATS_K)
    if root is None:
        raise ModelError(
            f"no superheat from {_SUPERHEATS_K[0]} to {_SUPERHEATS_K[-1]} K gives "
            f"heat_flux_w_per_m2 = {heat_flux_w_per_m2:g}"
        )
    return boil(root)


def _boil(
    fluid: Fluid,
    surface: PoredSurface,
    superheat: float,
    measured: MeasuredBubbles,
    convection: Convection,
) -> FloodedBoiling:
    pore = surface.pore_diameter_m
    at_pore = {"pore_diameter_m": pore, "wall_superheat_k": superheat}
    diameter = measured.diameter_m or pore_departure_diameter(fluid, **at_pore)
    sizes = {"diameter_m": diameter, "pore_diameter_m": pore}
    bubble_heat = measured.heat_per_bubble(fluid, diameter)
    film = TunnelFilm(fluid, tunnel_radius_m=surface.tunnel_radius_m, wall_superheat_k=superheat)
    doubts = []

    frequency = measured.departure_frequency_hz
    if frequency is None:
        frequency = 1 / film.period(bubble_heat_j=bubble_heat, **sizes)
        if film.plug_length(period_s=1 / frequency, **sizes) < 0:
            doubts.append("the bubble is too small to stretch a vapour plug along this tunnel")

    sites = measured.site_density_per_m2 or _site_density(surface, superheat)
    if sites > surface.pore_density_per_m2:
        doubts.append(
            f"more sites than pores ({sites:.3g} and {surface.pore_density_per_m2:.3g} per m²)"
        )

    effusion = fluid.liquid_conductivity_w_per_m_k * fluid.liquid_heat_capacity_j_per_m3_k
    conduction = 2 * math.sqrt(math.pi * effusion * frequency) * diameter**2 * sites * superheat
    wake = 0.66 * math.pi * _wake_constant(superheat, convection) / groups.prandtl(fluid) ** (1 / 6)
    return FloodedBoiling(
        departure_diameter_m=diameter,
        departure_frequency_hz=frequency,
        site_density_per_m2=sites,
        wall_superheat_k=superheat,
        latent_heat_flux_w_per_m2=bubble_heat * frequency * sites,
        sensible_heat_flux_w_per_m2=conduction * math.hypot(1, wake),
        forces=pore_forces(fluid, diameter_m=diameter, **at_pore) if diameter > pore else None,
        film=film,
        doubts=tuple(doubts),
    )


def _site_density(surface: PoredSurface, superheat: float) -> float:
    """Eq. 4.37, in SI."""
    return (
        1246.38
        * superheat**0.912
        * surface.pore_density_per_m2**0.435
        * surface.tunnel_radius_m**0.762
        * surface.pore_diameter_m**-0.545
    )


def _wake_constant(superheat: float, convection: Convection) -> float:
    if convection == "haider":
        return HAIDER_CONSTANT
    return 6.58 - 1.1612 * superheat + 0.0782 * superheat**2 - 0.0018 * superheat**3
