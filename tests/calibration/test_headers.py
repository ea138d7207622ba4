import pandas as pd
import pytest

from boilscope.calibration import InputError, read_rig
from boilscope.calibration.spreadsheets.tables import in_si

# For each column and what a cell of 2 then is in SI, the headers that labs write.
SPELLINGS = {
    ("subcooling_k", 2): r"∆Tsub (K)|Liquid subcooling (K)|Subcooling, liquid [°C]|DeltaT_sub"
    r"|Degree of subcooling (K)|Sub-cooling/K|$\Delta T_{sub}$ (K)|\g(D)T\-(sub) (K)|△T sub (℃)"
    "|Tsat - Tl (K)|Subcooling (±0.2 K)|inlet_subcooling_K|Subcooling ΔT (K)|Unterkühlung [K]",
    (
        "wall_superheat_k",
        2,
    ): "ΔT_w (K)|ΔTₛₐₜ (K)|T_w − T_sat [K]|Superheat, wall (K)|Ts - Tsat (K)|dTsat"
    "|wallSuperheatK|Wall superheat ΔT_sat (K)|Wall excess temperature (°C)|Wall superheat, ΔTw",
    ("heat_flux_w_per_m2", 2e4): "q'' (W/cm^2)|q̇ / W cm-2|q/(W/cm2)|HeatFlux[W/cm²]|q″w (Wcm⁻²)"
    "|Applied heat flux, q (W cm-2)|Heat flux in W/cm2|Heat flux (q) [W/cm2]|Flux, heat (W/cm2)"
    "|Heat flux (W/cm2) mean|Heat flux (W/cm2, corrected)|Heat flux (×10⁴ W/m²)|q/10^4 (W/m2)"
    "|Heat flux [1e4 W/m2]|Heat flux (W/m2 x 10^4)|q ×10⁻⁴ (W/m²)|Heat flux (10^1 kW/m2)"
    "|Heat flux (W/cm2) ±5%|Local heat flux (W/sq.cm)",
    ("pressure_pa", 2e5): "Inlet pressure (bar)|Pressure (bar abs)|p [bar(a)]|P_abs (bara)"
    "|Pressure (abs) [bar]|Pressure (inlet, bar)|Absolute pressure / bar|Pressure (10^5 Pa)",
    (
        "pressure_pa",
        301325,
    ): "Pressure (barg)|Gauge pressure (bar)|Pressure (bar, gauge)|p [bar(g)]",
    ("saturation_temperature_k", 275.15): "Sat. temp. (degC)|Temperature, saturation (°C)|Tsat/°C",
    ("mass_flux_kg_per_m2_s", 2): "G (kgm-2s-1)|Mass flux, G (kg/(m2·s))|Inlet mass velocity",
    ("fps", 2000): "Recording rate (kHz)|Rate (kfps)|Camera speed [kfps]|Frame rate (10^3 f/s)",
    ("scale_m_per_px", 2e-6): "Resolution (µm/px)|Pixel size (micron/pixel)|calibration_um_per_px",
    ("scale_m_per_px", 5e-4): "Magnification (px/mm)|px_per_mm|Scale factor (pixels per mm)",
    ("departure_diameter_m", 2e-3): "Dd (mm)|Bubble detachment diameter (mm)|Departure dia. [mm]",
    ("site_density_per_m2", 2e4): "N (sites/cm2)|Na [cm-2]|Nucleation sites (1/cm²)|NSD (#/cm2)",
    ("channel_width_m", 2e-3): "Channel width, W (mm)|Width of the channel (mm)",
    ("liquid_viscosity_pa_s", 2e-3): "liquid_viscosity_mpa_s|μ_l (cP)",
}


@pytest.mark.parametrize(("name", "value"), SPELLINGS)
def test_the_fields_words_and_symbols_are_known_in_any_order_and_spelling(read, name, value):
    for header in SPELLINGS[name, value].split("|"):
        table = read(f"Recording\t{header}\na\t2\n")
        assert table.to_dict("list") == {"recording": ["a"], name: [value]}, header
        assert name in table.attrs["reading"][2]


@pytest.mark.parametrize(
    ("header", "meant"),
    [
        ("HFS1 (W/cm2)", "heat_flux_w_per_m2"),
        ("PT101 [bar]", "pressure_pa"),
        ("Ambient pressure (kPa)", "pressure_pa"),
        ("T_sub (°C)", "subcooling_k"),
        ("Outlet subcooling (K)", "subcooling_k"),
        ("Vapour superheat (K)", "wall_superheat_k"),
        ("Pixel size (µm)", "scale_m_per_px"),
        ("Sampling rate (Hz)", "fps"),
        ("Advancing contact angle (deg)", "contact_angle_deg"),
        ("q", "heat_flux_w_per_m2"),
        *(
            (header, None)
            for header in [
                "Δp (kPa)",
                "Q (W)",
                "Heat flux SD (W/cm2)",
                "Heat flux ± (W/cm2)",
                "Mass flow rate (kg/s)",
                "Playback rate (fps)",
                "Sensor pixel size (µm)",
                "Resolution (px)",
                "Wall temperature (°C)",
                "Tsat-Tw (K)",
                "Tsat - Ts (K)",
                "P_in - P_out (kPa)",
                "Fluid velocity (m/s)",
                "g (m/s2)",
                "q/q_CHF",
                "Frames",
            ]
        ),
    ],
)
def test_what_is_not_sure_is_asked_about_and_what_is_else_is_listed_as_unused(read, header, meant):
    table = read(f"Recording\t{header}\na\t2\n")
    assert list(table) == ["recording", header]
    assert any(header in line and "unused" in line.lower() for line in table.attrs["reading"])
    question = f"runs.csv: column {header!r} is not known and not used. Is it {meant}?"
    assert table.attrs["notes"] == ([question] if meant else [])


def test_the_list_gives_each_columns_quantity_and_unit(read):
    table = read("Run,q (W/cm2),Subcooling,HFS2 (bar),Operator\na,2 ± 1,3,1,Ann\nb,4,,1,Ann\n")
    assert table.attrs["reading"] == [
        "runs.csv was read as:",
        "  Run         recording",
        "  q (W/cm2)   heat_flux_w_per_m2, in W/cm2, less the ± part",
        "  Subcooling  subcooling_k, in K, empty in 1 of 2 rows",
        "  HFS2 (bar)  unused: is it pressure_pa?",
        "  Unused: Operator",
        "  To answer, map the header under [columns] in the rig file.",
    ]


def test_of_two_columns_for_one_quantity_the_better_named_is_used_and_a_tie_is_asked(read):
    table = read("Inlet pressure (kPa),Pressure (kPa)\n130,120")
    assert table.pressure_pa[0] == 120e3
    assert "not from 'Inlet pressure (kPa)'" in table.attrs["notes"][0]
    table = read("Inlet pressure (kPa),Outlet pressure (kPa)\n130,120")
    assert "pressure_pa" not in table
    assert "none is used" in table.attrs["notes"][0]
    table = read("Heat flux (W/cm2),Heat flux (kW/m2)\n2.5,25.02")
    assert list(table) == ["heat_flux_w_per_m2", "Heat flux (kW/m2) (unused)"]
    assert table.attrs["notes"] == []


def test_a_synonym_that_no_cell_bears_out_is_left_unused(read):
    table = read("recording,Inlet pressure,Camera speed\na,120,fast")
    assert list(table) == ["recording", "Inlet pressure", "Camera speed"]
    assert "'120 kPa'" in table.attrs["notes"][0]


RIG = """
[columns]
HFS1 = "heat_flux_w_per_m2"
"PT 2" = "pressure (bar)"
"Pressure (kPa)" = "unused"
Take = "recording"
"""


def test_the_rig_file_maps_the_labs_own_headers(read, tmp_path):
    table = read("Take,hfs1 (W/cm2),PT_2,Pressure (kPa)\na,2.5,1.2,98\n", RIG)
    expected = {
        "recording": ["a"],
        "heat_flux_w_per_m2": [25e3],
        "pressure_pa": [1.2e5],
        "Pressure (kPa) (unused)": [98],
    }
    assert table.to_dict("list") == expected
    assert table.attrs["notes"] == []
    frame = pd.DataFrame({"Take": ["a"], "HFS1 [W/cm2]": 2.5, "PT 2": 1.2, "Pressure (kPa)": 98})
    assert in_si(frame, rig=read_rig(tmp_path / "rig.toml")).to_dict("list") == expected
    # A summary passes the unused column on, and is read again without the rig file.
    assert "pressure_pa" not in in_si(pd.DataFrame(expected).drop(columns="pressure_pa"))


@pytest.mark.parametrize(
    ("rig", "message"),
    [
        ('[columns]\nHFS1 = "heat_flx"', "HFS1.*nearest is 'heat_flux'"),
        ("[columns]\nHFS1 = 5", "not the name of a column"),
        ('[columns]\nHFS1 = "pressure"', "B1.*calls it 'pressure'"),
        ('atmospheric_pressure = "1 kPa"', "barometer"),
    ],
)
def test_a_wrong_mapping_is_refused(read, rig, message):
    with pytest.raises(InputError, match=message):
        read("recording,HFS1 (W/cm2)\na,2", rig)


def test_a_gauge_pressure_counts_from_the_labs_atmosphere_and_says_so(read, tmp_path):
    table = read("recording,Pressure\na,20 kPa(g)\nb,-0.1 barg\nc,1 bara\nd,0 psig")
    assert list(table.pressure_pa) == [121325, 91325, 1e5, 101325]
    assert "101.325 kPa was added" in table.attrs["notes"][0]
    rig = 'pressure = "0.1 barg"\natmospheric_pressure = "83 kPa"'
    assert read("Pressure (kPa gauge)\n20", rig).pressure_pa[0] == 103e3
    rig = read_rig(tmp_path / "rig.toml")
    assert (rig.values["pressure_pa"], "83 kPa was added" in rig.notes[0]) == (93e3, True)


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        ("Heat flux\n5", "as in '5 W/cm2' or '5 kW/m2'.$"),
        ("Pressure\n101.3", "as in '101.3 kPa' or '101.3 bar'.$"),
        ("Fin width\n100", "as in '100 um'.$"),
        ("Scale\n21", "as in 21um or 21 px/mm.$"),
        ("Heat flux (W)\n5", "another quantity"),
        ("Heat flux (W/cmm2)\n5", "check its spelling"),
        ("Heat flux (W/cm2)\n5-7", "no range"),
    ],
)
def test_advice_on_a_unit_offers_only_what_could_be_right(read, content, advice):
    with pytest.raises(InputError, match=advice):
        read(content)


def test_a_value_in_the_wrong_unit_is_noted(read, tmp_path):
    table = read("recording,Departure diameter (m),fps\na,0.84,2000", "heat_flux_w_per_m2 = 5")
    assert len(table.attrs["notes"]) == 1
    assert "B2" in table.attrs["notes"][0]
    assert "5 W/m2, which is unusual" in read_rig(tmp_path / "rig.toml").notes[0]
