"""Each pixel's values over time, in order: what medians and quantiles of the frames come from."""

import math
from collections.abc import Sequence

import numpy as np

from ..compiled import in_place

BLOCK_PX = 256  # sorted at once: with a hundred frames they stay in the processor's cache
BAND_VALUES = 2**19  # converted at once, so that the frames are never all copied


def ranked(frames: np.ndarray | Sequence[np.ndarray], ranks: Sequence[int]) -> np.ndarray:
    """The pictures, as float32, that have each pixel's value of each rank. 0 is its lowest."""
    count, (height, width) = len(frames), frames[0].shape
    chosen = np.empty((len(ranks), height, width), np.float32)
    wanted, block = np.array(ranks, np.int64) % count, np.empty((count, BLOCK_PX), np.float32)
    step = max(BAND_VALUES // max(count * width, 1), 1)
    for top in range(0, height, step):
        rows = np.s_[top : top + step]
        parts = frames[:, rows] if isinstance(frames, np.ndarray) else [f[rows] for f in frames]
        band = np.ascontiguousarray(parts, np.float32).reshape(count, -1)
        _select(band, chosen.reshape(len(ranks), -1), top * width, wanted, block)
    return chosen


def quantile_over_time(frames: np.ndarray | Sequence[np.ndarray], share: float) -> np.ndarray:
    """As ``np.quantile(frames, share, axis=0)``, by the sorting network and as float32."""
    place = share * (len(frames) - 1)
    low, high = ranked(frames, [math.floor(place), math.ceil(place)])
    return low + np.float32(place % 1) * (high - low)


@in_place
def _select(
    frames: np.ndarray, chosen: np.ndarray, offset: int, ranks: np.ndarray, block: np.ndarray
) -> None:
    """Batcher's sorting network, whose steps are the same for all pixels and run side by side."""
    count, pixels = frames.shape
    for start in range(0, pixels, BLOCK_PX):
        width = min(BLOCK_PX, pixels - start)
        for frame in range(count):
            source, target = frames[frame, start:], block[frame]
            for i in range(width):
                target[i] = source[i]
        run = 1
        while run < count:
            gap = run
            while gap:
                for first in range(gap % run, count - gap, 2 * gap):
                    for low in range(first, min(first + gap, count - gap)):
                        if low // (2 * run) == (low + gap) // (2 * run):
                            one, other = block[low], block[low + gap]
                            for i in range(width):
                                a, b = one[i], other[i]
                                one[i], other[i] = a if a < b else b, b if a < b else a
                gap //= 2
            run *= 2
        for k in range(len(ranks)):
            source, target = block[ranks[k]], chosen[k, offset + start :]
            for i in range(width):
                target[i] = source[i]
