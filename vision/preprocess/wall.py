"""Find the wall from the bubbles themselves.

The heater may be dark, invisible, tilted, a mirror, or a band seen from above, so its own edge is
no guide. What holds everywhere is that bubbles of all sizes stand on the same foot.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.spatial import KDTree

from ..compiled import compiled
from ..outlines import BASE_X, BOTTOM, CUT, DIAMETER, TOP, WIDTH, X, Y
from .mirror import mirror_row

MOST_PLUMES = 40
LEAST_OCCUPANCY = 0.04  # share of the samples in which a place must hold vapour to be looked at
PILE_PX = 1.0  # bases this near to one another's row stand on one foot
ROUNDED_PILE = 0.05  # diameters more, for outlines that are completed behind the wall
RAGGED_SHARE = 0.15  # of the bases on a foot, the highest: they tell how ragged it is
CLEAR_FOOT, FAINT_FOOT = 0.35, 0.15  # shares of their height by which bubbles on a foot differ
LEAST_WEIGHT = 0.08  # of the busiest foot's: a slighter one is made of specks
STRAIGHT_PX = 1.5  # feet this near to a line lie on a flat wall
MOST_BURIED, MOST_MIRRORED = 0.35, 0.6  # shares of all vapour that may show well behind a wall
LEAST_SPAN = 2.0  # diameters: feet closer together say nothing of the tilt
HIGHEST_FOOT = 0.4  # diameters above the wall
STEEPEST_WALL = 0.3
YOUNG = 0.25, 0.8  # of the usual diameter
TWIN_ASPECT = 1.3  # width over height
CLEAR_GROWTH = 0.35  # of the radius gained: how far centres must shift to point away from a wall


@dataclass(frozen=True)
class Wall:
    """A wall of one ``slope`` through some feet, each of which holds for the columns nearest it."""

    columns: tuple[float, ...]
    rows: tuple[float, ...]
    slope: float = 0.0

    def floor(self, width: int) -> np.ndarray:
        """Its row in each column."""
        along = np.arange(width)[:, None] - np.array(self.columns)
        nearest = np.abs(along).argmin(axis=1)
        return np.take(self.rows, nearest) + self.slope * along[np.arange(width), nearest]

    def line(self, columns: np.ndarray) -> np.ndarray:
        """The rows of the straight line that fits it best."""
        return np.median(self.rows - self.slope * np.array(self.columns)) + self.slope * columns


def wall_sides(shapes: np.ndarray, width: int) -> list[str]:
    """The sides of a picture of this ``width`` from which bubbles may grow, the likeliest first.

    A small bubble lies inside a later, larger one, off centre.
    """
    whole = shapes[shapes[:, CUT] == 0]
    whole = whole[:: 1 + len(whole) // 1500]
    if len(whole) < 10:
        return ["bottom"]
    centres, radii = whole[:, [X, Y]], whole[:, DIAMETER] / 2
    near = KDTree(centres).query_ball_point(centres, radii)
    large = np.repeat(np.arange(len(whole)), [len(each) for each in near])
    small = np.concatenate(near).astype(int)
    gained, shift = radii[large] - radii[small], centres[large] - centres[small]
    nested = (gained > np.maximum(0.15 * radii[large], 1)) & (np.hypot(*shift.T) < 1.4 * gained)
    nested &= radii[small] > 0.3 * radii[large]
    if nested.sum() < 20:
        return ["bottom"]
    dx, dy = (shift[nested] / gained[nested, None]).mean(axis=0)
    if abs(dx) > max(CLEAR_GROWTH, 1.5 * abs(dy)):
        return ["left" if dx > 0 else "right"]
    if dy > 1.5 * CLEAR_GROWTH or dy < -CLEAR_GROWTH:
        return ["top" if dy > 0 else "bottom"]
    # On a mirror, a young bubble and its image are one outline that grows about the wall and is
    # long across it. Bubbles rise along an upright wall, so most vapour is on its side.
    young = whole[small[nested]]
    left = np.average(shapes[:, X], weights=shapes[:, DIAMETER] ** 2) < width / 2
    sides = ["left" if left else "right", "bottom"]
    wide = np.median(young[:, WIDTH] / (young[:, BOTTOM] - young[:, TOP])) > TWIN_ASPECT
    return sides if wide else sides[::-1]


def young_on_wall(shapes: np.ndarray, floor: np.ndarray, size: float) -> int:
    """How many growing bubbles stand on a wall. One that runs across the true wall has few."""
    gap = np.interp(shapes[:, BASE_X], np.arange(len(floor)), floor) - shapes[:, BOTTOM]
    young = (shapes[:, DIAMETER] > YOUNG[0] * size) & (shapes[:, DIAMETER] < YOUNG[1] * size)
    return int((young & (gap < 2 * STRAIGHT_PX)).sum())


def find_wall(
    shapes: np.ndarray,
    frames: int,
    size: float,
    shape: tuple[int, int],
    samples: np.ndarray | None,
    rounded: bool = False,
) -> Wall | None:
    """Find the wall under the ``shapes``, typically ``size`` across, of some frames of this shape.

    A wall that mirrors is only recognised from the frames themselves, the ``samples``. Outlines
    that are ``rounded`` go on behind the wall, each by a little.
    """
    occupancy = _occupancy(shapes, shape) / frames
    feet: list[tuple[float, float, float]] = []
    mirrored: list[tuple[float, float]] = []
    plumes = _plumes(occupancy, size)
    pile_px = PILE_PX + rounded * ROUNDED_PILE * size
    # A base far to one side is a glint on the heater that has joined the outline.
    shapes = shapes[np.abs(shapes[:, BASE_X] - shapes[:, X]) < 0.25 * shapes[:, DIAMETER]]
    # Bubbles that drift out at the side of the picture show ever less of themselves, as if newborn.
    aside = np.minimum(shapes[:, X], occupancy.shape[1] - shapes[:, X]) < size / 2
    shapes = shapes[~aside | (shapes[:, CUT] == 0)]
    tried: list[int] = []
    for x, y in plumes:
        if samples is not None and all(abs(x - other) > size / 2 for other in tried):
            tried.append(x)
            mirror = mirror_row(samples, x, size)
            # An edge that trembles with the camera is its own image, but no bubble stands on it.
            if mirror and occupancy[max(int(mirror[0] - size / 5), 0), x] > LEAST_OCCUPANCY:
                mirrored.append((x, mirror[0]))
                feet.append((x, mirror[0], occupancy[y, x] * mirror[1]))
    # Bubbles of several sizes that drift along the wall line up too, but none of them is newborn.
    for growth in (CLEAR_FOOT, FAINT_FOOT):
        sure = [row for _, row, _ in feet] if growth == FAINT_FOOT else []
        for x, y in plumes:
            if any(abs(x - other) < size for other, _ in mirrored):
                continue
            foot = _foot(shapes, x, y, size, frames, growth, pile_px)
            if foot is None or min((abs(foot[1] - row) for row in sure), default=0) >= size / 2:
                continue
            rivals = [other for other in feet if abs(foot[0] - other[0]) < size / 2]
            # Far up the same plume, bubbles that pass out of view can look like a foot too.
            if all(foot[2] > weight and foot[1] > row + size for _, row, weight in rivals):
                feet = [other for other in feet if other not in rivals] + [foot]
    if not feet:
        return None
    found = np.array(feet)
    found = found[found[:, 2] >= LEAST_WEIGHT * found[:, 2].max()]
    wall = _wall_through(found, size)
    buried = occupancy[np.arange(len(occupancy))[:, None] > wall.floor(shape[1]) + size].sum()
    return wall if buried < (MOST_MIRRORED if mirrored else MOST_BURIED) * occupancy.sum() else None


def gaps_to_wall(shapes: np.ndarray, floor: np.ndarray, size: float) -> np.ndarray:
    """Each bubble's height above the wall, or above the foot near it on which bubbles stand.

    A whole recording shows feet that a sample does not: on a rough or curved wall, or above a row
    that the user gave a little too low.
    """
    gaps = np.interp(shapes[:, BASE_X], np.arange(len(floor)), floor) - shapes[:, BOTTOM]
    near = np.flatnonzero(gaps < HIGHEST_FOOT * size)
    near = near[:: 1 + len(near) // 50_000]
    step = max(size / 4, 2)
    centres = np.arange(0, len(floor) + step, step)
    raised = np.zeros(len(centres))
    for k, centre in enumerate(centres):
        rows = near[np.abs(shapes[near, BASE_X] - centre) < step]
        if len(rows) < 20:
            continue
        ordered = np.sort(gaps[rows])
        counts = np.searchsorted(ordered, ordered + 2 * PILE_PX) - np.arange(len(rows))
        pile = rows[np.abs(gaps[rows] - ordered[counts.argmax()] - PILE_PX) <= PILE_PX]
        small, large = np.percentile(shapes[pile, DIAMETER], [5, 95])
        if 2 * len(pile) > len(rows) and small < (1 - CLEAR_FOOT) * large:
            raised[k] = max(np.median(gaps[pile]) - PILE_PX, 0)
    return gaps - raised[np.rint(shapes[:, BASE_X] / step).astype(int)]


def _occupancy(shapes: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """How many bubbles cover each pixel."""
    count = np.zeros(shape, np.float32)
    _add_ellipses(np.ascontiguousarray(shapes, float), count)
    return count


@compiled
def _add_ellipses(shapes: np.ndarray, count: np.ndarray) -> None:
    rows, columns = count.shape
    for k in range(len(shapes)):
        x, top, bottom, width = shapes[k, X], shapes[k, TOP], shapes[k, BOTTOM], shapes[k, WIDTH]
        for row in range(max(int(top), 0), min(int(bottom) + 1, rows)):
            down = (2 * row - top - bottom) / (bottom - top)
            for column in range(max(int(x - width / 2), 0), min(int(x + width / 2) + 1, columns)):
                count[row, column] += down**2 + (2 * (column - x) / width) ** 2 < 1


def _plumes(occupancy: np.ndarray, size: float) -> list[tuple[int, int]]:
    """The places where vapour lingers, the busiest first."""
    smooth = cv2.GaussianBlur(occupancy, (0, 0), max(size / 8, 1))
    side = int(size * 0.8) | 1
    peaks = (smooth >= cv2.dilate(smooth, np.ones((side, side)))) & (smooth > LEAST_OCCUPANCY)
    rows, columns = np.nonzero(peaks)
    order = np.argsort(-smooth[rows, columns], kind="stable")[:MOST_PLUMES]
    return [(int(columns[k]), int(rows[k])) for k in order]


def _foot(
    shapes: np.ndarray, x: int, y: int, size: float, samples: int, growth: float, pile_px: float
) -> tuple[float, float, float] | None:
    """The row under a plume on which bubbles of different heights stand, with its weight."""
    column = shapes[np.abs(shapes[:, BASE_X] - x) < 0.4 * size + 1]
    near = column[(column[:, BOTTOM] > y - 2) & (column[:, BOTTOM] < y + 2 * size)]
    if not len(near):
        return None
    bottoms = near[:, BOTTOM]
    together = np.abs(bottoms[:, None] - bottoms) <= pile_px
    pile = near[together[np.argmax(together @ np.sqrt(near[:, DIAMETER]))]]
    # Ragged bases must all reach the wall, or each flicker of one would be a lift-off.
    high, usual = np.quantile(pile[:, BOTTOM], [RAGGED_SHARE, 0.5])
    row = float(high - (usual - high) / 2)
    low, high = np.percentile(pile[:, TOP], [10, 95])
    grows = high - low > max(growth * (row - low), 1) and row - high < (1 - growth) * size
    # Rising bubbles also line up by chance, but then as many are found just below them.
    beneath = ((bottoms > row + 2 * pile_px) & (bottoms < row + 8 * pile_px)).sum()
    if len(pile) < max(4, 0.08 * samples, 1.5 * beneath) or not grows:
        return None
    return float(np.median(pile[:, BASE_X])), row, len(pile) / samples * (row - low) / size


def _wall_through(feet: np.ndarray, size: float) -> Wall:
    # A small step beside a much busier foot would only cut through the bubbles between them.
    dx, dy, _ = np.abs(feet - feet[:, None]).T
    beside = (dx < LEAST_SPAN * size) & (dy > STRAIGHT_PX) & (dy < HIGHEST_FOOT * size)
    x, y, weight = feet.T
    busier = weight * (beside & (weight > 2 * weight[:, None]))
    y = np.where(busier.any(axis=1), y[busier.argmax(axis=1)], y)
    # Of the lines through two feet, and the level ones through one, the best supported.
    first, second = np.triu_indices(len(feet), 1)
    slopes = np.r_[np.zeros(len(feet)), (y[second] - y[first]) / (x[second] - x[first])]
    through = np.r_[np.arange(len(feet)), first]
    misses = np.abs(y - y[through, None] - slopes[:, None] * (x - x[through, None]))
    support = (np.maximum(1 - misses / (2 * size), 0) + (misses <= STRAIGHT_PX)) @ weight
    best = np.argmax(np.where(np.abs(slopes) <= STEEPEST_WALL, support, 0))
    # Far from all the others lies a time stamp or a bubble stuck on the window.
    on_wall = misses[best] < 3 * size
    x, y, weight, misses = x[on_wall], y[on_wall], weight[on_wall], misses[best, on_wall]

    straight = misses <= STRAIGHT_PX
    flat = 3 * straight.sum() > 2 * len(x) and np.ptp(x[straight]) > LEAST_SPAN * size
    slope = slopes[best] if flat else 0.0
    if flat and straight.sum() > 2:  # then a slight foot far out in the liquid is a passing stream
        kept = (misses < size) | (2 * weight > np.median(weight[straight]))
        x, y = x[kept], y[kept]
    return Wall(tuple(x.tolist()), tuple(y.tolist()), float(slope))
