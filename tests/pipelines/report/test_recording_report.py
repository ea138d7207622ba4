import json
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import tifffile

from boilscope.pipelines import analyze
from boilscope.pipelines.report import recording_figures
from boilscope.pipelines.report.recording import recording_report
from boilscope.pipelines.report.recording_figures import growth_curves
from boilscope.vision.readers import open_recording
from boilscope.vision.render import Scene, render

NAME = "<script>alert(1)<script> $x$"
REMARK = "</script><img src=x onerror=alert(2)>"
SCENE = Scene(
    width_px=160, height_px=96, frames=150, site_positions_px=(30, 80, 130), diameter_px=20,
    cycle_frames=14, site_scatter=0.2,
)  # fmt: skip


def report_on(path, **settings):
    [result] = analyze(path, fps=2000, scale="40um", **settings).recordings.values()
    with open_recording(path, frames=result.settings.frames) as recording:
        return result, recording_report(result, recording)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """The result and the files for a clip with an awkward name, and the page's path."""
    folder = tmp_path_factory.mktemp("report")
    tifffile.imwrite(
        folder / f"{NAME}.tif", np.stack(list(render(SCENE))), photometric="minisblack"
    )
    result, files = report_on(
        folder / f"{NAME}.tif",
        frames="10:",
        conditions=pd.DataFrame({"remark": [REMARK]}),
        cavities=[30, 80, 105],
    )
    (folder / "report.html").write_bytes(files["report.html"])
    return result, files, folder / "report.html"


def test_each_figure_comes_as_svg_and_png(report):
    _, files, _ = report
    for name in ("sites", "sizes", "growth", "timeline", "interaction"):
        assert files[f"figure-{name}.png"].startswith(b"\x89PNG")
        assert ElementTree.fromstring(files[f"figure-{name}.svg"]).tag.endswith("svg")
    assert len(files["report.html"]) < 1_000_000


def test_the_growth_law_is_drawn_when_the_superheat_and_the_fluid_are_known(report):
    result, files, _ = report
    assert b"growth law" not in files["report.html"]
    known = {"wall_superheat_k": 5, "fluid": "water", "pressure_pa": 101325}
    measured = result.events, result.departures, result.coverage["time_s"].to_numpy(), 40e-6
    figure = growth_curves(*measured, known)
    assert "superheated by 5 K" in figure.caption
    assert b"growth law" in figure.files["figure-growth.svg"]
    assert "left out: needs fluid" in growth_curves(*measured, {"wall_superheat_k": 5}).caption


def test_the_players_outlines_lie_on_the_true_bubbles(report):
    data = re.search(rb'id="clips">(.*?)</script>', report[1]["report.html"])[1]
    clips, filmed = json.loads(data)["clips"], render(SCENE)
    assert len(clips) == 8
    for clip in clips:
        step = clip["steps"][clip["departure"]]
        assert clip["title"].endswith(f"frame {step['frame']}")
        leaving = [shape for kind, shape in step["bubbles"] if kind == "departure"]
        assert leaving
        for shape in leaving:
            outline = np.reshape(shape, (-1, 2)) / 10 + clip["box"][:2]
            x, y = np.rint(outline.mean(axis=0)).astype(int)
            labels = filmed.labels(step["frame"])
            rows, columns = np.nonzero(labels == labels[y, x])
            assert outline.mean(axis=0) == pytest.approx((columns.mean(), rows.mean()), abs=1)


def test_the_page_shows_the_numbers_and_keeps_names_as_text(report, open_page):
    result, _, path = report
    page = open_page(path)
    assert page.inner_text("h1") == NAME
    assert REMARK in page.inner_text("#conditions")
    assert f"{result.summary['departure_diameter_m'] * 1e3:.3f} mm" in page.inner_text(".cards")
    assert re.search(r"fps\s+2000\s+flag", page.inner_text("#settings"))
    assert page.locator("#cavities td:last-child").all_inner_texts() == ["yes", "yes", "no"]
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")

    for _ in range(2):
        page.locator("#sites").get_by_role("button", name="Diameter").click()
    largest_first = result.sites.sort_values("diameter_m", ascending=False)["site"]
    assert page.locator("#sites td:first-child").all_inner_texts() == list(map(str, largest_first))


def test_the_player_steps_plays_and_changes_clip(report, open_page):
    page = open_page(report[2])
    view = "document.getElementById('player-view').toDataURL()"

    def after(action):
        action()
        return page.inner_text("#player-frame"), page.evaluate(view)

    third = page.locator(".clips button").nth(2)
    frame = int(re.search(r"frame (\d+)", third.inner_text())[1])
    assert frame in set(report[0].departures["frame"])
    label, picture = after(third.click)
    assert label == f"Frame {frame}: departure"
    label, earlier = after(page.locator("#player-back").click)
    assert label == f"Frame {frame - 1}: 0.5 ms before departure"
    assert after(lambda: page.keyboard.press("ArrowRight"))[1] == picture
    plain = after(page.locator("#player-marks").click)[1]
    bare = after(page.locator("#player-bare").click)[1]
    assert len({picture, earlier, plain, bare}) == 4

    page.click("#player-play")
    page.locator("#player-frame", has_text="before").wait_for()  # it has run to the end and looped
    page.click("#player-play")
    assert page.inner_text("#player-play") == "Play"


@pytest.mark.parametrize("status", ["no_boiling", "unreliable"])
def test_a_recording_without_good_numbers_says_why(status, tmp_path, open_page):
    scene = SCENE.vary(frames=18, site_positions_px=(80,) if status == "unreliable" else ())
    tifffile.imwrite(tmp_path / "clip.tif", np.stack(list(render(scene))), photometric="minisblack")
    result, files = report_on(tmp_path / "clip.tif")
    (tmp_path / "report.html").write_bytes(files["report.html"])
    page = open_page(tmp_path / "report.html")
    assert page.inner_text(".badge") == status
    assert result.summary["note"] in page.inner_text("#note")
    assert "not measured" in page.inner_text(".cards")


def test_figures_stay_small_for_an_hour_of_departures(report):
    result = report[0]
    departures = pd.concat([result.departures] * 2000, ignore_index=True)
    departures["time_s"] = np.linspace(0, 3600, len(departures))
    coverage = pd.DataFrame(
        {
            "time_s": np.linspace(0, 3600, 10**6),
            "vapour_coverage": np.random.default_rng(0).random(10**6),
        }
    )
    assert len(recording_figures.timeline(departures, coverage).svg) < 200_000
    assert len(recording_figures.interaction(result.pairs, departures).svg) < 300_000
