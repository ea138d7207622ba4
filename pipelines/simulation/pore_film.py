"""Hand the outlines of a simulated pore to the renderer."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...calibration.errors import InputError
from ...models.pore import PoreRun
from ...models.pore.outline import Outline
from ...vision.render import Scene
from ...vision.render.layout import WALL_SHARE
from ...vision.render.outlined import KEYS, OutlinedRendering

DIAMETER_PX = 48  # of a departing bubble, so that a neck is a few pixels wide
WIDTH_DIAMETERS = 2.6
HEIGHT_DOMAINS = 1.3  # so that a bubble is seen whole for as long as it is simulated
PACE_FRAMES = 5  # over which the speed is taken at which a bubble coasts on


def film(run: PoreRun, free_from: Sequence[int], keys: dict[str, Any]) -> OutlinedRendering:
    """Film every frame of the run. ``keys`` are those of a scene, and beat the defaults."""
    grid = run.resolution
    scene = Scene().vary(**keys)
    if idle := [key for key in keys if key not in KEYS]:
        raise InputError(f"{idle[0]} does not apply to a simulated pore. Give {', '.join(KEYS)}.")
    if keys.get("fps", grid.fps) != grid.fps:
        raise InputError(f"The outlines were kept at {grid.fps:g} Hz. Give fps in the pore file.")
    if keys.get("frames", 0) > len(run.frames):
        raise InputError(f"The run lasts {len(run.frames)} frames. Ask for no more.")
    if any(number not in run.frames[frame] for number, frame in enumerate(free_from)):
        raise InputError("A bubble is gone a frame after it departs. Give the pore a higher fps.")
    diameter = math.sqrt(4 / math.pi * max(each.outline.area_m2 for each in run.departures))
    scale = keys.get("scale_m_per_px", float(f"{diameter / DIAMETER_PX:.2g}"))
    height = HEIGHT_DOMAINS * grid.rows * grid.cell_m / (1 - WALL_SHARE)
    fitted = {
        "fps": grid.fps,
        "frames": len(run.frames),
        "scale_m_per_px": scale,
        "width_px": 8 * math.ceil(WIDTH_DIAMETERS * diameter / scale / 8),
        "height_px": 8 * math.ceil(height / scale / 8),
        "sites": 1,
        "diameter_px": diameter / scale,
        "cycle_frames": max(free_from[0], 2),
    }
    scene = scene.vary(**fitted | keys)
    return OutlinedRendering(scene, _coasting(run.frames, scale), free_from)


def _coasting(frames: Sequence[dict[int, Outline]], scale: float) -> list[dict[int, np.ndarray]]:
    """The outlines in pixels. A bubble that has left the domain keeps its shape and its speed."""
    drawn = [{n: (r + 1j * z) / scale for n, (r, z) in frame.items()} for frame in frames]
    for number in range(max(drawn[-1])):
        seen = [frame for frame, outlines in enumerate(drawn) if number in outlines]
        first, last = seen[-PACE_FRAMES - 1 :][0], seen[-1]
        before, half = drawn[first][number], drawn[last][number]
        pace = (_middle(half) - _middle(before)) / max(last - first, 1)
        for frame in range(last + 1, len(drawn)):
            drawn[frame][number] = half + 1j * pace * (frame - last)
    return drawn


def _middle(half: np.ndarray) -> float:
    """The height of the section's centre."""
    centres = (half[1:] + half[:-1]) / 2
    return float(np.average(centres.imag, weights=centres.real * np.diff(half.imag)))
