"""What every segmenter does."""

from typing import Protocol

import numpy as np

from ..outlines import Found
from ..preprocess.footage import Picture

EDGE_ERROR_PX = 0.5  # standard uncertainty of a diameter where nothing better is known


class Segmenter(Protocol):
    """Outlines the bubbles of one frame at a time. It travels to workers, and threads share it."""

    @property
    def name(self) -> str:
        """For the summary's ``segmenter`` column."""

    def __call__(self, picture: Picture, floor: np.ndarray) -> Found:
        """The bubbles above the ``floor``: the wall's row in each column, or a row far below."""

    def sharpened(self, samples: list[Picture], floor: np.ndarray, size_px: float) -> "Segmenter":
        """The same, with what it can learn once the wall and the usual diameter are known."""

    def edge_error_px(self, size_px: float) -> float:
        """Standard uncertainty of such a diameter that averaging does not remove."""
