import pickle

import numpy as np
import pytest

from boilscope.calibration.errors import InputError
from boilscope.vision.readers import open_recording

TICKS = np.r_[0:10, 13:30, 130:140]


@pytest.fixture(params=["cine", "seq"])
def stamped(request, tmp_path, write, noise_frames):
    def make(times, fps=1000, **options):
        path = tmp_path / f"a.{request.param}"
        getattr(write, request.param)(path, noise_frames(len(times)), fps=fps, times=times)
        return open_recording(path, **options)

    return make


def test_time_stays_right_across_gaps_in_the_stamps(stamped):
    recording = stamped(TICKS / 1000)
    assert recording.times() == pytest.approx(TICKS / 1000)
    assert "3 after frame 9, 100 after frame 26" in recording.notes[0]


def test_another_rate_stretches_the_gaps_too(stamped):
    assert stamped(TICKS / 1000).times(250) == pytest.approx(TICKS / 250)


def test_a_range_keeps_numbers_and_times_also_when_pickled(stamped):
    recording = pickle.loads(pickle.dumps(stamped(TICKS / 1000, frames=(8, 12))))
    assert list(recording.frame_numbers) == [8, 9, 10, 11]
    assert recording.times() == pytest.approx([0.008, 0.009, 0.013, 0.014])


@pytest.mark.parametrize("error_s", [-1e9, -0.004, -0.001, 0.001, 0.0047, 1e6])
@pytest.mark.parametrize("index", [1, 5, 9, 10, 35])
def test_one_wrong_stamp_moves_no_other_frame(stamped, index, error_s):
    times = TICKS / 1000
    times[index] += error_s
    recording = stamped(times)
    assert recording.fps == pytest.approx(1000, rel=1e-5)
    assert np.delete(recording.times(), index) == pytest.approx(
        np.delete(TICKS, index) / 1000, rel=1e-5
    )
    assert (np.diff(recording.times()) > 0).all()


@pytest.mark.parametrize("error_s", [-1e9, 1e6])
@pytest.mark.parametrize("index", [0, -1])
def test_a_wild_first_or_last_stamp_is_no_gap(stamped, index, error_s):
    times = np.arange(10) / 1000
    times[index] += error_s
    recording = stamped(times)
    assert recording.times() == pytest.approx(np.arange(10) / 1000)
    assert "out of line" in recording.notes[0]


def test_the_stamps_beat_the_header(stamped):
    recording = stamped(np.arange(10) / 500, fps=5000)
    assert recording.fps == pytest.approx(500)
    assert "5,000" in recording.notes[0]


def test_a_microsecond_clock_does_not_bias_a_fast_rate(stamped):
    recording = stamped(np.round(np.arange(400) / 300_000, 6), fps=1)
    assert recording.fps == pytest.approx(300_000, rel=1e-3)
    assert np.ptp(np.diff(recording.times())) < 1e-12


def test_jitter_is_no_gap(stamped):
    jitter = np.random.default_rng(0).uniform(-0.2, 0.2, 300)
    recording = stamped((np.arange(300) + jitter) / 1000)
    assert recording.times() == pytest.approx(np.arange(300) / 1000, rel=2e-3)
    assert recording.notes == []


def test_a_rate_that_changes_keeps_every_stamp(stamped):
    times = np.cumsum([0] + [0.001] * 20 + [0.00025] * 12)
    recording = stamped(times)
    assert recording.times() == pytest.approx(times)
    assert "unevenly" in recording.notes[0]


def test_stamps_that_never_change_leave_the_headers_rate(stamped):
    assert stamped(np.zeros(5), fps=750).fps == 750


@pytest.mark.parametrize("fps", [400, 700, 4000])
def test_a_millisecond_clock_gives_the_mean_rate(tmp_path, write, noise_frames, fps):
    times = np.arange(400) / fps
    path = write.seq(tmp_path / "a.seq", noise_frames(400), fps=10, times=times, version=3)
    assert open_recording(path).times() == pytest.approx(times, rel=5e-3)


def test_without_stamps_a_cine_allows_for_decimation(tmp_path, write, noise_frames):
    path = write.cine(tmp_path / "a.cine", noise_frames(), fps=90_000, times=(), decimation=10)
    assert open_recording(path).fps == 9000


def test_time_stays_right_across_gaps_in_frame_numbers(tmp_path, write, noise_frames):
    write.folder(tmp_path, noise_frames(), name="f{}.png", numbers=[8, 9, 10, 14, 15, 17])
    recording = open_recording(tmp_path)
    assert list(recording.frame_numbers) == [0, 1, 2, 3, 4, 5]
    assert recording.times(10) == pytest.approx([0, 0.1, 0.2, 0.6, 0.7, 0.9])
    assert "4 in all" in recording.notes[0]


def test_numbers_that_rise_by_ten_are_one_interval_apart(tmp_path, write, noise_frames):
    recording = open_recording(write.folder(tmp_path, noise_frames(4), numbers=[0, 10, 20, 40]))
    assert list(recording.times(1)) == [0, 1, 2, 4]
    assert "rise by 10" in recording.notes[0]


@pytest.mark.parametrize("fps", [None, 0, -5, float("nan")])
def test_times_without_a_rate_name_the_flag(tmp_path, write, noise_frames, fps):
    with pytest.raises(InputError, match="--fps"):
        open_recording(write.tiff(tmp_path / "a.tif", noise_frames())).times(fps)
