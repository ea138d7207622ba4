"""Frames named by signed numbers and by times are read in the order of time."""

import os
import struct
from datetime import datetime, timedelta

import numpy as np
import pytest

from boilscope.vision.readers import find_recordings, open_recording

COUNT = 24
NOON = datetime(2024, 5, 17, 11, 59, 59, 990_000)
# How the frame i is named, and the rate that the names give.
NAMES = {
    "run01-0010": (lambda i: f"run01{i - 10:05d}", None),
    "img_-3": (lambda i: f"img_{i - 3}", None),
    "img+003": (lambda i: f"img{i - 12:+04d}", None),
    "one before": (lambda i: f"a7{i - 1:04d}", None),
    "all before": (lambda i: f"img_{i - 500:06d}", None),
    "bare": (lambda i: f"{i - COUNT}", None),
    "second camera": (lambda i: f"f{i - 9}_cam2", None),
    "m and p": (lambda i: f"f_{'m' if i < 9 else 'p'}{abs(i - 9):03d}", None),
    "seconds": (lambda i: f"t_{i / 2000}s", 2000),
    "floats": (lambda i: f"t={i * 0.0001} s", 10_000),
    "exponents": (lambda i: f"t_{i / 100_000}s", 100_000),
    "rounded": (lambda i: f"run3_{i / 3:.3f}ms", 3000),
    "signed times": (lambda i: f"shot{(i - 7) / 4:g}ms_cam1", 4000),
    "hyphen": (lambda i: f"t-{i / 4:g}ms", 4000),
    "commas": (lambda i: f"{i / 8:g}ms".replace(".", ","), 8000),
    "whole": (lambda i: f"t{i * 250}us", 4000),
    "every tick": (lambda i: f"t{i:04d}ms", 1000),
    "no unit": (lambda i: f"t_{i / 2000:g}", None),
    "no unit, past 1": (lambda i: f"frame_{i / 8:.3f}", None),
    "dotted counter": (lambda i: f"run1.{i + 1}", None),
    "exposure": (lambda i: f"run_0.5ms_{i:03d}", None),
    "clock": (lambda i: f"{NOON + timedelta(milliseconds=i):%Y%m%d_%H-%M-%S.%f}"[:-3], None),
    "bare clock": (lambda i: f"cam_{NOON + timedelta(microseconds=500 * i):%H%M%S%f}", None),
    "start and counter": (lambda i: f"{NOON:%Y%m%d_%H%M%S}_{i:03d}", None),
    "finer clock": (lambda i: f"{NOON + timedelta(microseconds=500 * i):%H-%M-%S.%f}"[:-2], None),
    "rolled over": (lambda i: f"IMG_{(9990 + i) % 10_000:04d}", None),
    "jitter": (lambda i: f"{1_700_000_000_000_000 + 500 * i + (i * 37) % 90}", None),
}


@pytest.fixture(scope="module")
def frames(noise_frames):
    return noise_frames(COUNT, (5, 6))


def save(folder, frames, name):
    for i, frame in enumerate(frames):
        np.save(folder / f"{name(i)}.npy", frame)
    return folder


@pytest.mark.parametrize("kind", NAMES)
def test_names_put_the_frames_in_order(tmp_path, frames, kind):
    name, fps = NAMES[kind]
    (found,) = find_recordings(save(tmp_path, frames, name)).recordings
    recording = found.open()
    assert np.array_equal(list(recording), frames)
    assert recording.times(1) == pytest.approx(np.arange(COUNT))
    assert recording.fps == (fps and pytest.approx(fps, rel=1e-3))

    (tmp_path / f"{name(15)}.npy").unlink()
    assert open_recording(tmp_path).times(1) == pytest.approx(np.delete(np.arange(COUNT), 15))


@pytest.mark.parametrize(
    "name",
    [
        lambda run, i: f"run0{run}{i - 10:05d}",
        lambda run, i: f"run{run}_{i / 2000}s",
        lambda run, i: f"cam{run}.{i:04d}",
        lambda run, i: f"exposure_{run}ms_{i}",
        lambda run, i: f"20240517_12000{run}_{i:03d}",
    ],
)
def test_runs_in_one_folder_stay_apart(tmp_path, frames, name):
    for run in (1, 2, 3):
        save(tmp_path, frames + run, lambda i, run=run: name(run, i))
    found = find_recordings(tmp_path).recordings
    assert np.array_equal([list(each.open()) for each in found], [frames + r for r in (1, 2, 3)])
    assert np.array_equal(list(open_recording(found[1].path)), frames + 2)


def test_a_dash_is_a_minus_if_the_sidecar_or_the_order_of_writing_says_so(tmp_path, write, frames):
    save(tmp_path, frames, lambda i: f"Img{i - 100:07d}")
    for file in tmp_path.iterdir():
        os.utime(file, (1000, 1000))
    assert np.array_equal(list(open_recording(tmp_path)), frames[::-1])

    for age, file in enumerate(sorted(tmp_path.iterdir())):
        os.utime(file, (1000 - age, 1000 - age))
    recording = open_recording(tmp_path)
    assert np.array_equal(list(recording), frames)
    assert "negative" in recording.notes[0]

    sidecar = write.cine(tmp_path / "Img.chd", frames, images=False)
    assert np.array_equal(list(open_recording(tmp_path)), frames[::-1])
    header = bytearray(sidecar.read_bytes())
    struct.pack_into("<i", header, 16, -100)
    sidecar.write_bytes(header)
    assert np.array_equal(list(open_recording(tmp_path)), frames)
