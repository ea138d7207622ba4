"""Where saturated properties come from: CoolProp, completed for the Fluorinerts and coolants."""

import difflib
import math
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from typing import NamedTuple

from .coolants import COOLANTS, CRITICAL_K
from .errors import ModelError

_SPELLINGS = {
    "fc72": ("pf5060", "perfluorohexane", "nperfluorohexane", "c6f14"),
    "fc87": ("perfluoropentane", "nperfluoropentane", "c5f12"),
    "hfe7000": ("re347mcc", "r347mcc", "hfe347mcc", "hfe347mcc3", "c3f7och3"),
    "hfe7100": ("hfe449s1", "hfe449sl", "c4f9och3", "methoxynonafluorobutane"),
    "hfe7200": ("hfe569sf2", "c4f9oc2h5", "ethoxynonafluorobutane"),
    "novec649": ("novec1230", "fk649", "fk5112", "hfe649", "c6f12o"),
    "r1233zde": ("r1233zd", "solsticezd"),
    "r1336mzzz": ("opteonmz",),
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
# The shares of the critical temperature between which a coolant's curves may be extrapolated.
CURVE_REACH = (0.5, 0.95)


class Entry(NamedTuple):
    """A property's value, where it came from, and any reason to doubt it."""

    value: float
    source: str
    doubt: str = ""


def fluid_key(name: str) -> str:
    """Reduce the spellings of one fluid (``FC72``, ``PF-5060``; ``r-123``, ``HCFC 123``) to one."""
    name = re.sub(r"(?i)\W*\b(degassed|deaerated|pure)\b\W*", " ", name).strip()
    # A second name in brackets must mean the same fluid.
    if (two := re.fullmatch(r"(.+?) \((.+)\)", name)) and fluid_key(two[1]) == fluid_key(two[2]):
        return fluid_key(two[1])
    key = re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKC", re.sub("[™®]", "", name)).lower())
    key = re.sub(r"^(3m)?(fluorinert)?(?=fc|pf|novec|hfe)|(engineered)?fluid$", "", key)
    key = re.sub(r"^(novec)?(hfe)?(?=7\d00)(\d+)(dl)?$", r"hfe\3", key)
    key = re.sub(r"^(hcfc|hfc|cfc|hcfo|hfo|freon)(?=\d)|^(?=1\d{3}[a-z]{2})", "r", key)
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
    close = difflib.get_close_matches(key, [*names, *CRITICAL_K], n=1, cutoff=0.8)
    hint = f"; the nearest name is {close[0]}" if close else ""
    raise ModelError(f"the fluid {name!r} is not known{hint}")


@lru_cache(maxsize=1024)
def look_up(name: str, pressure_pa: float | None, temperature_k: float | None) -> dict[str, Entry]:
    """Every known saturated property, at the temperature if there is one, else at the pressure."""
    if fluid_key(name) in CRITICAL_K:
        return _from_curves(name, pressure_pa, temperature_k)
    found = _from_coolprop(name, pressure_pa, temperature_k)
    boils = found["saturation_temperature_k"]
    # The curves go first where they are known, so that CoolProp's version does not matter.
    curves = _on_curves(name, boils.value)
    known = {k: entry._replace(doubt=boils.doubt) for k, entry in curves.items() if not entry.doubt}
    return _held_values(name, boils.value) | curves | found | known


def _check_state(
    name: str,
    pressure_pa: float | None,
    temperature_k: float | None,
    ends: tuple[tuple[float, float], tuple[float, float]],
    boiling_point: Callable[[float], float],
    verb: str = "does not boil",
) -> str:
    """Refuse a state beyond the ends of pressure and temperature, and doubt one that is two."""
    given = {"pressure_pa": pressure_pa, "saturation_temperature_k": temperature_k}
    for (column, value), (low, high) in zip(given.items(), ends, strict=True):
        if value is not None and not low <= value < high:
            raise ModelError(
                f"{name} {verb} at {column} = {value:g}, only from {low:.4g} to {high:.4g}"
            )
    if pressure_pa is None or temperature_k is None:
        return ""
    boils_k = boiling_point(pressure_pa)
    doubt = (
        f"{name} boils at {boils_k:.1f} K at this pressure_pa, but its properties "
        f"are taken at saturation_temperature_k = {temperature_k:g}"
    )
    return doubt * (abs(boils_k - temperature_k) > STATE_MISMATCH_K)


def _on_curves(name: str, temperature_k: float) -> dict[str, Entry]:
    entries = {}
    for column, (at, source, (low, high)) in COOLANTS.get(fluid_key(name), {}).items():
        doubt = (
            f"{column} of {name} is extrapolated to {temperature_k:.0f} K from the range "
            f"{low:.0f} to {high:.0f} K: give your own value"
        )
        entries[column] = Entry(
            at(temperature_k), source, doubt * (not low <= temperature_k <= high)
        )
    return entries


def _from_curves(
    name: str, pressure_pa: float | None, temperature_k: float | None
) -> dict[str, Entry]:
    from scipy.optimize import brentq

    curves = COOLANTS[fluid_key(name)]
    pressure, density = curves["pressure_pa"].at, curves["liquid_density_kg_per_m3"].at
    low, high = (share * CRITICAL_K[fluid_key(name)] for share in CURVE_REACH)

    def boiling_point(pressure_pa: float) -> float:
        return brentq(lambda t: pressure(t) - pressure_pa, low, high)

    ends = ((pressure(low), pressure(high)), (low, high))
    doubt = _check_state(
        name, pressure_pa, temperature_k, ends, boiling_point, "has no known state"
    )
    boils_k = temperature_k or boiling_point(pressure_pa or 0)
    found = _on_curves(name, boils_k)
    found["saturation_temperature_k"] = found["pressure_pa"]._replace(value=boils_k)
    expansion = math.log(density(boils_k - 0.5) / density(boils_k + 0.5))
    found["liquid_expansion_per_k"] = found["liquid_density_kg_per_m3"]._replace(value=expansion)
    return {column: entry._replace(doubt=doubt or entry.doubt) for column, entry in found.items()}


def _from_coolprop(
    name: str, pressure_pa: float | None, temperature_k: float | None
) -> dict[str, Entry]:
    import CoolProp

    state = CoolProp.AbstractState("HEOS", _coolprop_name(name))

    def saturate(pressure: float | None, temperature: float | None, quality: int) -> None:
        try:
            if temperature is None:
                assert pressure is not None
                state.update(CoolProp.PQ_INPUTS, pressure, quality)
            else:
                state.update(CoolProp.QT_INPUTS, quality, temperature)
        except ValueError as error:
            raise ModelError(f"CoolProp finds no saturated state of {name}: {error}") from error

    def boiling_point(pressure: float) -> float:
        saturate(pressure, None, 0)
        return state.T()

    saturate(None, state.Tmin(), 0)
    ends = ((state.p(), state.p_critical()), (state.Tmin(), state.T_critical()))
    doubt = _check_state(name, pressure_pa, temperature_k, ends, boiling_point)
    saturate(pressure_pa, temperature_k, 1)
    vapour_density, vapour_enthalpy = state.rhomass(), state.hmass()
    vapour_viscosity = {}
    with suppress(ValueError):
        vapour_viscosity["vapour_viscosity_pa_s"] = state.viscosity()
    saturate(pressure_pa, temperature_k, 0)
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
    return {column: Entry(value, "CoolProp", doubt) for column, value in values.items()}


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
