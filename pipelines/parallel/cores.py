"""This machine's cores as workers for Dask's local scheduler.

This process is one worker and each of the others is a process, so no two wait for one interpreter
lock, and the first needs no time to start. They talk through pipes: no port is opened. The
processes are loky's, which do not import the caller's script as the standard library's do.
"""

import importlib
import os
import queue
import signal
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

import loky
import psutil

from .chunks import ONE_THREAD, Job, Parcel, Range

# Seconds between a worker's checks that the run which started it is still alive.
ORPHAN_CHECK_S = 0.5

# In a worker process: the jobs that it has been sent and that are still running.
_parcels: dict[str, Parcel] = {}


def usable_cores() -> int:
    """The cores that this process may use, within a container's or a batch job's limits."""
    return loky.cpu_count()


class Cores:
    """`Workers` on this machine.

    The processes import the modules in `preload` while this one surveys the first recording, and
    those in `later` while it links that recording's bubbles.
    """

    def __init__(self, count: int, preload: Sequence[str] = (), later: Sequence[str] = ()) -> None:
        self.count = count
        self._later = later
        self._running: set[str] = set()
        self._processes = [_Process(self._running, preload) for _ in range(count - 1)]
        # This process is the last choice, for it has the serial stages to do as well.
        self._workers = [*(process.run for process in self._processes), Job.run]
        self._idle: queue.PriorityQueue[int] = queue.PriorityQueue()
        for index in range(count):
            self._idle.put(index)
        # One thread for each worker, shared by all recordings: a thread always finds one idle.
        self._threads = ThreadPoolExecutor(count, thread_name_prefix="boilscope-chunk")

    def map(self, job: Job, ranges: list[Range], done: Callable[[int], None]) -> list[Any]:
        import dask.threaded

        def run(start: int, stop: int) -> Any:
            index = self._idle.get()
            try:
                result = self._workers[index](job, start, stop)
            finally:
                self._idle.put(index)
            done(stop - start)
            return result

        # Of tasks that are equally ready, Dask starts with the key that sorts last as text.
        graph = {f"chunk-{len(ranges) - i:09}": (partial(run, *r),) for i, r in enumerate(ranges)}
        self._running.add(job.key)
        try:
            results = dask.threaded.get(graph, list(graph), pool=self._threads, chunksize=1)
        finally:
            self._running.discard(job.key)
        later, self._later = self._later, ()
        for process in self._processes if later else ():
            process.load(later)
        return list(results)

    def close(self) -> None:
        for process in self._processes:
            process.close()
        self._threads.shutdown()


class _Process:
    """One worker process. Its death costs the chunk that it held, and no other."""

    def __init__(self, running: set[str], preload: Sequence[str]) -> None:
        self._preload = preload
        self._running = running
        self._closed = False
        self._lock = threading.Lock()
        self._start()

    def _start(self) -> None:
        with self._lock:
            if self._closed:
                raise CancelledError
            self._sent: set[str] = set()
            self._executor = loky.ProcessPoolExecutor(
                1, env=ONE_THREAD, initializer=_serve, initargs=(os.getpid(),)
            )
            self._executor.submit(_load, self._preload)

    def load(self, modules: Sequence[str]) -> None:
        with self._lock, suppress(BrokenExecutor):
            if not self._closed:
                self._executor.submit(_load, modules)

    def run(self, job: Job, start: int, stop: int) -> Any:
        for _ in range(2):
            parcel = None if job.key in self._sent else job.parcel
            self._sent = (self._sent | {job.key}) & self._running
            try:
                return self._executor.submit(
                    _run, job.key, parcel, self._sent, start, stop
                ).result()
            except BrokenExecutor:
                self._start()
        raise ChildProcessError(
            f"a worker process died twice on frames {start} to {stop}. If memory ran out, lower "
            "--workers."
        )

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._executor.shutdown(kill_workers=True)


def _serve(parent: int) -> None:
    # Ctrl-C reaches every process of the terminal. The parent answers it for all.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    try:
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(ORPHAN_CHECK_S)
    finally:
        os._exit(1)


def _load(modules: Sequence[str]) -> None:
    for module in modules:
        importlib.import_module(module, __package__)


def _run(key: str, parcel: Parcel | None, keep: set[str], start: int, stop: int) -> Any:
    parcel = _parcels[key] = parcel or _parcels[key]
    for finished in _parcels.keys() - keep:
        del _parcels[finished]
    return parcel.run(start, stop)
