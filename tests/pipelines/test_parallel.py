import os
import runpy
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import numba
import numpy as np
import psutil
import pytest
import tifffile

from boilscope.pipelines import analyze, read_results
from boilscope.pipelines.analysis import batch, loading, workers
from boilscope.pipelines.parallel.chunks import cut
from boilscope.pipelines.parallel.graph import Failure, Graph, RecordingTasks
from boilscope.pipelines.parallel.local import Processes, Threads
from boilscope.vision.readers import open_recording, spool, video
from boilscope.vision.stretches import Stretch

pytestmark = pytest.mark.usefixtures("no_reports")

RIG = {"fps": 2000, "scale": "40um"}


def listening(process):
    return {each.laddr for each in process.net_connections() if each.status == "LISTEN"}


@pytest.mark.parametrize("frames", [1, 64, 65, 10_000])
@pytest.mark.parametrize("count", [1, 2, 64])
def test_chunks_tile_the_recording_and_a_videos_start_at_key_frames(frames, count):
    for keys in ((), range(0, frames, 250)):
        starts, stops = zip(*cut(Stretch.whole(frames), (384, 512), count, None, keys), strict=True)
        assert [*starts, frames] == [0, *stops]
        assert not keys or set(starts) <= set(keys)


def test_steps_that_do_not_depend_on_one_another_overlap_and_a_failure_stops_only_its_own():
    graph, results, both = Graph(), {}, threading.Barrier(2, timeout=60)
    met = [graph.add(None, both.wait, ()) for _ in range(2)]
    broken = graph.add(None, divmod, (1, 0))
    graph.send(graph.add(None, sum, [met]), lambda total: results.update(total=total))
    graph.send(graph.add(None, abs, [broken]), lambda failure: results.update(failure=failure))
    Threads(2).run(graph)
    assert results["total"] == 1
    assert isinstance(results["failure"], Failure)
    assert isinstance(results["failure"].error, ZeroDivisionError)


def test_chunks_run_in_order_and_a_step_follows_as_soon_as_it_can():
    graph, order = Graph(), []

    def step(name, *after):
        order.append(name)

    survey = graph.add(None, step, ["survey"])
    chunks = [graph.add(None, step, [number, survey]) for number in range(12)]
    joined = [graph.add(None, step, [f"join {k}", chunks[k : k + 4]]) for k in (0, 4, 8)]
    graph.send(graph.add(None, step, ["stitch", joined]), lambda result: None)
    Threads(1).run(graph)
    stretches = [each for k in (0, 4, 8) for each in (*range(k, k + 4), f"join {k}")]
    assert order == ["survey", *stretches, "stitch"]


def test_the_bar_explains_the_wait_only_if_a_loop_is_compiled():
    loop, titles = numba.njit(lambda x: x + 1), []
    bar = SimpleNamespace(retitle=titles.append)
    with loading.explaining_the_wait(bar):
        loop(1)
        assert set(titles) == {loading.COMPILING}
        titles.clear()
        loop(2)
    loop(3.0)
    assert not titles


def test_a_short_clip_runs_on_threads_and_opens_no_port(small_clips, monkeypatch):
    monkeypatch.delattr(Processes, "run")
    before, ports, finished = listening(psutil.Process()), set(), Graph.finished

    def looking(*args):
        ports.update(listening(psutil.Process()))
        return finished(*args)

    monkeypatch.setattr(Graph, "finished", looking)
    assert not analyze(small_clips / "a.tif", workers=2, **RIG).recordings["a"].failed
    assert ports <= before


def test_after_ctrl_c_a_thread_stops_at_its_next_frame(small_clips):
    scheduler, began, read = Threads(2), threading.Event(), []

    def endless(frames):
        began.set()
        for _ in range(3000):
            read.append(frames[0])
            time.sleep(0.01)

    def interrupt(result):
        raise KeyboardInterrupt

    graph = Graph(scheduler.check)
    tasks = RecordingTasks(graph, None, clip := open_recording(small_clips / "a.tif"), 2)
    graph.send(tasks.add(endless, clip), print)
    graph.send(tasks.add(began.wait, 60), interrupt)
    with pytest.raises(KeyboardInterrupt):
        scheduler.run(graph)
    assert len(read) < 3000


@pytest.mark.parametrize("view", ["side", "top"])
def test_a_video_is_decoded_once_and_gives_the_same_tables_with_no_room_for_that(
    small_clips, tmp_path, monkeypatch, assert_same_tables, view
):
    frames, clip = tifffile.imread(small_clips / "a.tif"), tmp_path / "a.mp4"
    write_video = runpy.run_path(str(Path(__file__).parents[1] / "vision/conftest.py"))[
        "write_video"
    ]
    write_video(clip, frames, codec="libx264", pixels="yuv420p", options={"crf": "12", "g": "20"})
    read, run, reads = video.VideoSource.read, Threads.run, []

    def counting(*args):
        with monkeypatch.context() as patch:
            patch.setattr(video.VideoSource, "read", lambda s, i: reads.append(i) or read(s, i))
            return run(*args)

    monkeypatch.setattr(Threads, "run", counting)
    once = analyze(clip, view=view, workers=2, **RIG)
    assert sorted({0, *reads}) == list(range(len(frames))) and len(set(reads)) == len(reads)
    monkeypatch.setattr(spool, "LARGEST_BYTES", 0)
    assert_same_tables(analyze(clip, view=view, workers=1, **RIG), once)
    assert len(reads) > 2 * len(frames)


def test_the_videos_of_a_campaign_hold_no_scratch_file_before_their_turn(monkeypatch):
    opened, real = [], spool.tempfile.TemporaryFile
    monkeypatch.setattr(spool.tempfile, "TemporaryFile", lambda **k: opened.append(1) or real(**k))
    frame = np.arange(12, dtype=np.uint8).reshape(3, 4)
    first, *others = (spool.Spool(10, frame) for _ in range(3))
    first.keep(5, frame)
    assert len(opened) == 1 and (first.get(5) == frame).all() and others[0].get(5) is None
    monkeypatch.setattr(spool, "LARGEST_BYTES", 0)
    others[0].keep(5, frame)
    assert len(opened) == 1 and others[0].get(5) is None


@pytest.mark.slow
def test_processes_outlive_a_recording_that_kills_them_and_open_no_port(
    camera, monkeypatch, assert_same_tables
):
    tifffile.imwrite(camera / "b.tif", tifffile.imread(camera / "b.tif")[:, :, 2:])
    shutil.copy(camera / "a.tif", camera / "d.tif")
    width = tifffile.imread(camera / "b.tif").shape[2]

    def dark(frame):
        assert os.environ["OMP_NUM_THREADS"] == "1"
        assert float(os.environ["LOKY_MAX_MEMORY_LEAK_SIZE"]) > 1e9
        assert all(each.status != "LISTEN" for each in psutil.Process().net_connections())
        return os._exit(9) if frame.shape[1] == width else frame < 100

    monkeypatch.setattr(workers, "WORK_PER_PROCESS_PX", 1)
    result = analyze(camera, segmenter=dark, workers=2, **RIG)
    assert [name for name, each in result.recordings.items() if each.failed] == ["b"]
    assert result.recordings["b"].summary["note"] == batch.CRASHED
    serial = analyze(camera / "c.tif", segmenter=lambda frame: frame < 100, workers=1, **RIG)
    assert result.recordings["c"].departures.equals(serial.recordings["c"].departures)


@pytest.mark.slow
def test_a_file_that_kills_the_whole_run_does_not_block_the_next(camera, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import os, sys\n"
        "opens = lambda event, args: event == 'open' and str(args[0]).endswith('b.tif')\n"
        "def reading():\n"
        "    step = sys._getframe()\n"
        "    while step and step.f_code.co_name != '_picture':\n"
        "        step = step.f_back\n"
        "    return step\n"
        "sys.addaudithook(lambda *call: opens(*call) and reading() and os._exit(9))\n"
    )
    out, paths = tmp_path / "out", os.pathsep.join([str(tmp_path), *sys.path[1:]])
    (camera / "c.tif").unlink()
    command = [sys.executable, "-m", "boilscope.pipelines", "analyze", camera, "--out", out]
    command += ["--fps", "2000", "--scale", "40um"]
    runs = [
        subprocess.run(command, env=os.environ | {"PYTHONPATH": paths}, capture_output=True)
        for _ in range(2)
    ]
    assert [run.returncode for run in runs] == [9, 1]
    recordings = read_results(out).recordings
    assert (recordings["a"].failed, recordings["b"].summary["note"]) == (False, batch.CRASHED)
    assert not (out / workers.RUNNING).exists()
