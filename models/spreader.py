"""Murthy's (2004) two-phase heat spreader: its wall temperature, pool belt and stacked layers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

from .errors import ModelError, require_non_negative, require_positive
from .flooded_mode import FloodedBoiling, PoredSurface, flooded
from .fluids import Fluid
from .partition_entries import FLOODED
from .roots import first_root

# Tip superheats tried, as shares of the base's. Below the last, the top of the stack does nothing.
_TIP_SHARES = 4.0 ** -np.arange(21)
_PROFILE_POINTS = 101


@dataclass(frozen=True, kw_only=True)
class SpreaderState:
    """The steady state of a heat spreader, with the flooded model's verdict on its range."""

    saturation_temperature_k: float
    wall_temperature_k: float
    boiling: FloodedBoiling
    in_range: bool
    notes: tuple[str, ...]


def heat_spreader(
    fluid: Fluid,
    surface: PoredSurface,
    *,
    power_w: float,
    heater_area_m2: float,
    condenser_resistance_k_per_w: float,
    ambient_temperature_k: float,
) -> SpreaderState:
    """The wall temperature of a sealed spreader (section 4.2.4).

    The condenser sets T_sat = T_ambient + R Q, whatever state ``fluid`` was given. The flooded
    mode then gives the superheat that carries Q over the area of the pored surface.
    """
    require_positive(
        power_w=power_w, heater_area_m2=heater_area_m2, ambient_temperature_k=ambient_temperature_k
    )
    require_non_negative(condenser_resistance_k_per_w=condenser_resistance_k_per_w)
    saturation = ambient_temperature_k + condenser_resistance_k_per_w * power_w
    fluid = fluid.at(saturation_temperature_k=saturation)
    boiling = flooded(fluid, surface, heat_flux_w_per_m2=power_w / heater_area_m2)
    verdict = FLOODED.predict(
        fluid.as_row() | vars(surface) | {"wall_superheat_k": boiling.wall_superheat_k}
    )
    return SpreaderState(
        saturation_temperature_k=saturation,
        wall_temperature_k=saturation + boiling.wall_superheat_k,
        boiling=boiling,
        in_range=verdict.in_range,
        notes=verdict.notes,
    )


def pool_belt_height(
    *, evaporator_height_m: float, evaporator_length_m: float, belt_length_m: float
) -> float:
    """H_B = 2 H_E (1 + L_B / L_E), in m: it keeps the evaporator flooded at any tilt (eq. 2.1)."""
    require_positive(
        evaporator_height_m=evaporator_height_m,
        evaporator_length_m=evaporator_length_m,
        belt_length_m=belt_length_m,
    )
    return 2 * evaporator_height_m * (1 + belt_length_m / evaporator_length_m)


@dataclass(frozen=True, kw_only=True)
class StackProfile:
    """The heat flux into a stack's base, and its superheat at each height above the base."""

    heat_flux_w_per_m2: float
    height_m: NDArray
    superheat_k: NDArray


def stacked_fin(
    boiling_curve: Callable[[float], float],
    *,
    wall_superheat_k: float,
    height_m: float,
    perimeter_m: float,
    cross_section_m2: float,
    conductivity_w_per_m_k: float,
) -> StackProfile:
    """A stack of layers as a fin that boils from its sides and top: k A θ'' = P q(θ) (eq. 3.5).

    ``boiling_curve`` gives one layer's heat flux in W/m² at a superheat in K, from measurements or
    from a model. ``conductivity_w_per_m_k`` is the stack's effective one, over the whole section.
    """
    require_positive(
        wall_superheat_k=wall_superheat_k,
        height_m=height_m,
        perimeter_m=perimeter_m,
        cross_section_m2=cross_section_m2,
        conductivity_w_per_m_k=conductivity_w_per_m_k,
    )
    heights = np.linspace(0, height_m, _PROFILE_POINTS)
    tips = wall_superheat_k * _TIP_SHARES

    def slopes(depth: float, state: NDArray) -> list[float]:
        superheat, heat_flux = state
        # Too warm a guess at the tip overshoots the base. The cap keeps the curve within its data.
        boiled = boiling_curve(min(max(superheat, tips[-1]), wall_superheat_k))
        return [heat_flux / conductivity_w_per_m_k, boiled * perimeter_m / cross_section_m2]

    def descend(tip: float) -> NDArray:
        start = [tip, boiling_curve(tip)]
        return solve_ivp(slopes, (0, height_m), start, t_eval=heights, rtol=1e-7, atol=1e-7 * tip).y

    if not boiling_curve(wall_superheat_k) > 0:
        raise ModelError(f"boiling_curve gives no heat flux at {wall_superheat_k:g} K")
    tip = first_root(lambda guess: wall_superheat_k - descend(guess)[0, -1], tips)
    if tip is None:
        raise ModelError(
            "no heat reaches the top of the stack; a smaller height_m carries the same"
        )
    superheat, heat_flux = descend(tip)
    return StackProfile(
        heat_flux_w_per_m2=float(heat_flux[-1]), height_m=heights, superheat_k=superheat[::-1]
    )
