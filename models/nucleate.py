"""Nucleate pool boiling: active cavities, and heat flux in W/m² from the wall superheat in K.

Equation numbers are Lu's (2010).
"""

import math
from typing import Any

import ht

from .errors import ModelError, require_non_negative, require_positive
from .fluids import Fluid

# C_sf that Lu recommends for a pair of liquid and surface that has not been measured.
ROHSENOW_CONSTANT = 0.013


def hsu_thermal_layer(fluid: Fluid, *, onset_superheat_k: float) -> float:
    """δ_t = 12.8 σ T_sat / (ρ_v h_fg ΔT_onset), in m: 13.9 µm for water at 1 atm and 15 K."""
    require_positive(onset_superheat_k=onset_superheat_k)
    tension = fluid.surface_tension_n_per_m * fluid.saturation_temperature_k
    return 12.8 * tension / (fluid.latent_heat_j_per_m3 * onset_superheat_k)


def hsu_cavity_range(
    fluid: Fluid, *, wall_superheat_k: float, thermal_layer_m: float
) -> tuple[float, float]:
    """The smallest and largest mouth radius of an active cavity, in m (eq. 2.36).

    r = δ_t / 4 [1 ∓ √(1 − 12.8 σ T_sat / (ρ_v h_fg δ_t ΔT))]. Water at 1 atm and 20 K, with a layer
    of 13.9 µm, gives 1.7 and 5.2 µm.
    """
    require_positive(wall_superheat_k=wall_superheat_k, thermal_layer_m=thermal_layer_m)
    onset_share = hsu_thermal_layer(fluid, onset_superheat_k=wall_superheat_k) / thermal_layer_m
    if onset_share > 1:
        raise ModelError(
            f"no cavity is active at wall_superheat_k = {wall_superheat_k:g}: boiling starts at "
            f"{onset_share * wall_superheat_k:.3g} K"
        )
    spread = math.sqrt(1 - onset_share)
    return thermal_layer_m / 4 * (1 - spread), thermal_layer_m / 4 * (1 + spread)


def _as_ht_names(fluid: Fluid) -> dict[str, Any]:
    return {
        "rhol": fluid.liquid_density_kg_per_m3,
        "rhog": fluid.vapour_density_kg_per_m3,
        "mul": fluid.liquid_viscosity_pa_s,
        "kl": fluid.liquid_conductivity_w_per_m_k,
        "Cpl": fluid.liquid_heat_capacity_j_per_kg_k,
        "Hvap": fluid.latent_heat_j_per_kg,
        "sigma": fluid.surface_tension_n_per_m,
    }


def rohsenow(
    fluid: Fluid,
    *,
    wall_superheat_k: float,
    rohsenow_constant: float = ROHSENOW_CONSTANT,
    prandtl_exponent: float | None = None,
) -> float:
    """q = μ_l h_fg / L_c [c_p ΔT / (C_sf h_fg Pr^s)]³ (eq. 2.42).

    s is 1 for water and 1.7 for other fluids, unless given. Water at 1 atm and 10 K gives 14 W/cm².
    """
    require_positive(wall_superheat_k=wall_superheat_k, rohsenow_constant=rohsenow_constant)
    if prandtl_exponent is None:
        prandtl_exponent = 1.0 if fluid.is_one_of("water") else 1.7
    return wall_superheat_k * ht.Rohsenow(
        **_as_ht_names(fluid), Te=wall_superheat_k, Csf=rohsenow_constant, n=prandtl_exponent
    )


def forster_zuber(fluid: Fluid, *, wall_superheat_k: float) -> float:
    """q = 0.00122 k^.79 c_p^.45 ρ_l^.49 ΔT^1.24 Δp_sat^.75 / (σ^.5 μ^.29 h_fg^.24 ρ_v^.24).

    Water at 1 atm and 10 K gives 8.4 W/cm².
    """
    require_positive(wall_superheat_k=wall_superheat_k)
    rise = fluid.saturation_pressure_rise(superheat_k=wall_superheat_k)
    coefficient = ht.Forster_Zuber(**_as_ht_names(fluid), dPsat=rise, Te=wall_superheat_k)
    return coefficient * wall_superheat_k


def mostinski(fluid: Fluid, *, wall_superheat_k: float) -> float:
    """h = 0.00417 p_c^.69 q^.7 (1.8 p_r^.17 + 4 p_r^1.2 + 10 p_r^10), with p_c in kPa.

    Water at 1 atm and 10 K gives 8.5 W/cm².
    """
    require_positive(wall_superheat_k=wall_superheat_k)
    if fluid.pressure_pa >= fluid.critical_pressure_pa:
        raise ModelError("pressure_pa must be below critical_pressure_pa")
    coefficient = ht.Montinsky(fluid.pressure_pa, fluid.critical_pressure_pa, Te=wall_superheat_k)
    return coefficient * wall_superheat_k


def stephan_abdelsalam(fluid: Fluid, *, wall_superheat_k: float) -> float:
    """Their correlation for all fluids: Nu = 0.23 X1^.674 X2^.35 X4^.371 X5^.297 X8^−1.73.

    The groups are defined in `ht.Stephan_Abdelsalam`. Water at 1 atm and 10 K gives 5.9 W/cm².
    """
    require_positive(wall_superheat_k=wall_superheat_k)
    return wall_superheat_k * ht.Stephan_Abdelsalam(
        **_as_ht_names(fluid), Tsat=fluid.saturation_temperature_k, Te=wall_superheat_k
    )


def forster_greif(
    fluid: Fluid,
    *,
    wall_superheat_k: float,
    departure_diameter_m: float,
    departure_frequency_hz: float,
    site_density_per_m2: float,
    subcooling_k: float = 0,
) -> float:
    """q = ρ_l c_p (2π/3) R³ f N (T_w − T_l) / 2: each bubble pumps hot liquid away (eq. 2.53).

    Water at 1 atm and 10 K, with 2 mm bubbles at 50 Hz from 10 sites/cm², gives 21 W/cm².
    """
    require_non_negative(subcooling_k=subcooling_k)
    require_positive(
        wall_superheat_k=wall_superheat_k,
        departure_diameter_m=departure_diameter_m,
        departure_frequency_hz=departure_frequency_hz,
        site_density_per_m2=site_density_per_m2,
    )
    pumped = math.pi / 12 * departure_diameter_m**3 * departure_frequency_hz * site_density_per_m2
    return fluid.liquid_heat_capacity_j_per_m3_k * pumped * (wall_superheat_k + subcooling_k) / 2
