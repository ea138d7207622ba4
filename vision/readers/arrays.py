"""Frames that are already an array: NumPy's, Dask's, or a stored one such as Zarr's or HDF5's."""

import hashlib
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ...calibration.errors import InputError
from .limits import check_frame_size
from .source import Source

# Read in order, a Dask array's small blocks are computed this much at a time: each call of Dask
# costs milliseconds.
READ_AHEAD_BYTES = 16 * 2**20
MOST_CHANNELS = 4


def is_array(frames: object) -> bool:
    """Whether `frames` is an array, or a list of frames that are arrays."""
    if isinstance(frames, list | tuple):
        return bool(frames) and all(_has_shape(f) and is_picture(f.shape) for f in frames)
    return _has_shape(frames)


def _has_shape(item: Any) -> bool:
    # An array of text holds paths.
    return hasattr(item, "shape") and getattr(getattr(item, "dtype", ""), "kind", "O") not in "OU"


def is_picture(shape: tuple[int, ...]) -> bool:
    """Whether a shape is that of one grey or coloured picture."""
    return len(shape) == 2 or (len(shape) == 3 and shape[2] <= MOST_CHANNELS)


def has_lone_channel(shape: tuple[int, ...]) -> bool:
    """Whether a shape is (frames, 1, rows, columns), as a network gives its masks."""
    return len(shape) == 4 and shape[1] == 1 and shape[3] > MOST_CHANNELS


def check_layout(path: Path, shape: tuple[int, ...], dtype: np.dtype) -> tuple[int, ...]:
    """The shape with frames first, which one picture lacks. Refuses an array that is no footage."""
    if dtype.kind not in "buif":
        raise InputError(f"{path} holds values of type {dtype}. Give real numbers or booleans.")
    if np.isnan(shape).any():
        raise InputError(f"{path} has an unknown size. Call its compute_chunk_sizes() first.")
    whole = (1, *shape) if is_picture(shape) else shape
    if not is_picture(whole[1:]) or 0 in whole:
        raise InputError(
            f"{path} has the shape {shape}. Give (frames, rows, columns), or (frames, rows, "
            "columns, 3) for colour; of several channels or planes, choose one."
        )
    check_frame_size(path, *whole[1:3])
    return whole


class ArraySource(Source):
    """An array of (frames, rows, columns), with colours last if it has any. It is never changed."""

    format = "array"

    def __init__(self, path: Path, array: Any) -> None:
        super().__init__(path)
        if isinstance(array, list | tuple):
            if len({frame.shape for frame in array}) > 1:
                raise InputError(f"{path} has frames of two sizes. Give one size at a time.")
            array = np.stack(array)
        if hasattr(array, "dims") and hasattr(array, "data"):  # xarray wraps the real array.
            array = array.data
        array = array[:, 0] if has_lone_channel(tuple(array.shape)) else array
        shape = check_layout(path, tuple(array.shape), array.dtype)
        self._array: Any = array if len(shape) == len(array.shape) else np.asarray(array)[None]
        self.count, self.shape = shape[0], (shape[1], shape[2])
        self.bit_depth = 1 if array.dtype == bool else 8 * array.dtype.itemsize
        self._lazy = hasattr(self._array, "__dask_graph__")
        self._held, self._block = range(0), np.empty(0)

    def read(self, index: int) -> np.ndarray:
        if not self._lazy:
            return np.array(self._array[index])
        if index not in self._held:
            self._compute_block(index)
        return np.array(self._block[index - self._held.start])

    def _compute_block(self, index: int) -> None:
        ends = np.cumsum([0, *self._array.chunks[0]])
        at = np.searchsorted(ends, index, side="right")
        start, stop = int(ends[at - 1]), int(ends[at])
        if self._held and start == self._held.stop:
            # Twice as far each time, so that a short run of frames computes few that it skips.
            ahead = min(2 * len(self._held), READ_AHEAD_BYTES * self.count // self._array.nbytes)
            stop = max(stop, int(ends[ends <= start + ahead][-1]))
        # The caller is itself one of many tasks. Only a cluster can fetch what is persisted on it.
        scheduler = None if _is_persisted(self._array) else "synchronous"
        self._block = np.asarray(self._array[start:stop].compute(scheduler=scheduler))
        self._held = range(start, stop)

    def close(self) -> None:
        self._held, self._block = range(0), np.empty(0)

    def files(self) -> list[Path]:
        return []

    def blaming(self, index: int) -> AbstractContextManager[None]:
        """A failure here is in the user's own computation, whose traceback they need."""
        return nullcontext()

    def token(self) -> str:
        if self._lazy:
            return hashlib.sha256(self._array.name.encode()).hexdigest()
        content = hashlib.sha256(repr((self._array.shape, str(self._array.dtype))).encode())
        for index in range(self.count):
            content.update(np.ascontiguousarray(self._array[index]).data)
        return content.hexdigest()

    def reopener(self) -> Callable[[], Source]:
        return partial(ArraySource, self.path, self._array)


def _is_persisted(array: Any) -> bool:
    layers = (layer for layer in array.dask.layers.values() if layer.is_materialized())
    return any(hasattr(task, "client") for layer in layers for task in islice(layer.values(), 1))
