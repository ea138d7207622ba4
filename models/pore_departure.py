"""The forces on a bubble that grows on a pore. Murthy (2004), section 4.1.1."""

import math
from typing import NamedTuple

import numpy as np
from scipy.constants import g

from .errors import ModelError, require_positive
from .fluids import Fluid
from .roots import first_root

# C_tg of eq. 4.3, Chien and Webb's fit to growth rates.
GROWTH_CONSTANT = 0.0296
# Diameters tried, in pore diameters: close together near the pore, where the forces change fastest.
_DIAMETER_RATIOS = (1.0001, 1.01, *(1 + np.geomspace(0.1, 1e4, 16)).tolist())


class PoreForces(NamedTuple):
    """The six forces of eq. 4.12, in N. The first three hold the bubble; the others lift it."""

    unsteady_growth_n: float
    surface_tension_n: float
    bubble_inertia_n: float
    buoyancy_n: float
    momentum_flux_n: float
    lift_n: float

    @property
    def net_lift_n(self) -> float:
        """The lifting forces less the holding ones."""
        return sum(self[3:]) - sum(self[:3])


def pore_forces(
    fluid: Fluid, *, diameter_m: float, pore_diameter_m: float, wall_superheat_k: float
) -> PoreForces:
    """The forces on a bubble of a given diameter (eqs. 4.1 to 4.11)."""
    require_positive(pore_diameter_m=pore_diameter_m, wall_superheat_k=wall_superheat_k)
    bubble, pore = diameter_m, pore_diameter_m
    if not bubble > pore:
        raise ModelError(f"a bubble of {bubble:g} m is no wider than pore_diameter_m = {pore:g}")
    liquid, vapour = fluid.liquid_density_kg_per_m3, fluid.vapour_density_kg_per_m3

    drive = (
        fluid.latent_heat_j_per_m3 * wall_superheat_k / (liquid * fluid.saturation_temperature_k)
    )
    growth_rate = GROWTH_CONSTANT * math.sqrt(
        math.pi / 7 * drive * (bubble - pore) / (bubble + pore)
    )
    chord = math.sqrt(bubble**2 - pore**2)
    volume = math.pi / 3 * (bubble**3 / 4 + chord * (bubble**2 / 4 + pore**2 / 8))
    # dV/dD, which is the bracket of eqs. 4.2 and 4.10 times π / 3.
    swelling = math.pi / 4 * (bubble**2 + (bubble**3 - bubble * pore**2 / 2) / chord)
    return PoreForces(
        unsteady_growth_n=10 * math.pi * liquid * (growth_rate * bubble / 2) ** 2,
        surface_tension_n=fluid.surface_tension_n_per_m * math.pi * pore**2 / bubble,
        bubble_inertia_n=vapour * growth_rate**2 * swelling,
        buoyancy_n=fluid.density_difference_kg_per_m3 * g * volume,
        momentum_flux_n=vapour * (2 * growth_rate * swelling) ** 2 / (math.pi / 4 * pore**2),
        lift_n=2.4 * math.pi * liquid * (bubble * growth_rate) ** 2,
    )


def pore_departure_diameter(
    fluid: Fluid, *, pore_diameter_m: float, wall_superheat_k: float
) -> float:
    """The smallest diameter above the pore's at which the lifting forces win, in m (eq. 4.12)."""

    def net_lift(diameter_m: float) -> float:
        return pore_forces(
            fluid,
            diameter_m=diameter_m,
            pore_diameter_m=pore_diameter_m,
            wall_superheat_k=wall_superheat_k,
        ).net_lift_n

    diameter = first_root(net_lift, (pore_diameter_m * ratio for ratio in _DIAMETER_RATIOS))
    if diameter is None:
        raise ModelError(
            f"the forces do not balance on a bubble wider than pore_diameter_m = "
            f"{pore_diameter_m:g} at {wall_superheat_k:.3g} K"
        )
    return diameter
