import pytest
from pytest import approx

from boilscope.models import Fluid, ModelError, dimensionless_groups


def test_fc72_boils_at_57_c_and_has_changs_state(water):
    assert Fluid("FC-72", pressure_pa=101325).saturation_temperature_k == approx(330.25, abs=0.05)
    fluid = Fluid("FC-72", saturation_temperature_k=327.45)
    assert fluid.pressure_pa == approx(92e3, rel=0.005)
    assert fluid.liquid_density_kg_per_m3 == approx(1587, rel=0.005)


@pytest.mark.parametrize(
    ("name", "expected"), [("PF5060", (4.5e-4, 0.0545, 0.0085)), ("fc87", (4.2e-4, 0.055, 0.0089))]
)
def test_fluorinerts_are_completed_from_murthys_table(name, expected):
    fluid = Fluid(name, pressure_pa=101325)
    assert expected == (
        fluid.liquid_viscosity_pa_s,
        fluid.liquid_conductivity_w_per_m_k,
        fluid.surface_tension_n_per_m,
    )
    assert "Table 3.1" in fluid.source("surface_tension_n_per_m")
    assert fluid.source("latent_heat_j_per_kg") == "CoolProp"
    assert fluid.doubts() == []


def test_a_held_value_far_from_the_boiling_point_is_doubted_once_it_is_used():
    fluid = Fluid("FC-72", saturation_temperature_k=300)
    assert fluid.latent_heat_j_per_kg > 0
    assert fluid.doubts() == []
    assert fluid.surface_tension_n_per_m == 0.0085
    assert "29 K from here" in fluid.doubts()[0]


@pytest.mark.parametrize(
    ("spellings", "boils_k"),
    [
        (["FC72", "fc-72", " FC 72 ", "PF-5060", "3M Fluorinert FC–72"], 330.3),
        (["r-123", "R123", "HCFC-123"], 301.0),
        (["water", "WATER", "H₂O", "DI water"], 373.1),
        (["Novec 649", "novec-1230"], 322.2),
        (["LN2", "nitrogen"], 77.4),
        (["pentane", "n-Pentane"], 309.2),
    ],
)
def test_everyday_spellings(spellings, boils_k):
    for name in spellings:
        assert Fluid(name, pressure_pa=101325).saturation_temperature_k == approx(boils_k, abs=0.1)


def test_water_below_atmospheric_pressure_matches_the_steam_table():
    fluid = Fluid("water", pressure_pa=10e3)
    assert fluid.saturation_temperature_k == approx(318.96, abs=0.02)
    assert fluid.latent_heat_j_per_kg == approx(2392e3, rel=1e-3)
    assert fluid.vapour_density_kg_per_m3 == approx(1 / 14.67, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "missing"),
    [
        ("HFE143m", "surface_tension_n_per_m"),
        ("R-113", "liquid_viscosity_pa_s"),
        ("R-113", "liquid_conductivity_w_per_m_k"),
    ],
)
def test_a_missing_property_is_named_and_can_be_given(name, missing):
    with pytest.raises(ModelError, match=missing):
        getattr(Fluid(name, pressure_pa=1e5), missing)
    fluid = Fluid(name, pressure_pa=1e5, **{missing: 0.01})
    assert (getattr(fluid, missing), fluid.source(missing)) == (0.01, "user")


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("watter", {"pressure_pa": 1e5}, "nearest name is water"),
        ("water", {}, "pressure_pa or saturation_temperature_k"),
        ("water", {"pressure_pa": 101.3}, "does not boil at pressure_pa"),
        ("water", {"saturation_temperature_k": 100}, "does not boil at saturation_temperature_k"),
        ("water", {"pressure_pa": 3e7}, "does not boil"),
        ("water", {"pressure_pa": -1}, "pressure_pa must be above zero"),
        ("water", {"pressure_pa": 1e5, "vapour_density_kg_per_m3": 2e3}, "must exceed"),
        ("water", {"density": 1}, "not a fluid property"),
        (None, {"pressure_pa": 1e5}, "fluid .or your own latent_heat"),
    ],
)
def test_an_impossible_fluid_is_explained(name, given, message):
    with pytest.raises(ModelError, match=message):
        _ = Fluid(name, **given).latent_heat_j_per_kg


def test_a_pressure_and_a_temperature_that_disagree_are_doubted():
    fluid = Fluid("water", pressure_pa=101325, saturation_temperature_k=330)
    assert fluid.vapour_density_kg_per_m3 < 0.2
    assert "boils at 373.1 K" in fluid.doubts()[0]


def test_clapeyron_stands_in_for_the_saturation_curve_of_a_users_fluid(water):
    names = ["pressure_pa", "saturation_temperature_k", "latent_heat_j_per_kg"]
    names += ["liquid_density_kg_per_m3", "vapour_density_kg_per_m3"]
    own = Fluid(**{name: getattr(water, name) for name in names})
    assert water.saturation_pressure_rise(superheat_k=20) == approx(198.5e3 - 101325, rel=2e-3)
    assert own.saturation_pressure_rise(superheat_k=20) == approx(97.2e3, rel=0.015)


def test_groups_of_a_row_are_empty_where_it_lacks_an_input(properties):
    row = properties | {
        "mass_flux_kg_per_m2_s": 287,
        "heat_flux_w_per_m2": 2e4,
        "subcooling_k": 2.3,
        "channel_width_m": 0.02,
        "channel_height_m": 0.005,
        "departure_diameter_m": 2e-4,
        "departure_frequency_hz": 300,
        "site_density_per_m2": 1e6,
    }
    expected = {
        "reynolds": 5102,
        "boiling_number": 7.919e-4,
        "jakob_subcooling": 3.68,
        "jakob_superheat": float("nan"),
        "prandtl": 9.083,
        "froude": 0.4101,
        "confinement_number": 0.09236,
        "density_ratio": 128,
        "dimensionless_diameter": 0.2707,
        "dimensionless_frequency": 1706.7,
        "dimensionless_site_density": 0.04,
    }
    assert dimensionless_groups(row) == approx(expected, rel=1e-3, nan_ok=True)
