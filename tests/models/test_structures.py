"""The static bubble, growth, the wick, the stack and the condenser.

The check values were computed by separate code, with FC-72 as in conftest.py and Pal's water.
"""

import math
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.constants import g

from boilscope import models
from boilscope.models import Fluid, ModelError, find_model, stack
from boilscope.models.condensate_film import condensate_film, interface_resistance
from boilscope.pipelines import compare

LAYER = (0.35e-3, 0.7e-3, 0.6e-3, 1e-3)


@pytest.fixture(scope="module")
def fluids(fc72, steam):
    return {"FC-72": fc72, "water": steam}


@pytest.mark.parametrize(
    ("fluid", "pore_mm", "diameter_um", "height_um"),
    [
        ("FC-72", 0.12, 696.9, 855),
        ("FC-72", 1, 1366.0, 1717),
        ("water", 0.5, 2514.3, 3133),
        ("water", 5, 5399.1, 6288),
    ],
)
def test_the_static_bubble_has_the_check_values(fluids, fluid, pore_mm, diameter_um, height_um):
    case = fluids[fluid], pore_mm * 1e-3
    assert models.static_bubble_diameter(*case) * 1e6 == approx(diameter_um, rel=1e-3)
    assert models.static_bubble_height(*case) * 1e6 == approx(height_um, rel=1e-3)


@pytest.mark.parametrize("pore", [1e-9, 1e-6])
def test_a_tiny_pore_holds_the_volume_of_tates_law(steam, pore):
    tate = math.pi * pore * 0.05886 / (g * (958.4 - 0.5977))
    assert math.pi / 6 * models.static_bubble_diameter(steam, pore) ** 3 == approx(tate, rel=0.005)


def test_compare_sets_the_static_bubble_beside_a_cavitys(properties):
    row = properties | {"pore_diameter_m": 0.12e-3, "departure_diameter_m": 0.75e-3}
    [point] = compare(pd.DataFrame([row]), "static-bubble").points.itertuples()
    assert (point.relative_error, point.in_range) == (approx(696.9 / 750 - 1, abs=1e-3), True)


@pytest.mark.parametrize(
    ("fluid", "superheat", "age", "radius_um", "rate"),
    [
        ("water", 10, 1e-3, 690.5, 0.3453),
        ("water", 5, 1e-2, 1091.8, 0.05459),
        ("FC-72", 10, 1e-3, 157.8, 0.07890),
    ],
)
def test_lus_growth_has_the_check_values(fluids, fluid, superheat, age, radius_um, rate):
    radii = models.growth_radius(fluids[fluid], superheat, np.array([0, age, 4 * age]))
    assert radii * 1e6 == approx([0, radius_um, 2 * radius_um], rel=1e-3)
    row = fluids[fluid].as_row() | {"wall_superheat_k": superheat, "bubble_age_s": age}
    values = find_model("lu-growth").predict(row).values
    assert values["growth_rate_m_per_s"] == approx(rate, rel=1e-3)


@pytest.mark.parametrize(
    ("pin_um", "permeability", "limit", "superheat_at_40_w", "conductance"),
    [
        (4, 8.640e-13, 38.94, 8.362, 13.26),
        (8, 3.456e-12, 77.88, 2.090, 9.549),
        (16, 1.382e-11, 155.8, 0.5226, 6.124),
        (32, 5.530e-11, 311.5, 0.1307, 3.566),
    ],
)
def test_the_wick_has_the_check_values(
    steam, pin_um, permeability, limit, superheat_at_40_w, conductance
):
    pins = pin_um * 1e-6, 0.75
    assert models.wick_permeability(*pins) / permeability == approx(1, rel=1e-3)
    assert models.wick_limit(steam, *pins, 0.01, 2e-6) == approx(limit, rel=1e-3)
    # 40 W is just above the finest wick's limit, and the superheat is in proportion to the power.
    superheat = models.wick_superheat(steam, *pins, 0.01, 2e-6, 20)
    assert 2 * superheat == approx(superheat_at_40_w, rel=1e-3)
    assert models.wick_conductance(steam, *pins, 150e-6, 0.5) == approx(conductance * 1e4, rel=1e-3)


def test_a_rise_takes_its_share_of_the_capillary_pressure(steam):
    wick, suction = (steam, 8e-6, 0.75, 0.01, 2e-6), 0.05886 / 4e-6
    half_way = suction / (958.4 * g) / 2
    limit = models.wick_limit(*wick, half_way)
    assert limit == approx(77.88 / 2, rel=1e-3)
    lu_eq_5_13 = 373.15 * suction / (0.5977 * 2257.1e3)
    assert models.wick_superheat(*wick, limit, half_way) == approx(lu_eq_5_13)


def test_a_dry_wick_has_a_limit_but_no_superheat(steam, structures):
    prediction = find_model("lu-wick").predict(steam.as_row() | structures | {"wick_power_w": 80})
    assert prediction.values["capillary_limit_w"] == approx(77.88, rel=1e-3)
    assert "curvature_superheat_k" not in prediction.values
    assert not prediction.in_range


@pytest.mark.parametrize(
    ("layers", "ratio", "efficiencies"),
    [
        (1, 4.357, (0.982, 0.919)),
        (2, 8.214, (0.930, 0.741)),
        (4, 15.93, (0.772, 0.458)),
        (6, 23.64, (0.615, 0.315)),
    ],
)
def test_the_stack_has_the_check_values(layers, ratio, efficiencies):
    assert models.stack_area_ratio(layers, *LAYER) == approx(ratio, rel=1e-3)
    found = [models.stack_efficiency(layers, h, 390, *LAYER) for h in (2e3, 1e4)]
    assert found == approx(efficiencies, rel=0.005)


def test_the_stacks_grid_wets_the_area_of_the_formula():
    assert models.stack_efficiency(3, 1e-2, 390, 0.2e-3, 1.1e-3, 0.7e-3, 0.9e-3) == approx(1, 1e-5)


@pytest.mark.parametrize("h", [1e4, 1e7])
def test_finer_grids_change_the_stack_by_under_one_percent(monkeypatch, h):
    usual = models.stack_efficiency(1, h, 390, *LAYER)
    monkeypatch.setattr(stack, "CELLS", (7, 14))
    assert 0 < abs(models.stack_efficiency(1, h, 390, *LAYER) / usual - 1) < 0.01


@pytest.mark.parametrize(
    ("length", "radius", "middle", "edge", "h"),
    [(120e-6, 30e-6, 6.610e-6, 0.3567e-6, 70.77e3), (75e-6, 75e-6, 3.194e-6, 0.5391e-6, 87.70e3)],
)
def test_a_condensate_film_has_the_check_values(steam, length, radius, middle, edge, h):
    film = condensate_film(steam, length_m=length, radius_m=radius, subcooling_k=8)
    assert (film.thickness_m[0], film.edge_m) == approx((middle, edge), rel=1e-3)
    assert (film.h_w_per_m2_k, 1 / interface_resistance(steam)) == approx((h, 119.4e3), rel=1e-3)


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ((300e-6, 70, 8), (0.595, 4755, 79.9e-6, 62.3e3)),
        ((300e-6, 90, 8), (0.682, 6402, 71.2e-6, 67.4e3)),
        ((300e-6, 70, 4), (0.809, 5231, 58.2e-6, 69.5e3)),
        ((200e-6, 70, 4), (0.781, 8095, 49.9e-6, 73.1e3)),
        ((500e-6, 70, 4), (0.855, 3525, 66.4e-6, 62.3e3)),
    ],
)
def test_the_condenser_has_the_check_values_at_10_mm(steam, case, expected):
    table = models.condense_in_channel(steam, 300e-6, *case, 0.01)
    outlet = table.iloc[-1][["quality", "pressure_drop_pa", "corner_radius_m", "h_w_per_m2_k"]]
    assert tuple(outlet) == approx(expected, rel=0.005)
    assert (table.z_m.iloc[-1], table.attrs["stopped"]) == (0.01, "")
    assert tuple(table.iloc[0][["z_m", "quality", "pressure_drop_pa"]]) == (0, 1, 0)


def test_the_films_end_at_27_9_mm_and_the_model_says_so(steam, structures):
    row = steam.as_row() | structures | {"condenser_length_m": 0.05}
    prediction = find_model("pal-condenser").predict(row)
    assert (prediction.values["z_m"], prediction.values["quality"]) == approx((0.0279, 0.158), 5e-3)
    assert (prediction.in_range, "flooded" in prediction.notes[0]) == (False, True)


def test_the_condenser_stops_where_the_pressure_drop_has_used_up_the_subcooling(steam):
    table = models.condense_in_channel(steam, 100e-6, 300e-6, 90, 2, 1.0)
    assert table.subcooling_k.iloc[-1] == approx(0.1)
    assert "pressure drop" in table.attrs["stopped"]


def test_the_condenser_takes_a_fluid_from_the_library():
    table = models.condense_in_channel(Fluid("R134a", pressure_pa=1e6), 1e-3, 1e-3, 300, 5, 0.1)
    heat = np.trapezoid(table.h_w_per_m2_k * table.subcooling_k, table.z_m) * 4e-3
    assert heat == approx(300 * 1e-6 * 163.7e3 * (1 - table.quality.iloc[-1]), rel=0.005)


@pytest.mark.parametrize(
    ("function", "arguments", "reason"),
    [
        ("static_bubble_diameter", (0.0151,), "too wide"),
        ("growth_radius", (5, np.array([1e-3, -1e-3])), "time_s"),
        ("growth_radius", (0, 1e-3), "superheat_k"),
        ("wick_limit", (8e-6, 75, 0.01, 2e-6), "between 0 and 1"),
        ("wick_limit", (8e-6, 0.75, 0.01, 2e-6, 2), "lifts the liquid 1.57 m"),
        ("wick_superheat", (4e-6, 0.75, 0.01, 2e-6, 40), "limit of 38.94 W"),
        ("stack_efficiency", (1.5, 1e3, 390, *LAYER), "whole number"),
        ("stack_efficiency", (1, 1e3, 390, 1e-3, *LAYER[1:]), "pitch"),
        ("stack_efficiency", (1, 1e3, 390, *LAYER[:3], 2e-3), "no pores"),
        ("stack_efficiency", (1, 1e5, 390, *LAYER[:2], 0.6, 1), "converge"),
        ("condense_in_channel", (2e-3, 3e-4, 70, 8, 0.01), "shorter side"),
        ("condense_in_channel", (3e-4, 3e-4, 70, -8, 0.01), "subcooling_k"),
    ],
)
def test_outside_the_range_the_error_says_why(steam, function, arguments, reason):
    fluid = () if function.startswith("stack") else (steam,)
    with pytest.raises(ModelError, match=reason):
        getattr(models, function)(*fluid, *arguments)


@pytest.mark.parametrize("name", ["lu-growth", "lu-wick", "pal-stack", "pal-condenser"])
@pytest.mark.filterwarnings("error")
def test_a_bad_input_gives_finite_numbers_or_a_model_error(steam, structures, monkeypatch, name):
    monkeypatch.setattr("boilscope.models.condenser.ROWS", 2)
    model, row = find_model(name), steam.as_row() | structures | {"wall_superheat_k": 5}
    for column in (*model.inputs, *model.optional_inputs):
        for value in (0, -1, 1e-300, 1e-9, 1e9, 1e300):
            with suppress(ModelError):
                values = model.predict(row | {column: value}).values
                assert all(0 <= each < math.inf for each in values.values()), (column, value)
