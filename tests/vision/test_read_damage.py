import struct
import tracemalloc
import zlib

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st

from boilscope.calibration.errors import InputError
from boilscope.vision.readers import open_recording

# The files are under 20 kB, so this is room for imports and none for a believed header.
MEMORY_BYTES = 20e6
EXTREMES = [0, 1, 3, 255, 8192, 32_768, 2**24, 2**31 - 1, 2**31, 2**32 - 1]
# Where the fields lie that a reader acts on. Random places would mostly hit unused bytes.
CINE_FIELDS = [*range(0, 84, 4), *(84 + at for at in (142, 0x2F4, 0x300, 0x328, 0x374, 0x380))]
CINE_FIELDS += range(84 + 0x2894, 84 + 0x2898 + 120, 4)
SEQ_FIELDS = [0, 28, 32, *range(548, 624, 4), 8192 + 192, 8192 + 196]


def damage(fields):
    values = st.sampled_from(EXTREMES) | st.integers(0, 2**32 - 1)
    changes = st.lists(st.tuples(st.sampled_from(list(fields)), values), max_size=3)
    return st.tuples(changes, st.just(1.0) | st.floats(0, 1))


def spoil(path, changes, kept_share):
    data = bytearray(path.read_bytes())
    for offset, value in changes:
        data[offset : offset + 4] = struct.pack("<I", value)
    path.write_bytes(data[: round(len(data) * kept_share)])


def assert_frames_or_a_clear_error(path):
    tracemalloc.start()
    try:
        with open_recording(path) as recording:
            recording.screen(every_frame=True)
            times = recording.times(recording.fps or 1)
            assert np.isfinite(times).all() and (np.diff(times) > 0).all()
            assert recording[0].shape == recording[-1].shape == recording.shape
    except InputError as error:
        assert path.stem in str(error)
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < MEMORY_BYTES


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damaged")


@settings(max_examples=80)
@given(damage(CINE_FIELDS), st.sampled_from([8, 10, 16]))
def test_a_damaged_cine_gives_frames_or_an_error(folder, write, noise_frames, harm, bits):
    path = write.cine(folder / "shot.cine", noise_frames(bits=bits), bits=bits)
    spoil(path, *harm)
    assert_frames_or_a_clear_error(path)


@settings(max_examples=80)
@given(damage(SEQ_FIELDS))
def test_a_damaged_seq_gives_frames_or_an_error(folder, write, noise_frames, harm):
    path = write.seq(folder / "shot.seq", noise_frames())
    spoil(path, *harm)
    assert_frames_or_a_clear_error(path)


@settings(max_examples=80)
@given(
    sidecar=st.sampled_from([".cih", ".cihx"]),
    number=st.sampled_from([b"1000", b"6", b"1", b"16", b"12", b"8"]),
    replacement=st.sampled_from([*EXTREMES, -1, 10**40, "nan", "inf", "", "1e-320", 12, 36]),
    harm=st.just(([], 1.0)) | damage(range(0, 160, 4)),
    kept_share=st.just(1.0) | st.floats(0, 1),
)
def test_a_damaged_mraw_gives_frames_or_an_error(
    folder, write, noise_frames, sidecar, number, replacement, harm, kept_share
):
    path = write.mraw(folder / f"shot_{sidecar[1:]}.mraw", noise_frames(), sidecar=sidecar)
    header, new = path.with_suffix(sidecar), str(replacement).encode()
    text = header.read_bytes().replace(b" %b\r" % number, b" %b\r" % new)
    header.write_bytes(text.replace(b">%b<" % number, b">%b<" % new))
    spoil(header, *harm)
    spoil(path, [], kept_share)
    assert_frames_or_a_clear_error(path)


@given(damage(range(0, 24, 2)))
def test_a_damaged_b16_gives_its_frame_or_an_error(folder, write, noise_frames, harm):
    path = write.b16(folder / "shot.b16", noise_frames(bits=12)[0])
    spoil(path, *harm)
    assert_frames_or_a_clear_error(path)


@settings(max_examples=50)
@given(damage(range(2, 200, 4)))
def test_a_damaged_tiff_gives_frames_or_an_error(folder, write, noise_frames, harm):
    path = write.tiff(folder / "shot.tif", noise_frames(), compression="zlib")
    spoil(path, *harm)
    assert_frames_or_a_clear_error(path)


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        ("cine", [(48, 30_000), (52, 30_000)]),
        ("cine", [(20, 2**32 - 1)]),
        ("seq", [(548, 2**31)]),
        ("seq", [(572, 2**31)]),
        ("tiff", [(18, 2**30)]),
    ],
)
def test_a_claim_past_the_limits_is_refused(tmp_path, write, noise_frames, kind, changes):
    path = getattr(write, kind)(tmp_path / f"a.{kind}", noise_frames())
    spoil(path, changes, 1)
    with pytest.raises(InputError, match="the limit is"):
        open_recording(path)


@pytest.mark.parametrize("side", [9000, 10_000, 100_000])
def test_a_png_that_claims_too_many_pixels_is_refused(tmp_path, write, noise_frames, side):
    path = write.folder(tmp_path, noise_frames(1)) / "frame_0000.png"
    data = bytearray(path.read_bytes())
    struct.pack_into(">II", data, 16, side, side)
    struct.pack_into(">I", data, 29, zlib.crc32(data[12:29]))
    path.write_bytes(data)
    with pytest.raises(InputError, match="limit"):
        open_recording(path)


def test_tiff_pages_that_form_a_loop_end(tmp_path, write, noise_frames):
    path = write.tiff(tmp_path / "a.tif", noise_frames(), compression="zlib")
    with tifffile.TiffFile(path) as tiff:
        pointer = tiff.pages[3].offset + 2 + 12 * len(tiff.pages[3].tags)
    spoil(path, [(pointer, 8)], 1)
    recording = open_recording(path)
    assert len(recording) == 4
    assert "damaged" in recording.notes[0]


@pytest.mark.parametrize("suffix", ["tif", "png", "jpg", "cine", "seq", "avi", "mp4", "txt"])
@pytest.mark.parametrize("content", ["", "heat flux, superheat\n" * 100])
def test_what_is_not_an_image_gets_one_message(tmp_path, capfd, suffix, content):
    (tmp_path / f"a.{suffix}").write_text(content)
    with pytest.raises(InputError, match=rf"a\.{suffix}.*(is not|is empty)"):
        open_recording(tmp_path / f"a.{suffix}")
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("name", ["a.tif", "nowhere/a.cine", "a_*.png"])
def test_a_missing_file_is_named(tmp_path, name):
    with pytest.raises(InputError, match="no such file"):
        open_recording(tmp_path / name)


def test_an_empty_folder_is_no_recording(tmp_path):
    with pytest.raises(InputError, match="holds no recording"):
        open_recording(tmp_path)
