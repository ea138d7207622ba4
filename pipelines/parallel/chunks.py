"""Cutting a recording into ranges of frames."""

from bisect import bisect_left
from collections.abc import Sequence

from ...vision.stretches import Stretch

Range = tuple[int, int]

# Pixels. A frame costs this much more than its own pixels, for the calls made on it.
FRAME_OVERHEAD_PX = 50_000
# Pixels, a second or two of work: the longest wait for Ctrl-C and for the progress bar.
LARGEST_CHUNK_PX = 200_000_000
# Frames. Each chunk starts with a seek and a lead-in, which must stay a small part of it.
SMALLEST_CHUNK = 64
# A worker has one core, so the libraries' own thread pools would only get in each other's way.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def work_px(frames: int, shape: Sequence[int]) -> int:
    """A measure of how long so many frames take."""
    return frames * (shape[0] * shape[1] + FRAME_OVERHEAD_PX)


def cut(
    stretch: Stretch,
    shape: Sequence[int],
    workers: int,
    chunk_frames: int | None = None,
    key_frames: Sequence[int] = (),
) -> list[Range]:
    """Ranges that tile a stretch, and are cut at ``key_frames`` if there are any.

    They shrink towards the recording's end, so that the workers finish together.
    """
    largest = max(LARGEST_CHUNK_PX // work_px(1, shape), SMALLEST_CHUNK)
    ranges, (start, end, frames) = [], stretch
    while start < end:
        share = (frames - start) // (2 * workers) if workers > 1 else largest
        stop = start + (chunk_frames or min(max(share, SMALLEST_CHUNK), largest))
        if len(key_frames) and not chunk_frames:
            following = bisect_left(key_frames, stop)
            stop = int(key_frames[following]) if following < len(key_frames) else frames
        ranges.append((start, min(stop, end)))
        start = stop
    return ranges or [(end, end)]
