"""All the pixel work on one recording, in whichever view its settings name."""

import numpy as np

from ...calibration.errors import InputError
from ...calibration.settings.model import Settings
from ...vision.events import ChunkRunner, Events, Frames, run_serially
from ...vision.readers import open_recording
from ...vision.side.stages import find_side_events

# `find_events` reads no other setting, so a change of any other needs no pixel work.
PIXEL_SETTINGS = (
    "view",
    "wall_side",
    "wall_row",
    "wall_column",
    "roi",
    "region",
    "masks",
    "background",
    "frames",
)


def find_events(recording: Frames, settings: Settings, run: ChunkRunner = run_serially) -> Events:
    """Find the bubbles, departures and sites, in pixels and frames."""
    background = read_background(settings, recording[0].shape)
    if settings.view == "top":
        from ...vision.top import find_top_events

        return find_top_events(
            recording,
            run,
            roi=settings.roi,
            region=settings.region,
            masks=settings.masks,
            background=background,
        )
    return find_side_events(
        recording,
        run,
        wall_row=settings.wall_row,
        wall_column=settings.wall_column,
        wall_side=settings.wall_side,
        roi=settings.roi,
        region=settings.region,
        masks=settings.masks,
        background=background,
    )


def read_background(settings: Settings, shape: tuple[int, ...]) -> np.ndarray | None:
    """The user's picture of the bare scene; of a clip, the mean of its first frames."""
    if settings.background is None:
        return None
    with open_recording(settings.background) as clip:
        if clip.shape != shape:
            raise InputError(
                f"--background {settings.background} is {clip.shape[1]} × {clip.shape[0]} pixels, "
                f"but the frames are {shape[1]} × {shape[0]}. Give a frame from the same camera."
            )
        return np.array([clip[i] for i in range(min(len(clip), 32))], np.float32).mean(axis=0)
