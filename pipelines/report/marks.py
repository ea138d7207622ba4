"""What previews and reports draw on the footage, and how its grey levels are shown."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...calibration import Region, Settings
from ...vision.events import Events

# The hues of Okabe and Ito's colour-blind-safe palette, brightened to show on dark footage too.
MARK_COLOURS = {
    "growing": "#29a3f0",
    "departure": "#ff6a00",
    "free": "#00c08b",
    "bubble": "#ff6a00",  # in a lone picture, where the three above cannot be told apart
    "cut off": "#b0b0b0",
    "site": "#f0e442",
    "wall": "#e07ab8",
    "region": "#e07ab8",
}
CLIPPED_PERCENT = 0.05  # of pixels at each end: hot pixels and glints must not set the range
HEADROOM = 0.1  # share of the range left beyond each end, so that faint footage is not made harsh
SITE_RING_PX = 10.0  # across the mark of a departure whose footprint is not known
MASK_GREYS = (215, 70)  # liquid and vapour

# A key of `MARK_COLOURS`, and points (x, y) in pixels of the whole picture.
Mark = tuple[str, np.ndarray]
Box = tuple[int, int, int, int]  # left, top, width and height


@dataclass(frozen=True)
class Greys:
    """One stretch of a recording's levels to 8 bits, so that its pictures can be compared."""

    low: float
    high: float
    masks: bool

    @classmethod
    def fit(cls, frames: Sequence[np.ndarray], *, masks: bool) -> "Greys":
        """The stretch that suits these frames."""
        levels = np.concatenate([frame[::2, ::2].ravel() for frame in frames]).astype(np.float32)
        ends = [CLIPPED_PERCENT, 100 - CLIPPED_PERCENT]
        low, high = np.percentile(np.nan_to_num(levels, posinf=0, neginf=0), ends)
        room = HEADROOM * (high - low)
        return cls(float(low - room), float(high + room), masks)

    def __call__(self, frame: np.ndarray) -> np.ndarray:
        if self.masks:
            return np.array(MASK_GREYS, np.uint8)[(frame != 0).astype(np.uint8)]
        if self.high <= self.low:
            return np.full(frame.shape, 128, np.uint8)
        levels = (frame.astype(np.float32) - self.low) * (255 / (self.high - self.low))
        return np.nan_to_num(levels.clip(0, 255), copy=False).astype(np.uint8)


def bubble_marks(events: Events, frames: Sequence[int], *, hold: int = 1) -> list[list[Mark]]:
    """The outlines in each of these frames. A departure stays marked for `hold` frames."""
    events = events._in_frames(frames)
    bubbles, rows = events.bubbles, np.arange(len(events.bubbles))
    frame, track = bubbles["frame"].to_numpy(int), bubbles["track"].to_numpy(int)
    table = events.departures
    if "footprint_px" in table:  # from below, the patch is gone by then: ring its site
        table = table.assign(diameter_px=departure_sizes(events).fillna(SITE_RING_PX), source="")
    # What the user has added or edited need not be any outline, and is drawn as a circle.
    own = (table.get("source", "found") != "found") & table["diameter_px"].notna()
    departed = table["frame"].to_numpy(int) + 1j * table["track"].to_numpy(int)
    leaving = np.zeros(len(rows), bool)
    for since in range(hold):
        leaving |= np.isin(frame - since + 1j * track, departed[~own])
    cases = [leaving, bubbles["cut"].to_numpy(bool), bubbles["attached"].to_numpy(bool)]
    kinds = np.select(cases, ["departure", "cut off", "growing"], "free").tolist()
    marks: dict[int, list[Mark]] = {index: [] for index in frames}
    for index, kind, outline in zip(frame.tolist(), kinds, events.outlines(rows), strict=True):
        marks[index].append((kind, outline))
    for left, x, y, size in table.loc[own, ["frame", "x_px", "y_px", "diameter_px"]].to_numpy():
        for index in marks.keys() & range(int(left), int(left) + hold):
            marks[index].append(("departure", _border(Region("circle", (x, y, size / 2)))[:-1]))
    return [marks[index] for index in frames]


def departure_sizes(events: Events) -> pd.Series:
    """Each departure's diameter in pixels or, from below, its footprint's; NaN if not known."""
    return events.departures[
        "footprint_px" if "footprint_px" in events.departures else "diameter_px"
    ]


def guide_marks(settings: Settings, wall: ArrayLike | None) -> list[Mark]:
    """The wall, and the limits of what is analysed."""
    regions = [Region("rectangle", settings.roi) if settings.roi else None, settings.region]
    guides = [] if wall is None else [("wall", np.array(wall, float))]
    return guides + [("region", _border(region)) for region in regions if region]


def box_around(centre: ArrayLike, size: ArrayLike, shape: tuple[int, ...]) -> Box:
    """A box of this width and height, moved and cut down to lie in a picture of this shape."""
    whole = np.array(shape[::-1])
    sides = np.clip(np.rint(size), 1, whole)
    corner = np.clip(np.rint(np.asarray(centre) - sides / 2), 0, whole - sides)
    return int(corner[0]), int(corner[1]), int(sides[0]), int(sides[1])


def cycle_frames(departures: pd.DataFrame) -> float | None:
    """The usual number of frames between departures at one site, if any site has two."""
    periods = departures.groupby("site")["frame"].diff().dropna()
    return max(float(periods.median()), 1.0) if len(periods) else None


def spread(count: int, most: int) -> np.ndarray:
    """Up to `most` evenly spaced positions among `count`, each in the middle of its share."""
    taken = min(count, most)
    return ((np.arange(taken) + 0.5) * count / max(taken, 1)).astype(int)


def _border(region: Region) -> np.ndarray:
    values = np.array(region.coordinates)
    if region.kind == "circle":
        angles = np.linspace(0, 2 * np.pi, 90, endpoint=False)
        corners = values[:2] + values[2] * np.column_stack([np.cos(angles), np.sin(angles)])
    elif region.kind == "rectangle":
        corners = values[:2] - 0.5 + values[2:] * np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    else:
        corners = values.reshape(-1, 2)
    return np.vstack([corners, corners[:1]])
