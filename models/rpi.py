"""The Kurul-Podowski (RPI) partition of the wall heat flux."""

import math
from dataclasses import dataclass

import ht
from scipy.constants import g

from . import groups
from .bubbles import NOTHING_MEASURED, Boiling, MeasuredBubbles
from .errors import require_non_negative, require_positive
from .fluids import Fluid
from .plain_wall import cole_frequency, lemmert_chawla_site_density, tolubinsky_kostanchuk_diameter

# The share of a bubble's period in which fresh liquid lies on the wall.
WAITING_SHARE = 0.8


@dataclass(frozen=True, kw_only=True)
class RpiBoiling(Boiling):
    """The sensible heat flux is the sum of the quenching and the convective one."""

    quenching_heat_flux_w_per_m2: float
    convective_heat_flux_w_per_m2: float


def kurul_podowski(
    fluid: Fluid,
    *,
    wall_superheat_k: float,
    convection_w_per_m2_k: float,
    subcooling_k: float = 0,
    measured: MeasuredBubbles = NOTHING_MEASURED,
) -> RpiBoiling:
    """q = ρ_v h_fg V f N + [A 2 f √(k ρ_l c_p t_w / π) + (1 − A) h] (T_w − T_l).

    h is the single-phase coefficient and t_w = 0.8 / f. The bubbles quench the share
    A = min(1, K N π d² / 4) of the wall, with Del Valle and Kenning's K = 4.8 exp(−Ja_sub / 80).
    What is not measured comes from Tolubinsky-Kostanchuk, Cole and Lemmert-Chawla.

    Saturated water at 1 atm and 10 K gives 2.2 W/cm² of evaporation and 20 W/cm² of quenching.
    """
    require_positive(wall_superheat_k=wall_superheat_k)
    require_non_negative(subcooling_k=subcooling_k, convection_w_per_m2_k=convection_w_per_m2_k)
    diameter = measured.diameter_m or tolubinsky_kostanchuk_diameter(subcooling_k=subcooling_k)
    frequency = measured.departure_frequency_hz or cole_frequency(
        fluid, departure_diameter_m=diameter
    )
    sites = measured.site_density_per_m2 or lemmert_chawla_site_density(
        wall_superheat_k=wall_superheat_k
    )
    influence = 4.8 * math.exp(-groups.jakob(fluid, temperature_difference_k=subcooling_k) / 80)
    quenched = min(1.0, influence * sites * math.pi * diameter**2 / 4)
    effusion = fluid.liquid_conductivity_w_per_m_k * fluid.liquid_heat_capacity_j_per_m3_k
    difference = wall_superheat_k + subcooling_k
    quenching = (
        quenched * 2 * math.sqrt(effusion * WAITING_SHARE * frequency / math.pi) * difference
    )
    convective = (1 - quenched) * convection_w_per_m2_k * difference
    return RpiBoiling(
        departure_diameter_m=diameter,
        departure_frequency_hz=frequency,
        site_density_per_m2=sites,
        wall_superheat_k=wall_superheat_k,
        latent_heat_flux_w_per_m2=measured.heat_per_bubble(fluid, diameter) * frequency * sites,
        sensible_heat_flux_w_per_m2=quenching + convective,
        quenching_heat_flux_w_per_m2=quenching,
        convective_heat_flux_w_per_m2=convective,
    )


def channel_convection(fluid: Fluid, *, reynolds: float, hydraulic_diameter_m: float) -> float:
    """The single-phase coefficient of turbulent channel flow (Dittus-Boelter), in W/m² K."""
    nusselt = ht.turbulent_Dittus_Boelter(reynolds, groups.prandtl(fluid))
    return nusselt * fluid.liquid_conductivity_w_per_m_k / hydraulic_diameter_m


def pool_convection(
    fluid: Fluid, *, temperature_difference_k: float, heater_length_m: float
) -> float:
    """The free-convection coefficient of a square heater that faces up (McAdams), in W/m² K."""
    require_positive(heater_length_m=heater_length_m)
    area_over_perimeter = heater_length_m / 4
    kinematic_viscosity = fluid.liquid_viscosity_pa_s / fluid.liquid_density_kg_per_m3
    # Water below 4 °C contracts as it warms, and nothing rises.
    buoyancy = max(g * fluid.liquid_expansion_per_k * temperature_difference_k, 0.0)
    grashof = buoyancy * area_over_perimeter**3 / kinematic_viscosity**2
    nusselt = ht.Nu_horizontal_plate_McAdams(groups.prandtl(fluid), grashof)
    return nusselt * fluid.liquid_conductivity_w_per_m_k / area_over_perimeter
