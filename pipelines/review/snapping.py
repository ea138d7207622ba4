"""The outline of the bubble that a user points at, or drags across.

The network proposes first. Where it sees no such bubble, the picture's edges alone decide.
"""

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d, map_coordinates

from ...vision.segment.network import Network

SURROUNDINGS_PX = 320  # around a click, when nothing is known of the size
LEAST_CONFIDENCE = 0.15  # low, since the user vouches that there is a bubble
LEAST_SCORE = 0.08
AIM, LEAST_AIM_PX = 0.035, 1.5  # by how much of its length a drag's end may miss the rim
RAYS = 48
SEARCH_RADIUS_PX = 10  # each size is sought in a picture scaled to give it this radius
SIZE_STEP = 1.06
SMALLEST_RADIUS_PX = 2.5
OFF_CENTRE = 0.6  # radii: how far from a bubble's centre a click may land
SIZE_SPREAD = 0.7  # in the logarithm: how far bubbles stray from the usual size
OUTER_SHARE = 0.7  # an edge this strong, outside the strongest, is the rim's outer side
ONE_POLARITY = (
    0.75  # of an outline's strength, if it is lighter or darker than its ground all round
)
REACH = 0.4  # radii: how far from the circle the edge is sought
STEPS = 61
BEND_COST = 120.0  # for the square of the change in radius between rays, in radii
STRAY_COST = 0.5  # at the end of the reach. Costs are in units of a typical ray's strongest edge.
PINNED_COST = 20.0  # the same, where a drag ended

_ANGLES = np.arange(RAYS) * 2 * np.pi / RAYS
_OUTWARDS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


def snap_click(
    grey: np.ndarray, click: np.ndarray, usual_px: float | None, network: Network
) -> np.ndarray:
    """The outline (x, y) of the bubble under a point. `usual_px` is the diameter to expect."""

    def expected(diameters: np.ndarray) -> np.ndarray:
        stray = np.log(diameters / usual_px) / SIZE_SPREAD if usual_px else 0 * diameters
        return np.exp(-0.5 * stray**2)

    sizes = (usual_px / 3, usual_px * 3) if usual_px else None
    reach = 4 * usual_px if usual_px else SURROUNDINGS_PX
    outlines, confidence = _proposals(grey, click, reach, sizes, network)
    if outlines:
        *centres, diameters = np.transpose([measure_outline(each) for each in outlines])
        off_centre = np.hypot(*(centres - click[:, None])) / diameters
        scores = confidence * expected(diameters) * (1 - off_centre)
        if scores.max() > LEAST_SCORE:
            return outlines[scores.argmax()]

    count = np.log(max(min(*grey.shape, reach) / 2, 4) / SMALLEST_RADIUS_PX) / np.log(SIZE_STEP)
    radii = SMALLEST_RADIUS_PX * SIZE_STEP ** np.arange(int(count))
    rings = [_best_ring(grey, click, radius) for radius in radii]
    scores = np.array([score for score, _ in rings]) * expected(2 * radii)
    padded = np.pad(scores, 1, constant_values=-np.inf)
    peaks = (scores >= padded[:-2]) & (scores >= padded[2:]) & (radii < 3 * radii[scores.argmax()])
    best = np.flatnonzero(peaks & (scores >= min(OUTER_SHARE * scores.max(), scores.max())))[-1]
    return _follow_edge(grey, rings[best][1], radii[best], np.full(RAYS, STRAY_COST))


def snap_drag(grey: np.ndarray, ends: np.ndarray, network: Network) -> np.ndarray:
    """The outline (x, y) of the bubble whose rim these two points lie on, about opposite."""
    centre, way = ends.mean(axis=0), ends[1] - ends[0]
    length = float(np.hypot(*way))
    outlines, confidence = _proposals(grey, centre, 2 * length, (length / 2, length * 1.5), network)
    for best in np.argsort(-confidence):
        outline = outlines[best].astype(np.float32)
        misses = [abs(cv2.pointPolygonTest(outline, end.tolist(), True)) for end in ends]
        if max(misses) <= max(AIM * length, LEAST_AIM_PX):
            return outlines[best]
    # The ends are believed. Across the drag the bubble may well be narrower or wider.
    along = np.abs(_OUTWARDS @ way) / length
    return _follow_edge(grey, centre, length / 2, STRAY_COST + PINNED_COST * along**8)


def measure_outline(outline: np.ndarray) -> tuple[float, float, float]:
    """An outline's centroid x and y, and the diameter of the circle with its area."""
    moments = cv2.moments(np.asarray(outline, np.float32))
    area = moments["m00"]
    return moments["m10"] / area, moments["m01"] / area, float(2 * np.sqrt(area / np.pi))


def _proposals(
    grey: np.ndarray,
    point: np.ndarray,
    reach: float,
    sizes: tuple[float, float] | None,
    network: Network,
) -> tuple[list[np.ndarray], np.ndarray]:
    """The network's outlines around a point, and its confidence in each."""
    reach = max(reach, 32)
    left, top = corner = np.maximum(point - reach, 0).astype(int)
    part = grey[top : int(point[1] + reach), left : int(point[0] + reach)]
    found = network.find(part, None, sizes, thorough=bool(sizes), least_confidence=LEAST_CONFIDENCE)
    outlines = (found.outlines + corner).astype(np.float32)
    around = [cv2.pointPolygonTest(each, point.tolist(), False) > 0 for each in outlines]
    return list(outlines[around].astype(float)), found.confidence[around]


def _patch(grey: np.ndarray, centre: np.ndarray, radius: float, zoom: float) -> np.ndarray:
    """Two radii around a point, scaled by `zoom`. The point is at the middle pixel."""
    level, step = grey, 1
    while zoom * step < 0.5:
        level, step = cv2.pyrDown(level), 2 * step
    half, scale = int(np.ceil(2 * radius * zoom)), zoom * step
    matrix = np.column_stack([scale * np.eye(2), half - centre * zoom])
    patch = cv2.warpAffine(level, matrix, (2 * half + 1,) * 2, borderMode=cv2.BORDER_REPLICATE)
    return patch.astype(np.float32)


def _best_ring(grey: np.ndarray, click: np.ndarray, radius: float) -> tuple[float, np.ndarray]:
    """How well a circle of this radius around the click can follow an edge, and its centre."""
    zoom = SEARCH_RADIUS_PX / radius
    patch = cv2.GaussianBlur(_patch(grey, click, radius, zoom), (0, 0), 0.7)
    shifts = np.mgrid[-SEARCH_RADIUS_PX:SEARCH_RADIUS_PX, -SEARCH_RADIUS_PX:SEARCH_RADIUS_PX]
    shifts = shifts[:, np.hypot(*shifts) <= OFF_CENTRE * SEARCH_RADIUS_PX].T
    points = len(patch) // 2 + shifts[:, None] + SEARCH_RADIUS_PX * _OUTWARDS
    down, across = (map_coordinates(g, points.T[::-1], order=1).T for g in np.gradient(patch))
    outwards = across * _OUTWARDS[:, 0] + down * _OUTWARDS[:, 1]
    along = down * _OUTWARDS[:, 0] - across * _OUTWARDS[:, 1]
    # Roots, so that a faint edge all round beats a strong one on one side.
    scores = (np.sqrt(np.abs(outwards)) - np.sqrt(np.abs(along))).mean(axis=1)
    return float(scores.max()), click + shifts[scores.argmax()] / zoom


def _follow_edge(
    grey: np.ndarray, centre: np.ndarray, radius: float, stray_cost: np.ndarray
) -> np.ndarray:
    """The smooth closed line near a circle that runs along the outermost clear edge."""
    zoom = min(4 * SEARCH_RADIUS_PX / radius, 1.0)
    patch = cv2.GaussianBlur(_patch(grey, centre, radius + 2, zoom), (0, 0), 0.7)
    radii = 1 + REACH * np.linspace(-1, 1, STEPS)
    points = len(patch) // 2 + zoom * radius * radii[:, None] * _OUTWARDS[:, None]
    slope = np.gradient(map_coordinates(patch, points.T[::-1], order=3, mode="nearest").T, axis=1)
    slope = np.clip(slope / max(np.median(np.abs(slope).max(axis=1)), 1e-6), -1.5, 1.5)
    stray = stray_cost[:, None] * np.linspace(-1, 1, STEPS) ** 2
    bend = BEND_COST * np.subtract.outer(radii, radii) ** 2
    edges = [slope.clip(0), (-slope).clip(0), np.abs(slope)]
    paths = [_cheapest_loop(stray - edge, bend) for edge in edges]
    *signed, either = (e[np.arange(RAYS), p].mean() for e, p in zip(edges, paths, strict=True))
    path = paths[2]
    if max(signed) >= ONE_POLARITY * either:
        clear = [paths[i] for i in (0, 1) if signed[i] >= OUTER_SHARE * max(signed)]
        path = max(clear, key=np.sum)
    lengths = radius * gaussian_filter1d(radii[path], 1.0, mode="wrap")
    return centre + lengths[:, None] * _OUTWARDS


def _cheapest_loop(cost: np.ndarray, bend: np.ndarray) -> np.ndarray:
    """A step for each ray. Of three turns the middle one is taken, whose ends then meet."""
    total, came_from = np.zeros(STEPS), []
    for row in np.tile(cost, (3, 1)):
        options = total + bend
        came_from.append(options.argmin(axis=1))
        total = options.min(axis=1) + row
    path = [int(total.argmin())]
    for choices in came_from[:0:-1]:
        path.append(choices[path[-1]])
    return np.array(path[::-1][RAYS : 2 * RAYS])
