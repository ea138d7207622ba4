"""The part of each frame that is analysed, held still."""

from dataclasses import dataclass, replace

import numpy as np

from ...calibration.errors import InputError
from ..events import Frames
from ..steady import Steadier

# Frames surveyed: enough for several bare views of a site that is covered nine tenths of the time.
_SAMPLES = 48
# No ring fits in a narrower picture (px).
_MIN_SIDE = 8


@dataclass(frozen=True)
class View:
    """Turns a frame into the picture in which rims are looked for."""

    rows: slice
    columns: slice
    masks: bool
    steadier: Steadier | None = None

    def __call__(self, frame: np.ndarray) -> np.ndarray:
        picture = frame[self.rows, self.columns]
        if self.masks:
            return _separate_labels(picture)
        return self.steadier(picture) if self.steadier else picture

    @property
    def origin(self) -> tuple[int, int]:
        """The picture's first column and row in the frame."""
        return self.columns.start, self.rows.start


def sample_footage(
    frames: Frames, roi: tuple[int, int, int, int] | None, masks: bool
) -> tuple[View, np.ndarray]:
    """The view of a recording, and its pictures at moments spread over the whole length."""
    if not len(frames):
        raise InputError("the recording has no frames to analyse.")
    height, width = frames[0].shape
    x, y, w, h = roi or (0, 0, width, height)
    rows, columns = slice(max(y, 0), min(y + h, height)), slice(max(x, 0), min(x + w, width))
    if min(rows.stop - rows.start, columns.stop - columns.start) < _MIN_SIDE:
        raise InputError(
            f"the area {x},{y},{w},{h} holds less than {_MIN_SIDE} × {_MIN_SIDE} pixels of the"
            f" {width} × {height} picture. Give a larger --roi, inside the picture."
        )
    view = View(rows, columns, masks)
    count = min(_SAMPLES, len(frames))
    # Uneven steps, so that the samples do not all catch a site at one moment of its cycle.
    moments = (np.arange(count) + np.arange(count) * 0.618034 % 1) * len(frames) / count
    samples = np.stack([view(frames[i]) for i in np.unique(moments.astype(int)).tolist()])
    steadier = None if masks else Steadier.fit(samples)
    if steadier:
        samples = np.stack([steadier(sample) for sample in samples])
    return replace(view, steadier=steadier), samples


def _separate_labels(labels: np.ndarray) -> np.ndarray:
    """White vapour on black, with a black line wherever two labels meet."""
    vapour = labels != 0
    picture = vapour * np.uint8(255)
    picture[1:][(labels[1:] != labels[:-1]) & vapour[:-1]] = 0
    picture[:, 1:][(labels[:, 1:] != labels[:, :-1]) & vapour[:, :-1]] = 0
    return picture
