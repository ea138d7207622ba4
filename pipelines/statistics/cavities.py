"""Which artificial cavities boil, and which sites lie at none."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...calibration.region import Region
from ...calibration.settings.model import Settings
from ...vision.events import Events

REACH_DIAMETERS = 0.5  # a bubble that grows further from a cavity does not cover it
LEAST_REACH_PX = 3.0  # about as well as a cavity can be placed in a picture


def match_cavities(
    positions: Sequence[Sequence[float]], sites: pd.DataFrame, events: Events, settings: Settings
) -> pd.DataFrame:
    """One row a cavity, with the site on it. No site is given to two cavities."""
    from scipy.optimize import linear_sum_assignment  # slow to import, and seldom needed

    places = np.array([_place(each, events) for each in positions]).reshape(-1, 2)
    offsets = offsets_px(places, sites, events)
    reach = site_reach_px(sites, events)
    near = offsets <= reach
    # As many pairs as there can be; of those the most active sites, and of those the closest.
    worth = 2 * near.size + 2 * sites["active"].to_numpy(float) - offsets / reach
    chosen = np.array(linear_sum_assignment(np.where(near, worth, 0), maximize=True))
    cavity, row = chosen[:, near[*chosen]]

    table = pd.DataFrame({"cavity": range(len(places)), "x_px": places[:, 0], "y_px": places[:, 1]})
    found = sites.iloc[row].set_axis(cavity).reindex(table.index)
    watched = _watched(places, events, settings) | found["site"].notna()
    return table.assign(
        site=found["site"].astype("Int64"),
        offset_px=pd.Series(offsets[cavity, row], cavity),
        departures=found["departures"].astype("Int64").fillna(0).where(watched),
        active=found["active"].astype("boolean").fillna(False).where(watched),
    )


def site_reach_px(sites: pd.DataFrame, events: Events) -> np.ndarray:
    """How far from each site a place on the wall still belongs to it."""
    diameters = events.departures.groupby("site")["diameter_px"].median().reindex(sites["site"])
    return np.fmax(REACH_DIAMETERS * diameters.to_numpy(float), LEAST_REACH_PX)


def offsets_px(places: np.ndarray, sites: pd.DataFrame, events: Events) -> np.ndarray:
    """The distance on the wall from each row (x, y) to each site."""
    others = _along_wall(sites[["x_px", "y_px"]], events)
    return np.linalg.norm(_along_wall(places, events)[:, None] - others, axis=2)


def _along_wall(places: np.ndarray | pd.DataFrame, events: Events) -> np.ndarray:
    """Rows (x, y), moved straight onto the wall's line, if any: a side view has no depth."""
    points = np.asarray(places, float)
    if events.wall is None:
        return points
    start, end = np.array(events.wall)
    way = end - start
    return start + np.outer((points - start) @ way / (way @ way), way)


def _place(position: Sequence[float], events: Events) -> np.ndarray:
    """A lone number is a column on the wall, or a row if the wall is upright."""
    if len(position) == 2:
        return np.array(position, float)
    if events.wall is None:
        return np.array([position[0], np.nan])
    start, end = np.array(events.wall)
    axis = np.abs(end - start).argmax()
    return start + (end - start) * (position[0] - start[axis]) / (end - start)[axis]


def _watched(places: np.ndarray, events: Events, settings: Settings) -> np.ndarray:
    height, width = events.background.shape
    x, y = _along_wall(places, events).T
    # A side view's wall may lie on the picture's edge, or just beyond it.
    slack = 0 if events.wall is None else LEAST_REACH_PX
    left, top, across, down = settings.roi or (0, 0, width, height)
    box = Region("rectangle", (left - slack, top - slack, across + 2 * slack, down + 2 * slack))
    return box.contains(x, y) & (settings.region or box).contains(x, y)
