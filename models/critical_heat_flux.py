"""Critical heat flux in saturated pool boiling, in W/m². Equation numbers are Lu's (2010)."""

import math

import ht

from .errors import ModelError, require_angle, require_positive
from .fluids import Fluid

# Lu's ratios of vapour-column area to heater area.
PLAIN_SILICON_AREA_RATIO = 0.055
NANOWIRE_AREA_RATIO = 0.15


def _hydrodynamic_limit(fluid: Fluid, constant: float) -> float:
    """K h_fg √ρ_v [σ g (ρ_l − ρ_v)]^¼ (eq. 4.4)."""
    return ht.Zuber(
        sigma=fluid.surface_tension_n_per_m,
        Hvap=fluid.latent_heat_j_per_kg,
        rhol=fluid.liquid_density_kg_per_m3,
        rhog=fluid.vapour_density_kg_per_m3,
        K=constant,
    )


def zuber_chf(fluid: Fluid) -> float:
    """0.131 h_fg √ρ_v [σ g (ρ_l − ρ_v)]^¼ (eq. 4.2): 111 W/cm² for water at 1 atm."""
    return _hydrodynamic_limit(fluid, 0.131)


def lienhard_dhir_chf(fluid: Fluid) -> float:
    """Zuber's form with 0.149 (eq. 4.3): 56.4 W/cm² for water at 15 kPa."""
    return _hydrodynamic_limit(fluid, 0.149)


def kutateladze_chf(fluid: Fluid) -> float:
    """Zuber's form with 0.16 (eq. 4.4): 135 W/cm² for water at 1 atm."""
    return _hydrodynamic_limit(fluid, 0.16)


def kandlikar_chf(fluid: Fluid, *, contact_angle_deg: float, inclination_deg: float = 0) -> float:
    """Zuber's form with K = (1 + cos θ) / 16 √(2/π + π/4 (1 + cos θ) cos Ω) (eq. 4.8).

    Ω is the heater's angle to the horizontal, 0 when it faces up. Water at 1 atm and θ = 45° gives
    127 W/cm².
    """
    require_angle(contact_angle_deg=contact_angle_deg, inclination_deg=inclination_deg)
    wetting = 1 + math.cos(math.radians(contact_angle_deg))
    holding = 2 / math.pi + math.pi / 4 * wetting * math.cos(math.radians(inclination_deg))
    if holding < 0:
        raise ModelError(
            f"Kandlikar's model has no answer at inclination_deg = {inclination_deg:g}"
        )
    return _hydrodynamic_limit(fluid, wetting / 16 * math.sqrt(holding))


def lu_chf(
    fluid: Fluid, *, heater_length_m: float, area_ratio: float = PLAIN_SILICON_AREA_RATIO
) -> float:
    """ρ_v h_fg (A_v / A) √(2π σ / ρ_v L): eq. 4.1 with the heater's length as the wavelength.

    Water at 1 atm on a 10 mm heater gives 58.4 W/cm² on plain silicon, and 159 W/cm² on nanowires
    (``area_ratio=0.15``).
    """
    require_positive(heater_length_m=heater_length_m, area_ratio=area_ratio)
    inertia = fluid.vapour_density_kg_per_m3 * heater_length_m
    velocity = math.sqrt(2 * math.pi * fluid.surface_tension_n_per_m / inertia)
    return fluid.latent_heat_j_per_m3 * area_ratio * velocity
