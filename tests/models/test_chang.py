import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from boilscope.models import (
    ChannelFlow,
    MeasuredBubbles,
    ModelError,
    PinFins,
    chang,
    kline_mcclintock,
    reduce_chip_readings,
)

CHIPS = [None, 200e-6, 100e-6]


def flow(fin=None, mass_flux=287, subcooling=2.3):
    return ChannelFlow(
        mass_flux_kg_per_m2_s=mass_flux,
        subcooling_k=subcooling,
        channel_width_m=0.02,
        channel_height_m=0.005,
        heater_length_m=0.01,
        fins=fin and PinFins(fin_width_m=fin, fin_space_m=fin, fin_height_m=70e-6),
    )


def statistics(point):
    return point.departure_diameter_m, point.departure_frequency_hz, point.site_density_per_m2


@pytest.mark.parametrize(
    ("fin", "w_per_cm2", "mass_flux", "subcooling", "expected"),
    [
        (None, 2, 287, 2.3, (175.7e-6, 336.9, 109.8e4, 10.67)),
        (None, 8, 431, 4.3, (219.0e-6, 646.2, 151.2e4, 17.20)),
        (200e-6, 2, 287, 2.3, (112.5e-6, 382.7, 171.6e4, 11.02)),
        (200e-6, 8, 431, 4.3, (140.2e-6, 762.3, 224.6e4, 18.52)),
        (100e-6, 2, 287, 2.3, (152.6e-6, 339.4, 157.1e4, 9.11)),
        (100e-6, 8, 431, 4.3, (190.2e-6, 675.9, 205.6e4, 15.19)),
    ],
)
def test_check_values(fc72, fin, w_per_cm2, mass_flux, subcooling, expected):
    point = chang(fc72, flow(fin, mass_flux, subcooling), heat_flux_w_per_m2=w_per_cm2 * 1e4)
    assert (*statistics(point), point.wall_superheat_k) == approx(expected, rel=0.005)


@pytest.mark.parametrize("fin", CHIPS)
@pytest.mark.parametrize("heat_flux", [1e4, 4e4, 8e4])
def test_reported_trends_of_diameter_frequency_sites_and_latent_share(fc72, fin, heat_flux):
    def rises(other_flow, other_flux):
        low = chang(fc72, flow(fin), heat_flux_w_per_m2=heat_flux)
        high = chang(fc72, other_flow, heat_flux_w_per_m2=other_flux)
        return [b > a for a, b in zip(statistics(low), statistics(high), strict=True)], (
            high.latent_share > low.latent_share
        )

    assert rises(flow(fin), 1.2 * heat_flux) == ([True, True, True], True)
    assert rises(flow(fin, mass_flux=431), heat_flux) == ([False, True, False], False)
    (diameter, frequency, _), share = rises(flow(fin, subcooling=4.3), heat_flux)
    assert not (diameter or frequency or share)


@pytest.mark.parametrize("fin", CHIPS)
@pytest.mark.parametrize("heat_flux", [1e4, 4e4, 1e5])
def test_subcooling_has_the_reported_slight_effect_on_site_density(fc72, fin, heat_flux):
    warm, cold = (
        chang(fc72, flow(fin, subcooling=kelvin), heat_flux_w_per_m2=heat_flux).site_density_per_m2
        for kelvin in (2.3, 4.3)
    )
    assert cold == approx(warm, rel=0.04)
    # The paper reports a fall. On the smooth chip its eqs. 6 and 12 give one at low heat flux only.
    assert (cold < warm) == (fin is not None or heat_flux == 1e4)


def test_eq_14_as_printed_gives_the_coarser_fins_9_percent_more_sites(fc72):
    coarse, fine = (chang(fc72, flow(fin), heat_flux_w_per_m2=2e4) for fin in CHIPS[1:])
    assert coarse.site_density_per_m2 / fine.site_density_per_m2 == approx(1.09, abs=0.005)


def test_superheat_peaks_at_19_2_k_and_the_inverse_takes_the_lower_branch(fc72):
    assert chang(fc72, flow(), heat_flux_w_per_m2=1e5).wall_superheat_k == approx(19.2, rel=0.005)
    beyond = chang(fc72, flow(), heat_flux_w_per_m2=2e5).wall_superheat_k
    assert chang(fc72, flow(), wall_superheat_k=beyond).heat_flux_w_per_m2 < 1e5
    with pytest.raises(ModelError, match=r"peaks at 19\.2 K"):
        chang(fc72, flow(), wall_superheat_k=19.3)


@given(st.sampled_from(CHIPS), st.floats(287, 431), st.floats(0.1, 10), st.floats(1e2, 9e4))
def test_the_inverse_and_the_energy_balance_hold(fc72, fin, mass_flux, subcooling, heat_flux):
    channel = flow(fin, mass_flux, subcooling)
    point = chang(fc72, channel, heat_flux_w_per_m2=heat_flux)
    diameter, frequency, sites = statistics(point)
    assert point.heat_flux_w_per_m2 == approx(heat_flux)
    assert point.latent_heat_flux_w_per_m2 == approx(
        12.5 * 88e3 * math.pi / 6 * diameter**3 * frequency * sites
    )
    back = chang(fc72, channel, wall_superheat_k=point.wall_superheat_k)
    assert back.heat_flux_w_per_m2 == approx(heat_flux, rel=1e-6)


def test_measured_bubbles_set_the_latent_part_and_the_mean_volume_comes_first(fc72):
    own = chang(fc72, flow(), heat_flux_w_per_m2=2e4)
    seen = MeasuredBubbles(
        departure_diameter_m=2e-4,
        departure_volume_m3=5e-12,
        departure_frequency_hz=400,
        site_density_per_m2=1e6,
    )
    at = {"wall_superheat_k": own.wall_superheat_k, "measured": seen}
    point = chang(fc72, flow(), heat_flux_w_per_m2=2e4, **at)
    assert point.latent_heat_flux_w_per_m2 == approx(2200)
    assert point.sensible_heat_flux_w_per_m2 == approx(own.sensible_heat_flux_w_per_m2)
    solved = chang(fc72, flow(subcooling=0), **at)
    closed = chang(fc72, flow(), heat_flux_w_per_m2=solved.heat_flux_w_per_m2, measured=seen)
    assert closed.wall_superheat_k == approx(own.wall_superheat_k)


def test_saturated_liquid_is_refused(fc72):
    with pytest.raises(ModelError, match="subcooling_k"):
        chang(fc72, flow(subcooling=0), heat_flux_w_per_m2=2e4)


READINGS = {
    "voltage_v": 10,
    "current_a": 0.52,
    "heater_temperature_k": 350,
    "chip_back_temperature_k": 340,
    "inlet_temperature_k": 325,
    "outlet_temperature_k": 325.5,
    "saturation_temperature_k": 327.45,
    "stack_resistance_k_per_w": 2,
    "heater_area_m2": 1e-4,
    "chip_thickness_m": 5e-4,
    "chip_conductivity_w_per_m_k": 125,
}


def test_readings_reduce_by_eqs_1_to_5():
    results = reduce_chip_readings(**READINGS)
    assert {name: result.value for name, result in results.items()} == approx(
        {
            "power_w": 5.2,
            "effective_power_w": 5,
            "heat_flux_w_per_m2": 5e4,
            "heat_loss_share": 0.2 / 5.2,
            "wall_temperature_k": 339.8,
            "single_phase_w_per_m2_k": 5e4 / 14.8,
            "boiling_w_per_m2_k": 5e4 / 14.55,
            "wall_superheat_k": 12.35,
            "subcooling_k": 2.45,
        }
    )


def test_uncertainties_add_in_quadrature_and_a_shared_reading_counts_once():
    errors = {"heater_temperature_k": 0.2, "chip_back_temperature_k": 0.2, "heater_area_m2": 1e-6}
    results = reduce_chip_readings(**READINGS, uncertainties=errors)
    assert results["heat_flux_w_per_m2"].uncertainty == approx(5e4 * math.hypot(0.02, 0.02, 0.01))
    assert results["wall_temperature_k"].uncertainty == approx(math.hypot(0.004, 0.204, 0.002))
    assert results["power_w"].uncertainty == 0


def test_impossible_readings_are_named():
    with pytest.raises(ModelError, match="heater_temperature_k must be above"):
        reduce_chip_readings(**READINGS | {"heater_temperature_k": 330})
    with pytest.raises(ModelError, match="no value for y"):
        kline_mcclintock(lambda x: {"x": x}, {"x": 1}, {"y": 1})
