"""The columns that boilscope knows, in tables and as keys of the rig file.

A new one is one line in a list below. Its short name is its name less the unit.
"""

import re
from dataclasses import dataclass, replace

from ..errors import InputError
from ..numerals import plain_text
from ..units import convert, convert_scale, converts, split_quantity


@dataclass(frozen=True)
class Column:
    """A known column: text if it has no unit, else a number held in that unit."""

    name: str
    unit: str | None = None
    also: str = ""
    """Other names, separated by commas."""
    symbols: str = ""
    """Names that could mean something else, so they count only with a unit that fits."""
    difference: bool = False
    """Whether a temperature is an interval, so that 5 °C is 5 K."""
    bare: bool = False
    """Whether only one unit is in common use, so that a short name can go without it."""

    @property
    def short_name(self) -> str:
        """The name less its unit."""
        unit = (self.unit or "").lower().replace("1/", "per_").replace("/", "_per_")
        return self.name.removesuffix("_" + unit.replace(" ", "_")) if unit else self.name

    @property
    def names(self) -> list[str]:
        """Every name that surely means this column."""
        return [self.name, self.short_name, *_split(self.also)]

    @property
    def spellings(self) -> list[str]:
        """The names, and the symbols too."""
        return [*self.names, *_split(self.symbols)]


RECORDING = Column("recording", also="recording_name")
CONDITIONS = (
    Column("fluid", also="working_fluid"),
    Column("pressure_pa", "Pa", "system_pressure, saturation_pressure", "p, p_sat"),
    Column("saturation_temperature_k", "K", "t_sat, saturation_temp"),
    Column("heat_flux_w_per_m2", "W/m2", "wall_heat_flux", "q, q'', q\", q_w"),
    Column("wall_superheat_k", "K", "superheat", "Δt_sat, dt_sat", difference=True, bare=True),
    Column("subcooling_k", "K", "inlet_subcooling", "Δt_sub, dt_sub", difference=True, bare=True),
    Column("mass_flux_kg_per_m2_s", "kg/m2 s", "mass_velocity", "g", bare=True),
    Column("contact_angle_deg", "deg", symbols="θ, theta", bare=True),
    Column("channel_width_m", "m"),
    Column("channel_height_m", "m"),
    Column("heater_length_m", "m"),
    Column("heater_area_m2", "m2"),
    Column("fin_width_m", "m"),
    Column("fin_height_m", "m"),
    Column("fin_space_m", "m", "fin_spacing, fin_gap"),
    Column("pore_diameter_m", "m"),
    Column("pore_pitch_m", "m"),
    Column("tunnel_pitch_m", "m"),
    Column("tunnel_radius_m", "m"),
    Column("tunnel_width_m", "m"),
    Column("tunnel_height_m", "m"),
    Column("inclination_deg", "deg", bare=True),
    Column("onset_superheat_k", "K", difference=True, bare=True),
    Column("thermal_layer_m", "m"),
    Column("rohsenow_constant", "1", bare=True),
    Column("convection_w_per_m2_k", "W/m2 K"),
    Column("bubble_age_s", "s"),
    Column("pin_width_m", "m"),
    Column("pin_height_m", "m"),
    Column("wick_porosity", "1", bare=True),
    Column("wick_flow_length_m", "m"),
    Column("wick_flow_area_m2", "m2"),
    Column("wick_rise_m", "m"),
    Column("wick_power_w", "W"),
    Column("film_aspect_ratio", "1", bare=True),
    Column("solid_conductivity_w_per_m_k", "W/m K"),
    Column("stack_layers", "1", bare=True),
    Column("layer_thickness_m", "m"),
    Column("stack_h_w_per_m2_k", "W/m2 K"),
    Column("wall_subcooling_k", "K", difference=True, bare=True),
    Column("condenser_length_m", "m"),
    Column("critical_heat_flux_w_per_m2", "W/m2", "chf"),
    Column("fps", "Hz", "frame_rate", bare=True),
    Column("scale_m_per_px", "m/px", "pixel_scale", bare=True),
)
FLUID_PROPERTIES = (
    Column("liquid_density_kg_per_m3", "kg/m3"),
    Column("vapour_density_kg_per_m3", "kg/m3", "vapor_density"),
    Column("latent_heat_j_per_kg", "J/kg"),
    Column("liquid_heat_capacity_j_per_kg_k", "J/kg K", "liquid_specific_heat"),
    Column("liquid_viscosity_pa_s", "Pa s"),
    Column("vapour_viscosity_pa_s", "Pa s", "vapor_viscosity"),
    Column("liquid_conductivity_w_per_m_k", "W/m K", "liquid_thermal_conductivity"),
    Column("liquid_expansion_per_k", "1/K"),
    Column("surface_tension_n_per_m", "N/m"),
    Column("molar_mass_kg_per_mol", "kg/mol"),
    Column("critical_pressure_pa", "Pa"),
)
# Each of these also has the ends of its interval, with _low and _high appended.
MEASUREMENTS = (
    Column("departure_diameter_m", "m", "bubble_departure_diameter", "d_d, d_dep"),
    Column("departure_volume_m3", "m3"),
    Column("departure_frequency_hz", "Hz", "bubble_departure_frequency", "f_d, f_dep", bare=True),
    Column(
        "site_density_per_m2",
        "1/m2",
        "active_site_density, nucleation_site_density, active_nucleation_site_density",
        "n_a",
    ),
)
# The settings that a table can give besides its fps, scale and heater area. "frames" and "region"
# are left out: tables use those words for other things.
TABLE_SETTINGS = (
    Column("view"),
    Column("wall_side"),
    Column("wall_row", "px", bare=True),
    Column("wall_column", "px", bare=True),
    Column("roi"),
    Column("scale_uncertainty", "1", bare=True),
)
COLUMNS = (RECORDING, *CONDITIONS, *TABLE_SETTINGS, *FLUID_PROPERTIES, *MEASUREMENTS)

# summary.csv marks in this way a condition whose name one of its own results has taken.
DISPLACED = " (conditions)"

_BOUND = re.compile(r"[\s_,]+\(?(low|high)(?:er)?\)?(?![^\W_])", re.IGNORECASE)
_BRACKETED = re.compile(r"(?P<before>[^(\[]*?)[\s_,]*[(\[]\s*(?:in\s+)?(?P<unit>.*?)\s*[)\]]")


@dataclass(frozen=True)
class Heading:
    """What a header or key means: its column, and the unit of bare numbers under it, if any."""

    column: Column
    unit: str | None = None

    def read(self, value: object, *, decimal: str | None = None) -> float:
        """Give a value that stands under this heading in SI. Its own unit comes first."""
        column = self.column
        number, unit = split_quantity(value, decimal=decimal)
        unit = unit or self.unit or ""
        if column.unit == "m/px":
            return convert_scale(number, unit)
        assert column.unit is not None
        if not unit and not column.bare and number != 0:
            raise InputError(
                f'{value!r} has no unit. Write one, as in "{number:g} {column.unit}", or use the '
                f"name {column.name} if the number is in {column.unit}."
            )
        return convert(number, unit or column.unit, column.unit, difference=column.difference)


def read_heading(text: str, columns: tuple[Column, ...] = COLUMNS) -> Heading | None:
    """Find the column that a header such as "Heat flux (W/cm2)" means, or None if there is none."""
    text = " ".join(plain_text(text).split()).strip("#: ").replace("′", "'")
    if text.endswith(DISPLACED):
        return None
    if bound := _BOUND.search(text):
        measured = tuple(column for column in columns if column in MEASUREMENTS)
        heading = read_heading(text[: bound.start()] + text[bound.end() :], measured)
        if heading:
            name = f"{heading.column.name}_{bound[1].lower()}"
            return replace(heading, column=replace(heading.column, name=name))
    for column in columns:
        for name in column.spellings:
            rest = _after(name, text)
            if rest is not None and (heading := _with_unit(column, name, rest)):
                return heading
    return None


def _split(names: str) -> list[str]:
    return names.split(", ") if names else []


def _after(name: str, text: str) -> str | None:
    """What follows `name` at the start of `text`, however its words are joined."""
    if text[:1].lower() != name[:1].lower():
        return None
    words = r"[\s_.-]*".join(map(re.escape, name.split("_")))
    match = re.match(rf"{words}(?![^\W_])[\s_,:.-]*", text, re.IGNORECASE)
    return text[match.end() :] if match else None


def _with_unit(column: Column, name: str, rest: str) -> Heading | None:
    """Read what follows a name. Anything but a unit makes it another column: "Pressure drop"."""
    sure = name in column.names
    own_unit = column.unit if name == column.name != column.short_name else None
    if not rest:
        return Heading(column, own_unit) if sure else None
    bracketed = _BRACKETED.fullmatch(rest)
    if column.unit is None:
        return Heading(column) if bracketed and bracketed["unit"] in ("", "-") else None
    # A symbol may stand between the name and the unit: "Heat flux, q (W/cm2)".
    between = ["", *column.spellings]
    if bracketed and not any(_after(word, bracketed["before"]) == "" for word in between):
        bracketed = None
    unit = bracketed["unit"] if bracketed else re.sub(r"(?i)^in[\s_]+(?=\S)", "", rest)
    # A name in a script has no slash: heat_flux_w_cm2.
    units = [unit, unit.removeprefix("/").strip(), unit.replace("_", "/", 1)]
    kinds = ("m/px", "m", "px/m") if column.unit == "m/px" else (column.unit,)
    fitting = [unit for unit in units if unit and any(converts(unit, kind) for kind in kinds)]
    if fitting:
        heading = Heading(column, fitting[0])
        if own_unit and heading.read(1e-3) != 1e-3:
            raise InputError(f"it names two units, {own_unit} and {unit}. Remove one.")
        return heading
    if bracketed and sure:
        raise InputError(
            f"{unit!r} is not a unit that converts to {column.unit}. Correct the unit, or rename "
            "the column if it holds something else."
        )
    return None
