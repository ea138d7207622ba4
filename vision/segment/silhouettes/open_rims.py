"""Turn a rim into a solid silhouette, also when it is open at the base or the side."""

import cv2
import numpy as np

from ...compiled import compiled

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


def close_rims(contour: np.ndarray, pockets: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """The contour with each inside left out, and the missing part of its rim put in."""
    parts = []
    for (start, stop), following in zip(pockets, np.roll(pockets[:, 0], -1), strict=True):
        rim = np.arange(stop, stop + (following - stop) % len(contour) + 1)
        parts += [_missing_arc(contour, start, stop, floor), contour.take(rim, 0, mode="wrap")]
    return np.concatenate(parts)


@compiled
def _missing_arc(contour: np.ndarray, start: int, stop: int, floor: np.ndarray) -> np.ndarray:
    """The points across a mouth of the circle on which the rim lies at both sides of it.

    There are none if it lies on no circle, or stands on the wall: a straight line then closes it.
    """
    count = len(contour)
    x0, y0 = contour[start, 0], contour[start, 1]
    x1, y1 = contour[stop % count, 0], contour[stop % count, 1]
    mouth = np.hypot(x1 - x0, y1 - y0)
    flank = min(max(int(FLANK * mouth), LEAST_FLANK_PX), (count - stop + start) // 2)
    if flank < LEAST_FLANK_PX or min(y0 - floor[x0], y1 - floor[x1]) >= -BASE_BAND_PX:
        return np.empty((0, 2), np.int32)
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
        return np.empty((0, 2), np.int32)
    arc = np.empty((int(mouth), 2), np.int32)
    for k in range(len(arc)):
        along = ((k + 0.5) / len(arc) - 0.5) * mouth
        across = centre - np.sign(centre) * np.sqrt(radius**2 - along**2)
        x = min(max(int(mx + along * ux - across * uy + 0.5), 0), len(floor) - 1)
        y = int(my + along * uy + across * ux + 0.5)
        arc[k, 0], arc[k, 1] = x, max(min(y, int(np.ceil(floor[x])) - 1), 0)
    return arc


def fill_open_bases(solid: np.ndarray, floor: np.ndarray) -> None:
    """Fill the insides that only the wall closes, but not the gaps between touching bubbles."""
    rows = np.arange(len(solid))[:, None]
    band = rows >= floor - BASE_BAND_PX
    liquid = ((solid == 0) & ~band).view(np.uint8)
    count, labels, boxes, _ = cv2.connectedComponentsWithStats(liquid, connectivity=4)
    if count < 3:
        return
    last_row = np.clip(np.ceil(floor - BASE_BAND_PX).astype(int) - 1, 0, len(solid) - 1)
    bases = labels[last_row, np.arange(len(floor))]
    for label in range(1, count):
        left, top, width, height, area = boxes[label]
        base = bases == label
        enclosed = left > 0 and top > 0 and left + width < solid.shape[1]
        if enclosed and area > OPEN_BASE_FULLNESS * base.sum() * height:
            solid[(labels == label) | (band & base & (rows < floor))] = 1
