"""The outlining step: from frames to the outline table."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from .events import Frames
from .outlines import (
    CONTRAST,
    CUT,
    DIAMETER,
    DOUBT,
    FIRST_RAY,
    ROUND,
    SHAKE,
    SHAPE_LENGTH,
    SHARED,
    Found,
    X,
    Y,
    paint,
    polygons,
    profile_columns,
)
from .preprocess.wall_view import describe_wall
from .shelf import Shelf, Shelved
from .stretches import Stretch
from .survey import Survey


class Chunk(NamedTuple):
    """The outline table of a range of frames, and what else they showed."""

    table: pd.DataFrame
    rays: np.ndarray | None  # as in `Events`
    shake: np.ndarray  # (dx, dy) in each frame
    coverage: np.ndarray  # of a heater that is seen face-on, in each frame


class Outlines(NamedTuple):
    """The chunks of one stretch, joined, and the two things a frame that all stretches pool."""

    stretch: Stretch
    chunk: Shelved[Chunk]
    shake: np.ndarray
    largest_px: np.ndarray


class Probed(NamedTuple):
    """What a second look saw in one stretch, by frame, site and radius."""

    stretch: Stretch
    profiles: Shelved[np.ndarray]


@dataclass(frozen=True)
class Outlined:
    """As `Chunk`, for the frames ``seen``, which the table counts from 0."""

    seen: Stretch
    table: pd.DataFrame
    rays: np.ndarray | None
    shake: np.ndarray
    coverage: np.ndarray
    checks: dict[str, float] = field(default_factory=dict)


def outline_frames(
    frames: Frames, start: int, stop: int, survey: Survey, with_polygons: bool
) -> Chunk:
    """Outline a range of frames. Only ``with_polygons`` has the table an ``outline`` column."""
    shapes, outlines, viewport, heater = [], [], survey.footage.viewport, survey.heater
    shake, covered = np.zeros((stop - start, 2)), np.zeros(stop - start)
    for k in range(stop - start):
        found = Found(np.empty((0, SHAPE_LENGTH)))
        if picture := survey.footage.prepare(frames[start + k]):
            found, shake[k] = survey.outline(picture), picture.shake
        shapes.append(found.shapes.astype(np.float32))
        if heater is not None:
            covered[k] = np.count_nonzero(paint(found, heater.shape) & heater)
        if with_polygons:
            outlines += [
                np.column_stack(viewport.to_picture(*each.T)) + shake[k] for each in polygons(found)
            ]
    frame = np.arange(start, stop, dtype=np.int32).repeat([len(each) for each in shapes])
    whole = np.concatenate(shapes)
    table = _table(frame, whole, shake.astype(np.float32)[frame - start], survey)
    if with_polygons:
        table["outline"] = pd.Series(np.fromiter(outlines, object))
    rays = whole[:, FIRST_RAY:].astype(np.uint8)
    return Chunk(
        table,
        None if (rays == ROUND).all() else viewport.rays_to_picture(rays),
        shake,
        covered if heater is None else covered / np.count_nonzero(heater),
    )


def join_chunks(chunks: list[Chunk], stretch: Stretch, shelf: Shelf) -> Outlines:
    """The outlines of the successive ranges that make up a stretch."""
    whole = _joined(chunks)
    largest = np.zeros(stretch.stop - stretch.start, np.float32)
    frame, diameter = (whole.table[name].to_numpy() for name in ("frame", "diameter_px"))
    np.maximum.at(largest, frame - stretch.start, diameter)
    return Outlines(stretch, shelf.put(whole), whole.shake, largest)


def outlined_in(seen: Stretch, near: list[Outlines], survey: Survey, view: str) -> Outlined:
    """The outlines of the frames ``seen``, as those of a recording of their own."""
    parts = []
    for each in near:
        table, rays, shake, coverage = each.chunk()
        rows = slice(*np.searchsorted(table["frame"].to_numpy(), seen[:2]))
        frames = each.stretch.overlap(seen)
        rays = None if rays is None else rays[rows]
        parts.append(Chunk(table[rows], rays, shake[frames], coverage[frames]))
    table, rays, shake, coverage = _joined(parts)
    table["frame"] -= seen.start
    viewport = survey.footage.viewport
    table.attrs = {
        "view": view,
        "frames": len(shake),
        "roi": viewport.roi,
        "size_px": survey.size_px,
        "segmenter": survey.segmenter.name,
    }
    if view == "side":
        table.attrs["wall"] = describe_wall(survey.wall, viewport)
    return Outlined(seen, table, rays, shake, coverage)


def round_rays(count: int) -> np.ndarray:
    """The rays of so many circles."""
    return np.full((count, SHAPE_LENGTH - FIRST_RAY), ROUND, np.uint8)


def _joined(chunks: list[Chunk]) -> Chunk:
    tables, rays, shake, coverage = zip(*chunks, strict=True)
    shaped = None
    if any(each is not None for each in rays):
        shaped = np.concatenate(
            [round_rays(len(t)) if r is None else r for r, t in zip(rays, tables, strict=True)]
        )
    table = pd.concat(tables, ignore_index=True)
    return Chunk(table, shaped, np.concatenate(shake), np.concatenate(coverage))


def _table(
    frame: np.ndarray, shapes: np.ndarray, shake: np.ndarray, survey: Survey
) -> pd.DataFrame:
    x, y = survey.footage.viewport.to_picture(shapes[:, X], shapes[:, Y])
    columns = {
        "frame": frame,
        "x_px": x + shake[:, 0],
        "y_px": y + shake[:, 1],
        "diameter_px": shapes[:, DIAMETER],
        "cut": shapes[:, CUT] > 0,
        "confidence": 1 - shapes[:, DOUBT],
        "seen_share": 1 - shapes[:, SHARED],
    }
    side = survey.heater is None
    columns |= profile_columns(shapes) if side else {"contrast": shapes[:, CONTRAST]}
    if survey.footage.stabiliser:
        columns |= dict(zip(SHAKE, shake.T, strict=True))
    return pd.DataFrame(columns)
