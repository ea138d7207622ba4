"""The accuracy promised for top views, on rendered clips with seeds that were not used to tune."""

import numpy as np
import pytest

from boilscope.calibration import Settings
from boilscope.pipelines.analysis.measure import find_events
from boilscope.vision.render import read_scene, render, score

SEED = 2_000_001


def frequency(departures):
    frames = departures.groupby("site")["frame"].agg(["size", "min", "max"])
    active = frames[frames["size"] >= 2]
    return ((active["size"] - 1) / (active["max"] - active["min"])).mean(), len(active)


@pytest.mark.parametrize(
    ("name", "f1", "error", "count_error"),
    [
        ("top-smooth", 0.95, 0.03, 0.07),
        ("top-pin-finned", 0.95, 0.03, 0.07),
        ("top-pool", 0.95, 0.03, 0.07),
        ("top-chang", 0.90, 0.05, 0.10),
    ],
)
def test_shipped_scenes_meet_the_targets(name, f1, error, count_error):
    clip = render(read_scene(name).vary(seed=SEED))
    events, truth = find_events(list(clip), Settings(view="top")), clip.truth
    found_frequency, sites = frequency(events.departures)
    diameter = events.departures["diameter_px"].mean() * clip.scene.scale_m_per_px
    assert score(truth, events.departures).f1 >= f1
    assert diameter == pytest.approx(truth.departure_diameter_m, rel=error)
    assert found_frequency * clip.scene.fps == pytest.approx(
        truth.departure_frequency_hz, rel=error
    )
    assert sites == pytest.approx(truth.active_sites, rel=count_error)
    assert events.doubts == []


def test_large_bubbles_in_a_shaking_picture_lie_on_the_raw_frames():
    scene = read_scene("top-smooth").vary(
        seed=SEED, diameter_px=44, sites=2, frames=120, shake_px=1.5
    )
    clip = render(scene)
    result = score(clip.truth, find_events(list(clip), Settings(view="top")).departures)
    assert result.f1 == 1
    assert np.median(result.matches["distance_px"]) < 0.7
    assert abs(result.matches["diameter_error"].mean()) < 0.03


def test_many_frames_a_cycle_lose_no_departure():
    keys = {"sites": 4, "width_px": 128, "height_px": 96, "speed": 1.6, "waiting": 0}
    clip = render(read_scene("top-smooth").vary(seed=SEED, cycle_frames=150, frames=700, **keys))
    assert score(clip.truth, find_events(list(clip), Settings(view="top")).departures).f1 == 1


def test_bare_fins_in_flickering_light_raise_no_doubt():
    clip = render(read_scene("top-pin-finned").vary(seed=SEED, sites=0, frames=60))
    events = find_events(list(clip), Settings(view="top"))
    assert events.departures.empty
    assert events.doubts == []


@pytest.mark.slow
def test_opaque_bubbles_piled_on_one_another_are_doubted():
    keys = {"sites": 60, "site_spacing": 1.1, "opacity": 1, "speed": 1.2, "condensation": 0}
    scene = read_scene("top-chang").vary(seed=SEED, width_px=240, height_px=160, frames=150, **keys)
    assert find_events(list(render(scene)), Settings(view="top")).doubts
