"""The steps after the outlines, for a table in frame order: tracks, departures and doubts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .departures.outcomes import Departures
from .departures.side import side_departures
from .departures.top import top_departures
from .link.followers import join_followers
from .link.linker import SiteHistories, link_table, tracks_of
from .link.tracks import Tracks
from .outlines import SHAKE, column, usual_size
from .outlining import Outlined
from .preprocess.wall_view import WallView
from .quality import Doubt, find_doubts
from .request import Request
from .settings import DepartureSettings, LinkSettings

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
    tracks = join_followers(tracks, view) if view else tracks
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


@dataclass(frozen=True)
class Analysed:
    """One recording, after every step. ``checks`` are the figures behind the ``doubts``."""

    outlined: Outlined
    linked: Linked
    found: Departures
    checks: dict[str, float]
    doubts: list[Doubt]


def follow(outlined: Outlined, request: Request) -> Analysed:
    """Link some outlines, find their departures and judge them."""
    known = outlined.sites if request.linking == LinkSettings() else None
    linked = link(outlined.table, request, request.linking, known)
    found = depart(linked, request, request.departing)
    survey, tracks = outlined.survey, linked.tracks
    liquid = survey.floor.clip(1, survey.footage.viewport.shape[0]).sum() * tracks.frames
    vapour = np.pi * np.square(tracks.circles[:, 2], dtype=float).sum() / liquid
    checks = survey.checks | found.checks | {"vapour_share": float(vapour)}
    doubts = find_doubts(
        request.view, checks, tracks, found, survey.size_px, survey.wall is not None
    )
    return Analysed(outlined, linked, found, checks, doubts)
