"""Circles in a field of gradients: edge points vote for centres, then rims are fitted.

Lengths here are working pixels. The survey bins the picture until the usual bubble has a radius
of at most about fifteen of them, so that one set of tolerances serves every size.
"""

import math

import numpy as np

from ...compiled import vectorised
from .centres import WORD_PX, find_centres, trace_edges
from .gradient import Change

# Columns of a table of circles. SUPPORT is the share of the rim that was seen, and STRENGTH the
# mean gradient across it, in grey levels a pixel.
X, Y, RADIUS, SUPPORT, STRENGTH = range(5)

# A smaller ring is a dot once it has been through a lens (px).
MIN_RADIUS = 1.6
# Sine of the angle by which noise and a crossing rim may turn an edge's normal from the radius.
_MAX_TURN = 0.38
# Share of a rim that must line up with a guessed centre before it is worth refining.
_MIN_ROUGH_SUPPORT = 0.25
# Share of a rim that must lie in the picture for its circle to be determined.
_MIN_IN_VIEW = 0.4
# The lamp's reflection in a bubble is smaller than this share of it.
_GLINT_SIZE = 0.45
# Rings whose centres are closer than this many radii belong to one bubble.
_CONCENTRIC = 0.08


def find_circles(change: Change, threshold: float, max_radius: float) -> np.ndarray:
    """Find the circles from whose centres the gradient points away, the best first.

    `threshold` is the least gradient of an edge.
    """
    reach, traced = int(max_radius) + 1, trace_edges(change, threshold)
    edges, peaks = traced.points, find_centres(traced, change.picture.shape, reach)
    circles, ends = (
        np.empty((3 * len(peaks), 5), np.float32),
        np.zeros(3 * len(peaks) + 1, np.int64),
    )
    members = np.empty(len(circles) * 16 * reach, np.int32)
    nearby = (2 * reach + 2 * WORD_PX) ** 2
    scratch = np.empty((2, nearby), np.uint32), np.empty(nearby), np.empty(2 * reach + 4)
    circles = circles[
        : _fit_rims(
            *traced, peaks, change.picture.shape[1], reach, circles, members, ends, *scratch
        )
    ]
    # Of two circles that share an arc, the larger is less likely to be chance.
    order = np.argsort(0.8 / circles[:, RADIUS] - circles[:, SUPPORT], kind="stable")
    best, inside = np.empty((5, len(order)), np.float32), np.empty(len(order), bool)
    count = _claim_edges(circles, members, ends, order, np.zeros(len(edges), bool), best, inside)
    return best.T[:count][~inside[:count]]


def disc_mask(shape: tuple[int, ...], circles: np.ndarray, margin: float = 0.0) -> np.ndarray:
    """The pixels within `margin` of any circle."""
    canvas = np.zeros(shape, bool)
    _paint_discs(canvas, np.ascontiguousarray(circles, np.float32), float(margin))
    return canvas


@vectorised
def _paint_discs(canvas: np.ndarray, circles: np.ndarray, margin: float) -> None:
    height = len(canvas)
    for i in range(len(circles)):
        x, y, radius = circles[i, X], circles[i, Y], circles[i, RADIUS] + margin
        for row in range(max(math.ceil(y - radius), 0), min(math.ceil(y + radius), height)):
            half = math.sqrt(max(radius**2 - (row - y) ** 2, 0.0))
            line = canvas[row, max(math.ceil(x - half), 0) : max(math.ceil(x + half), 0)]
            for column in range(len(line)):
                line[column] = True


@vectorised
def _mark_inner(x: np.ndarray, y: np.ndarray, radius: np.ndarray, inside: np.ndarray) -> None:
    """Mark each circle that is a glint in a much larger one, or an inner ring of its bubble."""
    for i in range(len(x)):
        within = False
        for j in range(len(x)):
            dx, dy, outer = x[j] - x[i], y[j] - y[i], radius[j]
            room = outer - radius[i] if radius[i] < _GLINT_SIZE * outer else _CONCENTRIC * outer
            within |= (radius[i] < outer) & (dx * dx + dy * dy < room * room)
        inside[i] = within


@vectorised
def _fit_rims(
    edges: np.ndarray,
    before: np.ndarray,
    peaks: np.ndarray,
    width: int,
    reach: int,
    circles: np.ndarray,
    members: np.ndarray,
    ends: np.ndarray,
    lists: np.ndarray,
    distances: np.ndarray,
    lengths: np.ndarray,
) -> int:
    """Fit `circles` about each guessed centre, and give their number.

    The edges of circle i are ``members[ends[i]:ends[i + 1]]``. The last three arrays are scratch.
    """
    height = len(before)
    facing, band = lists[0], lists[1]
    count = 0
    for guess in range(len(peaks)):
        x, y = int(peaks[guess, 0]), int(peaks[guess, 1])
        left, right = max(x - reach, 0) // WORD_PX, min(x + reach, width) // WORD_PX + 1
        at_x, at_y, widest = np.float32(x), np.float32(y), np.float32(reach + 0.5)
        n_facing = 0
        for row in range(max(y - reach, 0), min(y + reach + 1, height)):
            for i in range(np.uint32(before[row, left]), np.uint32(before[row, right])):
                dx, dy = edges[i, 0] - at_x, edges[i, 1] - at_y
                along = dx * edges[i, 2] + dy * edges[i, 3]
                miss = abs(dx * edges[i, 3] - dy * edges[i, 2])
                facing[np.uint32(n_facing)] = i
                slack = np.float32(0.6) + np.float32(_MAX_TURN) * along
                n_facing += (along > np.float32(0.5)) & (miss < slack) & (abs(dx) < widest)
        for k in range(len(lengths)):
            lengths[k] = 0.0
        for k in range(n_facing):
            i = facing[k]
            distances[k] = math.sqrt((edges[i, 0] - x) ** 2 + (edges[i, 1] - y) ** 2)
            lengths[int(distances[k])] += edges[i, 4]
        for radius in range(2, reach):
            length = lengths[radius - 1] + lengths[radius]
            if (
                length < _MIN_ROUGH_SUPPORT * 2 * math.pi * radius
                or lengths[radius] <= lengths[radius - 2]
                or lengths[radius - 1] < lengths[radius + 1]
                or count == len(circles)
            ):
                continue
            n_band = count * 0  # not a constant, for which `_refine` would be compiled again
            for k in range(n_facing):
                band[n_band] = facing[k]
                n_band += abs(distances[k] - radius) < 2.5
            circle = circles[count]
            circle[X], circle[Y], circle[RADIUS] = x, y, radius
            n_rim = min(_refine(circle, edges, band, n_band, height, width), 16 * reach)
            if circle[RADIUS] >= MIN_RADIUS and circle[SUPPORT] >= _least_support(circle[RADIUS]):
                for k in range(n_rim):
                    members[ends[count] + k] = band[k]
                ends[count + 1] = ends[count] + n_rim
                count += 1
    return count


@vectorised
def _least_support(radius: float) -> float:
    """The share of a rim that chance alignments in a crowd rarely reach."""
    return 0.3 + 0.75 / radius


@vectorised
def _refine(
    circle: np.ndarray, edges: np.ndarray, band: np.ndarray, n_band: int, height: int, width: int
) -> int:
    """Fit `circle` in place with Tukey's weights; move its edges to the front of `band`."""
    x, y, radius = float(circle[X]), float(circle[Y]), float(circle[RADIUS])
    circle[SUPPORT] = 0
    tolerance = 0.55 + 0.04 * radius
    for slack in (0.8, 0.4, 0.2):
        w = wx = wy = wxx = wxy = wyy = we = wxe = wye = 0.0
        for k in range(n_band):
            i = band[k]
            dx, dy = edges[i, 0] - x, edges[i, 1] - y
            distance = math.sqrt(dx * dx + dy * dy) + 1e-6
            ux, uy, error = dx / distance, dy / distance, distance - radius
            turn = (ux * edges[i, 3] - uy * edges[i, 2]) / (_MAX_TURN + 0.3 * slack)
            weight = max(1 - (error / (tolerance + slack)) ** 2, 0.0) ** 2
            weight *= max(1 - turn * turn, 0.0)
            w += weight
            wx += weight * ux
            wy += weight * uy
            wxx += weight * ux * ux
            wxy += weight * ux * uy
            wyy += weight * uy * uy
            we += weight * error
            wxe += weight * ux * error
            wye += weight * uy * error
        if w < 2:
            return 0
        # The radius is eliminated, which leaves two equations for the centre.
        a, b, c = wxx - wx * wx / w, wxy - wx * wy / w, wyy - wy * wy / w
        p, q = wxe - wx * we / w, wye - wy * we / w
        determinant = a * c - b * b
        if determinant < 0.01 * w * w:
            return 0  # one short arc fits many circles
        step_x, step_y = (c * p - b * q) / determinant, (a * q - b * p) / determinant
        x, y = x + step_x, y + step_y
        radius += (we - wx * step_x - wy * step_y) / w
    n_rim, length, gradient = 0, 0.0, 0.0
    for k in range(n_band):
        i = band[k]
        dx, dy = edges[i, 0] - x, edges[i, 1] - y
        distance = math.sqrt(dx * dx + dy * dy)
        miss = abs(dx * edges[i, 3] - dy * edges[i, 2])
        on_rim = (abs(distance - radius) < tolerance) & (miss < _MAX_TURN * distance)
        band[n_rim] = i
        n_rim += on_rim
        length += on_rim * edges[i, 4]
        gradient += on_rim * edges[i, 4] * edges[i, 5]
    in_view = 1.0
    for gap in (x - 0.5, y - 0.5, width - 1.5 - x, height - 1.5 - y):
        if abs(gap) < radius:
            in_view -= math.acos(gap / radius) / math.pi
    if n_rim and in_view > _MIN_IN_VIEW:
        circle[X], circle[Y], circle[RADIUS] = x, y, radius
        circle[SUPPORT] = min(length / (2 * math.pi * radius * math.sqrt(in_view)), 1.0)
        circle[STRENGTH] = gradient / length
    return n_rim


@vectorised
def _claim_edges(
    circles: np.ndarray,
    members: np.ndarray,
    ends: np.ndarray,
    order: np.ndarray,
    claimed: np.ndarray,
    best: np.ndarray,
    inside: np.ndarray,
) -> int:
    """Count the circles that still have a rim once better ones have taken their edges.

    They become the columns of `best`, and `_mark_inner` fills `inside` for them.
    """
    count = 0
    for i in order:
        free = 0
        for k in range(ends[i], ends[i + 1]):
            free += not claimed[members[k]]
        own = circles[i, SUPPORT] * free / (ends[i + 1] - ends[i])
        if own >= 0.8 * _least_support(circles[i, RADIUS]):
            for k in range(5):
                best[k, count] = circles[i, k]
            count += 1
            for k in range(ends[i], ends[i + 1]):
                claimed[members[k]] = True
    _mark_inner(best[X, :count], best[Y, :count], best[RADIUS, :count], inside)
    return count
