"""A recording's frames as the browser gets them, quickly in either direction."""

import base64
import threading
from collections import OrderedDict
from pathlib import Path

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
LEVEL_FRAMES = 3  # that set the grey levels: each costs a seek
LOSSLESS_PX = 250_000  # a larger frame goes as JPEG, to stay quick through a tunnel
JPEG_QUALITY = 93


class MissingFootage(InputError):
    """The recording is not where the result says."""


class Film:
    """The frames of a whole recording, by their numbers. Any thread may call it."""

    def __init__(self, path: Path, *, masks: bool) -> None:
        self.recording = open_recording(path)
        self.masks = masks
        self.numbers = self.recording.frame_numbers
        sample = [self.recording[i] for i in spread(len(self.recording), LEVEL_FRAMES)]
        self._greys = Greys.fit(sample, masks=masks)
        self._run_up = RUN_UP_FRAMES if "video" in self.recording.format else 0
        self._kept: OrderedDict[int, np.ndarray] = OrderedDict()
        self._last_read = -1
        self._lock = threading.Lock()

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
                back = 0 < self._last_read - index <= 2 * self._run_up
                for each in range(max(index - back * self._run_up, 0), index + 1):
                    self._keep(each)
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
        self._kept[index] = grey = self._greys(self.recording[index])
        while len(self._kept) > max(KEPT_PX // grey.size, 1):
            self._kept.popitem(last=False)


def check_footage(record: Record) -> None:
    """Refuse to show anything but the very footage that a result was measured on."""
    if record.path.startswith("<"):
        raise MissingFootage(
            f"{record.recording} was analysed from an array, which is not stored. Save it as a "
            "TIFF stack and analyse that."
        )
    try:
        with open_recording(record.path) as recording:
            same = _is_footage_of(record, recording)
    except InputError:
        raise MissingFootage(f"The footage is no longer at {record.path}.") from None
    if not same:
        raise MissingFootage(
            f"{record.path} is not the footage that was analysed. If it is meant to replace "
            "that, run boilscope analyze again."
        )


def find_footage(record: Record, place: Path) -> Path | None:
    """The result's footage, if it is this recording or one in this folder."""
    name = Path(record.path).name
    found = find_recordings([place]).recordings
    for candidate in sorted(found, key=lambda each: each.path.name != name):
        try:
            with candidate.open() as recording:
                if _is_footage_of(record, recording):
                    return candidate.path
        except InputError:
            continue
    return None


def _is_footage_of(record: Record, recording: Recording) -> bool:
    return fingerprint(recording.files)["content"] == record.fingerprint.get("content")
