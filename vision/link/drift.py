"""The step that most free bubbles take from one frame to the next."""

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree

PAIRS = 60  # of frames that are compared
SLOWEST = 0.15  # usual radii a frame: slower bubbles are linked by overlap alone
LEAST_SHARE = 0.1  # of the bubbles, which must take one step for it to be the usual one
BINS = 48, 32  # of direction, and of the logarithm of length


def usual_step(frame: np.ndarray, circles: np.ndarray, radius: float, fastest: float) -> np.ndarray:
    """The step ``(x, y)`` of many circles, up to ``fastest`` diameters; zero if it is small."""
    longest = 2 * fastest * radius
    limits = np.array([(-np.pi, np.pi), np.log([SLOWEST * radius, longest])])
    votes, total = np.zeros(BINS), 0
    busy = frame[np.diff(frame, prepend=-1) > 0]
    for index in busy[:: 1 + len(busy) // PAIRS]:
        start, middle, stop = frame.searchsorted(np.arange(index, index + 3, dtype=frame.dtype))
        both, count = circles[start:stop], middle - start
        total += count
        pairs = KDTree(both[:count, :2]).sparse_distance_matrix(
            KDTree(both[:, :2]), longest, output_type="ndarray"
        )
        pairs = pairs[pairs["v"] > 0]
        dx, dy, growth = (both[pairs["j"]] - both[pairs["i"]]).T
        alike = np.exp(-0.5 * np.square(growth / (0.04 * radius + 0.1)))
        # Neighbours within one frame show which steps are only the spacing of a train.
        alike[pairs["j"] < count] *= -1
        polar = np.arctan2(dy, dx), np.log(pairs["v"])
        votes += np.histogram2d(*polar, BINS, limits, weights=alike)[0]
    votes = 2 * np.pi * gaussian_filter(votes, 1, mode=("wrap", "constant"))
    angles, logs = (
        low + (high - low) * (np.arange(n) + 0.5) / n
        for (low, high), n in zip(limits, BINS, strict=True)
    )
    # A step plus a train's spacing fits too, so the shorter is favoured.
    turn, size = np.unravel_index(np.argmax(votes * np.exp(-0.4 * logs)), BINS)
    if votes[turn, size] <= LEAST_SHARE * total:
        return np.zeros(2)
    return np.exp(logs[size]) * np.array([np.cos(angles[turn]), np.sin(angles[turn])])
