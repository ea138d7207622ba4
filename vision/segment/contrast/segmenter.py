"""Outline what differs from the static scene, and part it into bubbles."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...outlines import BOTTOM, CUT, DIAMETER, SHARED, VOLUME, Found, X
from ...preprocess.footage import GOLDEN, Footage, Picture
from ...preprocess.stabilise import Stabiliser
from ...preprocess.viewport import Viewport
from ..silhouettes.split import above_wall, find_shapes
from .lighting import Lighting
from .rim import OUTSIDE_PX, UNKNOWN, Rim, fit_rim

RIM_DIAMETERS_PX = 900  # the diameters of the bubbles whose rims are averaged add up to this


@dataclass(frozen=True)
class Silhouettes:
    """The `Segmenter` named contrast, in a side view."""

    lighting: Lighting
    stamped: np.ndarray  # flat indices of the pixels under a time stamp
    rim: Rim = UNKNOWN
    name = "contrast"

    @classmethod
    def fit(
        cls, footage: Footage, samples: list[Picture], background: np.ndarray, faintest: float
    ) -> "Silhouettes":
        unsteady = np.zeros_like(background)
        if footage.stabiliser:
            shaken = replace(footage, viewport=Viewport(footage.viewport.roi), stabiliser=None)
            few = (
                shaken.prepare(each.frame)
                for each in samples[:: 1 + len(samples) // Stabiliser.FIT_FRAMES]
            )
            crops = (each.pixels for each in few if each)
            unsteady = footage.viewport.turn(footage.stabiliser.smear_of_fixed_marks(crops))
        lighting = Lighting.fit([each.pixels for each in samples], background, unsteady, faintest)
        return cls(lighting, np.flatnonzero(footage.stamped()))

    def __call__(self, picture: Picture, floor: np.ndarray) -> Found:
        vapour = self.lighting.vapour(above_wall(picture.pixels, floor))
        if len(self.stamped):
            vapour.mask.put(self.stamped[: np.searchsorted(self.stamped, vapour.mask.size)], 0)
        shapes = find_shapes(vapour, floor)
        ratio = np.maximum(1 + 2 * self.rim.offset_px / shapes[:, DIAMETER], 0.5)
        shapes[:, DIAMETER] *= ratio
        shapes[:, VOLUME] *= ratio**3
        return Found(shapes)

    def sharpened(self, samples: list[Picture], floor: np.ndarray, size_px: float) -> "Silhouettes":
        # Larger bubbles are filmed at higher magnification, where edges span more pixels.
        window = int(np.clip(round(0.15 * size_px), 3, 10))
        wider = replace(self, lighting=replace(self.lighting, window_px=window))
        return replace(wider, rim=fit_rim(wider._lone_bubbles(samples, floor, size_px), size_px))

    def edge_error_px(self, size_px: float) -> float:
        return 2 * self.rim.error_px

    def _lone_bubbles(
        self, samples: list[Picture], floor: np.ndarray, size: float
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Free bubbles of the usual size near the wall, each with its frame less the background."""
        found = 0
        for index in np.argsort(np.arange(len(samples)) * GOLDEN % 1):
            shapes = self(samples[index], floor).shapes
            gap = floor[shapes[:, X].astype(int)] - shapes[:, BOTTOM]
            lone = (gap > OUTSIDE_PX / 2) & (gap < 3 * size) & ~shapes[:, [SHARED, CUT]].any(axis=1)
            lone &= np.abs(shapes[:, DIAMETER] / size - 1.05) < 0.35
            if lone.any():
                change = samples[index].pixels - self.lighting.background
                yield from ((change, shape) for shape in shapes[lone])
            found += lone.sum() * size
            if found > RIM_DIAMETERS_PX:
                return
