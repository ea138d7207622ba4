"""The vapour that a pore gives its bubble. Murthy (2004), eqs. 4.2 and 5.29."""

import math

from ..fluids import Fluid
from ..pore_departure import GROWTH_CONSTANT


def growth_speed(fluid: Fluid, wall_superheat_k: float) -> float:
    """v = C_tg √(π h_fg ρ_v ΔT / (7 ρ_l T_sat)), in m/s: dR/dt of a very wide bubble."""
    liquid = fluid.liquid_density_kg_per_m3 * fluid.saturation_temperature_k
    drive = fluid.latent_heat_j_per_m3 * wall_superheat_k / liquid
    return GROWTH_CONSTANT * math.sqrt(math.pi / 7 * drive)


def cap_height(volume_m3: float, pore_diameter_m: float) -> float:
    """The height of the spherical cap on the pore that has this volume, in m."""
    rim = pore_diameter_m / 2
    return 2 * rim * math.sinh(math.asinh(3 * volume_m3 / (math.pi * rim**3)) / 3)


def feed_rate(volume_m3: float, pore_diameter_m: float, speed_m_per_s: float) -> float:
    """dV/dt, in m³/s, as the cap of this volume grows by dR/dt = v √((D − D_p) / (D + D_p)).

    In the cap's height H it is π v H² (H² + a²) / (H + a)², with a = D_p / 2, which is finite at
    the half sphere. A smaller cap is fed as the half sphere is.
    """
    rim = pore_diameter_m / 2
    height = max(cap_height(volume_m3, pore_diameter_m), rim)
    return math.pi * speed_m_per_s * (height**2 + rim**2) * (height / (height + rim)) ** 2


def age_at(diameter_m: float, pore_diameter_m: float, speed_m_per_s: float) -> float:
    """t = (√(D² − D_p²) + D_p arcosh(D / D_p)) / 2v, in s, at which the cap's diameter is D."""
    ratio = max(diameter_m / pore_diameter_m, 1)
    return pore_diameter_m * (math.sqrt(ratio**2 - 1) + math.acosh(ratio)) / (2 * speed_m_per_s)
