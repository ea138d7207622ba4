import errno

import pandas as pd
import pytest
import tifffile

from boilscope.calibration import InputError
from boilscope.pipelines import analyze, read_results
from boilscope.pipelines.report import campaign_files as campaign
from boilscope.pipelines.report import recording as recording_page
from boilscope.pipelines.report.writing import Reports
from boilscope.vision.readers import FoundRecording

pytestmark = pytest.mark.usefixtures("pixels_once")

RIG = {"fps": 2000, "scale": "40um"}


@pytest.fixture
def pages(monkeypatch):
    """Cheap pages in place of the real ones. Gives the recordings whose page was made."""
    made = []

    def report(result, recording):
        made.append(result.name)
        return {"report.html": f"{len(result.departures)} in {len(recording)}".encode()}

    def campaign_report(summary, comparison, reports, **options):
        return {"report.html": " ".join(sorted(reports.values())).encode()}

    monkeypatch.setattr(recording_page, "recording_report", report)
    monkeypatch.setattr(campaign, "campaign_report", campaign_report)
    return made


def test_the_whole_result_folder_is_written(small_clips, tmp_path):
    runs = pd.DataFrame(
        {"recording": ["a"], "fluid": "water", "pressure_pa": 1e5, "wall_superheat_k": 10.0}
    )
    out = tmp_path / "out"
    analyze(small_clips / "a.tif", out=out, conditions=runs, cavities=[30], workers=1, **RIG)
    for name in ("report.html", "pairs.csv", "cavities.csv", "figure-sizes.svg"):
        assert (out / "a" / name).stat().st_size
    assert 'href="a/report.html"' in (out / "report.html").read_text(encoding="utf-8")
    assert set(pd.read_csv(out / "comparison.csv")["recording"]) == {"a"}
    summary = pd.read_csv(out / "summary.csv")
    assert list(summary) == list(read_results(out).summary)
    assert summary.loc[0, "jakob_superheat"] == pytest.approx(30, rel=0.05)
    assert len(pd.read_csv(out / "all_departures.csv")) == summary.loc[0, "departures"]


def test_a_rerun_makes_only_the_reports_that_are_missing(small_clips, tmp_path, pages):
    analyze(small_clips, out=tmp_path, workers=1, frames="10:", **RIG)
    (tmp_path / "b/report.html").unlink()
    analyze(small_clips, out=tmp_path, workers=1, frames="10:", **RIG)
    assert [*sorted(pages[:3]), *pages[3:]] == ["a", "b", "c", "b"]
    assert (tmp_path / "b/report.html").read_text().endswith(" in 90")
    assert (tmp_path / "report.html").read_text() == "a/report.html b/report.html c/report.html"


@pytest.mark.parametrize(
    ("module", "name"), [(recording_page, "recording_report"), (campaign, "campaign_report")]
)
def test_a_failed_report_loses_no_measurement(small_clips, tmp_path, pages, cli, module, name):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, name, lambda *args, **options: 1 / 0)
        status, _, err = cli(
            "analyze", small_clips / "a.tif", "--out", tmp_path, "--fps", 2000, "--scale", "40um"
        )
    assert status == 0
    assert "ZeroDivisionError" in err and "measurements are stored" in err
    assert pd.read_csv(tmp_path / "summary.csv").loc[0, "departures"] > 0
    assert not any("a/report" in page.read_text() for page in tmp_path.glob("report.html"))


def test_a_disk_that_fills_with_a_report_stops_the_run(small_clips, tmp_path, monkeypatch):
    def no_room(*args):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(recording_page, "recording_report", no_room)
    with pytest.raises(InputError, match="No space left"):
        analyze(small_clips, out=tmp_path, workers=1, **RIG)
    assert len(read_results(tmp_path).recordings) == 1


def test_a_rerun_that_finds_all_untouched_opens_no_recording_and_makes_no_file(
    camera, tmp_path, pages, monkeypatch, contents
):
    out, runs = (
        tmp_path / "out",
        pd.DataFrame({"recording": list("abc"), "fluid": "watr", "pressure_pa": 1e5}),
    )

    def run(**changes):
        with pytest.warns(UserWarning, match="'watr' is not known"):
            return analyze(camera, out=out, conditions=runs, **RIG | changes)

    first, before = run(), contents(out)
    with monkeypatch.context() as patch:
        patch.delattr(FoundRecording, "open")
        patch.delattr(Reports, "write_campaign")
        assert run().departures.equals(first.departures)
    assert contents(out) == before

    (out / "all_departures.csv").unlink()
    assert len(run().departures) == len(pd.read_csv(out / "all_departures.csv"))
    tifffile.imwrite(camera / "b.tif", tifffile.imread(camera / "b.tif")[:-1])
    run()
    assert pages[3:] == ["b"]
    assert set(run(fps=500).summary["fps"]) == set(pd.read_csv(out / "summary.csv")["fps"]) == {500}
