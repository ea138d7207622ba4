import itertools
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from boilscope.models import find_model
from boilscope.pipelines import analyze, compare, predict
from boilscope.pipelines.analysis import batch
from boilscope.pipelines.report.campaign import campaign_report
from boilscope.pipelines.report.campaign_series import sort_recordings

Q, DT, D = "heat_flux_w_per_m2", "wall_superheat_k", "departure_diameter_m"
ODD = "<script>alert(1)</script> $x$ _a & b"
CHIP = {
    "fluid": "FC-72",
    "saturation_temperature_k": 327.45,
    "subcooling_k": 2.3,
    "channel_width_m": 0.02,
    "channel_height_m": 0.005,
    "heater_length_m": 0.01,
}


def texts_of(path):
    return [node.text for node in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    """The folder of a comparison of 200 recordings."""
    runs = itertools.product(["$x$ <script>", "_plain"], [287, 431], np.linspace(1e4, 8e4, 50))
    table = pd.DataFrame(runs, columns=["surface", "mass_flux_kg_per_m2_s", Q]).assign(**CHIP)
    measures = [D, "departure_frequency_hz", "site_density_per_m2"]
    table = table.join(predict(table, "chang2010")[[*measures, DT]])
    for name, (end, ratio) in itertools.product(measures, [("_low", 0.9), ("_high", 1.1)]):
        table[name + end] = table[name] * ratio
    table["recording"] = [ODD, *(f"run{i}" for i in range(1, 200))]
    table["status"] = ["unreliable", "failed", *["ok"] * 198]
    folder = tmp_path_factory.mktemp("campaign")
    compare(table, ["chang2010", "fritz"], out=folder)
    return folder


def test_the_report_shows_its_figures_sorts_and_keeps_names_as_text(campaign, open_page):
    assert (campaign / "report.html").stat().st_size < 20e6
    page = open_page(campaign / "report.html")
    assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 11
    assert page.locator("#recordings tbody tr").count() == 200
    assert page.locator("#recordings td").first.inner_text() == ODD
    assert ODD in page.locator("p.warning").inner_text()
    assert "needs contact_angle_deg" in page.locator("#skipped").inner_text()
    assert "chang2010" in page.locator("#ranking-1").inner_text()
    page.locator("#recordings th", has_text="Heat flux").get_by_role("button").click()
    fluxes = list(map(float, page.locator("#recordings td:nth-child(4)").all_inner_texts()))
    assert fluxes == sorted(fluxes)


def test_the_fullest_table_of_recordings_fits_a_small_laptop(open_page, tmp_path):
    runs = np.arange(1, 4)
    table = pd.DataFrame({"recording": [f"2024-03-05/run0{n}_C001H001S0001" for n in runs]})
    table = table.assign(status="unreliable", note="", corrections=12, surface="nanostructured")
    values = {Q: 1e5, DT: 4.3, "mass_flux_kg_per_m2_s": 487, "subcooling_k": 2.3, D: 1.2e-4}
    values |= {"departure_frequency_hz": 512, "site_density_per_m2": 5e6, "vapour_coverage": 0.1}
    values |= {"sauter_diameter_m": 3e-4, "departures": 4321, "active_sites": 31}
    table = table.assign(**{name: runs * value for name, value in values.items()})
    (tmp_path / "report.html").write_bytes(campaign_report(table, None, {})["report.html"])
    page = open_page(tmp_path / "report.html")
    assert all(text in page.inner_text("#recordings") for text in ("nanostructured", "sites: 93"))
    for width in (1024, 1366):
        page.set_viewport_size({"width": width, "height": 640})
        assert page.locator(".scroll").evaluate("(box) => box.scrollWidth <= box.clientWidth")


def test_the_figures_are_saved_and_say_what_they_show(campaign):
    stems = [{path.stem for path in campaign.glob(f"figure-*.{kind}")} for kind in ("svg", "png")]
    assert stems[0] == stems[1]
    assert len(stems[0]) == 11
    labels = {"$x$ <script>", "_plain", "unreliable"}
    trend = set(texts_of(campaign / "figure-diameter.svg"))
    assert trend >= labels | {"287 kg/m² s", "chang2010", "Departure diameter (mm)"}
    parity = set(texts_of(campaign / "figure-parity-frequency.svg"))
    assert parity >= labels | {"mean error 0.0 %, band ±25 %"}
    assert "CHF of a plain wall in a pool" in texts_of(campaign / "figure-boiling-curve.svg")


def test_only_the_figures_that_the_data_allow_are_drawn_and_stale_ones_go(tmp_path):
    pool = {"fluid": "water", "pressure_pa": 101325, "contact_angle_deg": 45}
    compare(pd.DataFrame({DT: [8, 12], D: [2e-3, 2.5e-3], **pool}), "fritz", out=tmp_path)
    assert {path.name for path in tmp_path.glob("*.svg")} == {
        "figure-diameter.svg",
        "figure-parity-diameter.svg",
    }
    assert "Wall superheat (K)" in texts_of(tmp_path / "figure-diameter.svg")
    compare(pd.DataFrame({D: [2e-3]}), "fritz", out=tmp_path)
    assert not list(tmp_path.glob("figure-*"))


def test_each_recording_links_to_its_report_from_either_folder(
    camera, tmp_path, monkeypatch, open_page
):
    (camera / "a.tif").rename(clip := camera / "50% #1.tif")
    monkeypatch.setattr(batch, "report_work", lambda plan: 0)
    analyze(clip, fps=2000, scale="40um", out=tmp_path / "results")
    (tmp_path / "results" / clip.stem / "report.html").write_text("<title>found</title>")
    compare(tmp_path / "results", "fritz", out=tmp_path / "elsewhere")
    page = open_page(tmp_path / "elsewhere" / "report.html")
    page.get_by_role("link", name=clip.stem).click()
    assert page.title() == "found"


def test_drifting_set_points_make_one_series_and_a_curve_runs_through_it():
    table = pd.DataFrame(
        {
            "fin_width_m": [0, np.nan, 2e-4, 2e-4],
            "fin_space_m": [0, np.nan, 2e-4, 2e-4],
            "fin_height_m": [0, np.nan, 7e-5, 7e-5],
            "mass_flux_kg_per_m2_s": [285, 289, 287, 431],
            Q: [2e4, 4e4, 2e4, 2e4],
            **CHIP,
        }
    )
    plain, finned = sort_recordings(table)
    assert (plain.title, finned.title) == ("plain wall", "fins 200 µm wide")
    assert [(s.flow, s.label) for s in (*plain.series, *finned.series)] == [
        (0, "287 kg/m² s"),
        (0, "287 kg/m² s"),
        (1, "431 kg/m² s"),
    ]
    curve = plain.series[0].curve(find_model("chang2010"), Q)
    expected = predict(table[:1].assign(mass_flux_kg_per_m2_s=287), "chang2010")[D][0]
    assert np.interp(2e4, curve[Q], curve[D]) == approx(expected, rel=1e-3)


def test_conditions_too_varied_to_group_get_no_curve():
    table = pd.DataFrame({"mass_flux_kg_per_m2_s": np.geomspace(100, 900, 12), Q: 2e4, **CHIP})
    [surface] = sort_recordings(table)
    [series] = surface.series
    assert series.curve(find_model("chang2010"), Q).empty
