import pickle

import av
import numpy as np
import pytest

from boilscope.calibration.errors import InputError
from boilscope.vision.readers import open_recording, video_index
from boilscope.vision.readers.video import VideoSource

GROUPS = "keyint=12:min-keyint=12:scenecut=0:bframes=3:b-adapt=0"
H264 = {"codec": "libx264", "pixels": "yuv420p", "options": {"x264-params": GROUPS}}
OPEN_H264 = H264 | {"options": {"x264-params": GROUPS + ":open-gop=1"}}
ENCODINGS = {
    "closed.mp4": H264,
    "closed.avi": H264,
    "open.mov": OPEN_H264,
    "open.avi": OPEN_H264,
    "fragments.mp4": H264 | {"muxer": {"movflags": "frag_keyframe+empty_moov"}},
    "trimmed.mp4": H264 | {"pts": range(-5, 65)},
    "refresh.mp4": H264 | {"options": {"x264-params": "keyint=12:intra-refresh=1:bframes=0"}},
    "mpeg4.avi": {"codec": "mpeg4", "pixels": "yuv420p", "options": {"g": "10", "bf": "2"}},
    "mjpeg.avi": {"codec": "mjpeg", "pixels": "yuvj420p"},
}


@pytest.fixture(scope="module")
def drifting():
    """A smooth pattern that moves a pixel a frame, so that encoders predict between frames."""
    t, y, x = np.ogrid[:70, :32, :48]
    return (128 + 60 * np.sin((x + t) / 13) + 50 * np.cos((y - t) / 7)).astype(np.uint8)


def decoded_in_order(path):
    with av.open(str(path)) as container:
        return [frame.to_ndarray()[: frame.height] for frame in container.decode(video=0)]


@pytest.mark.parametrize("name", ENCODINGS)
def test_random_access_gives_the_frames_of_a_plain_decode(tmp_path, write, drifting, name):
    path = write.video(tmp_path / name, drifting, **ENCODINGS[name])
    expected = decoded_in_order(path)
    recording = pickle.loads(pickle.dumps(open_recording(path)))
    assert len(recording) == len(expected) >= 65
    order = [*range(len(expected))[::-1], *np.random.default_rng(0).integers(0, 65, 40), 3, 3, 4]
    for index in order:
        assert np.array_equal(recording[index], expected[index]), index
    assert (recording.fps, recording.notes) == (None, [])


def test_random_access_is_exact_in_real_videos(shared):
    for name in ("vfr.mp4", "pal8.avi", "bgr24.avi", "ffv1_16.avi"):
        path = shared / "formats/video-generated" / name
        expected = list(open_recording(path))
        for index in range(len(expected) - 1, 0, -7):
            assert np.array_equal(open_recording(path)[index], expected[index]), (name, index)


def test_reading_in_order_decodes_once_and_a_jump_seeks(tmp_path, write, drifting, monkeypatch):
    starts, decode_from = [], VideoSource._decode_from
    monkeypatch.setattr(
        VideoSource, "_decode_from", lambda self, key: starts.append(key) or decode_from(self, key)
    )
    recording = open_recording(write.video(tmp_path / "a.mp4", drifting, **H264))
    starts.clear()
    list(recording)
    recording[50]
    assert starts == [0, 48]


@pytest.mark.parametrize("bits", [8, 24])
def test_bottom_up_bitmaps_with_padded_rows_are_upright(tmp_path, write, noise_frames, bits):
    frames = noise_frames(shape=(11, 17))
    recording = open_recording(write.bitmap_avi(tmp_path / "a.avi", frames, bits=bits))
    assert np.array_equal(recording[4], frames[4])
    assert np.array_equal(list(recording), frames)


@pytest.mark.parametrize(
    ("codec", "pixels", "bits"),
    [
        ("rawvideo", "gray", 8),
        ("ffv1", "gray16le", 16),
        ("png", "gray16be", 16),
        ("png", "rgba", 8),
        ("png", "rgb48be", 16),
    ],
)
def test_lossless_video_gives_stored_values(tmp_path, write, noise_frames, codec, pixels, bits):
    frames = noise_frames(bits=bits)
    recording = open_recording(write.video(tmp_path / "a.avi", frames, codec=codec, pixels=pixels))
    assert np.allclose(list(recording), frames, atol=0 if pixels.startswith("gray") else 1)
    assert recording.bit_depth == bits


def test_packed_luma_is_read_as_stored(tmp_path, write, drifting):
    path = write.video(tmp_path / "a.avi", drifting[:2], pixels="yuyv422")
    with av.open(str(path)) as container:
        stored = np.frombuffer(next(container.demux()), np.uint8)
    assert np.array_equal(open_recording(path)[0].ravel(), stored[::2])


def test_a_turned_video_is_read_as_a_player_shows_it(tmp_path, write, drifting):
    path = write.video(tmp_path / "a.mov", drifting[:3], codec="png", rotation=90)
    assert np.array_equal(open_recording(path)[1], np.rot90(drifting[1]))


@pytest.mark.parametrize(("name", "encoding"), [("a.avi", {}), ("a.mp4", H264)])
def test_dropped_frames_are_a_gap(tmp_path, write, drifting, name, encoding):
    ticks = [*range(30), *range(34, 74)]
    recording = open_recording(write.video(tmp_path / name, drifting, pts=ticks, **encoding))
    assert list(recording.times(1)) == ticks
    assert np.corrcoef(recording[50].ravel(), drifting[50].ravel())[0, 1] > 0.998
    assert "4 after frame 29" in recording.notes[0]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("raw.avi", {}),
        ("ffv1.avi", {"codec": "ffv1"}),
        ("a.mov", {"codec": "png", "muxer": {"movflags": "faststart"}}),
    ],
)
def test_a_truncated_video_gives_its_whole_frames(tmp_path, write, noise_frames, name, encoding):
    frames = noise_frames(40, (32, 48))
    path = write.video(tmp_path / name, frames, **encoding)
    path.write_bytes(path.read_bytes()[: -10 * frames[0].nbytes])
    recording = pickle.loads(pickle.dumps(open_recording(path)))
    assert 28 <= len(recording) <= 32
    assert np.array_equal(recording[-1], frames[len(recording) - 1])
    assert np.array_equal(list(recording), frames[: len(recording)])
    assert "truncated" in recording.notes[0]


def test_a_corrupt_frame_is_named_and_later_ones_keep_their_place(tmp_path, write, noise_frames):
    frames = noise_frames(10)
    path = write.video(tmp_path / "a.avi", frames, codec="png")
    with av.open(str(path)) as container, path.open("r+b") as file:
        file.seek([packet.pos for packet in container.demux()][6])
        file.write(bytes(40))
    recording = open_recording(path)
    with pytest.raises(InputError, match=r"frame 6 of .*a\.avi"):
        list(recording)
    assert np.array_equal(recording[7], frames[7])


def test_a_playlist_named_as_a_video_is_not_followed(tmp_path, write, noise_frames):
    write.video(tmp_path / "real.avi", noise_frames())
    (tmp_path / "a.avi").write_text("ffconcat version 1.0\nfile real.avi\n")
    with pytest.raises(InputError, match=r"a\.avi"):
        open_recording(tmp_path / "a.avi")


def test_a_title_in_a_windows_code_page_does_no_harm(tmp_path, drifting):
    path = tmp_path / "titled.avi"
    with av.open(str(path), "w") as container:
        container.metadata["title"] = "20 ?m a pixel"
        stream = container.add_stream("rawvideo", 25, width=48, height=32, pix_fmt="gray")
        for frame in drifting:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "gray")))
    path.write_bytes(path.read_bytes().replace(b"20 ?m", "20 µm".encode("cp1252")))
    assert np.array_equal(open_recording(path)[5], drifting[5])


def test_a_call_that_the_library_refuses_is_not_blamed_on_the_file(
    tmp_path, write, drifting, monkeypatch
):
    path = write.video(tmp_path / "sound.mp4", drifting, **H264)
    monkeypatch.setattr(video_index, "ANY_METADATA", {"no_such_keyword": 1})
    with pytest.raises(TypeError, match="no_such_keyword"):
        open_recording(path)
