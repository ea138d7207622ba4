"""The network segmenter as the video chain calls it, and its files."""

import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import cv2
import numpy as np
import pytest
from scipy import ndimage

from boilscope.calibration import InputError
from boilscope.vision.outlines import DIAMETER
from boilscope.vision.preprocess.footage import Picture
from boilscope.vision.segment.learned import Learned
from boilscope.vision.segment.network import Network, finder
from boilscope.vision.segment.network.edges import settle
from boilscope.vision.training.score import diameter


def backlit(shape, *circles):
    y, x = np.indices(shape)
    picture = np.full(shape, 200.0)
    for across, down, size in circles:
        depth = size / 2 - np.hypot(x - across, y - down)
        picture *= 1 - 0.9 * (np.clip(depth + 0.5, 0, 1) - np.clip(depth - size / 4, 0, 1))
    noise = np.random.default_rng(0).normal(0, 2, shape)
    return (ndimage.gaussian_filter(picture, 0.7) + noise).astype(np.uint8)


def circles_of(found):
    moments = [cv2.moments(outline.astype(np.float32)) for outline in found.outlines]
    centres = [(each["m10"] / each["m00"], each["m01"] / each["m00"]) for each in moments]
    return sorted((*c, diameter(o)) for c, o in zip(centres, found.outlines, strict=True))


def test_bubbles_of_very_different_sizes_are_found_once_each():
    circles = [(20, 20, 11), (60, 170, 36), (200, 100, 150)]
    found = Network().find(backlit((200, 300), *circles))
    np.testing.assert_allclose(circles_of(found), circles, atol=0.4)
    assert ((found.confidence > 0.4) & (found.confidence <= 1) & (found.seen_share > 0.9)).all()


def test_a_size_hint_limits_the_search():
    picture = backlit((200, 300), (20, 20, 11), (200, 100, 150))
    for sizes, circle in [((9, 20), (20, 20, 11)), ((100, 180), (200, 100, 150))]:
        assert len(finder.choose_zooms(picture.shape, sizes, thorough=False)) == 1
        found = Network().find(picture, sizes_px=sizes)
        np.testing.assert_allclose(circles_of(found), [circle], atol=0.4)


def test_face_on_a_bubble_below_its_like_is_no_mirror_image():
    circles = [(50, 30, 36), (53, 67, 40)]
    found = Network().find(backlit((100, 140), *circles), face_on=True)
    np.testing.assert_allclose(circles_of(found), circles, atol=0.7)
    assert all(cv2.contourArea(each.astype(np.float32), True) > 0 for each in found.outlines)


def test_tiles_leave_no_seam(monkeypatch):
    circles = [(x, 31 + x % 7, 22) for x in range(25, 300, 34)]
    monkeypatch.setattr(finder, "TILE_PX", 96)
    found = Network().find(backlit((70, 330), *circles), sizes_px=(14, 40))
    np.testing.assert_allclose(circles_of(found), circles, atol=0.4)


def test_a_glinting_bubble_on_rough_metal_is_outlined_whole():
    y, x = np.indices((240, 280))
    radius, angle = np.hypot(x - 140, y - 120) / 60, np.arctan2(y - 120, x - 140)
    metal = ndimage.gaussian_filter(np.random.default_rng(1).normal(0, 50, x.shape), (0.7, 5))
    picture = 70 + np.where(radius < 1, 0.3 * metal - 10, metal)
    picture += (abs(radius - 0.98) < 0.02) * 35 * (1.2 + np.cos(angle))
    picture += 180 * (np.hypot(x - 115, y - 100) < 9) + 150 * (np.hypot(x - 165, y - 140) < 6)
    found = Network().find(ndimage.gaussian_filter(picture, 1))
    np.testing.assert_allclose(circles_of(found), [(140, 120, 120)], rtol=0.05)


def test_the_edge_corrects_an_outline_and_a_blank_leaves_it():
    circle = 40 + 40j + 20.9 * np.exp(2j * np.pi * np.arange(64) / 64)[None]
    picture = backlit((80, 80), (40, 40, 40)).astype(np.float32) / 200
    np.testing.assert_allclose(abs(settle(circle, picture).outlines - (40 + 40j)), 20, atol=0.15)
    blank = settle(circle, np.ones_like(picture))
    np.testing.assert_allclose(blank.outlines, circle)
    assert blank.seen_share == 0


def test_copies_and_threads_give_the_same_outlines():
    network, picture = Network(), backlit((64, 64), (30, 30, 24))
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(pickle.loads(pickle.dumps(network)).find, [picture] * 6))
    for found in results:
        np.testing.assert_array_equal(found.outlines, network.find(picture).outlines)


def test_the_weights_are_small_and_need_no_pytorch():
    assert Network().path.stat().st_size < 5e6
    code = (
        "import sys; from boilscope.vision.segment.network import Network; Network(); "
        "assert not {'torch', 'onnx'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda content: b"", "not an ONNX file"),
        (lambda content: content[:5000], "not an ONNX file"),
        (lambda content: pickle.dumps({"weights": [1]}), "not an ONNX file"),
        (lambda content: content.replace(b"boilscope-", b"otherthing"), "not a boilscope network"),
        (lambda content: content.replace(b"version\x12\x011", b"version\x12\x019"), "Upgrade"),
        (lambda content: content.replace(b"picture", b"tableau"), "its layers are not"),
    ],
)
def test_a_file_that_is_not_ours_is_named(tmp_path, spoil, message):
    path = tmp_path / "rig.onnx"
    path.write_bytes(spoil(Network().path.read_bytes()))
    with pytest.raises(InputError, match=message):
        Network(path)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"rig\.onnx cannot be read"):
        Network(tmp_path / "rig.onnx")


@pytest.mark.parametrize(("small", "shrunk"), [(24, True), (8, False)])
def test_a_large_top_view_is_shrunk_only_if_it_loses_no_bubble(small, shrunk):
    circles = [(30 + 50 * n, 100, small) for n in range(7)]
    pixels = backlit((300, 400), *circles).astype(np.float32)
    picture, floor = Picture(pixels, pixels, np.zeros(2)), np.full(400, 600.0)
    learned = Learned(Network(), "network", 0.4).sharpened([picture], floor, small)
    assert (learned.largest_zoom < 0.7) == shrunk
    np.testing.assert_allclose(learned(picture, floor).shapes[:, DIAMETER], [small] * 7, atol=0.6)


def test_the_network_keeps_no_telemetry(tmp_path):
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "TMPDIR"), str(tmp_path))
    # No variable of this process or of a CI service may switch it off in the product's place.
    needed = {name: os.environ[name] for name in ("PATH", "SYSTEMROOT") if name in os.environ}
    code = "from boilscope.vision.segment.network import Network; Network()"
    subprocess.run([sys.executable, "-c", code], env=needed | places, check=True)
    assert not list(tmp_path.iterdir())
