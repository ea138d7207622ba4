"""Video in any container, decoded by FFmpeg, with exact random access.

Time stamps cannot be trusted to name a frame (they are unordered for H.264 in AVI), so frames are
counted. Each packet is tagged with its place in the index, and the decoder passes the tag on.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.container import InputContainer

from .appearance import Appearance, Turn
from .limits import check_frame_count, check_frame_size
from .pixels import apply_palette
from .source import Source
from .timeline import Timeline
from .video_index import (
    INDEXED,
    SEEKABLE,
    VideoIndex,
    container_kind,
    index_video,
    open_container,
    video_timeline,
)

# H.264 and HEVC show a frame at most this many places from where it is decoded.
MAX_REORDER = 16
# A video with no sound frame among so many is not read. Encoders put key frames closer than that.
FIRST_PACKETS = 1000


class VideoSource(Source):
    """Keeps its decoder between frames, and seeks only to go back or to pass a key frame."""

    def __init__(self, path: Path, packed_index: bytes | None = None) -> None:
        super().__init__(path)
        self._container: InputContainer | None = None
        self._frames: Iterator[av.VideoFrame] | None = None
        self._next = 0
        self._broken = range(0)
        self._leading: int | None = None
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
            stream, self._kind = container.streams.video[0], container_kind(container)
            decoder = stream.codec_context
            check_frame_size(path, decoder.height, decoder.width)
            first = _first_frame(container)
            self._reorder = MAX_REORDER if decoder.has_b_frames else 0
            self.format = f"{path.suffix[1:].upper()} video ({decoder.name})"
            self.bit_depth = _bit_depth(first.format.name)
            self.lossy = decoder.codec.lossy
            self.shape = (first.height, first.width)
            aspect = stream.sample_aspect_ratio or decoder.sample_aspect_ratio or 1
            self.appearance = Appearance(_turn(first), float(aspect))
        if first.interlaced_frame:
            self.notes.append(
                "The video is marked as interlaced. If moving edges look combed, odd and even rows "
                "show different moments: export it as progressive frames."
            )

    def read(self, index: int) -> np.ndarray:
        if index in self._broken:
            raise ValueError("it is decoded from a damaged frame")
        if self._last is None or index != self._next - 1:
            try:
                self._last = self._decode_up_to(index)
            except (ValueError, EOFError, av.FFmpegError):
                # Each frame up to the next key frame is built on this one.
                later = self._key_places[self._key_places > index]
                self._broken = range(index + 1, later[0] if len(later) else self.count)
                raise
        return _picture(self._last)

    def key_frames(self) -> np.ndarray | None:
        return None if len(self._keys) == self.count else np.union1d(0, self._key_places)

    def close(self) -> None:
        self._frames = self._last = None
        if self._container is not None:
            self._container.close()
            self._container = None

    def timeline(self) -> Timeline:
        return video_timeline(self.path, self._index)

    def reopener(self) -> Callable[[], Source]:
        return partial(VideoSource, self.path, self._index.pack())

    def _decode_up_to(self, index: int) -> av.VideoFrame:
        skipping = self._frames is not None and index > self._next
        try:
            return self._advance_to(index)
        except BaseException as error:
            self.close()  # The count of frames is no longer sure.
            if not (skipping and isinstance(error, Exception)):
                raise
        # The fault may lie in a frame that this one does not need.
        return self._decode_up_to(index)

    def _keys_up_to(self, index: int) -> np.ndarray:
        return self._keys[: np.searchsorted(self._key_places, index, side="right")]

    def _advance_to(self, index: int) -> av.VideoFrame:
        if self._frames is None or index < self._next:
            self._seek(index)
        elif index > self._next:
            keys = self._keys_up_to(index)
            if len(keys) and self._shown_before[keys[-1]] > self._next + self._reorder:
                self._seek(index)
        assert self._frames is not None
        for frame in self._frames:
            packet = frame.pts or 0
            ahead = self._shown_before[packet] - self._next
            if not self._index.shown[packet]:
                continue
            if abs(ahead) > self._reorder or (ahead > 0 and self._index.key[packet]):
                raise ValueError(f"the decoder lost a frame near frame {self._next}")
            if frame.is_corrupt:
                raise ValueError("the decoder found errors in it")
            self._next += 1
            if self._next > index:
                return frame
        raise EOFError(f"the video ends after {self._next} frames")

    def _seek(self, index: int) -> None:
        """Start decoding at the last key frame that is shown no later than frame `index`."""
        for key in self._keys_up_to(index)[::-1].tolist():
            if key == 0:
                break
            frames = self._decode_from(key)
            ahead: list[av.VideoFrame] = []
            for frame in islice(frames, 2 * self._reorder + 1):
                ahead += [frame] if ahead or frame.pts == key else []
                if ahead and self._leading is not None:
                    break
            if not ahead:
                continue
            # In an open group, the packets right after the key frame are shown before it.
            if self._leading is None:
                following = min((frame.pts or 0 for frame in ahead[1:]), default=-1)
            else:
                following = key + 1 + self._leading
            place = int(self._shown_before[following]) - 1
            if place <= index:
                self._frames, self._next = chain(ahead, frames), place
                return
        self._frames, self._next = self._decode_from(0), 0

    def _decode_from(self, start: int) -> Iterator[av.VideoFrame]:
        """The frames of the packets from `start` on, with each one's packet as its ``pts``."""
        # Not a generator: finding the packets may close the source, which forgets its frames.
        packets = self._packets_from(start)
        first = list(islice(packets, self._reorder + 1))
        times = [packet.pts for _, packet in first if packet.pts is not None]
        # Where the packets say when they are shown, no frame need be decoded to learn it.
        known = not self._reorder or (len(times) == len(first) and self._kind != "avi")
        self._leading = sum(time < times[0] for time in times) if known else None
        return _decode(chain(first, packets))

    def _packets_from(self, start: int) -> Iterator[tuple[int, av.Packet]]:
        if start and self._kind in SEEKABLE:
            packets = self._packets_near(start)
            first = next(packets, None)
            if first is not None and 0 <= (number := self._number(first)) <= start:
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
        """Which packet this is; -1 if that is not sure."""
        if self._kind in INDEXED:
            # An AVI's index points at a packet's header, a little before its data.
            return int(np.searchsorted(self._index.positions, packet.pos or 0, side="right")) - 1
        same = np.flatnonzero(self._index.positions == packet.pos)
        return int(same[0]) if len(same) == 1 else -1


def read_still(path: Path) -> np.ndarray:
    """A picture in a format that only FFmpeg decodes."""
    with open_container(path) as container:
        return _picture(_first_frame(container))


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
    """The first that can be decoded: a damaged one costs no more than itself."""
    for packet in islice(container.demux(video=0), FIRST_PACKETS):
        with suppress(av.FFmpegError):
            for frame in container.streams.video[0].codec_context.decode(packet):
                return frame
    raise ValueError("none of its first frames can be decoded")


def _turn(frame: av.VideoFrame) -> Turn:
    """How the display matrix lays the frame down, mirroring included."""
    matrix = frame.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return Turn()
    (a, b, _), (c, d, _), _ = _bytes_of(matrix).view(np.int32).reshape(3, 3).tolist()
    return Turn(True, b < 0, c < 0) if abs(b) > abs(a) else Turn(False, d < 0, a < 0)


@cache
def _bit_depth(name: str) -> int:
    bits = av.VideoFormat(name).components[0].bits
    return bits if _has_luma_plane(name) else 16 if bits > 8 else 8


@cache
def _has_luma_plane(name: str) -> bool:
    layout = av.VideoFormat(name)
    if layout.is_rgb or layout.has_palette or not 8 <= layout.components[0].bits <= 16:
        return False
    return all(component.plane for component in layout.components[1:])


@cache
def _has_alpha(name: str) -> bool:
    return len(av.VideoFormat(name).components) in (2, 4)


def _picture(frame: av.VideoFrame) -> np.ndarray:
    """The stored luma where there is one: FFmpeg's own grey would stretch its range."""
    layout = frame.format
    name, deep = layout.name, _bit_depth(layout.name) > 8
    if layout.has_palette:
        palette = _bytes_of(frame.planes[1]).reshape(-1, 4)[:, 2::-1]
        return apply_palette(_plane(frame, 0, "u1"), palette)
    if _has_luma_plane(name):
        dtype = "u1" if not deep else ">u2" if layout.is_big_endian else "<u2"
        luma = _plane(frame, 0, dtype)
        return np.dstack([luma, _plane(frame, -1, dtype)]) if _has_alpha(name) else luma
    if name in ("yuyv422", "uyvy422", "yvyu422"):
        return _plane(frame.reformat(format="yuv422p"), 0, "u1")
    if _has_alpha(name):
        return frame.to_ndarray(format="rgba64le" if deep else "rgba").copy()
    return frame.to_ndarray(format="rgb48le" if deep else "rgb24").copy()


def _bytes_of(plane: Any) -> np.ndarray:
    # PyAV's type stubs do not declare that a plane is a buffer.
    return np.frombuffer(plane, np.uint8)


def _plane(frame: av.VideoFrame, number: int, dtype: str) -> np.ndarray:
    """A copy, since the decoder builds later frames on this one."""
    plane = frame.planes[number]
    rows = _bytes_of(plane).reshape(plane.height, abs(plane.line_size))
    values = rows[:, : plane.width * np.dtype(dtype).itemsize].view(dtype)
    return (values[::-1] if plane.line_size < 0 else values).copy()
