"""Phantom .cine files, and the .chd copy of their headers that stands beside exported frames."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...calibration.errors import InputError
from .appearance import Appearance, Turn
from .limits import MAX_FRAMES, check_frame_count, check_frame_size, credible_rate
from .phantom_curve import linear_values
from .pixels import unpack_pixels
from .source import BinaryFile, Source
from .timeline import Timeline, timeline_from_stamps

FIRST_FRAME = 16
JPEG, RAW_BAYER = 1, 2
# The bitmap's compression code: bits of a packed value.
PACKED_BITS = {256: 10, 1024: 12}
# Bits of an unpacked pixel: bits a channel, and channels.
LAYOUTS = {8: (8, 1), 16: (16, 1), 24: (8, 3), 48: (16, 3)}
# Offsets in the setup block.
SHORT_RATE, LENGTH, FLIP_COLUMNS, FLIP_ROWS = 0, 142, 0x2F4, 0x2F8
RATE, COLOUR_FILTER, ROTATE, REAL_BITS, DECIMATION = 0x300, 0x328, 0x374, 0x380, 0x2894
TIME_BLOCK = 1002
TIME_FLAGS = np.uint64(0b11)
# Older cameras stamp to the microsecond.
CLOCK_TICK_S = 1e-6
# Real files have fewer than ten tagged blocks.
MAX_BLOCKS = 1000
SMALLEST_ANNOTATION = 8


@dataclass(frozen=True)
class CineHeader:
    """The file header, which says where the other blocks lie."""

    file: BinaryFile
    compression: int
    version: int
    count: int
    bitmap_at: int
    setup_at: int
    table_at: int

    @classmethod
    def read(cls, file: BinaryFile) -> "CineHeader":
        if file.read(0, min(2, file.size)) != b"CI":
            raise ValueError("it is not a Phantom file")
        return cls(file, *file.unpack("<HH12xIIII", 4))

    @property
    def setup_length(self) -> int:
        return self.file.unpack("<H", self.setup_at + LENGTH)[0]

    def setting(self, offset: int, layout: str = "<I") -> float:
        """A field of the setup block; 0 for one that is newer than the file."""
        if offset + 4 > self.setup_length:
            return 0
        return self.file.unpack(layout, self.setup_at + offset)[0]

    def timeline(self, count: int) -> Timeline:
        """The timing of the first `count` frames."""
        recorded = self.setting(RATE) or self.setting(SHORT_RATE, "<H")
        decimation = self.setting(DECIMATION, "<f")
        stated = credible_rate(recorded / decimation if decimation > 1 else recorded)
        stamps = self._stamps()
        if len(stamps) < max(count, 2):
            return Timeline(stated)
        # Floats cannot hold a date to the nanosecond, and the first stamp may be the wrong one.
        stamps = stamps[: max(count, 2)] & ~TIME_FLAGS
        seconds = (stamps - np.sort(stamps)[len(stamps) // 2]).view(np.int64) / 2**32
        return timeline_from_stamps(seconds, stated, CLOCK_TICK_S)

    def _stamps(self) -> np.ndarray:
        at = self.setup_at + self.setup_length
        end = min(self.table_at or self.file.size, self.file.size)
        for _ in range(MAX_BLOCKS):
            size, kind = self.file.unpack("<IH", at) if at + 8 <= end else (0, 0)
            if size < 8 or at + size > end:
                break
            if kind == TIME_BLOCK:
                count = min((size - 8) // 8, MAX_FRAMES)
                return np.frombuffer(self.file.read(at + 8, 8 * count), "<u8")
            at += size
        return np.empty(0, "<u8")


class CineSource(Source):
    """Frames found through a table of offsets, each behind an annotation."""

    format = "Phantom cine"
    has_camera_clock = True

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with BinaryFile(path) as self._file:
            self._header = header = CineHeader.read(self._file)
            if header.compression == JPEG:
                raise InputError(
                    f"{path} is a JPEG-compressed cine, which boilscope cannot read. "
                    "Save it from Phantom's software as Cine Raw or as TIFF frames."
                )
            # A grey camera's raw file is marked as raw too, but names no colour filter.
            mosaic = header.compression == RAW_BAYER and bool(header.setting(COLOUR_FILTER))
            self.appearance = Appearance(
                Turn.anticlockwise(header.setting(ROTATE, "<i")), mosaic=mosaic
            )
            self._read_layout(header)
            self._offsets = self._read_offsets(header)

    def _read_layout(self, header: CineHeader) -> None:
        width, height, pixel_bits, packing = self._file.unpack("<ii2xHI", header.bitmap_at + 4)
        check_frame_size(self.path, height, width)
        self.shape = (height, width)
        if packing in PACKED_BITS:
            self._bits, self._channels, self.bit_depth = PACKED_BITS[packing], 1, 12
        elif packing == 0 and pixel_bits in LAYOUTS:
            self._bits, self._channels = LAYOUTS[pixel_bits]
            self.bit_depth = min(int(header.setting(REAL_BITS)), self._bits) or self._bits
        else:
            raise ValueError(f"no cine has {pixel_bits} bits a pixel with packing {packing}")
        self._frame_bytes = -(-height * width * self._channels * self._bits // 8)
        bottom_up = packing == 0
        self._row_step = -1 if bottom_up != bool(header.setting(FLIP_ROWS)) else 1
        self._column_step = -1 if header.setting(FLIP_COLUMNS) else 1

    def _read_offsets(self, header: CineHeader) -> np.ndarray:
        check_frame_count(self.path, header.count)
        entry = np.dtype("<i8" if header.version else "<u4")
        table = self._file.read(header.table_at, header.count * entry.itemsize)
        offsets = np.frombuffer(table, entry).astype(np.int64)
        last_start = self._file.size - self._frame_bytes - SMALLEST_ANNOTATION
        whole = np.flatnonzero((offsets > 0) & (offsets <= last_start))
        self.keep_whole_frames(header.count, int(whole[-1]) + 1 if len(whole) else 0)
        return offsets

    def read(self, index: int) -> np.ndarray:
        start = int(self._offsets[index])
        (annotation,) = self._file.unpack("<I", start)
        if not start or not SMALLEST_ANNOTATION <= annotation <= self._file.size - start:
            raise ValueError("the frame's header is broken")
        (length,) = self._file.unpack("<I", start + annotation - 4)
        height, width = self.shape
        # Rows of a bitmap may be padded to four bytes.
        if not 0 <= length - self._frame_bytes < 4 * height:
            raise ValueError(f"the frame has {length:,} bytes, not {self._frame_bytes:,}")
        values = unpack_pixels(self._file.read(start + annotation, length), self._bits)
        if self._bits == 10:
            values = linear_values().take(values)
        rows = values[: len(values) // height * height].reshape(height, -1)
        picture = rows[:, : width * self._channels].reshape(height, width, self._channels)
        picture = picture[:: self._row_step, :: self._column_step]
        return picture[..., 0] if self._channels == 1 else picture[..., ::-1]

    def close(self) -> None:
        self._file.close()

    def timeline(self) -> Timeline:
        with self._file:
            return self._header.timeline(self.count)


def first_frame_number(path: Path) -> int:
    """The first saved frame's number, counted from the trigger; 0 if the file does not say."""
    with suppress(OSError, EOFError), BinaryFile(path) as file:
        return file.unpack("<i", FIRST_FRAME)[0]
    return 0


def read_chd(path: Path) -> tuple[Timeline, int]:
    """The timing and the number of the frames that a .chd file describes."""
    with BinaryFile(path) as file:
        header = CineHeader.read(file)
        return header.timeline(header.count), header.count
