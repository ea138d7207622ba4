"""What the user says of a recording, in the form that the steps take."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..calibration import InputError, Region, Settings
from .readers import open_recording
from .settings import DepartureSettings, LinkSettings, OutlineSettings

SegmenterChoice = str | os.PathLike[str] | Callable[[np.ndarray], Any]
BACKGROUND_FRAMES = 32


@dataclass(frozen=True)
class Request:
    """The fields are as in `Settings`, and then come those of the three steps."""

    view: str = "side"
    segmenter: SegmenterChoice = "auto"
    bubble_size_px: float | None = None
    wall_side: str | None = None
    wall_row: float | None = None
    wall_column: float | None = None
    roi: tuple[int, int, int, int] | None = None
    region: Region | None = None
    masks: bool = False
    dry_patches: str | None = None
    background: np.ndarray | None = None
    settings: OutlineSettings = field(default_factory=OutlineSettings)
    linking: LinkSettings = field(default_factory=LinkSettings)
    departing: DepartureSettings = field(default_factory=DepartureSettings)

    @property
    def wall_position(self) -> float | None:
        return self.wall_row if self.wall_column is None else self.wall_column

    def known_wall_side(self, middle: float) -> str | None:
        """The wall's side if it follows from what is given. ``middle`` is the picture's column."""
        if self.wall_side or self.wall_position is None:
            return self.wall_side
        if self.wall_column is None:
            return "bottom"
        return "left" if self.wall_column < middle else "right"  # the liquid takes the more room


def make_request(
    given: Settings,
    shape: tuple[int, ...],
    background: np.ndarray | None = None,
    settings: OutlineSettings | None = None,
) -> Request:
    """The request for frames of this shape. A ``background`` replaces the settings' file."""
    if background is None and given.background is not None:
        with open_recording(given.background) as clip:
            few = [clip[i] for i in range(min(len(clip), BACKGROUND_FRAMES))]
        background = np.asarray(np.mean(few, axis=0), np.float32)
    if background is not None and background.shape != tuple(shape):
        raise InputError(
            f"--background is {' × '.join(map(str, background.shape[::-1]))} pixels, but the "
            "frames "
            f"are {shape[1]} × {shape[0]}. Give a frame from the same camera."
        )
    if given.segmenter == "function":
        raise InputError("The segmenter was a Python function. Pass it again, or choose another.")
    same = (
        "view",
        "segmenter",
        "bubble_size_px",
        "wall_side",
        "wall_row",
        "wall_column",
        "roi",
        "region",
        "masks",
        "dry_patches",
    )
    return Request(
        **{name: getattr(given, name) for name in same},
        background=background,
        settings=settings or OutlineSettings(),
    )
