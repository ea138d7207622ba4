"""Edge points, and the centres for which they vote. Only a few rows are in hand at a time."""

import math
from typing import NamedTuple

import numpy as np

from ...compiled import vectorised
from .gradient import Change, gradient_row

WORD_PX = 8  # edges are looked for, and counted, by so many pixels at once
_GROUP = 8  # numbers that the processor works on side by side
# Smoothed votes that make a place worth a fit; a whole, sharp rim collects about 3.
_MIN_VOTES = 0.62


class Edges(NamedTuple):
    """The crests of a gradient in raster order: x, y, unit normal, length and gradient.

    ``before[row, word]`` counts those ahead of a pixel, so that a stretch of a row is one slice.
    """

    points: np.ndarray
    before: np.ndarray


def trace_edges(change: Change, threshold: float) -> Edges:
    """The edges whose gradient is over the `threshold`."""
    # The compiled loops are handed their arrays: making one inside takes long to compile.
    height, width = change.picture.shape
    words, crest = _flags(width)
    points = np.empty((height * width, 6), np.float32)
    before = np.zeros((height, len(words)), np.int32)
    scratch = change.scratch(), np.zeros((3, 3, width), np.float32), words, crest
    return Edges(
        points[: _trace(change, np.float32(threshold**2), points, before, *scratch)], before
    )


def find_centres(edges: Edges, shape: tuple[int, ...], reach: int) -> np.ndarray:
    """Column and row of each place that the normals of many edges within `reach` point from."""
    # A margin as wide as the longest ray spares the inner loop a test of bounds.
    votes = np.zeros((1 << (2 * reach + 6).bit_length(), shape[1] + 2 * reach + 4), np.float32)
    peaks = np.empty((shape[0] * shape[1] + 1, 2), np.int32)
    smooth = np.zeros((4, shape[1] + 4), np.float32)
    scratch = np.zeros((4, shape[1] + _GROUP), np.float32), np.zeros(shape[1] + _GROUP, np.uint32)
    return peaks[: _vote(*edges, reach, votes, peaks, smooth, *scratch, *_flags(shape[1]))]


def _flags(width: int) -> tuple[np.ndarray, np.ndarray]:
    """One row of flags, by word and by pixel."""
    words = np.zeros(width // WORD_PX + 2, np.uint64)
    return words, words.view(np.uint8)


@vectorised
def _trace(
    change: Change,
    floor: np.float32,
    edges: np.ndarray,
    before: np.ndarray,
    rows: np.ndarray,
    gradient: np.ndarray,
    words: np.ndarray,
    crest: np.ndarray,
) -> int:
    """List the edges, and give their number. The last four arrays are scratch."""
    height, width = change.picture.shape
    count = 0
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
        for word in range(len(words)):
            before[row, word], marks, column = count, words[word], WORD_PX * word
            while marks:
                while not crest[column]:
                    column += 1
                size = math.sqrt(here[column])
                nx, ny = gx[column] / size, gy[column] / size
                sideways = abs(nx) > abs(ny)
                low = math.sqrt(here[column - 1] if sideways else above[column])
                high = math.sqrt(here[column + 1] if sideways else below[column])
                shift = (high - low) / (
                    np.float32(2) * (size + size - low - high) + np.float32(1e-12)
                )
                edges[count, 0] = column + shift * sideways
                edges[count, 1] = row + shift * (not sideways)
                edges[count, 2], edges[count, 3] = nx, ny
                edges[count, 4], edges[count, 5] = np.float32(1) / max(abs(nx), abs(ny)), size
                count, column, marks = count + 1, column + 1, marks & (marks - np.uint64(1))
    return count


@vectorised
def _vote(
    edges: np.ndarray,
    before: np.ndarray,
    reach: int,
    votes: np.ndarray,
    peaks: np.ndarray,
    smooth: np.ndarray,
    rays: np.ndarray,
    cells: np.ndarray,
    words: np.ndarray,
    crest: np.ndarray,
) -> int:
    """List the peaks, and give their number. The rows of `votes` and `smooth` are used in turn."""
    height, width, margin = len(before), smooth.shape[1] - 4, reach + 2
    flat, stride, wrap = votes.ravel(), np.int32(votes.shape[1]), np.int32(len(votes) - 1)
    count, down, least = 0, smooth[3], np.float32(16 * _MIN_VOTES)
    corner = np.float32(margin + 0.5)
    xs, ys, across, along = rays[0], rays[1], rays[2], rays[3]
    for row in range(height + margin + 1):
        own = edges[before[row, 0] : before[row, -1]] if row < height else edges[:0]
        # Where the votes go is worked out side by side, for whole groups of edges.
        for i in range(len(own)):
            xs[i], ys[i] = own[i, 0] + corner, own[i, 1] + corner
            across[i], along[i] = own[i, 2], own[i, 3]
        groups = (len(own) + _GROUP - 1) // _GROUP * _GROUP
        for step in range(2, reach):
            radius = np.float32(step)
            for i in range(groups):
                x, y = np.int32(xs[i] - radius * across[i]), np.int32(ys[i] - radius * along[i])
                cells[i] = np.int32(y & wrap) * stride + x
            # Large rims have more edges, but scatter their votes more widely.
            weight = np.float32(1) / radius + np.float32(0.04)
            for i in range(len(own)):
                flat[cells[i]] += weight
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
            top = (value > least) & (value >= here[i]) & (value >= here[i + 2])
            top &= (value >= above[i]) & (value >= above[i + 1]) & (value >= above[i + 2])
            crest[i] = top & (value >= below[i]) & (value >= below[i + 1]) & (value >= below[i + 2])
        for word in range(len(words)):
            for column in range(WORD_PX * word, WORD_PX * (word + 1) if words[word] else 0):
                peaks[count, 0], peaks[count, 1] = column, row - margin - 1
                count += crest[column]
    return count
