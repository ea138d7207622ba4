"""The whole chain on one recording, with all that the reports need beside the departures."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from .choice import analyse_best
from .departures.side import heated_columns
from .events import Events, Frames, ShelvedEvents
from .following import Analysed, Rows
from .outlining import round_rays
from .preprocess.wall_view import WallView
from .quality import other_wall
from .request import Request
from .shelf import Shelf
from .survey import Survey, survey_recording
from .tasks import Tasks


def find_events(frames: Frames, tasks: Tasks, request: Request) -> Events:
    """Run the whole chain. With a shelf on disk, a side or top view gives `ShelvedEvents`."""
    if request.view == "bottom":
        from .from_below import find_bottom_events, survey_wall

        return find_bottom_events(frames, tasks.add(survey_wall, frames, request), tasks)
    best = analyse_best(frames, tasks, request)
    return tasks.add(_events, best, frames, request, tasks.shelf)


def _events(best: Analysed, frames: Frames, request: Request, shelf: Shelf) -> Events:
    survey, found, doubts, view = best.survey, best.found, best.doubts, best.wall_view
    if view and found.table.empty and request.wall_position is not None:
        unaided = replace(request, wall_row=None, wall_column=None)
        other = survey_recording(frames, None, unaided)
        doubts = other_wall(survey, other, view) or doubts

    shaped = any(each.rays for each in best.rows)
    # Chance makes circles too, but does not make them last.
    kept = (found.outcome != "speck") | shaped
    events = ShelvedEvents.of(
        [
            partial(_bubbles, rows, number, kept[number])
            for rows, number in zip(best.rows, best.numbers, strict=True)
        ],
        [rows.rays or partial(_round_rays, rows) for rows in best.rows if shaped],
        departures=found.table,
        sites=found.sites,
        coverage=best.coverage,
        background=_whole_background(survey, frames[0]),
        doubts=[doubt.note for doubt in doubts],
        doubted=[doubt.quantities for doubt in doubts],
        checks=best.checks,
        edge_error_px=float(
            np.hypot(survey.segmenter.edge_error_px(survey.size_px), found.size_error_px)
        ),
        wall=_wall_ends(view, request) if view else None,
        region_area_px2=None if survey.heater is None else float(survey.heater.sum()),
        merges=found.merges,
        tracks=best.tracks,
        segmenter=survey.segmenter.name,
    )
    return events if shelf.folder else events.whole()


def _bubbles(rows: Rows, number: np.ndarray, kept: np.ndarray) -> pd.DataFrame:
    """A stretch's bubbles, given each track's ``number`` and whether it is ``kept``."""
    bubbles = rows.bubbles()
    track = bubbles["track"].to_numpy()
    bubbles = bubbles.assign(track=number[track])
    return bubbles if kept.all() else bubbles[kept[track]].reset_index(drop=True)


def _round_rays(rows: Rows) -> np.ndarray:
    return round_rays(len(rows.bubbles()))


def _wall_ends(
    view: WallView, request: Request
) -> tuple[tuple[float, float], tuple[float, float]] | None:
    if view.wall is None:
        return None
    columns = np.flatnonzero(heated_columns(view, request.region))[[0, -1]].astype(float)
    x, y = view.viewport.to_picture(columns, view.wall.line(columns))
    return (float(x[0]), float(y[0])), (float(x[1]), float(y[1]))


def _whole_background(survey: Survey, frame: np.ndarray) -> np.ndarray:
    footage = survey.footage
    whole = frame.astype(np.float32) if footage.lamp else np.zeros(frame.shape, np.float32)
    footage.viewport.crop(whole)[:] = footage.viewport.turn_back(
        survey.background - footage.pedestal
    )
    return whole
