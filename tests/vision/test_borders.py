"""The compiled borders, hulls, fills and depths, against OpenCV's."""

from itertools import pairwise

import cv2
import numpy as np
import pytest

from boilscope.vision.segment.necks import _squared_depths
from boilscope.vision.segment.silhouettes.borders import borders_above, filled, hull_of


def borders(mask, floor):
    points, starts = borders_above(mask, floor)
    return [points[start:stop] for start, stop in pairwise(starts)]


@pytest.fixture(scope="module")
def masks():
    """Blobs, threads, holes and islands in holes, also along the picture's edges."""
    rng = np.random.default_rng(0)
    fields = (
        cv2.GaussianBlur(rng.normal(size=rng.integers(1, 60, 2)), (0, 0), rng.uniform(0.3, 2))
        for _ in range(150)
    )
    return [(field > rng.uniform(-0.1, 0.2)).view(np.uint8) for field in fields]


def test_the_borders_above_a_tilted_wall_are_those_of_opencv(masks):
    for mask in masks:
        floor = 40.3 - 0.2 * np.arange(mask.shape[1])
        above = mask * (np.arange(len(mask))[:, None] < floor)
        theirs = cv2.findContours(above, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
        expected = [each[:, 0].tolist() for each in theirs if len(each) >= 5]
        assert sorted(each.tolist() for each in borders(mask, floor)) == sorted(expected)


def test_hulls_fills_and_depths_are_those_of_opencv(masks):
    every = [each for mask in masks for each in borders(mask, np.full(mask.shape[1], 99.0))]
    assert len(every) > 500
    for border in every:
        hull = hull_of(border)
        assert (np.diff(hull) > 0).all()
        assert sorted(border[hull].tolist()) == sorted(cv2.convexHull(border)[:, 0].tolist())
        solid, left, top = filled(border)
        assert (solid == cv2.fillPoly(0 * solid, [border], 1, offset=(-left, -top))).all()
        depth = cv2.distanceTransform(solid, cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
        assert (_squared_depths(solid) == np.rint(depth**2).ravel()).all()
