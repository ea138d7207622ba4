"""Which of Dask's schedulers a run gets, and what it does after a run that crashed."""

from __future__ import annotations

import numbers
import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...calibration import InputError
from ..parallel.chunks import LARGEST_CHUNK_PX
from ..parallel.graph import Graph, Scheduler, WorkerDied
from ..parallel.local import Processes, Threads
from . import batch
from .plan import Plan

if TYPE_CHECKING:
    from distributed import Client

# Pixels of work that repay the seconds that a further process takes to start.
WORK_PER_PROCESS_PX = 2 * LARGEST_CHUNK_PX
# More threads than this mostly wait for the interpreter's lock.
MOST_THREADS = 2
# Empty. It is in the result folder while a run goes on, and stays there if that run dies.
RUNNING = ".boilscope-running"


def check_parallelism(workers: object, cluster: object, chunk_frames: object) -> None:
    """Refuse flags that make no sense."""
    for flag, value in (("--workers", workers), ("--chunk-frames", chunk_frames)):
        if value is not None and not (isinstance(value, numbers.Integral) and int(value) >= 1):
            raise InputError(f"{flag}: {value!r} does not fit. Give a whole number, 1 or more.")
    if workers is not None and cluster not in (None, "slurm"):
        raise InputError(
            "--workers counts this machine's cores, and --scheduler uses a cluster's. Keep one."
        )


def choose_scheduler(
    plans: list[Plan],
    workers: int | None,
    cluster: str | Client | None,
    *,
    reports: bool,
    wary: bool,
    tell: Callable[[str], None],
) -> Scheduler:
    """Threads, unless processes repay their start or a crash is feared (``wary``)."""
    works = [batch.pixel_work(plan) + reports * batch.report_work(plan) for plan in plans]
    todo = [plan for plan, work in zip(plans, works, strict=True) if work and plan.recording]
    if not todo:
        return Threads(1)
    if cluster is not None:
        from ..parallel.cluster import Cluster

        return Cluster(cluster, workers, tell)
    from loky import cpu_count  # which heeds a container's or a batch job's limits

    cores = workers or cpu_count()
    repaid = min(sum(works) // WORK_PER_PROCESS_PX, cores)
    # One recording's threads share its pixel work. Figures and a user's function take turns.
    take_turns = len(todo) > 2 or any(callable(plan.settings.segmenter) for plan in todo)
    # An array would be copied for each task.
    in_files = all(plan.recording and plan.recording.path.is_absolute() for plan in todo)
    if in_files and (wary or repaid > (1 if take_turns else MOST_THREADS)):
        return Processes(workers or max(repaid, 1), batch.__name__)
    return Threads(workers or min(cores, MOST_THREADS))


@contextmanager
def noting_a_crash(folder: Path | None) -> Iterator[bool]:
    """Gives whether the last run on this result folder died. A refused run leaves no trace."""
    if folder is None:
        yield False
        return
    mark, new = folder / RUNNING, [each for each in (folder, *folder.parents) if not each.exists()]
    died = os.path.lexists(mark)
    with suppress(OSError):  # the store says what is wrong with the folder
        folder.mkdir(parents=True, exist_ok=True)
        mark.touch(exist_ok=False)
    try:
        yield died
    finally:
        with suppress(OSError):
            mark.unlink()
            for each in new:
                each.rmdir()


@contextmanager
def trying_elsewhere(wary: bool) -> Iterator[Callable[[Any], None] | None]:
    """If ``wary``, a check that a recording can be opened without killing the process."""
    with closing(Processes(1)) as scheduler:

        def vet(found: Any) -> None:
            graph = Graph()
            graph.send(graph.add(None, _open, [found]), lambda outcome: None)
            try:
                scheduler.run(graph)
            except WorkerDied:
                raise ChildProcessError(batch.CRASHED) from None

        yield vet if wary else None


def _open(found: Any) -> None:
    with found.open() as recording:
        recording.screen()
