"""The chain of pages in a TIFF file, followed as far as it goes."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

from ...calibration.errors import InputError
from .source import BinaryFile

SUBFILE_TYPE, WIDTH, HEIGHT = 254, 256, 257
STRIP_OFFSETS, STRIP_BYTES = 273, 279
THUMBNAIL = 1
INTEGER_TYPES = {3: "H", 4: "I", 16: "Q"}
# Real pages have a few dozen tags; more means that the offset points into something else.
MAX_TAGS = 4096
# So many broken pages in a row are stepped over, where pages lie evenly.
MOST_BROKEN_PAGES = 8


@dataclass(frozen=True)
class Page:
    """Where a page's tags lie, its height and width, and where the next page's tags lie."""

    offset: int
    shape: tuple[int, int] | None
    """None if the page is broken."""
    next_offset: int


def first_in_chain(file: BinaryFile) -> Page:
    """The first page that is no thumbnail."""
    page = next(walk_pages(file), None)
    if page is None:
        raise InputError(f"{file.path} holds no picture. Copy or export it again.")
    return page


def single_strip(file: BinaryFile, offset: int, order: str, big: bool) -> tuple[int, int] | None:
    """The start and length of a page's pixels, if they are one strip."""
    count, _, tag = _layouts(order, big)
    (tags,) = file.unpack(count.format, offset)
    data = file.read(offset + count.size, min(tags, MAX_TAGS) * tag.size)
    values = [
        struct.unpack_from(order + INTEGER_TYPES[kind], value.ljust(8))[0]
        for code, kind, length, value in tag.iter_unpack(data)
        if code in (STRIP_OFFSETS, STRIP_BYTES) and length == 1 and kind in INTEGER_TYPES
    ]
    return (values[0], values[1]) if len(values) == 2 else None


@cache
def _layouts(order: str, big: bool) -> list[struct.Struct]:
    """Those of a page's number of tags, of a pointer, and of a tag."""
    layouts = ("Q", "Q", "HHQ8s") if big else ("H", "I", "HHI4s")
    return [struct.Struct(order + layout) for layout in layouts]


def walk_pages(file: BinaryFile) -> Iterator[Page]:
    """Follow the chain of pages, without thumbnails. Raises EOFError where it is broken.

    tifffile does not say where a chain breaks, and is ten times slower to give each page's size.
    """
    magic = bytes(file.read(0, min(4, file.size)))
    if magic not in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
        raise ValueError("it is not a TIFF image")
    order = "<" if magic.startswith(b"II") else ">"
    count, pointer, tag = _layouts(order, b"+" in magic)

    def read(offset: int) -> tuple[dict[int, int], int]:
        (tags,) = file.unpack(count.format, offset)
        if offset in seen or tags > MAX_TAGS:
            raise EOFError("its list of pages is broken")
        data = file.read(offset + count.size, tags * tag.size + pointer.size)
        values = {
            code: struct.unpack_from(order + INTEGER_TYPES[kind], value.ljust(8))[0]
            for code, kind, _, value in tag.iter_unpack(data[: -pointer.size])
            if code <= HEIGHT and kind in INTEGER_TYPES
        }
        if WIDTH not in values or HEIGHT not in values:
            raise EOFError("a page has no size")
        return values, pointer.unpack(data[-pointer.size :])[0]

    def resume(last: int, stride: int) -> int:
        """How many pages after the `last` sound one the next lies, if they lie evenly."""
        for pages in range(1, MOST_BROKEN_PAGES + 2) if stride > 0 else ():
            with suppress(EOFError):
                read(last + pages * stride)
                return pages
        return 0

    (offset,) = file.unpack(pointer.format, pointer.size)
    seen: set[int] = set()
    last = stride = 0
    while offset:
        try:
            values, following = read(offset)
        except EOFError:
            if offset in seen or not (pages := resume(last, stride)):
                raise
            yield from (Page(last + lost * stride, None, 0) for lost in range(1, pages))
            last, offset = last + (pages - 1) * stride, last + pages * stride
            continue
        seen.add(offset)
        if not values.get(SUBFILE_TYPE, 0) & THUMBNAIL:
            yield Page(offset, (values[HEIGHT], values[WIDTH]), following)
        last, stride, offset = offset, offset - last if last else 0, following
