"""However masks were saved, 0 is liquid and labels stay apart."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from boilscope.vision.readers import Recording, open_recording
from boilscope.vision.readers.arrays import ArraySource


@pytest.fixture(scope="module")
def labels(rising):
    return rising(range(12), labels=True)


def read(source):
    return np.array(list(open_recording(source, masks=True)))


def assert_same_regions(found, labels):
    assert np.array_equal(found == 0, labels == 0)
    pairs = np.unique(np.stack([found.ravel(), labels.ravel()]), axis=1)
    assert pairs.shape[1] == len(np.unique(found)) == len(np.unique(labels))


@pytest.mark.parametrize(
    ("liquid", "vapour"),
    [(0, 1), (1, 2), (2, 1), (255, 0), (128, 255), (-1, 1), (0.2, 0.8), (np.nan, 1), (True, False)],
)
def test_any_two_values_are_a_mask(labels, liquid, vapour):
    assert np.array_equal(read(np.where(labels, vapour, liquid)) != 0, labels > 0)


@pytest.mark.parametrize("liquid", [0, 1, -1, 255])
def test_labels_on_any_ground_are_kept(labels, liquid):
    assert_same_regions(read(np.where(labels, labels + 1, np.int16(liquid))), labels)


def test_colours_that_are_equally_bright_are_separate_labels(labels):
    for ground in ([0, 0, 0], [255, 255, 255]):
        colours = np.array([ground, [196, 0, 0], [0, 100, 0], [0, 0, 3]], np.uint8)
        assert_same_regions(read(colours[labels]), labels)


def test_many_tiny_labels_are_not_taken_for_blur():
    labels = np.zeros((2, 60, 60), np.uint16)
    labels[:, 2::4, 2::4] = labels[:, 3::4, 2::4] = np.arange(1, 226).reshape(15, 15)
    assert np.array_equal(read(labels), labels)


def test_a_wall_near_dryout_keeps_zero_as_liquid(labels, tmp_path):
    dry = (labels == 0).astype(np.uint8)
    recording = Recording(ArraySource(tmp_path, dry), masks=True, zero_is_liquid=True)
    assert np.array_equal(list(recording), dry)


@pytest.mark.parametrize("colour", ["black", "picture"])
@pytest.mark.parametrize("mode", ["LA", "RGBA"])
def test_a_mask_may_be_in_the_alpha_channel(tmp_path, rising, labels, colour, mode):
    for index, frame in enumerate(rising(range(12)) * (colour == "picture")):
        image = Image.fromarray(frame.astype(np.uint8)).convert(mode)
        image.putalpha(Image.fromarray((labels[index] > 0) * np.uint8(255)))
        image.save(tmp_path / f"{index}.png")
    assert np.array_equal(read(tmp_path) != 0, labels > 0)


def test_a_video_has_an_alpha_channel_too(tmp_path, write, labels):
    frames = np.full((*labels.shape, 4), 255, np.uint8)
    frames[..., 3] = (labels > 0) * 255
    for name, codec, pixels in (("a.mov", "png", "rgba"), ("a.mkv", "ffv1", "yuva420p")):
        path = write.video(tmp_path / name, frames, codec=codec, pixels=pixels)
        assert np.array_equal(read(path) != 0, labels > 0)


@pytest.mark.parametrize(
    "levels", [(0, 255, 255, 255), (255, 0, 0, 0), (0, 100, 100, 100), (0, 90, 170, 255)]
)
@pytest.mark.parametrize(
    ("name", "codec", "pixels"),
    [
        ("a.mp4", "libx264", "yuv420p"),
        ("a.avi", "mjpeg", "yuvj420p"),
        ("a.webm", "libvpx", "yuv420p"),
    ],
)
def test_masks_survive_a_lossy_video(tmp_path, write, labels, levels, name, codec, pixels):
    frames = np.array(levels, np.uint8)[labels]
    found = read(write.video(tmp_path / name, frames, codec=codec, pixels=pixels))
    assert set(np.unique(found)) == {0, 255}
    assert np.mean((found > 0) != (labels > 0)) < 0.01


@pytest.mark.parametrize("white", [1.0, 255])
def test_soft_masks_and_probabilities_are_cut_half_way(labels, white):
    soft = ndimage.gaussian_filter((labels > 0) * 0.98 + 0.01, (0, 0.8, 0.8))
    soft = (soft * white).astype(np.uint8) if white > 1 else soft
    assert np.mean((read(soft) > 0) != (labels > 0)) < 0.005


def test_rare_vapour_is_found_between_the_sampled_frames(labels):
    masks = np.ones((100, 48, 64), np.uint8)
    masks[3:6] += labels[:3] > 0
    assert np.array_equal(read(masks) != 0, masks == 2)


def test_a_cameras_pictures_are_left_for_the_analysis_to_refuse(rising):
    assert np.array_equal(read(rising(range(6))), rising(range(6)))


def test_real_masks_are_read_as_they_are(shared):
    for name in ("boilercv/busy_masks.tif", "from-below/nitrogen_masks.tif"):
        plain, masks = (open_recording(shared / "footage" / name, masks=m) for m in (False, True))
        assert np.array_equal(plain[40], masks[40])
        assert masks.notes == []
