"""TIFF stacks, whether written at once, page by page or by ImageJ."""

import json
import logging
import math
import re
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from enum import Enum
from functools import partial
from itertools import accumulate, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tifffile

from ...calibration.errors import InputError
from .appearance import Appearance, Turn
from .limits import MAX_FRAME_BYTES, MAX_FRAMES, check_frame_count, check_frame_size
from .pixels import PALETTE_NOTE, apply_palette, is_coloured, unpack_pixels
from .source import BinaryFile, Source, two_sizes
from .tiff_pages import Page, first_in_chain, single_strip, walk_pages

SUFFIXES = (".tif", ".tiff", ".btf", ".tf8", ".pcoraw")
PHOTOMETRIC, ORIENTATION, X_RESOLUTION, Y_RESOLUTION = 262, 274, 282, 283
# Past this, the offsets of a classic TIFF file wrap around.
CLASSIC_BYTES = 2**32
# Units of length as ImageJ and OME write them.
METRES = {"nm": 1e-9, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "meter": 1.0} | dict.fromkeys(
    ("um", "µm", "μm", "\\u00B5m", "micron", "microns"), 1e-6
)

# Damage is reported once, in our own words, unless the application sets up logging.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


class PageFacts(NamedTuple):
    """What a page's tags say about its pixels."""

    appearance: Appearance
    coloured_palette: bool
    bit_depth: int
    scale_m_per_px: float | None

    @classmethod
    def of(cls, page: tifffile.TiffPage) -> "PageFacts":
        across, down = (_resolution(page, tag) for tag in (X_RESOLUTION, Y_RESOLUTION))
        appearance = Appearance(
            Turn.from_tag(page.tags.valueof(ORIENTATION)),
            down / across if across and down else 1.0,
            white_is_zero=page.photometric == tifffile.PHOTOMETRIC.MINISWHITE
            and PHOTOMETRIC in page.tags,
            mosaic=page.photometric == tifffile.PHOTOMETRIC.CFA,
        )
        # Without ImageJ's unit, a resolution is for printing.
        unit = re.search("^unit=(.+)$", page.description, re.MULTILINE) if page.is_imagej else None
        metres = METRES.get(unit[1]) if unit else None
        coloured = (palette := _palette(page)) is not None and is_coloured(palette)
        bits = int(np.max(page.bitspersample))
        return cls(appearance, coloured, bits, metres / down if metres and down else None)


def _resolution(page: tifffile.TiffPage, tag: int) -> float:
    with suppress(TypeError, ValueError, ZeroDivisionError):
        pixels, length = page.tags.valueof(tag)
        return max(pixels / length, 0)
    return 0


class TiffSource(Source):
    """One frame a page, or frames stored back to back behind a single page."""

    format = "TIFF stack"

    def __init__(self, path: Path, packed_offsets: bytes | None = None) -> None:
        super().__init__(path)
        self._first: tifffile.TiffPage | None = None
        with BinaryFile(path) as self._file:
            first = first_in_chain(self._file)
            with tifffile.TiffFile(path) as tiff:
                page = _load(tiff, first.offset)
                self.shape = (page.imagelength, page.imagewidth)
                self.appearance, coloured, self.bit_depth, self.stated_scale_m_per_px = (
                    PageFacts.of(page)
                )
                self.notes += [PALETTE_NOTE] if coloured else []
                self.description, self.page_size = _description(page), page.size
                self._page_shape, self._palette = page.shape, _palette(page)
                self._planar = page.shaped[0] > 1
                claimed = _claimed_frames(tiff, page)
                self._block = _find_block(tiff, page, first, claimed)
                if packed_offsets:
                    self._offsets = np.frombuffer(zlib.decompress(packed_offsets), "<i8").cumsum()
                elif not self._block:
                    self._offsets = self._index_pages()
                    if np.sum(self._offsets > 0) < claimed:
                        self._block = _find_block(tiff, page, first, claimed, chain_broken=True)
                        self.notes = self.notes[:coloured] if self._block else self.notes
            if self._block:
                start, frame_bytes, _ = self._block
                self.keep_whole_frames(claimed, (self._file.size - start) // frame_bytes)
            else:
                self.count = len(self._offsets)

    def _index_pages(self) -> np.ndarray:
        offsets: list[int] = []
        cut, previous = False, None
        try:
            for page in islice(walk_pages(self._file), MAX_FRAMES + 1):
                # A lone stray is only a damaged frame.
                if page.shape and page.shape == previous != self.shape:
                    other = f"frame {len(offsets) - 1}"
                    raise two_sizes(self.path, "frame 0", self.shape, other, page.shape)
                offsets.append(page.offset if page.shape else -page.offset)
                previous = page.shape
        except EOFError:
            cut = True
        with tifffile.TiffFile(self.path) as tiff:
            while offsets and (offsets[-1] < 0 or not _is_whole(tiff, offsets[-1])):
                offsets.pop()
                cut = True
        check_frame_count(self.path, len(offsets))
        if cut:
            self.notes.append(f"The file is truncated or damaged after {len(offsets):,} frames.")
        return np.array(offsets)

    def read(self, index: int) -> np.ndarray:
        if self._block:
            start, frame_bytes, dtype = self._block
            data = self._file.read(start + index * frame_bytes, frame_bytes)
            picture = np.frombuffer(data, dtype).reshape(self._page_shape)
            return _coloured(
                np.moveaxis(picture, 0, -1) if self._planar else picture, self._palette
            )
        if self._offsets[index] < 0:
            raise ValueError("its page's header is broken")
        if self._first is None:
            self._first = self._open_first_page()
        first, offset = self._first, int(self._offsets[index])
        if (pixels := _plain_pixels(self._file, first, offset)) is None:
            return decode(_load(first.parent, offset))
        assert first.dtype is not None
        dtype = first.dtype.newbyteorder(first.parent.byteorder)
        return np.frombuffer(self._file.read(pixels, first.nbytes), dtype).reshape(self.shape)

    def _open_first_page(self) -> tifffile.TiffPage:
        with ExitStack() as on_failure:
            tiff = on_failure.enter_context(tifffile.TiffFile(self.path))
            page = _load(tiff, int(self._offsets[0]))
            on_failure.pop_all()
        return page

    def close(self) -> None:
        self._file.close()
        if self._first is not None:
            self._first.parent.close()
            self._first = None

    def reopener(self) -> Callable[[], Source]:
        if self._block:
            return super().reopener()
        steps = np.diff(self._offsets, prepend=0).astype("<i8")
        return partial(TiffSource, self.path, zlib.compress(steps.tobytes()))


@contextmanager
def first_page(path: Path) -> Iterator[tifffile.TiffPage]:
    """A file's first page that is no thumbnail."""
    with BinaryFile(path) as file:
        first = first_in_chain(file)
    with tifffile.TiffFile(path) as tiff:
        yield _load(tiff, first.offset)


def read_description(path: Path) -> str:
    """The text in which programs say what the pages are."""
    with first_page(path) as page:
        return _description(page)


def _description(page: tifffile.TiffPage) -> str:
    # Micro-Manager writes two, for ImageJ and for OME.
    return page.description1 if "OME" in page.description1 else page.description


def is_stack(path: Path) -> bool | None:
    """Whether a TIFF file has several frames; None when its header cannot be read."""
    try:
        with BinaryFile(path) as file:
            pages = list(islice(walk_pages(file), 2))
        if len(pages) > 1:
            return True
        with tifffile.TiffFile(path) as tiff:
            page = _load(tiff, pages[0].offset)
            return _find_block(tiff, page, pages[0], _claimed_frames(tiff, page)) is not None
    except Exception:  # Opening the file later gives the cause.
        return None


def _load(tiff: tifffile.TiffFile, offset: int) -> tifffile.TiffPage:
    tiff.filehandle.seek(offset)
    page = tifffile.TiffPage(tiff, index=0)
    numbers = (*page.shaped, page.imagelength, page.imagewidth, page.compression, page.photometric)
    if not all(isinstance(number, int) for number in numbers):
        raise ValueError("a page's header is broken")
    check_frame_size(Path(tiff.filehandle.path), page.imagelength, page.imagewidth)
    if max(page.nbytes, math.prod(page.chunks)) > MAX_FRAME_BYTES:
        raise ValueError(f"a page claims more than the limit of {MAX_FRAME_BYTES:,} bytes")
    if isinstance(page.compression, Enum) and page.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise InputError(
            f"{tiff.filehandle.path} is compressed as {page.compression.name}, which boilscope "
            "does not read. Export it uncompressed, or with LZW or ZIP."
        )
    return page


def _plain_pixels(file: BinaryFile, first: tifffile.TiffPage, offset: int) -> int | None:
    """Where a page's pixels start, if they are raw grey values in one piece, like the first page's.

    Reading only the tags that say so is several times faster than loading the page.
    """
    if len(first.shape) != 2 or not first.is_final or _palette(first) is not None:
        return None
    if strip := single_strip(file, offset, first.parent.byteorder, first.parent.is_bigtiff):
        return strip[0] if strip[1:] == first.databytecounts else None
    frame = tifffile.TiffFrame(first.parent, 1, offset=offset)
    starts, lengths = frame.dataoffsets, frame.databytecounts
    if not starts or lengths != first.databytecounts:
        return None
    return starts[0] if starts == tuple(accumulate(lengths[:-1], initial=starts[0])) else None


def _has_its_pixels(page: tifffile.TiffPage) -> bool:
    ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
    return max(ends, default=math.inf) <= page.parent.filehandle.size


def _is_whole(tiff: tifffile.TiffFile, offset: int) -> bool:
    try:
        return _has_its_pixels(_load(tiff, offset))
    except (ValueError, struct.error):
        return False


def _palette(page: tifffile.TiffPage) -> np.ndarray | None:
    if page.photometric != tifffile.PHOTOMETRIC.PALETTE or page.colormap is None:
        return None
    colours = page.colormap.T
    # The standard asks for 16 bits a channel, but some writers store 8.
    return colours >> 8 if colours.max() > 255 else colours


def decode(page: tifffile.TiffPage) -> np.ndarray:
    """A page's picture, with its channels last."""
    if not _has_its_pixels(page):
        raise EOFError("the file ends too early")
    if _is_packed_12_bit(page):
        handle = page.parent.filehandle
        data = bytearray()
        for offset, length in zip(page.dataoffsets, page.databytecounts, strict=True):
            handle.seek(offset)
            data += handle.read(min(length, page.size * 3 // 2 - len(data)))
        return unpack_pixels(data, 12).reshape(page.shape)
    planes, depth, height, width, channels = page.shaped
    if depth > 1:
        raise ValueError("a page is a volume, not a frame")
    picture = page.asarray(maxworkers=1).reshape(planes, height, width, channels)
    picture = np.moveaxis(picture[..., 0], 0, -1) if planes > 1 else picture[0]
    return _coloured(picture[..., 0] if picture.shape[2] == 1 else picture, _palette(page))


def _coloured(picture: np.ndarray, palette: np.ndarray | None) -> np.ndarray:
    if palette is None or picture.itemsize > 1 or picture.ndim > 2:
        return picture
    return apply_palette(picture.view(np.uint8), palette)


def _is_packed_12_bit(page: tifffile.TiffPage) -> bool:
    """Cameras write these, and tifffile unpacks them several times slower than we do."""
    plain = page.compression == page.fillorder == page.predictor == page.sampleformat == 1
    return (
        plain
        and page.bitspersample == 12
        and len(page.shape) == 2
        and page.imagewidth % 2 == 0
        and not page.is_tiled
    )


def _claimed_frames(tiff: tifffile.TiffFile, page: tifffile.TiffPage) -> int:
    """The number of frames that ImageJ or tifffile wrote in the first page's description."""
    try:
        if page.is_imagej:
            return int((tiff.imagej_metadata or {})["images"])
        return int(math.prod(map(int, json.loads(page.description)["shape"])) // page.size)
    except (ValueError, KeyError, TypeError):
        return 1


def _find_block(
    tiff: tifffile.TiffFile,
    page: tifffile.TiffPage,
    first: Page,
    claimed: int,
    *,
    chain_broken: bool = False,
) -> tuple[int, int, np.dtype] | None:
    """Start, frame length and type of frames that lie back to back with no page of their own.

    ImageJ writes them so past 4 GB. A smaller stack that is cut short or damaged looks the same,
    because its other pages were at the end.
    """
    if claimed < 2 or page.dtype is None or page.imagedepth > 1 or not page.is_final:
        return None
    start = page.dataoffsets[0]
    pages_last = first.next_offset >= start + claimed * page.nbytes
    pages_lost = pages_last and (chain_broken or first.next_offset >= tiff.filehandle.size)
    # A page copied out of a stack keeps the stack's description.
    pages_left_out = not first.next_offset and tiff.filehandle.size >= start + 2 * page.nbytes
    pages_wrapped = tiff.filehandle.size > CLASSIC_BYTES and not tiff.is_bigtiff and page.is_imagej
    if not (pages_lost or pages_left_out or pages_wrapped):
        return None
    return start, page.nbytes, page.dtype.newbyteorder(tiff.byteorder)
