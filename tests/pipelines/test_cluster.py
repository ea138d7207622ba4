import os
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
import tifffile
from distributed import Client

from boilscope.calibration import InputError
from boilscope.pipelines import analyze, read_results
from boilscope.pipelines.parallel import cluster
from boilscope.pipelines.parallel.chunks import Job
from boilscope.pipelines.parallel.cores import Cores

pytestmark = pytest.mark.usefixtures("no_reports")

RIG = {"fps": 2000, "scale": "40um"}
FLAGS = ("--fps", "2000", "--scale", "40um")
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """A client of `dask scheduler` and two `dask worker` processes, all on loopback."""
    folder = tmp_path_factory.mktemp("dask")
    file = folder / "scheduler.json"
    worker = ("worker", "--nthreads", "1", "--no-nanny", "--local-directory", folder)
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *role, *LOOPBACK, "--scheduler-file", file],
            stderr=subprocess.DEVNULL,
        )
        for role in (("scheduler", "--port", "0"), worker, worker)
    ]
    try:
        with Client(scheduler_file=str(file), set_as_default=False, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
            yield client
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def serial(small_clips):
    return analyze(small_clips, workers=1, **RIG)


def test_a_cluster_gives_the_serial_tables(
    client, cli, small_clips, tmp_path, serial, assert_same_tables
):
    address = client.scheduler.address
    status, *_ = cli("analyze", small_clips, "--out", tmp_path, *FLAGS, "--scheduler", address)
    assert status == 0
    assert_same_tables(read_results(tmp_path), serial)


def test_short_recordings_go_whole_to_the_workers(
    client, small_clips, serial, pixel_passes, assert_same_tables
):
    result = analyze(small_clips, client=client, chunk_frames=100, **RIG)
    assert pixel_passes == []
    assert client.status == "running"
    assert_same_tables(result, serial)


def test_a_relative_background_is_found_from_the_workers(client, camera, monkeypatch):
    monkeypatch.chdir(camera)
    tifffile.imwrite("bare.tif", tifffile.imread("a.tif").max(axis=0))
    result = analyze("a.tif", background="bare.tif", client=client, chunk_frames=100, **RIG)
    assert len(result.departures) > 0


def test_a_worker_that_cannot_see_the_file_says_so(client, camera, monkeypatch):
    submit = cluster.Cluster._submit

    def unmount(*args):
        shutil.rmtree(camera)
        return submit(*args)

    monkeypatch.setattr(cluster.Cluster, "_submit", unmount)
    with pytest.raises(InputError, match=r"worker on .* cannot see .*a\.tif.*file system"):
        analyze(camera / "a.tif", client=client, **RIG)


def test_a_worker_with_another_version_is_refused(client, small_clips, monkeypatch):
    submit = Client.map
    monkeypatch.setattr(Client, "map", lambda *a, **k: submit(*a, **k | {"program": "99"}))
    with pytest.raises(InputError, match="Install one version"):
        analyze(small_clips / "a.tif", client=client, **RIG)


def test_killing_one_of_two_workers_in_mid_run_changes_nothing(
    client, small_clips, monkeypatch, assert_same_tables
):
    victim = psutil.Process(min(client.run(os.getpid).values()))
    submit = cluster.Cluster._submit

    def kill_with_chunks_in_hand(*args):
        if victim.status() == psutil.STATUS_ZOMBIE:
            return submit(*args)
        # A frozen worker is given its share of the chunks, and cannot finish them before it dies.
        victim.suspend()
        futures = submit(*args)
        while sum(map(bool, client.processing().values())) == 0:
            time.sleep(0.01)
        assert not all(future.done() for future in futures)
        victim.kill()
        return futures

    monkeypatch.setattr(cluster.Cluster, "_submit", kill_with_chunks_in_hand)
    result = analyze(small_clips / "a.tif", client=client, chunk_frames=5, **RIG)
    assert len(client.nthreads()) == 1
    assert_same_tables(result, analyze(small_clips / "a.tif", workers=1, **RIG))


@pytest.mark.parametrize("listening", [False, True])
def test_a_scheduler_that_does_not_answer_gets_a_message(
    cli, small_clips, tmp_path, monkeypatch, listening
):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listening:
            silent.listen()
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        out = tmp_path / "out"
        status, _, err = cli("analyze", small_clips, "--out", out, *FLAGS, "--scheduler", address)
    assert (status, err.count("\n")) == (2, 1)
    assert address in err and "--scheduler" in err
    assert not out.exists()


def test_local_workers_open_no_port_and_outlive_a_dead_process():
    before = set(psutil.Process().children())
    ports = {c.laddr for c in psutil.Process().net_connections() if c.status == "LISTEN"}
    frames = np.arange(40)
    ranges = [(n, n + 1) for n in range(len(frames))]
    expected = [np.linspace(frames, *span, True).tolist() for span in ranges]
    cores = Cores(2)
    try:
        started = set(psutil.Process().children()) - before
        (worker,) = (p for p in started if "resource_tracker" not in " ".join(p.cmdline()))
        assert worker.environ()["OMP_NUM_THREADS"] == "1"
        for process in (worker, psutil.Process()):
            assert {c.laddr for c in process.net_connections() if c.status == "LISTEN"} <= ports
        worker.kill()
        with ThreadPoolExecutor(2) as pool:
            jobs = [Job(np.linspace, frames, (True,)) for _ in range(2)]
            results = list(pool.map(lambda job: cores.map(job, ranges, lambda n: None), jobs))
    finally:
        cores.close()
    assert [[part.tolist() for part in result] for result in results] == [expected] * 2
