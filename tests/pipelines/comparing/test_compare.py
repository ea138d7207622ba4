import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from boilscope.calibration import InputError
from boilscope.models import Model
from boilscope.pipelines import compare

Q, DT = "heat_flux_w_per_m2", "wall_superheat_k"
D, F, N = "departure_diameter_m", "departure_frequency_hz", "site_density_per_m2"
LATENT = "latent_heat_flux_w_per_m2"
PORES = {
    "pore_diameter_m": 2e-4,
    "pore_pitch_m": 7e-4,
    "tunnel_pitch_m": 7e-4,
    "tunnel_radius_m": 1.3e-4,
}
pytestmark = pytest.mark.usefixtures("no_reports")


@pytest.fixture
def runs(chip_runs):
    return chip_runs(heat_fluxes=(2e4, 4e4), subcoolings=(2.3,))


@pytest.fixture
def pored(fc72):
    return pd.DataFrame([fc72 | PORES | {DT: 6, Q: 7.573e4, D: 557.4e-6, F: 486.2, N: 40.26e4}])


def reasons(comparison, model):
    return set(comparison.skipped.query("model == @model").reason)


def test_errors_and_scores_are_those_worked_by_hand(runs):
    runs[D] /= [1.1, 0.9, 1.3, 1.0]
    result = compare(runs, "chang2010")
    assert list(result.points.query("quantity == @D").relative_error) == approx([0.1, -0.1, 0.3, 0])
    score = result.ranking.iloc[0]
    assert (score.quantity, score.points, score.claimed_band) == (D, 4, 0.2)
    assert (score.mean_absolute_error, score.bias) == approx((0.125, 0.075))
    assert score.share_within_band == 0.75


def test_unreliable_rows_are_listed_and_not_scored_and_failed_ones_are_neither(runs):
    runs["Status"] = ["ok", "Unreliable", "failed", "no boiling"]
    runs.loc[1, D] *= 10
    result = compare(runs, "chang2010")
    diameters = result.points.query("quantity == @D")
    assert dict(zip(diameters.recording, diameters.scored, strict=True)) == {
        "run0": True,
        "run1": False,
    }
    assert set(result.ranking.points) == {1}
    assert result.ranking.mean_absolute_error.max() == approx(0, abs=1e-6)


def test_the_data_pick_the_models_and_the_others_say_what_they_lack(runs):
    result = compare(runs)
    best = result.ranking.query("rank == 1")
    assert list(best.quantity) == [D, F, N, Q, DT]
    assert set(best.model) == {"chang2010"}
    assert result.ranking.groupby("quantity").mean_absolute_error.is_monotonic_increasing.all()
    assert not result.points.query("model == 'rohsenow'").in_range.any()
    assert reasons(result, "fritz") == {"needs contact_angle_deg"}
    assert "pore_diameter_m" in reasons(result, "flooded").pop()
    assert "a measured critical_heat_flux_w_per_m2" in reasons(result, "zuber-chf").pop()
    assert set(result.points.model) | set(result.skipped.model) == set(result.models)


def test_each_point_says_whose_diameter_the_model_had(runs):
    runs.loc[0, D] = np.nan
    points = compare(runs, ["cole-frequency", "chang2010"]).points.query("quantity == @F")
    assert list(points.diameter_source[:4]) == ["own", "own", "measured", "own"]


def test_an_impossible_value_costs_only_its_own_points(runs):
    runs.loc[0, "subcooling_k"], runs.loc[1, N], runs.loc[2, DT] = 0, 0, 50
    result = compare(runs, "chang2010")
    assert result.points.groupby("recording").size().to_dict() == {"run1": 4, "run2": 4, "run3": 5}
    said = result.skipped.groupby("recording").reason.first()
    assert "subcooling_k" in said["run0"]
    assert f"{N} is not above zero" in said["run1"]
    assert "peaks at" in said["run2"]


def test_a_users_model_is_compared_on_a_column_of_their_own():
    model = Model(name="mine", function=lambda case: {"h": 2 * case["x"]}, outputs=("h",))
    result = compare(pd.DataFrame({"x": [1, 2], "h": [2.5, 4]}), model)
    assert list(result.points.recording) == ["row 1", "row 2"]
    assert list(result.points.relative_error) == approx([-0.2, 0])


def test_a_models_own_bubbles_give_back_the_imposed_heat_flux(runs, pored):
    table = compare(pd.concat([runs[:1], pored]), ["chang2010", "flooded"]).heat_flux
    assert list(table.model) == ["chang2010", "flooded"]
    assert list(table.relative_error) == approx([0, 0], abs=0.005)
    latent = 12.5 * 88e3 * math.pi / 6 * 557.4e-6**3 * 486.2 * 40.26e4
    assert table.latent_share.iloc[1] == approx(latent / 7.573e4, rel=0.005)
    assert table[f"{Q}_low"].isna().all()
    assert table.note.str.contains(f"no interval: {D}_low is not given").all()


@pytest.mark.parametrize("volume", [np.nan, 1e-10])
def test_the_interval_is_that_of_drawing_the_three_measurements(pored, volume):
    widths = {D: 0.05, F: 0.1, N: 0.2}
    table = pored.assign(departure_volume_m3=volume)
    for name, width in widths.items():
        table[f"{name}_low"], table[f"{name}_high"] = (
            table[name] * math.exp(s) for s in (-width, width)
        )
    found = compare(table, "flooded").heat_flux.iloc[0]
    d, f, n = np.exp(np.random.default_rng(0).normal(0, list(widths.values()), (20000, 3)) / 1.96).T
    latent = found[LATENT] * d**3 * f * n
    total = latent + (found[Q] - found[LATENT]) * d**2 * f**0.5 * n
    for name, drawn in ((LATENT, latent), (Q, total), ("latent_share", latent / total)):
        bounds = [found[f"{name}_low"], found[f"{name}_high"]]
        assert bounds == approx(np.percentile(drawn, [2.5, 97.5]), rel=0.01)


def test_an_interval_that_misses_its_value_is_not_propagated(pored):
    found = compare(pored.assign(**{f"{D}_low": 0.5}), "flooded").heat_flux.iloc[0]
    assert f"{D}_low lies on the wrong side" in found.note
    assert math.isnan(found[f"{LATENT}_high"])


def test_without_a_superheat_or_a_partition_there_is_still_a_latent_share(runs):
    whole = compare(runs, "chang2010").heat_flux
    for table, model in (
        (runs.drop(columns=DT), "chang2010"),
        (runs.drop(columns="channel_width_m"), "latent-only"),
    ):
        found = compare(table, "chang2010").heat_flux
        assert set(found.model) == {model}
        assert found[Q].isna().all()
        assert list(found.latent_share) == approx(list(whole.latent_share))


def test_the_command_reads_a_typed_table_with_a_rig_file(cli, tmp_path):
    table, rig, out = tmp_path / "mine.csv", tmp_path / "rig.toml", tmp_path / "out"
    table.write_text("Recording;Superheat;Departure diameter (mm)\n=a;10;2,0\nb;12;2,5\n")
    rig.write_text('fluid = "water"\npressure = "1 atm"\ncontact_angle = 45')
    status, text, _ = cli("compare", table, "--out", out, "--config", rig)
    assert status == 0
    assert "chang2010: needs mass_flux" in text
    written = pd.read_csv(out / "comparison.csv")
    assert " ".join(written.columns[:7]) == (
        "recording model quantity measured predicted relative_error in_range"
    )
    fritz = written.query("model == 'fritz'")
    assert list(fritz.relative_error) == approx([0.172, -0.062], abs=0.001)
    assert list(fritz.recording) == ["'=a", "b"]
    assert pd.read_csv(out / "dataset.csv").prandtl[0] == approx(1.753, rel=1e-3)


def test_no_file_of_the_users_and_no_input_is_overwritten(runs, tmp_path):
    compare(runs, "chang2010", out=tmp_path / "a")
    edited = tmp_path / "a" / "dataset.csv"
    edited.write_text(text := "".join(edited.read_text().splitlines(keepends=True)[:2]) + "\n")
    compare(edited, "chang2010", out=tmp_path / "a")
    assert edited.read_text() == text
    (tmp_path / "ranking.csv").write_text("mine")
    with pytest.raises(InputError, match=r"ranking\.csv is in the way"):
        compare(runs, "chang2010", out=tmp_path)
    assert not (tmp_path / "comparison.csv").exists()


@pytest.mark.parametrize(
    ("content", "args", "message"),
    [
        ("recording,colour\na,red\n", [], "nothing to compare"),
        ("fluid,Frequency (Hz)\nwater,30\n", [], "Is it departure_frequency_hz?"),
        (f"recording,{D}\n", [], "no rows"),
        (f"{D}\n1e-3\n", ["--model", "floded"], "Did you mean flooded?"),
        (f"{D}\n1e-3\n", ["--model", "absent.toml"], "absent.toml: cannot be read"),
    ],
)
def test_bad_usage_is_explained_and_writes_nothing(cli, tmp_path, content, args, message):
    (tmp_path / "t.csv").write_text(content)
    status, _, err = cli("compare", tmp_path / "t.csv", "--out", tmp_path / "out", *args)
    assert status == 2
    assert message in err
    assert not (tmp_path / "out").exists()


def test_the_terminal_asks_for_a_fluid_and_the_table_for_its_properties(cli, tmp_path):
    (tmp_path / "t.csv").write_text(f"{D}\n1e-3\n")
    _, text, _ = cli("compare", tmp_path / "t.csv", "--out", tmp_path, "--model", "cole-rohsenow")
    assert "cole-rohsenow: needs fluid\n" in text
    assert "surface_tension_n_per_m" in (tmp_path / "skipped.csv").read_text()


def test_a_sound_diameter_is_scored_though_the_frequency_is_not(runs):
    runs["status"] = ["ok", "unreliable", "ok", "ok"]
    runs["diameter_status"], runs["frequency_status"] = "ok", runs["status"]
    runs["site_density_status"] = "ok"
    runs.loc[1, F] *= 10
    result = compare(runs, "chang2010")
    ranking = result.ranking.set_index("quantity")
    assert (ranking.points[D], ranking.points[F]) == (4, 3)
    assert ranking.mean_absolute_error[F] == approx(0, abs=1e-6)
    assert result.heat_flux.scored.tolist() == [True, False, True, True]
