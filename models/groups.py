"""Dimensionless groups, as Chang et al. (2010) define them."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from scipy.constants import g

from .errors import ModelError, require_non_negative, require_positive
from .fluids import Fluid
from .model import DIAMETER, FREQUENCY, HEAT_FLUX, SITES, SUPERHEAT, Case


def hydraulic_diameter(*, width_m: float, height_m: float) -> float:
    """D_h = 2 w h / (w + h) of a rectangular duct, in m."""
    require_positive(width_m=width_m, height_m=height_m)
    return 2 * width_m * height_m / (width_m + height_m)


def reynolds(fluid: Fluid, *, mass_flux_kg_per_m2_s: float, hydraulic_diameter_m: float) -> float:
    """Re = G D_h / μ_l."""
    require_non_negative(mass_flux_kg_per_m2_s=mass_flux_kg_per_m2_s)
    return mass_flux_kg_per_m2_s * hydraulic_diameter_m / fluid.liquid_viscosity_pa_s


def boiling_number(
    fluid: Fluid, *, heat_flux_w_per_m2: float, mass_flux_kg_per_m2_s: float
) -> float:
    """Bo = q / (G h_fg)."""
    require_positive(mass_flux_kg_per_m2_s=mass_flux_kg_per_m2_s)
    return heat_flux_w_per_m2 / (mass_flux_kg_per_m2_s * fluid.latent_heat_j_per_kg)


def jakob(fluid: Fluid, *, temperature_difference_k: float) -> float:
    """Ja = ρ_l c_p ΔT / (ρ_v h_fg). Chang's Ja' takes the subcooling as ΔT."""
    sensible = fluid.liquid_heat_capacity_j_per_m3_k * temperature_difference_k
    return sensible / fluid.latent_heat_j_per_m3


def prandtl(fluid: Fluid) -> float:
    """Pr = μ_l c_p / k_l."""
    diffusion = fluid.liquid_conductivity_w_per_m_k / fluid.liquid_heat_capacity_j_per_kg_k
    return fluid.liquid_viscosity_pa_s / diffusion


def froude(fluid: Fluid, *, mass_flux_kg_per_m2_s: float, hydraulic_diameter_m: float) -> float:
    """Fr = G² / (ρ_l² g D_h)."""
    velocity = mass_flux_kg_per_m2_s / fluid.liquid_density_kg_per_m3
    return velocity**2 / (g * hydraulic_diameter_m)


def confinement_number(fluid: Fluid, *, hydraulic_diameter_m: float) -> float:
    """N_conf = capillary length / D_h."""
    return fluid.capillary_length_m / hydraulic_diameter_m


def density_ratio(fluid: Fluid) -> float:
    """ρ_l / ρ_v."""
    return fluid.liquid_density_kg_per_m3 / fluid.vapour_density_kg_per_m3


def dimensionless_diameter(fluid: Fluid, *, departure_diameter_m: float) -> float:
    """d / capillary length."""
    return departure_diameter_m / fluid.capillary_length_m


def dimensionless_frequency(
    fluid: Fluid,
    *,
    departure_frequency_hz: float,
    departure_diameter_m: float,
    hydraulic_diameter_m: float,
) -> float:
    """f d ρ_l D_h / μ_l."""
    kinematic_viscosity = fluid.liquid_viscosity_pa_s / fluid.liquid_density_kg_per_m3
    return (
        departure_frequency_hz * departure_diameter_m * hydraulic_diameter_m / kinematic_viscosity
    )


def dimensionless_site_density(*, site_density_per_m2: float, departure_diameter_m: float) -> float:
    """N d²."""
    return site_density_per_m2 * departure_diameter_m**2


def _duct(case: Case) -> dict[str, float]:
    width, height = case["channel_width_m"], case["channel_height_m"]
    return {"hydraulic_diameter_m": hydraulic_diameter(width_m=width, height_m=height)}


def _need(case: Case, *names: str) -> dict[str, float]:
    return {name: case[name] for name in names}


_MASS_FLUX = "mass_flux_kg_per_m2_s"
GROUPS: dict[str, Callable[[Case], float]] = {
    "reynolds": lambda c: reynolds(c.fluid, **_need(c, _MASS_FLUX), **_duct(c)),
    "boiling_number": lambda c: boiling_number(c.fluid, **_need(c, HEAT_FLUX, _MASS_FLUX)),
    "jakob_subcooling": lambda c: jakob(c.fluid, temperature_difference_k=c["subcooling_k"]),
    "jakob_superheat": lambda c: jakob(c.fluid, temperature_difference_k=c[SUPERHEAT]),
    "prandtl": lambda c: prandtl(c.fluid),
    "froude": lambda c: froude(c.fluid, **_need(c, _MASS_FLUX), **_duct(c)),
    "confinement_number": lambda c: confinement_number(c.fluid, **_duct(c)),
    "density_ratio": lambda c: density_ratio(c.fluid),
    "dimensionless_diameter": lambda c: dimensionless_diameter(c.fluid, **_need(c, DIAMETER)),
    "dimensionless_frequency": lambda c: dimensionless_frequency(
        c.fluid, **_need(c, FREQUENCY, DIAMETER), **_duct(c)
    ),
    "dimensionless_site_density": lambda c: dimensionless_site_density(**_need(c, SITES, DIAMETER)),
}


def dimensionless_groups(row: Mapping[str, Any]) -> dict[str, float]:
    """Every group for a row of conditions and measurements; NaN where the row does not allow it."""

    def evaluate(group: Callable[[Case], float]) -> float:
        try:
            return group(Case(row))
        except (ModelError, ArithmeticError):
            return math.nan

    return {name: evaluate(group) for name, group in GROUPS.items()}
