"""Recordings that are one picture file a frame: PNG, BMP, JPEG or TIFF."""

import os
import warnings
import zlib
from collections.abc import Callable
from functools import partial
from itertools import accumulate
from pathlib import Path

import numpy as np
from PIL import Image, UnidentifiedImageError

from ...calibration.errors import InputError
from . import tiff
from .limits import MAX_PIXELS, check_frame_count, check_frame_size
from .pixels import PALETTE_NOTE, apply_palette, is_coloured, to_grey
from .source import Source, explain_failure, two_sizes

SUFFIXES = (".png", ".bmp", ".jpg", ".jpeg", *tiff.SUFFIXES)


class PictureSource(Source):
    """Picture `files` of one folder, in that order, with the `numbers` in their names."""

    def __init__(self, path: Path, files: list[Path], numbers: list[int]) -> None:
        super().__init__(path)
        check_frame_count(path, len(files))
        self.files, self.numbers, self.count = files, numbers, len(files)
        kind = files[0].suffix[1:].upper()
        self.format = f"{kind} frames" if len(files) > 1 else f"{kind} picture"
        with explain_failure(f"Cannot read {files[0]}"):
            first, self.bit_depth, self.notes = read_picture(files[0])
        self.shape = (first.shape[0], first.shape[1])

    def read(self, index: int) -> np.ndarray:
        file = self.files[index]
        with explain_failure(f"Cannot read frame {index} of {self.path}, {file.name}"):
            frame = read_picture(file)[0]
        if frame.shape != self.shape:
            raise two_sizes(self.path, self.files[0].name, self.shape, file.name, frame.shape)
        return frame

    def close(self) -> None:
        """No file stays open between frames."""

    def reopener(self) -> Callable[[], Source]:
        names = zlib.compress(b"/".join(os.fsencode(file.name) for file in self.files))
        steps = [b - a for a, b in zip([0, *self.numbers], self.numbers, strict=False)]
        packed_steps = zlib.compress(" ".join(map(str, steps)).encode())
        return partial(_reopen, self.path, self.files[0].parent, names, packed_steps)


def _reopen(path: Path, folder: Path, names: bytes, steps: bytes) -> PictureSource:
    files = [folder / os.fsdecode(name) for name in zlib.decompress(names).split(b"/")]
    return PictureSource(path, files, list(accumulate(map(int, zlib.decompress(steps).split()))))


def open_picture(path: Path) -> Source:
    """A single picture, as a recording of one frame."""
    return PictureSource(path, [path], [0])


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
