import math
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from boilscope.models import Model, ModelError, catalogue, find_model, list_models, register_model
from boilscope.models.fluids import PROPERTIES

Q, DT = "heat_flux_w_per_m2", "wall_superheat_k"
D, F, N = "departure_diameter_m", "departure_frequency_hz", "site_density_per_m2"
CHIP = {
    "fluid": "FC-72",
    "saturation_temperature_k": 327.45,
    Q: 2e4,
    "mass_flux_kg_per_m2_s": 287,
    "subcooling_k": 2.3,
    "channel_width_m": 0.02,
    "channel_height_m": 0.005,
    "heater_length_m": 0.01,
}
PORES = {"pore_diameter_m": 2e-4, "pore_pitch_m": 7e-4, "tunnel_pitch_m": 7e-4}
POOL = {"fluid": "water", "pressure_pa": 101325, DT: 10, "heater_length_m": 0.03}
EVERYTHING = {
    **CHIP,
    **PORES,
    DT: 10,
    D: 5e-4,
    F: 200,
    N: 1e5,
    "tunnel_radius_m": 1.3e-4,
    "contact_angle_deg": 20,
    "onset_superheat_k": 5,
}
every_model = pytest.mark.parametrize("model", list_models(), ids=lambda model: model.name)


@every_model
def test_the_declared_inputs_and_properties_suffice(model, water, structures):
    needs = [need if isinstance(need, str) else need[0] for need in model.inputs]
    given = EVERYTHING | structures if model.name.startswith(("lu-", "pal-")) else EVERYTHING
    row = {name: given[name] for name in needs if name in given}
    row |= {name: getattr(water, name) for name in model.properties}
    # What a model needs in some cases only.
    row |= {
        "hsu": {"thermal_layer_m": 1e-4},
        "kurul-podowski": {"convection_w_per_m2_k": 1e3},
        "cole-frequency": {D: 1e-3},
        "zuber-frequency": {D: 1e-3},
    }.get(model.name, {})
    assert model.lacks(row) == []
    prediction = model.predict(row)
    assert prediction.predicted
    assert all(value > 0 for value in prediction.values.values())
    assert set(model.accuracy) <= set(model.outputs)
    assert model.citation


@settings(max_examples=150)
@given(
    st.dictionaries(
        st.sampled_from(sorted({*EVERYTHING, *PROPERTIES, "fin_width_m", "departure_volume_m3"})),
        st.sampled_from([None, 0, -1, 1e-300, 1e-9, 1, 1e9, 1e300, math.inf, "many"]),
        max_size=2,
    ),
    st.sampled_from([Q, DT, "neither"]),
    st.booleans(),
)
@pytest.mark.filterwarnings("error")
def test_a_bad_value_gives_finite_numbers_or_a_model_error(changes, dropped, measured):
    for model in list_models():
        with suppress(ModelError):
            row = EVERYTHING | {dropped: None} | changes
            prediction = model.predict(row, measured=measured and model.takes_measured)
            assert all(0 <= value < math.inf for value in prediction.values.values())


@pytest.mark.parametrize(
    "name", ["rohsenow", "forster-zuber", "mostinski", "stephan-abdelsalam", "kurul-podowski"]
)
@settings(max_examples=8)
@given(superheat=st.floats(0.1, 40))
def test_boiling_curves_invert(name, superheat):
    forward = find_model(name).predict(POOL | {DT: superheat})
    back = find_model(name).predict(POOL | {DT: None, Q: forward.values[Q]})
    assert back.values[DT] == approx(superheat)
    assert (Q in forward.predicted, Q in back.predicted, DT in back.predicted) == (
        True,
        False,
        True,
    )


def test_lacks_names_everything_at_once_and_treats_empty_cells_as_absent():
    row = {"fluid": "R-113", "pressure_pa": 1e5, DT: math.nan, Q: pd.NA, "pore_pitch_m": " "}
    assert find_model("flooded").lacks(row) == [
        f"{DT} or {Q}",
        *PORES,
        "tunnel_radius_m or tunnel_width_m",
        "liquid_viscosity_pa_s (not known for R-113)",
        "liquid_conductivity_w_per_m_k (not known for R-113)",
    ]
    assert find_model("chang2010").lacks(CHIP | {"fin_width_m": 1e-4}) == [
        "fin_height_m",
        "fin_space_m",
    ]


@pytest.mark.parametrize(
    ("name", "row", "reason"),
    [
        ("chang2010", CHIP | {"mass_flux_kg_per_m2_s": 600}, "range is 287 to 431"),
        ("chang2010", CHIP | {Q: 1.5e5}, "past the peak"),
        ("chang2010", CHIP | {"fluid": "R123"}, "the model is for FC-72"),
        ("chang2010", CHIP | {"saturation_temperature_k": 300}, "give your own values"),
        (
            "chang2010",
            CHIP | {"fin_width_m": 5e-4, "fin_space_m": 2e-4, "fin_height_m": 7e-5},
            "fin_width_m is 0.0005",
        ),
        ("flooded", POOL | PORES | {"tunnel_radius_m": 1e-4, DT: 15}, f"{DT} is 15"),
        ("rohsenow", POOL | {DT: 30}, "critical heat flux"),
        ("cole-rohsenow", POOL | PORES, "plain wall"),
        ("zuber-chf", POOL | {"heater_length_m": 0.005}, "over 8 capillary lengths"),
        ("lu-plain", POOL, "under 8 capillary lengths"),
        ("kurul-podowski", CHIP | POOL | {"mass_flux_kg_per_m2_s": 10}, "laminar"),
    ],
)
def test_out_of_range_a_model_still_answers_and_says_why(name, row, reason):
    prediction = find_model(name).predict(row)
    assert prediction.predicted
    assert not prediction.in_range
    assert reason in "; ".join(prediction.notes)


def test_fins_of_no_size_are_a_smooth_chip():
    chang = find_model("chang2010")
    assert chang.predict(CHIP | {"fin_width_m": 0, "fin_height_m": 0}) == chang.predict(CHIP)
    assert chang.predict(CHIP).in_range


def test_chang_gives_bubbles_without_the_heaters_length():
    prediction = find_model("chang2010").predict(CHIP | {"heater_length_m": None})
    assert D in prediction.predicted
    assert DT not in prediction.values
    assert "heater_length_m" in prediction.notes[0]


def test_a_rectangular_tunnel_has_half_its_hydraulic_diameter_as_radius():
    flooded = find_model("flooded")
    sides = flooded.predict(POOL | PORES | {"tunnel_width_m": 3e-4, "tunnel_height_m": 6e-4})
    assert sides.values == approx(flooded.predict(POOL | PORES | {"tunnel_radius_m": 2e-4}).values)


def test_a_frequency_model_says_whose_diameter_it_had():
    own = find_model("cole-frequency").predict(POOL)
    measured = find_model("cole-frequency").predict(POOL | {D: 2e-3})
    assert (own.diameter_source, measured.diameter_source) == ("own", "measured")
    assert own.predicted == measured.predicted == (F,)
    assert measured.values == approx({D: 2e-3, F: 80.83}, rel=1e-3)


@pytest.mark.parametrize("name", ["chang2010", "flooded", "kurul-podowski"])
def test_a_models_own_bubbles_fed_back_as_measured_give_its_heat_flux(name):
    model, row = find_model(name), EVERYTHING | {Q: None}
    own = model.predict(row)
    assert own.values[D] != row[D]
    video = model.predict(row | own.values, measured=True)
    assert video.values == approx(own.values)
    assert {Q, "latent_share"} <= set(video.predicted)
    assert not {D, F, N, DT} & set(video.predicted)
    partial = model.predict(row | own.values | {N: None}, measured=True)
    assert N in partial.predicted
    assert f"own {N}" in "; ".join(partial.notes)


def test_a_user_can_add_a_model(monkeypatch):
    monkeypatch.setattr(catalogue, "_MODELS", dict(catalogue._MODELS))
    model = Model(
        name="Half_Capillary",
        function=lambda case: {D: case.fluid.capillary_length_m / 2},
        outputs=(D,),
        ranges={DT: (0, 5)},
    )
    register_model(model)
    assert list_models()[-1] is model
    prediction = find_model("half-capillary").predict(POOL)
    assert (prediction.values[D], prediction.in_range) == (approx(1.25e-3, rel=0.01), False)
    with pytest.raises(ModelError, match="already"):
        register_model(model)


def test_coolprop_stays_unloaded_when_the_properties_are_given(properties, structures):
    row = EVERYTHING | structures | properties | {"vapour_viscosity_pa_s": 1e-5}
    row |= {"pressure_pa": 92e3, "critical_pressure_pa": 1.8e6, "molar_mass_kg_per_mol": 0.338}
    script = (
        "import sys; from boilscope.models import list_models\n"
        f"for model in list_models(): model.predict({row!r})\n"
        "print('CoolProp' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"


def test_the_manual_holds_the_list():
    entries = [model.describe() for model in list_models()]
    rows = [entries[0].keys(), ["---"] * len(entries[0]), *(entry.values() for entry in entries)]
    table = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    manual = (Path(__file__).parents[2] / "docs" / "models.md").read_text(encoding="utf-8")
    assert f"\n\n{table}\n\n" in manual, f"Replace the table in docs/models.md with:\n\n{table}"
