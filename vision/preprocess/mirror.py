"""The line about which a polished wall mirrors the bubbles.

A real image is dim, foreshortened and often cut short by the chip's edge, so only the rows near the
line are compared. Any two rows near one another look alike; those of a mirror look alike about one
line, and much less about the lines just above and below it.
"""

import cv2
import numpy as np

WORKING_PX = 60  # larger bubbles are shrunk to this diameter, which bounds the work
HALF_WIDTH = 0.6  # diameters to either side of the plume
HEIGHTS = np.linspace(0.05, 0.3, 12)  # diameters above the line, plus a pixel, that are compared
ASIDE = 0.05  # diameters, plus a pixel, to the lines that must fit worse
SQUASHES = (1.0, 0.75, 0.55, 0.4)  # an image seen from above may be foreshortened
LEAST_RIDGE = 0.25  # in correlation: plumes without a mirror seldom reach 0.2
TALL = 0.5  # of the change at the line, which bubbles that stand on it also make higher up
DIMMEST = 0.03  # of the strongest row's variance: rows that change less hold only noise


def mirror_row(samples: np.ndarray, x: int, size: float) -> tuple[float, float] | None:
    """The mirror's row under the bubbles near column ``x``, and how clearly it shows."""
    half, zoom = int(HALF_WIDTH * size) + 2, min(WORKING_PX / size, 1.0)
    strips = list(samples[:, :, max(x - half, 0) : x + half].astype(np.float32))
    if zoom < 1:
        strips = [
            cv2.resize(s, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA) for s in strips
        ]
    change = np.stack(
        [cv2.GaussianBlur(each, (0, 0), 0.9) for each in strips], axis=1, dtype=np.float32
    )
    if min(change.shape) < 3:
        return None
    change -= change.mean(axis=1, keepdims=True)
    reach = int(2 * HEIGHTS[-1] * size * zoom) + 6
    down, across = (_correlations(np.gradient(change, axis=axis), reach) for axis in (0, 2))
    likeness = (across - down) / 2  # a mirror turns an edge's slope down the picture round

    lines = np.arange(0, len(likeness), 0.25, dtype=np.float32)[:, None]
    heights, aside = (HEIGHTS * size * zoom + 1).astype(np.float32), ASIDE * size * zoom + 1

    def fit(lines: np.ndarray, squash: float) -> np.ndarray:
        below, above = lines + np.float32(squash) * heights, lines - heights
        return cv2.remap(likeness, below, above, cv2.INTER_LINEAR).mean(axis=1)

    ridges = np.array(
        [
            fit(lines, s)
            - (fit(lines - np.float32(aside), s) + fit(lines + np.float32(aside), s)) / 2
            for s in SQUASHES
        ]
    ).max(axis=0)
    # An image is no brighter than its bubble, and the line is at the foot of the vapour. That rules
    # out a line across the plume, and the equator of bubbles that slide along the wall.
    total = np.r_[0, np.cumsum(np.square(change).sum(axis=(1, 2)))]

    def energy(low: float, high: float) -> np.ndarray:
        """A row's mean change between two heights above each line, in diameters."""
        ends = (
            np.interp(lines[:, 0] + 0.5 - h * size * zoom, np.arange(len(total)), total)
            for h in (low, high)
        )
        return np.subtract(*ends) / (high - low)

    ridges *= (energy(-1, 0) < energy(0, 1)) & (energy(-3, 0) < energy(0, 3))
    ridges *= energy(0.55, 0.9) > TALL * energy(0, 0.3)
    best = int(ridges.argmax())
    if ridges[best] < LEAST_RIDGE:
        return None
    return (float(lines[best, 0]) + 0.5) / zoom - 0.5, float(ridges[best])


def _correlations(slope: np.ndarray, reach: int) -> np.ndarray:
    """Between rows up to ``reach`` apart, over all columns and frames."""
    flat = slope.reshape(len(slope), -1)
    covariance = np.zeros((len(flat), len(flat)), flat.dtype)
    for top in range(0, len(flat), reach):
        own, near = np.s_[top : top + reach], np.s_[top : top + 2 * reach]
        covariance[own, near] = flat[own] @ flat[near].T
    covariance = np.triu(covariance) + np.triu(covariance, 1).T
    variance = np.diag(covariance)
    spread = np.sqrt(variance.clip(DIMMEST * variance.max()) + 1e-12)
    return covariance / np.outer(spread, spread)
