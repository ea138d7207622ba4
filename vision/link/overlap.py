"""Link the bubbles of successive frames by the overlap of outlines moved on at their speed."""

import numpy as np

from ..compiled import compiled, in_place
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


@in_place
def _cost(
    last: np.ndarray, on_wall: bool, path: np.ndarray, unseen: int, circle: np.ndarray, rates: Costs
) -> float:
    """How badly ``circle`` continues ``last``, expected on the segment ``path`` (x, y, dx, dy)."""
    dx, dy = circle[0] - path[0], circle[1] - path[1]
    along = (dx * path[2] + dy * path[3]) / (path[2] ** 2 + path[3] ** 2 + 1e-9)
    along = min(max(along, 0.0), 1.0)
    dx, dy = dx - along * path[2], dy - along * path[3]
    apart = np.sqrt(dx * dx + dy * dy) / (last[2] + circle[2] + 1)
    change = np.log((2 * circle[2] + SIZE_SLACK_PX) / (2 * last[2] + SIZE_SLACK_PX))
    _, shrinking, free, held = rates
    growing = held if on_wall and not unseen else free
    return apart + max(growing * change, -shrinking * change) + (UNSEEN_COST if unseen else 0.0)


@in_place
def _list_near(
    circles: np.ndarray, count: int, radius: float, path: np.ndarray, rates: Costs, near: np.ndarray
) -> int:
    """List and count the columns of ``circles`` whose cost may be under the worst match's."""
    xs, ys, radii, (x, y, dx, dy) = circles[0], circles[1], circles[2], path
    for i in range(count):
        reach = rates[0] * (radius + radii[i] + 1)
        near[i] = (abs(xs[i] - x) < reach + abs(dx)) & (abs(ys[i] - y) < reach + abs(dy))
    found = 0
    for i in range(count):
        if near[i]:
            near[found] = i
            found += 1
    return found


@in_place
def most_overlapping(
    circles: np.ndarray, start: int, stop: int, x: float, y: float, radius: float, reach: float
) -> int:
    """The row, not much smaller, that covers most of a circle; -1 if none is within ``reach``."""
    best, deepest = -1, -reach * radius
    for row in range(start, stop):
        depth = circles[row, 2] - np.sqrt((circles[row, 0] - x) ** 2 + (circles[row, 1] - y) ** 2)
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
    path, most = np.zeros(4), 0
    for frame in range(len(starts) - 1):
        most = max(most, starts[frame + 1] - starts[frame])
    newest, near = np.zeros((3, most), np.float32), np.zeros(most, np.int32)
    for frame in range(len(starts) - 1):
        start, stop = starts[frame], starts[frame + 1]
        options = [(0, 0, 0.0) for _ in range(0)]
        for row in range(start, stop):
            for value in range(3):
                newest[value, row - start] = circles[row, value]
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
            for n in range(_list_near(newest, stop - start, circles[last, 2], path, rates, near)):
                row = start + near[n]
                cost = _cost(circles[last], on_wall[last], path, steps - 1, circles[row], rates)
                if cost < rates[0]:
                    options.append((k, row - start, cost))

        for k, column in _cheapest_pairs(options, living, stop - start):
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
def _cheapest_pairs(
    options: list[tuple[int, int, float]], rows: int, columns: int
) -> list[tuple[int, int]]:
    """Pair rows with columns, cheapest first, by taking those that prefer each other in rounds."""
    pairs = [(0, 0) for _ in range(0)]
    wish = np.zeros(rows + columns, np.int64)  # the best option of each row, and of each column
    taken = np.zeros(rows + columns, np.int64)
    while True:
        wish[:] = -1
        for k, (i, j, cost) in enumerate(options):
            if not (taken[i] or taken[rows + j]):
                for side in (i, rows + j):
                    if wish[side] < 0 or cost < options[wish[side]][2]:
                        wish[side] = k
        paired = len(pairs)
        for k, (i, j, _) in enumerate(options):
            if wish[i] == k and wish[rows + j] == k:
                pairs.append((i, j))
                taken[i] = taken[rows + j] = 1
        if len(pairs) == paired:
            return pairs
