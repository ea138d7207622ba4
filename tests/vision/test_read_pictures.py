import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from boilscope.calibration.errors import InputError
from boilscope.vision.readers import open_recording

LUMA = [0.299, 0.587, 0.114]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"byteorder": ">"},
        {"bigtiff": True, "byteorder": ">"},
        {"compression": "lzw", "predictor": True},
        {"compression": "zlib", "tile": (16, 16)},
        {"imagej": True},
        {"imagej": True, "truncate": True, "byteorder": ">"},
        {"ome": True},
        {"bitspersample": 12, "rowsperstrip": 5},
        {"bitspersample": 14},
    ],
    ids=str,
)
def test_tiff_stacks_of_every_layout_give_native_values(tmp_path, write, noise_frames, options):
    frames = noise_frames(bits=12)
    recording = open_recording(write.tiff(tmp_path / "a.TIFF", frames, **options))
    assert np.array_equal(list(recording), frames)
    assert recording[0].dtype == np.dtype("=u2")
    assert recording.notes == []


@pytest.mark.parametrize("dtype", ["u4", "i4", "f4", "f8"])
def test_wide_labels_and_floats_are_kept(tmp_path, write, noise_frames, dtype):
    frames = (noise_frames(bits=31) / 1.5).astype(dtype)
    assert np.array_equal(list(open_recording(write.tiff(tmp_path / "a.tif", frames))), frames)


def test_one_bit_frames_are_zero_and_one(tmp_path, write, noise_frames):
    masks = noise_frames(shape=(9, 13)) > 100
    tifffile.imwrite(tmp_path / "a.tif", masks)
    folders = [write.folder(tmp_path / k, masks, name="{}." + k) for k in ("png", "bmp", "tif")]
    for path in [tmp_path / "a.tif", *folders]:
        recording = open_recording(path)
        assert np.array_equal(list(recording), masks)
        assert (recording[0].dtype, recording.bit_depth) == (np.uint8, 1)


def test_a_stack_appended_page_by_page_skips_thumbnails(tmp_path, write, noise_frames):
    frames = noise_frames()
    for frame in frames:
        write.tiff(tmp_path / "a.tif", frame, append=True)
        write.tiff(tmp_path / "a.tif", frame[::4, ::4], append=True, subfiletype=1)
    assert np.array_equal(list(open_recording(tmp_path / "a.tif")), frames)


@pytest.mark.parametrize("lost", [1, 150, 400, 700])
def test_a_cut_compressed_stack_keeps_its_whole_pages(tmp_path, write, noise_frames, lost):
    frames = noise_frames()
    path = write.tiff(tmp_path / "a.tif", frames, compression="zlib")
    path.write_bytes(path.read_bytes()[:-lost])
    recording = open_recording(path)
    assert np.array_equal(list(recording), frames[: len(recording)])
    assert len(recording) in (3, 4, 5)
    assert "truncated" in recording.notes[0]


def test_a_real_12_bit_camera_tiff_matches_tifffile(shared):
    path = shared / "footage/gas-bubbles/swarm_camera-12bit.tif"
    assert np.array_equal(open_recording(path)[0], tifffile.imread(path))


@pytest.mark.parametrize("planar", [False, True])
def test_colour_tiff_becomes_luma(tmp_path, write, noise_frames, planar):
    frames = noise_frames(shape=(12, 16, 3), bits=16)
    stored = np.moveaxis(frames, -1, 1) if planar else frames
    path = write.tiff(tmp_path / "a.tif", stored, photometric="rgb", planarconfig=1 + planar)
    assert np.allclose(list(open_recording(path)), frames @ LUMA, atol=2)


@pytest.mark.parametrize(("suffix", "bits"), [("png", 8), ("PNG", 16), ("bmp", 8), ("tif", 16)])
def test_frames_are_read_in_the_order_of_their_numbers(tmp_path, write, noise_frames, suffix, bits):
    frames = noise_frames(12, bits=bits)
    recording = open_recording(write.folder(tmp_path, frames, name="t2_{}_é." + suffix))
    assert np.array_equal(list(recording), frames)
    assert recording.bit_depth == bits


def test_jpeg_frames_are_read(tmp_path, write):
    frames = np.arange(20, 200, 40, dtype=np.uint8)[:, None, None] * np.ones((16, 16), np.uint8)
    assert np.allclose(list(open_recording(write.folder(tmp_path, frames, name="{}.jpg"))), frames)


@pytest.mark.parametrize("channels", [2, 3, 4])
def test_sixteen_bit_png_with_channels_keeps_its_depth(tmp_path, noise_frames, channels):
    grey = noise_frames(bits=16)[0]
    (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(np.dstack([grey] * channels)))
    assert np.array_equal(open_recording(tmp_path / "a.png")[0], grey)


@pytest.mark.parametrize("suffix", ["png", "bmp", "tif"])
def test_palettes_keep_labels_distinct_and_greys_true(tmp_path, noise_frames, suffix):
    indices = noise_frames()[0] % 3
    equally_bright = [68, 1, 84, 196, 0, 0, 0, 100, 0]
    greys = [200, 200, 200, 10, 10, 10, 90, 90, 90]
    for palette, expected in ((equally_bright, [0, 1, 2]), (greys, [200, 10, 90])):
        image = Image.fromarray(indices)
        image.putpalette(palette)
        image.save(tmp_path / f"a.{suffix}")
        assert np.array_equal(
            open_recording(tmp_path / f"a.{suffix}")[0], np.take(expected, indices)
        )


def test_frames_before_the_trigger_come_first(tmp_path, write, noise_frames):
    frames = noise_frames()
    recording = open_recording(write.folder(tmp_path, frames, name="a{}.png", numbers=range(-3, 3)))
    assert np.array_equal(list(recording), frames)
    assert recording.notes == []


def test_two_exports_in_one_place_are_refused(tmp_path, write, noise_frames):
    frames = [*noise_frames(), *noise_frames(2, (8, 16))]
    with pytest.raises(InputError, match=r"two sizes.*16 × 12.*frame_0007.png is 16 × 8"):
        open_recording(write.folder(tmp_path / "a", frames))
    for frame in frames:
        write.tiff(tmp_path / "a.tif", frame, append=True)
    with pytest.raises(InputError, match=r"two sizes.*frame 6 is 16 × 8"):
        open_recording(tmp_path / "a.tif")


def test_a_corrupt_frame_met_late_is_named(tmp_path, write, noise_frames):
    write.folder(tmp_path, noise_frames())
    broken = tmp_path / "frame_0003.png"
    broken.write_bytes(broken.read_bytes()[:100])
    recording = open_recording(tmp_path)
    with pytest.raises(InputError, match=r"frame 3.*frame_0003\.png"):
        recording[3]


def test_a_corrupt_page_met_late_is_named(tmp_path, write, noise_frames):
    path = write.tiff(tmp_path / "a.tif", noise_frames(), compression="zlib")
    with tifffile.TiffFile(path) as tiff, path.open("r+b") as file:
        file.seek(tiff.pages[3].dataoffsets[0])
        file.write(bytes(20))
    recording = open_recording(path)
    with pytest.raises(InputError, match=r"frame 3 of .*a\.tif"):
        recording[3]


def test_two_files_with_one_number_are_refused(tmp_path, write, noise_frames):
    write.folder(tmp_path, noise_frames(), name="f{}.png")
    write.folder(tmp_path, noise_frames(1), name="f{:03d}.png", numbers=[2])
    with pytest.raises(InputError, match="same frame number"):
        open_recording(tmp_path)


def test_a_folder_of_two_sequences_says_how_to_pick_one(tmp_path, write, noise_frames):
    frames = noise_frames()
    write.folder(tmp_path, frames, name="left[1]_{}.png")
    write.folder(tmp_path, frames[::-1], name="right_{}.png")
    with pytest.raises(InputError, match=r"left\[1\]_\*\.png, right_\*\.png"):
        open_recording(tmp_path)
    assert np.array_equal(list(open_recording(tmp_path / "left[1]_*.png")), frames)


def test_undefined_pixels_take_the_level_of_their_frame(tmp_path):
    frames = np.full((2, 6, 8), 0.5, np.float32)
    frames[0, 1, 1:3], frames[1] = (np.nan, np.inf), np.nan
    tifffile.imwrite(tmp_path / "flat.tif", frames, photometric="minisblack")
    first, second = open_recording(tmp_path / "flat.tif")
    assert first.dtype == np.float32
    assert (first == 0.5).all()
    assert (second == 0).all()


def test_each_page_of_a_stack_may_be_stored_in_its_own_way(tmp_path):
    ways = [{}, {"compression": "zlib"}, {"rowsperstrip": 5}, {"tile": (16, 16)}, {}]
    frames = np.random.default_rng(0).integers(0, 4096, (len(ways), 32, 32), np.uint16)
    for frame, options in zip(frames, ways, strict=True):
        tifffile.imwrite(tmp_path / "mixed.tif", frame, append=True, **options)
    assert np.array_equal(list(open_recording(tmp_path / "mixed.tif")), frames)
