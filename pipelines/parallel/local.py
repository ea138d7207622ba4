"""Dask's local scheduler, on this machine's threads or processes. It opens no port."""

from collections.abc import Callable, Collection
from concurrent.futures import BrokenExecutor, CancelledError, Executor, ThreadPoolExecutor
from operator import itemgetter
from typing import Any

import cv2
from threadpoolctl import threadpool_limits

from .graph import Graph, Key, WorkerDied
from .memory import give_back


class Threads:
    """The `Scheduler` that needs no second start-up and no second copy of the libraries.

    Only the pixel work runs beside other work: all else holds Python's interpreter lock.
    """

    shares_memory, local = True, True

    def __init__(self, count: int) -> None:
        self.count = count
        self.check: Callable[[], None] | None = self._check
        self._stopping = False

    def run(self, graph: Graph) -> None:
        pool = ThreadPoolExecutor(self.count, "boilscope") if self.count > 1 else None
        threads = cv2.getNumThreads()
        cv2.setNumThreads(1)
        try:
            # A matrix product rounds otherwise on several threads, and the tables would show it.
            with threadpool_limits(1):
                _compute(graph, pool, self.count)
        finally:
            self._stopping = True
            if pool:
                pool.shutdown(cancel_futures=True)
            self._stopping = False
            cv2.setNumThreads(threads)

    def close(self) -> None:
        """The threads end with each graph."""

    def _check(self) -> None:
        if self._stopping:  # after Ctrl-C, a thread cannot be killed
            raise CancelledError


class Processes:
    """The `Scheduler` that gains from every core, and outlives a worker's crash."""

    shares_memory, local = False, True
    check: Callable[[], None] | None = None

    def __init__(self, count: int, preload: str = "") -> None:
        self.count = count
        self._preload = preload
        self._pool: Any = None

    def run(self, graph: Graph) -> None:
        from .processes import start_pool

        self._pool = self._pool or start_pool(self.count, self._preload)
        try:
            _compute(graph, self._pool, self.count)
        except WorkerDied:
            self.close()
            raise

    def close(self) -> None:
        pool, self._pool = self._pool, None
        if pool:
            pool.shutdown(kill_workers=True)


def _compute(graph: Graph, pool: Executor | None, count: int) -> None:
    from dask.local import get_async, synchronous_executor

    running: set[Key] = set()

    def started(key: Key, *_: object) -> None:
        running.add(key)

    def finished(key: Key, result: Any, tasks: object, state: dict[str, Any], *_: object) -> None:
        running.discard(key)
        _in_noted_order(state["ready"], state["dependents"][key])
        graph.finished(key, result)
        if key not in graph.watchers:  # one chunk's memory serves the next
            give_back()

    def begun(tasks: object, state: dict[str, Any]) -> None:
        _in_noted_order(state["ready"], state["ready"])

    submit = (pool or synchronous_executor).submit
    callbacks = None, begun, started, finished, None
    try:
        wanted = list(graph.receivers)
        get_async(submit, count, graph.tasks, wanted, callbacks=[callbacks], chunksize=1)
    except BrokenExecutor:
        raise WorkerDied(running) from None


def _in_noted_order(ready: list[Key], freed: Collection[Key]) -> None:
    """Of the tasks just ``freed``, have the first that was noted run first. Dask takes the last.

    It has no priorities here, and would take a recording's chunks in any order. Then the shortest
    would not come last, and the stretches would all be complete only at the end.
    """
    first = len(ready) - len(set(ready[max(len(ready) - len(freed), 0) :]).intersection(freed))
    ready[first:] = sorted(ready[first:], key=itemgetter(1), reverse=True)
