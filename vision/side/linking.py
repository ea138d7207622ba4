"""Link the bubbles of successive frames into tracks, through merges, splits and short gaps."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..compiled import compiled

GAP_FRAMES = 3  # a bubble may go unseen for this long
LEAST_HIDDEN_FRAMES = 8  # and inside another's outline for this long, or for its age if greater
WORST_MATCH = 1.5  # in units of the cost below, where 1 is two outlines that just touch
# Cost of a doubling or halving of the diameter, over ln 2. Bubbles on the wall grow fast but never
# shrink fast, which is what keeps a newborn from taking the place of the one that just left.
SHRINK_COST, GROW_COST, GROW_ON_WALL_COST = 2.5, 1.5, 0.4
SIZE_SLACK_PX = 2.0  # added to diameters before comparing them: specks change by large factors
UNSEEN_COST = 0.15
COVERING, TOUCHING = 0.4, 0.9  # radii by which a centre may lie outside the other bubble
FEWEST_FRAMES = 3  # shorter tracks of free bubbles are what overlap failed to follow
FASTEST = 4.0  # diameters a frame
LEAST_LOOSE = 0.02  # share of all rows: fewer such bubbles are specks


class Links(NamedTuple):
    """For each row of a table of bubbles: its track, and two other rows or -1."""

    track: np.ndarray
    source: np.ndarray  # at a track's start: the bubble of the frame before that it split from
    host: np.ndarray  # at a track's end: the bubble of the next frame that it merged into


def link_bubbles(
    frame: np.ndarray, x: np.ndarray, y: np.ndarray, diameter: np.ndarray, on_wall: np.ndarray
) -> Links:
    """Link a table that is in frame order, by the overlap of outlines moved on at their speed."""
    if not len(frame):
        return Links(*np.empty((3, 0), np.int32))
    starts = np.searchsorted(frame, np.arange(frame[-1] + 2))
    circles = np.column_stack([x, y, diameter / 2]).astype(np.float32)
    links = Links(*_link(starts, circles, on_wall, 0.0, 0.0))
    # A bubble that leaves the wall has no speed of its own yet; it is given the usual one.
    order = np.argsort(links.track, kind="stable")
    before, after = order[:-1], order[1:]
    free = (links.track[before] == links.track[after]) & ~on_wall[before]
    free &= (frame[after] == frame[before] + 1) & (diameter[after] >= np.median(diameter))
    sizable = ~on_wall & (diameter >= np.median(diameter))
    if 2 * free.sum() > sizable.sum():
        drift = np.median(circles[after[free], :2] - circles[before[free], :2], axis=0)
    else:
        drift = _nearest_step(frame[sizable], circles[sizable])
    links = Links(*_link(starts, circles, on_wall, float(drift[0]), float(drift[1])))
    return links._replace(track=_follow_fast(links.track, frame, circles, on_wall, drift))


def _nearest_step(frame: np.ndarray, circles: np.ndarray) -> np.ndarray:
    """The usual step to the nearest bubble of the next frame, for those that outrun their size."""
    reach = FASTEST * 2 * circles[:, 2].max(initial=1)
    places = np.column_stack([circles[:, :2], frame * 2.0 * reach])
    apart, nearest = KDTree(places).query(
        places + np.array([0, 0, 2 * reach]), distance_upper_bound=reach
    )
    found = np.isfinite(apart)
    return (
        np.median(places[nearest[found], :2] - places[found, :2], axis=0)
        if found.any()
        else np.zeros(2)
    )


def _follow_fast(
    track: np.ndarray,
    frame: np.ndarray,
    circles: np.ndarray,
    on_wall: np.ndarray,
    drift: np.ndarray,
) -> np.ndarray:
    """Let trackpy join the small free bubbles that move by more than their size in a frame."""
    speed = float(np.hypot(*drift))
    loose = np.bincount(track)[track] < FEWEST_FRAMES
    loose &= np.bincount(track, on_wall)[track] == 0
    rows = np.flatnonzero(loose & (2 * circles[:, 2] < 2 * speed))
    if (
        len(rows) < max(FEWEST_FRAMES, LEAST_LOOSE * len(frame))
        or not (np.diff(frame[rows]) == 1).any()
    ):
        return track

    from trackpy.linking import Linker  # slow to load, and most footage has no such bubbles

    # In a frame that moves with the usual bubble, the nearest neighbour is the right one.
    places = circles[rows, :2] - frame[rows, None] * drift.astype(float)
    joined = track.copy()
    first_free = track.max() + 1
    # trackpy joins tracks across missing frames, so each unbroken run goes in on its own.
    for run in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(frame[rows]) > 1) + 1):
        by_frame = np.split(places[run], np.flatnonzero(np.diff(frame[rows[run]])) + 1)
        if len(by_frame) < 2:
            continue
        linker = Linker(1.5 * speed, link_strategy="drop")  # trackpy.link logs every frame
        particles = []
        for step, points in enumerate(by_frame):
            (linker.next_level if step else linker.init_level)(points, step)
            particles += linker.particle_ids
        found = np.array(particles)
        joined[rows[run]] = first_free + found
        first_free += found.max() + 1
    return joined


@compiled
def _cost(
    last: np.ndarray, on_wall: bool, path: np.ndarray, unseen: int, circle: np.ndarray
) -> float:
    """How badly ``circle`` continues ``last``, expected on the segment ``path`` (x, y, dx, dy)."""
    dx, dy = circle[0] - path[0], circle[1] - path[1]
    along = (dx * path[2] + dy * path[3]) / (path[2] ** 2 + path[3] ** 2 + 1e-9)
    along = min(max(along, 0.0), 1.0)
    apart = np.hypot(dx - along * path[2], dy - along * path[3]) / (last[2] + circle[2] + 1)
    change = np.log((2 * circle[2] + SIZE_SLACK_PX) / (2 * last[2] + SIZE_SLACK_PX))
    growing = GROW_ON_WALL_COST if on_wall and not unseen else GROW_COST
    return apart + max(growing * change, -SHRINK_COST * change) + (UNSEEN_COST if unseen else 0.0)


@compiled
def _most_overlapping(
    circles: np.ndarray, start: int, stop: int, x: float, y: float, radius: float, reach: float
) -> int:
    """The row, not much smaller, that covers most of a circle; -1 if none is within ``reach``."""
    best, deepest = -1, -reach * radius
    for row in range(start, stop):
        depth = circles[row, 2] - np.hypot(circles[row, 0] - x, circles[row, 1] - y)
        if depth > deepest - 0.3 * circles[row, 2] and circles[row, 2] > 0.8 * radius:
            best, deepest = row, depth + 0.3 * circles[row, 2]
    return best


@compiled
def _link(
    starts: np.ndarray, circles: np.ndarray, on_wall: np.ndarray, drift_x: float, drift_y: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rows = len(circles)
    track = np.full(rows, -1, np.int32)
    source = np.full(rows, -1, np.int32)
    host = np.full(rows, -1, np.int32)
    # By track: its last row, first frame, last frame, and the last frame in which it was covered.
    state = np.zeros((rows, 4), np.int32)
    speed = np.zeros((rows, 2), np.float32)
    alive = np.zeros(rows, np.int32)
    living = tracks = 0
    path = np.zeros(4)
    for frame in range(len(starts) - 1):
        start, stop = starts[frame], starts[frame + 1]
        costs = np.full((living, stop - start), np.inf)
        for k in range(living):
            last, born, seen, _ = state[alive[k]]
            steps = frame - seen
            if on_wall[last] or born == seen:
                path[0], path[1] = circles[last, 0], circles[last, 1]
                share = 1.0 if steps == 1 or not on_wall[last] else 0.0
                path[2], path[3] = share * steps * drift_x, share * steps * drift_y
            else:  # from half its speed to one and a half times
                path[2], path[3] = steps * speed[alive[k], 0], steps * speed[alive[k], 1]
                path[0], path[1] = circles[last, 0] + path[2] / 2, circles[last, 1] + path[3] / 2
            for row in range(start, stop):
                reach = WORST_MATCH * (circles[last, 2] + circles[row, 2] + 1) + abs(path[2])
                if abs(circles[row, 0] - path[0]) < reach:
                    cost = _cost(circles[last], on_wall[last], path, steps - 1, circles[row])
                    costs[k, row - start] = cost

        for k, column in _cheapest_pairs(costs):
            number, row = alive[k], start + column
            last, born, seen, _ = state[number]
            weight = 1.0 if born == seen or on_wall[last] else 0.5
            for axis in range(2):
                step = (circles[row, axis] - circles[last, axis]) / (frame - seen)
                speed[number, axis] += weight * (step - speed[number, axis])
            track[row], host[last] = number, -1
            state[number, 0], state[number, 2], state[number, 3] = row, frame, frame

        kept = 0
        for k in range(living):
            number = alive[k]
            last, born, seen, _ = state[number]
            if seen < frame:
                steps = 0 if on_wall[last] else frame - seen
                x = circles[last, 0] + steps * speed[number, 0]
                y = circles[last, 1] + steps * speed[number, 1]
                radius = circles[last, 2]
                cover = _most_overlapping(circles, start, stop, x, y, radius, COVERING)
                if seen == frame - 1:
                    host[last] = _most_overlapping(circles, start, stop, x, y, radius, TOUCHING)
                if cover >= 0 and frame - seen <= max(LEAST_HIDDEN_FRAMES, seen - born):
                    state[number, 3] = frame
            if frame - state[number, 3] <= GAP_FRAMES - 1:
                alive[kept] = number
                kept += 1
        living = kept

        for row in range(start, stop):
            if track[row] < 0:
                if frame:
                    x, y = np.float64(circles[row, 0]), np.float64(circles[row, 1])
                    radius = circles[row, 2]
                    source[row] = _most_overlapping(
                        circles, starts[frame - 1], start, x, y, radius, COVERING
                    )
                track[row] = alive[living] = tracks
                state[tracks, 0] = row
                state[tracks, 1] = state[tracks, 2] = state[tracks, 3] = frame
                living += 1
                tracks += 1
    return track, source, host


@compiled
def _cheapest_pairs(costs: np.ndarray) -> list[tuple[int, int]]:
    """Pair rows with columns, cheapest first, by taking those that prefer each other in rounds."""
    pairs = [(0, 0) for _ in range(0)]
    rows, columns = costs.shape
    wish = np.zeros(rows, np.int64)
    suitor = np.zeros(columns, np.int64)
    while True:
        wish[:], suitor[:] = -1, -1
        for i in range(rows):
            for j in range(columns):
                if costs[i, j] < WORST_MATCH:
                    if wish[i] < 0 or costs[i, j] < costs[i, wish[i]]:
                        wish[i] = j
                    if suitor[j] < 0 or costs[i, j] < costs[suitor[j], j]:
                        suitor[j] = i
        paired = len(pairs)
        for i in range(rows):
            if wish[i] >= 0 and suitor[wish[i]] == i:
                pairs.append((i, wish[i]))
                for j in range(columns):
                    costs[i, j] = np.inf
                for other in range(rows):
                    costs[other, wish[i]] = np.inf
        if len(pairs) == paired:
            return pairs
