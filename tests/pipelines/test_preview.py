import av
import cv2
import numpy as np
import pytest
import tifffile

from boilscope.pipelines.analysis import preview
from boilscope.pipelines.report.marks import MARK_COLOURS, Greys
from boilscope.pipelines.report.overlay import Overlay
from boilscope.vision.render import Scene, render


def pixels_in(picture, kind):
    """Rows and columns of an RGB picture that have this mark's colour."""
    colour = np.array(list(bytes.fromhex(MARK_COLOURS[kind][1:])))
    return np.nonzero(np.abs(picture - colour).max(axis=2) < 40)


def first_tile(path):
    """The top left frame of a sheet of square frames, without its caption or the legend."""
    return cv2.imread(str(path))[:640, :640, ::-1]


def test_a_sheet_and_a_video_need_no_scale_or_rate(cli, small_clips, tmp_path):
    status, out, _ = cli("preview", small_clips / "a.tif", "--out", tmp_path, "--roi", "2,2,92,92")
    assert status == 0
    assert "Frames 0 to 99, side view" in out
    assert "sites 2" in out
    for kind in ("departure", "site", "wall"):
        assert len(pixels_in(first_tile(tmp_path / "a.preview.png"), kind)[0]) > 10
    with av.open(str(tmp_path / "a.preview.mp4")) as video:
        assert video.streams.video[0].average_rate <= 30
        assert sum(1 for _ in video.decode()) == 100


@pytest.mark.parametrize("box", [None, (10, 20, 32, 32)])
def test_marks_land_on_the_pixels_that_they_name(box):
    frame = np.zeros((64, 64), np.uint16)
    frame[30, 25] = 4000
    square = np.array([(21, 26), (29, 26), (29, 34), (21, 34)])
    overlay = Overlay(frame.shape, Greys(0, 4000, masks=False), [])
    picture = overlay.draw(frame, [("departure", square)], "", box)[40:600, 40:600]
    spot = np.nonzero(picture.min(axis=2) > 128)
    assert np.mean(pixels_in(picture, "departure"), axis=1) == pytest.approx(
        np.mean(spot, axis=1), abs=0.6
    )


def test_only_the_start_of_a_long_range_is_read_unless_a_flag_asks(
    cli, small_clips, tmp_path, monkeypatch
):
    monkeypatch.setattr(preview, "WORK_PX", 0)
    monkeypatch.setattr(preview, "FEWEST_FRAMES", 50)
    (tmp_path / "rig.toml").write_text('frames = "10:"\nwall_row = 81\n')
    command = ("preview", small_clips / "a.tif", "--out", tmp_path / "seen", "--no-video")
    out = cli(*command, "--config", tmp_path / "rig.toml")[1]
    assert "Frames 10 to 59" in out
    assert "first 50 of 90" in out
    assert "Frames 20 to 89" in cli(*command, "--frames", "20:90")[1]
    assert not list(tmp_path.rglob("*.mp4"))


def test_a_broken_recording_does_not_stop_a_folder(cli, camera):
    (camera / "b.tif").write_bytes(b"II*\0 and no more")
    for _ in range(2):  # the second run must not take the first one's pictures for footage
        status, out, err = cli("preview", camera, "--out", camera / "seen", "--no-video")
        assert status == 1
        assert err.startswith("b failed:")
        assert out.count("Wrote") == 2


def test_a_blank_strip_of_odd_size_is_previewed(cli, tmp_path):
    tifffile.imwrite(tmp_path / "blank.tif", np.zeros((8, 201, 17), np.uint16))
    status, out, _ = cli("preview", tmp_path / "blank.tif", "--out", tmp_path / "seen")
    assert status == 0
    assert "departures 0" in out
    assert (tmp_path / "seen/blank.preview.mp4").stat().st_size > 0


def test_a_lone_picture_has_its_bubbles_outlined(cli, tmp_path):
    clip = render(Scene(width_px=128, height_px=128, sites=2, frames=30))
    cv2.imwrite(str(tmp_path / "one.png"), clip[20])
    status, out, _ = cli("preview", tmp_path / "one.png", "--out", tmp_path / "seen")
    assert status == 0
    assert "One picture" in out
    assert len(pixels_in(first_tile(tmp_path / "seen/one.preview.png"), "bubble")[0]) > 100


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--wall-row", "500"], "--wall-row"),
        (["--frames", "300:"], "--frames"),
        (["--out", "sheet.png"], "names a file"),
        (["--out", "."], "holds the input"),
        (["--out", "mine", "--no-video"], "did not write it"),
    ],
)
def test_bad_input_is_explained_and_nothing_is_lost(cli, camera, monkeypatch, flags, words):
    monkeypatch.chdir(camera)
    (camera / "mine").mkdir()
    (camera / "mine/a.preview.png").write_text("mine")
    status, _, err = cli("preview", "a.tif", *flags)
    assert status == 2
    assert words in err
    assert (camera / "mine/a.preview.png").read_text() == "mine"
