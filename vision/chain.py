"""The chain of steps on one recording: outlines, tracks, departures, and the doubts about them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .departures.outcomes import Departures
from .departures.side import heated_columns, side_departures
from .departures.top import top_departures
from .events import ChunkRunner, Events, Frames
from .link.linker import SiteHistories, link_table, tracks_of
from .link.tracks import Tracks
from .outlines import SHAKE, WIDTH, X, column, usual_size
from .outlining import Outlined, outline_recording
from .preprocess.footage import spread_indices
from .preprocess.wall_view import WallView
from .quality import find_doubts, other_wall
from .request import Request
from .settings import DepartureSettings, LinkSettings
from .survey import survey_recording

SHAKE_RANGE = 4.0  # standard deviations: how far dust on the sensor may seem to travel


@dataclass
class Linked:
    """An outline table in frame order, with its ``track`` column, seen in one view."""

    table: pd.DataFrame
    tracks: Tracks
    wall_view: WallView | None  # of a side view


def link(
    table: pd.DataFrame,
    request: Request | None,
    settings: LinkSettings,
    sites: SiteHistories | None = None,
) -> Linked:
    """Link a table that is in frame order. A top view's ``sites`` may be known already."""
    if request and request.view == "top":
        seen = ~column(table, "second_look", False)
        return at_sites(
            table,
            sites or SiteHistories(link_table(table[seen], settings), usual_size(table)),
            seen,
        )
    view = wall_view(table, request) if request and request.view == "side" else None
    tracks = link_table(table, settings, view.on_wall if view else None)
    return Linked(table.assign(track=tracks.track), tracks, view)


def at_sites(table: pd.DataFrame, sites: SiteHistories, seen: np.ndarray) -> Linked:
    """A top view's table, in which each bubble of a site has a track of its own."""
    table = table.assign(**sites.columns(table, seen))
    return Linked(table, tracks_of(table), None)


def wall_view(table: pd.DataFrame, request: Request) -> WallView:
    x, _, width, _ = table.attrs.get("roi") or (0, 0, table["x_px"].max(), 0)
    return WallView.of(table, request.known_wall_side(x + width / 2), request.wall_position)


def depart(linked: Linked, request: Request, settings: DepartureSettings) -> Departures:
    """The departures, at their places in the camera's own frames."""
    table, tracks, region = linked.table, linked.tracks, request.region
    shake = np.column_stack([column(table, name, 0.0) for name in SHAKE])
    if linked.wall_view is not None:
        reach = SHAKE_RANGE * float(np.hypot(*shake.std(axis=0))) if len(shake) else 0.0
        found = side_departures(tracks, linked.wall_view, region, reach, settings)
    else:
        found = top_departures(
            table,
            tracks,
            lambda at: region.contains(*at.T) if region else np.ones(len(at), bool),
            settings,
        )
    rows = np.searchsorted(tracks.frame, found.table["frame"]).clip(max=len(shake) - 1)
    found.table[["x_px", "y_px"]] += shake[rows]
    return found


def find_events(
    frames: Frames,
    run: ChunkRunner,
    request: Request,
    linking: LinkSettings,
    departing: DepartureSettings,
) -> Events:
    """Run the whole chain."""
    outlined = outline_recording(frames, run, request)
    survey = outlined.survey
    linked = link(
        outlined.table, request, linking, outlined.sites if linking == LinkSettings() else None
    )
    found = depart(linked, request, departing)
    tracks, view = linked.tracks, linked.wall_view
    liquid = survey.floor.clip(1, survey.footage.viewport.shape[0]).sum() * tracks.frames
    vapour = np.pi * np.square(tracks.circles[:, 2], dtype=float).sum() / liquid
    checks = survey.checks | found.checks | {"vapour_share": float(vapour)}
    doubts = find_doubts(
        request.view, checks, tracks, found, survey.size_px, survey.wall is not None
    )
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
