"""Turn a rim into a solid silhouette, also when it is open at the base or the side."""

import numpy as np

from ...compiled import compiled
from .borders import STEP_X, STEP_Y, bounds

SMOOTH_DENT_PX = 1.2  # the pixel grid alone dents a convex outline by up to a pixel
# A pocket's fullness is its area over mouth x depth. The cusp between two touching bubbles stays
# under 0.5; the inside of a ring or a dome is over 0.75.
OPEN_RIM_FULLNESS = 0.7
OPEN_RIM_DEPTH = 0.5  # of the mouth: shallower pockets are dents, not insides
OPEN_BASE_FULLNESS = 0.6
BASE_BAND_PX = 3  # a rim that ends this near to the wall stands on it
# The rim at each side of a gap, by which the gap is closed: so many mouths long, and at least so
# many pixels. A longer piece would take in the flattening of an ellipse, or a neighbour.
FLANK, LEAST_FLANK_PX = 0.6, 5
# It lies on one circle if its r.m.s. misfit is the pixel grid's, or under this share of the mouth.
GRID_MISFIT_PX, ROUND_MISFIT = 0.7, 0.02


@compiled
def find_pockets(contour: np.ndarray, hull: np.ndarray) -> tuple[float, np.ndarray]:
    """The deepest dent in a contour, and the index ranges of the pockets that are insides."""
    count = len(contour)
    insides = np.empty((len(hull), 2), np.int64)
    found = 0
    deepest = 0.0
    for k in range(len(hull)):
        start = hull[k]
        stop = hull[k + 1] if k + 1 < len(hull) else hull[0] + count
        x0, y0 = contour[start, 0], contour[start, 1]
        dx, dy = contour[stop % count, 0] - x0, contour[stop % count, 1] - y0
        mouth = max(np.hypot(dx, dy), 1.0)
        depth = area = 0.0
        for i in range(start + 1, stop):
            ax, ay = contour[i % count, 0] - x0, contour[i % count, 1] - y0
            bx, by = contour[(i + 1) % count, 0] - x0, contour[(i + 1) % count, 1] - y0
            depth = max(depth, abs(ax * dy - ay * dx) / mouth)
            area += (ax * by - ay * bx) / 2
        deepest = max(deepest, depth)
        if depth > max(2.0, OPEN_RIM_DEPTH * mouth) and abs(area) > (
            OPEN_RIM_FULLNESS * mouth * depth
        ):
            insides[found, 0], insides[found, 1] = start, stop
            found += 1
    return deepest, insides[:found]


@compiled
def close_rims(contour: np.ndarray, pockets: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """The contour with each inside left out, and the missing part of its rim put in."""
    closed, used = np.empty((3 * len(contour), 2), np.int32), 0
    for k in range(len(pockets)):
        start, stop, following = pockets[k, 0], pockets[k, 1], pockets[(k + 1) % len(pockets), 0]
        used += _missing_arc(contour, start, stop, floor, closed[used:])
        for i in range(stop, stop + (following - stop) % len(contour) + 1):
            closed[used, 0] = contour[i % len(contour), 0]
            closed[used, 1] = contour[i % len(contour), 1]
            used += 1
    return closed[:used]


@compiled
def _missing_arc(
    contour: np.ndarray, start: int, stop: int, floor: np.ndarray, arc: np.ndarray
) -> int:
    """List and count the points across a mouth of the circle on which the rim beside it lies.

    There are none if it lies on no circle, or stands on the wall: a straight line then closes it.
    """
    count = len(contour)
    x0, y0 = contour[start, 0], contour[start, 1]
    x1, y1 = contour[stop % count, 0], contour[stop % count, 1]
    mouth = np.hypot(x1 - x0, y1 - y0)
    flank = min(max(int(FLANK * mouth), LEAST_FLANK_PX), (count - stop + start) // 2)
    if flank < LEAST_FLANK_PX or min(y0 - floor[x0], y1 - floor[x1]) >= -BASE_BAND_PX:
        return 0
    # Along the mouth from its middle, and across it. The circle passes through both its ends.
    ux, uy, mx, my = (x1 - x0) / mouth, (y1 - y0) / mouth, (x0 + x1) / 2, (y0 + y1) / 2
    power = both = square = 0.0
    for k in range(1, flank + 1):
        for i in (start - k, stop + k):
            dx, dy = contour[i % count, 0] - mx, contour[i % count, 1] - my
            across, excess = dy * ux - dx * uy, dx * dx + dy * dy - mouth**2 / 4
            power, both, square = power + excess**2, both + excess * across, square + across**2
    centre = both / (2 * square)
    radius = np.hypot(centre, mouth / 2)
    misfit = np.sqrt(max(power - 2 * centre * both, 0.0) / (2 * flank)) / (2 * radius)
    if not misfit < max(GRID_MISFIT_PX, ROUND_MISFIT * mouth):
        return 0
    for k in range(int(mouth)):
        along = ((k + 0.5) / int(mouth) - 0.5) * mouth
        across = centre - np.sign(centre) * np.sqrt(radius**2 - along**2)
        x = min(max(int(mx + along * ux - across * uy + 0.5), 0), len(floor) - 1)
        y = int(my + along * uy + across * ux + 0.5)
        arc[k, 0], arc[k, 1] = x, max(min(y, int(np.ceil(floor[x])) - 1), 0)
    return int(mouth)


@compiled
def fill_open_bases(solid: np.ndarray, floor: np.ndarray) -> None:
    """Fill the insides that only the wall closes, but not the gaps between touching bubbles.

    ``floor`` is the wall's row in each column of the crop ``solid``.
    """
    height, width = solid.shape
    seen, pool = np.zeros((height, width), np.uint8), np.empty((solid.size, 2), np.int32)
    for row in range(height):
        for column in range(width):
            if solid[row, column] or seen[row, column] or row >= floor[column] - BASE_BAND_PX:
                continue
            area = _list_pool(solid, floor, column, row, seen, pool)
            left, top, right, bottom = bounds(pool[:area])
            base = 0
            for k in range(area):
                base += pool[k, 1] + 1 >= floor[pool[k, 0]] - BASE_BAND_PX
            enclosed = left > 0 and top > 0 and right < width - 1
            if enclosed and area > OPEN_BASE_FULLNESS * base * (bottom - top + 1):
                for k in range(area):
                    x, y = pool[k, 0], pool[k, 1]
                    lowest = y + 1 >= floor[x] - BASE_BAND_PX
                    for below in range(y, int(np.ceil(floor[x])) if lowest else y + 1):
                        solid[below, x] = 1


@compiled
def _list_pool(
    solid: np.ndarray, floor: np.ndarray, x: int, y: int, seen: np.ndarray, pool: np.ndarray
) -> int:
    """List, mark and count the liquid pixels above the wall's band that hang together with one."""
    pool[0, 0], pool[0, 1], seen[y, x] = x, y, 1
    done, count = 0, 1
    while done < count:
        for way in range(0, 8, 2):
            x, y = pool[done, 0] + STEP_X[way], pool[done, 1] + STEP_Y[way]
            within = 0 <= x < len(floor) and 0 <= y < floor[x] - BASE_BAND_PX
            if within and not (solid[y, x] or seen[y, x]):
                pool[count, 0], pool[count, 1], seen[y, x] = x, y, 1
                count += 1
        done += 1
    return count
