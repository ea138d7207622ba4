"""An existing Dask cluster as workers. It must share a file system with this machine."""

import asyncio
import logging
import socket
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import dask
from distributed import Client, Future, KilledWorker, Security, as_completed, rpc
from distributed.utils import silence_logging_cmgr

from ...calibration.errors import InputError
from .chunks import Job, Parcel, Range, WorkersLost

# Seconds. A live scheduler answers in milliseconds; one that is just starting, within a few.
CONNECT_TIMEOUT_S = 10.0
# Threads to plan for while a cluster's jobs still wait in the queue: about one node.
EXPECTED_THREADS = 32
# A report's task holds the recording's tables. The user can do nothing about Dask's warning.
LARGE_PARCELS = {"distributed.admin.large-graph-warning-threshold": "1 TB"}


class Cluster:
    """`Workers` behind a Dask scheduler, given by its address or by the caller's own client."""

    def __init__(self, scheduler: str | Client, tell: Callable[[str], None]) -> None:
        self._borrowed = isinstance(scheduler, Client)
        self._client = scheduler if isinstance(scheduler, Client) else _connect(scheduler)
        self._futures: dict[str, list[Future]] = {}
        self._closed = False
        self._lock = threading.Lock()
        try:
            if self._client.status != "running" or self._client.scheduler is None:
                raise InputError("the Dask client is not connected. Start a new one.")
            self._address = self._client.scheduler.address
            self._check_installed()
            threads = sum(self._client.nthreads().values())
        except BaseException:
            self.close()
            raise
        if not threads:
            tell(f"The scheduler at {self._address} has no workers yet. Waiting for them.")
        self.count = threads or EXPECTED_THREADS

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

    def map(self, job: Job, ranges: list[Range], done: Callable[[int], None]) -> list[Any]:
        try:
            futures = self._submit(job, ranges)
            spans = dict(zip(futures, ranges, strict=True))
            results = {}
            for future in as_completed(futures, loop=self._client.loop):
                results[future] = future.result()
                done(spans[future][1] - spans[future][0])
            return [results[future] for future in futures]
        except KilledWorker:
            raise ChildProcessError(
                "several workers died on the same frames. Their logs say why; most often they "
                "need more memory."
            ) from None
        except Exception:
            if self._client.status == "running" or self._closed:
                raise
            raise WorkersLost(
                f"the scheduler at {self._address} stopped answering. Finished recordings are "
                "kept: start it again and rerun."
            ) from None
        finally:
            self._cancel(job.key)

    def _submit(self, job: Job, ranges: list[Range]) -> list[Future]:
        path = next(iter(getattr(job.frames, "files", [])), None)
        with self._lock, dask.config.set(LARGE_PARCELS):
            if self._closed:
                raise CancelledError
            # A task, not scattered data: the scheduler can make it again when a worker dies.
            parcel = self._client.submit(_keep, job.parcel, key=f"boilscope-parcel-{job.key}")
            futures = self._futures[job.key] = self._client.map(
                _run,
                ranges,
                key=[f"boilscope-chunk-{job.key}-{i:09}" for i in range(len(ranges))],
                parcel=parcel,
                path=path and str(path),
                program=version("boilscope"),
            )
        return futures

    def _cancel(self, key: str) -> None:
        with self._lock:
            futures = self._futures.pop(key, [])
        if futures and self._client.status == "running":
            self._client.cancel(futures)

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for key in list(self._futures):
            self._cancel(key)
        if not self._borrowed:
            # A client that is trying to reconnect logs a traceback when it is closed.
            with silence_logging_cmgr(logging.CRITICAL):
                self._client.close()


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
            f"--scheduler: {address!r} is not an address ({error}). Write it like tcp://HOST:8786."
        ) from None


async def _greet(address: str) -> None:
    """`Client` would wait for ever at a port that accepts the connection and then says nothing."""
    security = Security().get_connection_args("client")
    async with rpc(address, timeout=CONNECT_TIMEOUT_S, connection_args=security) as scheduler:
        answer = await asyncio.wait_for(scheduler.identity(), CONNECT_TIMEOUT_S)
    if answer["type"] != "Scheduler":
        raise ConnectionError


def _keep(parcel: Parcel) -> Parcel:
    return parcel


def _run(span: Range, *, parcel: Parcel, path: str | None, program: str) -> Any:
    if version("boilscope") != program:
        raise InputError(
            f"the worker on {socket.gethostname()} has boilscope {version('boilscope')}, and this "
            f"machine {program}. Install one version on both."
        )
    if path and not Path(path).exists():
        raise InputError(
            f"the worker on {socket.gethostname()} cannot see {path}. Put the recording on a file "
            "system that the workers have under the same path, or leave out --scheduler."
        )
    return parcel.run(*span)
