"""Workers as SLURM jobs, which Dask's own configuration describes."""

import shutil
import subprocess
from typing import Any

import dask

from ...calibration.errors import InputError

EXAMPLE = 'jobqueue: {slurm: {cores: 16, memory: 32GB, walltime: "02:00:00"}}'


def start_jobs(workers: int | None) -> Any:
    """A cluster that keeps jobs for so many workers, by default one job, until it is closed."""
    try:
        from dask_jobqueue import SLURMCluster
    except ImportError:
        raise InputError(
            "--scheduler slurm needs dask-jobqueue. In boilscope's folder, run "
            "`pip install '.[cluster]'`."
        ) from None
    settings = dask.config.get("jobqueue.slurm")
    if absent := [name for name in ("cores", "memory") if not settings.get(name)]:
        raise InputError(
            f"--scheduler slurm: Dask's configuration does not give a job's {' and '.join(absent)}."
            f" Write a line such as {EXAMPLE} to ~/.config/dask/jobqueue.yaml."
        )
    if shutil.which("sbatch") is None:
        raise InputError("--scheduler slurm: sbatch is not here. Run this on a login node.")
    # Much of the work holds the interpreter's lock, so each core gets a process.
    processes = int(settings.get("processes") or settings["cores"])
    try:
        cluster = SLURMCluster(processes=processes)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"--scheduler slurm: jobqueue.slurm does not fit: {error}") from None
    # Dask would only log a refusal, and wait for ever.
    trial = subprocess.run(
        ["sbatch", "--test-only"], input=cluster.job_script(), capture_output=True, text=True
    )
    if trial.returncode:
        cluster.close()
        raise InputError(
            f"--scheduler slurm: {' '.join(trial.stderr.split())}. Mend jobqueue.slurm in Dask's "
            "configuration."
        )
    # A job that is cancelled, or runs out of time, is replaced.
    jobs = -(-(workers or 1) // int(settings["cores"]))
    cluster.adapt(minimum_jobs=jobs, maximum_jobs=jobs)
    return cluster
