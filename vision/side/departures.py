"""Find on each track the frame in which the bubble came free of its site."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..segment.shapes import BASE_X, BOTTOM, CUT, DIAMETER, NECK, SHARED, TOP, VOLUME, WIDTH, X, Y
from .linking import GAP_FRAMES
from .tracks import Tracks

LIFT_PX = 0.8  # the base has left when it is this far above where it stood: beyond edge noise
# How far a bubble must then travel, in its diameters. One that a neighbour on the wall swallows
# has only departed if it had got well away; one that condenses in the liquid needs less.
KEEP_GOING, GET_AWAY = 0.3, 1.0
# How far a base must slide, in diameters, in liquid that flows along the wall and in a pool.
# Bubbles in a pool are thrown about by merging, without leaving their site.
SLIDE_IN_FLOW, SLIDE_IN_POOL = 0.5, 1.5
GROWING = 0.6  # a base that rises by less than this share of what the top does is still held
TURN_PX = 0.2  # the noise of an edge
WIDENING_PX = 0.5  # a neck that widens by less only shows the noise
SWOLLEN = 1.2  # an outline this much wider than the bubble held a neighbour too
MEASURED_TRAVEL = 0.2  # diameters: further on, it has condensed or flattened
STRETCHED = 1.15  # height over width: a bubble still so tall has only just been let go
LEAVING = 0.35  # of its later speed: a top that rises faster is no longer just growing
FOLLOWER_GROWTH = 1.05  # the least that a new bubble widens while its age doubles
GROWN = 0.8  # of its diameter: a bubble that was smaller had not yet left for good
SMALL = 0.45  # of the typical diameter: a smaller bubble must show that it is one
SLIVER = 0.45  # height over width
SPECK_ROWS = 4  # frames for which it must be followed to show that
AT_REST = 0.04  # diameters: a base that has shifted less is still on its site
FRAGMENT_GAP = 1.2  # diameters: what splits off higher above the wall is a tip, not a new bubble
STALLED = 0.25  # of its later speed: a bubble that rose more slowly was still held
MEASURED_SHARE = 0.035  # of the time on the wall: the shape holds for this long after departure


class Departure(NamedTuple):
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


def find_departures(tracks: Tracks, frames: int) -> pd.DataFrame:
    """One row of `Departure` for each bubble that left the wall in ``frames`` frames."""
    first, last = tracks.ends(least_rows=2)
    source = tracks.links.source[first]
    touches = np.bincount(tracks.links.track, tracks.on_wall)[tracks.links.track[first]] > 0
    near = tracks.gap[first] < FRAGMENT_GAP * tracks.shapes[first, DIAMETER]
    splits_off = (source >= 0) & tracks.on_wall[source] & near
    moved = np.abs(tracks.shapes[last][:, [X, Y]] - tracks.shapes[first][:, [X, Y]])
    sideways, upwards = (moved * tracks.shapes[first][:, [DIAMETER]]).sum(axis=0)
    slide = SLIDE_IN_FLOW if sideways > upwards else SLIDE_IN_POOL

    merged = np.zeros(len(tracks.frame), bool)
    merged[tracks.merges[1]] = True
    found = [
        _departure(tracks, int(track), slide, frames, merged)
        for track in tracks.links.track[first[touches | splits_off]]
    ]
    table = pd.DataFrame([each for each in found if each], columns=list(Departure._fields))
    table = table.astype(Departure.__annotations__)
    return table.sort_values(["frame", "x_px"], ignore_index=True)


def _departure(
    tracks: Tracks, track: int, slide: float, frames: int, merged: np.ndarray
) -> Departure | None:
    rows = tracks.rows(track)
    inherited = 0
    if not tracks.on_wall[rows[0]] and (source := tracks.links.source[rows[0]]) >= 0:
        earlier = tracks.rows(tracks.links.track[source])
        earlier = earlier[earlier <= source]
        if tracks.on_wall[source]:
            rows, inherited = np.concatenate([earlier, rows]), len(earlier)
    frame, shapes, gap = tracks.frame[rows], tracks.shapes[rows].astype(float), tracks.gap[rows]
    standing = gap[tracks.on_wall[rows]]
    rest = max(float(np.sort(standing)[(len(standing) - 1) // 2]), 0.0)
    attached = tracks.on_wall[rows] & (gap <= rest + LIFT_PX)
    attached[:inherited] = True

    host = tracks.links.host[rows[-1]]
    if frame[-1] >= frames - GAP_FRAMES:
        needed = 0.0  # the recording ends before it can show more
    else:
        needed = GET_AWAY if host >= 0 and (tracks.on_wall[host] or inherited) else KEEP_GOING
    # Specks are thrown about by noise and shake, so they must go as far as the usual bubble.
    needed *= max(tracks.size_px / shapes[:, DIAMETER].max(), 1)
    lift = _lift_off(frame, shapes, gap, attached, needed)
    if lift is not None:
        lift = _pinch_off(tracks, rows, lift)
    start = _slide_off(shapes[:lift], attached[:lift], slide, born=frame[0] > 0)
    at = lift if start is None else start
    if not at or (frame[at] <= 1 and gap[0] > LIFT_PX):  # free before the recording began
        return None
    if not tracks.on_wall[rows[at:inherited]].all():  # the departure of the one that it split from
        return None

    held = np.flatnonzero(tracks.on_wall[rows[:at]])
    if not len(held) or _is_speck(frame[at:], shapes[at:], tracks.size_px):
        return None
    measured = shapes[at:][: 1 + int(MEASURED_SHARE * at)]
    measured = measured[np.argmin(measured[:, SHARED]) :]
    measured = measured[: _rows_within(measured, MEASURED_TRAVEL)]
    whole = np.nan if measured[:, CUT].any() else 1.0
    onward = shapes[at:, DIAMETER][: max(_rows_within(shapes[at:], GET_AWAY), 2)]
    return Departure(
        frame=int(frame[at]),
        track=track,
        x_px=shapes[at, X],
        y_px=shapes[at, Y],
        diameter_px=whole * float(np.median(measured[:, DIAMETER])),
        volume_px3=whole * float(np.median(measured[:, VOLUME])),
        birth_frame=_birth(frame[:at], shapes[:at, DIAMETER]),
        coalesced=bool(merged[rows[inherited : at + 1]].any()),
        origin_px=float(np.median(shapes[held[: 1 + 2 * len(held) // 3], BASE_X])),
        swelling=onward.max() / np.median(measured[:, DIAMETER]),
        drift_px=(onward[-1] - onward[0]) / len(onward) * (1 + len(measured) / 2),
    )


def _is_speck(frame: np.ndarray, shapes: np.ndarray, size: float) -> bool:
    """Whether a small thing that seems to leave is only noise, or bits of a larger bubble."""
    if shapes[0, DIAMETER] > SMALL * size:
        return False
    # A small bubble is round. A sliver is the wall's edge, left over from the camera's shake.
    if np.median((shapes[:, BOTTOM] - shapes[:, TOP]) / shapes[:, WIDTH].clip(1)) < SLIVER:
        return True
    seen = _rows_within(shapes, GET_AWAY) + 1
    diameters = shapes[: max(seen, SPECK_ROWS), DIAMETER]
    steady = (
        np.median(np.abs(np.diff(diameters))) < 0.15 * diameters[0] if len(frame) > 1 else False
    )
    unbroken = frame[len(diameters) - 1] - frame[0] < 1.3 * len(diameters)
    return len(diameters) < SPECK_ROWS or not (steady and unbroken)


def _travel(shapes: np.ndarray, sideways: bool = True) -> np.ndarray:
    """Distance from the first row's place, in its diameters. Growing and sinking do not count."""
    rise = np.maximum(np.min(shapes[0, [TOP, BOTTOM]] - shapes[:, [TOP, BOTTOM]], axis=1), 0)
    size = np.maximum.accumulate(shapes[:, DIAMETER])
    aside = np.maximum(np.abs(shapes[:, X] - shapes[0, X]) - (size - size[0]) / 2, 0)
    return np.hypot(aside * sideways, rise) / size


def _rows_within(shapes: np.ndarray, diameters: float) -> int:
    """How many rows pass before the bubble has travelled so far."""
    return int(np.argmax(np.append(_travel(shapes), np.inf) > diameters))


def _lift_off(
    frame: np.ndarray, shapes: np.ndarray, gap: np.ndarray, attached: np.ndarray, needed: float
) -> int | None:
    """The first row off the wall after which the bubble keeps going."""
    lifts = np.flatnonzero(attached[:-1] & ~attached[1:]) + 1
    landings = np.append(np.flatnonzero(~attached[:-1] & attached[1:]) + 1, len(frame))
    for count, lift in enumerate(lifts):
        stop = landings[np.searchsorted(landings, lift)]
        travel = _travel(shapes[lift - 1 : stop])[1:]
        if travel.max() * shapes[lift, DIAMETER] < 2 * LIFT_PX:
            continue
        if travel.max() < (needed if stop == len(frame) else GET_AWAY):
            continue
        # On its way it may have touched, or swallowed, the bubble that followed it.
        rise = _travel(shapes[lift - 1 : stop], sideways=False)[1:]
        away = rise if rise.max() >= KEEP_GOING else travel
        clear, far = (
            lift + int(np.argmax(away >= min(each, away.max()))) for each in (KEEP_GOING, GET_AWAY)
        )
        # While it grows only its top rises; once free, its base rises as fast. So this turns at
        # the departure, even where noise or a reflection has eaten into the base.
        turning = GROWING * shapes[lift - 1 : clear, TOP] + gap[lift - 1 : clear]
        if turning[0] > turning.min() + TURN_PX:
            return int(lift + np.flatnonzero(turning <= turning.min() + TURN_PX)[-1])
        speed = (shapes[lift - 1, TOP] - shapes[far, TOP]) / (frame[far] - frame[lift - 1])
        for earlier in lifts[:count][::-1]:
            risen = shapes[earlier, TOP] - shapes[lift, TOP]
            if speed <= 0 or risen < STALLED * speed * (frame[lift] - frame[earlier]):
                break
            if shapes[earlier, DIAMETER] < GROWN * shapes[lift, DIAMETER]:
                break
            lift = earlier
        return int(lift)
    return None


def _pinch_off(tracks: Tracks, rows: np.ndarray, lift: int) -> int:
    """When a bubble came free whose first row off the wall, ``lift``, rests on more vapour.

    That vapour is either the next bubble, which goes on growing, or this one's stem.
    """
    frame, shapes = tracks.frame[rows], tracks.shapes[rows]
    clear = lift + _rows_within(shapes[lift:], KEEP_GOING) - 1
    clear = min(max(clear, lift + 2), len(rows) - 1)
    speed = (shapes[lift, Y] - shapes[clear, Y]) / max(frame[clear] - frame[lift], 1)
    follower = _follower(tracks, rows[lift], 2 * LIFT_PX + speed)
    if speed <= 0 or follower is None:
        return lift
    free = _narrowest(frame[: lift + 1], shapes[: lift + 1], tracks.gap[rows[lift]], speed)
    later = tracks.frame[follower] <= 2 * frame[lift] - frame[free] + 2
    widths = tracks.shapes[follower[later], WIDTH]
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
    swollen = shapes[:, WIDTH] > SWOLLEN * shapes[lift, [WIDTH, DIAMETER]].max()
    start = int(np.flatnonzero(swollen | (risen > gap + LIFT_PX)).max(initial=0))
    # Its top gathers speed as it leaves, or a little before if it stretches.
    start += 1 + int(np.argmax((risen + LEAVING * speed * frame)[start:]))
    if start >= lift:
        return lift
    # The neck widens as the follower grows, and closes a second time when the two part.
    necks = shapes[start:lift, NECK]
    widening = np.maximum.accumulate(necks[::-1])[::-1] - necks
    return start + (int(np.argmax(widening)) if widening.max() > WIDENING_PX else 0)


def _follower(tracks: Tracks, row: int, reach: float) -> np.ndarray | None:
    """The rows, from this frame on, of the bubble on the wall that lies just under this one."""
    others = np.arange(*np.searchsorted(tracks.frame, tracks.frame[row] + np.arange(2)))
    above, shapes = tracks.shapes[row], tracks.shapes[others]
    under = tracks.on_wall[others] & (others != row) & (shapes[:, TOP] < above[BOTTOM] + reach)
    under &= (np.abs(shapes[:, X] - above[X]) < above[DIAMETER] / 2) & (
        shapes[:, Y] > above[BOTTOM]
    )
    if not under.any():
        return None
    first = others[under][np.argmax(shapes[under, DIAMETER])]
    rows = tracks.rows(tracks.links.track[first])
    return rows[rows >= first]


def _slide_off(shapes: np.ndarray, attached: np.ndarray, slide: float, born: bool) -> int | None:
    """The row in which a bubble began to slide along the wall, if it slid far."""
    if len(shapes) < 4:
        return None
    size = shapes[:, DIAMETER].max()
    x = shapes[:, X]
    away = np.abs(x - np.median(x[:3]))
    far = np.flatnonzero(attached & (away > slide * size))
    if not len(far):
        return None
    # Of the two sides, the one behind recedes as the bubble grows, and advances once it slides.
    ahead = np.sign(x[far[0]] - x[0]) * x[: far[0] + 1]
    rear = ahead - shapes[: far[0] + 1, DIAMETER] / 2
    start = int(np.flatnonzero(rear <= rear.min() + AT_REST * size / 2)[-1])
    grew = shapes[0, DIAMETER] < 0.9 * shapes[start, DIAMETER]
    return start if (grew if born else start >= 3) else 0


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
