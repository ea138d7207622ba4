"""The level-set solver against closed forms. benchmarks/pore.py sets up the cases."""

import math
import runpy
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from boilscope.models import ModelError, static_bubble_diameter
from boilscope.models.pore import feed, simulate_pore
from boilscope.models.pore.case import resolve
from boilscope.models.pore.run import _Bubbles, _start


@pytest.fixture(scope="module")
def cases():
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/pore.py")))


@pytest.mark.slow
def test_the_lid_driven_cavity_converges_at_second_order(cases):
    assert cases.cavity_orders((8, 16, 32), reynolds=50, duration=4).min() > 1.8


@pytest.mark.slow
def test_zalesaks_disc_keeps_its_area_of_582_within_half_a_percent(cases):
    area, misplaced = cases.zalesak()
    assert area == approx(1, abs=0.005)
    assert misplaced < 0.02


def test_a_still_drop_has_laplaces_pressure_and_stays_still(cases):
    pressure, speed = cases.still_drop(10)
    assert pressure == approx(1, abs=0.005)
    assert speed < 0.01


def test_a_released_bubble_starts_at_nearly_twice_gravity(cases):
    assert 0.85 < cases.free_rise(8) < 1


def test_the_feed_grows_fc72_to_710_um_in_10_ms(fc72):
    pore, speed = 120e-6, feed.growth_speed(fc72, 3)
    assert feed.age_at(709.9e-6, pore, speed) == approx(0.01, rel=1e-3)
    volume = math.pi / 12 * pore**3
    for _ in range(10_000):
        volume += 1e-6 * feed.feed_rate(volume, pore, speed)
    height = feed.cap_height(volume, pore)
    assert height + pore**2 / (4 * height) == approx(709.9e-6, rel=1e-3)


@pytest.mark.slow
def test_the_volume_follows_the_feed_law_and_nears_the_static_bubble_as_the_feed_slows(cases):
    pore = cases.WIDE
    static = static_bubble_diameter(pore.fluid, pore.pore_diameter_m)
    fast, slow = (cases.run(replace(pore, wall_superheat_k=each)) for each in (4, 1 / 16))
    assert cases.feed_law_errors(slow).abs().max() < 0.02
    largest = [each.growth.diameter_m.max() / static for each in (fast, slow)]
    assert largest[0] > 1.15
    assert largest[1] == approx(1, abs=0.05)
    # The base stays on the rim, and only the cone under the neck is left behind.
    bases = slow.outlines.query("track == 0 and z_m == 0").r_m
    assert bases.to_numpy() == approx(pore.pore_diameter_m / 2, rel=0.03)
    assert 0.85 < slow.departures.volume_m3[0] / slow.growth.volume_m3.max() < 1


def test_a_bubble_that_is_caught_up_has_not_departed_and_a_scrap_never_does(cases):
    flow = _start(cases.WIDE, resolve(cases.WIDE))
    bubbles, cap = _Bubbles(flow, frame_s=1e-3, volume_m3=0), flow.phi
    z, r = np.indices(cap.shape) + 0.5

    def then(time_s, height, radius):
        flow.phi = np.maximum(cap, radius - np.hypot(r, z - height))
        bubbles.follow(time_s)
        return [number for _, number in bubbles.numbered]

    assert then(0.01, 8, 1) == [0]
    assert then(0.02, 10, 6) == [0]
    assert then(0.03, 13, 6) == [1, 0]
    assert then(0.04, 10, 6) == [0]
    assert then(0.05, 13, 6) == [1, 0]
    [departure] = bubbles.departures
    assert (departure.birth_s, departure.time_s, departure.coalesced) == (0, 0.05, True)
    assert departure.outline.volume_m3 / (4 / 3 * math.pi * 6e-4**3) == approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"bubbles": 1.5}, "whole number"),
        ({"wall_superheat_k": 0}, "wall_superheat_k"),
        ({"pore_diameter_m": 5e-3}, "too wide"),
        ({"cell_m": 4e-4}, "too coarse"),
        ({"cell_m": 1e-6}, "over an hour"),
        ({"fps": 1e7}, "frames"),
        ({"domain_radius_m": 5e-4}, "too small"),
        ({"domain_height_m": 1.4e-3, "wall_superheat_k": 16}, "larger domain_height"),
    ],
)
def test_a_case_that_cannot_be_run_says_why(cases, change, reason):
    with pytest.raises(ModelError, match=reason):
        simulate_pore(replace(cases.WIDE, **change))
