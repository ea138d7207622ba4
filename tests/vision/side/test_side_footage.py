"""The accuracy targets, on real footage and on renderings with seeds not used in tuning."""

import numpy as np
import pandas as pd
import pytest

from boilscope.calibration import Settings
from boilscope.pipelines.analysis.measure import find_events
from boilscope.pipelines.statistics.tables import tabulate
from boilscope.vision import open_recording
from boilscope.vision.preprocess.background import estimate_background
from boilscope.vision.preprocess.lamp import Lamp
from boilscope.vision.render import Scene, read_scene, render, score

SEED = 2_000_001


def measure(frames, fps, **keys):
    settings = Settings(fps=fps, **keys)
    numbers = np.arange(len(frames))
    events = find_events(frames, settings)
    return tabulate(events, settings, frame_numbers=numbers, times_s=numbers / fps)


def film(name, **changes):
    clip = render(read_scene(name).vary(seed=SEED, **changes))
    return np.stack([clip[index] for index in range(len(clip))]), clip


@pytest.mark.parametrize(
    "name, least_f1, tolerance",
    [
        ("side-clean", 0.98, 0.02),
        ("side-tilted", 0.98, 0.02),
        ("side-mirror", 0.95, 0.03),
        ("side-small-noisy", 0.95, 0.05),
        ("side-coalescing", 0.95, 0.03),
        ("side-from-above", 0.95, 0.03),
        ("side-vertical", 0.95, 0.03),
        ("side-shaky", 0.95, 0.03),
        ("side-short", 0.95, 0.05),
        ("side-bands", 0.95, 0.05),
    ],
)
def test_rendered_scene(name, least_f1, tolerance):
    frames, clip = film(name)
    tables = measure(frames, clip.scene.fps, scale=clip.scene.scale_m_per_px)
    assert tables.summary["status"] == "ok"
    assert score(clip.truth, tables.departures).f1 >= least_f1
    assert tables.summary["active_sites"] == clip.truth.active_sites
    for quantity in ("departure_diameter_m", "departure_frequency_hz"):
        assert tables.summary[quantity] == pytest.approx(getattr(clip.truth, quantity), tolerance)


@pytest.mark.parametrize(
    "name, seed", [("side-shaky", 0), ("side-shaky", 10), ("side-vertical", 0)]
)
def test_slivers_of_the_wall_and_bubbles_drifting_out_of_view_do_not_depart(name, seed):
    clip = render(read_scene(name).vary(seed=seed))
    tables = measure(list(clip), clip.scene.fps, scale=clip.scene.scale_m_per_px)
    assert tables.summary["active_sites"] == clip.truth.active_sites
    assert tables.summary["departure_frequency_hz"] == pytest.approx(
        clip.truth.departure_frequency_hz, 0.02
    )


def test_a_thin_blurred_rim_is_not_read_too_large():
    frames, clip = film("side-clean", frames=130, diameter_px=16, rim_width=0.25, blur_px=1.1)
    summary = measure(frames, clip.scene.fps, scale=clip.scene.scale_m_per_px).summary
    assert summary["departure_diameter_m"] == pytest.approx(clip.truth.departure_diameter_m, 0.04)


@pytest.mark.parametrize("wall_side", ["bottom", "left"])
def test_the_background_is_filled_in_under_a_site_that_is_never_bare(wall_side):
    quiet = {"frames": 90, "dust": 0, "flicker": 0, "wall_side": wall_side, "sites": 2}
    frames, _ = film("side-short", **quiet)
    bare, _ = film("side-short", **quiet | {"frames": 16, "contrast": 1e-6, "interior": 1})
    liquid = np.median(bare)
    assert np.abs(np.median(frames, axis=0) - bare.mean(axis=0)).max() > 0.5 * liquid
    error = np.abs(estimate_background(frames.astype(np.float32)) - bare.mean(axis=0))
    assert (error > 0.2 * liquid).sum() < 40


def test_black_bubbles_all_over_the_picture_are_not_filled_in_from_a_black_wall():
    look = {"contrast": 0.94, "rim_width": 0.8, "interior": 0.5, "wall_brightness": 0.05}
    size = {"width_px": 168, "height_px": 96, "frames": 100, "site_spacing": 1.2, "sites": 4}
    life = {"diameter_px": 28, "cycle_frames": 22, "speed": 2.5, "waiting": 0}
    clip = render(Scene(seed=SEED, noise=0.01, vignetting=0.35, shake_px=1, **look, **size, **life))
    assert score(clip.truth, measure(list(clip), 1000, scale=1e-5).departures).f1 == 1


@pytest.mark.parametrize(
    "changes, reason",
    [
        ({"cycle_frames": 3.5, "frames": 60, "speed": 3}, "Too few frames a cycle"),
        ({"diameter_px": 5.5, "frames": 160}, "Too few pixels a bubble"),
        ({"sites": 24, "site_spacing": 0.25, "frames": 160, "waiting": 0}, "Too crowded"),
    ],
)
def test_footage_beyond_the_method_says_why(changes, reason):
    frames, clip = film("side-clean", **changes)
    summary = measure(frames, clip.scene.fps, scale=clip.scene.scale_m_per_px).summary
    assert summary["status"] == "unreliable"
    assert reason in summary["note"]


@pytest.mark.parametrize("name, masks, row", [("masks", True, 447), ("thresholded", False, None)])
def test_two_real_sites(shared, name, masks, row):
    folder = shared / "footage" / "boilercv"
    with open_recording(folder / f"two-sites_{name}.tif") as recording:
        tables = measure(recording, 2900, scale="47.6um", wall_row=row, masks=masks)
    unlisted, found = tables.departures, 0
    for listed in pd.read_csv(folder / "two-sites_departures.csv").itertuples():
        near = unlisted[(unlisted["frame"] - listed.free_frame).between(-40, 5)]
        if len(near):
            nearest = np.hypot(near["x_px"] - listed.x_px, near["y_px"] - listed.y_px).idxmin()
            found += abs(near["diameter_px"][nearest] / listed.diameter_px - 1) <= 0.1
            unlisted = unlisted.drop(nearest)
    assert found >= 17
    assert (unlisted["diameter_px"] >= 23).sum() <= 1
    busiest = tables.sites.nlargest(2, "departures")["x_px"].sort_values()
    assert busiest.tolist() == pytest.approx([203, 226], abs=5)
    assert tables.summary["status"] == "ok"


@pytest.mark.slow
def test_real_bubbles_that_hide_one_another_are_unreliable(shared):
    with open_recording(shared / "footage" / "boilercv" / "crowded_thresholded.tif") as recording:
        tables = measure(recording, 1200, scale="20um", segmenter="contrast")
    assert (tables.departures["period_s"].dropna() > 0).all()
    summary = tables.summary
    assert summary["status"] == "unreliable"
    assert "Too crowded" in summary["note"]


def test_liquid_that_is_partly_saturated_is_not_taken_for_flicker():
    frames, clip = film("side-clean", frames=120, brightness=0.97, noise=0.07)
    assert (frames == 255).mean() > 0.1
    assert score(clip.truth, measure(frames, 1000, scale=1e-5).departures).f1 == 1


def test_blank_frames_at_either_end_change_nothing():
    frames, _ = film("side-clean", frames=100, sites=2, width_px=128)
    expected = measure(frames, 1000, scale=1e-5).departures["frame"]
    padded = np.concatenate([frames[:10] * 0, frames, np.full_like(frames[:1], 255)])
    assert measure(padded, 1000, scale=1e-5).departures["frame"].tolist() == list(expected + 10)


def test_grey_levels_of_any_type_and_range_give_the_same_departures():
    frames, _ = film("side-clean", frames=100, sites=2, width_px=128)
    expected = measure(frames, 1000, scale=1e-5).departures
    for other in (frames.astype(np.uint16) * 16, frames / 255, frames.astype(np.int16) - 150):
        found = measure(other, 1000, scale=1e-5).departures
        assert found["frame"].tolist() == expected["frame"].tolist()
        assert found["diameter_px"].tolist() == pytest.approx(expected["diameter_px"], rel=0.01)


def test_moving_bands_of_light_leave_no_mark_at_the_wall_or_the_pictures_end():
    frame, row = np.ogrid[:30, :96]
    light = 1 + 0.25 * np.sin(2 * np.pi * (row / 60 + 0.13 * frame))
    frames = (light * np.where(row < 84, 200, 70))[..., None].repeat(64, axis=2)
    lamp = Lamp.fit(frames)
    evened = np.array([lamp.even(each, lamp.gain(each)) for each in frames])
    assert (evened.std(axis=0) / evened.mean(axis=0)).max() < 0.005


def test_a_long_row_of_sites_under_an_uneven_lamp_is_filled_in_as_bright_as_it_is():
    row = {"width_px": 160, "height_px": 64, "sites": 11, "site_spacing": 0.8, "frames": 100}
    life = {"diameter_px": 16, "cycle_frames": 15, "waiting": 0, "coalescence": 0.8}
    scene = Scene(seed=SEED, vignetting=0.4, contrast=0.9, dust=0, **row, **life)
    frames = np.array(list(render(scene)), np.float32)
    bare = np.mean(list(render(scene.vary(frames=16, contrast=1e-6, interior=1))), axis=0)
    error = np.abs(estimate_background(frames, False) - bare)
    assert np.quantile(error, 0.97) < 0.05 * np.median(bare)


@pytest.mark.parametrize("wall_side", ["left", "right"])
def test_an_upright_wall_that_mirrors_its_bubbles_is_not_taken_for_the_bottom(wall_side):
    frames, clip = film("side-vertical", wall_side=wall_side, mirror=0.8, frames=130)
    events = find_events(frames, Settings(segmenter="contrast"))
    (x0, y0), (x1, y1) = events.wall
    assert abs(x1 - x0) < 0.1 * abs(y1 - y0)
    assert score(clip.truth, events.departures).f1 > 0.9
