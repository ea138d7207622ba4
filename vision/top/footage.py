"""The part of each frame that is analysed, held still and without its time stamp."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from ...calibration.errors import InputError
from ..events import Frames
from ..steady import Steadier, move_back

# Frames surveyed: enough for several bare views of a site that is covered nine tenths of the time.
_SAMPLES = 48
# No ring fits in a narrower picture (px).
_MIN_SIDE = 8
# A time stamp lies within this share of the picture's height from its top or bottom.
_STAMP_MARGIN = 0.2
# The widest gap between the characters of a stamp (px).
_STAMP_GAP = 15
# Pixels of a stamp that never change, at the least: the strokes of a character or two.
_STAMP_PIXELS = 30

Box = tuple[slice, slice]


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
    view = replace(view, stamps=_find_stamps(samples))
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


def _find_stamps(samples: np.ndarray) -> tuple[Box, ...]:
    """Burned-in text: pixels that are free of noise, in a line with some that flip."""
    low, high = samples.min(axis=0).astype(np.float32), samples.max(axis=0).astype(np.float32)
    frozen = low == high
    if frozen.mean() > 2 * _STAMP_MARGIN:
        return ()
    flipping = high - low > 0.4 * (high.max() - low.min())
    flipping &= (high == high.max()) | (low == low.min())
    text = cv2.morphologyEx(
        (frozen | flipping).view(np.uint8), cv2.MORPH_CLOSE, np.ones((3, _STAMP_GAP), np.uint8)
    )
    stamps = []
    for left, top, width, height, _ in cv2.connectedComponentsWithStats(text)[2][1:].tolist():
        box = np.s_[max(top - 1, 0) : top + height + 1, max(left - 1, 0) : left + width + 1]
        aside = min(top + height, len(text) - top) < _STAMP_MARGIN * len(text)
        if (
            aside
            and width > 2 * height
            and frozen[box].sum() > _STAMP_PIXELS
            and flipping[box].any()
        ):
            stamps.append(box)
    return tuple(stamps)


def _separate_labels(labels: np.ndarray) -> np.ndarray:
    """White vapour on black, with a black line wherever two labels meet."""
    vapour = labels != 0
    picture = vapour * np.uint8(255)
    picture[1:][(labels[1:] != labels[:-1]) & vapour[:-1]] = 0
    picture[:, 1:][(labels[:, 1:] != labels[:, :-1]) & vapour[:, :-1]] = 0
    return picture
