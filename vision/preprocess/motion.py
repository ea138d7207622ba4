"""Where two frames differ by more than the camera's noise, whatever has caused it."""

import cv2
import numpy as np

SIGMA_PER_MAD = 1.4826
WINDOW_PX = 5  # differences are averaged over this square, which leaves a fifth of white noise
SIGMAS = 6.0  # of that rest: a camera's noise is never quite white
FAINTEST = 0.03  # of the picture's range: heat shimmer and compression stay below
TREMOR_PX = 0.4  # by which static edges may shift
LIT = 0.9  # the quantile at which the picture's range is read


def white_noise(difference: np.ndarray) -> float:
    """Standard deviation of the noise in a difference of frames, from neighbouring pixels alone.

    Vapour may lie everywhere, but it does not change from each pixel to the next.
    """
    rows = difference[:: 1 + len(difference) // 64]
    if rows.shape[1] < 3:
        return 0.0
    return SIGMA_PER_MAD * float(np.median(np.abs(np.diff(rows, 2)))) / np.sqrt(6)


def changed(one: np.ndarray, other: np.ndarray, tremor_px: float = 0.0) -> np.ndarray:
    """The pixels at which two working pictures differ. Edges may shift by ``tremor_px`` more."""
    difference = one - other
    window = (WINDOW_PX, WINDOW_PX)
    light = max(float(np.quantile(one[::4, ::4], LIT)), float(np.ptp(one[::4, ::4])) / 2)
    least = max(SIGMAS * white_noise(difference) / WINDOW_PX, FAINTEST * light)
    # An edge that both frames have may only have trembled.
    side = np.ones((2 * int(np.ceil(tremor_px)) + 3,) * 2)
    slopes = [
        cv2.morphologyEx(cv2.blur(each, window), cv2.MORPH_GRADIENT, side) for each in (one, other)
    ]
    slack = np.minimum(*slopes) * (TREMOR_PX + tremor_px) / (len(side) - 1)
    return np.abs(cv2.blur(difference, window)) > least + slack
