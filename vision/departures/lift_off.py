"""The moment at which a bubble in a side view lifts, pinches or slides off.

``frame``, ``shapes``, ``gap`` and ``attached`` have one entry for each row of the bubble's track.
"""

from statistics import median

import numpy as np

from ..compiled import compiled
from ..link.tracks import Tracks
from ..outlines import BOTTOM, DIAMETER, NECK, TOP, WIDTH, X, Y
from ..preprocess.wall_view import WallView
from ..settings import DepartureSettings

GROWING = 0.6  # a base that rises by less than this share of what the top does is still held
TURN_PX = 0.2  # the noise of an edge
WIDENING_PX = 0.5  # a neck that widens by less only shows the noise
STRETCHED = 1.15  # height over width: a bubble still so tall has only just been let go
LEAVING = 0.35  # of its later speed: a top that rises faster is no longer just growing
FOLLOWER_GROWTH = 1.05  # the least that a new bubble widens while its age doubles
GROWN = 0.8  # of its diameter: a bubble that was smaller had not yet left for good
AT_REST = 0.04  # diameters: a base that has shifted less is still on its site
STALLED = 0.25  # of its later speed: a bubble that rose more slowly was still held


@compiled
def travel_of(shapes: np.ndarray, sideways: bool) -> np.ndarray:
    """Distance from the first row's place, in its diameters. Growing and sinking do not count."""
    travel, first, size = np.empty(len(shapes)), shapes[0], 0.0
    for row in range(len(shapes)):
        size = max(size, shapes[row, DIAMETER])
        rise = max(min(first[TOP] - shapes[row, TOP], first[BOTTOM] - shapes[row, BOTTOM]), 0.0)
        aside = max(abs(shapes[row, X] - first[X]) - (size - first[DIAMETER]) / 2, 0.0)
        travel[row] = np.hypot(aside * sideways, rise) / size
    return travel


def rows_within(shapes: np.ndarray, diameters: float) -> int:
    """How many rows pass before the bubble has travelled so far."""
    beyond = travel_of(shapes, True) > diameters
    first = int(beyond.argmax())
    return first if beyond[first] else len(shapes)


def lift_off(
    frame: np.ndarray,
    shapes: np.ndarray,
    gap: np.ndarray,
    attached: np.ndarray,
    needed: float,
    settings: DepartureSettings,
) -> int | None:
    """The first row off the wall after which the bubble keeps going."""
    lifts = np.flatnonzero(attached[:-1] & ~attached[1:]) + 1
    landings = np.append(np.flatnonzero(~attached[:-1] & attached[1:]) + 1, len(frame))
    for count, lift in enumerate(lifts):
        stop = landings[np.searchsorted(landings, lift)]
        travel = travel_of(shapes[lift - 1 : stop], True)[1:]
        if travel.max() * shapes[lift, DIAMETER] < 2 * settings.lift_px:
            continue
        if travel.max() < (needed if stop == len(frame) else settings.get_away):
            continue
        # On its way it may have touched, or swallowed, the bubble that followed it.
        rise = travel_of(shapes[lift - 1 : stop], False)[1:]
        away = rise if rise.max() >= settings.keep_going else travel
        clear, far = (
            lift + int(np.argmax(away >= min(each, away.max())))
            for each in (settings.keep_going, settings.get_away)
        )
        # While it grows only its top rises; once free, its base rises as fast. So this turns at
        # the departure, even where noise or a reflection has eaten into the base.
        turning = GROWING * shapes[lift - 1 : clear, TOP] + gap[lift - 1 : clear]
        if turning[0] > turning.min() + TURN_PX:
            return int(lift + np.flatnonzero(turning <= turning.min() + TURN_PX)[-1])
        speed = (shapes[lift - 1, TOP] - shapes[far, TOP]) / (frame[far] - frame[lift - 1])
        for earlier in lifts[:count][::-1]:
            grown = max(shapes[lift, DIAMETER] - shapes[earlier, DIAMETER], 0)
            risen = shapes[earlier, TOP] - shapes[lift, TOP] - grown / 2
            if speed <= 0 or risen < STALLED * speed * (frame[lift] - frame[earlier]):
                break
            if shapes[earlier, DIAMETER] < GROWN * shapes[lift, DIAMETER]:
                break
            lift = earlier
        return int(lift)
    return None


def pinch_off(
    tracks: Tracks, view: WallView, rows: np.ndarray, lift: int, settings: DepartureSettings
) -> int:
    """When a bubble came free whose first row off the wall, ``lift``, rests on more vapour.

    That vapour is either the next bubble, which goes on growing, or this one's stem.
    """
    frame, shapes = tracks.frame[rows], view.shapes[rows].astype(float)
    clear = lift + rows_within(shapes[lift:], settings.keep_going) - 1
    clear = min(max(clear, lift + 2), len(rows) - 1)
    speed = (shapes[lift, Y] - shapes[clear, Y]) / max(frame[clear] - frame[lift], 1)
    follower = _follower(tracks, view, rows[lift], 2 * settings.lift_px + speed)
    if speed <= 0 or follower is None:
        return lift
    free = _narrowest(
        frame[: lift + 1], shapes[: lift + 1], view.gap[rows[lift]] + settings.lift_px, speed
    )
    later = tracks.frame[follower] <= 2 * frame[lift] - frame[free] + 2
    widths = view.shapes[follower[later], WIDTH]
    if widths[len(widths) // 2 :].mean() > FOLLOWER_GROWTH * widths[0]:
        return free
    parted = np.flatnonzero(shapes[lift : clear + 1, NECK] == 0)
    return lift + int(parted[0]) if len(parted) else lift


def _narrowest(frame: np.ndarray, shapes: np.ndarray, gap: float, speed: float) -> int:
    """The row in which a bubble left the wall, if the next one has filled the ``gap`` since.

    With no waiting time the next bubble grows into the outline of the one that is leaving, and
    the two are only told apart later. The vapour between wall and bubble was narrowest in between.
    """
    lift = len(frame) - 1
    if shapes[lift, BOTTOM] - shapes[lift, TOP] > STRETCHED * shapes[lift, WIDTH]:
        return lift
    risen = shapes[:, TOP] - shapes[lift, TOP]
    start = int(np.flatnonzero(risen > gap).max(initial=0))
    # Its top gathers speed as it leaves, or a little before if it stretches.
    start += 1 + int(np.argmax((risen + LEAVING * speed * frame)[start:]))
    if start >= lift:
        return lift
    # The neck widens as the follower grows, and closes a second time when the two part.
    necks = shapes[start:lift, NECK]
    widening = np.maximum.accumulate(necks[::-1])[::-1] - necks
    return start + (int(np.argmax(widening)) if widening.max() > WIDENING_PX else 0)


def _follower(tracks: Tracks, view: WallView, row: int, reach: float) -> np.ndarray | None:
    """The rows, from this frame on, of the bubble on the wall that lies just under this one."""
    others = tracks.in_frames(tracks.frame[row], tracks.frame[row] + 1)
    others = others[view.on_wall[others] & (others != row)]
    above, shapes = view.shapes[row], view.shapes[others]
    under = (shapes[:, TOP] < above[BOTTOM] + reach) & (shapes[:, Y] > above[BOTTOM])
    under &= np.abs(shapes[:, X] - above[X]) < above[DIAMETER] / 2
    if not under.any():
        return None
    first = others[under][np.argmax(shapes[under, DIAMETER])]
    rows = tracks.rows(tracks.track[first])
    return rows[rows >= first]


def slide_off(shapes: np.ndarray, attached: np.ndarray, slide: float, born: bool) -> int | None:
    """The row in which a bubble began to slide along the wall, if it slid far."""
    if len(shapes) < 4:
        return None
    size = shapes[:, DIAMETER].max()
    x = shapes[:, X]
    away = np.abs(x - median(x[:3].tolist()))
    far = np.flatnonzero(attached & (away > slide * size))
    if not len(far):
        return None
    # Of the two sides, the one behind recedes as the bubble grows, and advances once it slides.
    ahead = np.sign(x[far[0]] - x[0]) * x[: far[0] + 1]
    rear = ahead - shapes[: far[0] + 1, DIAMETER] / 2
    start = int(np.flatnonzero(rear <= rear.min() + AT_REST * size / 2)[-1])
    grew = shapes[0, DIAMETER] < 0.9 * shapes[start, DIAMETER]
    return start if (grew if born else start >= 3) else 0
