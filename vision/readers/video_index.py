"""Where the packets of a video lie, which is what exact seeking needs."""

import zlib
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.container import InputContainer

from .limits import MAX_FRAMES, MAX_PIXELS
from .timeline import UNEVEN_SHARE, Timeline, timeline_from_steps

# Container clocks round: a step within this share of a frame interval is a whole one.
ROUNDING = 0.2
# Camera software writes titles in its own code page. PyAV takes them unasked from version 19 on.
ANY_METADATA: dict[str, Any] = (
    {"metadata_errors": "ignore"} if int(av.__version__.partition(".")[0]) < 19 else {}
)


def open_container(path: Path) -> InputContainer:
    """Open a video file. FFmpeg may not take it for a playlist and follow that elsewhere."""
    try:
        container = av.open(
            str(path),
            container_options={"format_whitelist": "avi,mov", "protocol_whitelist": "file"},
            options={"max_pixels": str(MAX_PIXELS)},
            **ANY_METADATA,
        )
    except av.InvalidDataError:
        raise ValueError("it is not a whole AVI, MP4 or MOV video") from None
    if not container.streams.video or container.streams.video[0].codec_context is None:
        container.close()
        raise ValueError("it has no video that FFmpeg can decode")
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


def video_timeline(path: Path, index: VideoIndex) -> Timeline:
    """Frames that the capture dropped. A container's clock is for playback, and gives no rate."""
    steps = _relative_steps(index.timestamps[index.shown])
    if np.allclose(steps, 1, atol=ROUNDING):
        return Timeline()
    with open_container(path) as container:
        stream = container.streams.video[0]
        # The index has decoding times. Only an MP4 or MOV also knows when frames are shown.
        if stream.codec_context.has_b_frames and container.format.name != "avi":
            times = [p.pts for p in container.demux(stream) if p.size and not p.is_discard]
            steps = _relative_steps(np.sort(np.array(times[: len(steps) + 1])))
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
    return steps / max(np.median(steps), 1) if len(steps) else steps
