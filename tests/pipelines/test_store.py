import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
import tifffile

from boilscope.calibration import InputError
from boilscope.pipelines import analyze, read_results
from boilscope.pipelines.store.folder import Store
from boilscope.pipelines.store.ledger import Ledger
from boilscope.pipelines.store.record import Record, plain, summarise

pytestmark = pytest.mark.usefixtures("no_reports", "pixels_once")

RIG = {"fps": 2000, "scale": "40um"}
OLD = {"run/a.csv": b"old a", "run/gone.csv": b"gone", "run/result.json": b"old"}
NEW = {"run/a.csv": b"new a", "run/gone.csv": None, "run/b.csv": b"b", "run/result.json": b"new"}


@pytest.fixture
def out(small_clips, tmp_path):
    """A result folder that holds the recording a."""
    analyze(small_clips / "a.tif", out=tmp_path / "out", **RIG)
    return tmp_path / "out"


def record(name, **summary):
    return Record(name, name, f"/camera/{name}", {}, {}, {}, {}, summary=plain(summary))


def change(folder, files):
    ledger = Ledger(folder, print)
    with ledger.locked():
        ledger.change(files)


def test_a_death_between_any_two_renames_leaves_the_old_files_or_the_new(
    tmp_path, monkeypatch, contents
):
    folder, moments, replace = tmp_path / "live", [], Path.replace
    folder.mkdir()
    change(folder, OLD)

    def photograph(source, target):
        moments.append(shutil.copytree(folder, tmp_path / str(len(moments))))
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", photograph)
        change(folder, NEW)
    old, new = ({k[4:]: v for k, v in files.items() if v} for files in (OLD, NEW))
    outcomes = []
    for moment in moments:
        seen = contents(moment / "run")
        assert seen in (old, new) or "result.json" not in seen
        change(moment, {})
        outcomes.append([old, new].index(contents(moment / "run")))
        assert not (moment / ".boilscope-staging").exists()
    assert outcomes == sorted(outcomes) and set(outcomes) == {0, 1}


def test_a_plan_that_leads_outside_the_folder_is_not_followed(out, tmp_path):
    (tmp_path / "mine.txt").write_text("mine")
    (out / ".boilscope-staging").mkdir()
    plan = {"aside": [], "moves": [["summary.csv", "../mine.txt"]]}
    (out / ".boilscope-staging/plan.json").write_text(json.dumps(plan))
    with pytest.raises(InputError, match="damaged"):
        read_results(out)
    assert (tmp_path / "mine.txt").read_text() == "mine"


def test_users_files_and_edits_survive_a_rerun(small_clips, out):
    mine = ["notes.txt", "a/notes.txt", "a/report.html", "a/figures/sizes.png"]
    for name in [*mine, "summary.csv", "a/sites.csv"]:
        (out / name).parent.mkdir(exist_ok=True)
        (out / name).write_text(name)
    with pytest.warns(UserWarning, match="kept as"):
        analyze(small_clips / "a.tif", out=out, force=True, **RIG)
    assert [(out / name).read_text() for name in mine] == mine
    assert (out / "summary.edited-1.csv").read_text() == "summary.csv"
    assert (out / "a/sites.edited-1.csv").read_text() == "a/sites.csv"
    assert "x_px" in pd.read_csv(out / "a/sites.csv")


def test_someone_elses_summary_is_refused_before_the_work(small_clips, tmp_path, contents):
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(InputError, match=r"summary\.csv is in the way.*--out"):
        analyze(small_clips, out=tmp_path, **RIG)
    assert contents(tmp_path) == {"summary.csv": b"mine"}


def test_a_file_cannot_be_the_result_folder(small_clips, tmp_path):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(InputError, match="--out"):
        analyze(small_clips, out=tmp_path / "file", **RIG)


def test_results_stay_out_of_a_frame_folder(small_clips, tmp_path, contents):
    (tmp_path / "run").mkdir()
    for n, frame in enumerate(tifffile.imread(small_clips / "a.tif")):
        tifffile.imwrite(tmp_path / f"run/frame{n:03}.tif", frame)
    frames = contents(tmp_path / "run")
    result = analyze(tmp_path / "run", out=tmp_path, **RIG)
    assert contents(tmp_path / "run") == frames
    assert result.recordings["run"].folder == tmp_path / "run (2)"


def test_no_name_clashes_with_another_or_with_a_file(tmp_path):
    (tmp_path / "file").write_text("mine")
    (tmp_path / "theirs").mkdir()
    (tmp_path / "theirs/sites.csv").write_text("mine")
    names = ["a/sites.csv", "a", "a/b", "A", "summary.csv", "report.html/x", ".boilscope", "../up"]
    names += ["file", "file/x", "theirs"]
    store = Store(tmp_path)
    store.create()
    results = [store.save(record(n), {"sites.csv": n.encode()}, place=None) for n in names]
    store.write_summary()
    store.add({"report.html": b"campaign"})
    store.save(record("a"), {"sites.csv": b"a"}, place="a")
    assert [(result.folder / "sites.csv").read_text() for result in results] == names
    assert all(tmp_path in result.folder.resolve().parents for result in results)
    assert len({str(result.folder).lower() for result in results}) == len(names)
    assert len(pd.read_csv(tmp_path / "summary.csv")) == len(names)
    assert (tmp_path / "file").read_text() == (tmp_path / "theirs/sites.csv").read_text() == "mine"


def test_runs_that_share_a_folder_all_end_up_in_its_summary(tmp_path):
    def run(names):
        store = Store(tmp_path)
        store.create()
        for name in names:
            store.save(record(name), {"sites.csv": name.encode()}, place=None)
            store.write_summary()

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(run, ["abcde", "edcba", "fghij"]))
    assert "".join(pd.read_csv(tmp_path / "summary.csv")["recording"]) == "abcdefghij"


def test_added_files_last_as_long_as_the_result_that_they_describe(small_clips, out):
    store = Store(out)
    store.add({"report.html": b"a"}, recording="a")
    store.add({"report.html": b"campaign"})
    analyze(small_clips / "a.tif", out=out, **RIG)
    assert (out / "a/report.html").read_text() == "a"
    analyze(small_clips / "a.tif", out=out, fps=1000, scale="40um")
    assert not (out / "a/report.html").exists()
    assert (out / "report.html").read_text() == "campaign"


def test_deleting_a_recordings_folder_takes_it_out_of_the_campaign(small_clips, out):
    shutil.rmtree(out / "a")
    analyze(small_clips / "b.tif", out=out, **RIG)
    assert pd.read_csv(out / "summary.csv")["recording"].tolist() == ["b"]


def test_a_copy_without_the_hidden_files_is_still_a_result_folder(
    small_clips, out, tmp_path, pixel_passes, assert_same_tables, contents
):
    copy = shutil.copytree(out, tmp_path / "copy", ignore=shutil.ignore_patterns(".*"))
    assert_same_tables(read_results(copy), read_results(out))
    analyze(small_clips / "a.tif", out=copy, **RIG)
    assert pixel_passes == []
    assert contents(copy) == contents(out)


@pytest.mark.parametrize("name", ["a/result.json", "boilscope-files.json"])
def test_a_newer_format_is_refused(small_clips, out, name):
    (out / name).write_text(
        json.dumps(json.loads((out / name).read_text()) | {"format_version": 2})
    )
    with pytest.raises(InputError, match=r"format version 2.*Upgrade"):
        read_results(out)
    with pytest.raises(InputError, match=r"format version 2.*Upgrade"):
        analyze(small_clips / "a.tif", out=out, **RIG)


@pytest.mark.filterwarnings("ignore:.*kept as")
@pytest.mark.parametrize("name", ["result.json", "events.zip", "tables.zip"])
def test_a_rerun_mends_a_damaged_file(small_clips, out, name):
    whole = (out / "a" / name).read_bytes()
    (out / "a" / name).write_bytes(whole[:50])
    analyze(small_clips / "a.tif", out=out, **RIG)
    assert list(read_results(out).recordings) == ["a"]
    assert len((out / "a" / name).read_bytes()) == len(whole)


def test_a_folder_without_results_says_so(tmp_path):
    with pytest.raises(InputError, match="holds no results"):
        read_results(tmp_path)


def test_an_open_ended_interval_and_a_missing_value_survive_as_strict_json(tmp_path):
    written = record(
        "a", departure_frequency_hz_high=float("inf"), site_density_per_m2=float("nan")
    )
    (tmp_path / "result.json").write_bytes(written.to_bytes())
    json.loads(written.to_bytes(), parse_constant=pytest.fail)
    row = summarise([Record.read(tmp_path / "result.json")]).iloc[0]
    assert row["departure_frequency_hz_high"] == float("inf")
    assert pd.isna(row["site_density_per_m2"])


def test_a_result_never_gives_a_later_runs_tables_for_its_own(small_clips, out):
    first = read_results(out).recordings["a"]
    bubbles, departures = first.bubbles, first.departures
    analyze(small_clips / "a.tif", out=out, force=True, **RIG)
    pd.testing.assert_frame_equal(first.bubbles, bubbles)
    analyze(small_clips / "a.tif", out=out, **RIG | {"scale": "80um"})
    for part in ("bubbles", "tracks", "coverage", "pairs"):
        with pytest.raises(InputError, match=f"no longer holds this result's {part}"):
            getattr(first, part)
    assert first.departures is departures
    assert len(first.events.bubbles) == len(bubbles)  # which a scale does not change
