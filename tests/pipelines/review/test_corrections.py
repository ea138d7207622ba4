"""Corrections change the numbers, and nothing that happens later loses them."""

import errno
import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile

from boilscope.calibration import InputError
from boilscope.pipelines import analyze, compare, read_results
from boilscope.pipelines.analysis import batch, job
from boilscope.pipelines.store.folder import Store

pytestmark = pytest.mark.filterwarnings("ignore:The tables in")
RELEASED = Path(__file__).parents[2] / "released" / "396dba8" / "results"


def listed(result):
    return sorted(zip(result.departures["frame"], result.departures["x_px"].round(), strict=True))


def sources(result):
    return result.departures["source"].value_counts().to_dict()


def test_a_false_a_missed_and_a_late_departure_are_put_right(lab, tab):
    automatic = lab.run([*lab.but((60, 40), (90, 110)), (28, 40), (93, 110)], [(60, 40)])
    assert automatic.summary["departure_frequency_hz"] == pytest.approx(45)
    page = tab()
    page.do("reject", (28, 40))
    assert page.get("result")["summary"]["departure_frequency_hz"] == pytest.approx(41.875)
    page.do("add", to=(60, 40))
    state = page.do("move", (93, 110), (90, 110))

    result = lab.stored()
    assert listed(result) == lab.true
    assert sources(result) == {"found": 15, "added": 1, "edited": 1}
    assert result.departures["period_s"].dropna().round(6).unique().tolist() == [0.02, 0.025]
    assert result.summary["corrections"] == state["summary"]["corrections"] == 3
    assert "3 corrections" in result.summary["note"]
    assert result.events.departures["frame"].tolist() == result.departures["frame"].tolist()
    for name in ("departure_diameter_m", "departure_frequency_hz_low", "departures"):
        assert state["summary"][name] == result.summary[name]


def test_every_table_and_compare_give_the_corrected_values_after_a_killed_server(lab, tab):
    lab.run()
    tab().do("resize", (20, 40), (20, 40, 37))
    assert pd.read_csv(lab.out / "summary.csv")["corrections"].tolist() == [0]
    with pytest.warns(UserWarning, match="brought up to date"):
        dataset = compare(lab.out / "summary.csv").dataset
    assert dataset["departure_diameter_m"][0] == pytest.approx(21 * 50e-6)
    assert dataset["corrections"][0] == 1
    row = pd.read_csv(lab.out / "run" / "departures.csv").set_index("frame").loc[20]
    assert (row["source"], row["diameter_px"]) == ("edited", 37)
    assert row["volume_m3"] == pytest.approx(4000 * (37 / 20 * 50e-6) ** 3)


def test_the_automatic_result_is_recoverable(lab, tab):
    before = lab.run().departures
    page = tab()
    made = page.do("exclude", 40)["made"]
    assert len(lab.stored().departures) == 8
    assert lab.stored().review["automatic"]["departures"] == 17
    automatic = read_results(lab.out, corrected=False).recordings["run"]
    pd.testing.assert_frame_equal(automatic.departures, before)
    assert (automatic.summary["corrections"], len(lab.stored().departures)) == (0, 8)

    page.post("undo", correction=made, undone=True)
    pd.testing.assert_frame_equal(lab.stored().departures, before)
    assert page.post("undo", correction=made, undone=False)["summary"]["departures"] == 8
    assert lab.stored().summary["corrections"] == 1
    (lab.out / "run" / "corrections.json").unlink()
    assert (len(lab.stored().events.departures), lab.stored().review) == (17, {})


def test_sites_are_split_merged_and_given_departures(lab, tab):
    lab.run(one_site=True)
    page = tab()
    assert page.do("split", 75)["sites"] == [[0, 40, 80], [1, 110, 80]]
    assert lab.stored().sites["frequency_hz"].tolist() == pytest.approx([50, 40])
    page.do("give", (20, 40), 110)
    page.do("give", (15, 110), 140)
    assert lab.stored().sites["departures"].tolist() == [8, 8, 1]
    page.do("merge", 140, 110)
    assert lab.stored().sites["departures"].tolist() == [8, 9]
    assert "one place" in page.do("split", 40, status=409)["error"]


def test_corrections_outlive_an_analysis_that_finds_other_things(lab, tab):
    lab.run([*lab.but((60, 40)), (28, 40), (150, 75), (31, 140), (81, 140)])
    page = tab()
    page.do("reject", (28, 40))
    page.do("reject", (150, 75))
    page.do("add", to=(60, 40))
    page.do("resize", (90, 110), (90, 110, 24))
    page.do("resize", (100, 40), (100, 40, 23))
    page.do("exclude", 140)

    # Other numbers for tracks and sites, a frame later; it finds 60, and misses 100 and 150.
    later = [(f + 1, x + 1) for f, x in [*lab.but((100, 40)), (28, 40), (31, 140), (50, 5)]]
    result = lab.run(later[::-1])
    own = [(60, 40), (90, 110), (100, 40)]
    assert listed(result) == sorted([*((f + 1, x + 1) for f, x in lab.but(*own)), *own, (51, 6)])
    assert result.departures.set_index("frame")["diameter_px"][[90, 100]].tolist() == [24, 23]
    assert result.sites["departures"].tolist() == [1, 9, 8]
    [unfit] = result.review["unfit"]
    assert "frame 150" in unfit
    assert "no longer fit: 1" in result.summary["note"]
    assert [each["action"] for each in page.get("result")["corrections"] if each["unfit"]] == [
        "reject"
    ]
    # It was kept, and holds again when its departure is back.
    assert listed(lab.run([*lab.true, (150, 75)])) == lab.true


def test_rejecting_a_double_count_never_takes_the_true_one(lab, tab):
    lab.run([*lab.true, (41, 40)])
    tab().do("reject", (41, 40))
    assert listed(lab.run()) == lab.true


def test_a_new_scale_keeps_the_corrections(lab, tab):
    lab.run()
    tab().do("reject", (20, 40))
    result = analyze(lab.clip, out=lab.out, fps=1000, scale="100um").recordings["run"]
    assert (result.summary["departures"], result.summary["corrections"]) == (16, 1)
    assert result.summary["departure_diameter_m"] == pytest.approx(2e-3)
    assert len(pd.read_csv(lab.out / "all_departures.csv")) == 16


def test_frames_are_those_of_the_whole_recording(lab, tab):
    lab.run(lab.but((60, 40), (160, 40)))
    page = tab()
    page.do("add", to=(60, 40))
    page.do("add", to=(160, 40))
    lab.finds([(20, 40), (40, 40), (80, 40)])
    events = batch.find_events()
    events.coverage, events.bubbles = np.zeros(100), events.bubbles.query("frame < 100")
    result = analyze(lab.clip, out=lab.out, fps=1000, scale="50um", frames="100:").recordings["run"]
    assert result.departures["frame"].tolist() == [120, 140, 160, 180]
    assert "not among those analysed" in result.review["unfit"][0]


def test_a_clip_with_nothing_found_is_counted_by_hand(lab, tab):
    assert lab.run([]).summary["status"] == "no_boiling"
    page = tab()
    for frame, x in lab.true:
        state = page.do("add", to=(frame, x + frame % 3))
    assert state["summary"]["status"] == "unreliable"
    assert "not marked complete" in state["summary"]["note"]
    page.do("complete")
    summary = lab.stored().summary
    assert (summary["status"], summary["active_sites"]) == ("ok", 2)
    assert summary["departure_frequency_hz"] == pytest.approx(45)
    # A better analysis finds them all, and none counts twice.
    assert sources(lab.run()) == {"added": 17}


def test_doubts_stand_until_the_user_has_checked_this_very_result(lab, tab):
    lab.run(doubts=["Too crowded."])
    page = tab()
    assert page.do("reject", (20, 40))["summary"]["status"] == "unreliable"
    assert page.do("complete")["summary"]["status"] == "ok"
    assert lab.run(doubts=["Too crowded."]).summary["status"] == "ok"
    assert lab.run([*lab.true, (70, 40)], doubts=["Too crowded."]).summary["status"] == "unreliable"


def test_the_doubtful_are_queued_and_stay_accepted(lab, tab):
    lab.run([*lab.but((60, 40)), (118, 110), (100, 75)], [(60, 40)])
    page = tab()
    worst = page.get("result")["doubtful"]["worst"]
    assert [(each["kind"], each["frame"]) for each in worst] == [
        ("short", 118),
        ("long", 60),
        ("lone", 100),
    ]
    page.do("accept", (60, 40))
    state = page.do("reject", (118, 110))
    assert [each["kind"] for each in state["doubtful"]["worst"]] == ["lone"]
    assert state["summary"]["corrections"] == 1


def test_two_servers_and_a_run_at_once_lose_nothing(lab, tab):
    lab.run()
    pages = tab(), tab()

    def reject(page, column):
        for departure in [each for each in lab.true if each[1] == column][:5]:
            page.do("reject", departure)

    with ThreadPoolExecutor() as pool:
        jobs = [*map(pool.submit, [reject] * 2, pages, (40, 110)), pool.submit(lab.run)]
        for each in jobs:
            each.result()
    assert (lab.stored().summary["corrections"], len(lab.stored().departures)) == (10, 7)
    assert "another tab" in pages[1].do("reject", (20, 40), status=409)["error"]


def test_a_correction_made_as_a_run_ends_is_in_its_summary_and_its_tables(lab, tab, monkeypatch):
    before, page, conclude = len(lab.run().departures), tab(), job._conclude

    def corrected_meanwhile(*args):
        page.do("reject", (20, 40))
        Store(lab.out).catch_up()
        return conclude(*args)

    monkeypatch.setattr(job, "_conclude", corrected_meanwhile)
    result = lab.run()
    assert result.summary["departures"] == len(result.departures) == before - 1


def test_a_report_of_an_overtaken_result_is_not_stored(lab, tab):
    old = lab.run()
    tab().do("reject", (20, 40))
    store = Store(lab.out)
    assert store.catch_up()
    assert not store.add({"report.html": b"old"}, recording="run", made_from=[old])
    assert store.add({"report.html": b"new"}, recording="run", made_from=[lab.stored()])


def test_a_full_disk_refuses_the_action_and_keeps_the_rest(lab, tab, monkeypatch):
    lab.run()
    page = tab()
    page.do("reject", (20, 40))
    saved = (lab.out / "run" / "corrections.json").read_bytes()

    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    assert "not saved" in page.do("reject", (40, 40), status=409)["error"]
    assert (lab.out / "run" / "corrections.json").read_bytes() == saved
    assert page.get("result")["summary"]["departures"] == 16
    assert lab.stored().summary["departures"] == 16


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"format_version": 1, "corrections": [', "line 1"),
        ('{"format_version": 1, "corrections": [{"id": "a", "action": "add"}]}', "needs to"),
        ("[]", "no format_version"),
        ('{"format_version": 2, "steps": []}', "Upgrade"),
    ],
)
def test_a_file_that_is_not_understood_is_refused_and_left_alone(lab, tab, content, cause):
    lab.run()
    page, path = tab(), lab.out / "run" / "corrections.json"
    path.write_text(content)
    assert cause in page.do("reject", (20, 40), status=409)["error"]
    for use in (lab.stored, lab.run):
        with pytest.raises(InputError, match=cause):
            use()
    assert path.read_text() == content


def test_a_failed_run_and_other_footage_keep_the_corrections(lab, tab, pixels):
    lab.run()
    tab().do("reject", (20, 40))
    lab.clip.write_bytes(b"II*\0 broken")
    with pytest.raises(InputError):
        lab.run()
    tifffile.imwrite(lab.clip, pixels[:, :, ::-1])
    result = lab.run()
    assert (len(result.departures), "other footage" in result.review["unfit"][0]) == (17, True)
    assert tab().post("adopt")["summary"]["departures"] == 16


def test_moved_footage_is_asked_for_and_recognised(lab, tab, tmp_path, pixels):
    lab.run()
    moved = lab.clip.parent.rename(tmp_path / "archive")
    tifffile.imwrite(tmp_path / "run.tif", pixels[::-1])
    page = tab()
    answer = page.get("frame", 409, frame=0)
    assert answer["missing"]
    assert str(lab.clip) in answer["error"]
    assert "is not at" in page.post("locate", 409, path=str(tmp_path / "run.tif"))["error"]
    page.post("locate", path=f'"{moved}"')
    assert len(tab().get("frame", frame=20)["bubbles"]) == 2
    assert lab.stored().path == moved / "run.tif"


def test_a_folder_of_the_first_release_is_corrected(tab, tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "old")
    side = read_results(folder).recordings["side"]
    assert (set(side.departures["source"]), side.summary["corrections"]) == ({"found"}, 0)
    departed = side.tracks["track"][side.tracks["outcome"] == "departed"]
    assert set(departed) == set(side.departures["track"])

    page = tab(folder, recording="side")
    first = {name: column[0] for name, column in page.get("result")["found"].items()}
    page.do("reject", first)
    assert read_results(folder).summary["departures"].tolist() == [8, 8]
    assert (folder / "side/events.zip").read_bytes() == (RELEASED / "side/events.zip").read_bytes()


def test_a_file_of_format_1_written_by_hand_is_applied(lab):
    lab.run()
    corrections = [
        {"id": "a", "action": "reject", "departure": {"frame": 21, "x_px": 41, "y_px": 70}},
        {"id": "b", "action": "exclude", "site": {"x_px": 110, "y_px": 80}},
    ]
    content = json.dumps({"format_version": 1, "corrections": corrections})
    (lab.out / "run" / "corrections.json").write_text(content, encoding="utf-8-sig")
    assert listed(lab.stored()) == [(frame, 40) for frame in range(40, 200, 20)]


def test_the_live_numbers_are_the_stored_ones_where_a_site_is_hidden(lab, tab):
    lab.finds(lab.but((80, 40), (100, 40)))
    bubbles = batch.find_events().bubbles
    screen = {"track": 99, "x_px": 45, "y_px": 60, "diameter_px": 60, "attached": False}
    screens = pd.DataFrame({"frame": range(70, 105), "cut": False} | screen)
    batch.find_events().bubbles = pd.concat([bubbles, screens], ignore_index=True)
    analyze(lab.clip, out=lab.out, fps=1000, scale="50um")
    live = tab().do("reject", (180, 40))["summary"]
    assert live["whole_cycle_share"] < 1
    assert live["departure_frequency_hz"] == pytest.approx(45)
    assert live.items() <= (lab.stored().summary | {"note": live["note"]}).items()
