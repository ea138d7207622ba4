"""Where the wall and the sites lie in the picture."""

from dataclasses import dataclass

import numpy as np

from ...calibration.errors import InputError
from .camera import STAMP_ROWS
from .scene import Scene, heading

NORMAL_DEG = {"bottom": 90.0, "top": 270.0, "left": 0.0, "right": 180.0}
WALL_SHARE = 0.15  # of the picture that the wall fills unless the scene says otherwise
EDGE_MARGIN = 0.9  # diameters between a random site and the edge, so that its bubbles are whole
PLACING_ATTEMPTS = 200  # for each site; more than this means that the heater is full


@dataclass(frozen=True)
class Wall:
    """The wall's line in a side view, by its middle and two unit vectors, each (x, y)."""

    middle: np.ndarray
    normal: np.ndarray
    along: np.ndarray


def place_wall(scene: Scene) -> Wall:
    """The wall of a side view. Its normal points into the liquid."""
    size = np.array([scene.width_px, scene.height_px], float)
    across = 0 if scene.wall_side in ("left", "right") else 1
    share = WALL_SHARE if scene.wall_side in ("left", "top") else 1 - WALL_SHARE
    middle = (size - 1) / 2
    middle[across] = round(share * size[across]) - 0.5 if scene.wall_px is None else scene.wall_px
    normal = np.array(heading(NORMAL_DEG[scene.wall_side] + scene.wall_tilt_deg))
    along = np.array([-normal[1], normal[0]])
    return Wall(middle, normal, along * np.sign(along[1 - across]))


def place_sites(scene: Scene) -> np.ndarray:
    """The sites, one row (x, y) each."""
    rng = np.random.default_rng([scene.seed, 1])
    if scene.view == "side":
        sites = _along_wall(scene, rng)
    elif scene.site_positions_px is None:
        sites = _over_heater(scene, rng)
    else:
        sites = np.array(scene.site_positions_px, float).reshape(-1, 2)
    for site, (x, y) in enumerate(sites if scene.site_positions_px else ()):
        if not (-0.5 <= x <= scene.width_px - 0.5 and -0.5 <= y <= scene.height_px - 0.5):
            raise InputError(
                f"In site_positions_px, site {site} lies outside the picture, at ({x:g}, {y:g})."
            )
    return sites


def _along_wall(scene: Scene, rng: np.random.Generator) -> np.ndarray:
    wall = place_wall(scene)
    axis = 1 if scene.wall_side in ("left", "right") else 0
    places = scene.site_positions_px
    if places is None:
        margin = EDGE_MARGIN * scene.diameter_px
        # A bubble that leaves a vertical wall needs room above the highest site to rise in.
        first = 2.5 * margin if axis else margin
        gaps = scene.site_spacing * scene.diameter_px * np.arange(scene.sites)
        slack = scene.shape[1 - axis] - 1 - first - margin - gaps.max(initial=0)
        if scene.sites and slack < 0:
            raise _too_many(scene)
        places = tuple(first + gaps + slack * np.sort(rng.random(scene.sites)))
    # Rows are spread evenly over the band, so that a few sites already differ in row.
    rows = (rng.permutation(len(places)) + 0.5) / max(len(places), 1) - 0.5
    sites = [
        place
        if isinstance(place, tuple)
        else wall.middle
        + wall.along * (place - wall.middle[axis]) / wall.along[axis]
        + wall.normal * row * 0.9 * scene.wall_depth_px
        for place, row in zip(places, rows, strict=True)
    ]
    return np.array(sites, float).reshape(-1, 2)


def _over_heater(scene: Scene, rng: np.random.Generator) -> np.ndarray:
    margin = EDGE_MARGIN * scene.diameter_px
    room = np.array([scene.width_px, scene.height_px]) - 1 - 2 * margin
    sites = np.empty((0, 2))
    darts = margin + room * rng.random((PLACING_ATTEMPTS * scene.sites * (room.min() >= 0), 2))
    if scene.time_stamp:
        from_edge = darts[:, 1] if scene.time_stamp == "top" else scene.height_px - 1 - darts[:, 1]
        darts = darts[from_edge >= margin + STAMP_ROWS]
    if scene.heater is not None:
        darts = darts[scene.heater.contains(darts[:, 0], darts[:, 1])]
    for dart in darts:
        if len(sites) == scene.sites:
            break
        if np.all(np.hypot(*(sites - dart).T) >= scene.site_spacing * scene.diameter_px):
            sites = np.vstack([sites, dart])
    if len(sites) < scene.sites:
        raise _too_many(scene)
    return sites


def _too_many(scene: Scene) -> InputError:
    return InputError(
        f"{scene.sites} sites with bubbles of {scene.diameter_px:g} px do not fit in the scene. "
        "Lower sites, site_spacing or diameter_px, or enlarge the picture."
    )
