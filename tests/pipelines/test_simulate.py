"""``boilscope simulate``: plate files, the paper's cases, and the way to a film and back."""

import json
from dataclasses import replace

import pandas as pd
import pytest

from boilscope.calibration import InputError, Settings
from boilscope.pipelines import analyze, return_map, simulate
from boilscope.pipelines.analysis.measure import find_events
from boilscope.pipelines.simulation.plate_file import read_plate

# With its own properties, the water needs no CoolProp.
PLATE = """
width = "12 mm"
length = "5 mm"
thickness = "25 µm"
conductivity = "21.9 W/m K"
density = "4.5 g/cm3"
heat_capacity_j_per_kg_k = 523
heat_flux = "5 W/cm2"
convection = "2 kW/m2 K"
saturation_temperature = "100 °C"
activation_temperature = "115.5 °C"
departure_diameter = "2 mm"
contact_angle = 32
contact_line = "20 W/m K"
duration = "110 ms"
warm_up = "50 ms"
time_step = "0.18 ms"
sites = [
    { x = "3.5 mm", y = "2.5 mm" },
    { x = "8.5 mm", y = "2.5 mm", departure_diameter = "1.7 mm" },
]

[fluid_properties]
liquid_density = "958.4 kg/m3"
vapour_density = "0.5977 kg/m3"
latent_heat = "2256.5 kJ/kg"
liquid_heat_capacity = "4216 J/kg K"
liquid_conductivity = "0.6772 W/m K"
surface_tension = "58.9 mN/m"
"""


def write_plate(folder, old="", new=""):
    assert old in PLATE
    path = folder / "plate.toml"
    path.write_text(PLATE.replace(old, new, 1), encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def two_sites(tmp_path_factory):
    return simulate(write_plate(tmp_path_factory.mktemp("plate")))


def test_a_plate_file_is_read_in_si(tmp_path):
    plate = read_plate(write_plate(tmp_path))
    assert (plate.thickness_m, plate.density_kg_per_m3) == pytest.approx((25e-6, 4500))
    assert [site.departure_diameter_m for site in plate.sites] == pytest.approx([2e-3, 1.7e-3])
    assert plate.sites[1].activation_superheat_k == pytest.approx(15.5)
    assert plate.edge_superheat_k is None


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('x = "8.5 mm"', 'x = "85 mm"', "x = 85 mm, y = 2.5 mm is off the plate"),
        ("time_step", 'cell = "0.1 um"\ntime_step', "the grid is too large to solve"),
        ("thickness", "thicknes", "The nearest is 'thickness'"),
        ('"12 mm"', "12", "width: 12 has no unit"),
        ('"12 mm"', '"12 kg"', "width: 'kg' is not a unit"),
        ('"12 mm"', "12 mm", "not valid TOML"),
        ('width = "12 mm"', "", "width_m must be given"),
        ('"115.5 °C"', '"115.5 K"', "the liquid boils at 373.1 K"),
        ("contact_angle", "activation_superheat = 9\ncontact_angle", "both given"),
        ('x = "3.5 mm", ', "", "site 0 (the first is 0): x_m must be given"),
        ('x = "3.5 mm"', 'x = "3.5 mm", heating = "rear"', "heating belongs to the whole plate"),
        ("width", 'heating = "laser"\nwidth', "'volume' or 'rear'"),
        ("width", "format_version = 2\nwidth", "Upgrade boilscope"),
        ('surface_tension = "58.9 mN/m"', "", "needs fluid (or your own surface_tension_n_per_m)"),
    ],
)
def test_a_bad_plate_file_is_refused_with_the_cause(cli, tmp_path, old, new, cause):
    status, _, error = cli("simulate", write_plate(tmp_path, old, new), "--out", tmp_path / "out")
    assert status == 2
    assert cause in error
    assert not (tmp_path / "out").exists()


def test_the_tables_hold_whole_cycles_after_the_warm_up(two_sites):
    sites, departures = two_sites.sites, two_sites.departures
    assert two_sites.summary["status"] == "ok"
    assert departures["time_s"].between(0.05, 0.11).all()
    assert sites["diameter_m"].tolist() == pytest.approx([2e-3, 1.7e-3])
    assert (sites["growth_time_s"] + sites["waiting_time_s"]).tolist() == pytest.approx(
        sites["period_s"].tolist()
    )
    assert len(return_map(departures)) == len(departures) - 2


@pytest.mark.parametrize(
    ("change", "status", "note"),
    [
        ({"heat_flux_w_per_m2": 1e4}, "no_boiling", "No site reached"),
        ({"sites": ()}, "no_boiling", "No site reached"),
        ({"time_step_s": 1e-3}, "unreliable", "shorten the time step"),
        ({"duration_s": 0.004, "warm_up_s": 0}, "unreliable", "lengthen the duration"),
        ({"warm_up_s": 0, "initial_superheat_k": 60}, "unreliable", "have not settled"),
        ({"thickness_m": 2e-3, "initial_superheat_k": 40}, "unreliable", "wall has not settled"),
        ({"heat_flux_w_per_m2": 1e6}, "unreliable", "lower the heat flux"),
        ({"width_m": 8.6e-3}, "unreliable", "site 1 can reach an edge"),
    ],
)
def test_a_run_that_cannot_be_trusted_says_so(two_sites, change, status, note):
    summary = simulate(replace(two_sites.plate, **{"time_step_s": 4e-4} | change)).summary
    assert summary["status"] == status
    assert note in summary["note"]


@pytest.mark.parametrize(
    ("name", "duration_s", "period_s"), [("titanium", 0.15, 28.2e-3), ("silicon", 0.4, 14.0e-3)]
)
def test_the_papers_periods_are_met_within_a_fifth(name, duration_s, period_s):
    """Table 2 of Sanna et al. (2008), on a shorter and coarser run than the files ask for."""
    plate = read_plate(f"sanna-{name}")
    assert plate.contact_line_w_per_m_k == read_plate("sanna-silicon").contact_line_w_per_m_k
    quick = {"duration_s": duration_s, "warm_up_s": duration_s - 0.06, "time_step_s": 3e-4}
    summary = simulate(replace(plate, cell_m=7e-4, **quick)).summary
    assert summary["period_s"] == pytest.approx(period_s, rel=0.2)
    assert (summary["waiting_time_s"] < 1e-3) == (name == "silicon")
    assert abs(summary["energy_error"]) < 0.01


@pytest.mark.usefixtures("no_reports")
def test_a_filmed_simulation_gives_back_its_periods_and_can_be_simulated_again(
    cli, tmp_path, two_sites
):
    clip = two_sites.film()
    clip.save(tmp_path / "film.tif")
    found = analyze(
        tmp_path / "film.tif",
        fps=clip.scene.fps,
        scale=clip.scene.scale_m_per_px,
        out=tmp_path / "seen",
    )
    periods = two_sites.sites["period_s"].tolist()
    assert (1 / found.sites["frequency_hz"]).tolist() == pytest.approx(periods, rel=0.03)

    plate, recording = write_plate(tmp_path, '"1.7 mm"', '"1 mm"'), tmp_path / "seen" / "film"
    status, output, _ = cli("simulate", plate, "--out", tmp_path / "again", "--measured", recording)
    assert status == 0
    assert "measured, ms" in output
    sites = pd.read_csv(tmp_path / "again" / "sites.csv")
    assert sites["x_m"].tolist() == pytest.approx([3.5e-3, 8.5e-3], abs=1e-4)
    assert sites["measured_period_s"].tolist() == pytest.approx(periods, rel=0.03)
    assert sites["period_over_measured"].tolist() == pytest.approx([1, 1], abs=0.08)
    assert (tmp_path / "again" / "wall-temperature.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads((tmp_path / "again" / "simulation.json").read_text())["measured"] == "film"
    with pytest.raises(InputError, match="Choose another --out"):
        simulate(plate, out=recording)


def test_neighbours_in_a_hexagon_of_sites_are_not_taken_for_the_rim():
    quick = {"duration_s": 0.3, "warm_up_s": 0.1, "time_step_s": 3e-4, "cell_m": 7e-4}
    clip = simulate(replace(read_plate("sanna-silicon"), **quick)).film()
    departures = find_events(list(clip), Settings(view="top")).departures
    assert departures["site"].nunique() == 7
    diameter = departures["diameter_px"].mean() * clip.scene.scale_m_per_px
    assert diameter == pytest.approx(3.5e-3, rel=0.03)


@pytest.mark.slow
def test_a_bubble_that_lifts_off_above_its_successor_has_not_collapsed():
    clip = simulate("sanna-silicon").film()
    frames = find_events(list(clip), Settings(view="top")).departures.groupby("site")["frame"]
    true = clip.truth.departures.groupby("site")["frame"]
    found_periods, periods = (
        sorted(f.agg(lambda each: each.diff().mean())) for f in (frames, true)
    )
    assert found_periods == pytest.approx(periods, rel=0.02)


def test_bubbles_that_merge_are_filmed(two_sites):
    large, small = two_sites.plate.sites
    near = replace(small, x_m=large.x_m + 1.1e-3, departure_diameter_m=1e-3)
    result = simulate(replace(two_sites.plate, sites=(large, near), duration_s=0.07))
    truth = result.film(fps=5000).truth.departures
    assert truth["coalesced"].any()
    assert len(truth) == pytest.approx(len(result.departures), abs=1)


def test_a_film_that_cannot_be_saved_is_refused_before_the_run(cli, tmp_path):
    film = tmp_path / "film.avi"
    status, _, err = cli("simulate", "sanna-silicon", "--out", tmp_path / "out", "--film", film)
    assert (status, list(tmp_path.iterdir())) == (2, [])
    assert "Name a .tif file" in err
