import json
import struct

import numpy as np
import pytest

from boilscope.calibration.errors import InputError
from boilscope.vision.readers import open_recording
from boilscope.vision.readers.phantom_curve import linear_values


def test_every_real_camera_file_reads_to_its_expected_values(shared):
    expected = json.loads((shared / "formats/expected.json").read_text())
    assert len(expected) >= 19
    for name, values in expected.items():
        with open_recording(shared / "formats" / name) as recording:
            last, first = recording[-1], recording[0]
            assert len(recording) == values["frames"], name
            assert recording.shape == (values["height"], values["width"]), name
            assert recording.fps == (values["fps"] and pytest.approx(values["fps"], rel=1e-4)), name
            for which, frame in (("first", first), ("last", last)):
                assert frame.sum() == values[f"{which}_sum"], name
                assert frame[0].sum() == values[f"{which}_top_row_sum"], name


def test_the_ten_bit_curve_is_the_vendors_table(shared):
    table = np.loadtxt(shared / "formats/cine/p10-to-linear.txt").ravel()
    assert np.array_equal(linear_values(), table)


@pytest.mark.parametrize(
    ("kind", "bits"),
    [("cine", 8), ("cine", 12), ("cine", 16), ("mraw", 8), ("mraw", 12), ("mraw", 16)],
)
def test_stored_values_come_back(tmp_path, write, noise_frames, kind, bits):
    frames = noise_frames(bits=bits)
    recording = open_recording(getattr(write, kind)(tmp_path / f"a.{kind}", frames, bits=bits))
    assert np.array_equal(list(recording), frames)
    assert (recording.bit_depth, recording.fps, recording.notes) == (bits, 1000, [])


@pytest.mark.parametrize(("version", "bits"), [(3, 8), (5, 16)])
def test_old_and_new_norpix_files_are_read(tmp_path, write, noise_frames, version, bits):
    frames = noise_frames(bits=bits)
    recording = open_recording(write.seq(tmp_path / "a.seq", frames, fps=100, version=version))
    assert np.array_equal(list(recording), frames)
    assert recording.fps == 100


def test_ten_bit_cine_codes_become_linear(tmp_path, write, noise_frames):
    codes = noise_frames(bits=10)
    recording = open_recording(write.cine(tmp_path / "a.cine", codes, bits=10))
    assert np.array_equal(list(recording), linear_values()[codes])
    assert recording.bit_depth == 12


@pytest.mark.parametrize("bits", [12, 16])
def test_cine_flips_are_applied(tmp_path, write, noise_frames, bits):
    frames = noise_frames(bits=bits)
    mirrored = open_recording(write.cine(tmp_path / "h.cine", frames, bits=bits, flip=(1, 0)))
    upended = open_recording(write.cine(tmp_path / "v.cine", frames, bits=bits, flip=(0, 1)))
    assert np.array_equal(mirrored[0], frames[0, :, ::-1])
    assert np.array_equal(upended[0], frames[0, ::-1])


@pytest.mark.parametrize("kind", ["cine", "mraw", "seq"])
def test_colour_becomes_luma(tmp_path, write, noise_frames, kind):
    frames = noise_frames(shape=(12, 16, 3))
    recording = open_recording(getattr(write, kind)(tmp_path / f"a.{kind}", frames))
    assert np.allclose(list(recording), frames @ [0.299, 0.587, 0.114], atol=0.6)


@pytest.mark.parametrize("kind", ["cine", "mraw", "seq", "tiff"])
def test_a_truncated_file_gives_its_whole_frames_and_says_so(tmp_path, write, noise_frames, kind):
    frames = noise_frames(10, (64, 64))
    path = getattr(write, kind)(tmp_path / f"a.{kind}", frames)
    path.write_bytes(path.read_bytes()[: -2 * frames[0].nbytes])
    recording = open_recording(path)
    assert 7 <= len(recording) <= 8
    assert np.array_equal(list(recording), frames[: len(recording)])
    assert "truncated" in recording.notes[0]


def test_a_damaged_cine_frame_is_named_and_the_others_still_read(tmp_path, write, noise_frames):
    frames = noise_frames()
    path = write.cine(tmp_path / "a.cine", frames)
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, len(data) - 2 * (8 + frames[0].nbytes), 2**31)
    path.write_bytes(data)
    recording = open_recording(path, frames=(2, None))
    with pytest.raises(InputError, match=r"frame 4 of .*a\.cine"):
        recording[2]
    assert np.array_equal(recording[3], frames[5])


@pytest.mark.parametrize("sidecar", [".cih", ".CIHX"])
def test_photron_rate_allows_for_the_save_step(tmp_path, write, noise_frames, sidecar):
    path = write.mraw(tmp_path / "a.MRAW", noise_frames(), sidecar=sidecar, fps=6000, step=4)
    recording = open_recording(path.with_suffix(sidecar))
    assert recording.fps == 1500
    assert recording.files == [path, path.with_suffix(sidecar)]


def test_half_of_a_photron_pair_names_the_other_half(tmp_path, write, noise_frames):
    write.mraw(tmp_path / "a.mraw", noise_frames())
    (tmp_path / "a.cih").rename(tmp_path / "b.cih")
    with pytest.raises(InputError, match=r"a\.cihx or a\.cih"):
        open_recording(tmp_path / "a.mraw")
    with pytest.raises(InputError, match=r"b\.mraw"):
        open_recording(tmp_path / "b.cih")


@pytest.mark.parametrize(("kind", "name"), [("tiff", "a.tif"), ("video", "a.avi")])
def test_an_export_takes_its_rate_from_its_own_sidecar(tmp_path, write, noise_frames, kind, name):
    frames = noise_frames()
    path = getattr(write, kind)(tmp_path / name, frames)
    write.cih(tmp_path / "other.cih", frames, fps=50)
    assert open_recording(path).fps is None
    sidecar = write.cih(tmp_path / "A.cihx", frames, fps=4000)
    assert open_recording(path).fps == 4000
    assert open_recording(sidecar).files == [path, sidecar]


def test_frames_take_their_times_from_a_chd(tmp_path, write, noise_frames):
    frames, times = noise_frames(), np.array([0, 1, 2, 5, 6, 7]) / 2000
    write.cine(tmp_path / "shot.chd", frames, fps=2000, times=times, images=False)
    recording = open_recording(write.folder(tmp_path, frames, name="img{:03d}.tif"))
    assert recording.times() == pytest.approx(times)
    assert recording.files[-1].name == "shot.chd"


def test_each_sequence_takes_only_its_own_sidecar(tmp_path, write, noise_frames):
    frames = noise_frames()
    for name in ("run1_{}.png", "run12_{}.png"):
        write.folder(tmp_path, frames, name=name)
    write.cih(tmp_path / "run1.cih", frames, fps=500)
    assert open_recording(tmp_path / "run1_*.png").fps == 500
    assert open_recording(tmp_path / "run12_*.png").fps is None


def test_frames_thinned_after_the_export_have_a_lower_rate(tmp_path, write, noise_frames):
    frames = noise_frames(12)
    write.cih(tmp_path / "a.cih", frames, fps=3000)
    write.folder(tmp_path, frames[::3], name="a{:02d}.png", numbers=range(0, 12, 3))
    assert open_recording(tmp_path).fps == 1000


def test_a_broken_sidecar_costs_only_the_rate(tmp_path, write, noise_frames):
    (tmp_path / "a.chd").write_text("nonsense")
    recording = open_recording(write.tiff(tmp_path / "a.tif", noise_frames()))
    assert recording.fps is None
    assert "a.chd" in recording.notes[0]
