import pandas as pd
import pytest

from boilscope.calibration import InputError, Rig
from boilscope.calibration.settings.resolve import (
    report_conflicts,
    report_unmatched,
    resolve_settings,
)
from boilscope.calibration.spreadsheets.matching import match_names


def rates(table, batch):
    return [resolve_settings(n, conditions=table, recordings=batch).settings.fps for n in batch]


@pytest.mark.parametrize(
    ("row", "recording"),
    [
        *((row, "run07") for row in ("Run 07", "RUN-7", "run_007.cine", "Run #7", "7", "#07")),
        *(
            ("Run 07", recording)
            for recording in (
                "run07_C001H001S0001",
                "day1/run07_C001H001S0001/run07_C001H001S0001",
                "run07/C001H001S0001",
                "run07_20240305_101500_C001H001S0002",
                "run07_Cam_21583_Cine3",
                "run07_1_MMStack_Pos0.ome",
                "run07_2024-03-05_10-15-00.123",
                "run07-03052024101500-0000",
                "20240305_run07",
                "run07_1024x512_2000fps",
                "run07_240305_101500",
                "run07_10h15m00s_Ch1",
                "run07_f00001",
            )
        ),
        ("run07_C001H001S0001.mraw", "run07"),
        ("7", "run07_C001H001S0001"),
        ("Day 1/Run 7", "day1/run07"),
        ("q 1,5", "q_1.5"),
    ],
)
def test_a_name_pairs_through_its_spelling_and_a_cameras_suffix(row, recording):
    table = pd.DataFrame({"recording": ["run 70", row], "fps": [1.0, 2.0]})
    assert rates(table, [recording, "run17"]) == [2, None]
    assert f"{row!r} with {recording}" in report_unmatched([recording], conditions=table)[-1]


@pytest.mark.parametrize(
    ("row", "recording"),
    [
        ("run1", "run10"),
        ("run1", "run1_2"),
        ("run07", "run07b"),
        ("run07", "run07_background"),
        ("q1.5", "q1.05"),
        ("q_0p5", "q_0p05"),
        ("1-2", "12"),
        ("Day 2/Run 7", "day1/run07"),
        ("run07_C001H001S0001", "run07_C001H001S0002"),
        ("2", "day2_run1"),
    ],
)
def test_names_of_other_runs_do_not_pair(row, recording):
    assert match_names((row,), (recording,)) == {}


def test_an_exact_name_goes_first_and_a_likeness_must_be_the_only_one():
    assert match_names(("run7", "Run 07"), ("run7", "run07")) == {"run7": "run7", "run07": "Run 07"}
    with pytest.raises(InputError, match=r"S0001' or 'run07_C001H001S0002"):
        match_names(("run07",), ("run07_C001H001S0001", "run07_C001H001S0002"))
    with pytest.raises(InputError, match="both fit"):
        match_names(("Run 7", "run-07"), ("run07",))


@pytest.mark.parametrize("header", ["Test", "Case ID", "Video file", "Run no.", "Aufnahme"])
def test_a_lone_row_that_names_a_recording_goes_to_that_one_alone(read, header):
    assert rates(read(f"{header},fps\nrun01,500"), ["run01", "run02"]) == [500, None]


def test_a_lone_row_that_goes_to_every_recording_says_so(read):
    table = read("Sample,fps\ncopper,500")
    assert rates(table, ["run01", "run02"]) == [500, 500]
    assert "every recording" in report_unmatched(["run01", "run02"], conditions=table)[0]


def test_the_column_that_holds_the_names_beats_one_that_counts_the_rows(read):
    table = read("Run,Comment,fps\n1,shot2.cine,500\n2,shot1.cine,600")
    assert rates(table, ["shot1", "shot2"]) == [600, 500]
    assert "'Comment'" in report_unmatched(["shot1", "shot2"], conditions=table)[0]
    with pytest.raises(InputError, match="no 'recording' column"):
        rates(read("Comment,fps\nfast,500\nslow,600"), ["shot1"])


def test_sources_that_disagree_are_named_with_the_one_that_won():
    table = pd.DataFrame({"recording": ["a"], "fps": 2000.0, "scale_m_per_px": 4e-5})
    rig = Rig({"fps": 3000.0, "scale_m_per_px": 4.001e-5}, {"b": {"fps": 1000.0}})
    assert report_conflicts("a", flags={"scale": "25um"}, conditions=table, rig=rig) == [
        "The frame rate used is 2000 frames/s from the conditions table, not 3000 from the "
        "rig file.",
        "The scale used is 25 µm/px from the flag, not 40 from the conditions table or 40.01 from "
        "the rig file.",
    ]
    assert len(report_conflicts("a", conditions=table, rig=rig)) == 1
    assert report_conflicts("b", conditions=table, rig=rig) == []
