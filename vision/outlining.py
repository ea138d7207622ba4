"""The outlining step: from frames to the outline table."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..calibration.errors import InputError
from .events import RAY_DIRECTIONS, ChunkRunner, Frames
from .link.linker import SiteHistories, link_table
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
    usual_size,
)
from .preprocess.footage import spread_indices
from .preprocess.wall_view import describe_wall
from .request import Request
from .settings import LinkSettings
from .survey import ENOUGH_BUBBLES, Survey, survey_recording

SIZABLE = 0.3  # of the largest diameter: a frame with such a bubble is worth a second survey


@dataclass
class Outlined:
    """A recording's outline table, and what else its frames showed."""

    table: pd.DataFrame
    rays: np.ndarray | None  # as in `Events`
    survey: Survey
    shake: np.ndarray  # (dx, dy) in each frame
    series: pd.DataFrame  # one row a frame
    heater: np.ndarray | None  # seen face-on: the working picture's pixels in which sites count
    sites: SiteHistories | None = None  # if a second look has found them already


class _Rows(NamedTuple):
    """Some frames' bubbles. ``shake`` and ``series`` have a row a frame, the others a bubble."""

    frame: np.ndarray
    shapes: np.ndarray
    rays: np.ndarray
    polygons: np.ndarray
    shake: np.ndarray
    series: np.ndarray


def outline_recording(
    frames: Frames,
    run: ChunkRunner,
    request: Request,
    survey: Survey | None = None,
    with_polygons: bool = False,
) -> Outlined:
    """Outline every frame. Only ``with_polygons`` has the table an ``outline`` column."""
    indices = spread_indices(frames, request.settings.samples)
    survey = survey or survey_recording(frames, indices, request)
    for again in (False, True):
        heater = None if request.view == "side" else _heater(survey, request, frames[0].shape)
        parts = run(_outline_frames, frames, survey, heater, with_polygons)
        rows = _Rows(*map(np.concatenate, zip(*parts, strict=True)))
        del parts
        sizes = rows.shapes[:, DIAMETER]
        busy = np.unique(rows.frame[sizes >= SIZABLE * sizes.max(initial=0)])
        learnt = survey.bubbles >= ENOUGH_BUBBLES and (survey.wall or heater is not None)
        if again or learnt or not 0 < 2 * len(busy) < len(frames) or len(indices) == len(frames):
            break
        # Bubbles are so rare that the sample missed them: survey again where they are.
        indices = np.union1d(indices[::2], busy[:: 1 + 2 * len(busy) // len(indices)])
        survey = survey_recording(frames, indices, request)

    table = _table(rows, survey, request.view)
    attrs = {
        "view": request.view,
        "frames": len(frames),
        "roi": survey.footage.viewport.roi,
        "size_px": survey.size_px,
        "segmenter": survey.segmenter.name,
    }
    if request.view == "side":
        attrs["wall"] = describe_wall(survey.wall, survey.footage.viewport)
    table.attrs = attrs
    rays = (
        None if (rows.rays == ROUND).all() else survey.footage.viewport.rays_to_picture(rows.rays)
    )
    outlined = Outlined(table, rays, survey, rows.shake, pd.DataFrame(rows.series.tolist()), heater)
    if request.view == "top" and survey.segmenter.name == "contrast":
        _look_again(frames, run, outlined)
    if with_polygons:
        table = outlined.table
        circles = table[["x_px", "y_px", "diameter_px"]].to_numpy()
        points = (
            rows.polygons
            if rays is not None
            else list(circles[:, None, :2] + circles[:, 2:, None] / 2 * RAY_DIRECTIONS)
        )
        table["outline"] = pd.Series(points, table.index, object)
    return outlined


def _outline_frames(
    frames: Frames,
    start: int,
    stop: int,
    survey: Survey,
    heater: np.ndarray | None,
    with_polygons: bool,
) -> _Rows:
    shapes, outlines, series = [], [], []
    shake, to_picture = np.zeros((stop - start, 2)), survey.footage.viewport.to_picture
    for k in range(stop - start):
        found = Found(np.empty((0, SHAPE_LENGTH)))
        if picture := survey.footage.prepare(frames[start + k]):
            found, shake[k] = survey.outline(picture), picture.shake
        shapes.append(found.shapes.astype(np.float32))
        series.append(found.measures or {})
        if heater is not None:
            covered = np.count_nonzero(paint(found, heater.shape) & heater)
            series[-1] = {"coverage": covered / np.count_nonzero(heater)} | series[-1]
        if with_polygons:
            outlines += [
                np.column_stack(to_picture(*each.T)) + shake[k] for each in polygons(found)
            ]
    frame = np.arange(start, stop, dtype=np.int32).repeat([len(each) for each in shapes])
    whole = np.concatenate(shapes)
    return _Rows(
        frame,
        whole[:, :FIRST_RAY].copy(),
        whole[:, FIRST_RAY:].astype(np.uint8),
        np.fromiter(outlines, object),
        shake,
        np.fromiter(series, object),
    )


def _table(rows: _Rows, survey: Survey, view: str) -> pd.DataFrame:
    shapes, shake = rows.shapes, rows.shake.astype(np.float32)[rows.frame]
    x, y = survey.footage.viewport.to_picture(shapes[:, X], shapes[:, Y])
    columns = {
        "frame": rows.frame,
        "x_px": x + shake[:, 0],
        "y_px": y + shake[:, 1],
        "diameter_px": shapes[:, DIAMETER],
        "cut": shapes[:, CUT] > 0,
        "confidence": 1 - shapes[:, DOUBT],
        "seen_share": 1 - shapes[:, SHARED],
    }
    columns |= profile_columns(shapes) if view == "side" else {"contrast": shapes[:, CONTRAST]}
    if survey.footage.stabiliser:
        columns |= dict(zip(SHAKE, shake.T, strict=True))
    return pd.DataFrame(columns)


def _look_again(frames: Frames, run: ChunkRunner, outlined: Outlined) -> None:
    from .second_look import look_again
    from .segment.circles.segmenter import Circles

    survey, table = outlined.survey, outlined.table
    assert isinstance(survey.segmenter, Circles)
    survey.checks["rim_correction"] = survey.segmenter.rim_correction
    outlined.sites = SiteHistories(link_table(table, LinkSettings()), usual_size(table))
    outlined.table = look_again(
        frames, run, survey.footage, survey.segmenter, table, outlined.shake, outlined.sites
    )
    outlined.table.attrs = table.attrs


def _heater(survey: Survey, request: Request, shape: tuple[int, ...]) -> np.ndarray:
    region = np.ones(shape, bool) if request.region is None else request.region.mask(shape)
    heater = survey.footage.viewport.crop(region) & ~survey.footage.stamped()
    if not heater.any():
        raise InputError(
            f"The region '{request.region}' lies outside the part of the picture that is analysed. "
            "Give --region in pixels of the whole frame, overlapping --roi."
        )
    return heater
