"""A rendered scene for each kind of trouble that real clips have shown."""

import cv2
import numpy as np
import pytest

from boilscope.calibration import Settings
from boilscope.pipelines.analysis.measure import find_events
from boilscope.vision.render import read_scene, render, score

SEED = 2_000_001


def film(name, **changes):
    clip = render(read_scene(name).vary(seed=SEED, **changes))
    return np.stack(list(clip)), clip


def test_a_mirror_that_the_chips_edge_cuts_short_is_not_taken_for_the_wall():
    size = {"width_px": 200, "height_px": 240, "diameter_px": 64, "sites": 1, "frames": 70}
    frames, clip = film("side-mirror", mirror=0.6, **size)
    wall = clip.truth.sites["y_px"][0]
    frames[:, round(wall) + 20 :] = 60
    events = find_events(frames, Settings(segmenter="contrast"))
    assert events.wall[0][1] == pytest.approx(wall, abs=1.5)
    assert score(clip.truth, events.departures).f1 == 1


@pytest.mark.parametrize("side", ["left", "right"])
def test_a_vertical_wall_that_mirrors_is_not_taken_for_the_bottom(side):
    frames, clip = film("side-vertical", mirror=0.8, wall_side=side, frames=150)
    events = find_events(frames, Settings(segmenter="contrast"))
    assert events.wall[0][0] == pytest.approx(clip.truth.sites["x_px"][0], abs=1.5)
    assert score(clip.truth, events.departures).f1 > 0.9


@pytest.mark.parametrize("view", ["side", "top"])
def test_vapour_everywhere_in_every_frame_is_not_said_to_be_no_boiling(view):
    random = np.random.default_rng(0)
    froth = cv2.GaussianBlur(random.normal(size=(96, 800)), (0, 0), 3)
    frames = np.array([120 + 500 * froth[:, 9 * k : 9 * k + 128] for k in range(60)])
    frames = (frames + random.normal(0, 2, frames.shape)).clip(0, 255).astype(np.uint8)
    assert "Too crowded" in find_events(frames, Settings(view=view, segmenter="contrast")).doubts[0]


@pytest.mark.parametrize("name", ["side-dusty", "top-dusty"])
def test_a_shaking_camera_with_dust_and_no_bubbles_is_no_boiling(name):
    events = find_events(film(name, sites=0, frames=80)[0], Settings(view=name.split("-")[0]))
    assert events.departures.empty
    assert events.doubts == []


def test_bands_of_light_that_move_are_taken_out():
    frames, clip = film("side-clean", frames=120)
    time, row = np.ogrid[: len(frames), : frames.shape[1]]
    banded = frames * (0.8 + 0.2 * np.sin(row / 9 + 0.7 * time))[..., None]
    events = find_events(banded.astype(np.uint8), Settings(segmenter="contrast"))
    assert score(clip.truth, events.departures).f1 == 1


@pytest.mark.parametrize("name", ["side-front-lit", "top-front-lit"])
def test_auto_measures_bubbles_that_are_lit_from_the_front(name):
    frames, clip = film(name, frames=90)
    result = score(clip.truth, find_events(frames, Settings(view=clip.scene.view)).departures)
    assert result.f1 >= 0.9
    assert abs(result.matches["diameter_error"].mean()) < 0.1


def test_auto_keeps_the_fast_segmenter_for_backlit_bubbles():
    assert find_events(film("side-clean", frames=60)[0], Settings()).segmenter == "contrast"
