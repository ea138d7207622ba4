"""Measure a mask of dry wall: its contact line and its patches."""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..events import RAY_DIRECTIONS, RAY_UNIT, RAYS

# A mask's staircase is 5 to 12 % longer than the line it stands for. This blur takes the steps off,
# and still keeps films that are one pixel thin.
CONTACT_LINE_BLUR_PX = 0.6
YOUNG = 0.75  # depth a frame before over depth now; growth as √t stays below it for two frames
LEAST_DEPTH_PX = 1.3  # a shallower place is a line one or two pixels wide
EXPOSED = 0.4  # of a young footprint's rim lies in liquid, in one arc; of a pocket or strip, less
RIM_MARGIN_PX = 1.2  # from the inscribed circle to where the liquid is looked for


def contact_line_px(dry: np.ndarray, region: np.ndarray | None = None) -> float:
    """The length of the border between dry and wet. The edge of the picture or region is none."""
    height = cv2.GaussianBlur(
        dry.astype(np.float32), (5, 5), CONTACT_LINE_BLUR_PX, borderType=cv2.BORDER_REFLECT
    ) - np.float32(0.5)
    corners = (np.s_[:-1, :-1], np.s_[:-1, 1:], np.s_[1:, 1:], np.s_[1:, :-1])
    above = sum((height[corner] > 0).view(np.uint8) for corner in corners)
    crossed = (above > 0) & (above < 4)
    if region is not None:
        crossed &= np.logical_and.reduce([region[corner] for corner in corners])
    # Marching squares: the line enters and leaves each crossed cell through two of its sides.
    start = np.column_stack([height[corner][crossed] for corner in corners])
    end = np.roll(start, -1, axis=1)
    cell, side = np.nonzero((start > 0) != (end > 0))
    share = start[cell, side] / (start[cell, side] - end[cell, side])
    points = np.array([0, 1, 1 + 1j, 1j])[side] + share * 1j**side
    return float(abs(points[::2] - points[1::2]).sum())


class Patches(NamedTuple):
    """The patches of one frame. Patch ``k`` has the label ``k + 1``."""

    labels: np.ndarray
    centres: np.ndarray
    areas: np.ndarray
    depth: np.ndarray  # of each pixel: its distance from the nearest liquid
    lobes: np.ndarray  # (x, y) of the deepest pixel of each round part, whatever it has merged with


def label_patches(dry: np.ndarray) -> Patches:
    """Number the patches. Two that touch only at a corner have a film between them."""
    _, labels, stats, centres = cv2.connectedComponentsWithStats(dry.view(np.uint8), connectivity=4)
    depth = np.minimum(cv2.distanceTransform(dry.view(np.uint8), cv2.DIST_L2, 5), max(dry.shape))
    deepest = depth >= np.maximum(cv2.dilate(depth, np.ones((5, 5), np.uint8)), LEAST_DEPTH_PX)
    lobes = np.argwhere(deepest)[:, ::-1]
    return Patches(labels, centres[1:], stats[1:, cv2.CC_STAT_AREA], depth, lobes)


def diameters_px(areas: np.ndarray) -> np.ndarray:
    """Of the circles with these areas."""
    return np.asarray(2 * np.sqrt(areas / np.pi))


def patch_rays(patches: Patches) -> np.ndarray:
    """How far each patch reaches from its centre in each direction, as in `Events.rays`."""
    dry = (patches.labels > 0).view(np.uint8)
    y, x = np.nonzero(dry > cv2.erode(dry, np.ones((3, 3), np.uint8), borderValue=(0,)))
    patch = patches.labels[y, x] - 1
    offset = x + 1j * y - patches.centres[patch] @ np.array([1, 1j])
    ray = np.rint(np.angle(offset) * RAYS / (2 * np.pi)).astype(int) % RAYS
    reach = np.zeros((len(patches.areas), RAYS))
    np.maximum.at(reach, (patch, ray), abs(offset) + 0.5)
    reach /= diameters_px(patches.areas)[:, None]
    # A small patch has fewer rim pixels than there are rays.
    return np.rint(np.where(reach, reach, 0.5) / RAY_UNIT).clip(0, 255).astype(np.uint8)


def usual_lobe_px(patches: Patches) -> float:
    """The median diameter of the circles that fit into the lobes; 0 if there are none."""
    x, y = patches.lobes.T
    return 2 * float(np.median(patches.depth[y, x])) if len(x) else 0.0


def young_footprints(before: Patches, now: Patches, parents: np.ndarray) -> np.ndarray:
    """The ``(x, y)`` of round places that have just opened, alone or on an older patch's rim."""
    depth = now.depth
    x, y = now.lobes.T
    centres = now.lobes[before.depth[y, x] < YOUNG * depth[y, x]]
    x, y = centres.T
    radii = depth[y, x]
    rims = np.rint(centres[:, None] + (radii[:, None, None] + RIM_MARGIN_PX) * RAY_DIRECTIONS)
    columns, rows = rims.astype(int).clip(0, np.array(depth.shape[::-1]) - 1).transpose(2, 0, 1)
    wet = np.tile(depth[rows, columns] == 0, 2)
    arcs = np.asarray(sliding_window_view(wet, round(EXPOSED * RAYS), axis=1).all(axis=2))
    exposed = arcs.any(axis=1)
    # A patch that slides along also dries new wall, but gains no area.
    patch = now.labels[y, x] - 1
    lone = diameters_px(now.areas[patch]) < 3 * radii
    slides = lone & (np.append(before.areas, 0)[parents[patch]] > YOUNG * now.areas[patch])
    return np.asarray(centres[exposed & ~slides])


def overlaps(before: Patches, now: Patches) -> tuple[np.ndarray, np.ndarray]:
    """The patch before that each one now shares most with, and the other way round; -1 if none."""
    both = (before.labels > 0) & (now.labels > 0)
    keys = (before.labels[both] - 1).astype(np.int64) * len(now.areas) + now.labels[both] - 1
    pairs, shared = np.unique(keys, return_counts=True)
    old, new = np.divmod(pairs[np.argsort(shared, kind="stable")], max(len(now.areas), 1))
    parents, heirs = np.full(len(now.areas), -1), np.full(len(before.areas), -1)
    parents[new], heirs[old] = old, new
    return parents, heirs
