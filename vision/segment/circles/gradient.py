"""The gradient of a picture's change from the static scene, row by row to stay in the cache."""

from typing import NamedTuple

import cv2
import numpy as np

from ...compiled import vectorised

# Share of the static scene's edges that an error in the lamp's brightness may leave behind.
_GAIN_ERROR = 0.05


class Change(NamedTuple):
    """A picture against the static scene, and how its gradient is taken."""

    picture: np.ndarray
    scene: np.ndarray
    scene_gradient: np.ndarray
    weights: np.ndarray  # of the smoothing, from the middle outwards
    polarity: np.float32
    hiding: np.float32  # what a bubble leaves in the change by hiding a fin or scratch is taken off

    def scratch(self) -> np.ndarray:
        """Room for the last few rows of the change, three smooth ones, and one half done."""
        reach = len(self.weights) - 1
        return np.zeros((2 * reach + 5, self.picture.shape[1] + 2 * reach), np.float32)

    def gradient(self) -> np.ndarray:
        """Its two components and its squared size, which are zero along the border."""
        gradient = np.empty((3, *self.picture.shape), np.float32)
        gradient[:, [0, -1]] = gradient[:, :, [0, -1]] = 0
        _every_row(self, self.scratch(), gradient)
        return gradient


def bell(smoothing: float) -> np.ndarray:
    """A Gaussian's weights, from the middle outwards."""
    reach = round(2.5 * smoothing)
    return cv2.getGaussianKernel(2 * reach + 1, smoothing, cv2.CV_32F)[reach:, 0].copy()


@vectorised
def _every_row(change: Change, rows: np.ndarray, out: np.ndarray) -> None:
    for row in range(1, len(change.picture) - 1):
        gradient_row(change, rows, row, out)


@vectorised
def gradient_row(change: Change, rows: np.ndarray, row: int, out: np.ndarray) -> None:
    """Scharr's gradient of one row after another, from 1 on. `out` may hold just the last few."""
    (height, width), reach = change.picture.shape, len(change.weights) - 1
    kept = 2 * reach + 1
    for newest in range(-reach if row == 1 else row + reach + 1, row + reach + 2):
        source = _mirrored(newest, height)
        seen, bare = change.picture[source], change.scene[source]
        difference = rows[(newest + kept) % kept]
        for i in range(width):
            difference[i] = seen[i] - bare[i]
        if newest >= reach:
            _smooth(rows, newest - reach, change.weights, width)
    least, most = np.float32(-_GAIN_ERROR), change.hiding + np.float32(_GAIN_ERROR)
    corner, side = change.polarity * np.float32(3 / 32), change.polarity * np.float32(10 / 32)
    above, here, below = (
        rows[kept + (row - 1) % 3],
        rows[kept + row % 3],
        rows[kept + (row + 1) % 3],
    )
    scene_x, scene_y = change.scene_gradient[0, row, 1:], change.scene_gradient[1, row, 1:]
    place = row % out.shape[1]
    gx, gy, squared = out[0, place, 1:], out[1, place, 1:], out[2, place, 1:]
    for i in range(width - 2):
        falling, rising = below[i + 2] - above[i], above[i + 2] - below[i]
        x = corner * (falling + rising) + side * (here[i + 2] - here[i])
        y = corner * (falling - rising) + side * (below[i + 1] - above[i + 1])
        sx, sy = scene_x[i], scene_y[i]
        hidden = -(x * sx + y * sy) / (sx * sx + sy * sy + np.float32(1e-20))
        hidden = hidden if hidden > least else least
        hidden = hidden if hidden < most else most
        x, y = x + hidden * sx, y + hidden * sy
        gx[i], gy[i], squared[i] = x, y, x * x + y * y


@vectorised
def _smooth(rows: np.ndarray, row: int, weights: np.ndarray, width: int) -> None:
    reach = len(weights) - 1
    kept = 2 * reach + 1
    padded, smooth = rows[kept + 3], rows[kept + row % 3]
    half, middle = padded[reach:], rows[row % kept]
    for i in range(width):
        half[i] = weights[0] * middle[i]
    for k in range(1, reach + 1):
        weight, above, below = weights[k], rows[(row - k + kept) % kept], rows[(row + k) % kept]
        for i in range(width):
            half[i] += weight * (above[i] + below[i])
    for k in range(1, reach + 1):
        padded[reach - k] = half[_mirrored(-k, width)]
        half[width - 1 + k] = half[_mirrored(width - 1 + k, width)]
    for i in range(width):
        smooth[i] = weights[0] * half[i]
    for k in range(1, reach + 1):
        weight, left, right = weights[k], padded[reach - k :], padded[reach + k :]
        for i in range(width):
            smooth[i] += weight * (left[i] + right[i])


@vectorised
def _mirrored(index: int, length: int) -> int:
    return max(min(abs(index), 2 * length - 2 - abs(index)), 0)
