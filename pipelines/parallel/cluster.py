"""A Dask cluster as workers. It must see the recordings under the same paths as this machine."""

import asyncio
import logging
import queue
import socket
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import dask
from distributed import Client, Future, KilledWorker, Security, rpc
from distributed.utils import silence_logging_cmgr

from ...calibration.errors import InputError
from ..store.fingerprint import program
from .graph import Failure, Graph

# Seconds. A live scheduler answers in milliseconds; one that is just starting, within a few.
CONNECT_TIMEOUT_S = 10.0
# Seconds. Windows would ignore Ctrl-C in a wait without an end.
WAKE_S = 0.2
# Workers to plan for, since more may join: about one node.
EXPECTED_THREADS = 32
# An array, or a report's tables, travel in the graph. The user can do nothing about Dask's warning.
LARGE_GRAPHS = {"distributed.admin.large-graph-warning-threshold": "1 TB"}
KILLED = (
    "several workers died on the same frames. Their logs say why; most often they need more memory."
)


class Cluster:
    """The `Scheduler` at an address, that of the caller's own client, or "slurm"."""

    shares_memory, local = False, False

    def __init__(
        self, scheduler: str | Client, workers: int | None, tell: Callable[[str], None]
    ) -> None:
        self.check: Callable[[], None] | None = partial(_check_program, program())
        with ExitStack() as started:
            self._client = client = _client_of(scheduler, workers, started)
            if client.status != "running" or client.scheduler is None:
                raise InputError("the Dask client is not connected. Start a new one.")
            self._address = client.scheduler.address
            self._check_installed()
            threads = sum(client.nthreads().values())
            if client is not scheduler and client.run_on_scheduler(_has_dashboard):
                tell(f"Dask's dashboard is at {client.dashboard_link}")
            self._started = started.pop_all()
        if not threads:
            tell(f"The scheduler at {self._address} has no workers yet. Waiting for them.")
        self.count = max(threads, workers or 0, EXPECTED_THREADS)

    def _check_installed(self) -> None:
        answers = self._client.run(version, "boilscope", on_error="return")
        missing = [f"the worker at {k}" for k, v in answers.items() if isinstance(v, ImportError)]
        try:
            self._client.run_on_scheduler(version, "boilscope")
        except PackageNotFoundError:
            missing.append(f"the scheduler at {self._address}")
        if missing:
            raise InputError(
                f"boilscope is not installed on {missing[0]}. Start the scheduler and the workers "
                f"from an environment that has boilscope {version('boilscope')}."
            )

    def run(self, graph: Graph) -> None:
        keys, ended = list({*graph.watchers, *graph.receivers}), queue.SimpleQueue[Future]()
        pending: dict[Any, Future] = {}
        try:
            with dask.config.set(LARGE_GRAPHS):
                pending |= zip(keys, self._client.get(graph.tasks, keys, sync=False), strict=True)
            for future in pending.values():
                future.add_done_callback(ended.put)
            while pending and self._client.status == "running":
                with suppress(queue.Empty):
                    key: Any = ended.get(timeout=WAKE_S).key
                    future = pending.pop(key)
                    graph.finished(key, _result(future, key in graph.receivers))
                    future.release()
        except Exception:
            if self._client.status == "running":
                raise
        finally:
            if pending and self._client.status == "running":
                self._client.cancel(list(pending.values()))
        if self._client.status != "running":
            raise InputError(
                f"the scheduler at {self._address} stopped answering. Finished recordings are "
                "kept: start it again and rerun."
            )

    def close(self) -> None:
        # A client that is trying to reconnect logs a traceback when it is closed.
        with silence_logging_cmgr(logging.CRITICAL):
            self._started.close()


def _result(future: Future, wanted: bool) -> Any:
    try:
        return future.result() if wanted else None
    except KilledWorker:
        return Failure(ChildProcessError(KILLED))
    except Exception as error:
        if future.status != "error":
            raise
        return Failure(error)


def _client_of(scheduler: str | Client, workers: int | None, started: ExitStack) -> Client:
    if isinstance(scheduler, Client):
        return scheduler
    if scheduler != "slurm":
        return started.enter_context(closing(_connect(scheduler)))
    from .slurm import start_jobs

    jobs = started.enter_context(start_jobs(workers))
    return started.enter_context(closing(Client(jobs, set_as_default=False)))


def _connect(address: str) -> Client:
    try:
        # A notebook's thread already runs an event loop.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(asyncio.run, _greet(address)).result()
        return Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, TimeoutError):
        raise InputError(
            f"no Dask scheduler answered at {address} within {CONNECT_TIMEOUT_S:g} s. Check that "
            "`dask scheduler` runs there, or leave out --scheduler to work on this machine."
        ) from None
    except ValueError as error:
        raise InputError(
            f"--scheduler: {address!r} is not an address ({error}). Write it like "
            "tcp://HOST:8786, or give slurm."
        ) from None


async def _greet(address: str) -> None:
    """`Client` would wait for ever at a port that accepts the connection and then says nothing."""
    security = Security().get_connection_args("client")
    async with rpc(address, timeout=CONNECT_TIMEOUT_S, connection_args=security) as scheduler:
        answer = await asyncio.wait_for(scheduler.identity(), CONNECT_TIMEOUT_S)
    if answer["type"] != "Scheduler":
        raise ConnectionError


def _has_dashboard(dask_scheduler: Any) -> bool:
    return bool(dask_scheduler.http_application.applications)


def _check_program(wanted: dict[str, str]) -> None:
    """Installs from git all have one version, so the code itself is compared."""
    if (own := program()) != wanted:
        raise InputError(
            f"the worker on {socket.gethostname()} has boilscope {own['version']} (code "
            f"{own['code']}), and this machine {wanted['version']} ({wanted['code']}). Install one "
            "version on both."
        )
