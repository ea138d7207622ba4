"""The outer border of each patch of a mask, its convex hull, and the pixels that it encloses.

OpenCV has all three, but a call for each bubble would keep the threads waiting for one another.
"""

import numpy as np

from ...compiled import compiled, in_place

LEAST_POINTS = 5  # shorter borders are those of specks, two pixels across or less
WORD_PX = 8  # liquid is passed over by so many pixels at once
# Anticlockwise from the right, as the picture is seen.
STEP_X, STEP_Y = np.array([[1, 1, 0, -1, -1, -1, 0, 1], [0, -1, -1, -1, 0, 1, 1, 1]])
VAPOUR, ENTERED, LEFT = 1, 2, 3  # a border's pixels: a row leaves the patch at the last kind
_CROSSING, _ON_EDGE = 1, 2  # bits of a polygon's pixel: a row passes in or out; the edge is on it


@compiled
def borders_above(mask: np.ndarray, floor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points (x, y) of all borders above the ``floor``, and where each one starts, and stops.

    This is the border following of Suzuki and Abe (1985).
    """
    height, width = mask.shape
    marks = np.zeros((height + 2, (width // WORD_PX + 2) * WORD_PX), np.uint8)
    words = marks.view(np.uint64)
    # A border passes no pixel more than four times. Room that is not used costs no memory.
    points, starts = np.empty((4 * mask.size, 2), np.int32), np.empty(mask.size + 1, np.int64)
    highest = np.inf
    for x in range(width):
        highest = min(highest, floor[x])
    for y in range(height):
        source, row = mask[y], marks[y + 1, 1:]
        for x in range(width):
            row[x] = source[x] > 0
        for x in range(width if y >= highest else 0):
            row[x] &= y < floor[x]
    count = starts[0] = 0
    for y in range(1, height + 1):
        row, inside = marks[y], False
        for word in range(words.shape[1]):
            if not words[y, word]:
                continue
            for x in range(WORD_PX * word, WORD_PX * (word + 1)):
                if row[x] == VAPOUR and not inside and not row[x - 1]:
                    starts[count + 1] = _follow(marks, x, y, points, starts[count])
                    count += starts[count + 1] - starts[count] >= LEAST_POINTS
                if row[x] > VAPOUR:
                    inside = row[x] == ENTERED
    return points, starts[: count + 1]


@in_place
def _follow(marks: np.ndarray, first_x: int, first_y: int, points: np.ndarray, used: int) -> int:
    """Mark and list the border from its first pixel on, and give the end of the list."""
    way = 3
    while not marks[first_y + STEP_Y[way], first_x + STEP_X[way]]:
        way = (way - 1) & 7
        if way == 4:
            marks[first_y, first_x] = LEFT
            return used
    x, y, last_x, last_y = first_x, first_y, first_x + STEP_X[way], first_y + STEP_Y[way]
    while True:
        way = (way + 1) & 7
        while not marks[y + STEP_Y[way], x + STEP_X[way]]:
            if way == 0:
                marks[y, x] = LEFT
            way = (way + 1) & 7
        marks[y, x] = max(marks[y, x], ENTERED)
        points[used, 0], points[used, 1], used = x - 1, y - 1, used + 1
        closing = x == last_x and y == last_y
        x, y, way = x + STEP_X[way], y + STEP_Y[way], way ^ 4
        if closing and x == first_x and y == first_y:
            return used


@in_place
def bounds(points: np.ndarray) -> tuple[int, int, int, int]:
    """The left, top, right and bottom of some points."""
    left = right = int(points[0, 0])
    top = bottom = int(points[0, 1])
    for i in range(len(points)):
        x, y = int(points[i, 0]), int(points[i, 1])
        left, top, right, bottom = min(left, x), min(top, y), max(right, x), max(bottom, y)
    return left, top, right, bottom


@compiled
def hull_of(border: np.ndarray) -> np.ndarray:
    """The rising indices of the corners of a border's convex hull.

    A border starts at the top and runs down its left side, so the rows' ends come in that order.
    """
    _, top, _, bottom = bounds(border)
    rows = bottom - top + 1
    ends = np.zeros(2 * rows + 1, np.int64)  # down the left side, up the right, and the first again
    for row in range(2 * rows):
        ends[row] = -1
    for i in range(len(border)):
        x, left = border[i, 0], border[i, 1] - top
        right = 2 * rows - 1 - left
        if ends[left] < 0 or x < border[ends[left], 0]:
            ends[left] = i
        if ends[right] < 0 or x >= border[ends[right], 0]:
            ends[right] = i
    count = 0
    for k in range(len(ends)):
        x, y = border[ends[k], 0], border[ends[k], 1]
        while count > 1:
            a, b = ends[count - 2], ends[count - 1]
            dx, dy = border[b, 0] - border[a, 0], border[b, 1] - border[a, 1]
            ahead_x, ahead_y = x - border[b, 0], y - border[b, 1]
            turn = dy * ahead_x - dx * ahead_y
            if turn > 0 or (turn == 0 and dx * ahead_x + dy * ahead_y < 0):
                break
            count -= 1
        ends[count] = ends[k]
        count += 1
    # A pixel that the border passes twice counts in its turn.
    found = 0
    for i in range(len(border)):
        corner = ends[found]
        if border[i, 0] == border[corner, 0] and border[i, 1] == border[corner, 1]:
            ends[found] = i
            found += 1
            if found == count - 1:
                break
    return ends[:found]


@compiled
def filled(points: np.ndarray) -> tuple[np.ndarray, int, int]:
    """The pixels on and in a polygon, in a crop with an empty frame, and the crop's corner."""
    left, top, right, bottom = bounds(points)
    left, top = left - 1, top - 1
    solid = np.zeros((bottom - top + 2, right - left + 2), np.uint8)
    for i in range(len(points)):
        x0, y0 = points[i - 1, 0] - left, points[i - 1, 1] - top
        dx, dy = points[i, 0] - left - x0, points[i, 1] - top - y0
        steps = max(abs(dx), abs(dy))
        x, y = x0, y0
        for step in range(1, steps + 1):
            was_x, was_y = x, y
            x, y = x0 + dx, y0 + dy
            if step < steps:  # most points are neighbours, and need no division
                x, y = int(x0 + dx * step / steps + 0.5), int(y0 + dy * step / steps + 0.5)
            solid[y, x] |= _ON_EDGE
            if y != was_y:
                solid[min(y, was_y), x if y < was_y else was_x] ^= _CROSSING
    for y in range(len(solid)):
        row, inside = solid[y], 0
        for x in range(len(row)):
            inside ^= row[x] & _CROSSING
            row[x] = (row[x] | inside) > 0
    return solid, left, top
