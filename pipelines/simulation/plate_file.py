"""Plate files: TOML whose keys and units are written as in the rig file."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from typing import Any

from ...calibration.errors import InputError, naming
from ...calibration.settings.toml_files import VERSION_KEY
from ...calibration.spreadsheets.columns import Column
from ...calibration.spreadsheets.headings import read_heading
from ...models.fluids import Fluid
from ...models.wall import Plate, Site
from .case_file import FLUID, read_values, reading, require, take_fluid


def _temperature(name: str) -> tuple[Column, Column]:
    """It may be given as it is, or above saturation."""
    superheat = Column(f"{name}_superheat_k", "K", difference=True, bare=True)
    return Column(f"{name}_temperature_k", "K"), superheat


_TEMPERATURES = ("edge", "initial", "activation")
_BUBBLE = (Column("departure_diameter_m", "m"), *_temperature("activation"))
_SITE = (Column("x_m", "m"), Column("y_m", "m"), *_BUBBLE)
_SHARES = ("angle_falls_from", "dome_factor", "dome_superheat_share", "absorbed_below")
KEYS = (
    *(Column(f"{name}_m", "m") for name in ("width", "length", "thickness", "cell", "ring")),
    *(Column(f"{name}_s", "s") for name in ("duration", "warm_up", "time_step")),
    *(Column(name, "1", bare=True) for name in _SHARES),
    Column("conductivity_w_per_m_k", "W/m K", "thermal_conductivity"),
    Column("density_kg_per_m3", "kg/m3"),
    Column("heat_capacity_j_per_kg_k", "J/kg K", "specific_heat"),
    Column("heat_flux_w_per_m2", "W/m2"),
    Column("heating"),
    Column("convection_w_per_m2_k", "W/m2 K"),
    Column("coalescence_w_per_m2_k", "W/m2 K"),
    Column("contact_angle_deg", "deg", bare=True),
    Column("contact_line_width_m", "m"),
    Column("contact_line_w_per_m_k", "W/m K"),
    *_temperature("edge"),
    *_temperature("initial"),
    *_BUBBLE,
    *FLUID,
)
_NEEDED = [f.name for f in dataclasses.fields(Plate) if f.default is dataclasses.MISSING]


def read_plate(
    source: str | os.PathLike[str], *, centred_sites: Sequence[Mapping[str, float]] | None = None
) -> Plate:
    """Read a plate file, or a shipped one by its name: ``sanna-titanium`` or ``sanna-silicon``.

    ``centred_sites`` replace the file's. Each has ``x_m`` and ``y_m`` from the plate's centre.
    """
    with reading(source) as document:
        return _plate(document, centred_sites)


def _plate(document: dict[str, Any], centred: Sequence[Mapping[str, float]] | None) -> Plate:
    listed = document.pop("sites", [])
    if not isinstance(listed, list) or not all(isinstance(each, dict) for each in listed):
        raise InputError('sites: write a list of tables: sites = [{ x = "8 mm", y = "12 mm" }].')
    values = read_values(document, KEYS, ["sites", VERSION_KEY])
    if "heating" in values:
        values["heating"] = values["heating"].lower()
    fluid = values["fluid"] = take_fluid(values)
    sites = []
    for number, table in enumerate(listed):
        with naming(f"site {number} (the first is 0)"):
            for key in table:
                if not read_heading(key, _SITE) and read_heading(key, KEYS):
                    raise InputError(f"{key} belongs to the whole plate. Move it above the sites.")
            sites.append(_as_superheats(read_values(table, _SITE), fluid))
            require(sites[-1], ["x_m", "y_m"])
    require(values, _NEEDED)
    values = _as_superheats(values, fluid)
    common = {c.name: values.pop(c.name) for c in _BUBBLE if c.name in values}
    if centred is not None:
        x, y = values["width_m"] / 2, values["length_m"] / 2
        sites = [{**site, "x_m": x + site["x_m"], "y_m": y + site["y_m"]} for site in centred]
    for site in sites:
        require(common | site, ["departure_diameter_m", "activation_superheat_k"])
    return Plate(**values, sites=tuple(Site(**common | site) for site in sites))


def _as_superheats(values: dict[str, Any], fluid: Fluid) -> dict[str, Any]:
    for name in _TEMPERATURES:
        temperature, superheat = (column.name for column in _temperature(name))
        if temperature not in values:
            continue
        if superheat in values:
            raise InputError(f"{temperature} and {superheat} are both given. Keep one.")
        given, saturation = values.pop(temperature), fluid.saturation_temperature_k
        # Nothing on a boiling wall is half as hot as the liquid: such a number is in °C.
        if given <= saturation / (1 if name == "activation" else 2):
            raise InputError(
                f"the {name} temperature is {given:g} K, and the liquid boils at "
                f'{saturation:.1f} K. Check the value and its unit, as in "115.5 °C".'
            )
        values[superheat] = given - saturation
    return values
