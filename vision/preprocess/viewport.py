"""Crop and turn frames so that the wall lies at the bottom."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Viewport:
    """The part ``(x, y, width, height)`` of the picture, with the wall at its ``wall_side``."""

    roi: tuple[int, int, int, int]
    wall_side: str = "bottom"

    @property
    def vertical(self) -> bool:
        return self.wall_side in ("left", "right")

    @property
    def flipped(self) -> bool:
        return self.wall_side in ("left", "top")

    def crop(self, frame: np.ndarray) -> np.ndarray:
        x, y, width, height = self.roi
        return frame[y : y + height, x : x + width]

    def turn(self, crop: np.ndarray) -> np.ndarray:
        """A crop, or a stack of them, with the wall at the bottom."""
        if self.vertical and crop.ndim == 2 and crop.dtype == np.float32:  # several times as quick
            return (
                cv2.rotate(crop, cv2.ROTATE_90_COUNTERCLOCKWISE)
                if self.flipped
                else cv2.transpose(crop)
            )
        turned = crop.swapaxes(-1, -2) if self.vertical else crop
        return np.ascontiguousarray(turned[..., ::-1, :] if self.flipped else turned)

    def turn_back(self, turned: np.ndarray) -> np.ndarray:
        crop = turned[::-1] if self.flipped else turned
        return crop.T if self.vertical else crop

    def depth_of(self, position: Any) -> Any:
        """The turned row of a wall at this row, or this column, of the picture."""
        start, size = self.roi[0::2] if self.vertical else self.roi[1::2]
        return start + size - 1 - position if self.flipped else position - start

    def rays_to_picture(self, rays: np.ndarray) -> np.ndarray:
        """Reorder the lengths of rays, evenly spaced from the right, for the whole picture."""
        count = rays.shape[1]
        order = count // 4 - np.arange(count) if self.vertical else np.arange(count)
        return rays[:, (-order if self.flipped else order) % count]

    def to_picture(self, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Turned positions as positions in the whole picture."""
        left, top, width, height = self.roi
        along, depth = np.asarray(x), np.asarray(y)
        if self.flipped:
            depth = (width if self.vertical else height) - 1 - depth
        return (left + depth, top + along) if self.vertical else (left + along, top + depth)

    def from_picture(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Positions in the whole picture as turned positions."""
        left, top, _, _ = self.roi
        return (y - top, self.depth_of(x)) if self.vertical else (x - left, self.depth_of(y))

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns of the turned picture."""
        _, _, width, height = self.roi
        return (width, height) if self.vertical else (height, width)
