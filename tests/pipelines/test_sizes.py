"""The sizes and speeds of the bubbles in view, on outlines drawn from a known population."""

import numpy as np
import pandas as pd
import pytest

from boilscope.calibration import Settings
from boilscope.pipelines.statistics.sizes import measure_crowd
from boilscope.vision.events import Events

SCALE, COUNT = 1e-5, 40_000


def crowd(bubbles, wall=None, **settings):
    none = pd.DataFrame()
    events = Events(bubbles, none, none, np.zeros(100), np.zeros((120, 160)), wall=wall)
    return measure_crowd(events, Settings(**settings), SCALE, np.arange(100) / 1000)


@pytest.mark.parametrize("window", ["picture", "circle", "wall"])
def test_the_large_bubbles_that_the_edge_cuts_are_made_up_for(window):
    random = np.random.default_rng(0)
    size = random.choice([10.0, 50.0], COUNT, p=[0.9, 0.1])
    x, y = random.uniform(-0.5, [159.5, 119.5], (COUNT, 2)).T
    room = np.min([x + 0.5, 159.5 - x, y + 0.5, 119.5 - y], axis=0)
    there, keys = np.ones(COUNT, bool), {"view": "top"}
    if window == "circle":
        room = 55 - np.hypot(x - 80, y - 60)
        there, keys = room > 0, {"view": "top", "region": "circle 80,60,55"}
    elif window == "wall":
        there, keys = y < 100 - size / 2, {"wall": ((0, 100), (159, 100))}
    bubbles = pd.DataFrame({"x_px": x, "y_px": y, "diameter_px": size, "cut": room < size / 2})
    bubbles = bubbles.assign(frame=0, track=np.arange(COUNT), attached=False)[there]

    def sauter(sizes):
        return SCALE * (sizes**3).sum() / (sizes**2).sum()

    found, true = crowd(bubbles, **keys), sauter(bubbles["diameter_px"])
    assert sauter(bubbles["diameter_px"][~bubbles["cut"]]) < 0.92 * true
    assert found.summary["sauter_diameter_m"] == pytest.approx(true, rel=0.02)
    assert found.sizes["bubbles_per_frame"].sum() == pytest.approx(len(bubbles) / 100, rel=0.02)


def test_each_size_has_its_own_speed_and_bubbles_on_their_sites_have_none():
    frame = np.arange(30)
    tracks = [
        pd.DataFrame({"frame": frame, "y_px": 90 - pace * (frame - 15).clip(0)}).assign(
            track=pace, x_px=40 * pace, diameter_px=11.0 * pace, attached=frame < 15, cut=False
        )
        for pace in (1, 3)
    ]
    sizes = crowd(pd.concat(tracks).sort_values("frame"), view="top").sizes
    assert sizes["speed_m_per_s"].tolist() == pytest.approx([0.01, 0.03])
    assert (sizes["diameter_m_low"] < [11e-5, 33e-5]).all()
    assert (sizes["diameter_m_high"] > [11e-5, 33e-5]).all()
