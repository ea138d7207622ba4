"""What the readers find reaches the plan, the tables and the note."""

import numpy as np
import pytest
import tifffile

from boilscope.calibration import InputError
from boilscope.pipelines import analyze
from boilscope.pipelines.analysis.plan import Sources
from boilscope.pipelines.analysis.planning import make_plans


def plan(path, **flags):
    sources = Sources({"fps": 1000, "scale": "50um"} | flags, None, None)
    (only,) = make_plans([path], sources, None, exclude=[], force=False, tell=print)
    return only


def test_a_rate_or_scale_unlike_the_files_own_is_named(tmp_path, small_clips):
    stated = {"axes": "TYX", "TimeIncrement": 0.0005, "PhysicalSizeX": 20, "PhysicalSizeY": 20}
    frames = tifffile.imread(small_clips / "a.tif")
    tifffile.imwrite(path := tmp_path / "a.ome.tif", frames, metadata=stated)
    rate, scale = plan(path).recording.notes
    assert "1000 frames/s from the flag" in rate and "2000" in rate
    assert "50 µm/px from the flag" in scale and "says 20" in scale
    assert plan(path, fps=None, scale="20um").recording.notes == []
    with pytest.raises(InputError, match=r"no scale.*file says 20 µm"):
        plan(path, scale=None)


def test_masks_reach_the_analysis_with_zero_as_liquid():
    masks = np.ones((9, 20, 20), np.uint8)
    masks[:, 5:9, 5:9] = 2
    assert np.array_equal(np.array(list(plan(masks, masks=True).recording)) > 0, masks == 2)


@pytest.mark.parametrize(
    "flags",
    [{"roi": "0,40,96,1"}, {"roi": "40,0,1,96"}, {"view": "top", "region": "rectangle 0,40,96,1"}],
)
def test_a_region_of_one_pixel_is_refused(small_clips, flags):
    with pytest.raises(InputError, match=r"too narrow.*Mend --r"):
        plan(small_clips / "a.tif", **flags)


def test_a_bad_frame_costs_one_frame_also_from_stored_events(
    small_clips, tmp_path, no_reports, pixel_passes
):
    frames = tifffile.imread(small_clips / "a.tif")
    frames[37] = 0
    options = {"fps": 1000, "scale": "50um", "out": tmp_path, "workers": 1}
    first = analyze(frames, **options).recordings["array"]
    assert (first.summary["frames"], first.summary["status"]) == (99, "ok")
    assert "frame 37" in first.summary["note"]
    pixel_passes.clear()
    again = analyze(frames, heater_area="1 cm2", **options).recordings["array"]
    assert (pixel_passes, "frame 37" in again.summary["note"]) == ([], True)
    assert again.departures.equals(first.departures)
