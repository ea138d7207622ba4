"""Frames come upright, with square pixels and true greys, whatever the file asks."""

import struct
from fractions import Fraction

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from boilscope.vision.readers import open_recording


def as_shown(frame, orientation):
    image = Image.fromarray(frame)
    image.getexif()[274] = orientation
    return np.array(ImageOps.exif_transpose(image))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_each_orientation_tag_is_followed(tmp_path, write, noise_frames, orientation):
    frames = noise_frames()
    write.tiff(tmp_path / "a.tif", frames, extratags=[(274, "H", 1, orientation, False)])
    (exif := Image.Exif())[274] = orientation
    Image.fromarray(frames[0]).save(tmp_path / "a.png", exif=exif)
    Image.fromarray(frames[0]).save(tmp_path / "a.jpg", exif=exif, quality=100)
    for name in ("a.tif", "a.png", "a.jpg"):
        recording, expected = open_recording(tmp_path / name), as_shown(frames[0], orientation)
        assert recording.shape == expected.shape
        assert np.allclose(recording[0].astype(int), expected, atol=2 * (name == "a.jpg"))
        assert bool(recording.notes) == (orientation > 1)


@pytest.mark.parametrize("degrees", [0, 90, 180, -90])
@pytest.mark.parametrize("mirror", [False, True])
def test_a_video_is_turned_and_mirrored(tmp_path, write, noise_frames, degrees, mirror):
    frames = noise_frames()
    path = write.video(tmp_path / "a.mov", frames, codec="png", rotation=degrees, mirror=mirror)
    turned = np.rot90(frames[2], degrees // 90)
    assert np.array_equal(open_recording(path)[2], turned[:, ::-1] if mirror else turned)


@pytest.mark.parametrize("degrees", [90, -90, 180])
def test_a_cine_is_flipped_and_then_turned(tmp_path, write, noise_frames, degrees):
    frames = noise_frames()
    data = bytearray(write.cine(path := tmp_path / "a.cine", frames, flip=(1, 0)).read_bytes())
    struct.pack_into("<i", data, 84 + 0x374, degrees)
    path.write_bytes(data)
    assert np.array_equal(open_recording(path)[1], np.rot90(frames[1, :, ::-1], degrees // 90))


def test_oblong_pixels_are_made_square_in_every_format(tmp_path, write, rising):
    frames = rising(range(3), noise=0)
    narrow = frames.reshape(3, 48, 32, 2).mean(axis=3).astype(np.uint8)
    write.video(tmp_path / "a.mov", narrow, codec="png", aspect=Fraction(2))
    write.tiff(tmp_path / "a.tif", narrow, resolution=(100, 200))
    sizes = {"axes": "TYX", "PhysicalSizeX": 80, "PhysicalSizeY": 40}
    write.tiff(tmp_path / "a.ome.tif", narrow, metadata=sizes)
    for name in ("a.png", "a.bmp", "a.jpg"):
        Image.fromarray(narrow[0]).save(tmp_path / name, dpi=(100, 200), quality=98)
    for path in tmp_path.iterdir():
        recording = open_recording(path)
        assert np.abs(recording[0].astype(int) - frames[0]).mean() < 3, path.name
        assert "not square" in recording.notes[0]


@pytest.mark.parametrize("resolution", [(100, 150), (150, 100)])
def test_labels_are_not_blended_by_resampling(tmp_path, write, rising, resolution):
    labels = rising(range(3), labels=True) * np.uint16(1000)
    recording = open_recording(
        write.tiff(tmp_path / "a.tif", labels, resolution=resolution), masks=True
    )
    assert recording.shape == (48, round(64 * resolution[1] / resolution[0]))
    assert set(np.unique(recording[1])) == {0, 1000, 2000, 3000}


@pytest.mark.parametrize("bits", [8, 12, 16])
def test_white_is_zero_is_undone_but_not_in_masks(tmp_path, write, noise_frames, bits):
    frames = noise_frames(bits=bits)
    options = {"photometric": "miniswhite", "bitspersample": bits}
    stack = write.tiff(tmp_path / "a.tif", 2**bits - 1 - frames, **options)
    single = write.tiff(tmp_path / "b.tif", 2**bits - 1 - frames[0], **options)
    assert np.array_equal(list(open_recording(stack)), frames)
    assert np.array_equal(open_recording(single)[0], frames[0])
    masks = (frames > 0.9 * 2**bits).astype(frames.dtype)
    write.tiff(stack, masks, **options)
    assert np.array_equal(list(open_recording(stack, masks=True)), masks)


@pytest.mark.parametrize("gains", [(0.6, 1, 1, 0.4), (1, 0.8, 0.9, 1), (1.1, 1, 1, 0.9)])
@pytest.mark.parametrize(("kind", "name"), [("tiff", "a.tif"), ("mraw", "a.mraw"), ("folder", "a")])
def test_a_raw_mosaic_is_averaged_out(tmp_path, write, rising, gains, kind, name):
    frames = rising(range(6), noise=1)
    raw = (frames * np.tile(np.reshape(gains, (2, 2)), (24, 32))).round().astype(np.uint8)
    recording = open_recording(getattr(write, kind)(tmp_path / name, raw))
    assert np.median(np.abs(recording[3] - frames[3] * np.mean(gains))) < 1.5
    assert "mosaic" in recording.notes[0]


def test_a_grey_sensors_odd_rows_are_no_mosaic(tmp_path, write, rising):
    frames = (rising(range(3)) * np.tile([[1.0], [0.9]], (24, 1))).astype(np.uint8)
    recording = open_recording(write.tiff(tmp_path / "a.tif", frames))
    assert (recording.notes, recording[0].tolist()) == ([], frames[0].tolist())


def test_no_real_grey_camera_is_said_to_have_a_mosaic(shared):
    for name in ("formats/mraw/ball_12bit.mraw", "footage/gas-bubbles/dark.png"):
        assert open_recording(shared / name).notes == []


def test_a_scale_is_stated_only_where_a_file_has_a_length(tmp_path, noise_frames):
    frames = noise_frames()
    files = {
        "print.tif": {"resolution": (72, 72)},
        "fiji.tif": {"imagej": True, "resolution": (0.025, 0.025), "metadata": {"unit": "um"}},
        "a.ome.tif": {"metadata": {"axes": "TYX", "PhysicalSizeX": 40, "PhysicalSizeY": 40}},
    }
    for name, options in files.items():
        tifffile.imwrite(tmp_path / name, frames, **options)
    scales = [open_recording(tmp_path / name).stated_scale_m_per_px for name in files]
    assert scales == [None, pytest.approx(40e-6), pytest.approx(40e-6)]
