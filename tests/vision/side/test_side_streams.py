"""The static scene and the wall, where bubbles are nearly everywhere."""

from dataclasses import replace

import numpy as np
import pytest

from boilscope.vision.outlines import round_shapes
from boilscope.vision.preprocess.background import estimate_background
from boilscope.vision.preprocess.wall import Wall, _wall_through, find_wall
from boilscope.vision.render import Scene, read_scene, render
from boilscope.vision.request import Request
from boilscope.vision.segment.contrast.rim import fit_rim
from boilscope.vision.survey import survey_recording

SEED = 2_000_001
STRIP = {"width_px": 160, "height_px": 64, "seed": SEED}
CONTRAST = Request(segmenter="contrast")


def errors_of_the_wall(clip, survey):
    x, y = survey.footage.viewport.from_picture(*clip.truth.sites[["x_px", "y_px"]].to_numpy().T)
    return np.abs(np.interp(x, np.arange(len(survey.floor)), survey.floor) - y)


def test_an_uneven_lamp_shows_between_bubbles_that_fill_the_picture():
    life = {"diameter_px": 8, "cycle_frames": 12, "speed": 2.5, "waiting": 0, "blur_px": 1.2}
    row = {"sites": 22, "site_spacing": 0.7, "coalescence": 0.3, "frames": 96}
    scene = Scene(vignetting=0.4, noise=0.006, flicker=0, dust=0, **STRIP, **row, **life)
    bare = np.mean(list(render(scene.vary(frames=8, contrast=1e-6, interior=1))), axis=0)
    error = np.abs(estimate_background(np.array(list(render(scene)), np.float32), False) - bare)
    assert np.quantile(error[:40], 0.9) < 0.04 * np.median(bare)


def test_dust_stays_in_the_scene_of_a_camera_with_next_to_no_noise():
    rng = np.random.default_rng(SEED)
    frames = 200 + (rng.random((60, 48, 64)) < 0.4).astype(np.float32)
    frames[:, 10:15, 10:15] -= 120
    for index, frame in enumerate(frames):
        frame[index % 40 : index % 40 + 8, 40:48] = 30
    assert estimate_background(frames)[12, 12] == pytest.approx(80, abs=1)


def test_a_busy_foot_is_kept_though_three_others_line_up():
    feet = np.array([(36, 145, 0.5), (93, 155, 0.5), (150, 165, 0.5), (203, 135, 0.5)])
    assert _wall_through(feet, 25).floor(256)[203] == pytest.approx(135)
    feet[3, 2] = 0.1
    assert _wall_through(feet, 25).floor(256)[203] == pytest.approx(174, abs=1)


def test_the_trembling_edge_of_a_heater_seen_from_above_is_no_mirror():
    row = {"sites": 12, "site_spacing": 1.0, "wall_depth_px": 12, "wall_px": 53, "frames": 120}
    clip = render(Scene(diameter_px=10, cycle_frames=30, shake_px=0.5, **STRIP, **row))
    assert np.median(errors_of_the_wall(clip, survey_recording(clip, None, CONTRAST))) < 2


@pytest.mark.parametrize("wall_side", ["left", "right"])
def test_an_upright_mirror_under_a_dense_stream_is_on_the_side_of_the_vapour(wall_side):
    row = {"sites": 8, "site_spacing": 0.75, "mirror": 0.7, "wall_side": wall_side, "frames": 96}
    life = {"diameter_px": 18, "cycle_frames": 11, "condensation": 0.3, "speed": 5}
    clip = render(Scene(width_px=72, height_px=160, seed=SEED, **row, **life))
    survey = survey_recording(clip, None, CONTRAST)
    assert survey.footage.viewport.wall_side == wall_side
    assert np.median(errors_of_the_wall(clip, survey)) < 2


def test_a_proven_wall_stands_in_only_for_one_with_far_fewer_feet():
    frames = list(render(read_scene("side-short").vary(seed=SEED)))
    own = survey_recording(frames, None, CONTRAST)
    for feet, is_taken in ((len(own.wall.rows), False), (3 * len(own.wall.rows), True)):
        proven = replace(own, wall=Wall(tuple(range(feet)), (100.0,) * feet))
        assert (survey_recording(frames, None, CONTRAST, proven).wall == proven.wall) == is_taken


def test_the_rims_of_specks_are_fitted_without_an_error():
    y, x = np.mgrid[:16, :16] - 8
    shape = round_shapes(*np.array([[8.0], [8.0], [3.0]]))[0]
    change = -100 * np.exp(-(x**2 + y**2) / 3)
    assert abs(fit_rim([(change, shape)] * 3, 3).offset_px) < 1


def test_the_wall_is_found_under_outlines_that_go_on_behind_it():
    size = np.tile(np.linspace(12, 40, 9), 2)
    beyond = np.tile([0, 6, 1.5, 4.5, 3, 7.5, -1.5, 5.5, 2.5], 2)
    shapes = round_shapes(np.repeat([50.0, 130.0], 9), 100 + beyond - size / 2, size)
    assert find_wall(shapes, 32, 36, (120, 180), None) is None
    wall = find_wall(shapes, 32, 36, (120, 180), None, rounded=True)
    assert wall.floor(180)[[50, 130]] == pytest.approx(100, abs=2.5)
