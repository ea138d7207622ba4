"""The wall model against closed forms, and its rules on plates of one or two sites."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import erfc

from boilscope.models import Fluid, ModelError
from boilscope.models.wall import Plate, Site, simulate_wall
from boilscope.models.wall.bubbles import contact_angle, dome_radius
from boilscope.models.wall.conduction import Wall
from boilscope.models.wall.resolution import Resolution

WATER = Fluid(
    saturation_temperature_k=373.12,
    liquid_density_kg_per_m3=958.4,
    vapour_density_kg_per_m3=0.5977,
    latent_heat_j_per_kg=2256.5e3,
    liquid_heat_capacity_j_per_kg_k=4216,
    liquid_viscosity_pa_s=2.817e-4,
    liquid_conductivity_w_per_m_k=0.6772,
    liquid_expansion_per_k=7.5e-4,
    surface_tension_n_per_m=0.0589,
)
STEEL = Plate(
    width_m=8e-3,
    length_m=6e-3,
    thickness_m=1e-3,
    conductivity_w_per_m_k=16,
    density_kg_per_m3=8000,
    heat_capacity_j_per_kg_k=500,
    heat_flux_w_per_m2=5e4,
    initial_superheat_k=0,
    fluid=WATER,
    convection_w_per_m2_k=0,
    contact_angle_deg=32,
    contact_line_w_per_m_k=20,
    duration_s=0.2,
    time_step_s=1e-3,
)
DIFFUSIVITY = 4e-6


def site(x_mm=4, y_mm=3, diameter_mm=2, activation=15):
    return Site(
        x_m=x_mm * 1e-3,
        y_m=y_mm * 1e-3,
        departure_diameter_m=diameter_mm * 1e-3,
        activation_superheat_k=activation,
    )


FOIL = replace(
    STEEL,
    thickness_m=30e-6,
    initial_superheat_k=25,
    convection_w_per_m2_k=2000,
    sites=[site()],
    duration_s=0.04,
    time_step_s=None,
)


def departed(run, number=0):
    return [b for b in run.bubbles if b.site == number and b.end_s and not b.into]


def test_rear_heating_reaches_the_face_as_in_the_slab_series():
    run = simulate_wall(replace(STEEL, heating="rear"))
    fourier = DIFFUSIVITY * run.times_s[run.times_s > 0.02] / 1e-3**2
    n = np.arange(1, 50)[:, None]
    series = ((-1.0) ** n / n**2 * np.exp(-((n * np.pi) ** 2) * fourier)).sum(axis=0)
    exact = 5e4 * 1e-3 / 16 * (fourier - 1 / 6 - 2 / np.pi**2 * series)
    assert run.mean_superheat_k[run.times_s > 0.02] == pytest.approx(exact, rel=1e-3)


def test_a_heated_slab_under_convection_follows_the_series_for_biot_one():
    run = simulate_wall(replace(STEEL, convection_w_per_m2_k=16e3))
    roots = [
        brentq(lambda x: x * np.sin(x) - np.cos(x), n * np.pi, n * np.pi + 1) for n in range(40)
    ]
    x, late = np.array(roots)[:, None], run.times_s > 0.02
    weights = 2 * np.sin(x) * np.cos(x) / (x + np.sin(x) * np.cos(x)) / x**2
    fading = np.exp(-(x**2) * DIFFUSIVITY * run.times_s[late] / 1e-3**2)
    exact = 5e4 * 1e-3 / 16 * (1 - (weights * fading).sum(axis=0))
    assert run.mean_superheat_k[late] == pytest.approx(exact, rel=0.01)


def test_a_plate_cools_through_fixed_edges_as_the_product_of_two_series():
    plate = replace(STEEL, heat_flux_w_per_m2=0, edge_superheat_k=5, initial_superheat_k=25)
    run = simulate_wall(replace(plate, duration_s=0.5, time_step_s=2e-3, cell_m=1.5e-4))
    n = np.arange(1, 99, 2)[:, None] * np.pi
    down, across = (
        (4 / n * np.sin(n * (np.arange(count) + 0.5) / count)).T
        @ np.exp(-((n / side) ** 2) * DIFFUSIVITY * 0.5)
        for count, side in zip(run.final_map_k.shape, (6e-3, 8e-3), strict=True)
    )
    np.testing.assert_allclose(run.final_map_k - 5, 20 * down @ across.T, rtol=0.01)
    assert abs(run.energy_error) < 0.01


def test_a_small_disc_cools_a_thick_plate_as_it_would_a_half_space():
    """Carslaw and Jaeger's disc source. The disc is about a cell wide, so both scales count."""
    plate = replace(STEEL, thickness_m=3e-3, heat_flux_w_per_m2=0, sites=[site()])
    radius, flux, hot = 2e-4, 1e6, 1e6  # so hot that the flux does not notice the cooling
    wall = Wall(plate, Resolution.of(plate), hot)
    disc = wall.rings.share_within(np.array([radius]))
    for step in range(1, 101):
        wall.step(0, 1 - disc, disc * flux / hot)
        depth = 2 * math.sqrt(DIFFUSIVITY * step * 1e-3)
        x = radius / depth
        exact = flux * depth / 16 * ((1 - math.exp(-(x**2))) / math.sqrt(math.pi) + x * erfc(x))
        assert hot - wall.around_sites[0, 0] == pytest.approx(exact, rel=0.01)


def test_the_bare_foil_of_the_paper_settles_near_its_edge_temperature():
    plate = replace(STEEL, width_m=0.024, length_m=0.024, convection_w_per_m2_k=None)
    run = simulate_wall(
        replace(plate, thickness_m=25e-6, initial_superheat_k=None, duration_s=0.02)
    )
    assert run.mean_superheat_k == pytest.approx(25, rel=0.1)
    assert np.ptp(run.mean_superheat_k) < 0.05


def test_dome_heat_alone_grows_a_whole_sphere_as_equation_1_integrates():
    run = simulate_wall(replace(FOIL, contact_line_w_per_m_k=0, contact_angle_deg=0.01))
    diffusivity = 0.6772 / (958.4 * 4216)
    pace = 2 * 0.6772 * 7.5 / math.sqrt(math.pi * diffusivity) / (0.5977 * 2256.5e3)
    growth = [b.end_s - b.birth_s for b in departed(run)]
    assert growth == pytest.approx([(1e-3 / pace) ** 2] * 4, rel=0.01)


def test_the_contact_line_alone_grows_a_bubble_on_an_isothermal_wall_in_closed_form():
    plate = replace(FOIL, conductivity_w_per_m_k=1e7, density_kg_per_m3=1e10, dome_factor=0)
    run = simulate_wall(replace(plate, angle_falls_from=1, duration_s=0.008, time_step_s=1e-5))
    angle, width = math.radians(32), 4e-5
    foot = math.sin(angle) * (4 / (2 + 3 * math.cos(angle) - math.cos(angle) ** 3)) ** (1 / 3)
    radius = np.linspace(2e-6, 1e-3, 2000)
    ring = np.pi * ((foot * radius) ** 2 - np.maximum(foot * radius - width, 0) ** 2)
    time = np.trapezoid(
        0.5977 * 2256.5e3 * 4 * np.pi * radius**2 / (20 / width * ring * 25), radius
    )
    assert departed(run)[0].end_s == pytest.approx(time, rel=0.01)


def test_the_angle_falls_linearly_in_inverse_volume_to_a_whole_sphere():
    halfway = ((0.6**-3 + 1) / 2) ** (-1 / 3)
    angles = contact_angle(FOIL, np.array([0.1, 0.6, halfway, 1]))
    assert np.degrees(angles) == pytest.approx([32, 32, 16, 0])
    assert dome_radius(np.radians([0, 90])) == pytest.approx([1, 2 ** (1 / 3)])


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"heating": "rear", "thickness_m": 4e-4},
        {"edge_superheat_k": 22, "sites": [site(x_mm=0.9)]},
        {"sites": [site(3.3), site(4.7)], "coalescence_w_per_m2_k": 2e4},
    ],
    ids=["foil", "rear heating", "near a fixed edge", "side by side"],
)
def test_heat_is_conserved_in_the_wall_and_in_the_vapour(change):
    run = simulate_wall(replace(FOIL, time_step_s=1e-4, duration_s=0.025, **change))
    assert abs(run.energy_error) < 0.003
    vapour = sum(4 / 3 * np.pi * bubble.radii_m[-1] ** 3 for bubble in run.bubbles)
    supplied = run.heat_j["evaporated"] + run.heat_j["dome"]
    assert vapour * 0.5977 * 2256.5e3 == pytest.approx(supplied, rel=0.015)


def test_halving_the_grid_and_the_step_hardly_moves_the_period():
    plate = replace(FOIL, width_m=5e-3, length_m=5e-3, sites=[site(2.5, 2.5)], duration_s=0.03)
    coarse = simulate_wall(replace(plate, time_step_s=6e-5))
    cell, ring = coarse.resolution.cell_m / 2, coarse.resolution.ring_edges_m[1] / 2
    fine = simulate_wall(replace(plate, cell_m=cell, ring_m=ring, time_step_s=3e-5))
    first, second = (np.diff([b.end_s for b in departed(run)]) for run in (coarse, fine))
    assert len(first) >= 1
    assert first == pytest.approx(second, rel=0.03)


def test_a_site_fires_when_it_reaches_its_activation_temperature():
    plate = replace(FOIL, initial_superheat_k=10, convection_w_per_m2_k=0, time_step_s=2e-4)
    run = simulate_wall(replace(plate, sites=[site(), site(1, 1, activation=90)], duration_s=0.02))
    assert run.bubbles[0].birth_s == pytest.approx(5 * plate.capacity_j_per_m2_k / 5e4, rel=1e-3)
    assert {bubble.site for bubble in run.bubbles} == {0}


def test_bubbles_of_like_size_grow_on_and_cool_the_wall_between_them():
    plate = replace(FOIL, sites=[site(3.3), site(4.7)], duration_s=0.008, time_step_s=1e-4)
    plain, cooled = (simulate_wall(replace(plate, coalescence_w_per_m2_k=h)) for h in (None, 5e4))
    for number in (0, 1):
        bubble = departed(plain, number)[0]
        assert bubble.coalesced
        assert bubble.radii_m[-1] == pytest.approx(1e-3)
    assert cooled.final_map_k[270, 360] < plain.final_map_k[270, 360] - 3
    assert cooled.final_map_k[0, 0] == pytest.approx(plain.final_map_k[0, 0], abs=0.01)


def test_a_much_smaller_bubble_is_absorbed_and_leaves_with_the_larger():
    sites = [site(3), site(4.1, diameter_mm=0.9, activation=20)]
    run = simulate_wall(
        replace(FOIL, sites=sites, absorbed_below=0.9, time_step_s=5e-5, duration_s=0.01)
    )
    host = departed(run)[0]
    guests = [bubble for bubble in run.bubbles if bubble.into is host]
    assert guests
    assert host.radii_m[-1] ** 3 == pytest.approx(1e-9 + sum(b.radii_m[-1] ** 3 for b in guests))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"sites": [site(x_mm=8.1)]}, "x = 8.1 mm, y = 3 mm is off the plate"),
        ({"sites": [site(), site()]}, "two sites"),
        ({"cell_m": 1e-7}, "too large to solve: 80000 × 60000 cells"),
        ({"width_m": 1e300}, "too large to solve"),
        ({"ring_m": 1e-7}, "rings each"),
        ({"duration_s": 1e4}, "Shorten duration_s"),
        ({"thickness_m": 0}, "thickness_m must be above zero"),
        ({"warm_up_s": 1}, "shorter than duration_s"),
        ({"angle_falls_from": 60}, "at most 1"),
        ({"contact_line_w_per_m_k": 0, "dome_factor": 0}, "no heat reaches"),
    ],
)
def test_impossible_plates_are_refused_with_the_cause(change, cause):
    with pytest.raises(ModelError, match=cause):
        simulate_wall(replace(FOIL, **change))
