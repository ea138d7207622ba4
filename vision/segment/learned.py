"""The learned network as a segmenter of recordings."""

from dataclasses import dataclass, replace

import numpy as np

from ..outlines import CONTRAST, CUT, DIAMETER, DOUBT, SHARED, Found, X, Y
from ..polygons import measure_polygons
from ..preprocess.footage import Picture
from .network import Network
from .network.edges import unchanged
from .network.finder import choose_zooms
from .segmenter import EDGE_ERROR_PX

# Of the usual diameter. Smaller bubbles are newborn, and each halving costs four times the time.
SIZES = (0.25, 1.6)
# Standard uncertainty of a mean diameter, as a share: the bias seen against people's outlines.
SIZE_ERROR = 0.025
# What is part of the static scene may be a bubble that never moves. It is dust if it is under this
# share of the usual diameter, and the network is less sure than this.
DUST_SIZE, DUST_CONFIDENCE = 0.6, 0.7
# The scene holds bubbles if, in so many frames, this share of those that are so sure are in it.
HELD_FRAMES, HELD_SHARE, HELD_CONFIDENCE = 4, 0.15, 0.6
# A top view's departures need no newborn. So a frame of many pixels is shrunk by the first of these
# factors at which nearly all bubbles of some size, as a share of the usual, keep their outlines.
MANY_PIXELS, QUICK_ZOOMS = 110_000, (0.62, 0.75, 1.0)
NEARLY_ALL, GROWN, SAME = 0.94, 0.7, 0.1  # the last of the diameter, in place and in size
TRIAL_FRAMES, TRIAL_BUBBLES = 8, 60  # the trial ends at whichever it reaches first


@dataclass(frozen=True)
class Learned:
    """The `Segmenter` named network, or after the user's own file."""

    network: Network
    name: str
    least_confidence: float
    background: np.ndarray | None = None
    sizes_px: tuple[float, float] | None = None
    size_px: float = 0.0  # the usual diameter, if that is known
    largest_zoom: float = np.inf
    shows_background: bool = True  # to the network; else it only tells dust

    def __call__(self, picture: Picture, floor: np.ndarray) -> Found:
        seen = self.network.find(
            picture.pixels,
            self.background if self.shows_background else None,
            self.sizes_px,
            face_on=_face_on(floor, picture.pixels),
            largest_zoom=self.largest_zoom,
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

    def _scene_holds_bubbles(self, samples: list[Picture]) -> bool:
        """In a short clip the median is the bubbles, and the change from it only misleads."""
        if self.background is None:
            return False
        held: list[bool] = []
        for each in samples[:: -(-len(samples) // HELD_FRAMES)]:
            seen = self.network.find(
                each.pixels, None, (GROWN * self.size_px, SIZES[1] * self.size_px), face_on=True
            )
            grown = np.ptp(seen.outlines, axis=1).mean(axis=1) > GROWN * self.size_px
            if (sure := grown & (seen.confidence > HELD_CONFIDENCE)).any():
                held += unchanged(seen.outlines[sure], each.pixels, self.background).tolist()
        return sum(held) > HELD_SHARE * len(held)

    def sharpened(self, samples: list[Picture], floor: np.ndarray, size_px: float) -> "Learned":
        sizes, pixels = (SIZES[0] * size_px, SIZES[1] * size_px), samples[0].pixels
        whole = replace(self, sizes_px=sizes, size_px=size_px, largest_zoom=np.inf)
        if whole._scene_holds_bubbles(samples):
            whole = replace(whole, shows_background=False)
        zooms = [zoom for zoom in QUICK_ZOOMS if zoom < choose_zooms(pixels.shape, sizes, False)[0]]
        if not zooms or pixels.size < MANY_PIXELS or not _face_on(floor, pixels):
            return whole
        trials: list[tuple[Picture, np.ndarray]] = []
        for picture in samples[:: -(-len(samples) // TRIAL_FRAMES)]:
            if sum(len(shapes) for _, shapes in trials) < TRIAL_BUBBLES:
                shapes = whole(picture, floor).shapes
                grown = (shapes[:, DIAMETER] > GROWN * size_px) & (shapes[:, SHARED] == 0)
                trials.append((picture, shapes[grown & (shapes[:, CUT] == 0)]))
        for zoom in zooms:
            quick = replace(whole, largest_zoom=zoom)
            kept = np.concatenate([_among(its, quick(each, floor).shapes) for each, its in trials])
            if len(kept) and kept.mean() >= NEARLY_ALL:
                return quick
        return whole

    def edge_error_px(self, size_px: float) -> float:
        return float(np.hypot(EDGE_ERROR_PX, SIZE_ERROR * size_px))


def _face_on(floor: np.ndarray, pixels: np.ndarray) -> bool:
    """No wall is in sight, so no mirror."""
    return bool(len(floor) and floor.min() >= len(pixels))


def _among(shapes: np.ndarray, others: np.ndarray) -> np.ndarray:
    apart = np.abs(shapes[:, None, [X, Y, DIAMETER]] - others[:, [X, Y, DIAMETER]]).max(axis=2)
    return (apart < SAME * shapes[:, [DIAMETER]]).any(axis=1)
