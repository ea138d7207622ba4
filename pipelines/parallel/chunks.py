"""Cutting a recording into ranges of frames, and what workers of any kind do with them."""

from __future__ import annotations

import heapq
import pickle
import threading
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from ...calibration.errors import InputError

if TYPE_CHECKING:
    from ...vision.events import Frames

T = TypeVar("T")
Range = tuple[int, int]

# Pixels. A frame costs this much more than its own pixels, for the calls made on it.
FRAME_OVERHEAD_PX = 50_000
# Pixels, a second or two of work: the longest wait for Ctrl-C and for the progress bar.
LARGEST_CHUNK_PX = 200_000_000
# Frames. Each chunk starts with a seek and a lead-in, which must stay a small part of it.
SMALLEST_CHUNK = 64
# About this share of a long recording's work is the survey and the linking. They run in the main
# process if it is cut in chunks, and on a worker if it goes there whole.
SERIAL_SHARE = 1 / 8
# Once it has freed a block this large, glibc keeps smaller ones for reuse. Otherwise a fresh worker
# has each frame's arrays mapped and cleared anew, which can double its time.
KEPT_BYTES = 30_000_000
# A worker has one core, so the libraries' own thread pools would only get in each other's way.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def work_px(frames: int, shape: Sequence[int]) -> int:
    """A measure of how long so many frames take."""
    return frames * (shape[0] * shape[1] + FRAME_OVERHEAD_PX)


def cut(frames: int, shape: Sequence[int], workers: int, chunk_frames: int | None) -> list[Range]:
    """Ranges that tile the frames. They shrink towards the end, so the workers finish together."""
    largest = max(LARGEST_CHUNK_PX // work_px(1, shape), SMALLEST_CHUNK)
    ranges, start = [], 0
    while start < frames:
        share = (frames - start) // (2 * workers) if workers > 1 else largest
        stop = min(start + (chunk_frames or min(max(share, SMALLEST_CHUNK), largest)), frames)
        ranges.append((start, stop))
        start = stop
    return ranges or [(0, 0)]


def choose_whole(works: Sequence[int], workers: int) -> list[bool]:
    """Which recordings of a batch should each go whole to one worker, given their `work_px`.

    Cutting them all would take the main process `SERIAL_SHARE` of the batch, so any that is shorter
    goes whole, as long as it fits in a worker's share. The chunks of the rest fill the gaps.
    """
    longest = SERIAL_SHARE * sum(works)
    room = max(sum(works) / workers, longest)
    loads, whole = [0] * workers, [False] * len(works)
    for index, work in sorted(enumerate(works), key=lambda item: -item[1]):
        if work <= longest and loads[0] + work <= room:
            heapq.heapreplace(loads, loads[0] + work)
            whole[index] = True
    return whole


class Parcel:
    """A task with its arguments, as it travels to a worker.

    Each thread that runs it opens the recording once, and has it to itself.
    """

    def __init__(self, content: bytes) -> None:
        self._content = content
        self._opened = threading.local()

    def __reduce__(self) -> tuple[type, tuple[bytes]]:
        return Parcel, (self._content,)

    def run(self, start: int, stop: int) -> Any:
        """Do the task on one range."""
        import cv2
        import numpy as np

        cv2.setNumThreads(1)
        if not hasattr(self._opened, "call"):
            np.empty(KEPT_BYTES, np.uint8)
            self._opened.call = pickle.loads(self._content)
        task, frames, args = self._opened.call
        return task(frames, start, stop, *args)


@dataclass(eq=False)
class Job:
    """``task(frames, start, stop, *args)``, to be called on several ranges."""

    task: Callable[..., Any]
    frames: Frames
    args: tuple[Any, ...]
    # Does the same as the task, for the one worker that shares this process and can report back.
    at_home: Callable[[], Any] | None = None
    key: str = field(default_factory=lambda: uuid.uuid4().hex)

    def run(self, start: int, stop: int) -> Any:
        """Do the task on one range, in this process."""
        return self.at_home() if self.at_home else self.task(self.frames, start, stop, *self.args)

    @cached_property
    def parcel(self) -> Parcel:
        """The job, packed for another process."""
        import cloudpickle  # which also takes a function from a notebook

        return Parcel(
            cloudpickle.dumps((self.task, self.frames, self.args), pickle.HIGHEST_PROTOCOL)
        )


class WorkersLost(InputError):
    """The workers are out of reach, so no further recording can be analysed."""


class Workers(Protocol):
    """Somewhere to run jobs. Several threads may call `map` at once."""

    count: int

    def map(self, job: Job, ranges: list[Range], done: Callable[[int], None]) -> list[Any]:
        """The job's result for each range, in order. `done` hears of each range's length."""

    def close(self) -> None:
        """Drop the work in hand, which makes `map` raise, and free what was started."""


class OneWorker:
    """Runs each job in the calling thread."""

    count = 1

    def map(self, job: Job, ranges: list[Range], done: Callable[[int], None]) -> list[Any]:
        results = []
        for start, stop in ranges:
            results.append(job.run(start, stop))
            done(stop - start)
        return results

    def close(self) -> None:
        """There is nothing to free."""


@dataclass
class Runner:
    """The `ChunkRunner` for one recording."""

    workers: Workers
    shape: Sequence[int]
    chunk_frames: int | None = None
    done: Callable[[int], None] = lambda frames: None

    def __call__(self, task: Callable[..., T], frames: Frames, /, *args: Any) -> list[T]:
        ranges = cut(len(frames), self.shape, self.workers.count, self.chunk_frames)
        return self.workers.map(Job(task, frames, args), ranges, self.done)
