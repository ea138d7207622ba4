"""A scratch file for a video's decoded frames, so that each is decoded only once."""

import shutil
import tempfile
import threading
from contextlib import suppress
from typing import Any

import numpy as np

# The survey and the report read from a hundred places, which is a small part of a longer video.
LARGEST_BYTES = 4 * 2**30
FREE_SHARE = 0.25  # of the temporary folder's room


class Spool:
    """Keeps frames like ``example`` by their numbers, for all threads of this process.

    The file has no name, so even a kill leaves nothing behind.
    """

    def __init__(self, example: np.ndarray) -> None:
        self._example = np.empty_like(example)
        self._places: dict[int, int] = {}
        self._lock = threading.Lock()
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115

    @classmethod
    def for_frames(cls, count: int, example: np.ndarray) -> "Spool | None":
        """A spool, if there is room for so many frames."""
        with suppress(OSError):
            free = shutil.disk_usage(tempfile.gettempdir()).free
            if count * example.nbytes <= min(LARGEST_BYTES, FREE_SHARE * free):
                return cls(example)
        return None

    def get(self, number: int) -> np.ndarray | None:
        """The frame, if it is kept."""
        with self._lock:
            if number not in self._places:
                return None
            frame = np.empty_like(self._example)
            self._file.seek(self._places[number])
            self._file.readinto(frame.data)
        return frame

    def keep(self, number: int, frame: np.ndarray) -> None:
        """Keep a frame, unless the disk has filled up meanwhile."""
        with self._lock, suppress(OSError, ValueError):  # the latter once it is closed
            place = self._file.seek(len(self._places) * frame.nbytes)
            alike = frame.dtype == self._example.dtype and number not in self._places
            if alike and self._file.write(frame.data) == frame.nbytes:
                self._places[number] = place

    def close(self) -> None:
        """Give the room back."""
        with self._lock:
            self._places.clear()
            self._file.close()

    def __del__(self) -> None:
        self._file.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()  # another process decodes for itself
