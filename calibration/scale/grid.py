"""Dot grids and chessboards of any size, whole or cut off by the frame.

Both are square lattices of blobs: the dots, or the squares of one colour. The lattice is found
first, and the shape of its mean cell then tells which of the two it is.
"""

from collections.abc import Iterator

import cv2
import numpy as np
from scipy.spatial import KDTree

from ..errors import InputError
from .marks import MIN_CONTRAST, Floats, Pattern, centre_marks, fit_pitch, is_clean, sample

MIN_MARKS = 9
# Blob sizes tried on each level of the image pyramid, as Gaussian widths in pixels.
BLOB_SIGMAS_PX = (1.4, 2.0)
# A blob this much weaker than a neighbour is noise or dirt. Lighting changes more slowly.
WEAKER = 0.4
# In pitches: how far a blob may lie from where its neighbours place it.
STEP_TOLERANCE = 0.17
# In pitches: how far a cell may be from square and still be seen as a tilted grid.
MAX_SKEW = 0.45
# The strongest lattices tried at each size, and overall, before giving up.
MAX_SEEDS, MAX_LATTICES = 4, 12
# Enough for any accuracy, and it bounds time and memory on a fine grid.
MAX_MARKS = 1200
# Harmonics of the mean cell, over its fundamental. A chessboard turns into its negative when
# moved by one square, so it has no even ones, apart from what gamma and ink spread add.
DOTS_EVEN_HARMONICS, CHESSBOARD_ODD_HARMONIC = 0.22, 0.04
# Rings and dots that nearly touch have that odd harmonic too, but with a second one of over this
# share of it. Squares gain next to none by shrinking or spreading.
ROUND_SECOND_HARMONIC = 0.5
# RMS difference of neighbouring marks, over their own RMS. Noise and uneven light give less.
MAX_UNLIKENESS = 0.3
# The tone curves undone in search of that symmetry, from a linear camera to sRGB.
GAMMAS = (1.0, 1.5, 2.2)

_STEPS = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])


def find_grid(image: Floats, expected: str | None) -> Pattern | None:
    """Find a dot grid or a chessboard. `expected` settles a picture too blurred to tell which."""
    lattices = sorted(_lattices(image), key=lambda lattice: -lattice[0])
    for _, indices, points in lattices[:MAX_LATTICES]:
        steps = np.linalg.lstsq(indices - indices.mean(axis=0), points - points.mean(axis=0))[0]
        # Smoothing keeps the sparse samples of a large mark from missing its edge.
        smooth = cv2.GaussianBlur(image, (0, 0), max(0.7, np.linalg.norm(steps[0]) / 30))
        cells = _cells(smooth, points[:MAX_MARKS], steps)
        whole = np.isfinite(cells).all(axis=(1, 2))
        contrast, kind = _read_cell(cells[whole])
        if not contrast > MIN_CONTRAST:
            continue
        if kind != "chessboard" and _alternates(cells[whole], indices[:MAX_MARKS][whole]):
            continue
        pattern = _measure(smooth, kind or expected or "dots", indices, points, steps)
        if pattern and not (kind or expected):
            raise InputError(
                "the picture holds a grid, but is too blurred to tell dots from a chessboard. "
                "Name the target."
            )
        if pattern:
            return pattern
    return None


def _lattices(image: Floats) -> Iterator[tuple[float, Floats, Floats]]:
    """The strength, indices and points of each lattice of dark or light blobs, of any size."""
    shrink = 1
    while min(image.shape) >= 12:
        for sigma in BLOB_SIGMAS_PX:
            for points, strengths in _blobs(image, sigma):
                for members, indices in _connect(points, strengths):
                    yield strengths[members].sum(), indices, points[members] * shrink
        image, shrink = cv2.pyrDown(image), shrink * 2


def _blobs(image: Floats, sigma: float) -> Iterator[tuple[Floats, Floats]]:
    """The dark blobs, then the light ones. The Hessian's determinant ignores edges and lines."""
    smooth = cv2.GaussianBlur(image, (0, 0), sigma)
    xx, yy, xy = (cv2.Sobel(smooth, -1, dx, dy) for dx, dy in ((2, 0), (0, 2), (1, 1)))
    roundness = np.sqrt(np.maximum(xx * yy - xy**2, 0)) * sigma**2
    near, far = (np.ones((2 * round(k * sigma) + 1,) * 2, np.uint8) for k in (1.2, 6))
    for polarity in (1, -1):
        response = np.where(polarity * xx > 0, roundness, 0)
        peaks = response == cv2.dilate(response, near)
        peaks &= response > WEAKER * cv2.dilate(response, far)
        y, x = np.nonzero(peaks[1:-1, 1:-1])
        y, x = y + 1, x + 1
        top = response[y, x]
        shifts = [
            (after - before) / np.maximum(2 * (2 * top - before - after), 1e-3 * top)
            for before, after in (
                (response[y, x - 1], response[y, x + 1]),
                (response[y - 1, x], response[y + 1, x]),
            )
        ]
        points = np.column_stack([x + shifts[0], y + shifts[1]])
        # A blob centred between pixels has two equal peaks.
        single = np.ones(len(points), bool)
        single[KDTree(points).query_pairs(1.5, output_type="ndarray")[:, 1]] = False
        yield points[single], top[single]


def _connect(points: Floats, strengths: Floats) -> Iterator[tuple[np.ndarray, Floats]]:
    """Grow lattices outwards from blobs whose four nearest neighbours form a cross."""
    if len(points) < 5:
        return
    tree = KDTree(points)
    arms = (points[tree.query(points, k=5)[1][:, 1:]] - points[:, None]) @ np.array([1, 1j])
    arms = np.take_along_axis(arms, np.argsort(np.angle(arms), axis=1), axis=1)
    bases = (arms[:, :2] - arms[:, 2:]) / 2
    size = np.abs(bases).mean(axis=1)
    straight = np.abs(arms[:, :2] + arms[:, 2:]).max(axis=1) < STEP_TOLERANCE * size
    seeds = np.flatnonzero(straight & (np.abs(bases[:, 1] - 1j * bases[:, 0]) < MAX_SKEW * size))
    seeds = seeds[np.argsort(-strengths[seeds])]
    for _ in range(MAX_SEEDS):
        if not len(seeds):
            return
        basis = bases[seeds[0]]
        found = _grow(tree, strengths, seeds[0], np.column_stack([basis.real, basis.imag]))
        members = np.array(list(found))
        seeds = seeds[~np.isin(seeds, members)]
        indices = np.array(list(found.values()), float)
        # Eight squares of one colour hold nine corners.
        if len(members) >= MIN_MARKS - 1 and _is_broad(indices):
            yield members, indices


def _is_broad(indices: Floats) -> bool:
    """Whether there are three well-filled rows each way, unlike ticks beside stray blobs."""
    for axis in indices.T:
        counts = np.sort(np.unique(axis, return_counts=True)[1])
        if len(counts) < 3 or counts[-3] < counts[-1] / 3:
            return False
    return True


def _grow(tree: KDTree, strengths: Floats, seed: int, basis: Floats) -> dict[int, tuple[int, int]]:
    """The lattice index of each blob that can be reached from the seed in regular steps."""
    found, taken, front = {seed: (0, 0)}, {(0, 0)}, [seed]
    reach = STEP_TOLERANCE * np.linalg.norm(basis[0])
    while front:
        distances, nearest = tree.query(tree.data[front][:, None] + _STEPS @ basis)
        ratios = strengths[nearest] / strengths[front][:, None]
        fits = (distances < reach) & (ratios > WEAKER) & (ratios < 1 / WEAKER)
        parents, front = front, []
        for parent, step in np.argwhere(fits).tolist():
            blob = int(nearest[parent, step])
            i, j = found[parents[parent]]
            index = (i + int(_STEPS[step, 0]), j + int(_STEPS[step, 1]))
            if blob not in found and index not in taken:
                found[blob] = index
                taken.add(index)
                front.append(blob)
    return found


def _cells(image: Floats, points: Floats, steps: Floats) -> Floats:
    """The lattice's cell around each point, with the point at index (0, 0)."""
    ticks = np.fft.fftfreq(16)
    return sample(image, points[:, None, None] + np.stack(np.meshgrid(ticks, ticks), -1) @ steps)


def _typical(cells: Floats) -> Floats:
    # The median leaves out the cells at the target's edge, which lack neighbours.
    return np.median(cells - cells.mean(axis=(1, 2), keepdims=True), axis=0)


def _alternates(cells: Floats, indices: Floats) -> bool:
    """Whether two kinds of blob take turns, as the holes of rings and the gaps between them do."""
    odd = indices.sum(axis=1) % 2 == 1
    if odd.all() or not odd.any():
        return False
    difference = _typical(cells[odd]) - _typical(cells[~odd])
    return bool(difference.std() > MAX_UNLIKENESS * _typical(cells).std())


def _read_cell(cells: Floats) -> tuple[float, str | None]:
    """The contrast of the lattice's typical cell, and its kind if its shape shows that."""
    if not len(cells):
        return 0.0, None
    cell = _typical(cells)
    # Stripes repeat along one axis or one diagonal. Blobs repeat most strongly along both axes.
    waves = np.abs(np.fft.fft2(cell))
    if min(waves[0, 1], waves[1, 0]) <= waves.max() / 2:
        return 0.0, None
    contrast = float(np.ptp(cell) / max(abs(cells.mean()), np.finfo(np.float32).tiny))
    even, odd, _ = _harmonics(cell)
    if even > max(DOTS_EVEN_HARMONICS, 1.3 * odd):
        return contrast, "dots"
    light = np.maximum(cell + cells.mean(), 0)
    even, odd, second = min(_harmonics(light**gamma) for gamma in GAMMAS)
    if odd > max(CHESSBOARD_ODD_HARMONIC, even, second / ROUND_SECOND_HARMONIC):
        return contrast, "chessboard"
    return contrast, "dots" if second > DOTS_EVEN_HARMONICS else None


def _harmonics(cell: Floats) -> tuple[float, float, float]:
    """Over the first: the lowest even harmonics, the odd one of sharp squares, and the second."""
    spectrum = np.fft.fft2(cell).real
    first, diagonal, second, odd = (
        spectrum[[h, h, k, k], [k, -k, h, -h]].mean() for h, k in ((1, 0), (1, 1), (2, 0), (2, 1))
    )
    if not first:
        return 0.0, 0.0, 0.0
    return np.hypot(diagonal, second) / abs(first), -odd / first, abs(second / first)


def _measure(
    image: Floats, kind: str, indices: Floats, points: Floats, steps: Floats
) -> Pattern | None:
    radius = np.linalg.norm(steps, axis=1).min() / 2
    if kind == "chessboard":
        # Two squares of one colour meet at each inner corner.
        pairs = KDTree(indices).query_pairs(1.1, output_type="ndarray")
        indices = indices[pairs].mean(axis=1) @ np.array([[1, 1], [-1, 1]])
        points, radius = points[pairs].mean(axis=1), radius * 0.7
    else:
        # Blur from the neighbours pulls on a dot, and at the grid's edge it pulls one way only.
        inner = KDTree(indices).query_ball_point(indices, 1.1, return_length=True) > len(_STEPS)
        if inner.sum() >= 2 * MIN_MARKS and _is_broad(indices[inner]):
            indices, points = indices[inner], points[inner]
    if len(points) > MAX_MARKS:
        chosen = np.random.default_rng(0).choice(len(points), MAX_MARKS, replace=False)
        indices, points = indices[chosen], points[chosen]
    reach = int(np.clip(radius, 3, 10))
    y, x = np.mgrid[0 : reach + 1, -reach : reach + 1]
    half_disc = (np.hypot(x, y) <= reach) & ((y > 0) | (x > 0))
    offsets = np.column_stack([x[half_disc], y[half_disc]]) * radius / reach
    centred, asymmetry = centre_marks(image, points, offsets)
    clean = is_clean(asymmetry)
    if clean.sum() < np.isfinite(asymmetry).sum() / 2:
        return None
    fit = fit_pitch(indices[clean], centred[clean], least=MIN_MARKS)
    if fit is None:
        return None
    return Pattern(kind, centred[clean][fit.used], fit)
