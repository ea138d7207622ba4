"""Arrays go through the analysis as files do."""

import pytest
import tifffile

from boilscope.calibration import InputError
from boilscope.pipelines.analysis.plan import Sources
from boilscope.pipelines.analysis.planning import make_plans
from boilscope.vision import open_recording

SETTINGS = {"fps": 1000, "scale": "50um"}


def plan(*inputs):
    return make_plans(
        inputs, Sources(SETTINGS, None, None), None, exclude=[], force=False, tell=print
    )


def test_arrays_are_named_and_told_apart_by_content(small_clips):
    frames = tifffile.imread(small_clips / "a.tif")
    edited = frames.copy()
    edited[50, 50, 50] ^= 1
    plans = plan(
        frames, frames.copy(), edited, open_recording(frames, name="run07", frames=(5, 50))
    )
    assert [p.record.recording for p in plans] == ["array", "array_2", "array_3", "run07"]
    assert plans[0].record.pixel_key == plans[1].record.pixel_key != plans[2].record.pixel_key
    assert list(plans[3].recording.frame_numbers) == list(range(5, 50))
    with pytest.raises(InputError, match="own name"):
        plan(open_recording(frames), open_recording(edited))
