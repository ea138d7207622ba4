import inspect
import json
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import tifffile

from boilscope.calibration import InputError, Settings
from boilscope.pipelines import analyze, read_results
from boilscope.pipelines.parallel import progress
from boilscope.vision.readers import open_recording

pytestmark = pytest.mark.usefixtures("no_reports")

RIG = {"fps": 2000, "scale": "40um"}
FLAGS = ("--fps", "2000", "--scale", "40um")


def test_without_a_result_folder_nothing_is_written(camera, contents, monkeypatch):
    monkeypatch.chdir(camera)
    before = contents(camera.parent)
    result = analyze("a.tif", **RIG)
    assert contents(camera.parent) == before
    assert result.summary["recording"].tolist() == ["a"]
    assert result.summary.loc[0, "departures"] == len(result.departures) > 0
    assert set(result.departures["recording"]) == set(result.sites["recording"]) == {"a"}


def test_a_stored_result_reads_back_the_same(
    small_clips, tmp_path, pixels_once, assert_same_tables
):
    fresh = analyze(small_clips, **RIG)
    assert_same_tables(analyze(small_clips, out=tmp_path, **RIG), fresh)
    stored = read_results(tmp_path)
    assert_same_tables(stored, fresh)
    b = stored.recordings["b"]
    assert (b.path, b.folder) == (small_clips / "b.tif", tmp_path / "b")
    assert b.settings == Settings(**RIG)
    assert (b.sources["fps"], b.sources["view"]) == ("flag", "default")
    np.testing.assert_equal(b.events.background, fresh.recordings["b"].events.background)
    assert b.events.wall == fresh.recordings["b"].events.wall


def test_the_tables_do_not_depend_on_the_chunks(small_clips, assert_same_tables):
    clip = small_clips / "a.tif"
    assert_same_tables(analyze(clip, chunk_frames=7, **RIG), analyze(clip, **RIG))


@pytest.mark.parametrize("terminal", [True, False])
def test_the_bar_shows_in_a_terminal_before_the_first_step(capsys, monkeypatch, terminal):
    monkeypatch.setattr(progress, "SHOW_AFTER_S", 0)
    monkeypatch.setattr(progress.Console, "is_terminal", terminal)
    monkeypatch.setenv("TERM", "xterm")
    with progress.ProgressBar("Surveying") as bar:
        if bar._delay.is_alive():
            bar._delay.join()
    assert ("Surveying" in capsys.readouterr().err) == terminal


@pytest.mark.slow
def test_two_workers_give_the_tables_of_one_in_a_script_with_no_main_guard(
    small_clips, tmp_path, assert_same_tables
):
    clip, script, out = small_clips / "a.tif", tmp_path / "script.py", tmp_path / "out"
    script.write_text(
        "import sys\n"
        "from boilscope.pipelines import analyze\n"
        "from boilscope.pipelines.analysis import workers\n"
        "workers.MOST_THREADS, workers.WORK_PER_PROCESS_PX = 1, 1\n"
        "print('started')\n"
        "analyze(sys.argv[1], out=sys.argv[2], fps=2000, scale='40um', workers=2, chunk_frames=9)\n"
    )
    run = subprocess.run([sys.executable, script, clip, out], capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("started\n", "")
    assert_same_tables(read_results(out), analyze(clip, workers=1, **RIG))
    assert (out / "a/report.html").exists()


def test_an_opened_recording_keeps_its_range_of_frames(small_clips, assert_same_tables):
    with open_recording(small_clips / "a.tif", frames=(20, 95)) as recording:
        result = analyze(recording, **RIG)
    assert_same_tables(result, analyze(small_clips / "a.tif", frames="20:95", **RIG))
    assert result.summary.loc[0, "frames"] == 75
    assert result.departures["frame"].between(20, 94).all()


def test_every_setting_has_an_argument_and_a_flag(cli):
    short = {"scale_m_per_px": "scale", "heater_area_m2": "heater_area"}
    names = [short.get(name, name) for name in Settings.model_fields]
    assert set(names) <= set(inspect.signature(analyze).parameters)
    for name in names:
        assert "No such option" not in cli("analyze", f"--{name.replace('_', '-')}", "1")[2]


def test_the_command_writes_the_folder_and_prints_readable_units(cli, small_clips, tmp_path):
    status, out, err = cli(
        "analyze", small_clips / "a.tif", "--out", tmp_path, *FLAGS, "--heater-area", "0.5 cm2"
    )
    assert (status, err) == (0, "")
    row = pd.read_csv(tmp_path / "summary.csv").iloc[0]
    line = next(line for line in out.splitlines() if line.startswith("a "))
    shown = [float(cell.split("±")[0]) for cell in re.sub(r"\[.*?]", "", line).split()[4:]]
    assert shown == pytest.approx(
        [row.departure_diameter_m * 1e3, row.departure_frequency_hz, row.active_sites / 0.5], 0.01
    )
    assert all(unit in out for unit in ("mm", "Hz", "1/cm²"))
    assert len(pd.read_csv(tmp_path / "a/departures.csv")) == row.departures
    assert len(pd.read_csv(tmp_path / "a/sites.csv")) >= row.active_sites
    assert len(pd.read_parquet(tmp_path / "a/bubbles.parquet")) >= row.departures
    record = json.loads((tmp_path / "a/result.json").read_text())
    assert (record["format_version"], record["settings"]["scale_m_per_px"]) == (1, 40e-6)


def test_a_clip_with_no_bubbles_is_no_error(cli, tmp_path):
    still = np.random.default_rng(0).normal(180, 2, (20, 64, 64)).astype(np.uint8)
    tifffile.imwrite(tmp_path / "[red]still.tif", still)
    status, out, _ = cli("analyze", tmp_path / "[red]still.tif", "--out", tmp_path / "out", *FLAGS)
    assert status == 0
    assert "[red]still" in out
    assert read_results(tmp_path / "out").summary["status"].tolist() == ["no_boiling"]


@pytest.mark.parametrize(
    ("path", "flags", "words"),
    [
        ("nowhere.tif", FLAGS, ["nowhere.tif"]),
        ("empty", FLAGS, ["no recording", "empty"]),
        ("a.tif", FLAGS[2:], ["frame rate", "--fps"]),
        ("a.tif", FLAGS[:2], ["scale", "--scale"]),
        (".", (), ["--fps", "--scale", "3 recordings"]),
        ("a.tif", ("--fps", "2000", "--scale", "40 kg"), ["--scale"]),
        ("a.tif", (*FLAGS, "--wall-row", "500"), ["outside", "--wall-row"]),
        ("a.tif", (*FLAGS, "--wall-column", "500"), ["outside", "--wall-column"]),
        ("a.tif", (*FLAGS, "--roi", "50,0,50,50"), ["outside", "--roi"]),
        ("a.tif", (*FLAGS, "--region", "circle 500,500,9"), ["outside", "--region"]),
        ("a.tif", (*FLAGS, "--frames", "100:"), ["--frames"]),
        ("a.tif", (*FLAGS, "--background", "bare.png"), ["--background", "bare.png"]),
        ("a.tif", (*FLAGS, "--config", "rig.toml"), ["rig.toml"]),
        ("a.tif", (*FLAGS, "--workers", "0"), ["--workers"]),
        ("a.tif", (*FLAGS, "--workers", "2", "--scheduler", "x"), ["--workers", "--scheduler"]),
    ],
)
def test_bad_usage_gets_one_message_before_any_work(cli, camera, pixel_passes, path, flags, words):
    (camera / "empty").mkdir()
    status, out, err = cli("analyze", camera / path, "--out", camera / "out", *flags)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert [word for word in words if word not in err] == []
    assert pixel_passes == []
    assert not (camera / "out").exists()


def test_the_input_folder_cannot_be_the_result_folder(camera):
    with pytest.raises(InputError, match="also the input"):
        analyze(camera, out=camera, **RIG)


def test_a_broken_recording_on_its_own_is_an_error(cli, tmp_path):
    (tmp_path / "run.tif").write_text("not a picture")
    with pytest.raises(InputError, match=r"run\.tif"):
        analyze(tmp_path / "run.tif", **RIG)
    status, _, err = cli("analyze", tmp_path / "run.tif", "--out", tmp_path / "out", *FLAGS)
    assert (status, err.count("\n")) == (1, 1)
    assert "run.tif" in err


def test_an_array_that_is_no_footage_is_refused_with_advice():
    with pytest.raises(InputError, match="frames, rows, columns"):
        analyze(np.zeros((5, 2, 8, 8)), **RIG)


def test_time_that_the_reader_questions_is_unreliable(small_clips):
    frames = np.array(list(open_recording(small_clips / "a.tif")))
    channels = np.stack([frames, 255 - frames], axis=1).reshape(-1, *frames.shape[1:])
    row = analyze(channels[:40], segmenter="contrast", **RIG).summary.iloc[0]
    assert (row["status"], row["note"].count("pictures take turns")) == ("unreliable", 1)
