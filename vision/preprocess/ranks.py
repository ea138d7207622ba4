"""Each pixel's values over time, in order: what medians and quantiles of the frames come from."""

from collections.abc import Sequence

import numpy as np

from ..compiled import in_place

BLOCK_PX = 256  # sorted at once: with a hundred frames they stay in the processor's cache


def ranked(frames: np.ndarray | Sequence[np.ndarray], ranks: Sequence[int]) -> np.ndarray:
    """The pictures, as float32, that have each pixel's value of each rank. 0 is its lowest."""
    stack = np.ascontiguousarray(frames, np.float32)
    chosen = np.empty((len(ranks), *stack.shape[1:]), np.float32)
    block = np.empty((len(stack), BLOCK_PX), np.float32)
    flat = stack.reshape(len(stack), -1), chosen.reshape(len(ranks), -1)
    _select(*flat, np.array(ranks, np.int64) % len(stack), block)
    return chosen


@in_place
def _select(frames: np.ndarray, chosen: np.ndarray, ranks: np.ndarray, block: np.ndarray) -> None:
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
            source, target = block[ranks[k]], chosen[k, start:]
            for i in range(width):
                target[i] = source[i]
