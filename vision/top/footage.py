"""The part of each frame that is analysed, held still and without its time stamp."""

from dataclasses import dataclass, replace

import numpy as np

from ...calibration.errors import InputError
from ..background import well_lit
from ..events import Frames
from ..overlay import Box, find_stamps
from ..steady import Steadier, move_back

# Frames surveyed: enough for several bare views of a site that is covered nine tenths of the time.
_SAMPLES = 48
# No ring fits in a narrower picture (px).
_MIN_SIDE = 8


@dataclass(frozen=True)
class View:
    """Turns a frame into the picture in which rims are looked for.

    `stamps` are boxes of that picture, which are wiped out.
    """

    box: Box
    masks: bool
    stamps: tuple[Box, ...] = ()
    steadier: Steadier | None = None

    def crop(self, frame: np.ndarray) -> np.ndarray:
        """The picture, still shaken."""
        picture = frame[self.box]
        if self.masks:
            return _separate_labels(picture)
        if picture.dtype.kind == "f":
            picture = np.nan_to_num(picture, posinf=0, neginf=0)
        elif self.stamps:
            picture = picture.copy()
        _wipe(picture, self.stamps)
        return picture

    def __call__(
        self, frame: np.ndarray, shake: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The picture and the shake ``(dx, dy)`` taken out of it, which may be known already."""
        picture = self.crop(frame)
        if self.steadier is None:
            return picture, np.zeros(2)
        shake = self.steadier.shift(picture) if shake is None else shake
        return move_back(picture, shake), shake

    @property
    def origin(self) -> tuple[int, int]:
        """The picture's first column and row in the frame."""
        return self.box[1].start, self.box[0].start


def frame_view(shape: tuple[int, ...], roi: tuple[int, int, int, int] | None, masks: bool) -> View:
    """The plain view of the part `roi` of frames of this shape."""
    height, width = shape
    x, y, w, h = roi or (0, 0, width, height)
    rows, columns = slice(max(y, 0), min(y + h, height)), slice(max(x, 0), min(x + w, width))
    if min(rows.stop - rows.start, columns.stop - columns.start) < _MIN_SIDE:
        raise InputError(
            f"The area {x},{y},{w},{h} holds less than {_MIN_SIDE} × {_MIN_SIDE} pixels of the"
            f" {width} × {height} picture. Give a larger --roi, inside the picture."
        )
    return View((rows, columns), masks)


def sample_footage(frames: Frames, view: View, busy: np.ndarray) -> tuple[View, np.ndarray]:
    """The view with the footage's stamps and shake, and pictures from all over its length.

    Up to a third of the pictures are taken from the frames known to be `busy`.
    """
    count = min(_SAMPLES, len(frames))
    # Uneven steps, so that the samples do not all catch a site at one moment of its cycle.
    moments = (np.arange(count) + np.arange(count) * 0.618034 % 1) * len(frames) / count
    busy = busy[:: 1 + 3 * len(busy) // _SAMPLES]
    samples = np.stack(
        [view.crop(frames[i]) for i in np.union1d(moments.astype(int), busy).tolist()]
    )
    if view.masks:
        return view, samples
    samples = well_lit(samples)
    view = replace(view, stamps=tuple(find_stamps(samples)))
    _wipe(samples, view.stamps)
    steadier = Steadier.fit(samples)
    if steadier:
        samples = np.stack([steadier(sample) for sample in samples])
    return replace(view, steadier=steadier), samples


def _wipe(pictures: np.ndarray, stamps: tuple[Box, ...]) -> None:
    """Draw the next row over each stamp, so that no edge is left to stand still in a shake."""
    for rows, columns in stamps:
        beside = rows.stop if rows.start < pictures.shape[-2] - rows.stop else rows.start - 1
        pictures[..., rows, columns] = pictures[..., beside, None, columns]


def _separate_labels(labels: np.ndarray) -> np.ndarray:
    """White vapour on black, with a black line wherever two labels meet."""
    vapour = labels != 0
    picture = vapour * np.uint8(255)
    picture[1:][(labels[1:] != labels[:-1]) & vapour[:-1]] = 0
    picture[:, 1:][(labels[:, 1:] != labels[:, :-1]) & vapour[:, :-1]] = 0
    return picture
