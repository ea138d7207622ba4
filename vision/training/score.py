"""Compare found outlines with true ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

LEAST_OVERLAP = 0.5  # of their union, for a found and a true outline to be a pair
GRID = 64  # overlaps are counted on a grid of this many cells across


@dataclass(frozen=True)
class Score:
    """Over the bubbles of some least size, whose partners may be smaller."""

    true: int
    found: int
    precision: float
    recall: float
    bias: float  # the median error of the diameter, as a share of it
    typical_error: float  # the median of that error's size

    @property
    def f1(self) -> float:
        if self.precision > 0 and self.recall > 0:
            return 2 / (1 / self.precision + 1 / self.recall)
        return 0.0 if self.true or self.found else np.nan


def diameter(outline: np.ndarray) -> float:
    return 2 * np.sqrt(cv2.contourArea(outline.astype(np.float32)) / np.pi)


def overlap(one: np.ndarray, other: np.ndarray) -> float:
    """The intersection of two polygons over their union."""
    both = np.concatenate([one, other])
    masks = np.zeros((2, GRID, GRID), np.uint8)
    for mask, points in zip(masks, (one, other), strict=True):
        cells = (points - both.min(axis=0)) / np.ptp(both, axis=0) * (GRID - 1)
        cv2.fillPoly(mask, [np.rint(cells).astype(np.int32)], 1)
    return np.count_nonzero(masks[0] & masks[1]) / np.count_nonzero(masks[0] | masks[1])


def pair_up(true: Sequence[np.ndarray], found: Sequence[np.ndarray]) -> pd.DataFrame:
    """One row a pair or a lone outline: the diameters ``true`` and ``found``, and its place."""
    sizes = [np.array([diameter(points) for points in each]) for each in (true, found)]
    places = [np.reshape([p.mean(axis=0) for p in each], (-1, 2)) for each in (true, found)]
    overlaps = np.zeros((len(true), len(found)))
    for i, points in enumerate(true):
        near = ((places[1] > points.min(axis=0)) & (places[1] < points.max(axis=0))).all(axis=1)
        alike = np.abs(sizes[1] - sizes[0][i]) < 0.5 * sizes[0][i]
        for j in np.flatnonzero(near & alike).tolist():
            overlaps[i, j] = overlap(points, found[j])
    overlaps[overlaps < LEAST_OVERLAP] = 0
    best = zip(*linear_sum_assignment(overlaps, maximize=True), strict=True)
    pairs = {i: j for i, j in best if overlaps[i, j]}
    rows = [
        (size, sizes[1][pairs[i]] if i in pairs else np.nan, *places[0][i])
        for i, size in enumerate(sizes[0])
    ]
    lone = sorted(set(range(len(found))) - set(pairs.values()))
    rows += [(np.nan, sizes[1][j], *places[1][j]) for j in lone]
    return pd.DataFrame(rows, columns=["true", "found", "x_px", "y_px"], dtype=float)


def lying_in(pairs: pd.DataFrame, region: np.ndarray) -> np.ndarray:
    """Which rows have their place in a mask."""
    rows = pairs["y_px"].round().clip(0, region.shape[0] - 1).astype(int)
    columns = pairs["x_px"].round().clip(0, region.shape[1] - 1).astype(int)
    return region[rows, columns]


def score(pairs: pd.DataFrame, least_px: float) -> Score:
    true, found = pairs[pairs["true"] >= least_px], pairs[pairs["found"] >= least_px]
    errors = (true["found"] / true["true"] - 1).dropna()
    return Score(
        len(true),
        len(found),
        found["true"].notna().mean(),
        true["found"].notna().mean(),
        errors.median(),
        errors.abs().median(),
    )
