"""Take camera shake out of frames by registering them on the static scene."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import cv2
import numpy as np

from .ranks import quantile_over_time, ranked

REACH_PX = 8  # the largest shake that is followed
LANDMARKS = 600  # edge pixels followed: enough to outvote the bubbles that cross them
SMOOTHING_PX = 1.0  # makes edges wide enough for their gradient to hold over a pixel
LEAST_SHAKE_PX = 0.12  # root mean square; less than this leaves no mark in a difference picture
LEAST_GAIN = 0.6  # registration must cut the landmarks' misfit to this share, or it chased bubbles
FIXED_SHARE = 0.3  # of the shake: an edge that moves less is on the sensor


@dataclass(frozen=True)
class Stabiliser:
    """Moves a frame back to where the static scene usually lies."""

    FIT_FRAMES: ClassVar[int] = 24

    rows: np.ndarray
    columns: np.ndarray
    levels: np.ndarray
    gradients: np.ndarray

    @classmethod
    def fit(cls, chosen: list[np.ndarray]) -> "Stabiliser | None":
        """Learn the static scene from evenly lit frames; None if the camera is still."""
        if len(chosen) < 5 or min(chosen[0].shape) <= 4 * REACH_PX:
            return None
        stabiliser = cls._from_frames(chosen)
        if stabiliser is None:
            return None
        smooth = [_smooth(frame) for frame in chosen]
        shifts = np.array([stabiliser._register(frame) for frame in smooth])
        before = np.median([stabiliser._misfits(frame, np.zeros(2)) for frame in smooth], axis=0)
        after = np.median(list(map(stabiliser._misfits, smooth, shifts)), axis=0)
        # One direction is enough: along a bare wall there may be nothing to follow.
        if np.median(np.hypot(*shifts.T)) < LEAST_SHAKE_PX or (after >= LEAST_GAIN * before).all():
            return None
        # The first reference was smeared by the shake itself.
        return cls._from_frames([move_back(*pair) for pair in zip(chosen, shifts, strict=True)])

    @classmethod
    def _from_frames(cls, frames: list[np.ndarray]) -> "Stabiliser | None":
        scene = _smooth(ranked(frames, [len(frames) // 2])[0])
        # A static edge is an edge in nearly every frame; the rim of a bubble on its site is not.
        steepness = [cv2.magnitude(*_gradients(_smooth(frame))) for frame in frames[::4]]
        lasting = np.min([cv2.dilate(each, np.ones((5, 5))) for each in steepness], axis=0)
        margin = REACH_PX + 2
        inner = np.s_[margin:-margin, margin:-margin]
        gradients = _gradients(scene)
        picked = []
        for gradient in gradients:  # both directions, or the wall's edge would take every place
            strength = np.minimum(np.abs(gradient), lasting)[inner]
            least = np.quantile(strength, max(1 - 2 * LANDMARKS / strength.size, 0), method="lower")
            best = np.flatnonzero(strength >= least)
            best = best[np.argsort(-strength.flat[best], kind="stable")[: 2 * LANDMARKS : 4]]
            picked.append(best[strength.flat[best] > 0])
        places = np.unique(np.concatenate(picked))
        if len(places) < LANDMARKS // 10:
            return None
        rows, columns = (margin + i for i in np.unravel_index(places, scene[inner].shape))
        slopes = np.column_stack([gradient[rows, columns] for gradient in gradients])
        return cls(rows, columns, scene[rows, columns], slopes)

    def shift(self, frame: np.ndarray) -> np.ndarray:
        """How far the scene lies from its usual place in this frame, as ``(dx, dy)`` in pixels."""
        return self._register(_smooth(frame))

    def smear_of_fixed_marks(self, few: Iterable[np.ndarray]) -> np.ndarray:
        """How much steadying changes each pixel of these frames, by moving the sensor's dust."""
        smooth = [_smooth(frame) for frame in few]
        usual = quantile_over_time(smooth, 0.5)
        shifts = np.hypot(*np.transpose([self._register(frame) for frame in smooth]))
        flutter = quantile_over_time([cv2.absdiff(each, usual, each) for each in smooth], 0.75)
        slopes = np.hypot(*_gradients(usual))
        # An edge that the shake does not move flutters no more than noise.
        fixed = flutter < FIXED_SHARE * np.median(shifts) * slopes
        largest = min(shifts.max(), 3 * np.median(shifts))
        reach = np.ones((2 * int(np.ceil(largest)) + 1,) * 2)
        steps = cv2.morphologyEx(usual, cv2.MORPH_GRADIENT, reach)
        return cv2.dilate(np.minimum(steps, slopes * largest) * fixed, reach)

    def _register(self, smooth: np.ndarray) -> np.ndarray:
        steps = np.arange(-REACH_PX, REACH_PX + 1, 2)
        dy, dx = (grid.ravel() for grid in np.meshgrid(steps, steps, indexing="ij"))
        width = smooth.shape[1]
        seen = smooth.take((dy * width + dx)[:, None] + (self.rows * width + self.columns))
        misfit = np.sqrt(np.abs(seen - self.levels)).mean(axis=1)
        # Along a bare straight edge all shifts fit alike; the smallest then wins.
        best = np.argmin(misfit * (1 + 0.005 * np.hypot(dx, dy)))
        coarse = self._refine(smooth, np.array([dx[best], dy[best]], float))
        if np.abs(coarse).max() < 2:
            return coarse
        # A pattern such as pin fins also fits one pitch away.
        near = self._refine(smooth, np.zeros(2))
        better = sum(self._misfits(smooth, coarse)) < LEAST_GAIN * sum(self._misfits(smooth, near))
        return coarse if better else near

    def _refine(self, smooth: np.ndarray, shift: np.ndarray) -> np.ndarray:
        design = np.column_stack([-self.gradients, self.levels])
        for _ in range(5):
            residual = self._residual(smooth, shift)
            spread = 3 * np.median(np.abs(residual)) + 1e-6
            weighted = design / (1 + (residual / spread) ** 2)[:, None]
            normal = weighted.T @ design
            normal += np.eye(3) * (1e-3 * np.trace(normal[:2, :2]) + 1e-9)
            step = np.linalg.solve(normal, weighted.T @ residual)[:2]
            shift = np.clip(shift + np.clip(step, -1, 1), -REACH_PX, REACH_PX)
        return shift

    def _residual(self, smooth: np.ndarray, shift: np.ndarray) -> np.ndarray:
        x = (self.columns + shift[0]).astype(np.float32)[None]
        y = (self.rows + shift[1]).astype(np.float32)[None]
        return cv2.remap(smooth, x, y, cv2.INTER_LINEAR)[0] - self.levels

    def _misfits(self, smooth: np.ndarray, shift: np.ndarray) -> list[float]:
        """The usual misfit of the landmarks on upright edges, and of those on level ones."""
        misfit = np.abs(self._residual(smooth, shift))
        upright = np.abs(self.gradients[:, 0]) > np.abs(self.gradients[:, 1])
        groups = (misfit[upright], misfit[~upright])
        return [float(np.median(each)) if len(each) > LANDMARKS / 10 else 0.0 for each in groups]


def _smooth(frame: np.ndarray) -> np.ndarray:
    return cv2.GaussianBlur(np.asarray(frame, np.float32), (5, 5), SMOOTHING_PX)


def _gradients(picture: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return (
        cv2.Sobel(picture, cv2.CV_32F, 1, 0, scale=1 / 8),
        cv2.Sobel(picture, cv2.CV_32F, 0, 1, scale=1 / 8),
    )


def move_back(frame: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """The frame without its shift, as float32."""
    frame = np.asarray(frame, np.float32)
    matrix = np.array([[1, 0, -shift[0]], [0, 1, -shift[1]]])
    return cv2.warpAffine(frame, matrix, frame.shape[::-1], borderMode=cv2.BORDER_REPLICATE)
