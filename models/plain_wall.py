"""Departure diameter in m, frequency in Hz and active sites per m² on a plain wall.

L_c is the capillary length and ρ* = (ρ_l − ρ_v) / ρ_v. The examples are for water at 1 atm.
docs/models.md says what each form was checked against.
"""

import math

from scipy.constants import R, g

from . import groups
from .errors import ModelError, require_angle, require_non_negative, require_positive
from .fluids import Fluid


def _density_contrast(fluid: Fluid) -> float:
    return fluid.density_difference_kg_per_m3 / fluid.vapour_density_kg_per_m3


def fritz_diameter(fluid: Fluid, *, contact_angle_deg: float) -> float:
    """d = 0.0208 θ L_c, with θ in degrees (Fritz 1935): 2.34 mm at 45°."""
    require_positive(contact_angle_deg=contact_angle_deg)
    require_angle(contact_angle_deg=contact_angle_deg)
    return 0.0208 * contact_angle_deg * fluid.capillary_length_m


def cole_rohsenow_diameter(fluid: Fluid) -> float:
    """d = C L_c (ρ_l c_p T_sat / ρ_v h_fg)^(5/4) (Cole and Rohsenow 1969): 2.43 mm.

    C is 1.5e-4 for water and 4.65e-4 for other fluids.
    """
    constant = 1.5e-4 if fluid.is_one_of("water") else 4.65e-4
    jakob = groups.jakob(fluid, temperature_difference_k=fluid.saturation_temperature_k)
    return constant * fluid.capillary_length_m * jakob**1.25


def tolubinsky_kostanchuk_diameter(*, subcooling_k: float) -> float:
    """d = 0.6 mm exp(−ΔT_sub / 45 K) (Tolubinsky and Kostanchuk 1970): 0.48 mm at 10 K."""
    require_non_negative(subcooling_k=subcooling_k)
    return 0.6e-3 * math.exp(-subcooling_k / 45)


def kocamustafaogullari_ishii_diameter(fluid: Fluid, *, contact_angle_deg: float) -> float:
    """d = 0.0012 ρ*^0.9 times Fritz's (Kocamustafaogullari and Ishii 1983): 2.16 mm at 45°."""
    fritz = fritz_diameter(fluid, contact_angle_deg=contact_angle_deg)
    return 0.0012 * _density_contrast(fluid) ** 0.9 * fritz


def cole_frequency(fluid: Fluid, *, departure_diameter_m: float) -> float:
    """f = √(4 g (ρ_l − ρ_v) / 3 ρ_l d) (Cole 1960): 80.8 Hz at 2 mm."""
    require_positive(departure_diameter_m=departure_diameter_m)
    buoyancy = g * fluid.density_difference_kg_per_m3 / fluid.liquid_density_kg_per_m3
    return math.sqrt(4 * buoyancy / (3 * departure_diameter_m))


def zuber_frequency(fluid: Fluid, *, departure_diameter_m: float) -> float:
    """f d = 0.59 [σ g (ρ_l − ρ_v) / ρ_l²]^¼ (Zuber 1963): 46.2 Hz at 2 mm."""
    require_positive(departure_diameter_m=departure_diameter_m)
    rise = fluid.surface_tension_n_per_m * g * fluid.density_difference_kg_per_m3
    return 0.59 * (rise / fluid.liquid_density_kg_per_m3**2) ** 0.25 / departure_diameter_m


def lemmert_chawla_site_density(*, wall_superheat_k: float) -> float:
    """N = (210 ΔT)^1.805 (Lemmert and Chawla 1977; 210 is Egorov and Menter's): 99/cm² at 10 K."""
    require_positive(wall_superheat_k=wall_superheat_k)
    return (210 * wall_superheat_k) ** 1.805


def kocamustafaogullari_ishii_site_density(
    fluid: Fluid, *, wall_superheat_k: float, departure_diameter_m: float
) -> float:
    """N d² = 2.157e-7 ρ*^−3.2 (1 + 0.0049 ρ*)^4.13 (d / 2 R_c)^4.4 (1983).

    R_c = 2 σ T_sat / (ρ_v h_fg ΔT) is the smallest active cavity. 0.21/cm² at 10 K and 2 mm.
    """
    require_positive(wall_superheat_k=wall_superheat_k, departure_diameter_m=departure_diameter_m)
    contrast = _density_contrast(fluid)
    tension = fluid.surface_tension_n_per_m * fluid.saturation_temperature_k
    cavity = 2 * tension / (fluid.latent_heat_j_per_m3 * wall_superheat_k)
    pressure_effect = 2.157e-7 * contrast**-3.2 * (1 + 0.0049 * contrast) ** 4.13
    return pressure_effect * (departure_diameter_m / (2 * cavity)) ** 4.4 / departure_diameter_m**2


def hibiki_ishii_site_density(
    fluid: Fluid, *, wall_superheat_k: float, contact_angle_deg: float
) -> float:
    """N = 4.72e5 [1 − exp(−θ² / 8 (0.722 rad)²)] [exp(f(log₁₀ ρ*) 2.5 µm / R_c) − 1] (2003).

    R_c is the smallest active cavity, with the vapour at the wall's temperature. 9.1/cm² at 10 K
    and 45°.
    """
    require_positive(wall_superheat_k=wall_superheat_k, contact_angle_deg=contact_angle_deg)
    require_angle(contact_angle_deg=contact_angle_deg)
    saturation = fluid.saturation_temperature_k
    latent_k = fluid.latent_heat_j_per_kg * fluid.molar_mass_kg_per_mol / R
    excess_pa = fluid.pressure_pa * math.expm1(
        latent_k * (1 / saturation - 1 / (saturation + wall_superheat_k))
    )
    cavity = 2 * fluid.surface_tension_n_per_m * (1 + 1 / groups.density_ratio(fluid)) / excess_pa
    contrast = math.log10(_density_contrast(fluid))
    pressure_effect = -0.01064 + 0.48246 * contrast - 0.22712 * contrast**2 + 0.05468 * contrast**3
    if pressure_effect <= 0:
        raise ModelError("Hibiki and Ishii's model has no answer so near the critical point")
    unflooded = -math.expm1(-(math.radians(contact_angle_deg) ** 2) / (8 * 0.722**2))
    return 4.72e5 * unflooded * math.expm1(pressure_effect * 2.5e-6 / cavity)
