"""Where saturated properties come from: CoolProp, completed for the Fluorinerts."""

import difflib
import re
import unicodedata
from contextlib import suppress
from functools import cache, lru_cache
from typing import NamedTuple

from .errors import ModelError

_SPELLINGS = {
    "fc72": ("pf5060", "perfluorohexane", "nperfluorohexane", "c6f14"),
    "fc87": ("perfluoropentane", "nperfluoropentane", "c5f12"),
    "water": ("h2o", "r718", "diwater", "deionizedwater", "deionisedwater", "distilledwater"),
    "nitrogen": ("n2", "ln2", "liquidnitrogen", "r728"),
}
_USUAL_SPELLING = {other: usual for usual, others in _SPELLINGS.items() for other in others}

# Murthy (2004), Table 3.1, after Danielson et al. (1987): the boiling point in K, and the values
# there of the three properties that CoolProp lacks for these fluids.
_FLUORINERTS = {
    "fc72": (329.15, (4.5e-4, 0.0545, 0.0085)),
    "fc87": (303.15, (4.2e-4, 0.055, 0.0089)),
}
_TRANSPORT = {
    "liquid_viscosity_pa_s": "viscosity",
    "liquid_conductivity_w_per_m_k": "conductivity",
    "surface_tension_n_per_m": "surface_tension",
}
# Surface tension falls by about 1 % a kelvin here, so a held value is 5 % off at this distance.
HELD_VALUE_REACH_K = 5.0
# Commercial FC-72 boils a kelvin or two from pure perfluorohexane; a wider gap is a wrong entry.
STATE_MISMATCH_K = 3.0


class Entry(NamedTuple):
    """A property's value, where it came from, and any reason to doubt it."""

    value: float
    source: str
    doubt: str = ""


def fluid_key(name: str) -> str:
    """Reduce the spellings of one fluid (``FC72``, ``PF-5060``; ``r-123``, ``HCFC 123``) to one."""
    key = re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKC", name).lower())
    key = re.sub(r"^(3m)?(fluorinert)?(?=fc|pf|novec)", "", key)
    key = re.sub(r"^(hcfc|hfc|cfc|hcfo|hfo|freon)(?=\d)", "r", key)
    return _USUAL_SPELLING.get(key, key)


@cache
def _coolprop_names() -> dict[str, str]:
    from CoolProp import CoolProp

    names = CoolProp.get_global_param_string("fluids_list").split(",")
    aliases = {fluid_key(alias): name for name in names for alias in CoolProp.get_aliases(name)}
    return aliases | {fluid_key(name): name for name in names}


def _coolprop_name(name: str) -> str:
    names = _coolprop_names()
    key = fluid_key(name)
    if key and key in names:
        return names[key]
    close = difflib.get_close_matches(key, names, n=1, cutoff=0.8)
    hint = f"; the nearest name is {close[0]}" if close else ""
    raise ModelError(f"the fluid {name!r} is not known{hint}")


@lru_cache(maxsize=1024)
def look_up(name: str, pressure_pa: float | None, temperature_k: float | None) -> dict[str, Entry]:
    """Every known saturated property, at the temperature if there is one, else at the pressure."""
    import CoolProp

    state = CoolProp.AbstractState("HEOS", _coolprop_name(name))

    def saturate(pressure: float | None, temperature: float | None, quality: int) -> None:
        if temperature is None:
            assert pressure is not None
            state.update(CoolProp.PQ_INPUTS, pressure, quality)
        else:
            state.update(CoolProp.QT_INPUTS, quality, temperature)

    saturate(None, state.Tmin(), 0)
    limits = {
        "pressure_pa": (pressure_pa, state.p(), state.p_critical()),
        "saturation_temperature_k": (temperature_k, state.Tmin(), state.T_critical()),
    }
    for column, (value, low, high) in limits.items():
        if value is not None and not low <= value < high:
            raise ModelError(
                f"{name} does not boil at {column} = {value:g}, only from {low:.4g} to {high:.4g}"
            )

    doubt = ""
    try:
        if pressure_pa is not None and temperature_k is not None:
            saturate(pressure_pa, None, 0)
            if abs(state.T() - temperature_k) > STATE_MISMATCH_K:
                doubt = (
                    f"{name} boils at {state.T():.1f} K at this pressure_pa, but its properties "
                    f"are taken at saturation_temperature_k = {temperature_k:g}"
                )
        saturate(pressure_pa, temperature_k, 1)
        vapour_density, vapour_enthalpy = state.rhomass(), state.hmass()
        vapour_viscosity = {}
        with suppress(ValueError):
            vapour_viscosity["vapour_viscosity_pa_s"] = state.viscosity()
        saturate(pressure_pa, temperature_k, 0)
    except ValueError as error:
        raise ModelError(f"CoolProp finds no saturated state of {name}: {error}") from error

    values = {
        "pressure_pa": state.p(),
        "saturation_temperature_k": state.T(),
        "liquid_density_kg_per_m3": state.rhomass(),
        "vapour_density_kg_per_m3": vapour_density,
        "latent_heat_j_per_kg": vapour_enthalpy - state.hmass(),
        "liquid_heat_capacity_j_per_kg_k": state.cpmass(),
        "liquid_expansion_per_k": state.isobaric_expansion_coefficient(),
        "molar_mass_kg_per_mol": state.molar_mass(),
        "critical_pressure_pa": state.p_critical(),
        **vapour_viscosity,
    }
    for column, method in _TRANSPORT.items():
        # CoolProp raises for a property of which it has no model; the caller names the gap.
        with suppress(ValueError):
            values[column] = getattr(state, method)()
    found = {column: Entry(value, "CoolProp", doubt) for column, value in values.items()}
    return _held_values(name, state.T()) | found


def _held_values(name: str, temperature_k: float) -> dict[str, Entry]:
    if fluid_key(name) not in _FLUORINERTS:
        return {}
    boiling_point_k, values = _FLUORINERTS[fluid_key(name)]
    distance_k = abs(temperature_k - boiling_point_k)
    doubt = (
        f"the viscosity, conductivity and surface tension of {name} are known at "
        f"{boiling_point_k:g} K only, {distance_k:.0f} K from here: give your own values"
    )
    return {
        column: Entry(value, "Murthy (2004), Table 3.1", doubt * (distance_k > HELD_VALUE_REACH_K))
        for column, value in zip(_TRANSPORT, values, strict=True)
    }
