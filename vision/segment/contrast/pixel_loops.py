"""The passes over a whole frame, each doing at once what would take OpenCV several."""

import numpy as np

from ...compiled import compiled


def weigh(change: np.ndarray, weights: np.ndarray, lightest: float) -> np.ndarray:
    """The size of the weighted change in 8 bits. A lightening counts up to ``lightest``."""
    contrast = np.empty(change.shape, np.uint8)
    _weigh(change.ravel(), weights.ravel(), np.float32(lightest), contrast.ravel())
    return contrast


def cut_at_half(
    contrast: np.ndarray, peak: np.ndarray, least_peak: int, least_edge: int
) -> tuple[np.ndarray, np.ndarray]:
    """Where the contrast is over half of a sufficient ``peak``, and the level of that cut."""
    mask, level = np.empty((2, *contrast.shape), np.uint8)
    limits = np.uint8(least_peak), np.uint8(least_edge)
    _cut(contrast.ravel(), peak.ravel(), *limits, mask.ravel(), level.ravel())
    return mask, level


@compiled
def _weigh(change: np.ndarray, weights: np.ndarray, lightest: np.float32, out: np.ndarray) -> None:
    for i in range(len(out)):
        value = change[i] * weights[i]
        value = abs(lightest if value > lightest else value) + np.float32(0.5)
        out[i] = np.int32(value if value < np.float32(255) else np.float32(255))


@compiled
def _cut(
    contrast: np.ndarray,
    peak: np.ndarray,
    least_peak: np.uint8,
    least_edge: np.uint8,
    mask: np.ndarray,
    level: np.ndarray,
) -> None:
    for i in range(len(mask)):
        half = max(np.uint8(peak[i] >> 1), least_edge)
        level[i] = half
        mask[i] = (contrast[i] > half) & (peak[i] > least_peak)
