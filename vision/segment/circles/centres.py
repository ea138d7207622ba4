"""Edge points, and the centres for which they vote. Only a few rows are in hand at a time."""

import math
from typing import NamedTuple

import numpy as np

from ...compiled import vectorised
from .flags import Flags, list_flagged
from .gradient import Change, gradient_row

# Numbers that the processor works on side by side. Short loops run on to the end of a group.
GROUP = 16
# Rows whose edges vote together, so that the loops over them are long.
_BAND_ROWS = 8
# Smoothed votes that make a place worth a fit; a whole, sharp rim collects about 3.
_MIN_VOTES = 0.62


class Edges(NamedTuple):
    """The crests of a gradient, in raster order.

    ``points`` has rows for x, y, the unit normal, length and gradient, and a group's room to spare.
    ``before`` counts the edges above each row of the picture, and lastly all.
    """

    points: np.ndarray
    before: np.ndarray


def trace_edges(change: Change, threshold: float) -> Edges:
    """The edges whose gradient is over the `threshold`."""
    # The compiled loops are handed their arrays: making one inside takes long to compile.
    height, width = change.picture.shape
    edges = Edges(np.empty((6, height * width + GROUP), np.float32), np.zeros(height + 1, np.int32))
    scratch = change.scratch(), np.zeros((3, 3, width), np.float32)
    _trace(change, np.float32(threshold**2), *edges, *scratch, *Flags.for_row(width))
    return edges


def find_centres(edges: Edges, shape: tuple[int, ...], reach: int) -> np.ndarray:
    """Column and row of each place that the normals of many edges within `reach` point from."""
    height, width = shape
    # A margin as wide as the longest ray spares the inner loop a test of bounds.
    rows = 1 << (2 * reach + 5 + _BAND_ROWS).bit_length()
    votes = np.zeros((rows, width + 2 * reach + 4), np.float32)
    peaks, smooth = np.empty((height * width, 2), np.int32), np.zeros((4, width + 4), np.float32)
    scratch = smooth, np.empty(_BAND_ROWS * width + GROUP, np.uint32), *Flags.for_row(width)
    return peaks[: _vote(*edges, reach, votes, votes.ravel(), peaks, *scratch)]


@vectorised
def whole_groups(count: int) -> int:
    return (count + GROUP - 1) // GROUP * GROUP


@vectorised
def _trace(
    change: Change,
    floor: np.float32,
    edges: np.ndarray,
    before: np.ndarray,
    rows: np.ndarray,
    gradient: np.ndarray,
    crest: np.ndarray,
    words: np.ndarray,
    busy: np.ndarray,
    columns: np.ndarray,
) -> None:
    """Fill the ``edges`` and ``before``. The arrays after those are scratch."""
    height, width = change.picture.shape
    count, one = 0, np.uint32(1)
    for row in range(height - 1):
        above, here, below = (
            gradient[2, (row - 1) % 3],
            gradient[2, row % 3],
            gradient[2, (row + 1) % 3],
        )
        if row < height - 2:
            gradient_row(change, rows, row + 1, gradient)
        else:
            for i in range(width):
                below[i] = 0
        gx, gy = gradient[0, row % 3], gradient[1, row % 3]
        # Free of branches, which noise makes unpredictable.
        for i in range(width - 2):
            value, sideways = here[i + 1], abs(gx[i + 1]) > abs(gy[i + 1])
            across = (value > here[i]) & (value >= here[i + 2])
            down = (value > above[i + 1]) & (value >= below[i + 1])
            crest[i + 1] = (value > floor) & ((sideways & across) | ((not sideways) & down))
        for k in range(list_flagged(crest, words, busy, columns)):
            column, at = columns[k], np.uint32(count)
            size, sideways = math.sqrt(here[column]), abs(gx[column]) > abs(gy[column])
            left, right = here[column - one], here[column + one]
            over, under = above[column], below[column]
            low = math.sqrt(left if sideways else over)
            high = math.sqrt(right if sideways else under)
            shift = (high - low) / (np.float32(2) * (size + size - low - high) + np.float32(1e-12))
            shift = min(max(shift, np.float32(-0.5)), np.float32(0.5))
            along = shift * np.float32(sideways)
            edges[0, at], edges[1, at] = np.float32(column) + along, np.float32(row) + shift - along
            nx, ny = gx[column] / size, gy[column] / size
            edges[2, at], edges[3, at] = nx, ny
            edges[4, at], edges[5, at] = np.float32(1) / max(abs(nx), abs(ny)), size
            count += 1
        before[row + 1] = count
    before[height] = count
    for k in range(count, count + GROUP):
        edges[0, k] = edges[1, k] = edges[2, k] = edges[3, k] = 0


@vectorised
def _cast(
    edges: np.ndarray,
    first: int,
    count: int,
    reach: int,
    votes: np.ndarray,
    flat: np.ndarray,
    cells: np.ndarray,
) -> None:
    """Add the votes of so many edges, against their normals. ``flat`` is a view of ``votes``."""
    stride, wrap = np.int32(votes.shape[1]), np.int32(len(votes) - 1)
    xs, ys, across, along = edges[0, first:], edges[1, first:], edges[2, first:], edges[3, first:]
    corner = np.float32(reach + 2.5)
    for step in range(2, reach):
        radius = np.float32(step)
        for i in range(whole_groups(count)):
            x = np.int32(xs[i] + corner - radius * across[i])
            y = np.int32(ys[i] + corner - radius * along[i])
            cells[i] = np.int32(y & wrap) * stride + x
        # Large rims have more edges, but scatter their votes more widely.
        weight = np.float32(1) / radius + np.float32(0.04)
        for i in range(count):
            flat[cells[i]] += weight


@vectorised
def _vote(
    edges: np.ndarray,
    before: np.ndarray,
    reach: int,
    votes: np.ndarray,
    flat: np.ndarray,
    peaks: np.ndarray,
    smooth: np.ndarray,
    cells: np.ndarray,
    crest: np.ndarray,
    words: np.ndarray,
    busy: np.ndarray,
    columns: np.ndarray,
) -> int:
    """List the peaks, and give their number. The rows of `votes` and `smooth` are used in turn."""
    height, width, margin = len(before) - 1, smooth.shape[1] - 4, reach + 2
    count, down, least = 0, smooth[3], np.float32(16 * _MIN_VOTES)
    for row in range(height + margin + 1):
        if row < height and not row % _BAND_ROWS:
            first, stop = before[row], before[min(row + _BAND_ROWS, height)]
            _cast(edges, first, stop - first, reach, votes, flat, cells)
        # No later edge reaches the picture's row ``row - margin``, nor the one below it.
        oldest = votes[(row - 1) % len(votes)]
        above, here = oldest[reach:], votes[row % len(votes), reach:]
        below = votes[(row + 1) % len(votes), reach:]
        for i in range(width + 4):
            down[i] = above[i] + here[i] + here[i] + below[i]
        for i in range(len(oldest)):
            oldest[i] = 0
        above, here, below = smooth[(row + 1) % 3], smooth[(row + 2) % 3], smooth[row % 3]
        for i in range(width + 2):
            below[i] = down[i] + down[i + 1] + down[i + 1] + down[i + 2]
        if row <= margin:
            continue
        for i in range(width):
            value = here[i + 1]
            crest[i] = (value > least) & (value >= above[i + 1]) & (value >= below[i + 1])
        for k in range(list_flagged(crest, words, busy, columns)):
            i = columns[k]
            value = here[i + 1]
            top = (value >= here[i]) & (value >= above[i]) & (value >= below[i])
            top &= (value >= here[i + 2]) & (value >= above[i + 2]) & (value >= below[i + 2])
            peaks[count, 0], peaks[count, 1] = i, row - margin - 1
            count += top
    return count
