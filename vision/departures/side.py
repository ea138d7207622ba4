"""Departures in a side view: a bubble stands on the wall, comes free of it and keeps going."""

from dataclasses import dataclass
from functools import cached_property
from statistics import median
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...calibration.errors import InputError
from ...calibration.region import Region
from ..link.tracks import Tracks
from ..outlines import BASE_X, BOTTOM, CUT, DIAMETER, SHARED, TOP, VOLUME, WIDTH, X, Y
from ..preprocess.wall_view import WallView
from ..settings import DepartureSettings
from ..sites import cluster_sites
from .lift_off import lift_off, pinch_off, rows_within, slide_off
from .outcomes import LAST_FRAMES, Departures, endings, once_each

LEAST_SITE_SPACING_PX = 3.0
MEASURED_TRAVEL = 0.2  # diameters: further on, it has condensed or flattened
MEASURED_SHARE = 0.035  # of the time on the wall: the shape holds for this long after departure
SLIVER = 0.45  # height over width
SPECK_ROWS = 4  # frames for which a small bubble must be followed to show that it is one
FRAGMENT_GAP = 1.2  # diameters: what splits off higher above the wall is a tip, not a new bubble
LAYER = 1.0  # usual diameters: a base above this has left the wall's layer
SIZABLE = 0.5  # of the usual diameter: smaller bubbles hardly matter to the checks


class _Departure(NamedTuple):
    frame: int
    track: int
    x_px: float
    y_px: float
    diameter_px: float
    volume_px3: float
    birth_frame: float
    coalesced: bool
    origin_px: float  # where along the wall it grew
    swelling: float  # its largest diameter while it gets away, over that at departure
    drift_px: float  # how much its diameter may have changed between departure and measurement


def side_departures(
    tracks: Tracks,
    view: WallView,
    region: Region | None,
    shake_px: float,
    settings: DepartureSettings,
) -> Departures:
    """The departures of tracks whose rows are those of the ``view``."""
    outcome = endings(tracks, view.shapes[:, CUT] > 0, settings.collapsed)
    touches = np.bincount(tracks.track, view.on_wall, len(outcome)) > 0
    near = view.gap[tracks.first] < FRAGMENT_GAP * view.shapes[tracks.first, DIAMETER]
    from_wall = touches | ((tracks.source >= 0) & view.on_wall[tracks.source] & near)
    free = ~from_wall & (outcome != "speck")
    outcome[free] = np.where(tracks.frame[tracks.first[free]] == 0, "free_at_start", "passing")

    judge, found = _Judge(tracks, view, shake_px, settings), []
    for track in np.flatnonzero(from_wall & (tracks.lengths > 1)).tolist():
        verdict = judge(track)
        if isinstance(verdict, _Departure):
            found.append(verdict)
        elif verdict:
            outcome[track] = verdict
    table = pd.DataFrame(found, columns=list(_Departure._fields)).astype(_Departure.__annotations__)
    checks, weights = _checks(tracks, view, table)

    heated = heated_columns(view, region)
    inside = heated.take(table["origin_px"].round().astype(int), mode="clip")
    outcome[table["track"][~inside]] = "outside_region"
    table = table[inside]
    radius = max(settings.site_spacing * view.size_px, LEAST_SITE_SPACING_PX)
    site, places = cluster_sites(table["origin_px"], np.zeros(len(table)), radius=radius)
    x, y = _on_wall(view, places[:, 0])
    drift = float(table["drift_px"].median()) if len(table) else 0.0
    table = once_each(table.drop(columns=["swelling", "drift_px"]).assign(site=site), outcome)
    origins = table.pop("origin_px").to_numpy()
    table["x_px"], table["y_px"] = view.viewport.to_picture(table["x_px"], table["y_px"])

    leaves = np.full(len(outcome), -1)
    leaves[table["track"]] = table["frame"]
    hosts = tracks.host[tracks.swallowed]
    merges = {"frame": tracks.frame[hosts], "track": tracks.swallowed, "into": tracks.track[hosts]}
    return Departures(
        table,
        pd.DataFrame({"site": np.arange(len(x)), "x_px": x, "y_px": y}),
        outcome,
        np.where(leaves[tracks.track] < 0, view.on_wall, tracks.frame < leaves[tracks.track]),
        pd.DataFrame(merges).sort_values(["frame", "track"], ignore_index=True),
        np.column_stack([origins, *_on_wall(view, origins)]),
        radius,
        checks,
        weights,
        abs(drift),
    )


def _on_wall(view: WallView, along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return view.viewport.to_picture(along, view.floor.take(np.rint(along).astype(int), mode="clip"))


def heated_columns(view: WallView, region: Region | None) -> np.ndarray:
    """Where along the wall the region lies, whether it was drawn on the heater or just above it."""
    columns = np.arange(len(view.floor))
    if region is None or view.wall is None:
        return np.ones(len(columns), bool)
    rows = view.floor + np.linspace(-1, 1, 9)[:, None] * max(view.size_px / 2, 3)
    heated = np.any([region.contains(*view.viewport.to_picture(columns, row)) for row in rows], 0)
    if not heated.any():
        raise InputError(f"The region ({region}) does not reach the wall. Draw --region across it.")
    return heated


def wall_coverage(tracks: Tracks, view: WallView, region: Region | None) -> np.ndarray:
    """The share of the heated wall on which bubbles stand, in each frame."""
    heated = heated_columns(view, region)
    standing = view.on_wall & heated.take(view.shapes[:, X].astype(int), mode="clip")
    widths = np.bincount(tracks.frame, view.shapes[:, WIDTH] * standing, tracks.frames)
    return np.minimum(widths / heated.sum(), 1)


@dataclass
class _Judge:
    """Tells of a track its departure, or the outcome that says why it has none, or else nothing."""

    tracks: Tracks
    view: WallView
    shake_px: float
    settings: DepartureSettings

    def __call__(self, track: int) -> _Departure | str:
        view, settings = self.view, self.settings
        rows, inherited = self._with_past(track)
        frame, shapes = self.tracks.frame[rows], view.shapes[rows].astype(float)
        at = self._leaving(track, rows, shapes, inherited)
        if at is None:
            return ""
        if not at or (frame[at] <= 1 and view.gap[rows[0]] > settings.lift_px):
            return "passing" if frame[0] else "free_at_start"
        if not view.on_wall[rows[at:inherited]].all():
            return "fragment"
        held = np.flatnonzero(view.on_wall[rows[:at]])
        if not len(held):
            return "passing"
        if self._is_speck(frame[at:], shapes[at:]):
            return "speck"

        measured = shapes[at:][: 1 + int(MEASURED_SHARE * at)]
        measured = measured[np.argmin(measured[:, SHARED]) :]
        measured = measured[: rows_within(measured, MEASURED_TRAVEL)]
        diameter, volume = map(median, measured[:, [DIAMETER, VOLUME]].T.tolist())
        whole = np.nan if measured[:, CUT].any() else 1.0
        onward = shapes[at:, DIAMETER][: max(rows_within(shapes[at:], settings.get_away), 2)]
        return _Departure(
            frame=int(frame[at]),
            track=track,
            x_px=shapes[at, X],
            y_px=shapes[at, Y],
            diameter_px=whole * diameter,
            volume_px3=whole * volume,
            birth_frame=_birth(frame[:at], shapes[:at, DIAMETER]),
            coalesced=bool(self._fed[rows[inherited : at + 1]].any()),
            origin_px=median(shapes[held[: 1 + 2 * len(held) // 3], BASE_X].tolist()),
            swelling=onward.max() / diameter,
            drift_px=(onward[-1] - onward[0]) / len(onward) * (1 + len(measured) / 2),
        )

    def _with_past(self, track: int) -> tuple[np.ndarray, int]:
        """A track's rows after those of the bubble on the wall that it split from, and how many."""
        rows, source = self.tracks.rows(track), self.tracks.source[track]
        if self.view.on_wall[rows[0]] or source < 0 or not self.view.on_wall[source]:
            return rows, 0
        earlier = self.tracks.rows(self.tracks.track[source])
        earlier = earlier[earlier <= source]
        return np.concatenate([earlier, rows]), len(earlier)

    def _leaving(
        self, track: int, rows: np.ndarray, shapes: np.ndarray, inherited: int
    ) -> int | None:
        """The first of the rows in which the bubble is free, if it ever is."""
        tracks, view, settings = self.tracks, self.view, self.settings
        frame, gap, on_wall = tracks.frame[rows], view.gap[rows], view.on_wall[rows]
        # Later on it may have left, and rest just above the wall on the bubble that follows it.
        standing = gap[on_wall]
        standing = standing[: (2 * len(standing) + 2) // 3]
        rest = max(float(np.sort(standing)[(len(standing) - 1) // 2]), 0.0)
        attached = on_wall & (gap <= rest + settings.lift_px)
        attached[:inherited] = True

        host, size = tracks.host[track], shapes[:, DIAMETER].max()
        swallowed = host >= 0 and (view.on_wall[host] or inherited)
        needed = settings.get_away if swallowed else settings.keep_going
        # Specks are thrown about by noise and shake, so they must go as far as the usual bubble.
        needed *= max(view.size_px / size, 1)
        needed = max(needed, self.shake_px / size)
        if frame[-1] >= tracks.frames - LAST_FRAMES:
            # The recording ends before it can show more. One born in it is no dust on the sensor.
            needed = 0.0 if frame[0] and size > SIZABLE * view.size_px else self.shake_px / size
        lift = lift_off(frame, shapes, gap, attached, needed, settings)
        if lift is not None:
            lift = pinch_off(tracks, view, rows, lift, settings)
        slide = max(self._slide, self.shake_px / size)
        start = slide_off(shapes[:lift], attached[:lift], slide, born=frame[0] > 0)
        return lift if start is None else start

    def _is_speck(self, frame: np.ndarray, shapes: np.ndarray) -> bool:
        """Whether a small thing that seems to leave is only noise, or bits of a larger bubble."""
        if shapes[0, DIAMETER] > self.settings.small * self.view.size_px:
            return False
        # A small bubble is round. A sliver is the wall's edge, left over from the camera's shake.
        if np.median((shapes[:, BOTTOM] - shapes[:, TOP]) / shapes[:, WIDTH].clip(1)) < SLIVER:
            return True
        sizes = shapes[: max(rows_within(shapes, self.settings.get_away) + 1, SPECK_ROWS), DIAMETER]
        if len(sizes) < SPECK_ROWS or frame[len(sizes) - 1] - frame[0] >= 1.3 * len(sizes):
            return True
        return bool(np.median(np.abs(np.diff(sizes))) >= 0.15 * sizes[0])

    @cached_property
    def _slide(self) -> float:
        """How far a base must slide, by whether the bubbles go mostly along the wall."""
        first, last = (self.view.shapes[rows] for rows in (self.tracks.first, self.tracks.last))
        sideways, upwards = first[:, DIAMETER] @ np.abs(last - first)[:, [X, Y]]
        return self.settings.slide_in_flow if sideways > upwards else self.settings.slide_in_pool

    @cached_property
    def _fed(self) -> np.ndarray:
        """Whether each row is that of a bubble that has just swallowed another."""
        fed = np.zeros(len(self.tracks.frame), bool)
        fed[self.tracks.host[self.tracks.swallowed]] = True
        return fed


def _birth(frame: np.ndarray, diameter: np.ndarray) -> float:
    """The first frame of a bubble, which is a little before it is large enough to be seen."""
    if frame[0] == 0:
        return np.nan
    # Early on its area grows about linearly with time.
    later = min(max(len(frame) // 4, 2), len(frame) - 1)
    gained = diameter[later] ** 2 - diameter[0] ** 2
    if gained <= 0:
        return float(frame[0])
    unseen = diameter[0] ** 2 / gained * (frame[later] - frame[0])
    birth = np.ceil(frame[0] - min(unseen, len(frame)))
    return float(birth) if birth > 0 else np.nan


def _checks(
    tracks: Tracks, view: WallView, table: pd.DataFrame
) -> tuple[dict[str, float], dict[str, float]]:
    """The figures by which `quality` judges the departures, and their weights."""
    on_wall, size = view.shapes[view.on_wall], view.size_px or 1.0
    areas = on_wall[:, DIAMETER].astype(float) ** 2
    start, end = view.gap[tracks.first] / size, view.gap[tracks.last] / size
    rises = (start < 1.5 * LAYER) & (end > LAYER) & (end - start > LAYER / 2)
    # Those that were free already in the first frame, or came in from the side, had no site here.
    rises &= (tracks.frame[tracks.first] > 0) & (view.shapes[tracks.first, CUT] == 0)
    rises &= np.bincount(tracks.track, view.shapes[:, DIAMETER]) / tracks.lengths > SIZABLE * size
    rises[table["track"]] = False
    area, leaving = float(areas.sum()), float(rises.sum() + len(table))
    checks = {
        "hidden_share": float(areas @ on_wall[:, SHARED] / max(area, 1)),
        "unexplained_share": float(rises.sum() / max(leaving, 1)),
    }
    if len(table):
        checks["swelling"] = float(table["swelling"].mean())
        checks["relative_size"] = float(table["diameter_px"].quantile(0.9) / size)
    return checks, {"hidden_share": area, "unexplained_share": leaving}
