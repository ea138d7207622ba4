"""The timing of exported frames, stacks and videos, from the camera's file beside them."""

from pathlib import Path

import numpy as np

from . import photron
from .pictures import PictureSource
from .source import Source, with_stem_of
from .timeline import Timeline, timeline_from_numbers

SUFFIXES = (*photron.SIDECAR_SUFFIXES, ".chd")


def find_timeline(source: Source) -> tuple[Timeline, list[Path]]:
    """When a source's frames were taken, and the sidecar that says so, if it has one."""
    if (own := source.timeline()) is not None:
        return own, []
    sidecar = with_stem_of(source.path, SUFFIXES) if source.path.is_file() else None
    timeline = Timeline()
    if sidecar:
        timeline = photron.read_photron_header(sidecar).timeline
    if isinstance(source, PictureSource):
        timeline = timeline_from_numbers(np.array(source.numbers), timeline.fps)
    return timeline, [sidecar] if sidecar else []


def sidecar_of_frames(files: list[Path]) -> Path | None:
    """The sidecar that the frames are named after, or else the one of a folder all their own."""
    folder, stem = files[0].parent, files[0].stem.lower()
    names = sorted(file.name for file in folder.iterdir() if not file.name.startswith("."))
    sidecars = [folder / name for name in names if name.lower().endswith(SUFFIXES)]
    return sidecars[0] if sidecars else None
