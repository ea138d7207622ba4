"""Judge from the footage alone whether a side view's numbers can be trusted."""

import numpy as np
import pandas as pd

from ..segment.shapes import CUT, DIAMETER, SHARED, X, Y
from .survey import SideScene
from .tracks import Tracks

MOST_HIDDEN = 0.12  # share of the outlines on the wall, by area, that may lie on other bubbles
MOST_UNEXPLAINED = 0.25  # share of the bubbles leaving the wall's layer that may lack a departure
LAYER = 1.0  # typical diameters: a base above this has left the wall's layer
SIZABLE = 0.5  # of the typical diameter: smaller bubbles hardly matter to these checks


def judge(
    scene: SideScene, tracks: Tracks, departures: pd.DataFrame
) -> tuple[list[str], dict[str, float]]:
    """The doubts, each with its remedy, and the figures behind them."""
    size = scene.size_px
    first, last = tracks.ends(least_rows=3)
    shapes = tracks.shapes
    travelled = np.hypot(*(shapes[last][:, [X, Y]] - shapes[first][:, [X, Y]]).T)
    if not scene.wall_known:
        if not (travelled > 2 * shapes[first, DIAMETER]).any():
            return [], {}
        return [
            "No wall was found under the bubbles. Give it with --wall-row or --wall-column, "
            "or use --view top if the camera faces the wall."
        ], {}

    on_wall = shapes[tracks.on_wall]
    areas = on_wall[:, DIAMETER].astype(float) ** 2
    checks = {
        "hidden_share": float(areas @ on_wall[:, SHARED] / max(areas.sum(), 1)),
        "unexplained_share": _unexplained(tracks, departures, size),
    }
    doubts = []
    if checks["hidden_share"] > MOST_HIDDEN:
        doubts.append(
            "Too crowded: bubbles hide one another at the wall, so sites cannot be told apart. "
            "Film a lower heat flux or a narrower heater, or from the top."
        )
    if checks["unexplained_share"] > MOST_UNEXPLAINED:
        doubts.append(
            f"Too many tracks break: {checks['unexplained_share']:.0%} of the bubbles that leave "
            "the wall could not be followed back to a site. Check the wall with boilscope preview; "
            "film faster, or with fewer bubbles in the line of sight."
        )
    return doubts, checks


def _unexplained(tracks: Tracks, departures: pd.DataFrame, size: float) -> float:
    """The share of the bubbles rising out of the wall's layer that were not seen to depart."""
    first, last = tracks.ends(least_rows=2)
    crossing = (tracks.gap[first] < 1.5 * LAYER * size) & (tracks.gap[last] > LAYER * size)
    crossing &= tracks.gap[last] - tracks.gap[first] > LAYER * size / 2
    # Those that were free already in the first frame, or came in from the side, had no site here.
    crossing &= (tracks.frame[first] > 0) & (tracks.shapes[first, CUT] == 0)
    numbers = tracks.links.track[first[crossing]]
    mean_size = np.bincount(tracks.links.track, tracks.shapes[:, DIAMETER])[numbers]
    numbers = numbers[mean_size / tracks.lengths[numbers] > SIZABLE * size]
    unexplained = int((~np.isin(numbers, departures["track"])).sum())
    return unexplained / max(unexplained + len(departures), 1)
