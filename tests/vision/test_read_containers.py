"""Whatever FFmpeg or imagecodecs reads is a recording, and the rest is named."""

import pickle

import av
import cv2
import imagecodecs
import numpy as np
import pytest
from PIL import Image

from boilscope.calibration import InputError
from boilscope.vision.readers import find_recordings, open_recording

GROUPS = {"g": "10", "bf": "2"}
VIDEOS = {
    "a.mkv": ("libx264", "yuv420p", GROUPS),
    "b.mkv": ("ffv1", "gray", {}),
    "a.webm": ("libvpx", "yuv420p", {"g": "10"}),
    "a.wmv": ("wmv2", "yuv420p", {}),
    "a.flv": ("flv", "yuv420p", {}),
    "a.mpg": ("mpeg1video", "yuv420p", GROUPS),
    "a.vob": ("mpeg2video", "yuv420p", GROUPS),
    "a.mts": ("libx264", "yuv420p", GROUPS),
    "a.ts": ("mpeg2video", "yuv420p", GROUPS),
    "a.mxf": ("mpeg2video", "yuv420p", GROUPS),
    "a.m4v": ("libx264", "yuv420p", GROUPS),
    "a.h264": ("libx264", "yuv420p", GROUPS),
    "a.nut": ("mpeg4", "yuv420p", GROUPS),
    "a.y4m": ("rawvideo", "yuv420p", {}),
    "a.mjpeg": ("mjpeg", "yuvj420p", {}),
    "a.gif": ("gif", "gray", {}),
    "a.apng": ("apng", "gray", {}),
}


@pytest.fixture(scope="module")
def frames(rising):
    return rising(range(34))


def only(folder):
    (found,) = find_recordings(folder).recordings
    return pickle.loads(pickle.dumps(found.open()))


@pytest.mark.parametrize("name", VIDEOS)
def test_each_container_gives_its_frames_in_any_order(tmp_path, write, frames, name):
    codec, pixels, options = VIDEOS[name]
    write.video(tmp_path / name, frames, codec=codec, pixels=pixels, options=options)
    recording = only(tmp_path)
    in_order = list(recording)
    assert (len(in_order), recording.notes, recording.fps) == (len(frames), [], None)
    likeness = np.corrcoef(np.reshape([*in_order, *frames], (2 * len(frames), -1)))
    assert list(likeness[: len(frames), len(frames) :].argmax(axis=1)) == list(range(len(frames)))
    for index in (33, 9, 10, 21, 19, 0, 30, 11):
        assert np.array_equal(recording[index], in_order[index]), index


@pytest.mark.parametrize("rate", [30, 240, 1000])
def test_a_clock_of_milliseconds_shows_only_true_gaps(tmp_path, write, frames, rate):
    ticks = [*range(20), *range(23, 37)]
    path = write.video(tmp_path / "a.mkv", frames, codec="ffv1", rate=rate, pts=ticks)
    assert list(open_recording(path).times(1)) == ticks


def test_a_cut_matroska_file_says_so(tmp_path, write, frames):
    path = write.video(tmp_path / "a.mkv", frames, codec="ffv1")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    recording = open_recording(path)
    assert np.array_equal(list(recording), frames[: len(recording)])
    assert "truncated" in recording.notes[0]


def test_a_video_is_known_whatever_its_suffix(tmp_path, write, frames):
    path = write.video(tmp_path / "a.avi", frames).rename(tmp_path / "a.video")
    assert np.array_equal(list(open_recording(path)), frames)


def test_reading_from_key_frames_decodes_each_frame_once(tmp_path, write, frames, monkeypatch):
    from boilscope.vision.readers import video

    options = {"x264-params": "keyint=10:min-keyint=10:scenecut=0"}
    path = write.video(tmp_path / "a.mp4", frames, codec="libx264", options=options)
    recording, decoded, decode = open_recording(path, frames=(4, None)), [], video._decode
    assert list(recording.key_frames) == [0, 6, 16, 26]
    monkeypatch.setattr(video, "_decode", lambda p: (decoded.append(f) or f for f in decode(p)))
    for index in (26, 6, 7, 8):
        recording[index]
    assert len(decoded) == 4


@pytest.mark.parametrize("suffix", ["gif", "png", "webp"])
def test_an_animated_picture_is_a_recording(tmp_path, frames, suffix):
    first, *rest = map(Image.fromarray, frames[:8])
    first.save(tmp_path / f"a.{suffix}", save_all=True, append_images=rest, lossless=True)
    recording = only(tmp_path)
    assert np.array_equal(recording[5], frames[5])
    assert np.array_equal(list(recording), frames[:8])


def encoded(codec, **options):
    return lambda path, frame: path.write_bytes(getattr(imagecodecs, codec)(frame, **options))


def by_ffmpeg(path, frame):
    encoder = av.CodecContext.create(path.suffix[1:], "w")
    encoder.height, encoder.width, encoder.pix_fmt = *frame.shape, "gray16le"
    path.write_bytes(bytes(encoder.encode(av.VideoFrame.from_ndarray(frame, "gray16le"))[0]))


PICTURES = {
    "jp2": (12, encoded("jpeg2k_encode", level=0)),
    "jls": (12, encoded("jpegls_encode")),
    "jxl": (12, encoded("jpegxl_encode", lossless=True, effort=1)),
    "jxr": (12, encoded("jpegxr_encode", level=1.0)),
    "jpg": (12, encoded("jpeg8_encode", lossless=True, bitspersample=12)),
    "avif": (8, encoded("avif_encode", level=100, speed=10)),
    "qoi": (8, lambda path, frame: encoded("qoi_encode")(path, np.dstack([frame] * 3))),
    "pgm": (12, lambda path, f: path.write_bytes(b"P5 16 12 4095\n" + f.astype(">u2").tobytes())),
    "ppm": (12, lambda path, frame: cv2.imwrite(str(path), np.dstack([frame] * 3))),
    "dpx": (12, by_ffmpeg),
    "npy": (12, np.save),
    **dict.fromkeys(
        ("webp", "gif", "tga"), (8, lambda p, frame: Image.fromarray(frame).save(p, lossless=True))
    ),
}


@pytest.mark.parametrize("suffix", [*PICTURES, "b16"])
def test_numbered_pictures_of_each_format_keep_their_values(tmp_path, write, noise_frames, suffix):
    bits, save = PICTURES.get(suffix, (12, write.b16))
    frames = noise_frames(bits=bits)
    for number, frame in enumerate(frames):
        save(tmp_path / f"f{number}.{suffix}", frame)
    assert np.array_equal(list(only(tmp_path)), frames)


@pytest.mark.parametrize("arrange", [np.asarray, np.asfortranarray, lambda a: a.astype(">i4")])
def test_numpy_files_are_recordings(tmp_path, frames, arrange):
    np.save(tmp_path / "a.npy", arrange(frames))
    np.save(tmp_path / "calibration.npy", np.eye(3))
    np.savez_compressed(tmp_path / "b.npz", masks=arrange(frames), fps=2000)
    assert np.array_equal(list(only(tmp_path)), frames)
    assert np.array_equal(list(only(tmp_path / "b.npz")), frames)


def test_pickled_objects_are_not_loaded(tmp_path):
    np.save(tmp_path / "a_seg.npy", {"masks": np.zeros((4, 4))})
    with pytest.raises(InputError, match="pickled"):
        open_recording(tmp_path / "a_seg.npy")


@pytest.mark.parametrize(
    ("name", "start", "word"),
    [("a.seq", b"FFF\0", "FLIR"), ("a.csq", b"FFF\0", "FLIR"), ("a.nd2", b"\xda\xce", "Nikon")],
)
def test_a_format_that_is_not_read_is_named_and_not_called_damaged(tmp_path, name, start, word):
    (tmp_path / name).write_bytes(start + bytes(2000))
    with pytest.raises(InputError, match=f"does not read: {word}") as refusal:
        open_recording(tmp_path / name)
    assert "damaged" not in str(refusal.value)


def test_an_unknown_codec_is_not_called_damaged(tmp_path, write, frames):
    path = write.video(tmp_path / "a.avi", frames, codec="ffv1")
    path.write_bytes(path.read_bytes().replace(b"FFV1", b"ZZZ9"))
    with pytest.raises(InputError, match="codec that FFmpeg does not decode"):
        open_recording(path)
