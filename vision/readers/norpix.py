"""Norpix StreamPix .seq files, uncompressed."""

from bisect import bisect_left
from pathlib import Path

import numpy as np

from ...calibration.errors import InputError
from .appearance import Appearance
from .limits import check_frame_size, credible_rate
from .pixels import unpack_pixels
from .source import BinaryFile, Source
from .timeline import Timeline, timeline_from_stamps

MAGIC = b"\xed\xfe\0\0"
# Offsets in the header.
VERSION, IMAGE_INFO, COMPRESSION = 28, 548, 620
MONO, BAYER, BGR = 100, 101, 200
CHANNELS = {MONO: 1, BAYER: 1, BGR: 3}
# From this version on, frames start further in and stamps have microseconds.
STREAMPIX_6 = 5
STAMP = np.dtype([("s", "<u4"), ("ms", "<u2"), ("us", "<u2")])


class SeqSource(Source):
    """Frames at a fixed stride, top row first, each followed by its time stamp."""

    format = "Norpix seq"
    has_camera_clock = True

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with BinaryFile(path) as self._file:
            if self._file.read(0, min(len(MAGIC), self._file.size)) != MAGIC:
                raise ValueError("it is not a Norpix sequence")
            self._modern = self._file.unpack("<i", VERSION)[0] >= STREAMPIX_6
            (compression,) = self._file.unpack("<I", COMPRESSION)
            width, height, bits, real_bits, self._length, kind, claimed, self._stride, rate = (
                self._file.unpack("<7I4xId", IMAGE_INFO)
            )
        if compression or kind not in CHANNELS:
            raise InputError(
                f"{path} is compressed, or of a kind ({kind}) that boilscope cannot read. "
                "Export it from StreamPix as an uncompressed sequence or as TIFF frames."
            )
        check_frame_size(path, height, width)
        self.shape, self._stated_fps = (height, width), credible_rate(rate)
        self._channels = CHANNELS[kind]
        self._bits = bits // self._channels
        # Rows may be padded to four bytes.
        padding = self._length - height * width * bits // 8
        if (
            self._bits not in (8, 16)
            or not 0 <= padding < 4 * height
            or self._stride < self._length
        ):
            raise ValueError("its frame size, bit depth and frame length do not agree")
        self.bit_depth = min(real_bits, self._bits) or self._bits
        self._start = 8192 if self._modern else 1024
        self._stamp_bytes = min(STAMP.itemsize, self._stride - self._length)
        room = self._file.size - self._start - self._length - self._stamp_bytes
        present = max(room // self._stride + 1, 0)
        # A recording that was interrupted has no count in its header.
        self.keep_whole_frames(claimed or present, self._stamped(min(claimed or present, present)))
        self.appearance = Appearance(mosaic=kind == BAYER)

    def _stamped(self, present: int) -> int:
        """The frames before a tail of zeros, which has no time stamps."""
        with self._file:
            if present and any(self._stamp(0)) and not any(self._stamp(present - 1)):
                return bisect_left(range(present), True, key=lambda i: not any(self._stamp(i)))
        return present

    def _stamp(self, index: int) -> bytearray:
        at = self._start + self._length + index * self._stride
        return self._file.read(at, self._stamp_bytes).ljust(STAMP.itemsize, b"\0")

    def read(self, index: int) -> np.ndarray:
        height, width = self.shape
        data = self._file.read(self._start + index * self._stride, self._length // height * height)
        rows = unpack_pixels(data, self._bits).reshape(height, -1)[:, : width * self._channels]
        return rows if self._channels == 1 else rows.reshape(height, width, -1)[..., ::-1]

    def close(self) -> None:
        self._file.close()

    def timeline(self) -> Timeline:
        with self._file:
            data = b"".join(map(self._stamp, range(self.count)))
        stamps = np.frombuffer(data, STAMP)
        seconds = stamps["s"] - np.median(stamps["s"]) + stamps["ms"] * 1e-3
        if self._modern:
            return timeline_from_stamps(seconds + stamps["us"] * 1e-6, self._stated_fps, 1e-6)
        return timeline_from_stamps(seconds, self._stated_fps, 1e-3)
