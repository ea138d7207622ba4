"""Photron .mraw files, and the .cih and .cihx sidecars that describe them."""

import re
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ...calibration.errors import InputError
from .appearance import Appearance
from .limits import MAX_SIDECAR_BYTES, check_frame_size, credible_rate
from .pixels import unpack_pixels
from .source import BinaryFile, Source, explain_failure, with_stem_of
from .timeline import Timeline

SIDECAR_SUFFIXES = (".cihx", ".cih")
# Each .cih key, and where .cihx keeps the same value.
XML_PLACES = {
    "Record Rate(fps)": "recordInfo/recordRate",
    "Total Frame": "frameInfo/totalFrame",
    "Save Step": "frameInfo/skipFrame",
    "Image Width": "imageDataInfo/resolution/width",
    "Image Height": "imageDataInfo/resolution/height",
    "Color Type": "imageDataInfo/colorInfo/type",
    "Color Bit": "imageDataInfo/colorInfo/bit",
    "EffectiveBit Depth": "imageDataInfo/effectiveBit/depth",
    "EffectiveBit Side": "imageDataInfo/effectiveBit/side",
}
# Stored bits a pixel: bits a channel, and channels.
LAYOUTS = {8: (8, 1), 12: (12, 1), 16: (16, 1), 24: (8, 3), 36: (12, 3), 48: (16, 3)}


@dataclass(frozen=True)
class PhotronHeader:
    """The values of a sidecar, under their .cih keys."""

    values: dict[str, str]

    def integer(self, key: str, default: int | None = None) -> int:
        text = self.values.get(key, "")
        if re.fullmatch(r"[0-9]{1,18}", text):
            return int(text)
        if text or default is None:
            raise ValueError(f"it has no whole number for '{key}'")
        return default

    @property
    def save_step(self) -> int:
        return max(self.integer("Save Step", 1), 1)

    @property
    def timeline(self) -> Timeline:
        try:
            recorded = float(self.values.get("Record Rate(fps)", "").replace(",", "."))
        except ValueError:
            recorded = 0.0
        fps = credible_rate(recorded / self.save_step)
        if fps is None:
            return Timeline(notes=("The sidecar gives no usable frame rate.",))
        if self.save_step == 1:
            return Timeline(fps)
        note = f"Recorded at {recorded:,.6g} frames/s; one frame in {self.save_step} was saved."
        return Timeline(fps, notes=(note,))


def read_photron_header(path: Path) -> PhotronHeader:
    """Read a .cih or .cihx file."""
    if path.stat().st_size > MAX_SIDECAR_BYTES:
        raise ValueError(f"it is larger than the limit of {MAX_SIDECAR_BYTES:,} bytes")
    # The values that matter are ASCII; comments come in any code page.
    text = path.read_bytes().decode("ascii", "ignore")
    start, end = text.find("<cih>"), text.rfind("</cih>")
    if start < 0:
        pairs = (line.partition(":") for line in text.splitlines())
        return PhotronHeader({key.strip(): value.strip() for key, _, value in reversed([*pairs])})
    # Starting at the root leaves out any document type, so no entity can expand.
    root = ElementTree.fromstring(text[start : end + len("</cih>")])
    return PhotronHeader({key: root.findtext(at, "").strip() for key, at in XML_PLACES.items()})


def read_cih(path: Path) -> tuple[Timeline, int]:
    """The timing and the number of the frames that a .cih or .cihx file describes."""
    header = read_photron_header(path)
    return header.timeline, header.integer("Total Frame", 0)


class MrawSource(Source):
    """Bare frames, back to back, top row first."""

    format = "Photron MRAW"
    has_camera_clock = True

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._file = BinaryFile(path)
        sidecar = with_stem_of(path, SIDECAR_SUFFIXES)
        if sidecar is None:
            raise InputError(
                f"{path} cannot be read without its sidecar, which holds the frame size. "
                f"Copy {path.stem}.cihx or {path.stem}.cih into the same folder."
            )
        self._sidecar = sidecar
        with explain_failure(f"Cannot read {sidecar}"):
            header = read_photron_header(sidecar)
            self.shape = (header.integer("Image Height"), header.integer("Image Width"))
            claimed, stored_bits = header.integer("Total Frame"), header.integer("Color Bit")
            if stored_bits not in LAYOUTS:
                raise ValueError(f"no Photron file has {stored_bits} bits a pixel")
            self._bits, self._channels = LAYOUTS[stored_bits]
            self.bit_depth = self._bits
            if header.values.get("EffectiveBit Side", "").lower() == "lower":
                self.bit_depth = min(header.integer("EffectiveBit Depth", 0), self._bits)
                self.bit_depth = self.bit_depth or self._bits
            self._timeline = header.timeline
            check_frame_size(sidecar, *self.shape)
            self._frame_bytes, odd_bits = divmod(self.shape[0] * self.shape[1] * stored_bits, 8)
            if odd_bits:
                raise ValueError("its frames do not fill a whole number of bytes")
        self.keep_whole_frames(claimed, self._file.size // self._frame_bytes)
        if self._file.size >= (claimed + 1) * self._frame_bytes:
            self.notes.append(
                f"The file is longer than the {claimed:,} frames that {sidecar.name} lists. "
                "Check that the two belong together."
            )
        # Grey cameras write "Raw" too, so there the pixels decide.
        self.appearance = Appearance(mosaic="bayer" in header.values.get("Color Type", "").lower())

    def read(self, index: int) -> np.ndarray:
        data = self._file.read(index * self._frame_bytes, self._frame_bytes)
        picture = unpack_pixels(data, self._bits).reshape(*self.shape, self._channels)
        return picture[..., 0] if self._channels == 1 else picture

    def close(self) -> None:
        self._file.close()

    def files(self) -> list[Path]:
        return [self.path, self._sidecar]

    def timeline(self) -> Timeline:
        return self._timeline
