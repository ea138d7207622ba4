"""The clips in a recording's report: outlined frames around a sample of its departures."""

import itertools
from collections.abc import Iterable
from typing import Any

import cv2
import numpy as np
import pandas as pd

from ...vision.events import Events, Frames
from .figures import data_url
from .marking import Marking
from .marks import (
    MARK_COLOURS,
    Box,
    Greys,
    Mark,
    box_around,
    cycle_frames,
    departure_sizes,
    spread,
)
from .page import format_number

MOST_CLIPS, FEWEST_CLIPS = 8, 3
READ_PX = 50_000_000  # of whole frames, for all clips: large frames get fewer clips
STEPS_BEFORE, STEPS_AFTER = 10, 6
LONGEST_REACH_FRAMES = 120  # video is decoded frame by frame, so a clip cannot span many more
CLIP_DIAMETERS = 4.0  # side of a clip: the bubble, its neighbours and the start of its path
SMALLEST_CLIP_PX, LARGEST_TILE_PX = 48, 208
JPEG_QUALITY = 82
JPEG_BLOCK_PX = 8  # a tile of whole blocks does not bleed into the next


def player_data(
    recording: Frames,
    events: Events,
    marks: Marking,
    guides: list[Mark],
    greys: Greys,
    departures: pd.DataFrame,
    timeline: pd.DataFrame,
) -> dict[str, Any]:
    """What ``player.js`` shows.

    `departures` is the table in SI, row for row with the events'. `timeline` has the ``frame``
    number and ``time_s`` of each frame analysed.
    """
    offsets = _offsets(cycle_frames(events.departures) or 4 * STEPS_BEFORE)
    count = READ_PX // (len(offsets) * events.background.size)
    clips = []
    for row, remark in _sample(departures, int(np.clip(count, FEWEST_CLIPS, MOST_CLIPS))).items():
        departure, frame = departures.iloc[row], int(events.departures["frame"].iloc[row])
        indices = [i for i in (frame + offsets).tolist() if 0 <= i < len(recording)]
        box = _box(events, row)
        frames = (recording[index] for index in indices)
        times = timeline["time_s"].to_numpy()
        steps = [
            {
                "frame": int(timeline["frame"].iloc[index]),
                "ms": round(1e3 * float(times[index] - times[frame]), 3),
                "bubbles": _shapes(bubbles, box, circles=events.rays is None),
            }
            for index, bubbles in zip(indices, marks(indices), strict=True)
        ]
        clips.append(
            {
                "title": f"Site {departure['site']}, frame {departure['frame']}",
                "detail": _detail(departure, remark, below="footprint_px" in events.departures),
                "box": box,
                "film": _film(itertools.chain(frames, [events.background]), greys, box),
                "departure": indices.index(frame),
                "steps": steps,
            }
        )
    return {
        "clips": clips,
        "colours": MARK_COLOURS,
        "guides": [[kind, corners.round(1).tolist()] for kind, corners in guides],
        "sites": events.sites[["site", "x_px", "y_px"]].to_numpy(float).round(1).tolist(),
    }


def _offsets(cycle: float) -> np.ndarray:
    """Frames from a departure: each one near it, where it is judged, and fewer further off."""

    def fan(steps: int, reach: float) -> np.ndarray:
        reach = min(max(reach, steps), LONGEST_REACH_FRAMES)
        ranks = np.arange(1, steps + 1)
        return np.rint(ranks + (reach - steps) * (ranks / steps) ** 4).astype(int)

    return np.r_[-fan(STEPS_BEFORE, cycle)[::-1], 0, fan(STEPS_AFTER, cycle / 2)]


def _sample(departures: pd.DataFrame, count: int) -> dict[int, str]:
    """Rows with a remark: across the sites and the time, then the extremes, where faults show."""
    sizes = departures["diameter_m"].to_numpy(float)
    extremes = {}
    if len(sizes) > count and np.isfinite(sizes).any():
        extremes = {int(np.nanargmin(sizes)): "smallest", int(np.nanargmax(sizes)): "largest"}
    by_site = np.argsort(departures["site"].to_numpy(), kind="stable")
    others = by_site[~np.isin(by_site, list(extremes))]
    return dict.fromkeys(others[spread(len(others), count - len(extremes))].tolist(), "") | extremes


def _detail(departure: pd.Series, remark: str, *, below: bool) -> str:
    size = departure["footprint_diameter_m" if below else "diameter_m"]
    parts = [
        "cut off" * (not below) if pd.isna(size) else f"{format_number(size * 1e3)} mm",
        remark,
    ]
    return ", ".join(filter(None, [*parts, "coalesced" if departure["coalesced"] else ""]))


def _box(events: Events, row: int) -> Box:
    found = events.departures
    sizes = [departure_sizes(events).iloc[row], departure_sizes(events).dropna().median()]
    side = np.nanmax([*np.multiply(sizes, CLIP_DIAMETERS), SMALLEST_CLIP_PX])
    side = JPEG_BLOCK_PX * np.ceil(side / JPEG_BLOCK_PX)
    return box_around(found[["x_px", "y_px"]].iloc[row], side, events.background.shape)


def _film(frames: Iterable[np.ndarray], greys: Greys, box: Box) -> str:
    """The box of each frame, one above the next, as one picture."""
    left, top, width, height = box
    shrink = min(LARGEST_TILE_PX / max(width, height), 1)
    size = max(round(width * shrink), 1), max(round(height * shrink), 1)
    crops = (greys(frame[top : top + height, left : left + width]) for frame in frames)
    strip = np.vstack([cv2.resize(crop, size, interpolation=cv2.INTER_AREA) for crop in crops])
    jpeg = cv2.imencode(".jpg", strip, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY])[1]
    return data_url(jpeg.tobytes(), "image/jpeg")


def _shapes(bubbles: list[Mark], box: Box, *, circles: bool) -> list[tuple[str, list]]:
    """Kind and shape, in tenths of a pixel from the box's corner: x, y, radius, or a polygon."""
    corner, size = np.array(box[:2]), np.array(box[2:])
    if not bubbles:
        return []
    every = np.concatenate([outline for _, outline in bubbles]) - corner
    starts = np.cumsum([0, *(len(outline) for _, outline in bubbles[:-1])])
    low, high = np.minimum.reduceat(every, starts), np.maximum.reduceat(every, starts)
    in_box, shapes = ((high > 0) & (low < size)).all(axis=1), []
    for index in np.flatnonzero(in_box):
        kind, points = bubbles[index][0], bubbles[index][1] - corner
        if circles:
            points = np.append(points.mean(axis=0), (high[index, 0] - low[index, 0]) / 2)
        shapes.append((kind, np.rint(10 * points).astype(int).ravel().tolist()))
    return shapes
