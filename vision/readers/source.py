"""What each file format provides, and the plain file access that several of them share."""

import hashlib
import struct
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...calibration.errors import InputError
from .appearance import Appearance
from .limits import check_frame_count
from .timeline import Timeline


class DamagedFrame(InputError):
    """One frame cannot be read, though the others may be sound."""

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


class Source(ABC):
    """The frames of one whole recording.

    A constructor reads headers, sets the attributes and leaves no file open. `read` opens what it
    needs, also after `close`.
    """

    format: str
    count: int
    shape: tuple[int, int]
    bit_depth: int
    # Exported files have none, and take their rate from a sidecar.
    has_camera_clock = False
    appearance = Appearance()
    lossy = False
    stated_scale_m_per_px: float | None = None

    def __init__(self, path: Path) -> None:
        self.path = path
        self.notes: list[str] = []

    @abstractmethod
    def read(self, index: int) -> np.ndarray:
        """Picture `index`, top row first. Its channels, if any, come last: grey or RGB, alpha."""

    @abstractmethod
    def close(self) -> None:
        """Let go of open files."""

    def files(self) -> list[Path]:
        """The files that the frames are read from."""
        return [self.path]

    def file_of(self, index: int) -> Path:
        """The file that holds one frame."""
        return self.path

    def key_frames(self) -> np.ndarray | None:
        """The frames that need no earlier one to be decoded, from 0; None if that is all."""
        return None

    def blaming(self, index: int) -> AbstractContextManager[None]:
        """Turn a failure to read a frame into a `DamagedFrame`, if the frame is at fault."""
        file = self.file_of(index)
        return _blaming(f"frame {index} of {self.path}", "" if file == self.path else file.name)

    def token(self) -> str:
        """A digest that changes when the frames do."""
        states = [(str(file), file.stat()) for file in self.files()]
        marks = [(name, state.st_size, state.st_mtime_ns) for name, state in states]
        return hashlib.sha256(ascii(marks).encode()).hexdigest()

    def timeline(self) -> Timeline:
        """What the files themselves say about the frames' timing."""
        return Timeline()

    def reopener(self) -> Callable[[], "Source"]:
        """A small picklable call that makes this source again in another process."""
        return partial(type(self), self.path)

    def keep_whole_frames(self, claimed: int, present: int) -> None:
        """Set the frame count of a file that may have been cut short."""
        check_frame_count(self.path, claimed)
        self.count = min(claimed, present)
        check_frame_count(self.path, self.count)
        if present < claimed:
            self.notes.append(
                f"The file is truncated: it holds {present:,} of the {claimed:,} frames "
                "that its header lists."
            )


class BinaryFile:
    """Reads at offsets. Unlike a memory map, it keeps no pages and survives a shrinking file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.size = path.stat().st_size
        self._handle: BinaryIO | None = None

    def read(self, offset: int, length: int) -> bytearray:
        """Exactly these bytes. A length past the end of the file is never allocated."""
        if offset < 0 or length < 0 or offset + length > self.size:
            raise EOFError("the file ends too early")
        if self._handle is None:
            self._handle = self.path.open("rb")
        self._handle.seek(offset)
        data = bytearray(length)
        if self._handle.readinto(data) != length:  # type: ignore[attr-defined]
            raise EOFError("the file ends too early")
        return data

    def unpack(self, layout: str, offset: int) -> tuple[Any, ...]:
        """The values of a `struct` layout."""
        return struct.unpack(layout, self.read(offset, struct.calcsize(layout)))

    def close(self) -> None:
        if self._handle is not None:
            self._handle.close()
            self._handle = None

    def __enter__(self) -> "BinaryFile":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


@contextmanager
def explain_failure(what: str) -> Iterator[None]:
    """Turn whatever a decoder raises on damaged data into one message about `what`."""
    try:
        yield
    except (InputError, MemoryError, ImportError):
        raise
    except FileNotFoundError as error:
        raise InputError(
            f"{what}: {error.filename} is not there. If it has not been moved, check that this "
            "machine (on a cluster, every worker) sees it under that path."
        ) from error
    except PermissionError as error:
        raise InputError(f"{what}: permission denied. Make the file readable.") from error
    except Exception as error:
        if _is_our_mistake(error):
            raise
        raise InputError(
            f"{what}: {_cause(error)}. The file is damaged or not what its name says; "
            "copy or export it again."
        ) from error


@contextmanager
def _blaming(frame: str, file_name: str) -> Iterator[None]:
    try:
        with explain_failure(", ".join(filter(None, [f"Cannot read {frame}", file_name]))):
            yield
    except InputError as error:
        if isinstance(error.__cause__, FileNotFoundError | PermissionError):
            raise
        reason = ": ".join(filter(None, [file_name, _cause(error.__cause__ or error)]))
        raise DamagedFrame(str(error), reason) from error.__cause__


def _cause(error: BaseException) -> str:
    return str(getattr(error, "strerror", None) or error).rstrip(".") or "it cannot be decoded"


def _is_our_mistake(error: Exception) -> bool:
    """Whether boilscope used a name or made a call that does not exist, as after an upgrade.

    Deep inside a library, the same errors come from a damaged header's nonsense.
    """
    if not isinstance(error, TypeError | AttributeError | NameError):
        return False
    files = [Path(step.filename) for step in traceback.extract_tb(error.__traceback__)]
    # A compiled library adds a step of its own for a call that it refuses.
    return any(file.parent == Path(__file__).parent for file in files[-1:]) or (
        "argument" in str(error) and files[-2].parent == Path(__file__).parent
    )


def check_same_size(shape: tuple[int, ...], usual: tuple[int, int]) -> None:
    """Refuse a stray picture."""
    if shape[:2] != usual:
        raise ValueError(f"it is {shape[1]} × {shape[0]} pixels, not {usual[1]} × {usual[0]}")


def two_sizes(
    path: Path, first: str, shape: tuple[int, ...], other: str, other_shape: tuple[int, ...]
) -> InputError:
    """The error for a recording whose frames differ in size."""
    return InputError(
        f"{path} has frames of two sizes: {first} is {shape[1]} × {shape[0]} pixels and {other} "
        f"is {other_shape[1]} × {other_shape[0]}. Remove the stray frames, or save each size as "
        "its own recording."
    )


def with_stem_of(path: Path, suffixes: tuple[str, ...]) -> Path | None:
    """The file beside `path` with its stem and the earliest of `suffixes`, in any letter case."""
    stem = path.stem.lower()
    names = {stem + suffix for suffix in suffixes}
    partners = [file for file in path.parent.iterdir() if file.name.lower() in names]
    return min(
        partners,
        key=lambda file: (file.stem != path.stem, suffixes.index(file.suffix.lower())),
        default=None,
    )
