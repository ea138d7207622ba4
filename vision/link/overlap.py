"""Link the bubbles of successive frames by the overlap of outlines moved on at their speed."""

import numpy as np

from ..compiled import compiled
from ..settings import LinkSettings

LEAST_HIDDEN_FRAMES = 8  # a bubble may go unseen inside another for this long, or for its age
SIZE_SLACK_PX = 2.0  # added to diameters before comparing them: specks change by large factors
UNSEEN_COST = 0.15
COVERING = 0.4  # radii by which the centre of a hidden bubble may lie outside the other

Costs = tuple[float, ...]  # the worst match; those of shrinking, growing, and growing on the wall


def link_by_overlap(
    frame: np.ndarray,
    circles: np.ndarray,
    on_wall: np.ndarray,
    drift: np.ndarray,
    settings: LinkSettings,
) -> np.ndarray:
    """Each circle's track. One with no speed of its own yet may take the usual step, ``drift``."""
    starts = np.searchsorted(frame, np.arange(frame.max(initial=0) + 2))
    costs = (
        settings.worst_match,
        settings.shrink_cost,
        settings.grow_cost,
        settings.grow_on_wall_cost,
    )
    return _link(
        starts, circles, on_wall, drift.astype(float), settings.gap_frames, tuple(map(float, costs))
    )


@compiled
def _cost(
    last: np.ndarray, on_wall: bool, path: np.ndarray, unseen: int, circle: np.ndarray, rates: Costs
) -> float:
    """How badly ``circle`` continues ``last``, expected on the segment ``path`` (x, y, dx, dy)."""
    dx, dy = circle[0] - path[0], circle[1] - path[1]
    along = (dx * path[2] + dy * path[3]) / (path[2] ** 2 + path[3] ** 2 + 1e-9)
    along = min(max(along, 0.0), 1.0)
    apart = np.hypot(dx - along * path[2], dy - along * path[3]) / (last[2] + circle[2] + 1)
    change = np.log((2 * circle[2] + SIZE_SLACK_PX) / (2 * last[2] + SIZE_SLACK_PX))
    _, shrinking, free, held = rates
    growing = held if on_wall and not unseen else free
    return apart + max(growing * change, -shrinking * change) + (UNSEEN_COST if unseen else 0.0)


@compiled
def most_overlapping(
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
    starts: np.ndarray,
    circles: np.ndarray,
    on_wall: np.ndarray,
    drift: np.ndarray,
    gap: int,
    rates: Costs,
) -> np.ndarray:
    rows = len(circles)
    track = np.full(rows, -1, np.int32)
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
                path[2], path[3] = share * steps * drift[0], share * steps * drift[1]
            else:  # from half its speed to one and a half times
                path[2], path[3] = steps * speed[alive[k], 0], steps * speed[alive[k], 1]
                path[0], path[1] = circles[last, 0] + path[2] / 2, circles[last, 1] + path[3] / 2
            for row in range(start, stop):
                reach = rates[0] * (circles[last, 2] + circles[row, 2] + 1) + abs(path[2])
                if abs(circles[row, 0] - path[0]) < reach:
                    cost = _cost(circles[last], on_wall[last], path, steps - 1, circles[row], rates)
                    costs[k, row - start] = cost

        for k, column in _cheapest_pairs(costs, rates[0]):
            number, row = alive[k], start + column
            last, born, seen, _ = state[number]
            weight = 1.0 if born == seen or on_wall[last] else 0.5
            for axis in range(2):
                step = (circles[row, axis] - circles[last, axis]) / (frame - seen)
                speed[number, axis] += weight * (step - speed[number, axis])
            track[row] = number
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
                cover = most_overlapping(circles, start, stop, x, y, radius, COVERING)
                if cover >= 0 and frame - seen <= max(LEAST_HIDDEN_FRAMES, seen - born):
                    state[number, 3] = frame
            if frame - state[number, 3] < gap:
                alive[kept] = number
                kept += 1
        living = kept

        for row in range(start, stop):
            if track[row] < 0:
                track[row] = alive[living] = tracks
                state[tracks, 0] = row
                state[tracks, 1] = state[tracks, 2] = state[tracks, 3] = frame
                living += 1
                tracks += 1
    return track


@compiled
def _cheapest_pairs(costs: np.ndarray, worst: float) -> list[tuple[int, int]]:
    """Pair rows with columns, cheapest first, by taking those that prefer each other in rounds."""
    pairs = [(0, 0) for _ in range(0)]
    rows, columns = costs.shape
    wish = np.zeros(rows, np.int64)
    suitor = np.zeros(columns, np.int64)
    while True:
        wish[:], suitor[:] = -1, -1
        for i in range(rows):
            for j in range(columns):
                if costs[i, j] < worst:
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
