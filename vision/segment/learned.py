"""The learned network as a segmenter of recordings."""

from dataclasses import dataclass, replace

import numpy as np

from ..outlines import CONTRAST, DOUBT, Found
from ..polygons import measure_polygons
from ..preprocess.footage import Picture
from .network import Network
from .network.edges import unchanged
from .segmenter import EDGE_ERROR_PX

# Of the usual diameter. Smaller bubbles are newborn, and each halving costs four times the time.
SIZES = (0.25, 1.6)
# Standard uncertainty of a mean diameter, as a share: the bias seen against people's outlines.
SIZE_ERROR = 0.025
# What is part of the static scene may be a bubble that never moves. It is dust if it is under this
# share of the usual diameter, and the network is less sure than this.
DUST_SIZE, DUST_CONFIDENCE = 0.6, 0.7
# A top view's departures need no newborn. So a frame of more pixels than this is shrunk, by no more
# than this factor, and no further than leaves the usual bubble so many pixels.
QUICK_PX, QUICK_ZOOM, QUICK_DIAMETER_PX = 110_000, 0.75, 15.0


@dataclass(frozen=True)
class Learned:
    """The `Segmenter` named network, or after the user's own file."""

    network: Network
    name: str
    least_confidence: float
    background: np.ndarray | None = None
    sizes_px: tuple[float, float] | None = None
    size_px: float = 0.0  # the usual diameter, if that is known

    def __call__(self, picture: Picture, floor: np.ndarray) -> Found:
        face_on = bool(floor.min() >= len(picture.pixels))  # no wall in sight, so no mirror
        seen = self.network.find(
            picture.pixels,
            self.background,
            self.sizes_px,
            face_on=face_on,
            largest_zoom=self._quick_zoom(picture.pixels.size) if face_on else np.inf,
            least_confidence=self.least_confidence,
        )
        bubbles = np.flatnonzero(~self._dust(seen.outlines, seen.confidence, picture.pixels))
        found, kept = measure_polygons(list(seen.outlines[bubbles]), floor, len(picture.pixels))
        found.shapes[:, DOUBT] = 1 - seen.confidence[bubbles[kept]]
        found.shapes[:, CONTRAST] = seen.contrast[bubbles[kept]]
        return found

    def _dust(self, outlines: np.ndarray, confidence: np.ndarray, pixels: np.ndarray) -> np.ndarray:
        small = np.ptp(outlines, axis=1).mean(axis=1) < DUST_SIZE * self.size_px
        dust = small & (confidence < DUST_CONFIDENCE) & (self.background is not None)
        if dust.any() and self.background is not None:
            dust[dust] = unchanged(outlines[dust], pixels, self.background)
        return dust

    def _quick_zoom(self, pixels: int) -> float:
        if not self.size_px:
            return np.inf
        return max(float(np.sqrt(QUICK_PX / pixels)), QUICK_ZOOM, QUICK_DIAMETER_PX / self.size_px)

    def sharpened(self, samples: list[Picture], floor: np.ndarray, size_px: float) -> "Learned":
        return replace(self, sizes_px=(SIZES[0] * size_px, SIZES[1] * size_px), size_px=size_px)

    def edge_error_px(self, size_px: float) -> float:
        return float(np.hypot(EDGE_ERROR_PX, SIZE_ERROR * size_px))
