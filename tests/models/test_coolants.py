import pytest
from pytest import approx

from boilscope.models import Fluid, ModelError, coolants, find_model
from boilscope.models.fluids import PROPERTIES


@pytest.mark.parametrize(
    ("spellings", "boils_c"),
    [
        (["HFE-7000", "Novec 7000", "RE347mcc", "hfe7000"], 34.2),
        (["HFE-7100", "3M™ Novec™ 7100 Engineered Fluid", "Novec HFE 7100", "HFE-7100DL"], 61),
        (["HFE-7100 (Novec 7100)", "HFE-7100 (degassed)"], 61),
        (["HFE-7200", "novec-7200"], 76),
        (["Novec 649", "FK-5-1-12", "3M Novec 1230"], 49),
        (["R1233zd(E)", "R-1233zd", "HCFO-1233zd(E)", "1233zd(e)"], 18.2),
    ],
)
def test_a_coolant_has_every_property_with_a_source(spellings, boils_c):
    for name in spellings:
        fluid = Fluid(name, pressure_pa=101325)
        assert fluid.saturation_temperature_k - 273.15 == approx(boils_c, abs=0.15)
        assert all(getattr(fluid, key) > 0 and fluid.source(key) for key in PROPERTIES)


@pytest.mark.parametrize(
    ("name", "sheet"),
    [("HFE-7100", (27e3, 0.0018, 1183)), ("HFE-7200", (16e3, 0.0016, 1220))],
)
def test_3ms_values_at_25_c_come_out(name, sheet):
    fluid = Fluid(name, saturation_temperature_k=298.15)
    assert fluid.pressure_pa == approx(sheet[0], rel=0.03)
    assert fluid.liquid_expansion_per_k == approx(sheet[1], rel=0.08)
    assert fluid.liquid_heat_capacity_j_per_kg_k == sheet[2]


# 3M's latent heat of HFE-7200 is higher than its own vapour pressures allow.
@pytest.mark.parametrize(
    ("name", "share"), [("HFE-7000", 0.003), ("HFE-7100", 0.05), ("HFE-7200", 0.11)]
)
@pytest.mark.parametrize("above_k", [-20, 0, 30])
def test_the_curves_agree_with_clapeyron(name, share, above_k):
    kelvin = Fluid(name, pressure_pa=101325).saturation_temperature_k + above_k
    fluid = Fluid(name, saturation_temperature_k=kelvin)
    slope = fluid.saturation_pressure_rise(superheat_k=0.01) / 0.01
    volume = 1 / fluid.vapour_density_kg_per_m3 - 1 / fluid.liquid_density_kg_per_m3
    assert fluid.latent_heat_j_per_kg == approx(kelvin * volume * slope, rel=share)


def test_the_rules_that_give_hfe_7100_reproduce_hfe_7000():
    """HFE-7000 has a reference equation, and takes no part in the rules."""
    true = coolants.COOLANTS["hfe7000"]
    boils_k, critical_k = 307.33, coolants.CRITICAL_K["hfe7000"]
    latent = true["latent_heat_j_per_kg"].at(boils_k)
    rules = coolants.vapour_from_boiling_point(
        true["pressure_pa"].at(298.15), boils_k, latent, critical_k, 2.478e6, 0.200055
    )
    for name in ("liquid_density_kg_per_m3", "liquid_viscosity_pa_s", "surface_tension_n_per_m"):
        rules[name] = coolants.like_hfe_7200(name, true[name].at(298.15), critical_k)
    for name, (at, _, (low, high)) in rules.items():
        errors = [at(t) / true[name].at(t) - 1 for t in range(260, 381) if low <= t <= high]
        assert max(map(abs, errors)) < 0.03, name


@pytest.mark.parametrize("name", ["HFE-7000", "HFE-7100", "Novec 649", "R1233zd(E)"])
def test_models_answer_in_range_at_one_atmosphere_and_flag_an_extrapolation(name):
    row = {"fluid": name, "pressure_pa": 101325, "wall_superheat_k": 10}
    for model in ("zuber-chf", "forster-zuber"):
        assert find_model(model).predict(row).in_range
    far = find_model("zuber-chf").predict({"fluid": name, "saturation_temperature_k": 400})
    assert not far.in_range
    assert "extrapolated to 400 K" in " ".join(far.notes)


def test_novec_649_and_r1233zd_have_their_surface_tension():
    assert Fluid("Novec 649", saturation_temperature_k=300).surface_tension_n_per_m == approx(
        10.48e-3, rel=1e-3
    )
    assert Fluid("R1233zd", saturation_temperature_k=300).surface_tension_n_per_m == approx(
        14.318e-3, rel=1e-3
    )


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("HFE-7100", {"pressure_pa": 101.3}, "no known state at pressure_pa"),
        ("HFE-7100", {"saturation_temperature_k": 61}, "no known state"),
        ("HFE-7500", {"pressure_pa": 1e5}, "not known"),
        ("R1233zd(Z)", {"pressure_pa": 1e5}, "not known"),
        ("HFE-7100 (50 % ethanol)", {"pressure_pa": 1e5}, "not known"),
        ("HFE-7100 (HFE-7000)", {"pressure_pa": 1e5}, "not known"),
    ],
)
def test_another_fluid_or_an_impossible_state_is_refused(name, given, message):
    with pytest.raises(ModelError, match=message):
        _ = Fluid(name, **given).latent_heat_j_per_kg
