import io
import tomllib

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from boilscope.calibration import InputError
from boilscope.pipelines import compare, fit, predict
from boilscope.pipelines.comparison.fitting.regression import regress
from boilscope.pipelines.statistics.dataset import with_groups

Q, DT = "heat_flux_w_per_m2", "wall_superheat_k"
D, F, N = "departure_diameter_m", "departure_frequency_hz", "site_density_per_m2"
FINS = {"fin_width_m": 3e-4, "fin_space_m": 3e-4, "fin_height_m": 7e-5}
pytestmark = [pytest.mark.usefixtures("no_reports"), pytest.mark.filterwarnings("error")]


def scatter(table, names, seed, size=0.05):
    noise = np.exp(np.random.default_rng(seed).normal(0, size, (len(table), len(names))))
    return table.assign(**(table[names] * noise))


def covers(result, quantity, truth):
    constants = result.constants.query("quantity == @quantity").set_index("constant")
    return [constants.low[name] <= value <= constants.high[name] for name, value in truth.items()]


def log_linear(x, y):
    def residuals(c):
        return np.log(c["factor"]) + c["a"] * x[:, 0] + c["b"] * x[:, 1] - y

    return regress(residuals, {"factor": 1, "a": 0, "b": 0})


def test_the_intervals_hold_the_truth_95_times_in_100():
    random, hits = np.random.default_rng(0), []
    for _ in range(200):
        x = random.normal(size=(8, 2))
        found = log_linear(x, np.log(3) + x @ [0.5, -1] + random.normal(0, 0.1, 8)).constants
        hits.append(
            [c.low <= t <= c.high for c, t in zip(found.values(), (3, 0.5, -1), strict=True)]
        )
    assert np.mean(hits, axis=0) == approx([0.95] * 3, abs=0.035)


def test_the_left_out_errors_are_those_of_fitting_again_without_each_point():
    x, y = np.split(np.random.default_rng(1).normal(size=(9, 3)), [2], axis=1)
    design, y = np.column_stack([np.ones(9), x]), y[:, 0]
    refits = [np.linalg.lstsq(np.delete(design, i, 0), np.delete(y, i))[0] for i in range(9)]
    expected = np.expm1((design * refits).sum(axis=1) - y)
    assert log_linear(x, y).left_out_errors == approx(expected, rel=1e-5)


def test_a_power_law_recovers_known_exponents_from_noisy_data(chip_runs):
    table = chip_runs(heat_fluxes=np.geomspace(1e4, 9e4, 8))
    groups = with_groups(table)
    truth = {"factor": 40, "reynolds": -0.4, "boiling_number": 0.25, "jakob_subcooling": -0.6}
    table[D] = (
        40 * 0.7389e-3 * np.prod([groups[g] ** a for g, a in list(truth.items())[1:]], axis=0)
    )
    result = fit(scatter(table, [D], 0), groups="Re, Bo, ja", quantities="dimensionless_diameter")
    assert all(covers(result, "dimensionless_diameter", truth))
    assert list(result.constants.value[1:]) == approx([-0.4, 0.25, -0.6], abs=0.08)
    assert result.laws.mean_absolute_error[0] < result.laws.leave_one_out_error[0] < 0.06
    assert list(predict(table, result.model)[D]) == approx(list(table[D]), rel=0.05)


def test_changs_constants_come_back_from_noisy_data(chip_runs):
    truth = {
        D: {"factor": 0.38, "reynolds": -0.2, "boiling_number": -0.3},
        F: {"factor": 0.57, "reynolds": 1.4, "boiling_number": 0.5, "jakob_subcooling": -0.3},
        N: {"factor": 65, "reynolds": -0.15, "boiling_number": 0.87, "jakob_subcooling": -0.05},
        DT: {"factor": 5.5, "froude": 0.2, "boiling_number": 1.8},
    }
    table = chip_runs()
    results = [fit(scatter(table, list(truth), seed, 0.03)) for seed in range(10)]
    hits = [hit for r in results for name in truth for hit in covers(r, name, truth[name])]
    assert np.mean(hits) > 0.88


def test_a_refit_follows_each_surface_and_changs_ranges_give_way_to_its_own(chip_runs):
    table = pd.concat([chip_runs(mass_fluxes=(500, 800)), chip_runs(**FINS)], ignore_index=True)
    table[D] *= np.where(table.fin_width_m > 0, 0.7, 1.2)
    table[F] *= (table[Q] / 4e4) ** 0.2
    with pytest.warns(UserWarning, match=r"\(finned\): the exponent of fin_\w+ is held"):
        model = fit(table, quantities=[D, F]).model
    predicted = predict(table, model)
    assert predicted[[D, F]].to_numpy() == approx(table[[D, F]].to_numpy(), rel=1e-4)
    assert predicted.in_range.all()
    assert f"Chang's own constants for {N}" in predicted.note[0]
    assert not predict(table[:1].assign(mass_flux_kg_per_m2_s=300), model).in_range[0]


@pytest.mark.parametrize(
    ("runs", "groups", "warning"),
    [
        ({"mass_fluxes": (287,)}, "", "reynolds is held at 1.4: .* vary the mass flux"),
        ({"mass_fluxes": (286, 288)}, "Re,Bo", "reynolds is held at 0: .* same in every row"),
        ({}, "Re,Fr,Bo", "froude is held at 0: it is collinear with reynolds"),
        ({"mass_fluxes": (287, 305)}, "Re,Bo", "reynolds is poorly fixed"),
    ],
)
def test_an_exponent_that_the_data_cannot_fix_is_warned_of(chip_runs, runs, groups, warning):
    with pytest.warns(UserWarning, match=warning):
        fit(scatter(chip_runs(**runs), [F], 0), groups=groups, quantities=F)


def test_one_row_is_always_kept_for_the_scatter(chip_runs):
    with pytest.warns(UserWarning, match="too few rows|omits 1"):
        result = fit(chip_runs()[:3], groups="Re,Ja", quantities=D)
    assert result.constants.note[2] == "held at 0: there are too few rows"
    assert list(result.constants.low.notna()) == [True, True, False]


def test_nearly_collinear_columns_and_a_lone_point_are_warned_of():
    x = np.geomspace(1, 30, 9)
    table = pd.DataFrame(
        {"x": x, "w": x * (1 + np.arange(9) % 2 / 5), "z": [1] * 8 + [9], "y": x**2}
    )
    with pytest.warns(UserWarning) as caught:
        fit(table, groups="x,w,z", quantities="y")
    said = " ".join(str(warning.message) for warning in caught)
    assert "w is poorly fixed: it is nearly collinear" in said
    assert "omits 1 of the rows" in said


def test_unreliable_and_unusable_rows_are_named_and_left_out(chip_runs):
    table = chip_runs().assign(status="ok")
    table.loc[0, ["status", D]], table.loc[1, D] = ("unreliable", 1.0), -1
    with pytest.warns(UserWarning) as caught:
        result = fit(table, quantities=D)
    assert [str(warning.message) for warning in caught] == [
        "Left out as unreliable: run0.",
        f"{D}: left out run1: {D} must be above zero, not -1.",
    ]
    assert (result.laws.points[0], result.constants.value[0]) == approx((10, 0.38))


def test_a_dimensionless_law_builds_on_the_fitted_diameter_or_else_the_measured(chip_runs):
    table = chip_runs()
    for quantities, source in (((), "own"), ("dimensionless_frequency", "measured")):
        model = fit(table, groups="Re,Bo,Ja", quantities=quantities).model
        points = compare(table, model).points.query("quantity == @F")
        assert set(points.diameter_source) == {source}
        assert points.relative_error.abs().max() < 0.005


@pytest.mark.parametrize("args", [[], ["--group", "Re,Bo", "--group", "Ja"]])
def test_the_file_is_a_model_for_predict_and_compare(cli, chip_runs, tmp_path, args):
    table, summary = chip_runs(), tmp_path / "summary.csv"
    table.assign(**{D: table[D] * 1.5}).to_csv(summary, index=False)
    status, out, _ = cli("fit", summary, "--out", tmp_path, "--name", "chip 2", *args)
    assert (status, "leave-one-out error" in out) == (0, True)
    model = tmp_path / "chip 2.toml"
    assert tomllib.loads(model.read_text("utf-8"))["format_version"] == 1
    predicted = pd.read_csv(io.StringIO(cli("predict", summary, "--model", model)[1]))
    assert list(predicted[D]) == approx(list(table[D] * 1.5), rel=0.005)
    both = ["--model", "chang2010", "--model", model]
    assert cli("compare", summary, "--out", tmp_path, *both)[0] == 0
    assert list(pd.read_csv(tmp_path / "ranking.csv").model[:2]) == ["chip 2", "chang2010"]


LAW = f"""format_version = 1
form = "power-law"
[[law]]
quantity = "{D}"
constants.factor.value = 1e-4
constants.{DT}.value = 0.5
"""


def test_files_of_one_name_or_of_a_published_models_name_stay_apart(tmp_path):
    paths = [tmp_path / name for name in ("a/fit.toml", "b/fit.toml", "a/fritz.toml")]
    for path in paths:
        path.parent.mkdir(exist_ok=True)
        path.write_text(LAW, encoding="utf-16")
    result = predict(pd.DataFrame({DT: [4]}), [tmp_path / "a", *paths[1:]])
    assert list(result.model) == ["fit", str(paths[1]), "fritz.toml"]
    assert list(result[D]) == approx([2e-4] * 3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LAW.replace("version = 1", "version = 2"), "Upgrade boilscope"),
        (LAW.replace("1e-4", "0"), "needs a factor above zero"),
        (LAW.replace("0.5", "nan"), "finite"),
        (LAW.replace("power-law", "chang"), "needs a surface"),
        ('fluid = "water"', "not a fitted model"),
        ("a,b\n1,2", "not valid TOML"),
    ],
)
def test_a_file_that_is_not_a_usable_model_is_refused(tmp_path, content, message):
    (tmp_path / "fit.toml").write_text(content)
    with pytest.raises(InputError, match=message):
        predict(pd.DataFrame({DT: [4]}), tmp_path / "fit.toml")


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (2, {}, "at least 3 usable rows"),
        (12, {"groups": "reynold"}, "Did you mean reynolds"),
        (12, {"groups": "Bo", "quantities": Q}, "boiling_number contains heat_flux"),
        (12, {"groups": "contact_angle"}, "needs contact_angle_deg"),
        (12, {"quantities": "Pr"}, "Chang has no form for prandtl"),
        (12, {"name": "../up"}, "cannot name a file"),
    ],
)
def test_an_impossible_fit_is_explained(chip_runs, tmp_path, rows, options, message):
    with pytest.raises(InputError, match=message):
        fit(chip_runs()[:rows], out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_column_can_be_named_by_its_header():
    table = pd.DataFrame({"q (W/cm2)": [1, 4, 9, 16], "f_d (Hz)": [10, 20, 30, 40]})
    result = fit(table, groups="q (W/cm2)", quantities="f_d (Hz)")
    assert list(result.constants["value"]) == pytest.approx([0.1, 0.5])


def test_only_the_doubted_quantity_of_a_row_is_left_out(chip_runs):
    table = chip_runs().assign(status="ok", diameter_status="ok", frequency_status="ok")
    table.loc[0, ["status", "frequency_status", F]] = "unreliable", "unreliable", 1.0
    with pytest.warns(UserWarning) as caught:
        result = fit(table, groups="Re,Bo,Ja", quantities=[D, F])
    assert f"Left out as unreliable: {F} of run0." in [str(each.message) for each in caught]
    assert result.laws.set_index("quantity").points.to_dict() == {D: 12, F: 11}
