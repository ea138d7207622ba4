"""A recording: grey frames read on demand, and when each was taken."""

import copy
import hashlib
import operator
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ...calibration.errors import InputError
from .appearance import shows_mosaic
from .limits import credible_rate
from .masks import MaskCode, find_mask_code
from .screening import Findings, Screening
from .sidecars import find_timeline
from .source import DamagedFrame, Source, check_same_size, explain_failure
from .spool import Spool
from .timeline import RATE_TOLERANCE, Timeline

if TYPE_CHECKING:
    import dask.array

T = TypeVar("T")
FrameRange = tuple[int, int | None]
# A block of `to_dask`: small enough for a viewer to jump about, large enough to repay a seek.
DASK_BLOCK_BYTES = 8 * 2**20
# Frames that show how masks are coded.
MASK_SAMPLE = 8


class Recording:
    """The frames of one recording, read from disk one at a time. Made by `open_recording`.

    ``recording[i]`` is a new 2-D array of grey values: upright, with square pixels. It pickles
    without pixels and opens its files again on first use; so does ``copy.copy(recording)``, which
    gives a thread a reader of its own. `close`, or the end of a ``with`` block, lets go of them.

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
    stated_scale_m_per_px
        The length of a pixel that the file states, or None. It may be the sensor's own.
    notes
        What a user should know: gaps, truncation, wrong time stamps, frames left out.
    doubts
        Those of the notes that put the measurements in question.
    """

    def __init__(
        self,
        source: Source,
        frames: FrameRange | None = None,
        *,
        masks: bool = False,
        zero_is_liquid: bool = False,
    ) -> None:
        self._source: Source | None = source
        self._lock = threading.RLock()
        self._reopen = source.reopener()
        self._count, self._stored_shape = source.count, source.shape
        self._range = _select(source, frames)
        self._numbers: range | np.ndarray = self._range
        self._findings = Findings()
        self._fps_used: float | None = None
        self._spool: Spool | None = None
        self._check: Callable[[], None] | None = None  # raises if the reading is to stop
        timeline, self._sidecars = find_timeline(source)
        self._timeline: Timeline | None = timeline
        self.path = source.path
        self.format = source.format
        self.bit_depth = source.bit_depth
        self.fps = timeline.fps
        self.stated_scale_m_per_px = source.stated_scale_m_per_px
        self.doubts: list[str] = []
        self.notes = [*source.notes, *timeline.notes]
        if frames and frames[1] is not None and frames[1] > source.count:
            self.notes.append(f"The recording ends at frame {source.count - 1}, within the range.")

        self._appearance = source.appearance
        self._mask_code: MaskCode | None = None
        with self:
            if masks:
                self._mask_code = find_mask_code(
                    self._masks(), lossy=source.lossy, zero_is_liquid=zero_is_liquid
                )
                self.notes += self._mask_code.notes()
            mosaic = not masks and (self._appearance.mosaic or self._shows_mosaic())
        self._appearance = replace(self._appearance, mosaic=mosaic)
        self.shape = self._appearance.shape(source.shape)
        self.notes += self._appearance.notes(source.shape)

    @property
    def files(self) -> list[Path]:
        """Every file that the frames and their times depend on, sidecars included."""
        return [*self._opened().files(), *self._sidecars]

    @property
    def frame_numbers(self) -> np.ndarray:
        """Each frame's index in the whole recording, from 0. Those that `screen` left out lack."""
        if isinstance(self._numbers, range):
            return np.arange(self._numbers.start, self._numbers.stop)
        return self._numbers.copy()

    @property
    def key_frames(self) -> np.ndarray:
        """The indices at which reading can start without decoding earlier frames, and 0."""
        keys = self._opened().key_frames()
        if keys is None:
            return np.arange(len(self))
        indices = np.union1d(0, np.searchsorted(self.frame_numbers, keys))
        return indices[indices < len(self)]

    def times(self, fps: float | None = None) -> np.ndarray:
        """Each frame's time in seconds since the whole recording's first frame, gaps included.

        `fps` replaces the recording's own rate, and stretches the gaps with it.
        """
        rate = self.fps if fps is None else fps
        if rate is None:
            raise InputError(f"{self.path} does not say its frame rate. Give it with --fps.")
        if credible_rate(rate) is None:
            raise InputError(f"{rate} is not a frame rate. Give a positive one with --fps.")
        own, numbers = self._own_timeline().ticks, self.frame_numbers
        ticks = numbers if own is None else own[numbers]
        if repeats := self._findings.repeats:
            # The frames before the range are taken to repeat as often as those in it.
            before = round(self._range.start * len(repeats) / len(self._range))
            ticks = (ticks - np.searchsorted(repeats, numbers) - before) * self._findings.stretch
        return ticks / rate

    def screen(self, fps: float | None = None, *, every_frame: bool = False) -> None:
        """Leave out damaged, blank and repeated frames, and question time that runs unevenly.

        It reads a sample of the frames, and all of them if the sample gives reason to or
        `every_frame` asks. What it finds is added to `notes` and `doubts`. `fps` is the rate that
        will be used, if that is not the recording's own.
        """
        if self._findings.complete:
            return
        timeline = self._own_timeline()
        self._fps_used = rate = fps or self._fps_used or self.fps
        playback = timeline.playback_fps
        with self._lock, self:
            found = Screening(
                self._frame,
                self._range,
                self._opened().key_frames(),
                masks=self._mask_code is not None,
                timed=timeline.vouched,
                real_time=bool(rate and playback and abs(rate / playback - 1) < RATE_TOLERANCE),
            ).run(every_frame=every_frame)
        self._findings = found
        if found.left_out:
            self._numbers = np.setdiff1d(self._range, found.left_out)
        self.notes = list(dict.fromkeys([*self.notes, *found.notes, *found.doubts]))
        self.doubts = list(dict.fromkeys([*self.doubts, *found.doubts]))

    def despite_damage(self, work: Callable[[], T]) -> T:
        """Call `work`, which reads this recording; after a bad frame, again without any such.

        Sound recordings, which are nearly all, are thus read only once.
        """
        try:
            return work()
        except DamagedFrame:
            if not self._leave_out_damage():
                raise
        return work()

    def _leave_out_damage(self) -> bool:
        """Read every frame, and say whether there are fewer now."""
        count = len(self)
        self.screen(every_frame=True)
        return len(self) < count

    def to_dask(self) -> "dask.array.Array":
        """The frames as a lazy array of (frames, rows, columns), for napari and the like."""
        import dask.array

        first = self[0]
        step = max(DASK_BLOCK_BYTES // first.nbytes, 1)
        content = hashlib.sha256(f"{self._token()} {self._mask_code}".encode())
        content.update(self.frame_numbers.tobytes())
        name = f"recording-{content.hexdigest()[:32]}"
        starts = range(0, len(self), step)
        lengths = tuple(min(step, len(self) - start) for start in starts)
        graph: dict[Any, Any] = {name: _Blocks(copy.copy(self))}
        for i, start in enumerate(starts):
            graph[name, i, 0, 0] = (_Blocks.read, name, start, start + lengths[i])
        chunks = (lengths, (self.shape[0],), (self.shape[1],))
        return dask.array.Array(graph, name, chunks, meta=np.empty((0, 0, 0), first.dtype))

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: int) -> np.ndarray:
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"frame {index} is outside a recording of {len(self)} frames")
        if self._check:
            self._check()
        number = int(self._numbers[index])
        frame = self._spool.get(number) if self._spool else None
        if frame is None:
            frame = self._frame(number)
            if self._spool:
                self._spool.keep(number, frame)
        is_blank = self._findings.blank_test
        if is_blank and is_blank(frame):
            raise DamagedFrame(f"Frame {number} of {self.path} is blank.", "it is blank")
        return frame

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
        with suppress(TypeError):  # as Python ends, a reader's library may be gone already
            self.close()

    def __repr__(self) -> str:
        height, width = self.shape
        return f"<Recording {self.path}: {len(self)} frames of {width} × {height}>"

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_source": None, "_timeline": None, "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # No file is touched here: a Dask scheduler unpickles tasks, and need not see the data.
        self.__dict__.update(state, _lock=threading.RLock())

    def _token(self) -> str:
        return self._opened().token()

    def _spooled(self) -> "Recording | None":
        """For a video that must be decoded from key frames: a copy that decodes each frame once."""
        with copy.copy(self) as own:
            if own._opened().key_frames() is not None:
                own._spool = Spool(len(own), own[0])
        return own if own._spool and own._spool.fits() else None

    def _within(self, frames: FrameRange | None, **options: bool) -> "Recording":
        """The same whole recording, opened anew."""
        with explain_failure(f"Cannot read {self.path}"):
            return Recording(self._reopen(), frames, **options)

    def _picture(self, number: int) -> np.ndarray:
        with self._lock:
            source = self._opened()
            try:
                picture = source.read(number)
                check_same_size(picture.shape, self._stored_shape)
            except Exception:
                with source.blaming(number):
                    raise
        return picture

    def _frame(self, number: int) -> np.ndarray:
        picture, code = self._picture(number), self._mask_code
        frame = code.apply(picture) if code else self._appearance.grey(picture, self.bit_depth)
        frame = self._appearance.place(frame, blend=code is None)
        if frame.flags.c_contiguous and frame.flags.writeable and frame.dtype.isnative:
            return frame
        return np.array(frame, frame.dtype.newbyteorder("="), order="C")

    def _shows_mosaic(self) -> bool:
        for number in (0, min(1, self._count - 1)):
            with suppress(DamagedFrame):
                return shows_mosaic(self._picture(number))
        return False

    def _masks(self) -> list[np.ndarray]:
        """Pictures from all over the whole recording; more of them if those hold no vapour."""
        spread = np.unique(np.linspace(0, self._count - 1, MASK_SAMPLE).astype(int))
        if (keys := self._opened().key_frames()) is not None and len(keys) >= MASK_SAMPLE / 2:
            spread = np.unique(keys[np.searchsorted(keys, spread, side="right") - 1])
        pictures: list[np.ndarray] = []
        varied, damage = False, None
        for count, number in enumerate(chain(spread.tolist(), range(self._count)), start=1):
            try:
                picture = self._picture(number)
            except DamagedFrame as error:
                damage = error
                continue
            if (has_vapour := bool((picture != picture[0, 0]).any())) or count <= len(spread):
                pictures.append(picture)
            if (varied := varied or has_vapour) and count >= len(spread):
                break
        if damage and not pictures:
            raise damage
        return pictures

    def _own_timeline(self) -> Timeline:
        if self._timeline is None:
            with self._lock, explain_failure(f"Cannot read {self.path}"):
                self._timeline = find_timeline(self._opened())[0]
        return self._timeline

    def _opened(self) -> Source:
        with self._lock:
            if self._source is None:
                with explain_failure(f"Cannot open {self.path}"):
                    source = self._reopen()
                if (source.count, source.shape) != (self._count, self._stored_shape):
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
