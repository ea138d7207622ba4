"""A wick of square pins on a square grid. Lu (2010), sections 3.1 and 5.1.

The worked examples are for water at 1 atm, pins of 8 µm, a porosity of 0.75, and a flow over 1 cm
through 2 mm².
"""

import math

from scipy.constants import g

from .errors import ModelError, require_non_negative, require_positive
from .fluids import Fluid

SILICON_W_PER_M_K = 130.0


def wick_permeability(pin_width_m: float, porosity: float) -> float:
    """κ = d² φ³ / (125 (1 − φ)²), in m² (eq. 3.6): 3.46e-12 m²."""
    _require_pins(pin_width_m, porosity)
    return pin_width_m**2 * porosity**3 / (125 * (1 - porosity) ** 2)


def wick_limit(
    fluid: Fluid,
    pin_width_m: float,
    porosity: float,
    flow_length_m: float,
    flow_area_m2: float,
    rise_m: float = 0,
) -> float:
    """Q = (σ / r_c − ρ_l g rise) ρ_l κ A_c h_fg / (μ_l l), in W (eqs. 3.1 and 4.9): 77.9 W.

    The capillary limit: the most heat for which the wick can draw in the liquid. r_c is half the
    gap between two pins. ``rise_m`` is the height to which the liquid must be lifted.
    """
    resistance = _pressure_per_watt(fluid, pin_width_m, porosity, flow_length_m, flow_area_m2)
    require_non_negative(rise_m=rise_m)
    gap = pin_width_m * (1 / math.sqrt(1 - porosity) - 1)
    weight = fluid.liquid_density_kg_per_m3 * g
    reach = fluid.surface_tension_n_per_m / (gap / 2) / weight
    if rise_m >= reach:
        raise ModelError(f"the wick lifts the liquid {reach:.3g} m, short of rise_m = {rise_m:g}")
    return weight * (reach - rise_m) / resistance


def wick_superheat(
    fluid: Fluid,
    pin_width_m: float,
    porosity: float,
    flow_length_m: float,
    flow_area_m2: float,
    power_w: float,
    rise_m: float = 0,
) -> float:
    """ΔT = T_sat Δp / (ρ_v h_fg), in K (eq. 5.15): 2.09 K at 40 W.

    The superheat that the menisci cost when they curve enough to draw in the liquid for
    ``power_w``: Δp = μ_l l Q / (ρ_l κ A_c h_fg) + ρ_l g rise. A power above `wick_limit` is
    refused, as the wick is then dry.
    """
    wick = (fluid, pin_width_m, porosity, flow_length_m, flow_area_m2)
    require_non_negative(power_w=power_w)
    if power_w > (limit := wick_limit(*wick, rise_m)):
        raise ModelError(
            f"the wick dries out: {power_w:g} W is above its capillary limit of {limit:.4g} W"
        )
    suction = power_w * _pressure_per_watt(*wick) + fluid.liquid_density_kg_per_m3 * g * rise_m
    return fluid.saturation_temperature_k * suction / fluid.latent_heat_j_per_m3


def wick_conductance(
    fluid: Fluid,
    pin_width_m: float,
    porosity: float,
    pin_height_m: float,
    film_aspect_ratio: float,
    conductivity_w_per_m_k: float = SILICON_W_PER_M_K,
) -> float:
    """h = (1 − φ) / (H / k_s + d δ / (4 k_l L_film)), in W/m² K (eqs. 5.1, 5.2 and 5.6).

    The pins and the films on them in series. ``film_aspect_ratio`` is δ / L_film, which Lu does not
    give. With 0.5, on silicon pins 150 µm high, h is 9.5 W/cm² K.
    """
    _require_pins(pin_width_m, porosity)
    require_positive(
        pin_height_m=pin_height_m,
        film_aspect_ratio=film_aspect_ratio,
        conductivity_w_per_m_k=conductivity_w_per_m_k,
    )
    film = pin_width_m * film_aspect_ratio / (4 * fluid.liquid_conductivity_w_per_m_k)
    return (1 - porosity) / (pin_height_m / conductivity_w_per_m_k + film)


def _require_pins(pin_width_m: float, porosity: float) -> None:
    require_positive(pin_width_m=pin_width_m)
    if not 0 < porosity < 1:
        raise ModelError(f"the porosity must lie between 0 and 1, not {porosity:g}")


def _pressure_per_watt(
    fluid: Fluid, pin_width_m: float, porosity: float, flow_length_m: float, flow_area_m2: float
) -> float:
    """Darcy's pressure drop for the flow that one watt evaporates, in Pa/W."""
    require_positive(flow_length_m=flow_length_m, flow_area_m2=flow_area_m2)
    speed = 1 / (fluid.latent_heat_j_per_kg * fluid.liquid_density_kg_per_m3 * flow_area_m2)
    drag = fluid.liquid_viscosity_pa_s / wick_permeability(pin_width_m, porosity)
    return drag * speed * flow_length_m
