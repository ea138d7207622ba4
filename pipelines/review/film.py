"""A recording's frames as the browser gets them, quickly in either direction."""

import base64
import threading
from collections import OrderedDict
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ...calibration import InputError
from ...vision.readers import Recording, find_recordings, open_recording
from ..report.marks import Greys, spread
from ..store.fingerprint import fingerprint
from ..store.record import Record

KEPT_PX = 200_000_000
# Video is decoded forwards from a key frame, so one step back fetches this many frames at once.
RUN_UP_FRAMES = 48
LEVEL_FRAMES = 2  # that set the grey levels: each costs a seek
LOSSLESS_PX = 250_000  # a larger frame goes as JPEG, to stay quick through a tunnel
JPEG_QUALITY = 93


class MissingFootage(InputError):
    """The recording is not where the result says."""


class Film:
    """The frames of a whole recording, by their numbers. Any thread may call it.

    If they are masks, `masks_of` names the view, which decides how they are read.
    """

    def __init__(self, recording: Recording, *, masks_of: str | None) -> None:
        self.masks = masks_of is not None
        if self.masks:
            recording = recording._within(None, masks=True, zero_is_liquid=masks_of == "bottom")
        self.recording = recording
        self.numbers = recording.frame_numbers
        self._run_up = RUN_UP_FRAMES if "video" in recording.format else 0
        self._kept: OrderedDict[int, np.ndarray] = OrderedDict()
        self._last_read = -1
        self._lock = threading.Lock()
        sample = []
        for index in spread(len(recording), LEVEL_FRAMES):
            with suppress(InputError):
                sample.append(recording[index])
        self._greys = Greys.fit(sample or [recording[0]], masks=self.masks)
        self._eight_bits = self._greys(np.arange(256))

    def index(self, number: int) -> int:
        """The position of a frame; of one that the reader left out, that of the frame before."""
        if not self.numbers[0] <= number <= self.numbers[-1]:
            raise InputError(
                f"There is no frame {number}: they run from {self.numbers[0]} to "
                f"{self.numbers[-1]}."
            )
        return int(np.searchsorted(self.numbers, number, side="right")) - 1

    def grey(self, number: int) -> np.ndarray:
        """A frame in 8 bits, as it is shown."""
        index = self.index(number)
        with self._lock:
            if index not in self._kept:
                step = index - self._last_read
                # A jump passes the frames before its goal anyway, and they are often wanted next.
                before = self._run_up if -2 * self._run_up <= step < 0 else self._run_up // 4
                with suppress(InputError):
                    for each in range(
                        max(index - (step - 1 if 0 < step <= before else before), 0), index
                    ):
                        self._keep(each)
                self._keep(index)
            self._kept.move_to_end(index)
            return self._kept[index]

    def picture(self, number: int) -> str:
        """A frame as a data address."""
        grey = self.grey(number)
        kind, options = "png", []
        if grey.size > LOSSLESS_PX and not self.masks:
            kind, options = "jpeg", [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY]
        content = cv2.imencode(f".{kind}", grey, options)[1].tobytes()
        return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"

    def _keep(self, index: int) -> None:
        self._last_read = index
        frame = self.recording[index]
        quick = frame.dtype == np.uint8
        self._kept[index] = grey = cv2.LUT(frame, self._eight_bits) if quick else self._greys(frame)
        while len(self._kept) > max(KEPT_PX // grey.size, 1):
            self._kept.popitem(last=False)


class Analysed:
    """Those frames of a film that a result was measured on."""

    def __init__(self, film: Film, numbers: np.ndarray) -> None:
        self._film, self._numbers = film, numbers

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: int) -> np.ndarray:
        return self._film.recording[self._film.index(self._numbers[index])]


def masks_of(settings: Mapping[str, Any]) -> str | None:
    """What `Film` must be told of these settings."""
    return settings["view"] if settings.get("masks") else None


def open_footage(record: Record) -> Recording:
    """The very footage that a result was measured on. Anything else is refused."""
    if record.path.startswith("<"):
        raise MissingFootage(
            f"{record.recording} was analysed from an array, which is not stored. Save it as a "
            "TIFF stack and analyse that."
        )
    try:
        recording = open_recording(record.path)
    except InputError as error:
        gone = f"The footage is no longer at {record.path}."
        raise MissingFootage(str(error) if Path(record.path).exists() else gone) from None
    if not is_footage_of(record, recording):
        raise MissingFootage(
            f"{record.path} is not the footage that was analysed. If it is meant to replace "
            "that, run boilscope analyze again."
        )
    return recording


def find_footage(record: Record, place: Path) -> Path | None:
    """The result's footage, if it is this recording or one in this folder."""
    name = Path(record.path).name
    found = find_recordings([place]).recordings
    for candidate in sorted(found, key=lambda each: each.path.name != name):
        try:
            with candidate.open() as recording:
                if is_footage_of(record, recording):
                    return candidate.path
        except InputError:
            continue
    return None


def is_footage_of(record: Record, recording: Recording) -> bool:
    """Whether the result was measured on this recording."""
    return fingerprint(recording.files)["content"] == record.fingerprint.get("content")
