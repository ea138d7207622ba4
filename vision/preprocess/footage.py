"""What is done to every frame before bubbles are looked for, learnt from a sample of them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..events import Frames
from .lamp import Lamp
from .stabilise import Stabiliser, move_back
from .time_stamps import Box, find_stamps, wipe
from .viewport import Viewport

SAMPLE_PIXELS = 60e6  # large frames get fewer samples, down to half as many
GOLDEN = (5**0.5 - 1) / 2


class Picture(NamedTuple):
    """One frame, for a segmenter."""

    frame: np.ndarray  # as the camera gave it
    pixels: np.ndarray  # the working picture: cropped, evenly lit, steadied and turned
    shake: np.ndarray  # (dx, dy) by which the camera had moved it


@dataclass(frozen=True)
class Footage:
    """Turns a frame into its working picture. Masks have no lamp, and are only cut and turned."""

    viewport: Viewport
    lamp: Lamp | None = None
    pedestal: float = 0.0  # added, since a flat-fielded or signed picture may be negative
    stamps: tuple[Box, ...] = ()
    stabiliser: Stabiliser | None = None

    @classmethod
    def fit(cls, frames: list[np.ndarray], viewport: Viewport) -> "Footage":
        """Learn the lamp, time stamps and shake from frames spread over a recording."""
        crops = np.stack([_finite(viewport.crop(frame)) for frame in frames])
        pedestal = max(-float(crops.min()), 0.0)
        crops = crops + np.float32(pedestal) if pedestal else crops
        lamp = Lamp.fit(crops)
        lit = [crop for crop in crops if lamp.gain(crop)] or list(crops)
        footage = cls(viewport, lamp, pedestal, tuple(find_stamps(lit)))
        few = lit[:: 1 + len(lit) // Stabiliser.FIT_FRAMES]
        return replace(footage, stabiliser=Stabiliser.fit([footage._lit(crop) for crop in few]))

    def prepare(self, frame: np.ndarray, shake: np.ndarray | None = None) -> Picture | None:
        """The working picture, or None for a blank frame. The ``shake`` may be known already."""
        crop = self.viewport.crop(frame)
        if self.lamp is not None:
            crop = _finite(crop) + np.float32(self.pedestal) if self.pedestal else _finite(crop)
            if not (gain := self.lamp.gain(crop)):
                return None
            crop = self._lit(crop, gain)
        if self.stabiliser is None:
            return Picture(frame, self.viewport.turn(crop), np.zeros(2))
        shake = self.stabiliser.shift(crop) if shake is None else shake
        return Picture(frame, self.viewport.turn(move_back(crop, shake)), shake)

    def stamped(self) -> np.ndarray:
        """The working picture's pixels under a time stamp."""
        mask = np.zeros(self.viewport.roi[:1:-1], bool)
        for box in self.stamps:
            mask[box] = True
        return self.viewport.turn(mask)

    def _lit(self, crop: np.ndarray, gain: float | None = None) -> np.ndarray:
        assert self.lamp is not None
        return wipe(self.lamp.even(crop, gain or self.lamp.gain(crop) or 1), self.stamps)


def spread_indices(frames: Frames, wanted: int) -> np.ndarray:
    """Frames from all over a recording, unevenly spaced so that they catch no one phase."""
    wanted = max(int(np.clip(SAMPLE_PIXELS / frames[0].size, (wanted + 1) // 2, wanted)), 1)
    if len(frames) <= wanted:
        return np.arange(len(frames))
    steps = np.arange(wanted)
    return np.unique(((steps + steps * GOLDEN % 1) * len(frames) / wanted).astype(int))


def _finite(crop: np.ndarray) -> np.ndarray:
    return np.nan_to_num(crop, posinf=0, neginf=0) if crop.dtype.kind == "f" else crop
