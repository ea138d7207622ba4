"""Saturated properties of the fluids of electronics cooling, where CoolProp lacks them.

Each is a curve against temperature, with its source and the range that the source covers.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

from scipy.constants import R, atm

ROOM_K = 298.15
# Watson's exponent for the fall of the latent heat towards the critical point.
WATSON = 0.38


class Curve(NamedTuple):
    """A property in SI. Outside `known_k` it is extrapolated."""

    at: Callable[[float], float]
    source: str
    known_k: tuple[float, float]


Curves = dict[str, Curve]


def _table(
    source: str, kelvins: Sequence[float], values: Sequence[float], unit: float = 1
) -> Curve:
    """A spline of the logarithm against 1 / T, which runs straight on beyond the ends."""

    @cache
    def spline() -> Any:
        from scipy.interpolate import CubicSpline

        return CubicSpline([-1 / t for t in kelvins], [math.log(v * unit) for v in values])

    def at(temperature_k: float) -> float:
        x, edge = -1 / temperature_k, -1 / min(max(temperature_k, kelvins[0]), kelvins[-1])
        return math.exp(spline()(edge) + spline()(edge, 1) * (x - edge))

    return Curve(at, source, (kelvins[0], kelvins[-1]))


def _constant(source: str, value: float) -> Curve:
    return Curve(lambda _: value, source, (0, math.inf))


_REFPROP = "REFPROP, as fitted in thermo 0.6.1"
_REFPROP_K = range(260, 381, 20)


def _transport(
    tension: tuple[float, float, float],
    viscosity_upa_s: Sequence[float],
    conductivity_mw_per_m_k: Sequence[float],
    vapour_viscosity_upa_s: Sequence[float],
) -> Curves:
    """`tension` is σ₀ in N/m, T_c and n of σ = σ₀ (1 − T / T_c)ⁿ."""
    scale, critical_k, exponent = tension
    return {
        "surface_tension_n_per_m": Curve(
            lambda t: scale * max(1 - t / critical_k, 1e-9) ** exponent, _REFPROP, (260, 390)
        ),
        "liquid_viscosity_pa_s": _table(_REFPROP, _REFPROP_K, viscosity_upa_s, 1e-6),
        "liquid_conductivity_w_per_m_k": _table(
            _REFPROP, _REFPROP_K, conductivity_mw_per_m_k, 1e-3
        ),
        "vapour_viscosity_pa_s": _table(_REFPROP, _REFPROP_K, vapour_viscosity_upa_s, 1e-6),
    }


def vapour_from_boiling_point(
    room_pa: float,
    boiling_k: float,
    latent_j_per_kg: float,
    critical_k: float,
    critical_pa: float,
    kg_per_mol: float,
) -> Curves:
    """The saturation line from the pressure at 25 °C, the boiling point and the critical point.

    ln p is the parabola in 1 / T through the three. The latent heat follows Watson's rule, and the
    vapour's density Pitzer's second virial coefficient in Abbott's form.
    """
    pressure = _table("", (ROOM_K, boiling_k, critical_k), (room_pa, atm, critical_pa)).at

    def latent_heat(t: float) -> float:
        return latent_j_per_kg * ((critical_k - t) / (critical_k - boiling_k)) ** WATSON

    def density(t: float) -> float:
        reduced = t / critical_k
        acentric = -1 - math.log10(pressure(0.7 * critical_k) / critical_pa)
        virial = 0.083 - 0.422 / reduced**1.6 + acentric * (0.139 - 0.172 / reduced**4.2)
        return (
            pressure(t) * kg_per_mol / (R * t * (1 + virial * pressure(t) / critical_pa / reduced))
        )

    known_k = (min(ROOM_K, boiling_k - 30) - 5, boiling_k + 40)
    critical = "the critical constants of chemicals 1.5.2"
    return {
        "pressure_pa": Curve(pressure, f"3M's data sheet and {critical}", known_k),
        "latent_heat_j_per_kg": Curve(latent_heat, "3M's data sheet, with Watson's rule", known_k),
        "vapour_density_kg_per_m3": Curve(density, f"Pitzer's virial rule on {critical}", known_k),
        "critical_pressure_pa": _constant(critical, critical_pa),
        "molar_mass_kg_per_mol": _constant("the formula", kg_per_mol),
    }


_RAUSCH = "Rausch et al. (2015)"
_RAUSCH_K = [273.15 + 20 * step for step in range(6)]
_DENSITY_7200 = (1478.07, 1433.91, 1388.26, 1340.47, 1289.87, 1235.79)
_KINEMATIC_7200_MM2_PER_S = (0.6631, 0.4824, 0.3822, 0.3125, 0.2564, 0.2225)
CRITICAL_K = {"hfe7000": 437.7, "hfe7100": 468.45, "hfe7200": 482.02}
"""Of the fluids that CoolProp does not have at all."""

_HFE_7200 = {
    **vapour_from_boiling_point(16e3, 349.15, 119e3, CRITICAL_K["hfe7200"], 1.976e6, 0.26409),
    "liquid_density_kg_per_m3": _table(_RAUSCH, _RAUSCH_K, _DENSITY_7200),
    "liquid_viscosity_pa_s": _table(
        _RAUSCH,
        _RAUSCH_K,
        [*map(math.prod, zip(_DENSITY_7200, _KINEMATIC_7200_MM2_PER_S, strict=True))],
        1e-6,
    ),
    "vapour_viscosity_pa_s": _table(
        _RAUSCH, _RAUSCH_K, (9.33, 10.03, 10.77, 11.53, 12.3, 13.05), 1e-6
    ),
    "surface_tension_n_per_m": _table(
        _RAUSCH, _RAUSCH_K, (16.03, 14.01, 12.33, 10.56, 8.84, 7.19), 1e-3
    ),
    "liquid_conductivity_w_per_m_k": _table(
        "Warrier and Teja (2011)", (278.8, 314.1, 344.1), (71.2, 61.6, 56.3), 1e-3
    ),
    "liquid_heat_capacity_j_per_kg_k": Curve(
        lambda t: 1220 + 2 * (t - ROOM_K), "3M's data sheet, with HFE-7100's slope", (293, 303)
    ),
}


def like_hfe_7200(name: str, at_room: float | None, critical_k: float) -> Curve:
    """A value at 25 °C, varied as HFE-7200's is at the same share of the critical temperature."""
    twin, stretch = _HFE_7200[name], CRITICAL_K["hfe7200"] / critical_k

    def at(temperature_k: float) -> float:
        factor = at_room / twin.at(ROOM_K * stretch) if at_room else 1
        return factor * twin.at(temperature_k * stretch)

    start = "3M's data sheet at 25 °C, varied like" if at_room else "that of"
    low, high = (round(end / stretch) for end in twin.known_k)
    return Curve(at, f"{start} HFE-7200 in {_RAUSCH}", (low, high))


_SECCOOL, _SECCOOL_K = "CoolProp's incompressible HFE2", (260, 337.4)
_HFE_7100 = {
    **vapour_from_boiling_point(27e3, 334.15, 112e3, CRITICAL_K["hfe7100"], 2.23e6, 0.25006),
    **{
        name: like_hfe_7200(name, at_room, CRITICAL_K["hfe7100"])
        for name, at_room in (
            ("liquid_density_kg_per_m3", 1510),
            ("liquid_viscosity_pa_s", 0.58e-3),
            ("surface_tension_n_per_m", 13.6e-3),
            ("vapour_viscosity_pa_s", None),
        )
    },
    "liquid_heat_capacity_j_per_kg_k": Curve(
        lambda t: 1183 + 2 * (t - ROOM_K), _SECCOOL, _SECCOOL_K
    ),
    "liquid_conductivity_w_per_m_k": Curve(
        lambda t: 0.06883 - 1.955e-4 * (t - ROOM_K), _SECCOOL, _SECCOOL_K
    ),
}

_HFE_7000 = {
    "pressure_pa": _table(
        _REFPROP, _REFPROP_K, (12.15, 33.22, 77.00, 157.14, 290.35, 496.2, 797.3), 1e3
    ),
    "liquid_density_kg_per_m3": _table(
        _REFPROP, _REFPROP_K, (1505.7, 1453.8, 1399.7, 1342.5, 1281.2, 1213.5, 1136.1)
    ),
    "vapour_density_kg_per_m3": _table(
        "Zhou and Lemmon's (2012) equation, as in TREND 3.0",
        _REFPROP_K,
        (1.141, 2.931, 6.478, 12.803, 23.303, 40.014, 66.29),
    ),
    "latent_heat_j_per_kg": _table(
        _REFPROP, _REFPROP_K, (152.92, 144.88, 136.72, 128.20, 118.98, 108.65, 96.51), 1e3
    ),
    "liquid_heat_capacity_j_per_kg_k": _table(
        _REFPROP, _REFPROP_K, (1227.1, 1233.6, 1249.9, 1275.7, 1312.0, 1362.4, 1435.8)
    ),
    "critical_pressure_pa": _constant(_REFPROP, 2.478e6),
    "molar_mass_kg_per_mol": _constant("the formula", 0.200055),
    **_transport(
        (0.05031, 437.7, 1.232),
        (735.1, 544.7, 414.9, 322.7, 255.5, 204.4, 165.1),
        (73.46, 69.06, 64.83, 60.82, 57.07, 53.57, 50.32),
        (9.52, 10.24, 10.98, 11.78, 12.58, 13.36, 14.14),
    ),
}

COOLANTS: dict[str, Curves] = {
    "hfe7000": _HFE_7000,
    "hfe7100": _HFE_7100,
    "hfe7200": _HFE_7200,
    "novec649": _transport(
        (0.043655, 441.81, 1.2556),
        (1157.7, 824.4, 605.0, 455.2, 348.8, 271.1, 212.6),
        (64.82, 61.14, 57.49, 53.92, 50.47, 47.13, 43.93),
        (8.82, 9.88, 11.16, 12.64, 13.47, 14.01, 14.65),
    ),
    "r1233zde": _transport(
        (0.06195, 439.6, 1.277),
        (432.0, 344.6, 281.0, 231.4, 191.2, 157.1, 126.8),
        (94.56, 88.29, 82.19, 76.30, 70.64, 65.23, 60.11),
        (8.96, 9.67, 10.38, 11.09, 11.80, 12.50, 13.20),
    ),
    "r1336mzzz": _transport(
        (0.06, 444.5, 1.22),
        (592.4, 453.4, 355.9, 283.5, 227.3, 182.5, 145.0),
        (80.54, 76.04, 71.76, 67.66, 63.71, 59.84, 55.97),
        (8.87, 9.56, 10.24, 10.95, 11.68, 12.39, 13.10),
    ),
}
