"""A long recording's tables wait on disk, and that changes no byte of its result."""

import shutil
import tempfile

import numpy as np
import pandas as pd
import pytest
import tifffile
from threadpoolctl import threadpool_limits

from boilscope.calibration import InputError
from boilscope.pipelines import analyze, read_results
from boilscope.pipelines.parallel import scratch
from boilscope.pipelines.parallel.scratch import Scratch
from boilscope.pipelines.store import archive, parts
from boilscope.vision import shelf, stretches
from boilscope.vision.events import ShelvedEvents

RIG = {"fps": 2000, "scale": "40um"}


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.fixture
def short_stretches(monkeypatch):
    monkeypatch.setattr(stretches, "STRETCH_FRAMES", 30)
    monkeypatch.setattr(stretches, "MARGIN_FRAMES", 20)


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("view", ["side", pytest.param("top", marks=pytest.mark.slow)])
def test_the_result_is_the_same_with_no_room_on_disk_and_nothing_is_left_there(
    small_clips, tmp_path, temporary, short_stretches, monkeypatch, view
):
    clip, options = small_clips / "a.tif", RIG | {"view": view, "segmenter": "contrast"}
    with monkeypatch.context() as patch:
        patch.delattr(ShelvedEvents, "whole")
        shelved = analyze(clip, out=tmp_path / "shelved", workers=2, **options).recordings["a"]
        analyze(clip, out=tmp_path / "rescaled", **options | {"scale": "1um"})
        shelve = parts._shelve_events
        patch.setattr(parts, "_shelve_events", lambda *args: shelve(*args) or pytest.fail("whole"))
        rescaled = analyze(clip, out=tmp_path / "rescaled", **options).recordings["a"]
    assert not list(temporary.iterdir())
    monkeypatch.setattr(Scratch, "shelf", lambda self: shelf.IN_MEMORY)
    held = analyze(clip, out=tmp_path / "held", workers=1, chunk_frames=7, **options)
    held = held.recordings["a"]
    assert "report.html" in files_in(held.folder)
    assert files_in(shelved.folder) == files_in(held.folder) == files_in(rescaled.folder)
    unstored = analyze(clip, **options).recordings["a"]
    pd.testing.assert_frame_equal(unstored.bubbles, shelved.bubbles)
    pd.testing.assert_frame_equal(unstored.events.bubbles, shelved.events.bubbles)
    np.testing.assert_array_equal(unstored.events.rays, shelved.events.rays)


def test_the_statistics_hardly_feel_the_seams(small_clips, monkeypatch, no_reports):
    whole = analyze(small_clips / "a.tif", **RIG)
    monkeypatch.setattr(stretches, "STRETCH_FRAMES", 33)
    monkeypatch.setattr(stretches, "MARGIN_FRAMES", 30)
    cut = analyze(small_clips / "a.tif", **RIG)
    pd.testing.assert_frame_equal(cut.departures, whole.departures)
    pd.testing.assert_frame_equal(cut.sites, whole.sites, rtol=0.01)
    pd.testing.assert_frame_equal(cut.summary, whole.summary, rtol=0.03)
    ours, theirs = (each.recordings["a"].sizes.iloc[:, :-1] for each in (cut, whole))
    pd.testing.assert_frame_equal(ours, theirs)


def test_a_shelf_keeps_in_memory_what_a_full_disk_refuses(tmp_path, monkeypatch):
    def refuse(file):
        file.write(b"half")
        raise OSError("No space left on device")

    own = shelf.Shelf(tmp_path)
    assert own.write(refuse) is None and not list(tmp_path.iterdir())
    stored = own.put([1, 2])
    monkeypatch.setattr(shelf, "LEAST_FREE_BYTES", np.inf)
    assert own.put([3])() == [3] and stored() == [1, 2] and len(list(tmp_path.iterdir())) == 1


def test_a_killed_runs_scratch_folder_is_cleared_by_the_next_and_a_live_ones_is_not(temporary):
    live, next_one = Scratch(), Scratch()
    kept = live.shelf().put("wanted")
    (folder,) = temporary.iterdir()
    killed = shutil.copytree(folder, temporary / f"{scratch.PREFIX}killed")
    next_one.shelf()
    assert kept() == "wanted" and not killed.exists()
    live.close()
    next_one.close()
    assert not list(temporary.iterdir())


def test_a_long_table_has_one_header(monkeypatch):
    table = pd.DataFrame({"a\nb": [0.1, np.nan, 3.0] * 3, "word": ["=1", None, "x"] * 3})
    whole = archive.csv_bytes(table)
    monkeypatch.setattr(archive, "CSV_ROWS", 2)
    assert archive.csv_bytes(table) == whole and whole.count(b"'=1") == 3


@pytest.mark.slow
@pytest.mark.parametrize("view", ["side", "top"])
def test_threads_processes_and_a_cluster_store_the_same_long_recording(
    small_clips, tmp_path, monkeypatch, view
):
    from distributed import Client

    from boilscope.pipelines.analysis import workers

    frames = tifffile.imread(small_clips / "a.tif")
    tifffile.imwrite(clip := tmp_path / "a.tif", np.tile(frames, (41, 1, 1)))
    options = RIG | {"view": view, "segmenter": "contrast"}
    with threadpool_limits(2):  # as in a notebook
        analyze(clip, out=tmp_path / "threads", workers=2, **options)
    monkeypatch.setattr(workers, "MOST_THREADS", 0)
    monkeypatch.setattr(workers, "WORK_PER_PROCESS_PX", 1)
    analyze(clip, out=tmp_path / "processes", workers=2, **options)
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with Client(n_workers=2, **local) as client:
        analyze(clip, out=tmp_path / "cluster", client=client, **options)
    first, *others = (files_in(tmp_path / n / "a") for n in ("threads", "processes", "cluster"))
    assert others == [first, first]
    assert read_results(tmp_path / "threads").recordings["a"].bubbles["frame"].max() == 4099


def test_a_temporary_folder_that_is_cleaned_in_mid_run_is_named(
    small_clips, tmp_path, temporary, short_stretches, monkeypatch
):
    put = shelf.Shelf.put

    def put_and_clean(self, value):
        shelved = put(self, value)
        self.clear()
        return shelved

    monkeypatch.setattr(shelf.Shelf, "put", put_and_clean)
    with pytest.raises(InputError, match=r"temporary files in .* were removed .* TMPDIR"):
        analyze(small_clips / "a.tif", out=tmp_path / "out", workers=1, **RIG)
