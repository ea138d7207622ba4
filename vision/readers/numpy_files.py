"""NumPy's .npy and .npz files."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from ...calibration.errors import InputError
from .arrays import ArraySource, check_layout, has_lone_channel, is_picture
from .source import BinaryFile, Source


def _read_header(path: Path) -> tuple[tuple[int, ...], bool, np.dtype, int]:
    """The shape, whether columns come first, the type, and where the values start."""
    with path.open("rb") as file:
        if file.read(len(npy.MAGIC_PREFIX)) != npy.MAGIC_PREFIX:
            raise ValueError("it is not a NumPy file")
        read = npy.read_array_header_1_0 if file.read(2)[0] == 1 else npy.read_array_header_2_0
        shape, by_columns, dtype = read(file)
        if dtype.hasobject:
            raise InputError(
                f"{path} holds pickled Python objects, which boilscope does not run. Save the "
                "array alone, with numpy.save."
            )
        return shape, by_columns, dtype, file.tell()


def is_stack(path: Path) -> bool | None:
    """Whether a .npy file has several frames; None when its header cannot be read."""
    try:
        shape = _read_header(path)[0]
    except InputError:
        return False
    except Exception:  # Opening the file later gives the cause.
        return None
    return len(shape) > 2 and not is_picture(shape)


def read_npy_picture(path: Path) -> np.ndarray:
    """The values of a .npy file that is one frame."""
    source = NpySource(path)
    try:
        return source.read(0)
    finally:
        source.close()


class NpySource(Source):
    """Frames back to back behind a short header."""

    format = "NumPy file"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._file = BinaryFile(path)
        self._stored, self._by_columns, self._dtype, self._start = _read_header(path)
        if has_lone_channel(self._stored):
            self._stored = self._stored[:1] + self._stored[2:]
        claimed, *self._picture = check_layout(path, self._stored, self._dtype)
        self.shape = (self._picture[0], self._picture[1])
        self.bit_depth = 1 if self._dtype.kind == "b" else 8 * self._dtype.itemsize
        self._frame_bytes = math.prod(self._picture) * self._dtype.itemsize
        if self._by_columns and claimed > 1:
            self.notes.append(
                f"The array is read as {claimed:,} frames of {self.shape[1]} × {self.shape[0]}. "
                "It is stored as MATLAB stores one: if its last axis is time, save "
                "numpy.moveaxis(array, -1, 0) instead."
            )
        present = (self._file.size - self._start) // self._frame_bytes
        self.keep_whole_frames(claimed, 0 if self._by_columns and present < claimed else present)

    def read(self, index: int) -> np.ndarray:
        if self._by_columns:
            # Each frame is spread over the whole file.
            whole = np.memmap(self.path, self._dtype, "r", self._start, self._stored, order="F")
            return np.array(whole[index] if whole.ndim > len(self._picture) else whole)
        data = self._file.read(self._start + index * self._frame_bytes, self._frame_bytes)
        return np.frombuffer(data, self._dtype).reshape(self._picture)

    def close(self) -> None:
        self._file.close()


class UnpackedSource(ArraySource):
    """A file that can only be decoded whole, by `unpack`."""

    def __init__(self, path: Path, unpack: Callable[[Path], np.ndarray]) -> None:
        super().__init__(path, unpack(path))
        self._unpack = unpack
        self.format = f"{path.suffix[1:].upper()} file"

    def files(self) -> list[Path]:
        return [self.path]

    def reopener(self) -> Callable[[], Source]:
        return partial(UnpackedSource, self.path, self._unpack)


def unpack_npz(path: Path) -> np.ndarray:
    """The one array of frames in a .npz file."""
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            raise ValueError("it is not a NumPy archive")
    with np.load(path) as archive:
        stacks = {name: array for name, array in archive.items() if array.ndim > 2}
    if len(stacks) != 1:
        raise InputError(
            f"{path} holds {len(stacks)} arrays of frames ({', '.join(stacks) or 'none'}). Save "
            "the one to analyse alone, with numpy.save."
        )
    return next(iter(stacks.values()))
