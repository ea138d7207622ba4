"""Where the packets of a video lie, which is what exact seeking needs."""

import zlib
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.container import InputContainer

from ...calibration.errors import InputError
from .limits import MAX_FRAMES, MAX_PIXELS
from .timeline import UNEVEN_SHARE, Timeline, timeline_from_steps

# Container clocks round: a step within this share of a frame interval is a whole one.
ROUNDING = 0.2
# Camera software writes titles in its own code page. PyAV takes them unasked from version 19 on.
ANY_METADATA: dict[str, Any] = (
    {"metadata_errors": "ignore"} if int(av.__version__.partition(".")[0]) < 19 else {}
)

# Containers that list their packets themselves.
INDEXED = ("avi", "mov")
# Those in which a seek lands on the start of a packet.
SEEKABLE = (*INDEXED, "matroska", "nut", "asf", "flv", "mxf", "ivf", "dv", "ser", "yuv4mpegpipe")
# Those whose frames are painted over one another, whatever their packets claim.
LAYERED = ("gif", "apng")
# FFmpeg's readers of things other than one file's own frames: playlists, text, devices, networks.
NOT_CONTAINERS = {
    *("concat", "dash", "hls", "imf", "image2", "sdp", "rtp", "rtsp", "sap"),
    *("webm_dash_manifest", "lavfi", "vobsub", "mlv", "tty", "bin", "xbin", "adf", "idf"),
    *("avisynth", "vapoursynth"),
}


def container_kind(container: InputContainer) -> str:
    """FFmpeg's first name for a container's format."""
    return container.format.name.partition(",")[0]


@cache
def _containers() -> str:
    return ",".join(sorted(av.formats_available - NOT_CONTAINERS))


def open_container(path: Path) -> InputContainer:
    """Open a video file. FFmpeg may not take it for a playlist and follow that elsewhere."""
    try:
        container = av.open(
            str(path),
            container_options={"format_whitelist": _containers(), "protocol_whitelist": "file"},
            options={"max_pixels": str(MAX_PIXELS)},
            **ANY_METADATA,
        )
    except (av.FFmpegError, UnicodeError) as error:
        if isinstance(error, FileNotFoundError | PermissionError):
            raise
        raise ValueError("it is not a whole video") from None
    if not container.streams.video:
        container.close()
        raise ValueError("it is not a video")
    if container.streams.video[0].codec_context is None:
        container.close()
        raise InputError(
            f"{path} is in a codec that FFmpeg does not decode, such as a camera maker's own. "
            "Export it again as uncompressed AVI or as TIFF frames."
        )
    decoder = container.streams.video[0].codec_context
    # Recordings are read in parallel by chunk, so a decoder keeps to one core.
    decoder.thread_count = 1
    decoder.options = {"max_pixels": str(MAX_PIXELS)}
    return container


@dataclass(frozen=True)
class VideoIndex:
    """One entry a packet, in decoding order.

    ``shown`` is false for packets that an edit has cut out but that others depend on.
    """

    positions: np.ndarray
    timestamps: np.ndarray
    key: np.ndarray
    shown: np.ndarray

    @classmethod
    def from_rows(cls, rows: np.ndarray) -> "VideoIndex":
        return cls(rows[:, 0].copy(), rows[:, 1].copy(), rows[:, 2] > 0, rows[:, 3] > 0)

    @classmethod
    def unpack(cls, packed: bytes) -> "VideoIndex":
        return cls.from_rows(np.frombuffer(zlib.decompress(packed), "<i8").reshape(-1, 4).cumsum(0))

    def pack(self) -> bytes:
        rows = np.column_stack([self.positions, self.timestamps, self.key, self.shown])
        return zlib.compress(np.diff(rows, axis=0, prepend=0).astype("<i8").tobytes())


def index_video(path: Path) -> tuple[VideoIndex, bool]:
    """The index of a file's whole packets, and whether the file is cut short.

    The container's own index is used when it is complete. Otherwise the file is read through.
    """
    with open_container(path) as container:
        stream = container.streams.video[0]
        if container_kind(container) not in INDEXED:
            return _index_by_reading(container)
        size, claimed = path.stat().st_size, stream.frames
        entries = [
            (e.pos, e.timestamp, e.is_keyframe, not e.is_discard, e.size)
            for e in islice(stream.index_entries, MAX_FRAMES + 1)
        ]
        is_avi = container.format.name == "avi"

        def complete(rows: list[tuple[int, int, bool, bool, int]]) -> bool:
            # An AVI counts its dropped frames too, and an edit list leaves out packets of an MP4.
            return bool(rows) and (not is_avi or rows[-1][1] + 1 >= claimed)

        if not claimed or not complete(entries):
            entries = [
                (p.pos or 0, p.dts or 0, p.is_keyframe, not p.is_discard, p.size)
                for p in islice(container.demux(stream), MAX_FRAMES + 1)
                if p.size and not p.is_corrupt
            ]
        whole = [row[:4] for row in entries if row[4] and row[0] + row[4] <= size]
        cut = not complete(entries) or entries[-1][0] + entries[-1][4] > size
    return VideoIndex.from_rows(np.array(whole, np.int64).reshape(-1, 4)), cut


def _index_by_reading(container: InputContainer) -> tuple[VideoIndex, bool]:
    stream, kind = container.streams.video[0], container_kind(container)
    rows: list[tuple[int, int, bool, bool]] = []
    started, cut, end = False, True, 0
    with suppress(av.FFmpegError):
        for packet in islice(container.demux(stream), MAX_FRAMES + 1):
            if packet.size:
                key = not rows if kind in LAYERED else packet.is_keyframe
                # A stream that was cut out of a longer one starts with what cannot be decoded.
                started = started or key
                time = packet.pts if packet.pts is not None else packet.dts
                time = rows[-1][1] if time is None and rows else time or 0
                rows.append((packet.pos or 0, time, key, started and not packet.is_discard))
                end, broken = max(end, time + 2 * (packet.duration or 1)), packet.is_corrupt
        cut = bool(rows) and broken
        del rows[len(rows) - cut :]
    if kind == "matroska" and len(container.streams) == 1 and container.duration:
        cut = cut or end * (stream.time_base or 0) < container.duration / av.time_base
    return VideoIndex.from_rows(np.array(rows, np.int64).reshape(-1, 4)), cut


def video_timeline(path: Path, index: VideoIndex) -> Timeline:
    """Frames that the capture dropped. A container's clock is for playback, and gives no rate."""
    times = np.sort(index.timestamps[index.shown])
    with open_container(path) as container:
        stream = container.streams.video[0]
        rate = float(stream.guessed_rate or 0) or None
        # The index of an MP4 or MOV has decoding times; its packets know when they are shown.
        uneven = not np.allclose(_relative_steps(times), 1, atol=ROUNDING)
        if uneven and stream.codec_context.has_b_frames and container_kind(container) == "mov":
            shown = [p.pts for p in container.demux(stream) if p.size and not p.is_discard]
            times = np.sort(np.array(shown[: len(times)]))
    return replace(_timeline_of(_relative_steps(times)), playback_fps=rate)


def _timeline_of(steps: np.ndarray) -> Timeline:
    # A bare stream has no clock, and MPEG's stamps only some of its frames.
    if np.allclose(steps, 1, atol=ROUNDING) or np.mean(steps == 0) > UNEVEN_SHARE:
        return Timeline()
    whole = np.rint(steps)
    rare_gaps = whole.min() >= 1 and np.mean(whole > 1) <= UNEVEN_SHARE
    if rare_gaps and np.allclose(steps, whole, atol=ROUNDING):
        return timeline_from_steps(whole)
    note = (
        "The video plays at a varying rate; its frames are taken as evenly spaced. "
        "Check that the export did not drop frames or slow part of the clip."
    )
    return Timeline(notes=(note,))


def _relative_steps(timestamps: np.ndarray) -> np.ndarray:
    steps = np.diff(timestamps)
    if not len(steps):
        return steps
    usual = max(np.median(steps), 1)
    # A clock of milliseconds shows 240 frames/s as steps of 4 and 5.
    rounded = np.abs(steps - usual) <= (1 if usual >= 2 else 0)
    usual = steps[rounded].mean() if rounded.any() else usual
    return np.where(rounded, 1, steps / usual)
