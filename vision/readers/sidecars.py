"""The timing of exported frames, stacks and videos, from the camera's file beside them."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ...calibration.errors import InputError
from .phantom import read_chd
from .photron import read_cih
from .pictures import SUFFIXES as PICTURE_SUFFIXES
from .pictures import PictureSource
from .source import Source, explain_failure, with_stem_of
from .timeline import RATE_TOLERANCE, Timeline

# Each gives the timing and the number of the frames that the sidecar describes.
READERS: dict[str, Callable[[Path], tuple[Timeline, int]]] = {
    ".cihx": read_cih,
    ".cih": read_cih,
    ".chd": read_chd,
}
SUFFIXES = tuple(READERS)


def find_timeline(source: Source) -> tuple[Timeline, list[Path]]:
    """When a source's frames were taken, and the sidecar that says so, if it has one."""
    own = source.timeline()
    if source.has_camera_clock:
        return replace(own, vouched=True), []
    if not source.files():
        return own, []
    if isinstance(source, PictureSource) and source.count > 1:
        sidecar = sidecar_of_frames(source.files())
    else:
        sidecar = with_stem_of(source.path, SUFFIXES)
    if sidecar is None:
        return own, []
    try:
        with explain_failure(f"Cannot read {sidecar.name}"):
            camera, listed = READERS[sidecar.suffix.lower()](sidecar)
    except InputError as error:
        # The frames are still good, given a rate.
        return replace(own, notes=(*own.notes, str(error))), [sidecar]

    notes = [*camera.notes, *own.notes]
    ticks = own.ticks
    if listed == source.count:
        ticks = own.ticks if camera.ticks is None else camera.ticks
    elif listed:
        notes.append(f"{sidecar.name} lists {listed:,} frames, but {source.count:,} are here.")
    fps = camera.fps
    if fps and own.number_step > 1 and listed >= own.number_step * (source.count - 1) + 1:
        # The sidecar describes every number, so frames were thinned out after the export.
        fps /= own.number_step
    if fps and own.fps and abs(own.fps / fps - 1) > RATE_TOLERANCE:
        notes.append(
            f"The frames' own times give {own.fps:,.6g} frames/s, but {sidecar.name} says "
            f"{fps:,.6g}, which is used."
        )
    vouched = own.vouched or listed == source.count
    timeline = replace(own, fps=fps or own.fps, ticks=ticks, notes=tuple(notes), vouched=vouched)
    return timeline, [sidecar]


def sidecar_of_frames(files: list[Path]) -> Path | None:
    """The sidecar that the frames are named after, or else the one of a folder all their own."""
    listing = [file for file in files[0].parent.iterdir() if not file.name.startswith(".")]
    sidecars = [file for file in listing if file.suffix.lower() in SUFFIXES]
    sidecars.sort(key=lambda file: (-len(file.stem), SUFFIXES.index(file.suffix.lower()), file))
    for sidecar in sidecars:
        named = re.compile(re.escape(sidecar.stem) + r"[ _.-]*[0-9]*", re.IGNORECASE)
        if named.fullmatch(files[0].stem) and named.fullmatch(files[-1].stem):
            return sidecar
    if len({sidecar.stem for sidecar in sidecars}) != 1:
        return None
    others = set(listing) - {*files, *sidecars}
    claimed = any(file.stem.lower().startswith(sidecars[0].stem.lower()) for file in others)
    other_pictures = sum(file.suffix.lower() in PICTURE_SUFFIXES for file in others)
    return None if claimed or other_pictures > 1 else sidecars[0]
