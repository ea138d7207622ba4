"""Hand a simulation's bubbles to the renderer."""

import math
from typing import Any

import numpy as np

from ...calibration.errors import InputError
from ...models.wall import Plate, WallRun
from ...vision.render import History, Life, Rendering, Scene, render

DIAMETER_PX = 28  # of a typical bubble, and
CYCLE_FRAMES = 40  # of a typical growth: ample for the analysis
MOST_FRAMES = 2000
RADII = 129  # tabulated for each bubble
ROOM_DIAMETERS = 1.5  # around the outermost sites
RISE_DIAMETERS = 4.5  # of liquid above the wall in a side view
# Seen from above in a pool, bubbles drift a little as they lift out of focus.
POOL_FROM_ABOVE = {"speed": 0.6, "flow_scatter_deg": 180, "lift_cycles": 0.5, "condensation": -0.2}


def film(plate: Plate, run: WallRun, keys: dict[str, Any]) -> Rendering:
    """Film the time after the warm-up. ``keys`` are those of a scene, and beat the defaults."""
    ended = [bubble for bubble in run.bubbles if bubble.end_s is not None]
    growths = [b.times_s[-1] - b.birth_s for b in ended if b.into is None]
    if not growths:
        raise InputError("No bubble departed, so there is nothing to film.")
    places = np.array([(site.x_m, site.y_m) for site in plate.sites])
    places -= (places.min(axis=0) + places.max(axis=0)) / 2
    diameters = [site.departure_diameter_m for site in plate.sites]
    diameter, growth = float(np.median(diameters)), float(np.median(growths))

    in_a_row = np.ptp(places[:, 1]) < diameter / 2
    scene = Scene().vary(
        **{
            "view": "side" if in_a_row else "top",
            "fps": float(f"{CYCLE_FRAMES / growth:.2g}"),
            "scale_m_per_px": float(f"{diameter / DIAMETER_PX:.2g}"),
        }
        | keys
    )
    fps, scale, top = scene.fps, scene.scale_m_per_px, scene.view == "top"
    size = (np.ptp(places, axis=0) + 2 * ROOM_DIAMETERS * max(diameters)) / scale
    height = size[1] if top else RISE_DIAMETERS * max(diameters) / scale
    available = math.floor((plate.duration_s - run.warm_up_s) * fps)
    fitted = {
        "width_px": math.ceil(size[0]),
        "height_px": math.ceil(height),
        "frames": min(available, MOST_FRAMES),
        "diameter_px": diameter / scale,
        "cycle_frames": growth * fps,
    }
    scene = scene.vary(**fitted | (POOL_FROM_ABOVE if top else {}) | keys)
    if scene.frames > available:
        raise InputError(f"The run lasts {available} frames after its warm-up. Ask for no more.")
    if scene.wall_side != "bottom" or scene.wall_tilt_deg:
        raise InputError("The simulated plate faces up. Leave out wall_side and wall_tilt_deg.")

    sites = places / scale + (np.array([scene.width_px, scene.height_px]) - 1) / 2
    if not top:
        sites[:, 1] = 0.85 * (scene.height_px - 1) if scene.wall_px is None else scene.wall_px
        scene = scene.vary(wall_px=float(sites[0, 1]))
    return render(scene, history=History(sites=sites, lives=_lives(run, fps, scale)))


def _lives(run: WallRun, fps: float, scale: float) -> list[Life]:
    """Every bubble that had begun to grow. One still growing at the end leaves after the film."""
    bubbles = [bubble for bubble in run.bubbles if bubble.times_s[-1] > bubble.birth_s]
    index = {bubble: number for number, bubble in enumerate(bubbles)}
    lives = []
    for bubble in bubbles:
        frames = (np.array(bubble.times_s) - run.warm_up_s) * fps
        end = frames[-1] + (bubble.end_s is None)
        radii = np.interp(np.linspace(frames[0], end, RADII), frames, bubble.radii_m) / scale
        lives.append(
            Life(
                site=bubble.site,
                birth_frame=frames[0],
                end_frame=end,
                radii_px=radii,
                fate="merges" if bubble.into else "departs",
                merges_into=index[bubble.into] if bubble.into else None,
            )
        )
    return lives
