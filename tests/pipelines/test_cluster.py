import os
import shutil
import socket
import subprocess
import sys
import urllib.request

import psutil
import pytest
import tifffile
from distributed import Client, LocalCluster

from boilscope.calibration import InputError
from boilscope.pipelines import analyze, read_results
from boilscope.pipelines.parallel import cluster
from boilscope.pipelines.parallel.graph import Graph

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_reports")]

RIG = {"fps": 2000, "scale": "40um"}
FLAGS = ("--fps", "2000", "--scale", "40um")
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    """Starts `dask scheduler` or `dask worker` on loopback, and gives the scheduler's file."""
    folder, processes = tmp_path_factory.mktemp("dask"), []
    file = folder / "scheduler.json"
    flags = {
        "scheduler": ("--port", "0"),
        "worker": ("--nthreads", "1", "--no-nanny", "--local-directory", folder),
    }

    def start(role):
        command = [sys.executable, "-m", "dask", role, *flags[role], *LOOPBACK]
        processes.append(
            subprocess.Popen([*command, "--scheduler-file", file], stderr=subprocess.DEVNULL)
        )
        return str(file)

    yield start
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture(scope="module")
def client(start):
    file, *_ = map(start, ("scheduler", "worker", "worker"))
    with Client(scheduler_file=file, set_as_default=False, timeout=60) as client:
        client.wait_for_workers(2, timeout=60)
        yield client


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


def test_a_client_stays_open_and_its_workers_read_a_folder_of_sequences(
    client, small_clips, tmp_path, assert_same_tables
):
    for name in "ab":
        for number, frame in enumerate(tifffile.imread(small_clips / f"{name}.tif")):
            tifffile.imwrite(tmp_path / f"{name}_{number:04}.tif", frame)
    result = analyze(tmp_path, client=client, **RIG)
    assert client.status == "running"
    assert len(result.recordings) == 2
    assert_same_tables(result, analyze(tmp_path, workers=1, **RIG))


def test_a_cluster_draws_the_reports_of_an_array(client, small_clips, tmp_path, monkeypatch):
    monkeypatch.undo()
    analyze(tifffile.imread(small_clips / "a.tif"), out=tmp_path, client=client, **RIG)
    assert (tmp_path / "array/figure-sites.png").is_file()


def test_a_relative_background_is_found_from_the_workers(client, camera, monkeypatch):
    monkeypatch.chdir(camera)
    tifffile.imwrite("bare.tif", tifffile.imread("a.tif").max(axis=0))
    result = analyze("a.tif", background="bare.tif", client=client, chunk_frames=100, **RIG)
    assert len(result.departures) > 0


def test_a_worker_that_cannot_see_the_file_says_so(client, camera, monkeypatch):
    run = cluster.Cluster.run

    def unmount(*args):
        shutil.rmtree(camera)
        return run(*args)

    monkeypatch.setattr(cluster.Cluster, "run", unmount)
    with pytest.raises(InputError, match=r"worker on .* cannot see .*a\.tif.*file system"):
        analyze(camera / "a.tif", client=client, **RIG)


def test_a_worker_with_other_code_of_the_same_version_is_refused(client, small_clips, monkeypatch):
    own = cluster.program() | {"code": "another commit"}
    monkeypatch.setattr(cluster, "program", lambda: own)
    with pytest.raises(InputError, match=r"another commit.*Install one version"):
        analyze(small_clips / "a.tif", client=client, **RIG)


def test_all_workers_die_and_another_joins_in_mid_run_and_nothing_changes(
    client, start, small_clips, monkeypatch, assert_same_tables
):
    workers, finished = client.run(os.getpid), Graph.finished
    alive = list(workers.values())

    def kill_both(*args):
        if alive:  # when the first chunk is done
            assert any(client.processing().values())
            while alive:
                psutil.Process(alive.pop()).kill()
            start("worker")
        return finished(*args)

    monkeypatch.setattr(Graph, "finished", kill_both)
    result = analyze(small_clips / "a.tif", client=client, chunk_frames=1, **RIG)
    monkeypatch.setattr(Graph, "finished", finished)
    assert len(client.nthreads()) == 1 and not client.nthreads().keys() & workers.keys()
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


def test_the_dashboard_is_named_if_there_is_one(client):
    pytest.importorskip("bokeh")
    told = []
    cluster.Cluster(client.scheduler.address, None, told.append).close()
    assert not told
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with LocalCluster(n_workers=0, processes=False, **loopback) as own:
        cluster.Cluster(own.scheduler_address, None, told.append).close()
        assert told[0] == f"Dask's dashboard is at {own.dashboard_link}"
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(own.dashboard_link, timeout=30) as page:
            assert b"Dask" in page.read()
