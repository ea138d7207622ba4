"""Matching found departures with true ones."""

import pandas as pd
import pytest

from boilscope.vision.render import History, Life, Scene, render, score


def truth_of(*departures):
    """Bubbles of 20 px that leave (frame, x) at row 50 of a clip of 100 frames."""
    lives = [
        Life(site=site, birth_frame=frame - 9, end_frame=frame - 0.01, radii_px=[0, 10])
        for site, (frame, _) in enumerate(departures)
    ]
    history = History(sites=[(x, 50) for _, x in departures], lives=lives)
    return render(Scene(view="top", frames=100, cycle_frames=20), history=history).truth


def found(*departures):
    return pd.DataFrame(departures, columns=["frame", "x_px"]).assign(y_px=50, diameter_px=21)


def test_late_distant_and_repeated_departures_are_errors():
    truth = truth_of((20, 50), (40, 50), (60, 50))
    result = score(truth, found((24, 50), (21, 52), (45, 50), (60, 71)))
    assert result.matches[["true", "found", "delay_frames"]].to_numpy().tolist() == [[0, 1, 1]]
    assert result.matches["diameter_error"][0] == pytest.approx(0.05)
    assert (result.missed.tolist(), result.spurious.tolist()) == ([1, 2], [0, 2, 3])
    assert (result.precision, result.recall, result.f1) == pytest.approx((1 / 4, 1 / 3, 2 / 7))


def test_nearest_partner_is_given_up_when_that_makes_more_pairs():
    assert score(truth_of((20, 50), (20, 68)), found((20, 52), (20, 35))).f1 == 1


def test_departures_at_the_ends_of_the_clip_or_the_picture_are_not_missed():
    assert score(truth_of((2, 50), (50, 50), (50, 3), (98, 50)), found((50, 50))).f1 == 1


def test_departure_at_the_start_is_forgiven_only_if_one_just_happened():
    result = score(truth_of((-1, 50), (50, 50)), found((1, 50), (1, 150), (50, 50)))
    assert result.spurious.tolist() == [1]
    assert result.matches["true"].tolist() == [0]


def test_empty_tables_score_one_only_together():
    assert score(truth_of(), found()).f1 == 1
    assert score(truth_of((50, 50)), found()).f1 == 0
    assert score(truth_of(), found((50, 50))).f1 == 0
