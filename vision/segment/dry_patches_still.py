"""What stands still in a view from below: dust, scratches, the heater's border, uneven light.

A median of the frames would also hold every patch that is dry for most of the clip. But such a
patch's edge moves. So the pattern is rebuilt from those slopes alone that last.
"""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np
from scipy import fft

STILL_SHARE = 0.9  # of the sampled frames: a slope that stays so long is the wall's own
NOISE_SPAN = 4.0  # standard deviations; noise alone spans 2.6 between those quantiles
LOWER_THREE_QUARTERS = 0.514  # the mean of that part of the sizes of unit normal numbers
FEWEST_FRAMES = 12  # in fewer, contact lines fall on one place by chance
RENEWED = 0.9  # change in a quarter of the clip over that in three quarters, once patches turn over
GAIN_BLUR_PX = 1.5  # the lamp's gain is read from detail of this size, clear of the noise
GAINS = (0.5, 2.0)  # a gain beyond these is chance, on a wall with next to no pattern


class StillPattern:
    """The wet wall's picture, up to a level that varies slowly."""

    def __init__(self, picture: np.ndarray) -> None:
        self.picture = picture.astype(np.float32)
        detail = cv2.Laplacian(cv2.GaussianBlur(self.picture, (0, 0), GAIN_BLUR_PX), cv2.CV_32F)
        detail -= detail.mean()
        self._probe = detail / (float(np.vdot(detail, self.picture)) or 1.0)

    def taken_from(self, frame: np.ndarray) -> np.ndarray:
        """The frame less the pattern, at the brightness that this frame shows it in."""
        levels = frame.astype(np.float32)
        gain = np.clip(np.sum(self._probe * levels), *GAINS)
        return np.asarray(levels - np.float32(gain) * self.picture)


def still_patterns(
    stack: np.ndarray, blurs_px: Sequence[float], background: np.ndarray | None = None
) -> Iterator[StillPattern]:
    """The pattern as far as it stands out from the noise under each blur, from the least on."""
    if background is None and (len(stack) < FEWEST_FRAMES or _renewal(stack) < RENEWED):
        background = np.zeros(stack.shape[1:])
    if background is not None:
        yield from [StillPattern(background)] * len(blurs_px)
        return
    usual = [np.median(np.diff(stack, axis=axis), axis=0) for axis in (1, 2)]
    noise = float(np.median([pixel_noise(change) for change in np.diff(stack[:6], axis=0)]))
    impulse = np.pad(np.full((1, 1), noise / np.sqrt(2)), 20)
    lasting = [np.zeros(step.shape, bool) for step in usual]
    for blur in blurs_px:
        smooth = np.array([cv2.GaussianBlur(frame, (0, 0), blur) for frame in stack])
        jitter = float(np.linalg.norm(np.diff(cv2.GaussianBlur(impulse, (0, 0), blur))))
        for axis, known in enumerate(lasting, 1):
            known |= _lasts(np.diff(smooth, axis=axis), jitter)
        yield StillPattern(_integrated(usual[0] * lasting[0], usual[1] * lasting[1]))


def pixel_noise(frame: np.ndarray) -> float:
    """A pixel's standard deviation, from the finest checkered detail. Edges hold little of that."""
    detail = abs(np.diff(np.diff(frame, axis=0), axis=1)) / 2
    return float(detail[detail <= np.quantile(detail, 0.75)].mean() / LOWER_THREE_QUARTERS)


def _lasts(steps: np.ndarray, jitter: float) -> np.ndarray:
    """Where a slope changes by less than its size, or by no more than the noise."""
    spare = round((1 - STILL_SHARE) * len(steps))
    low, usual, high = np.sort(steps, axis=0)[[spare, len(steps) // 2, -1 - spare]]
    return np.asarray(high - low <= np.maximum(abs(usual), NOISE_SPAN * jitter))


def _integrated(down: np.ndarray, across: np.ndarray) -> np.ndarray:
    """The picture whose steps from pixel to pixel come nearest to these: Poisson's equation."""
    divergence = np.diff(down, axis=0, prepend=0, append=0)
    divergence += np.diff(across, axis=1, prepend=0, append=0)
    rows, columns = (2 * np.cos(np.pi * np.arange(n) / n) - 2 for n in divergence.shape)
    laplacian = rows[:, None] + columns
    laplacian[0, 0] = np.inf
    return np.asarray(fft.idctn(fft.dctn(divergence) / laplacian))


def _renewal(stack: np.ndarray) -> float:
    """Near 1 if the clip outlasts its patches. In a shorter one, contact lines stand still too."""
    steps, lag = np.diff(stack, axis=2), len(stack) // 4
    soon, late = (np.square(steps[n:] - steps[:-n]).mean() for n in (lag, 3 * lag))
    return float(soon / late) if late else 1.0
