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

    The file is opened for the first frame, if there is room for ``count`` of them then. It has no
    name, so even a kill leaves nothing behind.
    """

    def __init__(self, count: int, example: np.ndarray) -> None:
        self._bytes, self._layout = count * example.nbytes, (example.shape, example.dtype)
        self._places: dict[int, int] = {}
        self._lock = threading.Lock()
        self._file: Any = None
        self._closed = False

    def fits(self) -> bool:
        """Whether there is room for all frames."""
        with suppress(OSError):
            free = shutil.disk_usage(tempfile.gettempdir()).free
            return self._bytes <= min(LARGEST_BYTES, FREE_SHARE * free)
        return False

    def get(self, number: int) -> np.ndarray | None:
        """The frame, if it is kept."""
        with self._lock:
            if number not in self._places:
                return None
            frame = np.empty(*self._layout)
            self._file.seek(self._places[number])
            self._file.readinto(frame.data)
        return frame

    def keep(self, number: int, frame: np.ndarray) -> None:
        """Keep a frame, unless the disk has filled up meanwhile."""
        with self._lock, suppress(OSError):
            self._closed = self._closed or not (self._file or self.fits())
            if self._closed:
                return
            self._file = self._file or tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            place = self._file.seek(len(self._places) * frame.nbytes)
            alike = (frame.shape, frame.dtype) == self._layout and number not in self._places
            if alike and self._file.write(frame.data) == frame.nbytes:
                self._places[number] = place

    def close(self) -> None:
        """Give the room back."""
        with self._lock:
            self._places.clear()
            self._closed = True
            if self._file:
                self._file.close()

    def __del__(self) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()  # another process decodes for itself
