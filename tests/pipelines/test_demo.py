import pandas as pd
import pytest

from boilscope.pipelines import analyze, read_results
from boilscope.pipelines.analysis import warm_up
from boilscope.pipelines.report.marks import bubble_marks

MEASURES = ["departure_diameter_m", "departure_frequency_hz", "site_density_per_m2"]


@pytest.fixture(autouse=True)
def no_side_processes(monkeypatch):
    """They only save time on a first run, and the other tests have compiled the loops."""
    monkeypatch.setattr(warm_up, "VIEWS", ())


@pytest.mark.slow
def test_the_demo_measures_what_it_rendered_and_can_run_again(cli, tmp_path, monkeypatch, contents):
    monkeypatch.chdir(tmp_path)
    status, out, err = cli("demo")
    assert (status, "Could not" in err) == (0, False)
    assert "not that the models are right" in out

    folder = tmp_path / "boilscope-demo"
    summary = pd.read_csv(folder / "summary.csv", index_col="recording")
    truth = pd.read_csv(folder / "truth.csv", index_col="recording")
    assert list(summary["status"]) == ["ok"] * 5
    assert summary[MEASURES].to_numpy() == pytest.approx(truth[MEASURES].to_numpy(), rel=0.05)
    for name in truth.index:
        assert f"{summary.at[name, MEASURES[1]]:#.4g}" in out
        assert f"{truth.at[name, MEASURES[1]]:#.4g}" in out
        assert (folder / name / "report.html").is_file()

    points = pd.read_csv(folder / "comparison.csv").merge(truth["model"].reset_index())
    assert points["in_range"].all()
    errors = points.set_index("quantity")["relative_error"].abs()
    assert len(errors[MEASURES]) == 15
    assert errors[MEASURES].max() < 0.12  # a dozen scattered sites stand for the whole heater
    assert errors.drop(MEASURES).max() < 0.02  # the table's own readings follow the models too
    assert "rendered from chang2010" in (folder / "report.html").read_text(encoding="utf-8")

    for name in ("finned-4W", "pored-6K"):  # in both views, the player has a bubble to mark
        events = read_results(folder).recordings[name].events
        frames = events.departures["frame"].unique().tolist()
        kinds = [kind for marks in bubble_marks(events, frames) for kind, _ in marks]
        assert kinds.count("departure") >= 0.95 * len(events.departures)

    before = contents(folder)
    assert cli("demo")[0] == 0
    assert contents(folder) == before


def test_the_demo_keeps_out_of_someones_results(cli, small_clips, tmp_path, contents, no_reports):
    analyze(small_clips / "a.tif", fps=2000, scale="40um", out=tmp_path)
    before = contents(tmp_path)
    status, _, err = cli("demo", "--out", tmp_path)
    assert status == 2
    assert "holds other results" in err
    assert contents(tmp_path) == before


def test_the_demo_overwrites_no_ones_rig_file(cli, tmp_path):
    (tmp_path / "camera").mkdir()
    (tmp_path / "camera/rig.toml").write_text("fps = 1")
    assert cli("demo", "--out", tmp_path)[0] == 2
    assert (tmp_path / "camera/rig.toml").read_text() == "fps = 1"


@pytest.mark.parametrize("view", ["top", "side"])
def test_the_warm_up_gets_as_far_as_departures(view):
    assert warm_up.warm_up(view) > 0
