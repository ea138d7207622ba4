"""Recordings that are one picture file a frame, and picture files that are animated."""

import json
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np
from PIL import Image, UnidentifiedImageError

from ...calibration.errors import InputError
from . import numpy_files, tiff
from .appearance import Appearance, Turn
from .arrays import is_picture
from .limits import MAX_PIXELS, check_frame_count, check_frame_size
from .pco import read_b16
from .pixels import PALETTE_NOTE, apply_palette, is_coloured
from .source import Source, explain_failure, two_sizes
from .timeline import Timeline, timeline_from_numbers

PILLOW_FORMATS = ("PNG", "BMP", "JPEG", "GIF", "PPM", "WEBP", "TGA", "PCX", "SGI")
PILLOW_SUFFIXES = (
    *(".png", ".apng", ".bmp", ".dib", ".jpg", ".jpeg", ".jpe", ".jfif", ".gif", ".webp"),
    *(".pbm", ".pgm", ".ppm", ".pnm", ".pfm", ".tga", ".pcx", ".sgi"),
)
# Each suffix's decoder in imagecodecs.
CODECS = {
    **dict.fromkeys((".jp2", ".j2k", ".j2c", ".jpf", ".jpx", ".jph"), "jpeg2k"),
    **dict.fromkeys((".jxr", ".wdp", ".hdp"), "jpegxr"),
    ".jls": "jpegls",
    ".jxl": "jpegxl",
    ".jxs": "jpegxs",
    ".ljpg": "ljpeg",
    ".avif": "avif",
    ".qoi": "qoi",
    ".dds": "dds",
    ".hdr": "rgbe",
}
FFMPEG_SUFFIXES = (".dpx", ".exr", ".fits", ".fit", ".pam")
SUFFIXES = (*PILLOW_SUFFIXES, *CODECS, *FFMPEG_SUFFIXES, ".b16", ".npy", *tiff.SUFFIXES)
ORIENTATION = 274
# Files that are tried for the size of the frames, which two must agree on.
FILES_TRIED = 12


@dataclass(frozen=True)
class Picture:
    """The stored values of one picture file, and what it says about them."""

    values: np.ndarray
    appearance: Appearance = field(default_factory=Appearance)
    coloured_palette: bool = False
    bit_depth: int | None = None
    scale_m_per_px: float | None = None


class PictureSource(Source):
    """The picture files `names` of a folder, in that order, with the `numbers` in those names.

    `tick_s` is the time that the numbers count in, if the names say so. A `remark` on the
    names joins the notes.
    """

    def __init__(
        self,
        path: Path,
        folder: Path,
        names: list[str],
        numbers: list[int],
        tick_s: float | None = None,
        remark: str | None = None,
    ) -> None:
        super().__init__(path)
        check_frame_count(path, len(names))
        self._folder, self._names, self._numbers, self.count = folder, names, numbers, len(names)
        self._tick_s, self._remark = tick_s, remark
        kind = Path(names[0]).suffix[1:].upper()
        self.format = f"{kind} {'frames' if len(names) > 1 else 'picture'}"
        self.lossy = kind in ("JPG", "JPEG", "JPE", "JFIF")
        picture = self._usual_picture()
        values = picture.values
        self.shape = (values.shape[0], values.shape[1])
        self.bit_depth = picture.bit_depth or (1 if values.dtype == bool else 8 * values.itemsize)
        self.appearance, self.stated_scale_m_per_px = picture.appearance, picture.scale_m_per_px
        self.notes = [PALETTE_NOTE] if picture.coloured_palette else []

    def _usual_picture(self) -> Picture:
        """The first picture that has the size of another. Any one file may be broken or a stray."""
        last = self.count - 1
        seen: dict[tuple[int, ...], Picture] = {}
        errors = []
        for index in dict.fromkeys([0, last, *range(1, last, last // FILES_TRIED + 1)]):
            try:
                with explain_failure(f"Cannot read {self.file_of(index)}"):
                    picture = read_picture(self.file_of(index))
            except InputError as error:
                errors.append(error)
                continue
            if picture.values.shape[:2] in seen:
                return seen[picture.values.shape[:2]]
            seen[picture.values.shape[:2]] = picture
        if not seen:
            raise errors[0]
        return next(iter(seen.values()))

    def refuse_two_exports(self) -> None:
        """Two exports in one folder show at its ends. A lone stray is only a damaged frame."""
        for ends in ((0, 1), (self.count - 1, self.count - 2)):
            try:
                shapes = (self.read(index).shape[:2] for index in ends)
                odd = next(shapes)
                if odd == self.shape or odd != next(shapes):
                    continue
            except Exception:
                continue
            raise two_sizes(self.path, "the rest", self.shape, self._names[ends[0]], odd)

    def read(self, index: int) -> np.ndarray:
        return read_picture(self.file_of(index)).values

    def close(self) -> None:
        """No file stays open between frames."""

    def files(self) -> list[Path]:
        return [self._folder / name for name in self._names]

    def file_of(self, index: int) -> Path:
        return self._folder / self._names[index]

    def timeline(self) -> Timeline:
        timeline = timeline_from_numbers(self._numbers, self._tick_s)
        return (
            replace(timeline, notes=(*timeline.notes, self._remark)) if self._remark else timeline
        )

    def reopener(self) -> Callable[[], Source]:
        steps = [b - a for a, b in pairwise([0, *self._numbers])]
        packed = zlib.compress(
            json.dumps([self._names, steps, self._tick_s, self._remark]).encode()
        )
        return partial(_reopen, self.path, self._folder, packed)


def _reopen(path: Path, folder: Path, packed: bytes) -> PictureSource:
    names, steps, tick_s, remark = json.loads(zlib.decompress(packed))
    return PictureSource(path, folder, names, list(accumulate(steps)), tick_s, remark)


class AnimationSource(Source):
    """An animated WebP, which FFmpeg does not decode."""

    format = "WEBP animation"
    bit_depth = 8

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._image: Image.Image | None = None
        with _open_image(path) as image:
            check_frame_size(path, image.height, image.width)
            self.shape, self.count = (image.height, image.width), getattr(image, "n_frames", 1)

    def read(self, index: int) -> np.ndarray:
        self._image = self._image or _open_image(self.path)
        self._image.seek(index)
        return np.array(self._image)

    def key_frames(self) -> np.ndarray:
        return np.zeros(1, int)

    def close(self) -> None:
        if self._image is not None:
            self._image.close()
            self._image = None


def open_picture(path: Path) -> Source:
    """A single picture, as a recording of one frame."""
    return PictureSource(path, path.parent, [path.name], [0])


def is_stack(path: Path) -> bool | None:
    """Whether a picture file has several frames; None if it may, but its header cannot be read."""
    suffix = path.suffix.lower()
    if suffix in tiff.SUFFIXES:
        return tiff.is_stack(path)
    if suffix == ".npy":
        return numpy_files.is_stack(path)
    try:
        if suffix in (".png", ".apng", ".gif", ".webp"):
            with _open_image(path) as image:
                return bool(getattr(image, "is_animated", False))
        if suffix == ".avif":
            with path.open("rb") as file:
                return file.read(12).endswith(b"avis")
        if suffix == ".jxl":
            return not is_picture(decode_whole(path).shape)
    except Exception:  # Opening the file later gives the cause.
        return None if suffix in (".gif", ".apng") else False
    return False


def read_picture(path: Path) -> Picture:
    """One picture file, whichever its format."""
    suffix = path.suffix.lower()
    if suffix in tiff.SUFFIXES:
        with tiff.first_page(path) as page:
            facts = tiff.PageFacts.of(page)
            return Picture(tiff.decode(page), *facts)
    if suffix in PILLOW_SUFFIXES:
        return _read_common(path)
    if suffix in FFMPEG_SUFFIXES:
        from .video import read_still  # FFmpeg is slow to load.

        return Picture(read_still(path))
    read = {".b16": read_b16, ".npy": numpy_files.read_npy_picture}.get(suffix, decode_whole)
    values = read(path)
    check_frame_size(path, *values.shape[:2])
    return Picture(values)


def decode_whole(path: Path) -> np.ndarray:
    """The values of a file in one of imagecodecs' formats."""
    import imagecodecs

    codec = CODECS[path.suffix.lower()]
    if not getattr(getattr(imagecodecs, codec.upper(), None), "available", False):
        raise InputError(f"{path} needs the {codec} decoder, which this imagecodecs lacks.")
    return np.asarray(getattr(imagecodecs, f"{codec}_decode")(path.read_bytes()))


def _read_common(path: Path) -> Picture:
    try:
        image = _open_image(path)
    except ValueError as error:
        if path.suffix.lower() not in (".jpg", ".jpeg") or isinstance(error, InputError):
            raise
        return Picture(_read_deep_jpeg(path))
    with image:
        check_frame_size(path, image.height, image.width)
        tag = image.getexif().get(ORIENTATION) if "exif" in image.info else None
        across, down = image.info.get("dpi") or image.info.get("aspect") or (1, 1)
        if image.info.get("jfif_unit") == 0:
            across, down = image.info["jfif_density"]
        appearance = Appearance(Turn.from_tag(tag), float(down / across) if across > 0 else 1.0)
        if image.mode == "P":
            palette = np.reshape(image.getpalette() or [0, 0, 0], (-1, 3))
            if is_coloured(palette) or "transparency" not in image.info:
                values = apply_palette(np.array(image), palette)
                return Picture(values, appearance, is_coloured(palette))
            return Picture(np.array(image.convert("RGBA")), appearance)
        return Picture(_decode_common(path, image), appearance)


def _decode_common(path: Path, image: Image.Image) -> np.ndarray:
    """Pillow would cut 16-bit colour to 8 bits, and rescale 12-bit PGM slowly."""
    if image.format == "PNG" and image.mode in ("RGB", "RGBA", "LA"):
        import imagecodecs

        return imagecodecs.png_decode(path.read_bytes())
    if image.format == "PPM" and image.mode in ("I", "RGB"):
        import cv2

        values = cv2.imdecode(np.fromfile(path, np.uint8), cv2.IMREAD_UNCHANGED)
        if values is None:
            raise EOFError("the file ends too early")
        return values[..., ::-1] if values.ndim == 3 else values
    return np.array(image.convert("RGB") if image.mode == "CMYK" else image)


def _read_deep_jpeg(path: Path) -> np.ndarray:
    """Pillow reads only JPEG of 8 bits."""
    import imagecodecs

    data = path.read_bytes()
    if not data.startswith(b"\xff\xd8") or not data.rstrip(b"\0").endswith(b"\xff\xd9"):
        raise ValueError("it is not an image")
    return imagecodecs.jpeg_decode(data)


def _open_image(path: Path) -> Image.Image:
    try:
        with warnings.catch_warnings():
            # Our own limit is lower, and its message says what to do.
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            return Image.open(path, formats=PILLOW_FORMATS)
    except UnidentifiedImageError:
        raise ValueError("it is not an image") from None
    except Image.DecompressionBombError:
        raise InputError(
            f"{path} claims more pixels than the limit of {MAX_PIXELS:,}. "
            "If the file is sound, export a smaller region."
        ) from None
