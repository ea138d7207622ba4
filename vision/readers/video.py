"""AVI, MP4 and MOV, decoded by FFmpeg, with exact random access.

Time stamps cannot be trusted to name a frame (they are unordered for H.264 in AVI), so frames are
counted. Each packet is tagged with its place in the index, and the decoder passes the tag on.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.container import InputContainer

from .limits import check_frame_count, check_frame_size
from .pixels import apply_palette, to_grey
from .source import Source
from .timeline import Timeline
from .video_index import VideoIndex, index_video, open_container, video_timeline

# H.264 and HEVC show a frame at most this many places from where it is decoded.
MAX_REORDER = 16


class VideoSource(Source):
    """Keeps its decoder between frames, and seeks only to go back or to pass a key frame."""

    def __init__(self, path: Path, packed_index: bytes | None = None) -> None:
        super().__init__(path)
        self._container: InputContainer | None = None
        self._frames: Iterator[av.VideoFrame] | None = None
        self._next = 0
        self._last: av.VideoFrame | None = None
        self._index, cut = (
            (VideoIndex.unpack(packed_index), False) if packed_index else index_video(path)
        )
        # How many of the packets before each one are shown.
        self._shown_before = np.concatenate([[0], np.cumsum(self._index.shown)])
        self._keys = np.flatnonzero(self._index.key & self._index.shown)
        self._key_places = self._shown_before[self._keys]
        self.count = int(self._shown_before[-1])
        check_frame_count(path, self.count)
        if cut:
            self.notes.append(f"The file is truncated after {self.count:,} frames.")
        with open_container(path) as container:
            decoder = container.streams.video[0].codec_context
            check_frame_size(path, decoder.height, decoder.width)
            first = _first_frame(container)
            self._reorder = MAX_REORDER if decoder.has_b_frames else 0
            self.format = f"{path.suffix[1:].upper()} video ({decoder.name})"
            self.bit_depth = _bit_depth(first.format)
            self._quarter_turns = round(first.rotation / 90)
            height, width = self._upright(first).shape
            self.shape = (height, width)

    def read(self, index: int) -> np.ndarray:
        try:
            if self._last is None or index != self._next - 1:
                self._last = self._advance_to(index)
        except BaseException:
            self.close()  # The count of frames is no longer sure.
            raise
        if self._last.is_corrupt:
            raise ValueError("the decoder found errors in it")
        return self._upright(self._last)

    def close(self) -> None:
        self._frames = self._last = None
        if self._container is not None:
            self._container.close()
            self._container = None

    def timeline(self) -> Timeline:
        return video_timeline(self.path, self._index)

    def reopener(self) -> Callable[[], Source]:
        return partial(VideoSource, self.path, self._index.pack())

    def _upright(self, frame: av.VideoFrame) -> np.ndarray:
        return np.rot90(_grey(frame), self._quarter_turns).copy()

    def _keys_up_to(self, index: int) -> np.ndarray:
        return self._keys[: np.searchsorted(self._key_places, index, side="right")]

    def _advance_to(self, index: int) -> av.VideoFrame:
        keys = self._keys_up_to(index)
        passes_key = len(keys) and self._shown_before[keys[-1]] > self._next + self._reorder
        if self._frames is None or index < self._next or passes_key:
            self._seek(index)
        assert self._frames is not None
        for frame in self._frames:
            if abs(self._shown_before[frame.pts or 0] - self._next) > self._reorder:
                raise ValueError(f"the decoder lost a frame near frame {self._next}")
            self._next += 1
            if self._next > index:
                return frame
        raise EOFError(f"the video ends after {self._next} frames")

    def _seek(self, index: int) -> None:
        """Start decoding at the last key frame that is shown no later than frame `index`."""
        for key in self._keys_up_to(index)[::-1]:
            if key == 0:
                break
            frames = self._decode_from(int(key))
            ahead = list(islice(frames, 2 * self._reorder + 1))
            tags = [frame.pts or 0 for frame in ahead]
            if key not in tags:
                continue
            # In an open group, the packets right after the key frame are shown before it.
            at = tags.index(key)
            following = min(tags[at + 1 :], default=None if self._reorder else key + 1)
            place = self._shown_before[-1 if following is None else following] - 1
            if place <= index:
                self._frames, self._next = chain(ahead[at:], frames), int(place)
                return
        self._frames, self._next = self._decode_from(0), 0

    def _decode_from(self, start: int) -> Iterator[av.VideoFrame]:
        """The frames of the packets from `start` on, with each one's packet as its ``pts``."""
        # Not a generator: finding the packets may close the source, which forgets its frames.
        return _decode(self._packets_from(start))

    def _packets_from(self, start: int) -> Iterator[tuple[int, av.Packet]]:
        if start:
            packets = self._packets_near(start)
            first = next(packets, None)
            if first is not None and (number := self._number(first)) <= start:
                numbered = enumerate(chain([first], packets), number)
                return islice(numbered, start - number, len(self._index.key) - number)
        # A fresh container is the one place that is known for sure.
        self.close()
        self._container = open_container(self.path)
        return islice(enumerate(_packets(self._container)), start, len(self._index.key))

    def _packets_near(self, start: int) -> Iterator[av.Packet]:
        if self._container is None:
            self._container = open_container(self.path)
            _first_frame(self._container)  # Only the first packet carries the palette.
        try:
            timestamp = int(self._index.timestamps[start])
            self._container.seek(timestamp, stream=self._container.streams.video[0])
        except av.FFmpegError:
            return iter(())
        return _packets(self._container)

    def _number(self, packet: av.Packet) -> int:
        # An AVI's index points at a packet's header, a little before its data.
        return int(np.searchsorted(self._index.positions, packet.pos or 0, side="right")) - 1


def _packets(container: InputContainer) -> Iterator[av.Packet]:
    return (packet for packet in container.demux(video=0) if packet.size)


def _decode(packets: Iterator[tuple[int, av.Packet]]) -> Iterator[av.VideoFrame]:
    decoder = None
    for number, packet in packets:
        packet.pts, decoder = number, packet.stream.codec_context
        yield from decoder.decode(packet)
    if decoder is not None:
        yield from decoder.decode(None)


def _first_frame(container: InputContainer) -> av.VideoFrame:
    frame = next(container.decode(video=0), None)
    if frame is None:
        raise ValueError("none of its frames can be decoded")
    return frame


def _bit_depth(layout: av.VideoFormat) -> int:
    bits = layout.components[0].bits
    return bits if _has_luma_plane(layout) else 16 if bits > 8 else 8


def _has_luma_plane(layout: av.VideoFormat) -> bool:
    if layout.is_rgb or layout.has_palette or not 8 <= layout.components[0].bits <= 16:
        return False
    return all(component.plane for component in layout.components[1:])


def _grey(frame: av.VideoFrame) -> np.ndarray:
    """The stored luma where there is one: FFmpeg's own grey would stretch its range."""
    layout = frame.format
    if layout.has_palette:
        palette = _bytes_of(frame.planes[1]).reshape(-1, 4)[:, 2::-1]
        return apply_palette(_first_plane(frame, "u1"), palette)
    if _has_luma_plane(layout):
        wide = ">u2" if layout.is_big_endian else "<u2"
        return _first_plane(frame, wide if _bit_depth(layout) > 8 else "u1")
    if layout.name in ("yuyv422", "uyvy422", "yvyu422"):
        return _first_plane(frame.reformat(format="yuv422p"), "u1")
    return to_grey(frame.to_ndarray(format="rgb48le" if _bit_depth(layout) > 8 else "rgb24"))


def _bytes_of(plane: Any) -> np.ndarray:
    # PyAV's type stubs do not declare that a plane is a buffer.
    return np.frombuffer(plane, np.uint8)


def _first_plane(frame: av.VideoFrame, dtype: str) -> np.ndarray:
    plane = frame.planes[0]
    rows = _bytes_of(plane).reshape(plane.height, abs(plane.line_size))
    values = rows[:, : plane.width * np.dtype(dtype).itemsize].view(dtype)
    return values[::-1] if plane.line_size < 0 else values
