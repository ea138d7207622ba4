"""The steps after the outlines, for a table in frame order: tracks and departures."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .departures.fates import Fates
from .departures.outcomes import Departures
from .departures.side import side_departures
from .departures.top import top_departures
from .link.followers import join_followers
from .link.linker import SiteHistories, link_table, tracks_of
from .link.tracks import Tracks
from .outlines import SHAKE, column, usual_size
from .preprocess.wall_view import WallView
from .request import Request
from .settings import DepartureSettings, LinkSettings

SHAKE_RANGE = 4.0  # standard deviations: how far dust on the sensor may seem to travel


@dataclass
class Linked:
    """An outline table in frame order, with its ``track`` column, seen in one view."""

    table: pd.DataFrame
    tracks: Tracks
    wall_view: WallView | None  # of a side view


def link(table: pd.DataFrame, request: Request | None, settings: LinkSettings) -> Linked:
    """Link a table that is in frame order."""
    if request and request.view == "top":
        seen = ~column(table, "second_look", False)
        sites = SiteHistories(link_table(table[seen], settings), usual_size(table))
        return at_sites(table, sites, seen)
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


def depart(
    linked: Linked,
    request: Request,
    settings: DepartureSettings,
    known: tuple[Fates, np.ndarray] | None = None,
) -> Departures:
    """The departures, at their places in the camera's own frames.

    A top view's fates, and which of its candidates are true sites, may be ``known`` already.
    """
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
            known,
        )
    rows = np.searchsorted(tracks.frame, found.table["frame"]).clip(max=len(shake) - 1)
    found.table[["x_px", "y_px"]] += shake[rows]
    return found
