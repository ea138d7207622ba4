import errno
import shutil
import subprocess
import sys

import pandas as pd
import psutil
import pytest
import tifffile

from boilscope.calibration import InputError, read_table
from boilscope.pipelines import analyze, read_results
from boilscope.pipelines.analysis import batch, plan, planning, reuse
from boilscope.pipelines.store import ledger

pytestmark = pytest.mark.usefixtures("no_reports", "pixels_once")

RIG = {"fps": 2000, "scale": "40um"}
FLAGS = ("--fps", "2000", "--scale", "40um")
TABLE_SUFFIXES = (".csv", ".parquet", ".zip")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def statuses(out):
    return dict(pd.read_csv(out / "summary.csv")[["recording", "status"]].to_numpy())


def test_a_broken_recording_is_a_failed_row_and_the_rest_go_on(cli, camera, out):
    (camera / "b.tif").write_text("not a picture")
    status, _, err = cli("analyze", camera, "--out", out, *FLAGS)
    summary = pd.read_csv(out / "summary.csv", index_col="recording")
    assert status == 1
    assert summary.loc["b", "status"] == "failed"
    assert "b.tif" in summary.loc["b", "note"] and "b.tif" in err
    assert summary["departures"].gt(0).tolist() == [True, False, True]


def test_a_fault_in_the_analysis_fails_only_its_recording(small_clips, monkeypatch):
    find_events = batch.find_events
    monkeypatch.setattr(
        batch,
        "find_events",
        lambda r, *rest: 1 / 0 if r.path.stem == "a" else find_events(r, *rest),
    )
    result = analyze(small_clips, **RIG)
    assert [r.failed for r in result.recordings.values()] == [True, False, False]
    assert "ZeroDivisionError" in result.summary.loc[0, "note"]
    with pytest.raises(ZeroDivisionError):
        analyze(small_clips / "a.tif", **RIG)


def test_a_recording_that_lacks_a_setting_is_reported_first(cli, small_clips, tmp_path, out):
    (tmp_path / "runs.csv").write_text("recording,fps\na,2000\nb,2000\nd,2000\n")
    status, _, err = cli(
        "analyze", small_clips, "--out", out, "--conditions", tmp_path / "runs.csv", *FLAGS[2:]
    )
    assert status == 1
    assert "[1/3] c: failed: no frame rate. Give --fps" in err
    assert "with no recording: d" in err
    assert [name for name, status in statuses(out).items() if status == "failed"] == ["c"]


def test_conditions_join_the_summary_without_displacing_results(small_clips, tmp_path, out):
    (tmp_path / "runs.csv").write_text(
        "Recording;Heat flux (W/cm2);note;Surface;frames;Departure diameter (mm)\n"
        "a;2,5;first;=A1;7;2\nb;5;;pins;8;2\nc;7;last;pins;9;2\n"
    )
    result = analyze(small_clips, out=out, conditions=tmp_path / "runs.csv", **RIG)
    for summary in (result.summary, read_table(out / "summary.csv")):
        assert summary["heat_flux_w_per_m2"].tolist() == pytest.approx([25e3, 50e3, 70e3])
        assert summary["Surface"].tolist() == ["=A1", "pins", "pins"]
        assert summary["note (conditions)"].dropna().tolist() == ["first", "last"]
        assert summary["frames (conditions)"].tolist() == [7, 8, 9]
        assert summary["departure_diameter_m (conditions)"].tolist() == [0.002] * 3
        assert "first" not in summary["note"].tolist()
    assert ",'=A1" in (out / "summary.csv").read_text()


def test_a_data_frame_of_conditions_takes_units_in_its_headers(small_clips):
    table = pd.DataFrame({"Recording": ["a"], "q (W/cm2)": [5], "Frame rate (kHz)": [2]})
    summary = analyze(small_clips / "a.tif", conditions=table, scale="40um").summary
    assert summary.loc[0, ["heat_flux_w_per_m2", "fps"]].tolist() == [5e4, 2000]


def test_a_mistyped_fluid_is_named_and_costs_no_measurement(small_clips):
    table = pd.DataFrame({"fluid": ["watr"], "pressure_pa": [1e5]})
    with pytest.warns(UserWarning, match="left out for a: .*'watr' is not known.*water"):
        result = analyze(small_clips / "a.tif", conditions=table, **RIG)
    assert result.summary.loc[0, "departures"] > 0


def test_one_frame_is_refused_and_not_called_no_boiling(cli, small_clips, tmp_path, out):
    tifffile.imwrite(tmp_path / "f001.tif", tifffile.imread(small_clips / "a.tif")[0])
    status, _, err = cli("analyze", tmp_path / "f001.tif", "--out", out, *FLAGS)
    assert (status, out.exists()) == (2, False)
    assert "give their folder" in err


def test_a_wall_given_for_a_top_view_is_said_to_be_unused(small_clips):
    notes = []
    sources = plan.Sources(RIG | {"view": "top", "wall_row": 50}, None, None)
    planning.make_plans([small_clips], sources, None, exclude=(), force=False, tell=notes.append)
    assert notes == ["A top view has no wall line, so the given one is not used for a, b, c."]


def test_a_rerun_skips_what_is_finished_and_redoes_what_changed(camera, pixel_passes):
    out = camera / "results"
    analyze(camera, out=out, **RIG)
    written = (out / "a/result.json").stat().st_mtime_ns
    tifffile.imwrite(camera / "b.tif", tifffile.imread(camera / "b.tif")[:, :, ::-1])
    (out / "c/sites.csv").unlink()
    pixel_passes.clear()
    analyze(camera, out=out, **RIG)
    assert pixel_passes == ["b.tif"]
    assert (out / "a/result.json").stat().st_mtime_ns == written
    assert (out / "c/sites.csv").exists()


@pytest.mark.parametrize(
    ("change", "passes"),
    [
        ({"scale": "80um", "fps": 1000, "heater_area": "1 cm2", "min_departures": 3}, 0),
        ({"conditions": pd.DataFrame({"recording": ["a"], "subcooling_k": [5.0]})}, 0),
        ({"roi": (0, 4, 96, 92)}, 1),
        ({"frames": (10, None)}, 1),
        ({"force": True}, 1),
    ],
)
def test_only_a_change_that_bears_on_pixels_reads_them_again(
    small_clips, out, pixel_passes, assert_same_tables, change, passes
):
    analyze(small_clips / "a.tif", out=out, **RIG)
    analyze(small_clips / "a.tif", out=out, **RIG | change)
    assert len(pixel_passes) == 1 + passes
    assert_same_tables(read_results(out), analyze(small_clips / "a.tif", **RIG | change))


def test_a_new_background_or_program_redoes_the_pixels(
    small_clips, tmp_path, out, pixel_passes, monkeypatch
):
    bare = tifffile.imread(small_clips / "a.tif").max(axis=0)
    for picture in (bare, bare - (bare > 9)):
        tifffile.imwrite(tmp_path / "bare.tif", picture)
        analyze(small_clips / "a.tif", out=out, background=tmp_path / "bare.tif", **RIG)
    monkeypatch.setattr(reuse, "pixel_code", lambda: "another")
    analyze(small_clips / "a.tif", out=out, background=tmp_path / "bare.tif", **RIG)
    assert len(pixel_passes) == 3


def test_a_run_on_some_recordings_keeps_the_others_rows(camera, out, pixel_passes):
    (camera / "day2").mkdir()
    (camera / "b.tif").rename(camera / "day2/b.tif")
    analyze(camera, out=out, **RIG)
    result = analyze(camera / "day2/b.tif", out=out, fps=1000, scale="40um")
    assert result.summary["recording"].tolist() == ["day2/b"]
    summary = pd.read_csv(out / "summary.csv", index_col="recording")
    assert summary["fps"].to_dict() == {"a": 2000, "c": 2000, "day2/b": 1000}
    assert len(pixel_passes) == 3


def test_another_input_with_a_stored_name_does_not_overwrite_it(camera, out):
    (camera / "day2").mkdir()
    (camera / "b.tif").rename(camera / "day2/a.tif")
    analyze(camera / "a.tif", out=out, **RIG)
    with pytest.warns(UserWarning, match=r"stored as a \(2\)"):
        analyze(camera / "day2/a.tif", out=out, **RIG)
    analyze(camera / "day2/a.tif", out=out, **RIG)
    paths = {name: r.path for name, r in read_results(out).recordings.items()}
    assert paths == {"a": camera / "a.tif", "a (2)": camera / "day2/a.tif"}


def test_a_moved_camera_folder_keeps_its_results(camera, out, pixel_passes):
    analyze(camera / "a.tif", out=out, **RIG)
    moved = camera.rename(camera.with_name("archive"))
    analyze(moved / "a.tif", out=out, **RIG)
    assert [r.path for r in read_results(out).recordings.values()] == [moved / "a.tif"]
    assert pixel_passes == ["a.tif"]


def test_a_failure_keeps_the_earlier_result_aside(camera, out, pixel_passes, contents):
    analyze(camera / "a.tif", out=out, **RIG)
    good = contents(out)
    (camera / "a.tif").rename(camera / "a.whole")
    (camera / "a.tif").write_text("damaged")
    for _ in range(2):
        with pytest.raises(InputError):
            analyze(camera / "a.tif", out=out, **RIG)
    assert statuses(out) == {"a": "failed"}
    assert not (out / "a/departures.csv").exists()
    assert (out / "a/previous-departures.csv").read_bytes() == good["a/departures.csv"]
    (camera / "a.whole").replace(camera / "a.tif")
    analyze(camera / "a.tif", out=out, **RIG)
    assert contents(out).keys() == good.keys()
    assert (out / "summary.csv").read_bytes() == good["summary.csv"]
    assert pixel_passes == ["a.tif"]


def test_a_full_disk_stops_the_batch_and_leaves_the_folder_as_it_was(
    cli, small_clips, out, contents, monkeypatch
):
    analyze(small_clips, out=out, **RIG)
    before, write = contents(out), ledger._write

    def run_out_of_room(path, content):
        write(path, content[:100])
        if len(content) > 5000:
            raise OSError(errno.ENOSPC, "No space left on device")
        path.write_bytes(content)

    monkeypatch.setattr(ledger, "_write", run_out_of_room)
    status, _, err = cli("analyze", small_clips, "--out", out, "--fps", "99", "--scale", "9um")
    assert status == 2
    assert "No space left" in err
    assert contents(out) == before


def test_tables_that_the_disk_refuses_leave_a_failed_row(small_clips, out, monkeypatch):
    write = ledger._write

    def refuse_parquet(path, content):
        if content.startswith(b"PAR1"):
            raise OSError(errno.EFBIG, "File too large")
        write(path, content)

    monkeypatch.setattr(ledger, "_write", refuse_parquet)
    with pytest.raises(InputError, match="File too large"):
        analyze(small_clips / "a.tif", out=out, **RIG)
    assert statuses(out) == {"a": "failed"}


def test_ctrl_c_while_writing_keeps_what_was_finished_and_nothing_else(
    cli, small_clips, out, monkeypatch
):
    write = ledger._write

    def interrupt_the_second_recording(path, content):
        write(path, content)
        if (out / "summary.csv").exists():
            raise KeyboardInterrupt

    monkeypatch.setattr(ledger, "_write", interrupt_the_second_recording)
    status, _, err = cli("analyze", small_clips, "--out", out, *FLAGS)
    assert status == 130
    assert "run the same command" in err
    assert [path.name for path in out.iterdir() if path.is_dir()] == list(statuses(out))
    assert len(statuses(out)) == 1


@pytest.mark.slow
def test_a_batch_killed_midway_and_rerun_gives_the_undisturbed_tables(
    camera, tmp_path, out, contents, pixel_passes
):
    names = [f"run{n}" for n in range(6)]
    for n, name in enumerate(names):
        shutil.copy(camera / f"{'abc'[n % 3]}.tif", tmp_path / f"{name}.tif")
    clips = [tmp_path / f"{name}.tif" for name in names]
    command = [sys.executable, "-m", "boilscope.pipelines", "analyze", *clips, "--out", out]
    command += [*FLAGS, "--workers", "2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
        assert run.stderr.readline().startswith("[1/6]")
        workers = psutil.Process(run.pid).children()
        run.kill()
        # The pipe closes only when the workers have gone as well.
        err = run.communicate(timeout=60)[1]
    assert workers
    assert "Traceback" not in err
    done = len(read_results(out).recordings)
    assert 0 < done < len(names)

    (out / ".boilscope-running").unlink()  # or the rerun's work would go to other processes
    analyze(clips, out=out, **RIG)
    assert len(pixel_passes) == len(names) - done
    analyze(clips, out=tmp_path / "undisturbed", **RIG)
    tables = [
        {name: data for name, data in contents(folder).items() if name.endswith(TABLE_SUFFIXES)}
        for folder in (out, tmp_path / "undisturbed")
    ]
    assert {"summary.csv", "run5/bubbles.parquet"} <= tables[0].keys()
    assert tables[0] == tables[1]
