"""Judge from the footage alone whether a side view's numbers can be trusted."""

import numpy as np
import pandas as pd

from ..segment.shapes import CUT, DIAMETER, SHARED, X, Y
from .survey import SideScene
from .tracks import Tracks

# Shares of the outlines on the wall, by area, that may lie on other bubbles: in any case, and
# when tracks break too, since bubbles that overlap widely have one outline and look few.
MOST_HIDDEN, MOST_HIDDEN_IF_BROKEN = 0.07, 0.04
MOST_UNEXPLAINED = 0.055  # share of the leaving bubbles with no departure: the frequency's error
MOST_SWELLING = 1.1  # bubbles that swell more just after leaving were only partly seen, or merged
LEAST_SIZE = 0.65  # of the typical bubble: if even the large departures are less, they are bits
MOST_VAPOUR = 0.15  # of the liquid's part of the picture, in a clip that is said not to boil
LAYER = 1.0  # typical diameters: a base above this has left the wall's layer
SIZABLE = 0.5  # of the typical diameter: smaller bubbles hardly matter to these checks

NO_WALL = (
    "No wall was found under the bubbles. Give it with --wall-row or --wall-column, "
    "or use --view top if the camera faces the wall."
)
FULL_OF_VAPOUR = (
    "Too crowded, or the wrong wall: vapour fills much of the picture, but no bubble was seen to "
    "leave. Check with boilscope preview; give --wall-side or --background, or film a lower heat "
    "flux."
)


def judge(
    scene: SideScene, tracks: Tracks, departures: pd.DataFrame
) -> tuple[list[str], dict[str, float]]:
    """The doubts, each with its remedy, and the figures behind them."""
    size = scene.size_px
    if departures.empty or not scene.wall_known:
        if not _anything_travels(tracks):
            return [FULL_OF_VAPOUR] if _vapour_share(scene, tracks) > MOST_VAPOUR else [], {}
        return [
            "Bubbles move, but none was seen to leave the wall. Check the wall with boilscope "
            "preview, and give it with --wall-row or --wall-column."
            if scene.wall_known
            else NO_WALL
        ], {}

    on_wall = tracks.shapes[tracks.on_wall]
    areas = on_wall[:, DIAMETER].astype(float) ** 2
    hidden = float(areas @ on_wall[:, SHARED] / max(areas.sum(), 1))
    unexplained = _unexplained(tracks, departures, size)
    swelling = float(departures["swelling"].mean())
    relative_size = float(departures["diameter_px"].quantile(0.9) / size)
    broken = unexplained > MOST_UNEXPLAINED
    doubts = []
    if hidden > (MOST_HIDDEN_IF_BROKEN if broken else MOST_HIDDEN):
        doubts.append(
            "Too crowded: bubbles hide one another at the wall, so sites cannot be told apart. "
            "Film a lower heat flux or a narrower heater, or from the top."
        )
    if broken:
        doubts.append(
            f"Too many tracks break: {unexplained:.0%} of the bubbles that leave the wall could "
            "not be followed back to a site. Check the wall with boilscope preview, and give "
            "--wall-side if it is vertical; film faster, or with fewer bubbles in the way."
        )
    if swelling > MOST_SWELLING or relative_size < LEAST_SIZE:
        doubts.append(
            "Bubbles are much larger just above the wall than at departure, so they merge at once "
            "or are only partly outlined. Check with boilscope preview; light them evenly from "
            "behind, or give a picture of the bare scene with --background."
        )
    checks = {
        "hidden_share": hidden,
        "unexplained_share": unexplained,
        "swelling": swelling,
        "relative_size": relative_size,
    }
    return doubts, checks


def doubt_given_wall(given: SideScene, found: SideScene) -> list[str]:
    """The doubt when nothing left the user's wall, but bubbles grow on another."""
    if not found.wall_known or not found.size_px:
        return []
    vertical = found.viewport.vertical
    here, there = (
        float(np.mean(each.viewport.to_picture(0, each.wall.line)[0 if vertical else 1]))
        for each in (given, found)
    )
    if given.viewport == found.viewport and abs(here - there) < SIZABLE * found.size_px / 2:
        return []
    line = "column" if vertical else "row"
    return [
        f"Nothing left the wall that was given, but bubbles grow at {line} {there:.0f}. "
        f"Give --wall-{line} {there:.0f}, or leave it out."
    ]


def _vapour_share(scene: SideScene, tracks: Tracks) -> float:
    """The mean share of the picture above the wall that lies in outlines."""
    area = np.pi / 4 * np.square(tracks.shapes[:, DIAMETER], dtype=float).sum()
    return float(area / (tracks.frame.max(initial=0) + 1) / scene.wall.floor.clip(1).sum())


def _anything_travels(tracks: Tracks) -> bool:
    first, last = tracks.ends(least_rows=3)
    start, end = tracks.shapes[first], tracks.shapes[last]
    travelled = np.hypot(*(end[:, [X, Y]] - start[:, [X, Y]]).T)
    return bool((travelled > np.maximum(1.5 * start[:, DIAMETER], tracks.size_px)).any())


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
