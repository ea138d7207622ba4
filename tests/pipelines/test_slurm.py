"""A SLURM of one node on loopback. It needs Debian's slurmctld, slurmd and slurm-client."""

import getpass
import shutil
import socket
import subprocess
import time

import dask
import pytest

from boilscope.pipelines import analyze, read_results
from boilscope.pipelines.parallel.graph import Graph

pytest.importorskip("dask_jobqueue")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("slurmctld"), reason="SLURM is not installed"),
    pytest.mark.usefixtures("no_reports"),
]

FLAGS = ("--fps", "2000", "--scale", "40um", "--scheduler", "slurm")
CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/none
CredType=cred/none
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SlurmdParameters=config_overrides
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SchedulerParameters=batch_sched_delay=0
StateSaveLocation={folder}
SlurmdSpoolDir={folder}
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/node.pid
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=all Nodes=ALL Default=YES
"""


def ask(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout.split()


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.2)


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    folder, host = tmp_path_factory.mktemp("slurm"), socket.gethostname().partition(".")[0]
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        ports = a.getsockname()[1], b.getsockname()[1]
    text = CONFIGURATION.format(host=host, ports=ports, user=getpass.getuser(), folder=folder)
    (folder / "slurm.conf").write_text(text)
    job = {
        "cores": 1,
        "memory": "3GB",
        "log-directory": str(folder),
        "local-directory": str(folder),
        "scheduler-options": {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"},
        "worker-extra-args": ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"],
    }
    with (
        pytest.MonkeyPatch.context() as patch,
        dask.config.set({f"jobqueue.slurm.{name}": value for name, value in job.items()}),
    ):
        patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        daemons = [subprocess.Popen([name, "-D"]) for name in ("slurmctld", "slurmd")]
        try:
            wait_for(lambda: ask("sinfo", "-ho", "%t") == ["idle"])
            yield
        finally:
            ask("scancel", "--user", getpass.getuser())
            for daemon in daemons:
                daemon.terminate()
                daemon.wait()


@pytest.mark.parametrize("jobs", [2, 1])
def test_a_job_cancelled_in_mid_run_changes_nothing_and_none_is_left_behind(
    slurm, cli, small_clips, tmp_path, monkeypatch, assert_same_tables, jobs
):
    finished, cancelled = Graph.finished, []

    def cancel_a_job(*args):
        if not cancelled:
            cancelled.append(ask("squeue", "-ht", "running", "-o", "%i")[0])
            ask("scancel", *cancelled)
            assert not (tmp_path / "summary.csv").exists()
        return finished(*args)

    with monkeypatch.context() as patch:
        patch.setattr(Graph, "finished", cancel_a_job)
        flags = (*FLAGS, "--workers", jobs, "--chunk-frames", 1)
        status, _, err = cli("analyze", small_clips, "--out", tmp_path, *flags)
    assert (status, len(cancelled)) == (0, 1)
    assert "Traceback" not in err
    assert_same_tables(read_results(tmp_path), analyze(small_clips, fps=2000, scale="40um"))
    wait_for(lambda: not ask("squeue", "-h"))


@pytest.mark.parametrize(
    ("change", "words"), [({"memory": None}, "jobqueue.yaml"), ({"queue": "gpu"}, "partition")]
)
def test_a_job_that_cannot_be_submitted_gets_a_message(
    slurm, cli, small_clips, tmp_path, change, words
):
    with dask.config.set({f"jobqueue.slurm.{name}": value for name, value in change.items()}):
        status, _, err = cli("analyze", small_clips, "--out", tmp_path / "out", *FLAGS)
    assert status == 2 and words in err and "Traceback" not in err
    assert not (tmp_path / "out").exists()
