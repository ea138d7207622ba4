import numpy as np
import pandas as pd
import pytest

from boilscope.calibration import Settings
from boilscope.pipelines.analysis.measure import find_events
from boilscope.vision.readers import open_recording
from boilscope.vision.render import read_scene, render


@pytest.fixture(scope="module")
def frames():
    # Long enough that a departure found one frame later moves the period by well under 2 %.
    small = {"width_px": 128, "height_px": 112, "sites": 2, "frames": 150, "cycle_frames": 20}
    return np.array(list(render(read_scene("side-clean").vary(**small))))


def departures_in(path):
    with open_recording(path) as recording:
        return find_events(recording, Settings()).departures


@pytest.fixture(scope="module")
def expected(frames, write, tmp_path_factory):
    departures = departures_in(write.tiff(tmp_path_factory.mktemp("scene") / "a.tif", frames))
    assert len(departures) >= 10
    return departures


@pytest.mark.parametrize(
    ("kind", "name"),
    [("folder", "a"), ("bitmap_avi", "a.avi"), ("cine", "a.cine"), ("mraw", "a.mraw")],
)
def test_lossless_formats_give_the_same_departures(tmp_path, write, frames, expected, kind, name):
    found = departures_in(getattr(write, kind)(tmp_path / name, frames))
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_h264_gives_them_within_two_per_cent(tmp_path, write, frames, expected):
    found = departures_in(
        write.video(tmp_path / "a.mp4", frames, codec="libx264", pixels="yuv420p")
    )
    assert len(found) == len(expected)

    def means(departures):
        periods = departures.groupby("site")["frame"].diff()
        return departures["diameter_px"].mean(), periods.mean()

    assert means(found) == pytest.approx(means(expected), rel=0.02)
