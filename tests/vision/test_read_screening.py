"""A bad frame costs one frame, and time is right or questioned."""

import pickle

import av
import numpy as np
import pytest
import tifffile

from boilscope.calibration import InputError
from boilscope.vision.readers import open_recording

H264 = {"codec": "libx264", "pixels": "yuv420p", "options": {"g": "12", "preset": "veryfast"}}
COUNT, BAD = 120, 30


@pytest.fixture(scope="module")
def frames(rising):
    return rising(range(COUNT))


def screened(source, fps=None, **options):
    recording = open_recording(source, **options)
    recording.screen(fps)
    return recording


def read_all(recording):
    return recording.despite_damage(lambda: list(pickle.loads(pickle.dumps(recording))))


def wipe(path, offset, length):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(bytes(length))
    return path


def spoil_file(harm, suffix):
    def spoil(folder, write, frames, index):
        path = write.folder(folder / "a", frames, name="f{:03d}." + suffix)
        harm(path / f"f{index:03d}.{suffix}")
        return path

    return spoil


def spoil_frame(kind, name, harm):
    def spoil(folder, write, frames, index):
        frames = frames.copy()
        harm(frames[index])
        return getattr(write, kind)(folder / name, frames)

    return spoil


def spoil_cine_header(folder, write, frames, index):
    path = write.cine(folder / "a.cine", frames)
    return wipe(path, path.stat().st_size - (COUNT - index) * (8 + frames[0].nbytes), 8)


def spoil_tiff_pixels(folder, write, frames, index):
    with tifffile.TiffFile(
        path := write.tiff(folder / "a.tif", frames, compression="zlib")
    ) as tiff:
        return wipe(path, tiff.pages[index].dataoffsets[0], 20)


def spoil_video_packet(folder, write, frames, index):
    with av.open(str(path := write.video(folder / "a.avi", frames, codec="png"))) as container:
        return wipe(path, [packet.pos for packet in container.demux()][index], 40)


SPOILERS = {
    "cut png": spoil_file(lambda file: file.write_bytes(file.read_bytes()[:300]), "png"),
    "empty tiff": spoil_file(lambda file: file.write_bytes(b""), "tif"),
    "stray size": spoil_file(lambda file: tifffile.imwrite(file, np.ones((9, 9), "u1")), "tif"),
    "black": spoil_frame("mraw", "a.mraw", lambda frame: frame.fill(0)),
    "white": spoil_frame("tiff", "a.tif", lambda frame: frame.fill(255)),
    "half zeros": spoil_frame("seq", "a.seq", lambda frame: frame.ravel()[1700:].fill(0)),
    "cine header": spoil_cine_header,
    "tiff pixels": spoil_tiff_pixels,
    "video packet": spoil_video_packet,
}


@pytest.mark.parametrize("index", [0, BAD, COUNT - 1])
@pytest.mark.parametrize("fault", SPOILERS)
def test_one_bad_frame_costs_one_frame(tmp_path, write, frames, fault, index):
    recording = screened(SPOILERS[fault](tmp_path, write, frames, index))
    assert np.array_equal(read_all(recording), np.delete(frames, index, axis=0))
    numbers = np.delete(np.arange(COUNT), index)
    assert np.array_equal(recording.frame_numbers, numbers)
    assert recording.times(1000) == pytest.approx(numbers / 1000)
    assert (f"frame {index}" in recording.notes[0], recording.doubts) == (True, [])


def test_a_broken_page_header_does_not_end_a_stack(tmp_path, write, frames):
    for frame in frames[:12]:
        path = write.tiff(tmp_path / "a.tif", frame, append=True, metadata=None)
    with tifffile.TiffFile(path) as tiff:
        wipe(path, tiff.pages[5].offset, 200)
    assert np.array_equal(read_all(screened(path)), np.delete(frames[:12], 5, axis=0))


def test_damage_to_compressed_video_ends_at_the_next_key_frame(tmp_path, write, frames):
    path = write.video(tmp_path / "a.mp4", frames, **H264)
    sound = np.array(list(open_recording(path)))
    with av.open(str(path)) as container:
        packet = list(container.demux())[BAD]
        wipe(path, packet.pos, packet.size)
    recording = screened(path)
    assert np.array_equal(read_all(recording), sound[recording.frame_numbers])
    assert COUNT - 12 <= len(recording) < COUNT


@pytest.mark.parametrize("zeros", [3, 100])
@pytest.mark.parametrize(
    ("kind", "name"), [("mraw", "a.mraw"), ("cine", "a.cine"), ("seq", "a.seq")]
)
def test_a_tail_of_zeros_is_left_out(tmp_path, write, frames, kind, name, zeros):
    path = getattr(write, kind)(tmp_path / name, frames)
    length = round((zeros - 0.5) * {"mraw": 3072, "cine": 3080, "seq": 3584}[kind])
    recording = screened(wipe(path, path.stat().st_size - length, length))
    assert np.array_equal(read_all(recording), frames[:-zeros])
    assert recording.fps == pytest.approx(1000)
    assert recording.notes


def test_a_stack_whose_list_of_pages_lay_in_the_tail_keeps_its_frames(tmp_path, write, frames):
    with tifffile.TiffFile(path := write.tiff(tmp_path / "a.tif", frames)) as tiff:
        start = tiff.pages[100].dataoffsets[0]
    recording = screened(wipe(path, start, path.stat().st_size - start))
    assert np.array_equal(read_all(recording), frames[:100])


def test_many_lost_frames_are_a_doubt_and_all_an_error(tmp_path, write, frames):
    path = write.folder(tmp_path, frames[:40])
    files = sorted(path.iterdir())
    for file in files[1:-1:3]:
        file.write_bytes(b"lost")
    assert "13 frames lost" in screened(path).doubts[0]
    for file in files[1:]:
        file.write_bytes(b"lost")
    with pytest.raises(InputError, match="frame_0001"):
        screened(path)


def test_a_shadow_that_is_black_is_no_blank_frame(shared):
    recording = screened(shared / "formats/cine/cine_legacy.cine")
    assert (len(read_all(recording)), recording.notes) == (97, [])


@pytest.mark.parametrize("lossy", [False, True])
@pytest.mark.parametrize("ratio", [2, 3, 6, 2.5, 2.4, 1.5, 30 / 25, 29.97 / 24, 25 / 24])
def test_repeats_on_a_beat_are_left_out_and_take_no_time(tmp_path, write, rising, ratio, lossy):
    count = 288 if ratio < 1.1 else 60
    originals = (np.arange(round(count * ratio)) / ratio + 1e-9).astype(int)
    video = rising(range(count))[originals]
    recording = screened(write.video(tmp_path / "a.mp4", video, **H264) if lossy else video)
    assert list(originals[recording.frame_numbers]) == list(range(count))
    assert list(recording.times(1)) == list(range(count))
    assert "repeat" in recording.notes[0]


def test_repeats_take_time_in_a_video_that_plays_at_the_given_rate(tmp_path, write, frames):
    path = write.video(tmp_path / "a.avi", frames[:40].repeat(2, axis=0), rate=60)
    assert screened(path, fps=60).times(60) == pytest.approx(np.arange(40) / 30)


def test_the_beat_goes_on_where_nothing_moves(rising):
    times = np.r_[0:30, [30] * 15, 31:60]
    recording = screened(rising(times, noise=0).repeat(2, axis=0))
    assert len(recording) == len(times)


def test_frames_that_fill_in_for_lost_ones_are_gaps(frames):
    shown = np.arange(COUNT)
    shown[[5, 12, 58, 59, 110]] = [4, 11, 57, 57, 109]
    recording = screened(frames[shown])
    assert list(recording.times(1)) == sorted(set(shown))
    assert "5, 12, 58 to 59, 110" in recording.notes[0]
    assert len(screened(frames[np.minimum(np.arange(COUNT), 69)])) == 70


@pytest.mark.parametrize(
    ("before", "slow", "after", "speed"),
    [(20, 160, 20, 4), (40, 160, 40, 8), (40, 200, 0, 8), (0, 600, 60, 8)],
)
def test_a_slow_motion_ramp_is_questioned(rising, before, slow, after, speed):
    times = np.cumsum(np.repeat([speed, 1, speed], [before, slow, after])) / 2
    video = rising(times)
    (doubt,) = screened(video).doubts
    start, stop = map(int, doubt.rstrip(".").split()[-1].split(":"))
    assert before <= start < stop <= before + slow
    assert stop - start > 0.8 * slow
    assert screened(video, frames=(start, stop)).notes == []


def test_channels_that_take_turns_are_questioned(frames):
    other = (np.arange(64) * 3 + frames // 8).astype(np.uint8)
    assert (
        "2 different pictures"
        in screened(np.stack([frames, other], 1).reshape(-1, 48, 64)).doubts[0]
    )


def test_sound_footage_is_only_sampled_and_left_alone(rising, monkeypatch):
    t, row = np.ogrid[:600, :48]
    flicker = 1 + 0.2 * np.sin(np.pi / 2 * t + np.pi / 4 + row / 9)[..., None]
    waits = np.cumsum(np.random.default_rng(0).permutation([1] * 40 + [0] * 20).repeat(10))
    clips = {
        "steady": rising(range(600)),
        "slow": rising(np.arange(600) / 40),
        "still": rising([0] * 600, noise=0),
        "flicker": rising([0] * 600) * flicker,
        "waits": rising(waits, noise=0),
    }
    for name, video in clips.items():
        recording = screened(video)
        assert not recording._findings.complete, name
        recording.screen(every_frame=True)
        assert (len(recording), recording.notes) == (600, []), name
