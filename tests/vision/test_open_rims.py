import numpy as np
import pytest

from boilscope.vision.outlines import CUT, DIAMETER
from boilscope.vision.segment.silhouettes.split import Vapour, find_shapes

Y, X = np.mgrid[:120, :120]


def rim(diameter, gap_deg, towards_deg, centre=(60.3, 50.6)):
    place = (X - centre[0] + 1j * (Y - centre[1])) * np.exp(-1j * np.radians(towards_deg))
    ring = (abs(place) < diameter / 2) & (abs(place) > diameter / 2 - 3)
    return ring & (abs(np.angle(place, deg=True)) >= gap_deg / 2)


def measure(mask, wall=110.0):
    [shape] = find_shapes(Vapour.of_mask(mask), np.full(120, wall))
    return shape


@pytest.mark.parametrize("diameter", [24, 60])
@pytest.mark.parametrize("gap_deg", [45, 90, 120])
def test_a_gap_in_the_rim_takes_nothing_off_the_diameter(diameter, gap_deg):
    for towards_deg in (0, 35, 90, 200):
        found = measure(rim(diameter, gap_deg, towards_deg))[DIAMETER]
        assert found == pytest.approx(diameter, abs=0.5)


def test_a_rim_that_stands_on_the_wall_is_a_cap():
    cap = (np.hypot(X - 60.3, Y - 50.6) < 30) & (Y < 72)
    found = measure(rim(60, 0, 0) & (Y < 72), wall=72.0)[DIAMETER]
    assert found == pytest.approx(2 * np.sqrt(cap.sum() / np.pi), rel=0.01)


@pytest.mark.parametrize(
    ("centre", "towards_deg"), [((60, 24), -90), ((60, 95), 90), ((24, 60), 180), ((95, 60), 0)]
)
def test_a_rim_whose_gap_leaves_the_picture_is_cut_off(centre, towards_deg):
    assert measure(rim(60, 110, towards_deg, centre), wall=240.0)[CUT]
