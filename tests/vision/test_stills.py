"""The single-frame segmenter, on pictures of a few rings that a reader can imagine."""

import cv2
import numpy as np
import pytest
from scipy import ndimage

from boilscope.calibration import InputError
from boilscope.vision.render import read_scene, render
from boilscope.vision.segment.network import Network
from boilscope.vision.stills import find_bubbles
from boilscope.vision.training.labels import read_labelled
from boilscope.vision.training.score import pair_up, score

SHAPE = (96, 128)
Y, X = np.indices(SHAPE)
SIZES = ["x_px", "y_px", "diameter_px"]


def rings(*circles, rim=0.1, centre=1.0, width=0.55, blur=0.7, noise=0.01):
    """Backlit bubbles (x, y, diameter) in a liquid of level 1."""
    picture = np.ones(SHAPE)
    for x, y, diameter in circles:
        depth = diameter / 2 - np.hypot(X - x, Y - y)
        outer, inner = (np.clip(depth - start + 0.5, 0, 1) for start in (0, width * diameter / 2))
        picture *= 1 + (rim - 1) * outer + (centre - rim) * inner
    return filmed(picture, blur, noise)


def filmed(picture, blur=0.7, noise=0.01):
    return ndimage.gaussian_filter(picture, blur) + np.random.default_rng(0).normal(0, noise, SHAPE)


def assert_found(bubbles, circles, within_px):
    found = bubbles.sort_values("x_px")[SIZES].to_numpy()
    np.testing.assert_allclose(found, sorted(circles), atol=within_px)


@pytest.mark.parametrize("diameter", [10.4, 23.7, 71.2])
def test_a_ring_is_measured_at_its_outer_rim(diameter):
    circle = (60.3, 47.6, diameter)
    bubbles = find_bubbles(rings(circle))
    assert_found(bubbles, [circle], 0.2)
    assert not bubbles["cut"][0] and bubbles["seen_share"][0] == 1
    radii = np.hypot(*(bubbles["outline"][0] - circle[:2]).T)
    np.testing.assert_allclose(radii, diameter / 2, atol=0.2)


@pytest.mark.parametrize(
    "look",
    [
        {"centre": 1.6},
        {"centre": 0.4},
        {"centre": 0.1},
        {"rim": 0.7, "width": 0.2},
        {"blur": 2.5},
        {"noise": 0.15},
        {"rim": 2.0, "width": 0.25},
    ],
    ids=["light inside", "dark inside", "solid", "faint", "defocused", "noisy", "bright rim"],
)
def test_every_look_gives_the_same_bubble(look):
    assert_found(find_bubbles(rings((60, 48, 40), **look)), [(60, 48, 40)], 0.7)


@pytest.mark.parametrize(
    "circles",
    [
        [(44, 48, 36), (80, 48, 36)],
        [(50, 48, 40), (76, 50, 40)],
        [(55, 48, 56), (85, 40, 18)],
        [(46, 36, 34), (62, 62, 32), (78, 35, 30)],
    ],
    ids=["touching", "overlapping", "small on large", "three round a gap"],
)
def test_neighbours_are_split_and_their_hidden_arcs_completed(circles):
    assert_found(find_bubbles(rings(*circles, rim=0.03)), circles, 0.7)


def test_uneven_light_moves_no_outline():
    circles = [(22, 30, 24), (104, 60, 24)]
    assert_found(find_bubbles(rings(*circles) * np.linspace(0.3, 1, SHAPE[1])), circles, 0.3)


def test_a_ring_of_light_within_a_bubble_is_no_bubble():
    picture = rings((60, 48, 70), width=0.8) + 0.5 * (abs(np.hypot(X - 60, Y - 48) - 22) < 1.5)
    assert_found(find_bubbles(picture), [(60, 48, 70)], 0.3)


@pytest.mark.parametrize(
    "spine", [[(22, 44), (106, 52)], [(24, 24), (40, 60), (64, 70), (88, 60), (104, 24)]]
)
def test_a_slug_is_one_bubble_with_its_own_shape(spine):
    body = cv2.polylines(np.zeros(SHAPE, np.uint8), [np.array(spine)], False, 1, 24)
    depth = ndimage.distance_transform_edt(body)
    bubbles = find_bubbles(filmed(1 - 0.9 * ((depth > 0) & (depth < 7))))
    assert bubbles["diameter_px"].tolist() == pytest.approx([2 * np.sqrt(body.sum() / np.pi)], 0.01)


def test_a_bubble_across_the_edge_is_cut():
    bubbles = find_bubbles(rings((8, 48, 40), (100, 48, 30)))
    assert bubbles["cut"].tolist() == [True, False]


def test_the_rig_is_no_bubble():
    picture = rings((64, 52, 30), noise=0)
    picture[(Y > 64) & (abs(X - 64) < 35)] = 0.05  # a heater, on which the bubble stands
    picture[10:12, 30:100] = 0.3  # a scratch
    # The wall cuts 2.5 px off the circle, and the cap is not completed into it.
    assert_found(find_bubbles(filmed(picture)), [(64, 51.4, 29.4)], 0.5)


@pytest.mark.parametrize("lit", [np.hypot(X - 64, Y - 48) < 40, abs(Y - 50) < 11])
def test_a_lit_window_or_channel_is_not_taken_for_a_bright_bubble(lit):
    picture = rings((70, 50, 12), rim=0.5) * lit
    assert_found(find_bubbles(picture), [(70, 50, 12)], 0.5)


def test_a_background_keeps_dust_out_whatever_the_lamp_does():
    dust = rings((30, 30, 16), centre=0.1)
    picture = 0.8 * dust * rings((80, 55, 30))
    assert len(find_bubbles(picture)) == 2
    assert_found(find_bubbles(picture, background=dust), [(80, 55, 30)], 0.3)


@pytest.mark.parametrize(
    "convert",
    [
        lambda grey: (200 * grey).astype(np.uint8),
        lambda grey: (3000 * grey + 500).astype(">u2"),
        lambda grey: 1e-9 * (grey - 5),
        lambda grey: np.dstack([grey, grey, grey, np.ones(SHAPE)]),
        lambda grey: np.where((X == 3) & (Y < 9), np.nan, grey),
        lambda grey: grey > 0.55,
        lambda grey: grey < 0.55,
    ],
    ids=["8 bits", "12 bits", "negative", "colour", "dead pixels", "thresholded", "mask"],
)
def test_any_kind_of_array_will_do_and_is_left_unchanged(convert):
    picture = convert(rings((60, 48, 40)))
    before = picture.copy()
    assert_found(find_bubbles(picture), [(60, 48, 40)], 0.3)
    np.testing.assert_array_equal(picture, before)


@pytest.mark.parametrize("picture", [rings(), rings(noise=0.2), np.zeros(SHAPE), np.eye(3)])
def test_no_bubbles_give_an_empty_table_with_the_same_columns(picture):
    bubbles = find_bubbles(picture)
    assert bubbles.empty
    assert list(bubbles) == [*SIZES, "cut", "seen_share", "contrast", "outline", "confidence"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["still.png"], "array of grey levels"),
        ([np.ones((10, *SHAPE))], "Give one frame"),
        ([np.ones((0, 5))], "Give one frame"),
        ([np.ones(SHAPE), np.ones((50, 50))], "same camera"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        find_bubbles(*arguments)


@pytest.mark.parametrize("name", ["side-clean", "side-small-noisy", "top-smooth"])
def test_rendered_bubbles_have_their_true_size_at_departure(name):
    rendering = render(read_scene(name).vary(seed=11, frames=60))
    errors = []
    for true in rendering.truth.departures.head(2).itertuples():
        bubbles = find_bubbles(rendering[true.frame])
        nearest = np.hypot(bubbles["x_px"] - true.x_px, bubbles["y_px"] - true.y_px).idxmin()
        errors.append(bubbles["diameter_px"][nearest] / true.diameter_px - 1)
    assert errors == pytest.approx([0, 0], abs=0.05)


@pytest.mark.parametrize("segmenter", ["network", "contrast", Network().path, str(Network().path)])
def test_each_segmenter_parts_touching_bubbles(segmenter):
    circles = [(44, 48, 36), (80, 48, 36)]
    bubbles = find_bubbles(rings(*circles), segmenter=segmenter)
    assert_found(bubbles, circles, 0.7)
    assert bubbles["confidence"].isna().all() == (segmenter == "contrast")


def test_a_function_gets_the_picture_and_its_outlines_are_kept():
    picture, square = rings((60, 48, 40)), np.array([[10, 10], [30, 10], [30, 30], [10, 30]])
    given = []
    bubbles = find_bubbles(picture, segmenter=lambda frame: given.append(frame) or [square])
    assert given[0] is picture and bubbles["seen_share"][0] < 0.5
    assert_found(bubbles, [(20, 20, 40 / np.sqrt(np.pi))], 1e-4)
    disc = np.hypot(X - 60, Y - 48) < 22
    assert_found(find_bubbles(picture, segmenter=lambda frame: disc), [(60, 48, 44)], 0.5)


@pytest.mark.parametrize(("segmenter", "message"), [("unet", "unknown"), ("no.onnx", "be read")])
def test_an_unknown_segmenter_is_named(segmenter, message):
    with pytest.raises(InputError, match=message):
        find_bubbles(rings(), segmenter=segmenter)


def test_real_pictures_agree_with_their_labels(shared):
    pictures = {each.name: each for each in read_labelled(shared / "footage" / "gas-bubbles")}
    swarm, side = pictures["swarm.png"], 600  # the benchmark takes the whole picture
    bubbles = find_bubbles(swarm.picture[:side, :side])
    labels = [outline for outline in swarm.bubbles if outline.max() < side]
    result = score(pair_up(labels, list(bubbles["outline"][~bubbles["cut"]])), 10)
    assert result.precision > 0.8 and result.recall > 0.8 and result.typical_error < 0.06

    slug = pictures["slug.png"]  # in a lit window, which is no bubble
    pairs = pair_up(slug.bubbles, list(find_bubbles(slug.picture[::2, ::2])["outline"] * 2))
    assert (score(pairs, 100).found, score(pairs, 100).precision) == (1, 1)
