"""The pass over a whole frame, row by row to stay in the cache, that would take OpenCV several."""

from typing import NamedTuple

import numpy as np

from ...compiled import in_place
from ..silhouettes.split import Vapour


class Cut(NamedTuple):
    """How a change of grey level becomes contrast in 8 bits, and where that is cut."""

    weights: np.ndarray
    slack: np.ndarray  # taken off each pixel's contrast; it may have no rows
    lightest: np.float32  # a lightening counts up to this
    reach: int  # pixels from an edge at which its rim's peak is looked for
    least_peak: np.uint8
    least_edge: np.uint8


def cut_at_half(picture: np.ndarray, background: np.ndarray, cut: Cut) -> Vapour:
    """Where the contrast to the background is over half of a sufficient peak near it."""
    mask, contrast, level = np.empty((3, *picture.shape), np.uint8)
    scratch = (np.zeros(picture.shape[1] + 2 * cut.reach, np.uint8) for _ in range(2))
    _cut(picture, background, *cut, mask, contrast, level, *scratch)
    return Vapour(mask, contrast, level)


@in_place
def _cut(
    picture: np.ndarray,
    background: np.ndarray,
    weights: np.ndarray,
    slack: np.ndarray,
    lightest: np.float32,
    reach: int,
    least_peak: np.uint8,
    least_edge: np.uint8,
    mask: np.ndarray,
    contrast: np.ndarray,
    level: np.ndarray,
    padded: np.ndarray,
    peak: np.ndarray,
) -> None:
    (height, width), down = picture.shape, padded[reach:]
    # Counted by the row that is cut: one that starts below 0 makes the loops three times as slow.
    for row in range(height):
        stop = min(row + reach + 1, height)
        for newest in range(row + reach if row else 0, stop):
            seen, bare, weight = picture[newest], background[newest], weights[newest]
            own = contrast[newest]
            for i in range(width):
                value = (seen[i] - bare[i]) * weight[i]
                value = abs(lightest if value > lightest else value) + np.float32(0.5)
                own[i] = np.int32(value if value < np.float32(255) else np.float32(255))
            for i in range(width if len(slack) else 0):
                own[i] -= min(own[i], slack[newest, i])
        own, inside, edge = contrast[row], mask[row], level[row]
        for i in range(width):
            down[i] = own[i]
        for step in range(1, reach + 1):
            above, below = contrast[max(row - step, 0)], contrast[min(row + step, height - 1)]
            for i in range(width):
                down[i] = max(down[i], max(above[i], below[i]))
        for i in range(width):
            peak[i] = down[i]
        for step in range(1, reach + 1):
            left, right = padded[reach - step :], padded[reach + step :]
            for i in range(width):
                peak[i] = max(peak[i], max(left[i], right[i]))
        for i in range(width):
            half = max(np.uint8(peak[i] >> 1), least_edge)
            edge[i], inside[i] = half, (own[i] > half) & (peak[i] > least_peak)
