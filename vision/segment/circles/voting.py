"""Circles in a field of gradients: edge points vote for centres, then rims are fitted.

Lengths here are working pixels. The survey bins the picture until the usual bubble has a radius
of at most about fifteen of them, so that one set of tolerances serves every size.
"""

import math

import numpy as np

from ...compiled import vectorised
from .centres import GROUP, find_centres, trace_edges, whole_groups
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
# The edges are sorted into upright strips so wide, in which those near a place lie in one slice.
_STRIP_PX = 16


def find_circles(change: Change, threshold: float, max_radius: float) -> np.ndarray:
    """Find the circles from whose centres the gradient points away, the best first.

    `threshold` is the least gradient of an edge.
    """
    reach, traced = int(max_radius) + 1, trace_edges(change, threshold)
    (height, width), total = change.picture.shape, int(traced.before[-1])
    peaks = find_centres(traced, (height, width), reach)
    edges = np.zeros((len(traced.points), total + GROUP), np.float32)
    before = np.zeros((width // _STRIP_PX + 1, height + 1), np.int32)
    _sort_into_strips(*traced, edges, before)
    circles, ends = (
        np.empty((3 * len(peaks), 5), np.float32),
        np.zeros(3 * len(peaks) + 1, np.int64),
    )
    members = np.empty(len(circles) * 16 * reach, np.int32)
    nearby = (2 * reach + 2 * _STRIP_PX) ** 2
    scratch = np.empty((2, nearby), np.uint32), np.zeros((7, nearby), np.float32)
    found = circles, members, ends
    circles = circles[
        : _fit_rims(edges, before, peaks, width, reach, *found, *scratch, np.empty(2 * reach + 4))
    ]
    # Of two circles that share an arc, the larger is less likely to be chance.
    order = np.argsort(0.8 / circles[:, RADIUS] - circles[:, SUPPORT], kind="stable")
    best, inside = np.empty((5, len(order)), np.float32), np.empty(len(order), bool)
    count = _claim_edges(circles, members, ends, order, np.zeros(total, bool), best, inside)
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
def _sort_into_strips(
    points: np.ndarray, above: np.ndarray, edges: np.ndarray, before: np.ndarray
) -> None:
    """Copy the `Edges` strip after strip. ``before[strip, row]`` counts those ahead of that row."""
    strips, height = len(before), len(above) - 1
    for row in range(height):
        for i in range(np.uint32(above[row]), np.uint32(above[row + 1])):
            before[np.uint32(points[0, i] + np.float32(0.5)) // _STRIP_PX, row] += 1
    count = 0
    for strip in range(strips):
        for row in range(height + 1):
            count += before[strip, row]
            before[strip, row] = count
    for row in range(height - 1, -1, -1):
        for k in range(above[row + 1] - 1, above[row] - 1, -1):
            own = np.uint32(points[0, np.uint32(k)] + np.float32(0.5)) // _STRIP_PX
            before[own, row] -= 1
            at = np.uint32(before[own, row])
            for value in range(6):
                edges[value, at] = points[value, np.uint32(k)]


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
    near: np.ndarray,
    lengths: np.ndarray,
) -> int:
    """Fit `circles` about each guessed centre, and give their number.

    The edges of circle i are ``members[ends[i]:ends[i + 1]]``. The last three arrays are scratch.
    """
    height = before.shape[1] - 1
    facing, band, distances, trials = lists[0], lists[1], near[5], near[6]
    count = 0
    for guess in range(len(peaks)):
        x, y = int(peaks[guess, 0]), int(peaks[guess, 1])
        at_x, at_y, widest = np.float32(x), np.float32(y), np.float32(reach + 0.5)
        n_facing = 0
        for strip in range(max(x - reach, 0) // _STRIP_PX, min(x + reach, width) // _STRIP_PX + 1):
            first = np.uint32(before[strip, max(y - reach, 0)])
            total = before[strip, min(y + reach + 1, height)] - first
            xs, ys, nx, ny = edges[0, first:], edges[1, first:], edges[2, first:], edges[3, first:]
            for i in range(whole_groups(total)):
                dx, dy = xs[i] - at_x, ys[i] - at_y
                along, miss = dx * nx[i] + dy * ny[i], abs(dx * ny[i] - dy * nx[i])
                slack = np.float32(0.6) + np.float32(_MAX_TURN) * along
                faces = (along > np.float32(0.5)) & (miss < slack) & (abs(dx) < widest)
                trials[i] = math.sqrt(dx * dx + dy * dy) if faces else np.float32(0)
            for i in range(total):
                facing[np.uint32(n_facing)], distances[np.uint32(n_facing)] = first + i, trials[i]
                n_facing += trials[i] > np.float32(0)
        for k in range(len(lengths)):
            lengths[k] = 0.0
        for k in range(n_facing):
            lengths[np.uint32(distances[k])] += edges[4, facing[k]]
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
                band[np.uint32(n_band)] = facing[k]
                n_band += abs(distances[k] - np.float32(radius)) < np.float32(2.5)
            circle = circles[count]
            circle[X], circle[Y], circle[RADIUS] = x, y, radius
            n_rim = min(_refine(circle, edges, band, n_band, near, height, width), 16 * reach)
            if circle[RADIUS] >= MIN_RADIUS and circle[SUPPORT] >= _least_support(circle[RADIUS]):
                own = members[ends[count] :]
                for k in range(n_rim):
                    own[k] = band[k]
                ends[count + 1] = ends[count] + n_rim
                count += 1
    return count


@vectorised
def _least_support(radius: float) -> float:
    """The share of a rim that chance alignments in a crowd rarely reach."""
    return 0.3 + 0.75 / radius


@vectorised
def _refine(
    circle: np.ndarray,
    edges: np.ndarray,
    band: np.ndarray,
    n_band: int,
    near: np.ndarray,
    height: int,
    width: int,
) -> int:
    """Fit `circle` in place with Tukey's weights; move its edges to the front of `band`."""
    one, zero = np.float32(1), np.float32(0)
    xs, ys, nx, ny, fits = near[0], near[1], near[2], near[3], near[4]
    for k in range(n_band):
        i = band[k]
        xs[k], ys[k] = edges[0, i] - circle[X], edges[1, i] - circle[Y]
        nx[k], ny[k] = edges[2, i], edges[3, i]
    padded = whole_groups(n_band)
    x, y, radius = 0.0, 0.0, float(circle[RADIUS])
    circle[SUPPORT] = 0
    tolerance = 0.55 + 0.04 * radius
    for slack in (0.8, 0.4, 0.2):
        w = wx = wy = wxx = wxy = wyy = we = wxe = wye = zero
        worst_turn, worst_error = np.float32(_MAX_TURN + 0.3 * slack), np.float32(tolerance + slack)
        for k in range(padded):
            dx, dy = xs[k] - np.float32(x), ys[k] - np.float32(y)
            distance = np.sqrt(dx * dx + dy * dy) + np.float32(1e-6)
            ux, uy, error = dx / distance, dy / distance, distance - np.float32(radius)
            turn, off = (ux * ny[k] - uy * nx[k]) / worst_turn, error / worst_error
            weight = max(one - off * off, zero) if k < n_band else zero
            weight *= weight * max(one - turn * turn, zero)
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
        x, y = x + float(step_x), y + float(step_y)
        radius += float((we - wx * step_x - wy * step_y) / w)
    for k in range(padded):
        dx, dy = xs[k] - np.float32(x), ys[k] - np.float32(y)
        distance, miss = np.sqrt(dx * dx + dy * dy), abs(dx * ny[k] - dy * nx[k])
        close = abs(distance - np.float32(radius)) < np.float32(tolerance)
        fits[k] = close & (miss < np.float32(_MAX_TURN) * distance)
    n_rim, length, gradient = 0, zero, zero
    for k in range(n_band):
        i = band[k]
        band[np.uint32(n_rim)] = i
        n_rim += fits[k] > zero
        length += fits[k] * edges[4, i]
        gradient += fits[k] * edges[4, i] * edges[5, i]
    x, y = x + circle[X], y + circle[Y]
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
