import io

import pandas as pd
import pytest
from pytest import approx

from boilscope.models import Model, list_models
from boilscope.pipelines.comparison.prediction import predict

RIG = """
fluid = "FC-72"
saturation_temperature = "54.3 °C"
channel_width = "20 mm"
channel_height = "5 mm"
heater_length = "10 mm"

[fluid_properties]
liquid_density_kg_per_m3 = 1600
vapour_density_kg_per_m3 = 12.5
latent_heat_j_per_kg = 88000
liquid_heat_capacity_j_per_kg_k = 1100
liquid_viscosity_pa_s = 4.5e-4
liquid_conductivity_w_per_m_k = 0.0545
surface_tension_n_per_m = 0.0085
"""
FLOW = """recording,Heat flux (W/cm2),mass_flux_kg_per_m2_s,subcooling_k
z,2,287,2.3
saturated,2,287,0
fast,2,900,2.3
a,8,431,4.3
"""
PORED = "pore_diameter_m,pore_pitch_m,tunnel_pitch_m,tunnel_radius_m,wall_superheat_k"


@pytest.fixture
def run(cli, tmp_path):
    def run(table, *args):
        (tmp_path / "runs.csv").write_text(table, encoding="utf-8")
        (tmp_path / "rig.toml").write_text(RIG, encoding="utf-8")
        status, out, err = cli(
            "predict", tmp_path / "runs.csv", "--config", tmp_path / "rig.toml", *args
        )
        assert status == 0, err
        return pd.read_csv(io.StringIO(out)), err

    return run


def test_rows_keep_their_order_and_a_bad_one_does_not_stop_the_others(run):
    result, err = run(FLOW, "--model", "chang2010")
    assert " ".join(result.columns[:9]) == (
        "recording model departure_diameter_m departure_frequency_hz site_density_per_m2 "
        "heat_flux_w_per_m2 wall_superheat_k in_range note"
    )
    assert list(result.recording) == ["z", "saturated", "fast", "a"]
    assert list(result.in_range) == [True, False, False, True]
    assert list(result.wall_superheat_k[[0, 3]]) == approx([10.67, 17.20], rel=0.005)
    assert list(result.departure_diameter_m.isna()) == [False, True, False, False]
    assert "subcooling_k" in result.note[1]
    assert "mass_flux_kg_per_m2_s" in result.note[2]
    assert "1 of 4" in err
    assert "1 of them: subcooling_k must be above zero" in err


def test_the_flooded_mode_names_a_negative_superheat_and_a_missing_pore(run):
    rows = ["2e-4,7e-4,7e-4,1.3e-4,6", "2e-4,7e-4,7e-4,1.3e-4,-6", ",7e-4,7e-4,1.3e-4,6"]
    result, _ = run("\n".join([PORED, *rows]), "--model", "flooded")
    assert result.heat_flux_w_per_m2[0] == approx(7.573e4, rel=0.005)
    assert "wall_superheat_k must be above zero" in result.note[1]
    assert result.note[2] == "needs pore_diameter_m"


def test_measured_bubbles_become_heat_flux(run):
    table = (
        f"{PORED},departure_volume_m3,departure_frequency_hz,site_density_per_m2\n"
        "2e-4,7e-4,7e-4,1.3e-4,6,1e-10,100,2e5\n"
    )
    result, _ = run(table, "--model", "flooded", "--measured")
    assert result.latent_heat_flux_w_per_m2[0] == approx(2200)
    assert "departure_frequency_hz" not in result.predicted[0]


def test_several_models_answer_row_by_row(run):
    result, _ = run(FLOW, "--model", "Zuber_CHF", "--model", "rohsenow")
    assert list(result.model[:3]) == ["zuber-chf", "rohsenow", "zuber-chf"]
    assert list(result.critical_heat_flux_w_per_m2.notna()[:2]) == [True, False]


def test_list_describes_every_model(cli):
    status, out, _ = cli("predict", "--list")
    assert status == 0
    assert all(f"{model.name}: {model.description}" in out for model in list_models())
    assert "±35 %" in " ".join(out.split())


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["runs.csv", "--model", "chang"], "Did you mean chang2010?"),
        (["runs.csv"], "needs a table and a model"),
        (["absent.csv", "--model", "flooded"], "absent.csv"),
        (["runs.csv", "--model", "fritz", "--measured"], "does not apply to fritz"),
    ],
)
def test_bad_usage_writes_nothing_to_standard_output(cli, args, message):
    status, out, err = cli("predict", *args)
    assert (status, out) == (2, "")
    assert message in err


def test_a_users_model_runs_on_a_data_frame():
    model = Model(
        name="mine",
        function=lambda case: {"heat_flux_w_per_m2": case["wall_superheat_k"] ** 3},
        inputs=("wall_superheat_k",),
        outputs=("heat_flux_w_per_m2",),
    )
    result = predict(pd.DataFrame({"wall_superheat_k": [2, None]}), model)
    assert result.heat_flux_w_per_m2[0] == 8
    assert list(result.note) == ["", "needs wall_superheat_k"]
