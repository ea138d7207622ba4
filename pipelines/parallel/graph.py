"""The chain's steps as a Dask graph, in which a step that fails stops only what depends on it."""

import copy
import os
import pickle
import socket
import uuid
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, Protocol, TypeVar, cast

import cv2
import numpy as np
from threadpoolctl import threadpool_limits

from ...calibration.errors import InputError
from ...vision.events import Frames
from ...vision.readers import Recording
from ...vision.stretches import Stretch
from ...vision.tasks import Tasks
from .chunks import cut

T = TypeVar("T")
Key = tuple[str, str]

# Once it has freed a block this large, glibc keeps smaller ones for reuse. Otherwise a fresh worker
# has each frame's arrays mapped and cleared anew, which can double its time.
KEPT_BYTES = 30_000_000


@dataclass(frozen=True)
class Later:
    """Stands for the result of a task."""

    key: Key


@dataclass(frozen=True)
class Failure:
    """The result of a step that raised, and of each step after it."""

    error: BaseException


@dataclass
class Parcel:
    """A result for the caller, who takes it out so that the scheduler's copy holds no memory."""

    content: Any

    def take(self) -> Any:
        content, self.content = self.content, None
        return content


@dataclass
class Graph:
    """Dask's tasks, and who is to hear of each one's end, in the caller's thread."""

    # Each task calls this first, and a thread before each frame. It raises if the work must stop.
    check: Callable[[], None] | None = None
    tasks: dict[Key, tuple[Any, ...]] = field(default_factory=dict)
    watchers: dict[Key, Callable[[], None]] = field(default_factory=dict)
    receivers: dict[Key, Callable[[Any], None]] = field(default_factory=dict)
    owners: dict[Key, object] = field(default_factory=dict)
    shared: dict[object, Later] = field(default_factory=dict)
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    def add(self, owner: object, step: Callable[..., Any], args: Sequence[Any]) -> Later:
        """Note ``step(*args)``. An argument may be a `Later`, or a list of them."""
        name = getattr(step, "__name__", type(step).__name__).strip("_")
        key = (f"{name}-{self.token}", f"{len(self.tasks):09}")
        awaited = {
            place: [each.key for each in arg] if isinstance(arg, list) else arg.key
            for place, arg in enumerate(args)
            if isinstance(arg[0] if isinstance(arg, list) and arg else arg, Later)
        }
        known = [None if place in awaited else arg for place, arg in enumerate(args)]
        call = _Call(step, known, list(awaited), self.check, (socket.gethostname(), os.getpid()))
        self.tasks[key], self.owners[key] = (call, *awaited.values()), owner
        return Later(key)

    def once(self, step: Callable[[], Any]) -> Later:
        """The one task of a step that all recordings share."""
        if step not in self.shared:
            self.shared[step] = self.add(None, step, ())
        return self.shared[step]

    def send(self, result: Any, receiver: Callable[[Any], None]) -> None:
        """Have the result of a step, or its `Failure`, handed over as soon as it is there."""
        self.tasks[result.key][0].wrapped = True
        self.receivers[result.key] = receiver

    def finished(self, key: Key, result: Any) -> None:
        """For the scheduler to call."""
        if key in self.watchers:
            self.watchers[key]()
        if key in self.receivers:
            self.receivers[key](result.take() if isinstance(result, Parcel) else result)


class Scheduler(Protocol):
    """Runs graphs."""

    count: int
    shares_memory: bool
    local: bool  # its workers see this machine's temporary folder
    check: Callable[[], None] | None

    def run(self, graph: Graph) -> None:
        """Raises `WorkerDied` if a worker's death has cut the graph short."""

    def close(self) -> None:
        """Drop the work in hand, and free what was started."""


class WorkerDied(ChildProcessError):
    """A worker died while the tasks ``args[0]`` were running."""


class RecordingTasks(Tasks):
    """Notes the steps on one recording in a graph. ``done`` hears of each chunk's frames."""

    def __init__(
        self,
        graph: Graph,
        owner: object,
        recording: Recording,
        workers: int,
        chunk_frames: int | None = None,
        done: Callable[[int], None] = lambda frames: None,
    ) -> None:
        self._graph, self._owner, self._recording = graph, owner, recording
        self._workers, self._chunk_frames, self._done = workers, chunk_frames, done
        with recording:
            self._keys = recording.key_frames
        # One task holds it, so that an array travels to a cluster once.
        self._held: Any = graph.add(owner, _Holder(recording), ())

    def decode_first(self, spooled: Recording) -> None:
        """Decode a video once, on all workers. Every later step reads the ``spooled`` frames."""
        self._held = self._graph.add(self._owner, _Holder(spooled), ())
        decoded = self.chunks(_decode, self._recording, Stretch.whole(len(spooled)))
        self._held = self._graph.add(self._owner, _Holder(spooled), [decoded])
        self._keys = self._keys[:0]

    def add(self, step: Callable[..., T], /, *args: Any) -> T:
        held = [self._held if arg is self._recording else arg for arg in args]
        return cast(T, self._graph.add(self._owner, step, held))

    def chunks(
        self, step: Callable[..., T], frames: Frames, stretch: Stretch, /, *args: Any
    ) -> list[T]:
        results: list[Any] = []
        shape, keys = self._recording.shape, cast(Sequence[int], self._keys)
        for start, stop in cut(stretch, shape, self._workers, self._chunk_frames, keys):
            results.append(self.add(step, frames, start, stop, *args))
            self._graph.watchers[results[-1].key] = partial(self._done, stop - start)
        return results


class ChunksAtOnce(Tasks):
    """Runs the steps at once, chunk by chunk. ``done`` hears of each chunk's frames."""

    def __init__(
        self, chunk_frames: int | None = None, done: Callable[[int], None] = lambda frames: None
    ) -> None:
        self._chunk_frames, self._done = chunk_frames, done

    def chunks(
        self, step: Callable[..., T], frames: Frames, stretch: Stretch, /, *args: Any
    ) -> list[T]:
        results = []
        for start, stop in cut(stretch, frames[0].shape, 1, self._chunk_frames):
            results.append(step(frames, start, stop, *args))
            self._done(stop - start)
        return results


@dataclass(eq=False)
class _Holder:
    recording: Recording

    def __call__(self, *after: object) -> Recording:
        return self.recording


def _decode(frames: Frames, start: int, stop: int) -> None:
    for index in range(start, stop):
        frames[index]


@dataclass(eq=False)
class _Call:
    """A step with the arguments that are known, and the places of those that Dask gives."""

    step: Callable[..., Any]
    known: list[Any]
    awaited: list[int]
    check: Callable[[], None] | None
    home: tuple[str, int]
    wrapped: bool = False

    def __call__(self, *results: Any) -> Any:
        every = (each for one in results for each in (one if isinstance(one, list) else [one]))
        result = next((each for each in every if isinstance(each, Failure)), None)
        if result is None:
            away = self.home != (socket.gethostname(), os.getpid())
            try:
                result = self._run(results, away)
            except Exception as error:
                result = Failure(_portable(error) if away else error)
        return Parcel(result) if self.wrapped else result

    def _run(self, results: Sequence[Any], away: bool) -> Any:
        args = list(self.known)
        if away:
            cv2.setNumThreads(1)
            _limit_threads()
            np.empty(KEPT_BYTES, np.uint8)
        if self.check:
            self.check()
        with ExitStack() as opened:
            for place, result in zip(self.awaited, results, strict=True):
                if isinstance(result, Recording):
                    _check_visible(result)
                    result = opened.enter_context(copy.copy(result))  # a reader of its own
                    result._check = None if away else self.check
                args[place] = result
            return self.step(*args)


@cache
def _limit_threads() -> None:
    """A worker may have been started with several, on which matrix products round otherwise."""
    threadpool_limits(1)


def _check_visible(recording: Recording) -> None:
    # Several sequences in one folder each have a pattern for a path, and an array has a name.
    if recording.path.is_absolute() and not recording.path.parent.exists():
        raise InputError(
            f"the worker on {socket.gethostname()} cannot see {recording.path}. Put the recording "
            "on a file system that the workers have under the same path, or leave out --scheduler."
        )


def _portable(error: Exception) -> Exception:
    """The error, if it can travel to the caller, and else its words."""
    import cloudpickle

    try:
        pickle.loads(cloudpickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
    return error
