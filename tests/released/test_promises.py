"""What was written against a release keeps working, and what it stored opens whole.

Each folder here is named for a released commit, which wrote all that is in it. Never edit one.
The result folder has lost its figures and pages, to stay small.
"""

import json
import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest

from boilscope.calibration import read_rig
from boilscope.pipelines import analyze, compare, predict, read_results
from boilscope.pipelines.simulation.plate_file import read_plate
from boilscope.vision import open_recording
from boilscope.vision.render import read_scene, render

HERE = Path(__file__).parent
RELEASE = HERE / "396dba8"
PROMISED = json.loads((RELEASE / "surface.json").read_text(encoding="utf-8"))
# Set in __init__, so a class does not show them.
INSTANCE_ATTRIBUTES = {
    "Recording": "path format shape bit_depth fps notes",
    "Rendering": "scene history",
    "Result": "recordings folder departures sites",
    "RecordingResult": "name path folder summary conditions sources",
    "Events": "bubbles departures sites coverage background doubts checks edge_error_px wall "
    "region_area_px2 rays merges outlines",
}


@pytest.fixture(scope="module")
def today():
    return runpy.run_path(str(HERE / "surface.py"))["surface"]()


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(RELEASE / "results", tmp_path / "results")


def test_every_public_name_takes_the_calls_that_it_took(today):
    assert not PROMISED["names"].keys() - today["names"].keys()
    for name, old in PROMISED["names"].items():
        new = today["names"][name]
        by_position = [p.rstrip("=") for p in old if not p.startswith("*")]
        assert [p.rstrip("=") for p in new[: len(by_position)]] == by_position, name
        assert {p.strip("*=") for p in old} <= {p.strip("*=") for p in new}, name
        if old:
            needed = [{p.strip("*") for p in each if not p.endswith("=")} for each in (new, old)]
            assert needed[0] <= needed[1], name


@pytest.mark.parametrize("part", ["commands", "columns"])
def test_every_flag_and_column_is_still_there(today, part):
    for owner, old in PROMISED[part].items():
        assert not set(old) - set(today[part][owner]), owner


def test_its_result_folder_opens_whole(stored):
    result = read_results(stored)
    written = pd.read_csv(RELEASE / "results" / "summary.csv")
    for column in written.dropna(axis=1, how="all").select_dtypes("number"):
        values = result.summary[column].astype(float).to_numpy()
        assert values == pytest.approx(written[column].to_numpy(), nan_ok=True), column
    for name, recording in result.recordings.items():
        for table in ("departures", "sites", "coverage", "pairs"):
            old = pd.read_csv(RELEASE / "results" / name / f"{table}.csv")
            new = getattr(recording, table)
            for column in old.dropna(axis=1, how="all").select_dtypes("number"):
                values = new[column].astype(float).to_numpy()
                assert values == pytest.approx(old[column].to_numpy(), nan_ok=True), column
        events = recording.events
        assert len(events.bubbles) == len(recording.bubbles) > 50
        first = events.bubbles.iloc[:1]
        centre = events.outlines(first.index)[0].mean(axis=0)
        assert centre == pytest.approx(first[["x_px", "y_px"]].to_numpy()[0], abs=1)
        assert recording.settings.view == name
    assert len(compare(stored).dataset) == 2


def test_a_new_run_joins_its_result_folder_and_writes_the_files_that_it_wrote(
    stored, tmp_path, cli
):
    clip = tmp_path / "again.tif"
    assert cli("render", RELEASE / "scene.toml", "--out", clip, "--seed", 1)[0] == 0
    result = analyze(clip, out=stored, config=RELEASE / "rig.toml")

    assert set(read_results(stored).recordings) == {"again", "side", "top"}
    for old in [*(RELEASE / "results").glob("*.*"), *(RELEASE / "results" / "side").iterdir()]:
        new = stored / ("again" if old.parent.name == "side" else "") / old.name
        assert new.is_file(), old.name
        if old.suffix == ".csv":
            assert set(pd.read_csv(old)) <= set(pd.read_csv(new)), old.name
    for name in ("columns.csv", "report.html", "again/report.html"):
        assert (stored / name).is_file()

    recording = result.recordings["again"]
    with open_recording(clip) as opened:
        rendering = render(read_scene(RELEASE / "scene.toml"))
        for thing in (opened, rendering, result, recording, recording.events):
            for attribute in INSTANCE_ATTRIBUTES[type(thing).__name__].split():
                assert hasattr(thing, attribute), attribute


def test_its_rig_scene_and_plate_open():
    rig = read_rig(RELEASE / "rig.toml")
    assert set(rig.recordings) == {"side", "top"}
    scene = read_scene(RELEASE / "scene.toml")
    assert (scene.width_px, scene.frames, scene.fps) == (160, 90, 2000)
    plate = read_plate(RELEASE / "plate.toml")
    assert (len(plate.sites), plate.thickness_m) == (7, pytest.approx(380e-6))


def test_its_fitted_model_predicts_what_it_predicted():
    conditions = {"fluid": ["water"], "pressure_pa": [101325], "wall_superheat_k": [6.0]}
    table = predict(pd.DataFrame(conditions), RELEASE / "fitted-model.toml")
    assert table["departure_diameter_m"][0] == pytest.approx(1.32043743e-3, rel=1e-5)
