"""From what the user points at in the page to a correction that names only frames and places."""

import uuid
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from ...calibration import InputError
from ..corrections.draft import ADDED, NO_TRACK, Draft
from ..corrections.file import ACTIONS, Correction, Moment, Place

# How far another analysis may put the same departure: in diameters, and in the site's cycles.
REACH_DIAMETERS, REACH_CYCLES = 0.75, 0.2
LEAST_REACH_PX, LEAST_REACH_FRAMES = 3.0, 3.0
REACH_WITHOUT_CYCLE_FRAMES = 20.0
NEIGHBOUR_SHARE = 0.45  # of the way to the next departure or site, so that none is mistaken
SITE_DIAMETERS = 0.5  # a bubble that grew further from a site did not cover it
SHOWN_PX = 0.06  # the page is sent places to a tenth of a pixel
MOST_POINTS = 500
CHANGED = "That has changed meanwhile, perhaps in another tab. The page now shows it as it is."


class Point(BaseModel):
    """A place in the picture, with the frame and the size if it is a bubble."""

    model_config = ConfigDict(allow_inf_nan=False)

    x: float = Field(gt=-1e6, lt=1e6)
    y: float = Field(gt=-1e6, lt=1e6)
    frame: int = Field(default=0, ge=0, lt=2**53)
    diameter: float | None = Field(default=None, ge=0.5, lt=1e6)
    outline: list[tuple[float, float]] | None = Field(default=None, max_length=MOST_POINTS)


class Request(BaseModel):
    """An action, the departure or site that it is done `on`, and what it is changed `to`."""

    action: str
    on: Point | None = None
    to: Point | None = None


def now() -> str:
    """The time, as the corrections file gives it."""
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def anchor(request: Request, draft: Draft) -> Correction:
    """The correction that does what is asked to this draft."""
    action = request.action
    if action not in ACTIONS:
        raise InputError(f"{action!r} is not an action. Reload the page.")
    parts: dict[str, Any] = {}
    if action == "complete":
        parts["result"] = draft.digest()
    elif action == "accept":
        on = _given(request.on)
        parts["departure"] = Moment(frame=on.frame, x_px=on.x, y_px=on.y)
    elif action == "add":
        parts = _addition(draft, _given(request.to))
    elif action in ("merge", "split", "exclude"):
        parts = _of_site(draft, action, _site_at(draft, _given(request.on)), request.to)
    elif action != "clear":
        parts = _of_departure(draft, action, _row_at(draft, _given(request.on)), request.to)
    parts |= {"id": uuid.uuid4().hex[:8], "made": now(), "footage": draft.found.footage}
    return Correction(action=action, **parts)


def _given(point: Point | None) -> Point:
    if point is None:
        raise InputError("Choose a bubble or a site first.")
    return point


def _addition(draft: Draft, to: Point) -> dict[str, Any]:
    if to.diameter is None:
        raise InputError("A new departure needs a diameter. Drag across the bubble.")
    close = Moment(frame=to.frame, x_px=to.x, y_px=to.y, within_px=to.diameter / 4, within_frames=1)
    if (twin := draft.row_at(close)) is not None:
        raise InputError(f"This bubble is counted already, in frame {draft.rows['frame'][twin]}.")
    bubble = _moment(draft, to)
    track, grew = draft.found.track_at(bubble), np.array([to.x, to.y])
    if track in draft.found.origins.index and track not in draft.rows["track"][draft.rows["kept"]]:
        grew = draft.found.origins.loc[track].to_numpy()
    return {"to": bubble, "site": _site_near(draft, grew, to.diameter), "outline": _outline(to)}


def _of_departure(draft: Draft, action: str, row: int, to: Point | None) -> dict[str, Any]:
    x, y, frame, size = (draft.rows[name][row] for name in ("x_px", "y_px", "frame", "diameter_px"))
    old = Point(x=x, y=y, frame=frame, diameter=None if np.isnan(size) else size)
    parts: dict[str, Any] = {"departure": _moment(draft, old, row)}
    if action == "reject":
        return parts
    to, site = _given(to), int(draft.rows["site"][row])
    parts["was_added"] = draft.rows["source"][row] == ADDED
    if action == "give":
        place = _site_near(draft, np.array([to.x, to.y]), 0.5 * (old.diameter or 0))
        if place == _place(draft, site):
            raise InputError("It is on that site already.")
        return parts | {"site": place}
    if action == "move":
        if to.frame == old.frame:
            raise InputError("Go to the frame in which the bubble comes free, then move it there.")
        to = _followed(draft, row, old, to.frame)
    elif to.frame != old.frame:
        # It was measured where it shows best. Where and when it left stay.
        to = old.model_copy(update={"diameter": to.diameter})
    new = {"to": _moment(draft, to, row), "outline": _outline(to)}
    return parts | new | {"site": _place(draft, site)}


def _followed(draft: Draft, row: int, old: Point, frame: int) -> Point:
    """The departure in another frame: with its track's outline there, unless the user sized it."""
    there = draft.found.events.bubbles.iloc[draft.found.rows_in(frame)]
    track, moved = draft.rows["track"][row], old.model_copy(update={"frame": frame})
    there = there[(there["track"] == track) & (track != NO_TRACK)]
    if there.empty:
        return moved
    x, y, size = there[["x_px", "y_px", "diameter_px"]].to_numpy(float)[0]
    sized = any(
        each.action in ("add", "resize") and each.to and each.to.diameter_px == old.diameter
        for each in draft.applied
    )
    diameter = old.diameter if sized or there["cut"].iloc[0] else size
    return Point(x=x, y=y, frame=frame, diameter=diameter)


def _of_site(draft: Draft, action: str, site: int, to: Point | None) -> dict[str, Any]:
    parts: dict[str, Any] = {"site": _place(draft, site)}
    if action == "merge":
        parts["other_site"] = _place(draft, _site_at(draft, _given(to)))
    elif action == "split":
        parts["halves"] = [Place(x_px=x, y_px=y) for x, y in _halves(draft, site).round(2)]
    return parts


def _halves(draft: Draft, site: int) -> np.ndarray:
    """The centres of the two groups into which the site's bubbles part best, by where they grew."""
    origins = _on_wall(draft, draft.origins(draft.rows_of(site)))
    centred = origins - origins.mean(axis=0)
    if len(origins) < 2 or np.abs(centred).max() < SHOWN_PX:
        raise InputError("Its bubbles all grew in one place. Give some to a new site instead.")
    along = centred @ np.linalg.svd(centred, full_matrices=False)[2][0]
    order, first = np.argsort(along), np.arange(1, len(along))
    # The cut that leaves most variance between the groups.
    cut = 1 + (np.cumsum(along[order])[:-1] ** 2 / (first * first[::-1])).argmax()
    larger_first = sorted((order[:cut], order[cut:]), key=len, reverse=True)
    return np.array([origins[group].mean(axis=0) for group in larger_first])


def _row_at(draft: Draft, on: Point) -> int:
    exact: dict[str, Any] = {"within_px": 2 * SHOWN_PX, "within_frames": 0.5}
    row = draft.row_at(
        Moment(frame=on.frame, x_px=on.x, y_px=on.y, diameter_px=on.diameter, **exact)
    )
    if row is None:
        raise InputError(CHANGED)
    return row


def _site_at(draft: Draft, on: Point) -> int:
    for site in draft.used_sites():
        if np.abs(draft.sites[site] - (on.x, on.y)).max() < SHOWN_PX:
            return site
    raise InputError(CHANGED)


def _moment(draft: Draft, point: Point, row: int | None = None) -> Moment:
    """A bubble with a reach that takes in no departure but its own `row`."""
    kept = draft.rows["kept"]
    frames = pd.Series(draft.rows["frame"][kept]).sort_values()
    cycle = frames.groupby(draft.rows["site"][kept][frames.index]).diff().median()
    wide = Moment(
        frame=point.frame,
        x_px=round(point.x, 2),
        y_px=round(point.y, 2),
        diameter_px=point.diameter and round(point.diameter, 2),
        within_px=max(REACH_DIAMETERS * (point.diameter or 0), LEAST_REACH_PX),
        within_frames=max(REACH_CYCLES * cycle, LEAST_REACH_FRAMES)
        if cycle > 0
        else REACH_WITHOUT_CYCLE_FRAMES,
    )
    others = np.delete(draft.separation(wide), [] if row is None else [row])
    share = min(NEIGHBOUR_SHARE * others.min(initial=np.inf), 1.0)
    reach = {name: getattr(wide, name) * share for name in ("within_px", "within_frames")}
    return wide.model_copy(update={k: max(round(float(v), 2), 0.02) for k, v in reach.items()})


def _site_near(draft: Draft, point: np.ndarray, diameter: float) -> Place:
    """The site that a bubble of this size covers here, or else a new one."""
    sites, reach = draft.used_sites(), max(SITE_DIAMETERS * diameter, LEAST_REACH_PX)
    apart = draft.found.apart(point, [draft.sites[site] for site in sites])[0]
    if apart.min(initial=np.inf) <= reach:
        return _place(draft, sites[apart.argmin()])
    x, y = _on_wall(draft, point[None])[0].round(2)
    return Place(x_px=x, y_px=y, within_px=round(reach / 2, 2))


def _place(draft: Draft, site: int) -> Place:
    point = draft.sites[site]
    others = [place for number, place in draft.sites.items() if number != site]
    size = pd.Series(draft.rows["diameter_px"][draft.rows_of(site)]).median()
    reach = min(
        np.fmax(SITE_DIAMETERS * size, LEAST_REACH_PX),
        NEIGHBOUR_SHARE * draft.found.apart(point, others).min(initial=np.inf),
    )
    x, y = point.round(2)
    return Place(x_px=x, y_px=y, within_px=max(round(reach, 2), 0.02))


def _on_wall(draft: Draft, points: np.ndarray) -> np.ndarray:
    """In a side view a site lies on the wall's line."""
    if draft.found.events.wall is None:
        return points
    start, end = np.array(draft.found.events.wall)
    way = (end - start) / np.hypot(*(end - start))
    return start + ((points - start) @ way)[:, None] * way


def _outline(point: Point) -> list[list[float]] | None:
    return np.round(point.outline, 1).tolist() if point.outline else None
