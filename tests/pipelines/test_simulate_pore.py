"""``boilscope simulate`` on a pore: its file, its tables, and the way to a film and back."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from boilscope.calibration import InputError
from boilscope.pipelines import simulate
from boilscope.pipelines.simulation import pore_job
from boilscope.pipelines.simulation.pore_file import read_pore

PORE = """
format_version = 1
pore_diameter = "0.6 mm"
superheat = 4
cell = "0.1 mm"
fps = 1000
domain_height = "3.5 mm"
saturation_temperature = "327.45 K"

[fluid_properties]
liquid_density = "1600 kg/m3"
vapour_density = "1.6 kg/m3"
liquid_viscosity = "0.45 mPa s"
vapour_viscosity = "1e-5 Pa s"
latent_heat = "100 kJ/kg"
surface_tension = "8.5 mN/m"
"""


def write_pore(folder, old="", new=""):
    (folder / "pore.toml").write_text(PORE.replace(old, new), encoding="utf-8")
    return folder / "pore.toml"


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return simulate(write_pore(tmp_path_factory.mktemp("pore")))


def test_the_shipped_case_has_what_the_thesis_gives():
    pore = read_pore("murthy-pore")
    fluid = pore.fluid
    assert (pore.pore_diameter_m, pore.cell_m) == approx((120e-6, 20e-6))
    assert fluid.liquid_density_kg_per_m3 / fluid.vapour_density_kg_per_m3 == approx(1000)
    assert (fluid.liquid_viscosity_pa_s, fluid.latent_heat_j_per_kg) == approx((1e-5, 1e5))


def test_the_command_writes_a_film_whose_analysis_finds_the_pinch_off(
    cli, result, tmp_path, monkeypatch
):
    monkeypatch.setattr(pore_job, "simulate_pore", lambda *_, **__: result.run)
    monkeypatch.chdir(tmp_path)
    status, *said = cli("simulate", write_pore(tmp_path), "--out", "sim", "--film", "my clip.tif")
    assert status == 0
    true = pd.read_csv("sim/departures.csv")
    assert list(np.pi / 6 * true.diameter_m**3 / true.volume_m3) == approx([1, 1])
    assert list(true.frame) == list(pd.read_csv("my clip.truth-departures.csv").frame)
    outlines = pd.read_csv("sim/outlines.csv")
    assert list(outlines.query("z_m == 0").groupby("track").frame.max()[:2] + 1) == list(true.frame)
    assert (tmp_path / "sim/outlines.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads((tmp_path / "sim/simulation.json").read_text())["pore"]["bubbles"] == 2

    command = shlex.split("".join(said).split("Measure it: boilscope ")[1])
    assert cli(*command, "--workers", 1)[0] == 0
    found = pd.read_csv("results/all_departures.csv")
    assert list(found.frame) == approx(list(true.frame), abs=2)
    assert list(np.cbrt(found.volume_m3 / true.volume_m3)) == approx([1, 1], abs=0.03)

    with pytest.raises(InputError, match="holds a simulated pore"):
        simulate("sanna-silicon", out="sim")


def test_the_film_draws_the_outlines_area_and_lets_a_bubble_coast_out_of_sight(result):
    plain = {"noise": 0, "vignetting": 0, "rim_width": 1, "contrast": 1, "bit_depth": 12}
    clip = result.film(**plain, wall_px=139.5, height_px=160, blur_px=0)
    first, second = clip.truth.departures.itertuples()
    dark = 1 - clip[first.frame][:140] / clip[0].max()
    gap = int(first.y_px) + dark[int(first.y_px) :].sum(axis=1).argmin()
    assert np.sqrt(4 / np.pi * dark[:gap].sum()) == approx(first.diameter_px, rel=0.003)
    assert first.volume_px3 * clip.scene.scale_m_per_px**3 / result.departures.volume_m3[0] == (
        approx(1, abs=0.02)
    )
    crowns = [(clip[n][:140] < clip[0].max() / 2).any(axis=1).argmax() for n in range(second.frame)]
    assert np.diff(crowns[first.frame : crowns.index(0)]).max() <= 1
    assert crowns[-1] > 0


@pytest.mark.parametrize(
    ("keys", "cause"),
    [({"neck": 0.1}, "does not apply"), ({"fps": 50}, "pore file"), ({"frames": 9999}, "lasts")],
)
def test_a_film_refuses_what_the_simulation_has_settled(result, keys, cause):
    with pytest.raises(InputError, match=cause):
        result.film(**keys)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("superheat = 4", "", "wall_superheat_k must be given"),
        ("cell =", "cel =", "cell"),
        ('"0.6 mm"', "0.6", "no unit"),
        ('vapour_viscosity = "1e-5 Pa s"', "", "vapour_viscosity_pa_s"),
        ('"0.1 mm"', '"0.3 mm"', "too coarse"),
        ("format_version = 1", "format_version = 2", "Upgrade"),
    ],
)
def test_a_bad_pore_file_is_refused_with_the_cause(cli, tmp_path, old, new, cause):
    status, _, error = cli("simulate", write_pore(tmp_path, old, new), "--out", tmp_path / "out")
    assert (status, cause in error, (tmp_path / "out").exists()) == (2, True, False)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("murthy-pore", "--film", "a.tif", "--view", "top"), "from the side"),
        (("murthy-pore", "--measured", "results"), "A pore takes none"),
        (("murthy",), "murthy-pore"),
    ],
)
def test_the_command_refuses_before_it_runs(cli, tmp_path, arguments, cause):
    status, _, error = cli("simulate", *arguments, "--out", tmp_path / "out")
    assert (status, cause in error) == (2, True)
