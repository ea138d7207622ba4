"""What several entries of the list of models share."""

from collections.abc import Callable

from .critical_heat_flux import lienhard_dhir_chf
from .errors import ModelError, require_positive
from .model import HEAT_FLUX, SUPERHEAT, Case
from .roots import first_root

DENSITIES = ("liquid_density_kg_per_m3", "vapour_density_kg_per_m3")
CAPILLARY = (*DENSITIES, "surface_tension_n_per_m")
HYDRODYNAMIC = (*CAPILLARY, "latent_heat_j_per_kg")
THERMAL = (*HYDRODYNAMIC, "liquid_heat_capacity_j_per_kg_k")
TRANSPORT = (*THERMAL, "liquid_viscosity_pa_s", "liquid_conductivity_w_per_m_k")

# A pool counts as saturated up to 1 K of subcooling, which a lab's thermocouples barely resolve.
POOL = {"mass_flux_kg_per_m2_s": (0.0, 0.0)}
SATURATED_POOL = POOL | {"subcooling_k": (0.0, 1.0)}
# Superheats tried when a boiling curve is inverted, in K.
_SUPERHEATS_K = (1e-6, 1, 2, 4, 8, 16, 32, 64, 128, 256)


def superheat_on(curve: Callable[[float], float], case: Case) -> float:
    """The row's superheat or, without one, where the boiling curve meets the row's heat flux."""
    if SUPERHEAT in case:
        return case[SUPERHEAT]
    heat_flux = case[HEAT_FLUX]
    require_positive(heat_flux_w_per_m2=heat_flux)
    superheat = first_root(lambda t: curve(t) - heat_flux, _SUPERHEATS_K)
    if superheat is None:
        raise ModelError(
            f"no superheat up to {_SUPERHEATS_K[-1]} K gives {HEAT_FLUX} = {heat_flux:g}"
        )
    return superheat


def check_below_chf(case: Case, heat_flux: float) -> None:
    """A nucleate-boiling correlation goes on rising where a real wall would dry out."""
    if case.fluid.lacks(HYDRODYNAMIC):
        case.note("not checked against the critical heat flux, for want of fluid properties")
    elif heat_flux > (limit := lienhard_dhir_chf(case.fluid)):
        case.out_of_range(f"above Lienhard and Dhir's critical heat flux of {limit:.3g} W/m²")


def check_plain_wall(case: Case) -> None:
    """The standard correlations know nothing of a structured surface."""
    if case.get("fin_height_m") or case.get("pore_diameter_m"):
        case.out_of_range("the model is for a plain wall, without fins or pores")
