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


def fill_pockets(solid: np.ndarray, contour: np.ndarray, pockets: np.ndarray) -> None:
    """Fill the pockets that `find_pockets` took for insides."""
    for start, stop in pockets:
        cv2.fillPoly(solid, [contour.take(np.arange(start, stop + 1), axis=0, mode="wrap")], 1)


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
