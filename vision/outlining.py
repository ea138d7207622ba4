"""The outlining step: from frames to the outline table."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from .events import Frames
from .link.linker import SiteHistories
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
from .survey import Survey


@dataclass(frozen=True)
class Outlined:
    """A recording's outline table, and what else its frames showed."""

    table: pd.DataFrame
    rays: np.ndarray | None  # as in `Events`
    survey: Survey
    shake: np.ndarray  # (dx, dy) in each frame
    coverage: np.ndarray  # of a heater that is seen face-on, in each frame
    sites: SiteHistories | None = None  # if a second look has found them already


class Chunk(NamedTuple):
    """As `Outlined`, for a range of frames."""

    table: pd.DataFrame
    rays: np.ndarray | None
    shake: np.ndarray
    coverage: np.ndarray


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


def join_chunks(chunks: list[Chunk], survey: Survey, view: str) -> Outlined:
    """The outlines of successive ranges as those of one recording."""
    tables, rays, shake, coverage = zip(*chunks, strict=True)
    table, viewport = pd.concat(tables, ignore_index=True), survey.footage.viewport
    table.attrs = {
        "view": view,
        "frames": sum(map(len, shake)),
        "roi": viewport.roi,
        "size_px": survey.size_px,
        "segmenter": survey.segmenter.name,
    }
    if view == "side":
        table.attrs["wall"] = describe_wall(survey.wall, viewport)
    shaped = None
    if any(each is not None for each in rays):
        circles = (np.full((len(t), SHAPE_LENGTH - FIRST_RAY), ROUND, np.uint8) for t in tables)
        shaped = np.concatenate([c if r is None else r for r, c in zip(rays, circles, strict=True)])
    return Outlined(table, shaped, survey, np.concatenate(shake), np.concatenate(coverage))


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
