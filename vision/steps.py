"""The steps of the analysis, to be called one by one: outlines, tracks, departures."""

import copy
import os
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..calibration import InputError, Region, Settings
from .chain import Linked, at_sites, depart, link, wall_view
from .choice import analyse_best
from .departures.outcomes import endings
from .from_below_steps import link_patches, patch_departures, patch_table
from .link.linker import SiteHistories, tracks_of
from .outlines import check_table, column, usual_size
from .preprocess.wall_view import describe_wall
from .readers import Recording, open_recording
from .request import Request, SegmenterChoice, make_request
from .settings import DepartureSettings, LinkSettings, OutlineSettings
from .tasks import AT_ONCE


def find_outlines(
    frames: str | os.PathLike[str] | Recording | Any,
    *,
    view: str = "side",
    segmenter: SegmenterChoice = "auto",
    bubble_size: float | str | None = None,
    wall_row: float | None = None,
    wall_column: float | None = None,
    wall_side: str | None = None,
    roi: tuple[int, int, int, int] | str | None = None,
    region: Region | str | None = None,
    masks: bool = False,
    dry_patches: str | None = None,
    background: str | os.PathLike[str] | np.ndarray | None = None,
    settings: OutlineSettings | None = None,
) -> pd.DataFrame:
    """Outline the bubbles of every frame.

    Parameters
    ----------
    frames
        A path, a `Recording`, or a NumPy or Dask array of (frames, rows, columns).
    segmenter
        "auto", "contrast", "network", the path of a network from ``boilscope train``, or a function
        that takes one frame and returns a mask, a label image or a list of (x, y) polygons.
    bubble_size
        The usual diameter in pixels, if the segmenter outlines the wrong things without it.
    view, wall_row, wall_column, wall_side, roi, region, masks, dry_patches, background
        As in `analyze`. The background may be an array.

    Returns
    -------
    DataFrame
        One row a bubble a frame: ``frame``, ``x_px``, ``y_px``, ``diameter_px``, ``cut``,
        ``confidence``, ``seen_share``, ``outline`` and what the view adds. ``attrs`` hold the view,
        the wall and the like, for the next steps.
    """
    if isinstance(bubble_size, int | float | np.number):
        bubble_size = f"{bubble_size} px"
    picture = background if isinstance(background, np.ndarray) else None
    given = Settings(
        view=view,
        segmenter=segmenter,
        bubble_size=bubble_size,
        wall_row=wall_row,
        wall_column=wall_column,
        wall_side=wall_side,
        roi=roi,
        region=region,
        masks=masks,
        dry_patches=dry_patches,
        background=background if picture is None else None,
    )
    if isinstance(frames, Recording):
        recording = copy.copy(frames)
    else:
        recording = open_recording(frames, masks=given.masks)
    with recording:
        request = make_request(given, recording.shape, picture, settings)
        recording.screen()
        table = recording.despite_damage(partial(_outline_table, recording, request))
        numbers = recording.frame_numbers
    skipped = np.setdiff1d(np.arange(numbers[0], numbers[-1]), numbers)
    table.attrs |= {"first_frame": int(numbers[0]), "skipped_frames": tuple(skipped.tolist())}
    table.attrs["region"] = None if given.region is None else str(given.region)
    table["frame"] = numbers[table["frame"]]
    return table


def link_outlines(
    outlines: pd.DataFrame,
    *,
    view: str | None = None,
    wall_row: float | None = None,
    wall_column: float | None = None,
    wall_side: str | None = None,
    settings: LinkSettings | None = None,
) -> pd.DataFrame:
    """Follow each bubble from frame to frame. Gives the same rows, with ``track`` and ``outcome``.

    Any table with ``frame``, ``x_px``, ``y_px`` and ``diameter_px`` will do. The view and the wall
    are by default those with which `find_outlines` made it. With no view at all, the outcome only
    says how a track ended, since it takes a view to tell a departure.
    """
    table, order, numbers = _by_frame(
        check_table(outlines).drop(columns=["outcome", "candidate_site"], errors="ignore")
    )
    view = view or table.attrs.get("view")
    request = _request(
        table, view or "side", wall_row=wall_row, wall_column=wall_column, wall_side=wall_side
    )
    if view == "bottom":
        added = link_patches(table, len(numbers), request.region).iloc[np.argsort(order)]
        tracks = outlines.assign(**{name: values.to_numpy() for name, values in added.items()})
        tracks.attrs["view"] = view
        return tracks
    linked = link(table, request if view else None, settings or LinkSettings())
    if view:
        outcome = depart(linked, request, DepartureSettings()).outcome
    else:
        outcome = endings(linked.tracks, column(table, "cut", False), DepartureSettings().collapsed)
    added = linked.table[linked.table.columns.intersection(["track", "candidate_site"])]
    added = added.astype(int).assign(outcome=outcome[linked.tracks.track]).iloc[np.argsort(order)]
    tracks = outlines.assign(**{name: values.to_numpy() for name, values in added.items()})
    if view:
        tracks.attrs["view"] = view
    if linked.wall_view:
        tracks.attrs |= {
            "roi": linked.wall_view.viewport.roi,
            "wall": describe_wall(linked.wall_view.wall, linked.wall_view.viewport),
        }
    return tracks


def find_departures(
    tracks: pd.DataFrame,
    *,
    view: str | None = None,
    wall_row: float | None = None,
    wall_column: float | None = None,
    wall_side: str | None = None,
    region: Region | str | None = None,
    settings: DepartureSettings | None = None,
) -> pd.DataFrame:
    """Find when and where bubbles left their sites, in a table with a ``track`` column.

    The view, the wall and the region are by default those of the earlier steps, or else a side view
    whose wall is found from the tracks.

    Returns
    -------
    DataFrame
        One row a departure: ``frame``, ``track``, ``site``, ``x_px``, ``y_px``, ``diameter_px``,
        ``volume_px3``, ``birth_frame``, ``coalesced``, ``site_x_px`` and ``site_y_px``.
    """
    table, _, numbers = _by_frame(check_table(tracks, "track"))
    if table.duplicated(["track", "frame"]).any():
        raise InputError("A track has two rows in one frame. Give each bubble a track of its own.")
    view = view or table.attrs.get("view", "side")
    request = _request(
        table, view, wall_row=wall_row, wall_column=wall_column, wall_side=wall_side, region=region
    )
    if view == "bottom":
        left = patch_departures(table, len(numbers), request.region)
        born = np.interp(left["birth_frame"], np.arange(len(numbers)), numbers)
        return left.assign(frame=numbers[left["frame"]], birth_frame=born)
    linked = Linked(table, tracks_of(table), wall_view(table, request) if view == "side" else None)
    if view == "top" and "candidate_site" not in table:
        linked = at_sites(
            table, SiteHistories(linked.tracks, usual_size(table)), np.ones(len(table), bool)
        )
    found = depart(linked, request, settings or DepartureSettings())
    departures, sites = found.table, found.sites.set_index("site")
    # The user's own number of the track, as the bubble leaves.
    own = table["track"].where(found.attached).groupby(linked.tracks.track).last()
    own = own.fillna(table["track"].groupby(linked.tracks.track).last()).astype(
        table["track"].dtype
    )
    return departures.assign(
        frame=numbers[departures["frame"]],
        track=own[departures["track"]].to_numpy(),
        birth_frame=np.interp(departures["birth_frame"], np.arange(len(numbers)), numbers),
        site_x_px=sites["x_px"][departures["site"]].to_numpy(),
        site_y_px=sites["y_px"][departures["site"]].to_numpy(),
    )


def _outline_table(recording: Recording, request: Request) -> pd.DataFrame:
    if request.view == "bottom":
        return patch_table(recording, request)
    rows = analyse_best(recording, AT_ONCE, request, with_polygons=True).rows
    tables = [each.outlines for each in rows if each.outlines is not None]
    table = pd.concat(tables, ignore_index=True)
    table.attrs = tables[0].attrs | {"frames": len(recording)}
    return table


def _request(
    table: pd.DataFrame, view: str, region: Region | str | None = None, **wall: Any
) -> Request:
    return make_request(Settings(view=view, region=region or table.attrs.get("region"), **wall), ())


def _by_frame(table: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """The table in order, with frames counted from 0; its rows' places; each frame's number."""
    frame, attrs = table["frame"].to_numpy(int), table.attrs
    skipped = attrs.get("skipped_frames", ())
    first = attrs.get("first_frame", frame.min() if len(frame) else 0)
    first = frame.min(initial=first)
    stop = max(first + attrs.get("frames", 1) + len(skipped), frame.max(initial=0) + 1)
    numbers = np.setdiff1d(np.arange(first, stop), skipped)
    order = np.argsort(frame, kind="stable")
    return (
        table.iloc[order]
        .assign(frame=np.searchsorted(numbers, frame[order]))
        .reset_index(drop=True),
        order,
        numbers,
    )
