"""What stands still in a view from below: dust, scratches, the heater's border, uneven light.

A median of the frames would also hold every patch that is dry for most of the clip. But such a
patch's edge moves. So the pattern is rebuilt from those slopes alone that last.
"""

import cv2
import numpy as np
from scipy import fft
from scipy.ndimage import distance_transform_edt

STILL_SHARE = 0.9  # of the sampled frames: a slope that stays so long is the wall's own
NOISE_SPAN = 4.0  # standard deviations; noise alone spans 2.6 between those quantiles
LOWER_THREE_QUARTERS = 0.514  # the mean of that part of the sizes of unit normal numbers
FEWEST_FRAMES = 12  # in fewer, contact lines fall on one place by chance
RENEWED = 0.9  # change in a quarter of the clip over that in three quarters, once patches turn over
BLURS_PX = (0.7, 2.5)  # under which slopes are judged: for sharp contact lines, and for soft spots
DETAIL_PX = (1.5, 12.0)  # the lamp's gain is read from, and applied to, detail between these sizes
LARGEST_SPECK_PX = 12  # across; a larger shadow is uneven light
FAINTEST_DUST = 0.8  # of the light: under more, dry wall still stands out
GAINS = (0.5, 2.0)  # a gain beyond these is chance, on a wall with next to no pattern


class StillPattern:
    """The wet wall's picture, up to a level that varies slowly, behind the ``shade`` of dust."""

    def __init__(
        self, picture: np.ndarray, shade: np.ndarray | float = 1.0, darkest: float = 0.0
    ) -> None:
        self.shade = shade
        # Behind the darkest dust only noise is left, so the nearest clear pixel stands in.
        opaque = np.broadcast_to(shade <= np.float32(darkest), picture.shape).astype(np.uint8)
        self._blind = np.nonzero(blind := cv2.dilate(opaque, np.ones((3, 3), np.uint8)))
        nearest = distance_transform_edt(blind, return_distances=False, return_indices=True)
        self._clear = tuple(index[self._blind] for index in nearest)
        self.picture = picture.astype(np.float32)
        fine, broad = (cv2.GaussianBlur(self.picture, (0, 0), size) for size in DETAIL_PX)
        self._detail = self.picture - broad
        probe = cv2.Laplacian(fine, cv2.CV_32F)
        probe -= probe.mean()
        self._probe = probe / (float(np.sum(probe * self.picture)) or 1.0)

    def taken_from(self, frame: np.ndarray) -> np.ndarray:
        """The frame less the pattern, at the brightness that this frame shows it in."""
        levels = frame.astype(np.float32) / self.shade
        gain = np.clip(np.sum(self._probe * levels), *GAINS)
        moving = levels - self.picture - np.float32(gain - 1) * self._detail
        moving[self._blind] = moving[self._clear]
        return np.asarray(moving)


def still_picture(stack: np.ndarray) -> np.ndarray:
    """The pattern in frames spread over a recording; blank if that is too short to tell."""
    if not _outlasts_patches(stack):
        return np.zeros(stack.shape[1:], np.float32)
    noise = float(np.median([pixel_noise(change) for change in np.diff(stack[:6], axis=0)]))
    return _integrated(*(_lasting_steps(stack, axis, noise / np.sqrt(2)) for axis in (0, 1)))


def dust_shade(stack: np.ndarray, darkest: float) -> np.ndarray | None:
    """The share of the light that dust lets through, where dry wall is bright; None without dust.

    Dust dims dry wall too, and would leave a hole in every patch that passes under it.
    """
    if not _outlasts_patches(stack):
        return None
    wet = np.sort(stack, axis=0)[round((1 - STILL_SHARE) * len(stack))]
    if wet.min() < 0 or not wet.any():
        return None
    levels = np.rint(wet * (255 / wet.max())).astype(np.uint8)
    shade = (levels + 1.0) / (cv2.medianBlur(levels, LARGEST_SPECK_PX * 2 + 1) + 1.0)
    dusty = cv2.GaussianBlur(shade, (0, 0), 1) < FAINTEST_DUST
    dusty = cv2.dilate(dusty.view(np.uint8), np.ones((3, 3), np.uint8)) > 0
    return np.where(dusty, shade.clip(darkest, 1), 1).astype(np.float32) if dusty.any() else None


def pixel_noise(frame: np.ndarray) -> float:
    """A pixel's standard deviation, from the finest checkered detail. Edges hold little of that."""
    detail = abs(np.diff(np.diff(frame, axis=0), axis=1)) / 2
    return float(detail[detail <= np.quantile(detail, 0.75)].mean() / LOWER_THREE_QUARTERS)


def _lasting_steps(stack: np.ndarray, axis: int, noise: float) -> np.ndarray:
    """The usual step between pixels, where it changes by less than its size or only by noise."""
    spare = round((1 - STILL_SHARE) * len(stack))
    ranks = [spare, len(stack) // 2, -1 - spare]
    impulse = np.pad(np.full((1, 1), noise), 20)
    steady, quiet = [], []
    for blur in BLURS_PX:
        steps = [np.diff(cv2.GaussianBlur(frame, (0, 0), blur), axis=axis) for frame in stack]
        low, usual, high = np.sort(np.stack(steps, axis=-1))[..., ranks].transpose(2, 0, 1)
        jitter = np.linalg.norm(np.diff(cv2.GaussianBlur(impulse, (0, 0), blur)))
        steady.append(high - low <= abs(usual))
        quiet.append(high - low <= NOISE_SPAN * jitter)
    lasts = np.any(steady, axis=0) | np.all(quiet, axis=0)
    return np.asarray(np.median(np.diff(stack, axis=axis + 1), axis=0) * lasts)


def _integrated(down: np.ndarray, across: np.ndarray) -> np.ndarray:
    """The picture whose steps from pixel to pixel come nearest to these: Poisson's equation."""
    divergence = np.diff(down, axis=0, prepend=0, append=0)
    divergence += np.diff(across, axis=1, prepend=0, append=0)
    rows, columns = (2 * np.cos(np.pi * np.arange(n) / n) - 2 for n in divergence.shape)
    laplacian = rows[:, None] + columns
    laplacian[0, 0] = np.inf
    return np.asarray(fft.idctn(fft.dctn(divergence) / laplacian))


def _outlasts_patches(stack: np.ndarray) -> bool:
    """In a clip that does not, contact lines stand still too."""
    if len(stack) < FEWEST_FRAMES:
        return False
    steps, lag = np.diff(stack, axis=2), len(stack) // 4
    soon, late = (np.square(steps[n:] - steps[:-n]).mean() for n in (lag, 3 * lag))
    return bool(soon >= RENEWED * late)
