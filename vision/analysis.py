"""The whole chain on one recording, with all that the reports need beside the departures."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .chain import Linked
from .choice import analyse_best
from .departures.side import heated_columns
from .events import ChunkRunner, Events, Frames
from .outlines import WIDTH, X
from .outlining import Outlined
from .preprocess.footage import spread_indices
from .preprocess.wall_view import WallView
from .quality import other_wall
from .request import Request
from .survey import survey_recording


def find_events(frames: Frames, run: ChunkRunner, request: Request) -> Events:
    """Run the whole chain."""
    if request.view == "bottom":
        from .from_below import find_bottom_events, survey_wall

        return find_bottom_events(frames, survey_wall(frames, request), run)
    best = analyse_best(frames, run, request)
    outlined, linked, found, checks, doubts = (
        best.outlined,
        best.linked,
        best.found,
        best.checks,
        best.doubts,
    )
    survey, tracks, view = outlined.survey, linked.tracks, linked.wall_view
    if view and found.table.empty and request.wall_position is not None:
        unaided = replace(request, wall_row=None, wall_column=None)
        other = survey_recording(frames, spread_indices(frames, request.settings.samples), unaided)
        doubts = other_wall(survey, other, view) or doubts

    bubbles = linked.table[["frame", "track", "x_px", "y_px", "diameter_px"]].assign(
        attached=found.attached, cut=linked.table["cut"]
    )
    bubbles.attrs = {}
    # Chance makes circles too, but does not make them last.
    kept = (found.outcome != "speck")[tracks.track] | (outlined.rays is not None)
    series = outlined.series.drop(columns="coverage", errors="ignore")
    return Events(
        bubbles=bubbles[kept].reset_index(drop=True),
        departures=found.table,
        sites=found.sites,
        coverage=_wall_coverage(linked, request)
        if view
        else outlined.series["coverage"].to_numpy(),
        background=_whole_background(outlined, frames[0]),
        doubts=[doubt.note for doubt in doubts],
        doubted=[doubt.quantities for doubt in doubts],
        checks=checks,
        edge_error_px=float(
            np.hypot(survey.segmenter.edge_error_px(survey.size_px), found.size_error_px)
        ),
        wall=_wall_ends(view, request) if view else None,
        region_area_px2=None if outlined.heater is None else float(outlined.heater.sum()),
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
        series=series if len(series.columns) else None,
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
