"""The circle finder works in bands of rows and strips of columns, whose seams must not show."""

import numpy as np
import pytest

from boilscope.vision.segment.circles.finder import RimFinder
from boilscope.vision.segment.circles.flags import Flags, list_flagged

DISCS = np.array([(22.3, 20.6, 9.0), (37.1, 27.4, 6.5), (24.8, 43.2, 4.0)])


def circles_of(discs, shape):
    y, x = np.indices(shape)
    dark = sum(np.clip(r + 0.5 - np.hypot(x - cx, y - cy), 0, 1) for cx, cy, r in discs)
    finder = RimFinder(np.full(shape, 200, np.float32), threshold=3.0, max_radius=12.0)
    found = finder.find((200 - 60 * dark).astype(np.float32))
    return found[np.argsort(-found[:, 2])]


@pytest.mark.parametrize("shift", range(17))
def test_circles_are_the_same_wherever_they_lie(shift):
    first = circles_of(DISCS, (52, 47))
    np.testing.assert_allclose(first[:, :3], DISCS, atol=0.2)
    moved = circles_of(DISCS + np.array([shift, shift, 0]), (52 + shift, 47 + shift))
    np.testing.assert_allclose(moved - (shift, shift, 0, 0, 0), first, atol=1e-3)


@pytest.mark.parametrize("disc", [(3, 16, 9), (44, 16, 9), (24, 3, 9), (24, 30, 9)])
def test_a_circle_that_any_edge_of_the_picture_cuts_is_found(disc):
    np.testing.assert_allclose(circles_of([disc], (34, 48))[:, :3], [disc], atol=0.1)


@pytest.mark.parametrize("width", [1, 8, 61])
@pytest.mark.parametrize("share", [0, 0.1, 1])
def test_flagged_columns_are_listed_in_order(width, share):
    row = Flags.for_row(width)
    row.flags[:width] = np.random.default_rng(width).random(width) < share
    np.testing.assert_array_equal(row.columns[: list_flagged(*row)], np.flatnonzero(row.flags))
