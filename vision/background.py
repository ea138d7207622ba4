"""The static scene behind the bubbles, also where vapour covers it nearly all the time."""

import cv2
import numpy as np

SIGMA_PER_MAD = 1.4826
CHANGED_SIGMAS = 4.0  # a sample this far from the median shows something else
CHANGED_CONTRAST = 0.08  # the same, as a share of the rims' contrast, for noise-free footage
BUSY_SHARE = 0.2  # where more of the samples differ from it, the median may be a bubble
BARE_SHARE = 0.04  # this share of the samples must agree to count as a view of bare liquid
RIM_LIKE = 0.5  # a level this far towards the rims' is a rim that never leaves, not the scene
SLOPES = np.tan(np.radians(np.arange(-15, 15.1, 0.5)))  # tilts of the wall that are tried
BLOCK_ROWS = 32  # rows sorted at once, to bound the memory


def lamp_gains(samples: np.ndarray) -> np.ndarray:
    """Each sample's brightness relative to the usual one."""
    step = max(1, int(np.sqrt(samples[0].size / 4000)))
    grid = samples[:, ::step, ::step].reshape(len(samples), -1).astype(np.float32)
    usual = np.median(grid, axis=0)
    lit = (usual > 0) & (usual >= 0.5 * np.median(usual))
    if lit.mean() < 0.25:  # bubbles on black: the lamp does not show
        return np.ones(len(samples), np.float32)
    gains = np.median(grid[:, lit] / usual[lit], axis=1)
    return np.where(gains > 0.1, gains, 1).astype(np.float32)


def estimate_background(samples: np.ndarray) -> np.ndarray:
    """The scene without bubbles, from frames spread over a recording with the wall along the rows.

    The median over time is right wherever bubbles only pass. On a site it is the bubble, so there
    the scene is first guessed from both sides, along the wall, and then taken from those samples
    that agree with one another and lie nearest to the guess.
    """
    gains = lamp_gains(samples)
    count, height, _ = samples.shape
    ranks = [round(q * (count - 1)) for q in (0, BUSY_SHARE, 0.5, 1 - BUSY_SHARE, 1)]
    least, low, median, high, most = np.moveaxis(
        np.concatenate(
            [
                _sorted(samples[:, top : top + BLOCK_ROWS], gains)[..., ranks]
                for top in range(0, height, BLOCK_ROWS)
            ]
        ),
        -1,
        0,
    )
    median = np.ascontiguousarray(median)
    lit = median >= np.median(median)
    noise = float(np.median((high - low)[lit])) / 1.68  # 20th to 80th percentile of a normal law
    swing = most - least
    moving = swing > 10 * noise
    if not moving.any():
        return median
    contrast = float(np.percentile(swing[moving], 75))
    changed = max(CHANGED_SIGMAS * noise * 0.75, CHANGED_CONTRAST * contrast)
    busy = cv2.medianBlur(np.maximum(high - median, median - low), 3) > changed
    doubtful = _with_enclosed(busy)
    if not doubtful.any() or doubtful.all():
        return median

    guess = _guess_along_wall(median, doubtful)[doubtful]
    ordered = _sorted(samples[:, doubtful], gains)
    tolerance = max(2.5 * noise, 0.02 * contrast)
    level, found = _nearest_steady_level(ordered, guess, tolerance)
    rim_contrast = contrast * np.clip(guess / max(np.median(median[lit]), 1e-6), 0.3, 1)
    found &= np.abs(level - guess) < RIM_LIKE * rim_contrast
    median[doubtful] = np.where(found, level, guess)
    return median


def _sorted(samples: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Each pixel's values without the flicker, in order along a new last axis."""
    values = np.moveaxis(samples, 0, -1).astype(np.float32, order="C")
    values /= gains
    values.sort(axis=-1)
    return values


def _with_enclosed(busy: np.ndarray) -> np.ndarray:
    """Add the pixels inside a busy patch that look steady because a rim always covers them."""
    mask = cv2.dilate(busy.astype(np.uint8), np.ones((3, 3), np.uint8))
    count, labels, boxes, _ = cv2.connectedComponentsWithStats(mask)
    for label in range(1, count):
        left, top, width, height, _ = boxes[label]
        box = np.s_[top : top + height, left : left + width]
        patch = (labels[box] == label).astype(np.uint8)
        span = int(4 * cv2.distanceTransform(np.pad(patch, 1), cv2.DIST_L2, 3).max()) | 1
        padded = np.pad(patch, ((0, 0), (span, span)))
        closed = cv2.morphologyEx(padded, cv2.MORPH_CLOSE, np.ones((1, span), np.uint8))
        mask[box] |= closed[:, span:-span]
    return mask.astype(bool)


def _guess_along_wall(median: np.ndarray, doubtful: np.ndarray) -> np.ndarray:
    """Interpolate across the doubtful pixels, along the direction in which the scene is even."""
    height, width = median.shape
    smooth = cv2.blur(median, (3, 1))
    trusted = cv2.dilate(doubtful.astype(np.uint8), np.ones((1, 3), np.uint8)) == 0
    columns = np.arange(width)
    rise = _dominant_slope(smooth, trusted) * (columns - width / 2)
    pad = int(np.abs(rise).max()) + 1
    x, y = np.meshgrid(columns.astype(np.float32), np.arange(-pad, height + pad, dtype=np.float32))
    sheared_y = (y + rise).astype(np.float32)
    level = cv2.remap(smooth, x, sheared_y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    known = cv2.remap(trusted.astype(np.float32), x, sheared_y, cv2.INTER_LINEAR) > 0.99
    usable = np.flatnonzero(known.any(axis=1))
    if not len(usable):
        return median
    for row in usable:
        level[row] = np.interp(columns, columns[known[row]], level[row, known[row]])
    # A row that is busy from end to end takes the nearest row above that is not: liquid.
    above = np.maximum(np.searchsorted(usable, np.arange(len(level)), side="right") - 1, 0)
    back = (y[pad:-pad] + pad - rise).astype(np.float32)
    return cv2.remap(level[usable[above]], x[pad:-pad], back, cv2.INTER_LINEAR)


def _dominant_slope(picture: np.ndarray, trusted: np.ndarray) -> float:
    """The tilt at which the static edges line up best."""
    steps = np.diff(cv2.GaussianBlur(picture, (0, 0), 1.0), axis=0) * (trusted[1:] & trusted[:-1])
    rows, columns = np.nonzero(np.abs(steps) > 0.3 * np.abs(steps).max())
    if not len(rows):
        return 0.0

    def sharpness(slope: float) -> float:
        level = rows - slope * columns + picture.shape[1]
        below, part = level.astype(int), level % 1
        weights = steps[rows, columns]
        profile = np.bincount(np.r_[below, below + 1], np.r_[weights * (1 - part), weights * part])
        return float(np.square(np.convolve(profile, [1, 2, 1])).sum())

    coarse = max(SLOPES, key=sharpness)
    return float(max(coarse + np.linspace(-0.005, 0.005, 11), key=sharpness))


def _nearest_steady_level(
    ordered: np.ndarray, guess: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """For each pixel, the level nearest to the guess on which several samples agree, if any."""
    agreeing = min(max(3, round(BARE_SHARE * ordered.shape[1])), ordered.shape[1])
    first, last = ordered[:, : ordered.shape[1] - agreeing + 1], ordered[:, agreeing - 1 :]
    middle = (first + last) / 2
    distance = np.where(last - first <= tolerance, np.abs(middle - guess[:, None]), np.inf)
    best = distance.argmin(axis=1)[:, None]
    level = np.take_along_axis(middle, best, axis=1)
    for _ in range(2):
        near = np.abs(ordered - level) <= tolerance
        level = (ordered * near).sum(axis=1, keepdims=True) / near.sum(axis=1)[:, None].clip(1)
    return level[:, 0], np.isfinite(distance.min(axis=1))
