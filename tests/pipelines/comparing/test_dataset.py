import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from boilscope import pipelines
from boilscope.calibration.spreadsheets.columns import CONDITIONS, FLUID_PROPERTIES
from boilscope.models import list_models
from boilscope.pipelines import analyze, compare, fit, predict
from boilscope.pipelines.statistics.dataset import with_groups

DESCRIBED = pd.read_csv(
    Path(pipelines.__file__).parent / "report" / "columns.csv", dtype=str
).fillna("")


def undescribed(table, columns):
    return set(columns) - set(DESCRIBED.query("table == @table").column)


def test_groups_are_added_and_a_given_one_stands_where_conditions_are_lacking(chip_runs):
    table = with_groups(pd.concat([chip_runs()[:1], pd.DataFrame({"reynolds": [7.0]}, index=[1])]))
    assert list(table.reynolds) == approx([287 * 0.008 / 4.5e-4, 7])
    assert table.boiling_number[0] == approx(2e4 / 287 / 88e3)
    assert table.dimensionless_site_density[0] == approx(109.8e4 * 175.7e-6**2, rel=0.005)
    assert pd.isna(table.prandtl[1])


@pytest.mark.usefixtures("no_reports")
def test_an_analysis_with_conditions_gives_the_dataset_and_describes_all_of_it(
    small_clips, fc72, tmp_path
):
    conditions = pd.DataFrame({"recording": ["a", "b", "c"], "wall_superheat_k": [5, 6, 7], **fc72})
    options = {"fps": 2000, "scale": "40um", "out": tmp_path, "cavities": [30, 60], "workers": 1}
    result = analyze(small_clips, conditions=conditions, **options)
    summary = pd.read_csv(tmp_path / "summary.csv")
    assert list(summary.jakob_superheat) == approx([8, 9.6, 11.2])
    assert set(pd.read_csv(tmp_path / "comparison.csv").recording) == {"a", "b", "c"}
    departures = pd.read_csv(tmp_path / "all_departures.csv")
    assert list(departures.groupby("recording").size()) == list(result.summary.departures)
    assert not undescribed("departures.csv", departures.columns.drop("recording"))
    assert not undescribed("bubbles.parquet", result.recordings["a"].bubbles)
    for path in [*tmp_path.glob("*.csv"), *tmp_path.glob("a/*.csv")]:
        if path.name not in ("all_departures.csv", "columns.csv"):
            assert not undescribed(path.name, pd.read_csv(path)), path.name

    analyze(small_clips, **options)
    assert not (tmp_path / "comparison.csv").exists()


def test_every_condition_prediction_and_constant_is_described(chip_runs):
    runs = chip_runs()
    assert not undescribed("summary.csv", [c.name for c in (*CONDITIONS, *FLUID_PROPERTIES)])
    assert not undescribed("predict", predict(runs[:1], list_models()))
    assert not undescribed("fit-constants.csv", fit(runs).constants)
    assert not undescribed("summary.csv", compare(runs[:1], "chang2010").dataset)


def test_the_manual_holds_the_descriptions():
    manual = (Path(__file__).parents[3] / "docs" / "tables.md").read_text(encoding="utf-8")
    for name, rows in DESCRIBED.groupby("table", sort=False):
        lines = (f"| `{row.column}` | {row.unit} | {row.meaning} |" for row in rows.itertuples())
        table = "\n".join(["| column | unit | meaning |", "| --- | --- | --- |", *lines])
        assert f"\n\n{table}\n" in manual, f"Put this under {name} in docs/tables.md:\n\n{table}"


def test_without_conditions_no_slow_library_is_loaded_and_no_figure_drawn():
    script = (
        "import sys, pandas as pd\n"
        "from boilscope.pipelines.report import campaign_files as campaign\n"
        "from boilscope.pipelines.statistics import dataset\n"
        "table = dataset.with_groups(pd.DataFrame({'recording': ['a'], 'fps': [100.0]}))\n"
        "files = campaign.campaign_files(table, table, {})\n"
        "print(*sorted(name for name in files if files[name]))\n"
        "print(*{'CoolProp', 'ht', 'matplotlib'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.split() == ["all_departures.csv", "columns.csv", "report.html"]
