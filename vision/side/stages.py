"""A side view from frames to events: survey, outlines, tracks, departures, sites."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...calibration.region import Region
from ..events import ChunkRunner, Events, Frames, run_serially
from ..segment.shapes import CUT, DIAMETER, FIRST_RAY, WIDTH, X, Y
from ..sites import cluster_sites
from .departures import find_departures
from .doubts import judge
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
    scene, (frame, shapes, rays, shake) = _outline(
        frames, run, wall_row, wall_column, wall_side, roi, masks, background
    )
    floor, to_picture = scene.wall.floor, scene.viewport.to_picture
    tracks = Tracks.link(frame, shapes, floor, scene.size_px)
    swallowed, hosts = tracks.merges
    track = tracks.links.track
    merges = pd.DataFrame({"frame": frame[hosts], "track": track[swallowed], "into": track[hosts]})
    departures = find_departures(tracks, len(frames))
    doubts, checks = judge(scene, tracks, departures)

    radius = max(SITE_RADIUS * scene.size_px, LEAST_SITE_RADIUS_PX)
    departures["site"], places = cluster_sites(
        departures["origin_px"], np.zeros(len(departures)), radius=radius
    )
    x, y = to_picture(places[:, 0], np.interp(places[:, 0], np.arange(len(floor)), floor))
    inside = np.ones(len(x), bool) if region is None else region.contains(x, y)
    sites = pd.DataFrame({"site": np.arange(inside.sum()), "x_px": x[inside], "y_px": y[inside]})
    departures = departures[inside[departures["site"]]].reset_index(drop=True)
    departures["site"] = (np.cumsum(inside) - 1)[departures["site"]]
    departures["x_px"], departures["y_px"] = to_picture(departures["x_px"], departures["y_px"])
    bubbles = _bubble_table(scene, tracks, departures)
    for table in (departures, bubbles):
        table[["x_px", "y_px"]] += shake[table["frame"]].astype(np.float32)

    ends = np.column_stack(to_picture([0, len(floor) - 1], scene.wall.line)).tolist()
    covered = np.bincount(frame, shapes[:, WIDTH] * tracks.on_wall, len(frames))
    return Events(
        bubbles=bubbles,
        departures=departures.drop(columns=["origin_px", "swelling", "drift_px"]),
        sites=sites,
        coverage=np.minimum(covered / len(floor), 1),
        background=_whole_background(scene, frames[0]),
        doubts=doubts,
        checks=checks,
        edge_error_px=float(
            np.hypot(2 * scene.rim.error_px, np.nan_to_num(departures["drift_px"].median()))
        ),
        wall=(tuple(ends[0]), tuple(ends[1])) if scene.wall_known else None,
        rays=scene.viewport.rays_to_picture(rays),
        merges=merges,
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
    frames: Frames,
    run: ChunkRunner,
    wall_row: float | None,
    wall_column: float | None,
    wall_side: str | None,
    roi: tuple[int, int, int, int] | None,
    masks: bool,
    background: np.ndarray | None,
) -> tuple[SideScene, Outlined]:
    height, width = frames[0].shape
    survey = partial(
        survey_side,
        roi=roi or (0, 0, width, height),
        wall_side=wall_side,
        wall_row=wall_row,
        wall_column=wall_column,
        masks=masks,
        background=background,
    )
    indices = spread_indices(len(frames), height * width)
    scene = survey(frames, indices)
    found = Outlined.join(run(outline_frames, frames, scene))
    diameters = found.shapes[:, DIAMETER]
    busy = np.unique(found.frame[diameters >= 0.3 * diameters.max(initial=0)])
    if not (scene.wall_known and scene.size_px) and 0 < 2 * len(busy) < len(frames):
        # Bubbles are so rare that the sample missed them: survey again where they are.
        busy = busy[spread_indices(len(busy), height * width)]
        scene = survey(frames, np.union1d(indices[::2], busy[:: 1 + 2 * len(busy) // len(indices)]))
        found = Outlined.join(run(outline_frames, frames, scene))
    return scene, found


def _bubble_table(scene: SideScene, tracks: Tracks, departures: pd.DataFrame) -> pd.DataFrame:
    track = tracks.links.track
    leaves = np.full(len(tracks.lengths), -1)
    leaves[departures["track"]] = departures["frame"]
    x, y = scene.viewport.to_picture(tracks.shapes[:, X], tracks.shapes[:, Y])
    return pd.DataFrame(
        {
            "frame": tracks.frame,
            "track": track,
            "x_px": x,
            "y_px": y,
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
