"""The frames show what the truth says."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import ndimage

from boilscope.calibration.errors import InputError
from boilscope.vision.render import History, Life, Scene, read_scene, render, shipped_scenes

IDEAL = {"noise": 0, "vignetting": 0, "blur_px": 0, "bit_depth": 16, "brightness": 0.5}
SILHOUETTE = {"contrast": 1, "rim_width": 1, "opacity": 0, "glints": 0, "scratches": 0, "grain": 0}
SHAPES = {
    "plain": {},
    "long neck": {"neck": 0.8, "elongation": 1.8, "wobble": 2},
    "few frames": {"cycle_frames": 4, "wobble": 1.5, "condensation": 0.8},
    "tilted": {"wall_tilt_deg": -12},
    "left wall": {"wall_side": "left", "cycle_frames": 7},
    "right wall": {"wall_side": "right"},
    "upside down": {"wall_side": "top"},
    "top": {"view": "top", "flow_deg": 200, "wobble": 2, "site_positions_px": [(40, 38)]},
}


def lone_site(zoom=1, **keys):
    """One site in a small picture, which ``zoom`` samples more finely without moving anything."""
    keys = {"site_positions_px": [40], "cycle_frames": 20, "frames": 60, "speed": 4} | keys
    if keys.get("view") != "top":
        wall = 9.5 if keys.get("wall_side") in ("left", "top") else 69.5
        keys["wall_px"] = (wall + 0.5) * zoom - 0.5
    places = (np.array(keys["site_positions_px"]) + 0.5) * zoom - 0.5
    keys |= {"width_px": 80 * zoom, "height_px": 80 * zoom, "diameter_px": 18 * zoom}
    return render(Scene(**IDEAL | keys | {"site_positions_px": places.tolist()}))


def darkness(rendering, frame):
    bare = render(rendering.scene, history=History(sites=[], lives=[]))[frame]
    return 1 - rendering[frame] / bare


def steady_life(site, birth, end, radius, **keys):
    return Life(site=site, birth_frame=birth, end_frame=end, radii_px=[0, radius], **keys)


@pytest.mark.parametrize("keys", SHAPES.values(), ids=SHAPES)
def test_true_diameter_and_centre_are_those_of_the_supersampled_silhouette(keys):
    departures, fine = lone_site(**keys).truth.departures, lone_site(8, **keys)
    assert len(departures) >= 2
    for row in departures.head(3).itertuples():
        y, x = (np.array(np.nonzero(fine.labels(row.frame) == row.label)) + 0.5) / 8 - 0.5
        assert np.sqrt(4 * len(x) / np.pi) / 8 == pytest.approx(row.diameter_px, rel=0.002)
        assert (x.mean(), y.mean()) == pytest.approx((row.x_px, row.y_px), abs=0.03)


@pytest.mark.parametrize("neck", [0, 0.7])
def test_true_volume_is_that_of_the_silhouette_turned_about_its_axis(neck):
    fine = lone_site(8, neck=neck, wobble=0)
    row = fine.truth.departures.iloc[0]
    widths = (fine.labels(row["frame"]) == row["label"]).sum(axis=1)
    assert (np.pi / 4 * widths**2).sum() == pytest.approx(row["volume_px3"], rel=0.005)


@pytest.mark.parametrize("optics", [{}, {"blur_px": 0.8}, {"shake_px": 2}])
def test_grey_frame_holds_the_true_area_and_centre(optics):
    rendering = lone_site(**SILHOUETTE, **optics, wall_brightness=1, speed=9, waiting=0.5)
    for row in rendering.truth.departures.itertuples():
        dark = darkness(rendering, row.frame)
        assert np.sqrt(4 * dark.sum() / np.pi) == pytest.approx(row.diameter_px, rel=0.004)
        assert ndimage.center_of_mass(dark) == pytest.approx((row.y_px, row.x_px), abs=0.06)


def test_bubble_stands_on_the_wall_until_its_departure_frame_and_is_then_clear():
    fine = lone_site(8)
    for row in fine.truth.departures.itertuples():
        before, after = (fine.labels(row.frame + step) == row.label for step in (-1, 1))
        assert before[559].any()
        assert not before[560:].any()
        assert not after[559:].any()


def test_birth_frame_is_the_first_that_shows_the_bubble():
    fine = lone_site(8, start_bare=True)
    assert not fine.labels(0).any()
    for row in fine.truth.departures.itertuples():
        assert row.label not in fine.labels(row.birth_frame - 1)
        assert row.label in fine.labels(row.birth_frame)


def test_supplied_history_is_filmed_and_summarised_by_the_definitions():
    lives = [steady_life(0, start, start + 9.5, 10) for start in (0, 20, 40, 60)]
    lives += [steady_life(1, start, start + 9.5, 5) for start in (5, 15)]
    lives += [steady_life(2, 0, 30.5, 8), steady_life(2, 40, 50, 8, fate="collapses")]
    history = History(sites=[(30, 20), (30, 50), (30, 80)], lives=lives)
    scene = Scene(view="top", width_px=200, height_px=100, frames=80, fps=1e3, scale_m_per_px=1e-5)
    rendering = pickle.loads(pickle.dumps(render(scene, history=history)))
    truth = rendering.truth
    assert truth.departures["frame"].tolist() == [10, 15, 25, 30, 31, 50, 70]
    assert truth.sites["active"].tolist() == [True, True, False]
    assert truth.departure_frequency_hz == pytest.approx((50 + 100) / 2)
    assert truth.departure_diameter_m == pytest.approx((4 * 20 + 2 * 10 + 16) / 7 * 1e-5)
    assert truth.site_density_per_m2 == pytest.approx(2 / (2e-3 * 1e-3))
    assert (rendering.labels(8) == 1).sum() == pytest.approx(np.pi * (80 / 9.5) ** 2, rel=0.03)


def test_attached_cap_has_the_area_that_its_history_gives():
    life = Life(site=0, birth_frame=-1, end_frame=10.5, radii_px=[30, 30])
    rendering = render(Scene(frames=12), history=History(sites=[(100, 135.5)], lives=[life]))
    for frame in (0, 5, 10):
        assert (rendering.labels(frame) == 1).sum() == pytest.approx(np.pi * 30**2, rel=0.005)


def test_cut_bubbles_are_listed_but_left_out_of_the_mean():
    lives = [steady_life(0, 0, 5.5, 10), steady_life(1, 0, 5.5, 6), steady_life(2, 0, 5.5, 6)]
    history = History(sites=[(3, 50), (50, 50), (-90, 50)], lives=lives)
    truth = render(Scene(view="top", scale_m_per_px=1), history=history).truth
    assert truth.departures["cut"].tolist() == [True, False]
    assert truth.departure_diameter_m == pytest.approx(12)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"site": 1}, "site must be"),
        ({"end_frame": 0}, "must come before"),
        ({"radii_px": [0, np.nan]}, "radii_px"),
        ({"fate": "merges"}, "merges_into"),
    ],
)
def test_impossible_history_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        History(sites=[(5, 5)], lives=[replace(steady_life(0, 0, 5, 3), **change)])


def test_scene_without_sites_has_no_means():
    rendering = render(Scene(sites=0))
    assert not rendering.labels(0).any()
    assert rendering.truth.departures.empty
    assert np.isnan(rendering.truth.departure_diameter_m)
    assert np.isnan(rendering.truth.departure_frequency_hz)


@pytest.mark.parametrize("name", shipped_scenes())
def test_shipped_scene_boils_from_its_first_frame_and_repeats_after_pickling(name):
    rendering = render(read_scene(name))
    assert rendering.labels(0).any()
    assert rendering.truth.active_sites >= 1
    frames = [rendering[i] for i in (0, 7, len(rendering) - 1)]
    packed = pickle.dumps(rendering)
    copy = pickle.loads(packed)
    assert len(packed) < 5000
    assert np.array_equal(frames[::-1], [copy[i] for i in (-1, 7, 0)])
    pd.testing.assert_frame_equal(copy.truth.departures, rendering.truth.departures)
    with pytest.raises(IndexError):
        rendering[len(rendering)]


def test_chang_scene_is_at_changs_density_size_and_frequency():
    truth = render(read_scene("top-chang")).truth
    assert truth.site_density_per_m2 == pytest.approx(160e4)
    assert truth.departure_diameter_m == pytest.approx(200e-6, rel=0.05)
    assert truth.departure_frequency_hz == pytest.approx(400, rel=0.05)


def test_sites_lie_on_the_heater_and_density_is_over_its_area():
    truth = render(Scene(view="top", heater="circle 120,80,70", sites=5, scale_m_per_px=1)).truth
    assert np.hypot(truth.sites["x_px"] - 120, truth.sites["y_px"] - 80).max() <= 70
    assert truth.site_density_per_m2 == pytest.approx(5 / (np.pi * 70**2), rel=0.005)


def test_locked_sites_depart_together_and_others_do_not():
    departures = render(Scene(locked_sites=[(2, 3), (0, 3)])).truth.departures
    frames = departures.groupby("site")["frame"].apply(list)
    assert frames[0] == frames[2] == frames[3] != frames[1]


def test_with_no_waiting_time_each_birth_follows_a_departure_at_once():
    for _, rows in render(read_scene("side-short")).truth.departures.groupby("site"):
        assert rows["birth_frame"].tolist()[1:] == rows["frame"].tolist()[:-1]


def test_collapsing_bubbles_are_seen_but_never_depart():
    rendering = lone_site(collapse=1)
    assert rendering.truth.departures.empty
    assert any(rendering.labels(frame).any() for frame in (10, 20))


def test_coalescence_keeps_the_vapour_and_gives_one_whole_departure():
    scene = Scene(site_positions_px=[100, 122], coalescence=1, wobble=0, waiting=0, frames=200)
    rendering = render(scene)
    lives, departures = rendering.history.lives, rendering.truth.departures
    guests = {life.merges_into + 1: life for life in lives if life.fate == "merges"}
    assert departures["coalesced"].sum() >= 2
    assert departures["coalesced"].tolist() == [label in guests for label in departures["label"]]
    for row in departures[departures["coalesced"]].itertuples():
        host, guest = lives[row.label - 1], guests[row.label]
        assert (
            host.radii_px[-1] ** 3 > host.radius_at(guest.end_frame) ** 3 + guest.radii_px[-1] ** 3
        )
        area = (rendering.labels(row.frame) == row.label).sum()
        assert area == pytest.approx(np.pi / 4 * row.diameter_px**2, rel=0.03)


def test_bubble_sucked_into_the_one_that_left_is_no_departure():
    rendering = lone_site(2, chasing=1, cycle_frames=40, frames=120)
    lives, departures = rendering.history.lives, rendering.truth.departures
    row = departures.iloc[0]
    (chaser,) = (i for i, life in enumerate(lives) if life.merges_into == row["label"] - 1)
    caught = int(lives[chaser].end_frame)
    assert chaser + 1 in rendering.labels(caught)
    assert chaser + 1 not in rendering.labels(caught + 1)
    assert ndimage.label(rendering.labels(caught + 1) == row["label"])[1] == 1
    assert chaser + 1 not in departures["label"].tolist()


@pytest.mark.parametrize(("flow_deg", "way"), [(0, (1, 0)), (90, (0, -1)), (225, (-0.71, 0.71))])
def test_top_view_bubble_grows_in_place_then_speeds_up_along_the_flow(flow_deg, way):
    keys = {"flow_deg": flow_deg, "flow_scatter_deg": 0, "wobble": 0, "speed": 2}
    fine = lone_site(4, view="top", site_positions_px=[(40, 40)], **keys)
    row = fine.truth.departures.iloc[1]
    masks = (fine.labels(row["frame"] + step) == row["label"] for step in (-5, -1, 3, 7))
    first, second, third = np.diff([ndimage.center_of_mass(mask)[::-1] for mask in masks], axis=0)
    assert np.hypot(*first) < 0.1
    assert np.hypot(*third) > np.hypot(*second) > 1
    assert third / np.hypot(*third) == pytest.approx(way, abs=0.02)


def test_mirror_shows_the_bubble_upside_down_and_labels_leave_it_out():
    rendering = lone_site(**SILHOUETTE, mirror=1)
    frame = rendering.truth.departures["frame"][1] - 3
    dark = darkness(rendering, frame)
    assert dark[70:].sum() > 30
    assert dark[71:] == pytest.approx(dark[60:69][::-1], abs=0.01)
    assert not rendering.labels(frame)[70:].any()


def test_rim_is_darker_than_the_liquid_and_lighter_than_a_dark_band():
    rendering = render(read_scene("side-bands").vary(**IDEAL, interior=0.5, glints=0, shading=0))
    bare = render(rendering.scene, history=History(sites=[], lives=[]))[0] / 2**15
    frame, inside = rendering[45] / 2**15, ndimage.binary_erosion(rendering.labels(45) > 0)
    assert np.median(frame[inside & (bare > 0.95)]) < 0.6
    assert np.median(frame[inside & (bare < 0.35)]) > 0.4


@pytest.mark.parametrize(("bits", "dtype"), [(8, np.uint8), (12, np.uint16)])
def test_noise_has_the_stated_level_and_is_new_in_each_frame(bits, dtype):
    rendering = render(Scene(sites=0, vignetting=0, noise=0.05, brightness=0.5, bit_depth=bits))
    first, second = rendering[0][:120], rendering[1][:120]
    assert first.dtype == dtype
    assert first.mean() == pytest.approx((2**bits - 1) / 2, rel=0.002)
    assert first.std() / first.mean() == pytest.approx(0.05, rel=0.03)
    assert abs(np.corrcoef(first.ravel(), second.ravel())[0, 1]) < 0.03


def test_lamp_flickers_and_the_stamp_changes_in_its_corner_alone():
    still = Scene(sites=0, frames=300, width_px=200, height_px=40, **IDEAL)
    levels = [frame.mean() for frame in render(still.vary(flicker=0.05))]
    assert np.std(levels) / np.mean(levels) == pytest.approx(0.05, rel=0.25)
    stamped = render(still.vary(time_stamp="top"))
    rows, _ = np.nonzero(stamped[0] != stamped[1])
    assert 0 < rows.max() < 12
