"""The columns that boilscope knows, in tables and as keys of the rig file.

A new one is one line in a list below. Its short name is its name less the unit.
"""

from dataclasses import dataclass

from ..units import USUAL_SCALE_M_PER_PX, converts, split_gauge


@dataclass(frozen=True, eq=False)
class Column:
    """A known column: text if it has no unit, else a number held in that unit.

    Lists of names are separated by commas. A name's words count in any order.
    """

    name: str
    unit: str | None = None
    also: str = ""
    """Other names of its own."""
    symbols: str = ""
    """Names that could mean something else, so they count only with a unit that fits."""
    synonyms: str = ""
    """What else the field calls it. These give way to a column that has one of its own names."""
    qualifiers: str = ""
    """Words, separated by spaces, that may stand beside a name and leave it the same quantity."""
    usual: tuple[float, float] | None = None
    """The sizes that boiling experiments have, in `unit`. Others suggest a wrong unit."""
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
        """Its own names."""
        return [self.name, self.short_name, *split_names(self.also)]

    @property
    def spellings(self) -> list[str]:
        """The names less their unit, the synonyms and the symbols."""
        return [*self.names[1:], *split_names(self.synonyms), *split_names(self.symbols)]

    def takes(self, unit: str) -> bool:
        """Whether a unit measures this quantity."""
        kinds = ("m/px", "m", "px/m") if self.unit == "m/px" else (self.unit,)
        return any(kind and converts(split_gauge(unit)[0], kind) for kind in kinds)

    def is_usual(self, value: float) -> bool:
        """Whether a boiling experiment could well have this value. NaN and zero pass."""
        return not (self.usual and value and (abs(value) < self.usual[0] or value > self.usual[1]))


def split_names(names: str) -> list[str]:
    """A list that is separated by commas."""
    return names.split(", ") if names else []


def _length(name: str, usual: tuple[float, float], also: str = "", symbols: str = "") -> Column:
    """A length, whose name may be followed by its initial: "Channel width, W (mm)"."""
    initial = name.split("_")[1][0]
    return Column(name, "m", also, symbols, qualifiers=initial, usual=usual)


_RIG_M, _TEXTURE_M, _HEAT_FLUX = (1e-5, 3.0), (1e-8, 2e-2), (100.0, 3e8)
RECORDING = Column("recording", also="recording_name")
CONDITIONS = (
    Column(
        "fluid",
        also="working_fluid",
        synonyms="liquid, coolant, refrigerant, medium",
        qualifiers="working boiling name type",
    ),
    Column(
        "pressure_pa",
        "Pa",
        "system_pressure, saturation_pressure",
        "p, psat, psys, pabs, pin, pout, druck, pression",
        qualifiers="abs absolute gauge gage static sys system sat operating working liquid fluid "
        "pool bath chamber vessel tank cell boiler section inlet outlet exit in out",
        usual=(500, 2.3e7),
    ),
    Column(
        "saturation_temperature_k",
        "K",
        "t_sat, saturation_temp",
        "ts",
        "boiling_point, boiling_temperature",
        "liquid fluid",
        usual=(2, 1300),
    ),
    Column(
        "heat_flux_w_per_m2",
        "W/m2",
        "wall_heat_flux",
        "q, qw, qpp, qdot, qflux, hf, flux, φ, phi, power_density",
        "heat_flux_density, thermal_flux, wärmestromdichte",
        "wall surface heater applied imposed input in net effective eff total boiling dissipated",
        usual=_HEAT_FLUX,
    ),
    Column(
        "wall_superheat_k",
        "K",
        "superheat",
        "Δt_w, dt_w, Δt_wall, dt_wall, Δt_e, dt_e, Δt_s, dt_s, excess",
        "excess_temperature, Δt_sat, dt_sat, Δt_sup, dt_sup, Δt_sh, dt_sh, Δt_superheat, "
        "superheat_temperature_difference, wandüberhitzung",
        "wall surface heater degree level temperature",
        usual=(0.01, 1000),
        difference=True,
        bare=True,
    ),
    Column(
        "subcooling_k",
        "K",
        "inlet_subcooling",
        synonyms="Δt_sub, dt_sub, Δt_sc, dt_sc, Δt_subcooling, dt_subcooling, unterkühlung, "
        "subcooling_temperature_difference",
        qualifiers="liquid fluid water bulk pool bath inlet in degree level temperature",
        usual=(0.01, 350),
        difference=True,
        bare=True,
    ),
    Column(
        "mass_flux_kg_per_m2_s",
        "kg/m2 s",
        "mass_velocity",
        "g, m, mdot, flux, mass_flow, mass_flow_rate",
        "mass_flux_density, massenstromdichte",
        "liquid fluid coolant inlet in total channel",
        usual=(1, 1e5),
        bare=True,
    ),
    Column(
        "contact_angle_deg",
        "deg",
        symbols="θ, theta, ca, wca, θc, θs",
        synonyms="wetting_angle, kontaktwinkel",
        qualifiers="static equilibrium apparent surface water liquid",
        usual=(1, 180),
        bare=True,
    ),
    _length("channel_width_m", _RIG_M, symbols="w_ch"),
    _length("channel_height_m", _RIG_M, symbols="h_ch, channel_depth"),
    _length("heater_length_m", _RIG_M, symbols="heated_length, l_h"),
    Column(
        "heater_area_m2",
        "m2",
        symbols="a_h",
        synonyms="heated_area, heating_area, boiling_area, heat_transfer_area",
        qualifiers="a surface",
        usual=(1e-10, 0.5),
    ),
    _length("fin_width_m", _TEXTURE_M),
    _length("fin_height_m", _TEXTURE_M),
    _length("fin_space_m", _TEXTURE_M, "fin_spacing, fin_gap"),
    _length("pore_diameter_m", _TEXTURE_M),
    _length("pore_pitch_m", _TEXTURE_M),
    _length("tunnel_pitch_m", _TEXTURE_M),
    _length("tunnel_radius_m", _TEXTURE_M),
    _length("tunnel_width_m", _TEXTURE_M),
    _length("tunnel_height_m", _TEXTURE_M),
    Column("inclination_deg", "deg", qualifiers="angle heater surface wall", bare=True),
    Column(
        "onset_superheat_k",
        "K",
        synonyms="onb_superheat, incipience_superheat, Δtonb, dtonb",
        qualifiers="wall",
        difference=True,
        bare=True,
    ),
    Column("thermal_layer_m", "m", qualifiers="boundary thickness", usual=_TEXTURE_M),
    Column("rohsenow_constant", "1", synonyms="csf", bare=True),
    Column("convection_w_per_m2_k", "W/m2 K"),
    Column("bubble_age_s", "s"),
    _length("pin_width_m", _TEXTURE_M),
    _length("pin_height_m", _TEXTURE_M),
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
    Column("critical_heat_flux_w_per_m2", "W/m2", "chf", "q_chf, q_crit, q_cr", usual=_HEAT_FLUX),
    Column(
        "fps",
        "Hz",
        "frame_rate",
        synonyms="frames_per_second, framing_rate, frame_speed, frame_frequency, recording_rate, "
        "record_rate, capture_rate, imaging_rate, camera_rate, camera_speed, video_rate, "
        "filming_rate, imaging_speed, bildrate",
        qualifiers="camera video image recording capture acquisition high speed",
        usual=(100, 1e7),
        bare=True,
    ),
    Column(
        "scale_m_per_px",
        "m/px",
        "pixel_scale",
        qualifiers="image spatial factor",
        usual=USUAL_SCALE_M_PER_PX,
        bare=True,
    ),
)
FLUID_PROPERTIES = (
    Column("liquid_density_kg_per_m3", "kg/m3", "", "ρ_l, rho_l, ρ_f, rho_f", usual=(50, 2e4)),
    Column("vapour_density_kg_per_m3", "kg/m3", "vapor_density", "ρ_v, rho_v, ρ_g, rho_g"),
    Column(
        "latent_heat_j_per_kg",
        "J/kg",
        symbols="h_fg, h_lv, h_lg",
        synonyms="heat_vaporisation, enthalpy_vaporisation, latent_heat_vaporisation",
        usual=(1e4, 3e7),
    ),
    Column(
        "liquid_heat_capacity_j_per_kg_k",
        "J/kg K",
        "liquid_specific_heat",
        "cp_l, cp_f, liquid_specific_heat_capacity",
        usual=(100, 5e4),
    ),
    Column(
        "liquid_viscosity_pa_s",
        "Pa s",
        symbols="μ_l, mu_l, μ_f, mu_f",
        qualifiers="dynamic",
        usual=(1e-6, 0.1),
    ),
    Column("vapour_viscosity_pa_s", "Pa s", "vapor_viscosity", "μ_v, mu_v", qualifiers="dynamic"),
    Column(
        "liquid_conductivity_w_per_m_k",
        "W/m K",
        "liquid_thermal_conductivity",
        "k_l, λ_l",
        usual=(0.005, 100),
    ),
    Column("liquid_expansion_per_k", "1/K", qualifiers="thermal coefficient"),
    Column("surface_tension_n_per_m", "N/m", "", "σ, sigma", qualifiers="liquid", usual=(1e-5, 1)),
    Column("molar_mass_kg_per_mol", "kg/mol", synonyms="molecular_weight", usual=(1e-3, 1.5)),
    Column("critical_pressure_pa", "Pa", symbols="p_crit, p_cr", usual=(1e5, 3e8)),
)
# Each of these also has the ends of its interval, with _low and _high appended.
MEASUREMENTS = (
    Column(
        "departure_diameter_m",
        "m",
        "bubble_departure_diameter",
        "d_d, d_dep, d_bd",
        qualifiers="bubble equivalent d",
        usual=(1e-6, 0.2),
    ),
    Column("departure_volume_m3", "m3", symbols="v_d, v_dep", qualifiers="bubble"),
    Column(
        "departure_frequency_hz",
        "Hz",
        "bubble_departure_frequency",
        "f_d, f_dep, f_b",
        "bubble_frequency, release_frequency, emission_frequency",
        "bubble f",
        usual=(0.01, 1e5),
        bare=True,
    ),
    Column(
        "site_density_per_m2",
        "1/m2",
        "active_site_density, nucleation_site_density, active_nucleation_site_density",
        "n_a, n, n_s, nsd, sites, nucleation_density",
        qualifiers="active nucleation",
        usual=(10, 1e12),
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
