import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import quad

from boilscope.models import (
    Fluid,
    MeasuredBubbles,
    ModelError,
    flooded,
    heat_spreader,
    pool_belt_height,
    pore_forces,
    stacked_fin,
)

superheats, pore_sizes = st.floats(0.2, 12), st.floats(0.09e-3, 0.32e-3)


@pytest.mark.parametrize(
    ("superheat", "pore", "radius", "expected"),
    [
        (2, 0.2e-3, 0.13e-3, (582.8e-6, 344.8, 14.78e4, 1.936e4)),
        (6, 0.2e-3, 0.13e-3, (557.4e-6, 486.2, 40.26e4, 7.573e4)),
        (12, 0.2e-3, 0.13e-3, (533.6e-6, 685.0, 75.75e4, 15.833e4)),
        (6, 0.15e-3, 0.11e-3, (460.3e-6, 630.1, 41.46e4, 5.961e4)),
    ],
)
def test_check_values(fc72, pores, superheat, pore, radius, expected):
    surface = replace(pores, pore_diameter_m=pore, tunnel_radius_m=radius)
    point = flooded(fc72, surface, wall_superheat_k=superheat)
    assert (
        point.departure_diameter_m,
        point.departure_frequency_hz,
        point.site_density_per_m2,
        point.heat_flux_w_per_m2,
    ) == approx(expected, rel=0.005)


@given(superheats, pore_sizes, st.booleans(), st.sampled_from(["ramaswamy", "haider"]))
def test_the_inverse_returns_the_superheat(fc72, water, pores, superheat, pore, wet, convection):
    case = (water if wet else fc72, replace(pores, pore_diameter_m=pore))
    heat_flux = flooded(*case, wall_superheat_k=superheat, convection=convection).heat_flux_w_per_m2
    back = flooded(*case, heat_flux_w_per_m2=heat_flux, convection=convection)
    assert back.heat_flux_w_per_m2 == approx(heat_flux)
    assert back.wall_superheat_k == approx(superheat)


@given(superheats, pore_sizes)
def test_the_bubble_leaves_when_the_forces_first_balance(fc72, pores, superheat, pore):
    point = flooded(fc72, replace(pores, pore_diameter_m=pore), wall_superheat_k=superheat)
    assert abs(point.forces.net_lift_n) < 1e-8 * point.forces.surface_tension_n
    for diameter in np.linspace(pore, point.departure_diameter_m, 20)[1:-1]:
        at = {"diameter_m": diameter, "pore_diameter_m": pore, "wall_superheat_k": superheat}
        assert pore_forces(fc72, **at).net_lift_n < 0


@given(superheats, pore_sizes, st.floats(0.05e-3, 0.2e-3))
def test_one_cycles_evaporation_fills_one_bubble(fc72, pores, superheat, pore, radius):
    surface = replace(pores, pore_diameter_m=pore, tunnel_radius_m=radius)
    point = flooded(fc72, surface, wall_superheat_k=superheat)
    film, period, size = point.film, 1 / point.departure_frequency_hz, point.departure_diameter_m
    longest = max(film.plug_length(period_s=period, diameter_m=size, pore_diameter_m=pore), 0)

    def heat(time):
        thickness, phase = film.thickness(time), math.pi * time / period
        length = longest * (math.sin(phase) if time < period / 2 else 1 + math.cos(phase))
        slender = math.sqrt(radius / (2 * thickness))
        paths = 4 * slender * math.atan(slender) + (time < film.dry_time_s) * length / thickness
        return 2 * math.pi * radius * 0.0545 * superheat * paths

    breaks = [period / 2, min(film.dry_time_s, period)]
    evaporated = quad(heat, 0, period, points=breaks, epsabs=0, epsrel=1e-5, limit=200)[0]
    assert evaporated == approx(12.5 * 88e3 * math.pi / 6 * size**3, rel=1e-3)
    assert point.latent_heat_flux_w_per_m2 == approx(
        evaporated * point.site_density_per_m2 / period, rel=1e-3
    )


def test_the_film_obeys_eqs_4_33_and_4_13(fc72, pores):
    film = flooded(fc72, pores, wall_superheat_k=6).film
    slender = math.sqrt(0.13e-3 / (2 * film.initial_thickness_m))
    speed = 4 * 0.0545 * 6 / (12.5 * 88e3 * 0.13e-3) * slender * math.atan(slender)
    assert film.initial_thickness_m / 0.13e-3 == approx(
        1.3375 * (speed * 4.5e-4 / 0.0085) ** (2 / 3)
    )
    assert [film.thickness(0), film.thickness(1)] == approx(
        [film.initial_thickness_m, 3.384e-9], rel=1e-3
    )


def test_measured_bubbles_replace_the_models_own(fc72, pores):
    own = flooded(fc72, pores, wall_superheat_k=6)
    seen = MeasuredBubbles(
        departure_diameter_m=own.departure_diameter_m,
        departure_volume_m3=1e-10,
        departure_frequency_hz=own.departure_frequency_hz / 4,
        site_density_per_m2=own.site_density_per_m2,
    )
    point = flooded(fc72, pores, wall_superheat_k=6, measured=seen)
    assert point.sensible_heat_flux_w_per_m2 == approx(own.sensible_heat_flux_w_per_m2 / 2)
    assert point.latent_heat_flux_w_per_m2 == approx(1.1e-4 * 486.2 / 4 * 40.26e4, rel=1e-3)


def test_haiders_constant_raises_the_external_heat_flux(fc72, pores):
    cubic, constant = (
        flooded(fc72, pores, wall_superheat_k=6, convection=c).sensible_heat_flux_w_per_m2
        for c in ("ramaswamy", "haider")
    )
    assert constant / cubic == approx(math.hypot(1, 9.2156) / math.hypot(1, 2.9272), rel=1e-3)


def test_broken_assumptions_are_flagged(fc72, pores):
    sparse = replace(pores, pore_pitch_m=5e-3, tunnel_pitch_m=5e-3)
    assert "more sites than pores" in flooded(fc72, sparse, wall_superheat_k=10).doubts[0]
    tiny = flooded(
        fc72, pores, wall_superheat_k=2, measured=MeasuredBubbles(departure_diameter_m=1e-4)
    )
    assert "too small" in tiny.doubts[0]
    assert tiny.forces is None


@pytest.mark.parametrize("superheat", [0.5, 1])
def test_of_several_periods_that_balance_the_shortest_is_taken(fc72, pores, superheat):
    narrow = replace(pores, pore_diameter_m=0.32e-3, tunnel_radius_m=0.05e-3)
    point = flooded(fc72, narrow, wall_superheat_k=superheat)
    sizes = {"diameter_m": point.departure_diameter_m, "pore_diameter_m": 0.32e-3}
    periods = np.geomspace(1e-3, 1, 200) / point.departure_frequency_hz
    heats = [point.film.cycle_heat(period_s=period, **sizes) for period in periods]
    assert np.argmax(heats) == len(heats) - 1


def test_the_spreader_balances_its_power(pores):
    rig = {"heater_area_m2": 4e-4, "condenser_resistance_k_per_w": 1, "ambient_temperature_k": 298}
    state = heat_spreader(Fluid("PF-5060"), pores, power_w=30, **rig)
    assert (state.saturation_temperature_k, state.in_range) == (328, True)
    superheat = state.wall_temperature_k - 328
    point = flooded(Fluid("FC-72", saturation_temperature_k=328), pores, wall_superheat_k=superheat)
    assert point.heat_flux_w_per_m2 * 4e-4 == approx(30)
    cool = heat_spreader(Fluid("PF-5060"), pores, power_w=10, **rig)
    assert not cool.in_range
    assert "surface tension" in cool.notes[0]


@given(st.floats(1e-3, 1e-2), st.floats(1e-2, 0.1), st.floats(1e-3, 0.1))
def test_the_pool_belt_holds_the_same_liquid_flat_and_upright(height, length, belt):
    belt_height = pool_belt_height(
        evaporator_height_m=height, evaporator_length_m=length, belt_length_m=belt
    )
    flat = 2 * (belt_height + height) * (belt + length) * belt
    assert flat == approx(belt_height * belt * (3 * length + 2 * belt))


STACK = {"perimeter_m": 0.04, "cross_section_m2": 1e-4, "conductivity_w_per_m_k": 200}


@pytest.mark.parametrize("height", [1e-3, 3e-3, 0.05])
def test_a_stack_with_a_constant_coefficient_is_the_textbook_fin(height):
    stack = stacked_fin(lambda t: 1e4 * t, wall_superheat_k=10, height_m=height, **STACK)
    m = math.sqrt(1e4 * 0.04 / (200 * 1e-4))
    tip, tanh = 1e4 / (m * 200), math.tanh(m * height)
    assert stack.heat_flux_w_per_m2 == approx(2000 * m * (tanh + tip) / (1 + tip * tanh), rel=1e-5)


def test_a_boiling_stack_sheds_what_enters_its_base(fc72, pores):
    def curve(superheat):
        return flooded(fc72, pores, wall_superheat_k=superheat).heat_flux_w_per_m2

    stack = stacked_fin(curve, wall_superheat_k=8, height_m=3e-3, **STACK)
    fluxes = [curve(superheat) for superheat in stack.superheat_k]
    shed = np.trapezoid(fluxes, stack.height_m) * 0.04 / 1e-4 + fluxes[-1]
    assert stack.superheat_k[0] == approx(8)
    assert stack.heat_flux_w_per_m2 == approx(shed, rel=1e-4)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"wall_superheat_k": -1}, "wall_superheat_k must be above zero"),
        ({}, "needs either"),
        ({"heat_flux_w_per_m2": 1e-9}, "no superheat"),
    ],
)
def test_impossible_input_is_named(fc72, pores, given, message):
    with pytest.raises(ModelError, match=message):
        flooded(fc72, pores, **given)
