"""From an electrically heated chip's readings to heat flux. Chang et al. (2010), eqs. 1 to 5."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from .errors import ModelError, require_non_negative, require_positive

# Derivatives are taken over this share of an input's uncertainty: linear, yet above rounding.
_STEP_SHARE = 1e-3


class Uncertain(NamedTuple):
    """A value and its absolute uncertainty, at the confidence level of the inputs."""

    value: float
    uncertainty: float


def kline_mcclintock(
    function: Callable[..., Mapping[str, float]],
    values: Mapping[str, float],
    uncertainties: Mapping[str, float],
) -> dict[str, Uncertain]:
    """Each result of ``function(**values)`` with w = √Σ (∂R/∂x_i w_i)², for independent inputs."""
    if unknown := uncertainties.keys() - values.keys():
        raise ModelError(f"there is an uncertainty but no value for {', '.join(sorted(unknown))}")
    require_non_negative(**{f"the uncertainty of {k}": w for k, w in uncertainties.items()})
    results = function(**values)
    shifts: dict[str, list[float]] = {name: [] for name in results}
    for name, width in uncertainties.items():
        step = _STEP_SHARE * width
        above, below = (function(**{**values, name: values[name] + s}) for s in (step, -step))
        for result, parts in shifts.items():
            parts.append((above[result] - below[result]) / (2 * _STEP_SHARE))
    return {name: Uncertain(value, math.hypot(*shifts[name])) for name, value in results.items()}


def reduce_chip_readings(
    *,
    voltage_v: float,
    current_a: float,
    heater_temperature_k: float,
    chip_back_temperature_k: float,
    inlet_temperature_k: float,
    stack_resistance_k_per_w: float,
    heater_area_m2: float,
    chip_thickness_m: float,
    chip_conductivity_w_per_m_k: float,
    outlet_temperature_k: float | None = None,
    saturation_temperature_k: float | None = None,
    uncertainties: Mapping[str, float] | None = None,
) -> dict[str, Uncertain]:
    """Reduce one steady point, with the Kline-McClintock uncertainty of each result.

    ``stack_resistance_k_per_w`` lies between the heater and the back of the chip.
    ``uncertainties`` are absolute, under the names of the arguments.

    The results are ``power_w``, ``effective_power_w`` (eq. 1), ``heat_flux_w_per_m2`` (2),
    ``heat_loss_share`` (3), ``wall_temperature_k`` and ``single_phase_w_per_m2_k`` (4). The outlet
    temperature adds ``boiling_w_per_m2_k`` (5); the saturation temperature adds
    ``wall_superheat_k`` and ``subcooling_k``.
    """
    readings = {
        "voltage_v": voltage_v,
        "current_a": current_a,
        "heater_temperature_k": heater_temperature_k,
        "chip_back_temperature_k": chip_back_temperature_k,
        "inlet_temperature_k": inlet_temperature_k,
        "stack_resistance_k_per_w": stack_resistance_k_per_w,
        "heater_area_m2": heater_area_m2,
        "chip_thickness_m": chip_thickness_m,
        "chip_conductivity_w_per_m_k": chip_conductivity_w_per_m_k,
        "outlet_temperature_k": outlet_temperature_k,
        "saturation_temperature_k": saturation_temperature_k,
    }
    require_positive(**readings)
    given = {name: value for name, value in readings.items() if value is not None}
    return kline_mcclintock(_reduce, given, uncertainties or {})


def _reduce(**reading: float) -> dict[str, float]:
    power = reading["voltage_v"] * reading["current_a"]
    back, inlet = reading["chip_back_temperature_k"], reading["inlet_temperature_k"]
    effective = (reading["heater_temperature_k"] - back) / reading["stack_resistance_k_per_w"]
    if effective <= 0:
        raise ModelError("heater_temperature_k must be above chip_back_temperature_k")
    heat_flux = effective / reading["heater_area_m2"]
    wall = back - heat_flux * reading["chip_thickness_m"] / reading["chip_conductivity_w_per_m_k"]

    def coefficient(liquid: float) -> float:
        if wall <= liquid:
            raise ModelError(
                f"the wall, at {wall:g} K, is no warmer than the liquid, at {liquid:g} K"
            )
        return heat_flux / (wall - liquid)

    results = {
        "power_w": power,
        "effective_power_w": effective,
        "heat_flux_w_per_m2": heat_flux,
        "heat_loss_share": 1 - effective / power,
        "wall_temperature_k": wall,
        "single_phase_w_per_m2_k": coefficient(inlet),
    }
    if "outlet_temperature_k" in reading:
        # The liquid warms linearly along the channel, and the chip lies at its middle.
        results["boiling_w_per_m2_k"] = coefficient((inlet + reading["outlet_temperature_k"]) / 2)
    if "saturation_temperature_k" in reading:
        results["wall_superheat_k"] = wall - reading["saturation_temperature_k"]
        results["subcooling_k"] = reading["saturation_temperature_k"] - inlet
    return results
