"""A recording: grey frames read on demand, and when each was taken."""

import copy
import hashlib
import operator
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...calibration.errors import InputError
from .limits import credible_rate
from .pixels import fill_undefined
from .sidecars import find_timeline
from .source import Source, explain_failure, two_sizes
from .timeline import Timeline

if TYPE_CHECKING:
    import dask.array

FrameRange = tuple[int, int | None]
# A block of `to_dask`: small enough for a viewer to jump about, large enough to repay a seek.
DASK_BLOCK_BYTES = 8 * 2**20


class Recording:
    """The frames of one recording, read from disk one at a time. Made by `open_recording`.

    ``recording[i]`` is a new 2-D array of stored grey values, top row first. It pickles without
    pixels and opens its files again on first use; so does ``copy.copy(recording)``, which gives a
    thread a reader of its own. `close`, or the end of a ``with`` block, lets go of the files.

    Attributes
    ----------
    path
        The file or frame folder; a pattern for one of several sequences in a folder. An array
        has its name in angle brackets.
    format
        The kind of file, in words.
    shape
        Height and width of a frame, in pixels.
    bit_depth
        Bits that a value can use.
    fps
        Rate of the saved frames by the camera's time stamps or sidecar, or None.
    notes
        What a user should know: gaps, truncation, wrong time stamps.
    """

    def __init__(self, source: Source, frames: FrameRange | None = None) -> None:
        self._source: Source | None = source
        self._lock = threading.RLock()
        self._reopen = source.reopener()
        self._count = source.count
        self._range = _select(source, frames)
        timeline, sidecars = find_timeline(source)
        self._timeline: Timeline | None = timeline
        self._sidecars = sidecars
        self.path = source.path
        self.format = source.format
        self.shape = source.shape
        self.bit_depth = source.bit_depth
        self.fps = timeline.fps
        self.notes = [*source.notes, *timeline.notes]
        if frames and frames[1] is not None and frames[1] > source.count:
            self.notes.append(f"The recording ends at frame {source.count - 1}, within the range.")

    @property
    def files(self) -> list[Path]:
        """Every file that the frames and their times depend on, sidecars included."""
        return [*self._opened().files(), *self._sidecars]

    @property
    def frame_numbers(self) -> np.ndarray:
        """Each frame's index in the whole recording, from 0."""
        return np.arange(self._range.start, self._range.stop)

    def times(self, fps: float | None = None) -> np.ndarray:
        """Each frame's time in seconds since the whole recording's first frame, gaps included.

        `fps` replaces the recording's own rate, and stretches the gaps with it.
        """
        rate = self.fps if fps is None else fps
        if rate is None:
            raise InputError(f"{self.path} does not say its frame rate. Give it with --fps.")
        if credible_rate(rate) is None:
            raise InputError(f"{rate} is not a frame rate. Give a positive one with --fps.")
        if self._timeline is None:
            with self._lock, explain_failure(f"Cannot read {self.path}"):
                self._timeline = find_timeline(self._opened())[0]
        ticks, numbers = self._timeline.ticks, self.frame_numbers
        return (numbers if ticks is None else ticks[numbers]) / rate

    def to_dask(self) -> "dask.array.Array":
        """The frames as a lazy array of (frames, rows, columns), for napari and the like."""
        import dask.array

        first = self[0]
        step = max(DASK_BLOCK_BYTES // first.nbytes, 1)
        content = hashlib.sha256(self._token().encode() + self.frame_numbers.tobytes())
        name = f"recording-{content.hexdigest()[:32]}"
        starts = range(0, len(self), step)
        lengths = tuple(min(step, len(self) - start) for start in starts)
        graph: dict[Any, Any] = {name: _Blocks(copy.copy(self))}
        for i, start in enumerate(starts):
            graph[name, i, 0, 0] = (_Blocks.read, name, start, start + lengths[i])
        chunks = (lengths, (self.shape[0],), (self.shape[1],))
        return dask.array.Array(graph, name, chunks, meta=np.empty((0, 0, 0), first.dtype))

    def _token(self) -> str:
        return self._opened().token()

    def _within(self, frames: FrameRange | None) -> "Recording":
        """Another range of the same whole recording."""
        with explain_failure(f"Cannot read {self.path}"):
            return Recording(self._reopen(), frames)

    def __len__(self) -> int:
        return len(self._range)

    def __getitem__(self, index: int) -> np.ndarray:
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"frame {index} is outside a recording of {len(self)} frames")
        number = self._range[index]
        with self._lock, explain_failure(f"Cannot read frame {number} of {self.path}"):
            frame = self._opened().read(number)
        if frame.shape != self.shape:
            raise two_sizes(self.path, "frame 0", self.shape, f"frame {number}", frame.shape)
        if frame.dtype.kind == "f":
            frame = fill_undefined(frame)
        return np.require(frame, frame.dtype.newbyteorder("="), ["C", "W"])

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self[index] for index in range(len(self)))

    def close(self) -> None:
        """Let go of open files. Reading a frame opens them again."""
        with self._lock:
            if self._source is not None:
                self._source.close()

    def __enter__(self) -> "Recording":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __del__(self) -> None:
        self.close()

    def __repr__(self) -> str:
        height, width = self.shape
        return f"<Recording {self.path}: {len(self)} frames of {width} × {height}>"

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_source": None, "_timeline": None, "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # No file is touched here: a Dask scheduler unpickles tasks, and need not see the data.
        self.__dict__.update(state, _lock=threading.RLock())

    def _opened(self) -> Source:
        with self._lock:
            if self._source is None:
                with explain_failure(f"Cannot open {self.path}"):
                    source = self._reopen()
                if (source.count, source.shape) != (self._count, self.shape):
                    raise InputError(
                        f"{self.path} has changed since it was opened. "
                        "Wait until it is fully copied, and run again."
                    )
                self._source = source
            return self._source


class _Blocks:
    """Reads for Dask. A `Recording` itself would pass for a sequence there, and be read whole."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording

    def read(self, start: int, stop: int) -> np.ndarray:
        with copy.copy(self._recording) as own:
            return np.stack([own[index] for index in range(start, stop)])


def _select(source: Source, frames: FrameRange | None) -> range:
    start, stop = frames or (0, None)
    chosen = range(source.count)[start:stop]
    if start < 0 or (stop is not None and stop < 0) or not chosen:
        raise InputError(
            f"The frame range {start}:{'' if stop is None else stop} is not within {source.path}, "
            f"which has frames 0 to {source.count - 1}. Choose another with --frames."
        )
    return chosen
