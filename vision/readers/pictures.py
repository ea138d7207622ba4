"""Recordings that are one picture file a frame: PNG, BMP, JPEG or TIFF."""

import json
import warnings
import zlib
from collections.abc import Callable
from functools import partial
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np
from PIL import Image, UnidentifiedImageError

from ...calibration.errors import InputError
from . import tiff
from .limits import MAX_PIXELS, check_frame_count, check_frame_size
from .pixels import PALETTE_NOTE, apply_palette, is_coloured, to_grey
from .source import Source, explain_failure, two_sizes
from .timeline import Timeline, timeline_from_numbers

SUFFIXES = (".png", ".bmp", ".jpg", ".jpeg", *tiff.SUFFIXES)


class PictureSource(Source):
    """The picture files `names` of a folder, in that order, with the `numbers` in those names."""

    def __init__(self, path: Path, folder: Path, names: list[str], numbers: list[int]) -> None:
        super().__init__(path)
        check_frame_count(path, len(names))
        self._folder, self._names, self._numbers, self.count = folder, names, numbers, len(names)
        first = folder / names[0]
        self.format = f"{first.suffix[1:].upper()} {'frames' if len(names) > 1 else 'picture'}"
        with explain_failure(f"Cannot read {first}"):
            frame, self.bit_depth, self.notes = read_picture(first)
        self.shape = (frame.shape[0], frame.shape[1])

    def read(self, index: int) -> np.ndarray:
        file = self._folder / self._names[index]
        with explain_failure(f"Cannot read frame {index}, {file}"):
            frame = read_picture(file)[0]
        if frame.shape != self.shape:
            raise two_sizes(self.path, self._names[0], self.shape, file.name, frame.shape)
        return frame

    def close(self) -> None:
        """No file stays open between frames."""

    def files(self) -> list[Path]:
        return [self._folder / name for name in self._names]

    def timeline(self) -> Timeline:
        return timeline_from_numbers(self._numbers)

    def reopener(self) -> Callable[[], Source]:
        steps = [b - a for a, b in pairwise([0, *self._numbers])]
        packed = zlib.compress(json.dumps([self._names, steps]).encode())
        return partial(_reopen, self.path, self._folder, packed)


def _reopen(path: Path, folder: Path, packed: bytes) -> PictureSource:
    names, steps = json.loads(zlib.decompress(packed))
    return PictureSource(path, folder, names, list(accumulate(steps)))


def open_picture(path: Path) -> Source:
    """A single picture, as a recording of one frame."""
    return PictureSource(path, path.parent, [path.name], [0])


def read_picture(path: Path) -> tuple[np.ndarray, int, list[str]]:
    """The grey values, bit depth and notes of one picture file."""
    if path.suffix.lower() in tiff.SUFFIXES:
        return tiff.read_tiff_picture(path)
    with _open_image(path) as image:
        check_frame_size(path, image.height, image.width)
        if image.mode == "P":
            palette = np.reshape(image.getpalette() or [0, 0, 0], (-1, 3))
            notes = [PALETTE_NOTE] if is_coloured(palette) else []
            return apply_palette(np.array(image), palette), 8, notes
        if image.format == "PNG" and image.mode in ("RGB", "RGBA", "LA"):
            import imagecodecs  # Pillow would cut 16-bit colour to 8 bits.

            picture = imagecodecs.png_decode(path.read_bytes())
        else:
            picture = np.array(image.convert("RGB") if image.mode == "CMYK" else image)
    return to_grey(picture), 1 if picture.dtype == bool else 8 * picture.itemsize, []


def _open_image(path: Path) -> Image.Image:
    try:
        with warnings.catch_warnings():
            # Our own limit is lower, and its message says what to do.
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            return Image.open(path, formats=("PNG", "BMP", "JPEG"))
    except UnidentifiedImageError:
        raise ValueError("it is not an image") from None
    except Image.DecompressionBombError:
        raise InputError(
            f"{path} claims more pixels than the limit of {MAX_PIXELS:,}. "
            "If the file is sound, export a smaller region."
        ) from None
