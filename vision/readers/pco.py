"""PCO's .b16 pictures."""

from pathlib import Path

import numpy as np

from .limits import check_frame_size
from .pixels import unpack_pixels
from .source import BinaryFile

MAGIC = b"PCO-"
# The mark, the file's length, the header's length, the width and the height.
HEADER, HEADER_BYTES = "<4s4xiii", 20


def read_b16(path: Path) -> np.ndarray:
    """The 16-bit values behind the header, top row first."""
    with BinaryFile(path) as file:
        if file.read(0, min(len(MAGIC), file.size)) != MAGIC:
            raise ValueError("it is not a PCO picture")
        _, start, width, height = file.unpack(HEADER, 0)
        check_frame_size(path, height, width)
        length = 2 * height * width
        # A wrong width would shear the picture without any other sign.
        if start < HEADER_BYTES or file.size - start - length >= 2 * min(height, width):
            raise ValueError("its frame size and its length do not agree")
        return unpack_pixels(file.read(start, length), 16).reshape(height, width)
