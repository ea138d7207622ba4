"""The whole chain on one recording, with all that the reports need beside the departures."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .chain import Analysed, Linked
from .choice import analyse_best
from .departures.side import heated_columns
from .events import Events, Frames
from .outlines import WIDTH, X
from .outlining import Outlined
from .preprocess.wall_view import WallView
from .quality import other_wall
from .request import Request
from .survey import survey_recording
from .tasks import Tasks


def find_events(frames: Frames, tasks: Tasks, request: Request) -> Events:
    """Run the whole chain."""
    if request.view == "bottom":
        from .from_below import find_bottom_events, survey_wall

        return find_bottom_events(frames, tasks.add(survey_wall, frames, request), tasks)
    return tasks.add(_events, analyse_best(frames, tasks, request), frames, request)


def _events(best: Analysed, frames: Frames, request: Request) -> Events:
    outlined, linked, found, doubts = best.outlined, best.linked, best.found, best.doubts
    survey, tracks, view = outlined.survey, linked.tracks, linked.wall_view
    if view and found.table.empty and request.wall_position is not None:
        unaided = replace(request, wall_row=None, wall_column=None)
        other = survey_recording(frames, None, unaided)
        doubts = other_wall(survey, other, view) or doubts

    bubbles = linked.table[["frame", "track", "x_px", "y_px", "diameter_px"]].assign(
        attached=found.attached, cut=linked.table["cut"]
    )
    bubbles.attrs = {}
    # Chance makes circles too, but does not make them last.
    kept = (found.outcome != "speck")[tracks.track] | (outlined.rays is not None)
    return Events(
        bubbles=bubbles[kept].reset_index(drop=True),
        departures=found.table,
        sites=found.sites,
        coverage=_wall_coverage(linked, request) if view else outlined.coverage,
        background=_whole_background(outlined, frames[0]),
        doubts=[doubt.note for doubt in doubts],
        doubted=[doubt.quantities for doubt in doubts],
        checks=best.checks,
        edge_error_px=float(
            np.hypot(survey.segmenter.edge_error_px(survey.size_px), found.size_error_px)
        ),
        wall=_wall_ends(view, request) if view else None,
        region_area_px2=None if survey.heater is None else float(survey.heater.sum()),
        rays=outlined.rays,
        merges=found.merges,
        tracks=pd.DataFrame(
            {
                "track": np.arange(len(found.outcome)),
                "first_frame": tracks.frame[tracks.first],
                "last_frame": tracks.frame[tracks.last],
                "outcome": pd.Series(found.outcome, dtype=str),
            }
        ),
        segmenter=survey.segmenter.name,
    )


def _wall_coverage(linked: Linked, request: Request) -> np.ndarray:
    view, tracks = linked.wall_view, linked.tracks
    assert view is not None
    heated = heated_columns(view, request.region)
    standing = view.on_wall & heated.take(view.shapes[:, X].astype(int), mode="clip")
    return np.minimum(
        np.bincount(tracks.frame, view.shapes[:, WIDTH] * standing, tracks.frames) / heated.sum(), 1
    )


def _wall_ends(
    view: WallView, request: Request
) -> tuple[tuple[float, float], tuple[float, float]] | None:
    if view.wall is None:
        return None
    columns = np.flatnonzero(heated_columns(view, request.region))[[0, -1]].astype(float)
    x, y = view.viewport.to_picture(columns, view.wall.line(columns))
    return (float(x[0]), float(y[0])), (float(x[1]), float(y[1]))


def _whole_background(outlined: Outlined, frame: np.ndarray) -> np.ndarray:
    footage = outlined.survey.footage
    whole = frame.astype(np.float32) if footage.lamp else np.zeros(frame.shape, np.float32)
    footage.viewport.crop(whole)[:] = footage.viewport.turn_back(
        outlined.survey.background - footage.pedestal
    )
    return whole
