"""A side view from frames to events: survey, outlines, tracks, departures, sites."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...calibration.errors import InputError
from ...calibration.region import Region
from ..events import ChunkRunner, Events, Frames, run_serially
from ..segment.shapes import CUT, DIAMETER, FIRST_RAY, WIDTH, X, Y
from ..sites import cluster_sites
from .departures import find_departures
from .doubts import doubt_given_wall, judge
from .survey import SideScene, spread_indices, survey_side
from .tracks import Tracks

SITE_RADIUS = 0.4  # typical diameters: bubbles born closer than this could not grow side by side
LEAST_SITE_RADIUS_PX = 3.0


def find_side_events(
    frames: Frames,
    run: ChunkRunner = run_serially,
    *,
    wall_row: float | None = None,
    wall_column: float | None = None,
    wall_side: str | None = None,
    roi: tuple[int, int, int, int] | None = None,
    region: Region | None = None,
    masks: bool = False,
    background: np.ndarray | None = None,
) -> Events:
    """Find the bubbles, departures and sites of a side view. The arguments are as in `Settings`."""
    height, width = frames[0].shape
    survey = partial(
        survey_side,
        frames,
        roi=roi or (0, 0, width, height),
        wall_side=wall_side,
        wall_row=wall_row,
        wall_column=wall_column,
        masks=masks,
        background=background,
    )
    indices = spread_indices(len(frames), height * width)
    scene, (frame, shapes, rays, shake) = _outline(frames, run, survey, indices)
    tracks = Tracks.link(frame, shapes, scene.wall.floor, scene.size_px)
    departures = find_departures(tracks, len(frames))
    doubts, checks = judge(scene, tracks, departures)
    if departures.empty and (wall_row, wall_column) != (None, None):
        doubts = doubt_given_wall(scene, survey(indices, wall_row=None, wall_column=None)) or doubts
    drift = np.nan_to_num(departures["drift_px"].median())

    heated = _heated_columns(scene, region)
    departures, sites = _assign_sites(scene, departures, heated)
    bubbles = _bubble_table(scene, tracks, departures)
    for table in (departures, bubbles):
        places = np.column_stack(scene.viewport.to_picture(table["x_px"], table["y_px"]))
        table[["x_px", "y_px"]] = places + shake[table["frame"]].astype(np.float32)

    swallowed, hosts = tracks.merges
    track = tracks.links.track
    standing = tracks.on_wall & heated[shapes[:, X].astype(int)]
    covered = np.bincount(frame, shapes[:, WIDTH] * standing, len(frames))
    return Events(
        bubbles=bubbles,
        departures=departures.drop(columns=["origin_px", "swelling", "drift_px"]),
        sites=sites,
        coverage=np.minimum(covered / heated.sum(), 1),
        background=_whole_background(scene, frames[0]),
        doubts=doubts,
        checks=checks,
        edge_error_px=float(np.hypot(2 * scene.rim.error_px, drift)),
        wall=_wall_ends(scene, heated) if scene.wall_known else None,
        rays=scene.viewport.rays_to_picture(rays),
        merges=pd.DataFrame(
            {"frame": frame[hosts], "track": track[swallowed], "into": track[hosts]}
        ),
    )


class Outlined(NamedTuple):
    """The bubbles of some frames. ``shake`` has a row a frame, and the others a row a bubble."""

    frame: np.ndarray
    shapes: np.ndarray
    rays: np.ndarray
    shake: np.ndarray

    @classmethod
    def join(cls, parts: list["Outlined"]) -> "Outlined":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def outline_frames(frames: Frames, start: int, stop: int, scene: SideScene) -> Outlined:
    """Segment a range of frames."""
    parts = []
    for index in range(start, stop):
        turned, shake = scene.prepare(frames[index])
        found = scene.shapes(turned)
        shapes, rays = (
            found[:, :FIRST_RAY].astype(np.float32),
            found[:, FIRST_RAY:].astype(np.uint8),
        )
        parts.append(Outlined(np.full(len(found), index, np.int32), shapes, rays, shake[None]))
    return Outlined.join(parts)


def _outline(
    frames: Frames, run: ChunkRunner, survey: Callable[[np.ndarray], SideScene], indices: np.ndarray
) -> tuple[SideScene, Outlined]:
    scene = survey(indices)
    found = Outlined.join(run(outline_frames, frames, scene))
    diameters = found.shapes[:, DIAMETER]
    busy = np.unique(found.frame[diameters >= 0.3 * diameters.max(initial=0)])
    if not (scene.wall_known and scene.size_px) and 0 < 2 * len(busy) < len(frames):
        # Bubbles are so rare that the sample missed them: survey again where they are.
        busy = busy[spread_indices(len(busy), frames[0].size)]
        scene = survey(np.union1d(indices[::2], busy[:: 1 + 2 * len(busy) // len(indices)]))
        found = Outlined.join(run(outline_frames, frames, scene))
    return scene, found


def _heated_columns(scene: SideScene, region: Region | None) -> np.ndarray:
    """Where along the wall the region lies, whether it was drawn on the heater or just above it."""
    columns = np.arange(len(scene.wall.floor))
    if region is None or not scene.wall_known:
        return np.ones(len(columns), bool)
    rows = scene.wall.floor + np.linspace(-1, 1, 9)[:, None] * max(scene.size_px / 2, 3)
    heated = np.any([region.contains(*scene.viewport.to_picture(columns, row)) for row in rows], 0)
    if not heated.any():
        raise InputError(f"The region ({region}) does not reach the wall. Draw --region across it.")
    return heated


def _assign_sites(
    scene: SideScene, departures: pd.DataFrame, heated: np.ndarray
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The departures from the heated columns, each with its site, and the sites."""
    columns = departures["origin_px"].round().astype(int)
    departures = departures[heated[columns]].reset_index(drop=True)
    radius = max(SITE_RADIUS * scene.size_px, LEAST_SITE_RADIUS_PX)
    site, places = cluster_sites(departures["origin_px"], np.zeros(len(departures)), radius=radius)
    along = places[:, 0]
    x, y = scene.viewport.to_picture(along, scene.wall.floor[np.rint(along).astype(int)])
    sites = pd.DataFrame({"site": np.arange(len(x)), "x_px": x, "y_px": y})
    return departures.assign(site=site), sites


def _wall_ends(
    scene: SideScene, heated: np.ndarray
) -> tuple[tuple[float, float], tuple[float, float]]:
    columns = np.flatnonzero(heated)[[0, -1]]
    rows = np.interp(columns, [0, len(heated) - 1], scene.wall.line)
    x, y = scene.viewport.to_picture(columns.astype(float), rows)
    return (float(x[0]), float(y[0])), (float(x[1]), float(y[1]))


def _bubble_table(scene: SideScene, tracks: Tracks, departures: pd.DataFrame) -> pd.DataFrame:
    track = tracks.links.track
    leaves = np.full(len(tracks.lengths), -1)
    leaves[departures["track"]] = departures["frame"]
    return pd.DataFrame(
        {
            "frame": tracks.frame,
            "track": track,
            "x_px": tracks.shapes[:, X],
            "y_px": tracks.shapes[:, Y],
            "diameter_px": tracks.shapes[:, DIAMETER],
            "attached": np.where(leaves[track] < 0, tracks.on_wall, tracks.frame < leaves[track]),
            "cut": tracks.shapes[:, CUT] > 0,
        }
    )


def _whole_background(scene: SideScene, frame: np.ndarray) -> np.ndarray:
    if scene.lighting is None:
        return np.zeros(frame.shape, np.float32)
    whole = frame.astype(np.float32)
    scene.viewport.crop(whole)[:] = scene.viewport.turn_back(
        scene.lighting.background - scene.pedestal
    )
    return whole
