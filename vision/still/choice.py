"""Choose, of all the fitted outlines, those that explain the picture's edges once each.

An outline's merit is the share of it that follows an edge, with the gains and costs below.
"""

import heapq
from collections.abc import Iterable

import cv2
import numpy as np

from .light import Shadows
from .rims import Rim, slack_px

CENTRE_GAIN = 0.27  # a bubble lets light through its middle; dust and the rig's corners do not
FULL_CENTRE = 0.33  # of the rim's contrast: a centre this light has all of that gain
BARE_COST = 2.0  # for the share that runs through open liquid, where a rim would have shown
CUSP_COST = 0.3  # for each radian of a sharp dent, such as two bubbles leave between them
STRETCH_COST, MOST_STRETCH = 0.4, 0.5  # of two readings the rounder wins, yet slugs can pass
LONGEST_SOLID = 0.75  # six times as long as wide: with no bright centre, that is a scratch
FREE_COST = 0.08  # an outline that may take any shape follows more edges, right or wrong
VEILED = 0.5  # an edge within another bubble may be that bubble's pattern, and counts this much

FAINTEST_RIM = 0.18  # of the light: below it lie smudges, and bubbles too blurred to size
LEAST_SEEN = 0.2  # of an outline: a shorter arc does not tell a bubble's size
LEAST_STEP = 0.12  # that share times the contrast: a rim may be faint or hidden, but not both
LEAST_SEEN_FREE = 0.4  # without roundness to complete it, more must be seen
LEAST_MERIT = 0.26
# Short outlines fit something by chance, above all in a mottled liquid, so they need more merit:
# these over the radius, the second times the mottle's share of the contrast.
CHANCE_PX, TEXTURE_PX = 0.9, 11.0
MOTTLE_PX = 5.3  # beyond this radius chance falls only as the square root

SURE_MERIT = 0.7  # a lesser outline may be a corner of a larger bubble...
CORNER_RADII = 0.75  # ...and yields its edges to one of which it is less than this share
SAME_EDGE_COS = 0.7  # touching bubbles share a place, but their edges face each other
NESTED = 0.8  # of an outline within a larger bubble: it is a pattern of light in that bubble...
DARKER = 1.15  # ...unless it has this many times the contrast of that bubble's own rim


def choose_rims(rims: Iterable[Rim], shadows: Shadows) -> list[Rim]:
    """Take the best outline, strike out the edges that it explains, and repeat."""
    rims = [rim for rim in rims if _is_shown(rim, rim.seen)]
    queue = [(-_merit(rim, rim.seen), i) for i, rim in enumerate(rims)]
    heapq.heapify(queue)
    claims = _Claims(shadows.picture.shape)
    chosen = []
    while queue and -queue[0][0] >= LEAST_MERIT:
        _, i = heapq.heappop(queue)
        rim, own = rims[i], claims.left_to(rims[i])
        merit = _merit(rim, own)
        if merit < LEAST_MERIT + _chance(rim, shadows.texture) or not _is_shown(rim, own):
            continue
        if queue and merit < -queue[0][0]:
            heapq.heappush(queue, (-merit, i))
        else:
            chosen.append((rim, merit >= SURE_MERIT))
            claims.add(*chosen[-1])
    return _outermost(chosen, shadows.picture.shape)


class _Claims:
    """The edges and the area of the outlines chosen so far."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        # The claimant's normal, times the largest radius that must respect the claim.
        self.edges = np.zeros((*shape, 2), np.float32)
        self.covered = np.zeros(shape, np.uint8)

    def add(self, rim: Rim, sure: bool) -> None:
        slack = float(slack_px(rim.radius))
        marks = rim.normals * (self.covered.size if sure else rim.radius / CORNER_RADII)
        corners = _pixels(rim.points).tolist()
        for i in np.flatnonzero(rim.seen + np.roll(rim.seen, 1)):
            mark = (marks[i].real, marks[i].imag)
            cv2.line(self.edges, corners[i - 1], corners[i], mark, round(4 * slack))
        cv2.fillPoly(self.covered, [_pixels(rim.points - 2 * slack * rim.normals)], 1)

    def left_to(self, rim: Rim) -> np.ndarray:
        """What remains of ``rim.seen``."""
        claim = _at(self.edges.view(np.complex64)[..., 0], rim.points) * rim.normals.conj()
        free = (claim.real < SAME_EDGE_COS * abs(claim)) | (abs(claim) < rim.radius)
        return rim.seen * free * np.where(_at(self.covered, rim.points), VEILED, 1)


def _is_shown(rim: Rim, seen: np.ndarray) -> bool:
    share = seen.mean()
    least = LEAST_SEEN_FREE if rim.free else LEAST_SEEN
    return rim.contrast >= FAINTEST_RIM and share >= least and share * rim.contrast >= LEAST_STEP


def _merit(rim: Rim, seen: np.ndarray) -> float:
    lengths = abs(np.roll(rim.points, -1) - rim.points)
    turns = np.angle(np.roll(rim.normals, -1) * rim.normals.conj())
    cusps = np.maximum(-turns - lengths / rim.radius, 0) @ (1 - rim.one_body * rim.seen)
    stretch = np.sqrt(max(lengths.sum() / (2 * np.pi * rim.radius) - 1, 0))
    centre = min(max(rim.centre / (FULL_CENTRE * rim.contrast), 0), 1)
    if stretch > LONGEST_SOLID and not (rim.one_body and centre == 1):
        return 0.0
    return float(
        (seen - BARE_COST * rim.bare) @ lengths / lengths.sum()
        + CENTRE_GAIN * centre
        - FREE_COST * rim.free
        - CUSP_COST * cusps
        - STRETCH_COST * min(stretch, MOST_STRETCH)
    )


def _chance(rim: Rim, texture: float) -> float:
    size = min(rim.radius, (MOTTLE_PX * rim.radius) ** 0.5)
    return (CHANCE_PX + TEXTURE_PX * texture / rim.contrast) / size


def _outermost(chosen: list[tuple[Rim, bool]], shape: tuple[int, ...]) -> list[Rim]:
    """The outlines that are no pattern within another, the largest first."""
    contrasts = np.zeros(shape, np.float32)
    kept = []
    for rim, sure in sorted(chosen, key=lambda each: -each[0].radius):
        veiled = _at(contrasts, rim.points) > sure * rim.contrast / DARKER
        if np.average(veiled, weights=rim.seen) < NESTED:
            kept.append(rim)
            outline = rim.points + slack_px(rim.radius) * rim.normals
            cv2.fillPoly(
                contrasts, [_pixels(outline)], float(rim.contrast * (1 if sure else VEILED))
            )
    return kept


def _at(picture: np.ndarray, points: np.ndarray) -> np.ndarray:
    rows = np.rint(points.imag).astype(int).clip(0, picture.shape[0] - 1)
    return picture[rows, np.rint(points.real).astype(int).clip(0, picture.shape[1] - 1)]


def _pixels(points: np.ndarray) -> np.ndarray:
    return np.rint(np.column_stack([points.real, points.imag])).astype(np.int32)
