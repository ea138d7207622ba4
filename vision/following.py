"""The steps after the outlines, stretch by stretch, as tasks.

A side view's stretch needs only its neighbours' outlines. A top view's stretches also pool what
they see of the sites, twice: to list the candidates, and to tell which of those are sites.
"""

from dataclasses import dataclass, replace
from operator import attrgetter
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from .chain import Linked, at_sites, depart, link
from .departures.fates import Fates, find_fates, true_sites
from .departures.outcomes import Departures
from .departures.side import wall_coverage
from .events import Frames
from .link.candidates import Candidates, Hints, find_candidates, gather_hints
from .link.linker import SiteHistories, link_table
from .link.tracks import Tracks
from .outlines import column, usual_size
from .outlining import Outlined, Outlines, Probed, outlined_in
from .preprocess.wall_view import WallView
from .quality import Doubt, doubts_of, find_doubts
from .request import Request
from .shelf import Shelf, Shelved
from .stitching import Piece, stitch
from .stretches import Stretch
from .survey import Survey
from .tasks import Tasks

T = TypeVar("T")

MARGIN_STAYS = 3.0  # a top view's margins, in the times that a bubble stays on its site
# These checks say how many departures may be missing. Where there is none, a doubt says why.
OF_DEPARTURES = ("hidden_share", "unexplained_share", "stray_share")


class Rows(NamedTuple):
    """The bubbles of one stretch as in `Events`, but with its own numbers for the tracks."""

    bubbles: Shelved[pd.DataFrame]
    rays: Shelved[np.ndarray] | None
    outlines: pd.DataFrame | None  # its part of the outline table, if that has polygons


@dataclass(frozen=True)
class Analysed:
    """One recording, after every step. ``checks`` are the figures behind the ``doubts``.

    The other fields are as in `Stitched` and `Followed`.
    """

    survey: Survey
    found: Departures
    tracks: pd.DataFrame
    numbers: list[np.ndarray]
    rows: list[Rows]
    coverage: np.ndarray
    wall_view: WallView | None
    checks: dict[str, float]
    doubts: list[Doubt]


@dataclass(frozen=True)
class Followed:
    """One stretch, after every step."""

    piece: Piece
    rows: Rows
    coverage: np.ndarray  # of the wall or the heater, in each frame
    wall_view: WallView | None  # of a side view, with one bubble that stands on the wall, if any
    doubts: list[Doubt]


def follow(
    tasks: Tasks,
    frames: Frames,
    outlines: dict[Stretch, Outlines],
    survey: Survey,
    request: Request,
) -> list[Followed]:
    """Link the outlines of each stretch, find their departures and judge them."""
    near = dict(zip(outlines, _with_neighbours(list(outlines.values())), strict=True))
    if request.view == "side":
        return [tasks.add(_follow_side, s, near[s], survey, request, tasks.shelf) for s in near]

    linked = [tasks.add(_link_top, s, near[s], survey, request, tasks.shelf) for s in near]
    hints = [tasks.add(attrgetter("hints"), each) for each in linked]
    sites = tasks.add(find_candidates, hints)
    probed: list[list[Probed]] = [[] for _ in near]
    if request.segmenter == "contrast" and not request.masks:
        from .second_look import look_again

        probed = _with_neighbours(look_again(tasks, frames, outlines, survey, sites))
    traced = [
        tasks.add(_trace_sites, s, near[s], rings, each, sites, survey, request, tasks.shelf)
        for s, rings, each in zip(near, probed, linked, strict=True)
    ]
    true = tasks.add(true_sites, [tasks.add(attrgetter("evidence"), each) for each in traced])
    return [tasks.add(_follow_top, each, true, survey, request, tasks.shelf) for each in traced]


def join_stretches(followed: list[Followed], survey: Survey, request: Request) -> Analysed:
    """The whole recording, from all that `follow` gave."""
    whole = stitch([each.piece for each in followed])
    checks = survey.checks | whole.found.checks
    if whole.found.table.empty:
        checks = {name: value for name, value in checks.items() if name not in OF_DEPARTURES}
    if whole.found.table.empty or (request.view == "side" and survey.wall is None):
        doubts = max(followed, key=lambda each: (bool(each.doubts), each.coverage.sum())).doubts
    else:
        doubts = doubts_of(checks)
    views = [each.wall_view for each in followed if each.wall_view]
    return Analysed(
        survey,
        whole.found,
        whole.tracks,
        whole.numbers,
        [each.rows for each in followed],
        np.concatenate([each.coverage for each in followed]),
        max(views, key=lambda view: len(view.shapes), default=None),
        checks,
        doubts,
    )


def _with_neighbours(each: list[T]) -> list[list[T]]:
    return [each[max(k - 1, 0) : k + 2] for k in range(len(each))]


def _follow_side(
    stretch: Stretch, near: list[Outlines], survey: Survey, request: Request, shelf: Shelf
) -> Followed:
    for seen in (stretch.widened(), stretch.widened(np.inf)):
        outlined = outlined_in(seen, near, survey, request.view)
        linked = link(outlined.table, request, request.linking)
        found = depart(linked, request, request.departing)
        # Bubbles that grow for longer than the margin call for a wider one.
        growth = found.table["frame"] - found.table["birth_frame"].fillna(0)
        if stretch.widened(growth.to_numpy().max(initial=0)) == stretch.widened():
            break
    return _conclude(stretch, outlined, linked, found, survey, request, shelf)


class _LinkedTop(NamedTuple):
    tracks: Shelved[Tracks]
    hints: Hints


class _Traced(NamedTuple):
    stretch: Stretch
    state: Shelved[tuple[Outlined, Linked, Fates | None]]
    evidence: pd.DataFrame | None


def _link_top(
    stretch: Stretch, near: list[Outlines], survey: Survey, request: Request, shelf: Shelf
) -> _LinkedTop:
    seen = stretch.widened()
    table = outlined_in(seen, near, survey, request.view).table
    tracks = link_table(table, request.linking)
    hints = gather_hints(tracks, usual_size(table) / 2, seen.overlap(stretch), stretch)
    return _LinkedTop(shelf.put(tracks), hints)


def _trace_sites(
    stretch: Stretch,
    near: list[Outlines],
    probed: list[Probed],
    first_look: _LinkedTop,
    candidates: tuple[Candidates, float],
    survey: Survey,
    request: Request,
    shelf: Shelf,
) -> _Traced:
    seen = stretch.widened(MARGIN_STAYS * candidates[1])
    outlined = outlined_in(seen, near, survey, request.view)
    table, known = outlined.table, seen == stretch.widened()
    tracks = first_look.tracks() if known else link_table(table, request.linking)
    sites = SiteHistories(tracks, usual_size(table), candidates)
    if probed:
        from .second_look import add_rings

        outlined = add_rings(outlined, probed, sites, survey)
    linked = at_sites(outlined.table, sites, ~column(outlined.table, "second_look", False))
    fates = find_fates(linked.table, linked.tracks, request.departing)
    evidence = fates and fates.evidence(seen.overlap(stretch))
    outlined = replace(outlined, table=linked.table)  # so that the shelf keeps it once
    return _Traced(stretch, shelf.put((outlined, linked, fates)), evidence)


def _follow_top(
    traced: _Traced, true: np.ndarray, survey: Survey, request: Request, shelf: Shelf
) -> Followed:
    outlined, linked, fates = traced.state()
    found = depart(linked, request, request.departing, (fates, true) if fates else None)
    found.checks = outlined.checks | found.checks
    return _conclude(traced.stretch, outlined, linked, found, survey, request, shelf)


def _conclude(
    stretch: Stretch,
    outlined: Outlined,
    linked: Linked,
    found: Departures,
    survey: Survey,
    request: Request,
    shelf: Shelf,
) -> Followed:
    tracks, view, seen = linked.tracks, linked.wall_view, outlined.seen
    liquid = survey.floor.clip(1, survey.footage.viewport.shape[0]).sum() * tracks.frames
    vapour = np.pi * np.square(tracks.circles[:, 2], dtype=float).sum() / liquid
    found.checks["vapour_share"], found.weights["vapour_share"] = float(vapour), tracks.frames
    checks, has_wall = survey.checks | found.checks, survey.wall is not None
    doubts = find_doubts(request.view, checks, tracks, found, survey.size_px, has_wall)

    frames = seen.overlap(stretch)
    own = slice(*np.searchsorted(tracks.frame, [frames.start, frames.stop]))
    table = linked.table[own].assign(frame=tracks.frame[own] + seen.start)
    bubbles = table[["frame", "track", "x_px", "y_px", "diameter_px"]].assign(
        attached=found.attached[own], cut=table["cut"]
    )
    bubbles.attrs = {}
    linking = table.columns.intersection(["track", "candidate_site"])
    rows = Rows(
        shelf.put(bubbles),
        None if outlined.rays is None else shelf.put(outlined.rays[own]),
        table.drop(columns=linking) if "outline" in table else None,
    )
    coverage = wall_coverage(tracks, view, request.region) if view else outlined.coverage
    view = view and replace(view, shapes=view.shapes[np.flatnonzero(view.on_wall)[:1]])
    return Followed(Piece.cut(stretch, seen, tracks, found), rows, coverage[frames], view, doubts)
