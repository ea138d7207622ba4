"""What any footage tells, crowded or not: the sizes of the bubbles in view, and their speeds."""

from typing import NamedTuple

import cv2
import numpy as np
import pandas as pd

from ...calibration.settings.model import Settings
from ...vision.events import Events

CLASSES_A_DECADE = 20  # each 12 % wide, and the same in every recording
LEAST_CHANCE = 0.1  # to lie wholly in view: no one outline stands for more than ten
GRID_POINTS = 250_000  # of the picture, at which that chance is worked out
SPEED_STEPS = 3  # sightings from one end of a step to the other, so that jitter adds little
SAME_SIZE = 1.25  # a greater change of diameter in such a step is a merge, and no motion
SAME_PATCH_PX = 2.0  # the same for a dry patch, whose centre leaps when it gains a lobe
FEWEST_STEPS = 5  # for a median speed
TIMED_FRAMES = 50_000  # a longer recording's speeds are sampled, to about those of so many frames
COLUMNS = (
    *("diameter_m_low", "diameter_m_high", "outlines", "bubbles_per_frame"),
    *("number_share", "volume_share", "speed_m_per_s"),
)


class Crowd(NamedTuple):
    """The size classes, the summary's cells, and the share of the outlined area that is cut."""

    sizes: pd.DataFrame
    summary: dict[str, float]
    cut_share: float


def measure_crowd(events: Events, settings: Settings, scale: float, times_s: np.ndarray) -> Crowd:
    """The distribution of the outlines that lie wholly in view, corrected for those that do not."""
    window, stride = _Window(events, settings), 1 + len(times_s) // TIMED_FRAMES
    sums, timed, cut_area, area = [], [], 0.0, 0.0
    for bubbles in events._bubbles_by_stretch():
        size, cut = bubbles["diameter_px"].to_numpy(float), bubbles["cut"].to_numpy(bool)
        cut_area, area = cut_area + np.square(size[cut]).sum(), area + np.square(size).sum()
        if not (whole := ~cut & (size > 0)).any():
            continue
        bubbles, diameter = bubbles[whole], size[whole] * scale
        weight = 1 / np.maximum(window.chance_to_be_whole(bubbles), LEAST_CHANCE)
        speed = scale * _speeds(bubbles, times_s, attached_too=settings.view == "bottom")
        rank = np.floor(CLASSES_A_DECADE * np.log10(diameter)).astype(np.int16)
        moments = pd.DataFrame({power: weight * diameter**power for power in range(4)})
        sums.append(moments.assign(outlines=1).groupby(rank).sum())
        timed.append(pd.Series(speed, rank).dropna().iloc[::stride].copy())
    cut_share = float(cut_area / area) if area else 0.0
    names = ("sauter_diameter_m", "mean_diameter_m", "bubble_speed_m_per_s")
    if not sums:
        empty = pd.DataFrame(columns=list(COLUMNS), dtype=float)
        return Crowd(empty, dict.fromkeys(names, np.nan), cut_share)

    classes, speeds = pd.concat(sums).groupby(level=0).sum(), pd.concat(timed)
    total, by_class = classes.sum(), speeds.groupby(level=0)
    values = (
        10 ** (classes.index / CLASSES_A_DECADE),
        10 ** ((classes.index + 1) / CLASSES_A_DECADE),
        classes["outlines"],
        classes[0] / len(times_s),
        classes[0] / total[0],
        classes[3] / total[3],
        by_class.median().where(by_class.count() >= FEWEST_STEPS).reindex(classes.index),
    )
    usual_speed = speeds.median() if len(speeds) >= FEWEST_STEPS else np.nan
    means = total[3] / total[2], total[1] / total[0], usual_speed
    table = pd.DataFrame(dict(zip(COLUMNS, values, strict=True))).reset_index(drop=True)
    return Crowd(table, dict(zip(names, map(float, means), strict=True)), cut_share)


class _Window:
    """The part of the picture in which bubbles are counted, sampled on a grid."""

    def __init__(self, events: Events, settings: Settings) -> None:
        shape = events.background.shape
        left, top, width, height = settings.roi or (0, 0, shape[1], shape[0])
        window = np.zeros(shape, bool)
        window[top : top + height, left : left + width] = True
        if settings.region is not None and settings.view != "side":
            window &= settings.region.mask(shape)
        step = int(np.sqrt(window.size / GRID_POINTS)) + 1
        y, x = np.ogrid[: shape[0] : step, : shape[1] : step]
        inside = window[::step, ::step]
        room = cv2.distanceTransform(np.pad(window, 1).view(np.uint8), cv2.DIST_L2, 5)[1:-1, 1:-1]
        room = room[::step, ::step][inside] - 0.5
        self._room, self._wall = np.sort(room), events.wall
        if self._wall is not None:
            start, end = (complex(*point) for point in self._wall)
            self._start, self._along = start, (end - start) / (abs(end - start) or 1)
            self._length = width if abs(self._along.real) > abs(self._along.imag) else height
            lift = self._lift((x + 1j * y)[inside])
            # On either side of it: how far places are from all edges, and from the wall.
            self._free = {s: np.sort([np.minimum(room, s * lift), s * lift]) for s in (1, -1)}

    def chance_to_be_whole(self, bubbles: pd.DataFrame) -> np.ndarray:
        """Of the places where a bubble of each size could be seen, the share where it is whole.

        This is the correction of Miles and Lantuéjoul. A wall cuts no bubble, but keeps it away.
        """
        radius = bubbles["diameter_px"].to_numpy(float) / 2
        if self._wall is None:
            return _count_above(self._room, radius) / max(len(self._room), 1)
        lift = self._lift(bubbles["x_px"].to_numpy() + 1j * bubbles["y_px"].to_numpy())
        whole, seen = (
            _count_above(d, radius) for d in self._free[-1 if np.median(lift) < 0 else 1]
        )
        attached = bubbles["attached"].to_numpy(bool)
        return np.where(attached, 1 - 2 * radius / self._length, whole / seen.clip(1))

    def _lift(self, places: np.ndarray) -> np.ndarray:
        return ((places - self._start) / self._along).imag


def _count_above(rising: np.ndarray, radii: np.ndarray) -> np.ndarray:
    return np.asarray(len(rising) - np.searchsorted(rising, radii))


def _speeds(bubbles: pd.DataFrame, times_s: np.ndarray, *, attached_too: bool) -> np.ndarray:
    """Pixels a second from each sighting of a free bubble to a later one, if there is one."""
    track, frame = (bubbles[name].to_numpy(int) for name in ("track", "frame"))
    rows = np.lexsort((frame, track))
    rows = rows if attached_too else rows[~bubbles["attached"].to_numpy(bool)[rows]]
    x, y, size = (bubbles[name].to_numpy(float) for name in ("x_px", "y_px", "diameter_px"))
    now, later = rows[:-SPEED_STEPS], rows[SPEED_STEPS:]
    same = (track[now] == track[later]) & (frame[later] > frame[now])
    same &= abs(np.log(size[later] / size[now])) < np.log(SAME_SIZE)
    if attached_too:
        same &= abs(size[later] - size[now]) < SAME_PATCH_PX
    now, later = now[same], later[same]
    speeds = np.full(len(bubbles), np.nan)
    speeds[now] = np.hypot(x[later] - x[now], y[later] - y[now])
    speeds[now] /= times_s[frame[later]] - times_s[frame[now]]
    return speeds
