import math

import pytest
from pytest import approx

from boilscope import models
from boilscope.models import Fluid, ModelError

# The steam table at 1 atm, for values worked apart from the code under test.
LIQUID, VAPOUR, LATENT, TENSION, BOILS = 958.4, 0.5977, 2.2565e6, 0.05892, 373.12
CAPILLARY = 2.505e-3


def test_hsus_layer_is_13_9_um_and_the_cavity_range_opens_at_onset(water):
    layer = models.hsu_thermal_layer(water, onset_superheat_k=15)
    assert layer == approx(13.9e-6, rel=0.005)

    def radii(superheat):
        return models.hsu_cavity_range(water, wall_superheat_k=superheat, thermal_layer_m=layer)

    assert radii(15) == approx((layer / 4, layer / 4))
    assert radii(20) == approx((layer / 8, 3 * layer / 8))
    with pytest.raises(ModelError, match="starts at 15 K"):
        radii(10)


@pytest.mark.parametrize(
    ("ratio", "expected"), [(0.15, [225.2, 159.2, 130.0, 112.6]), (0.055, [82.6, 58.4, 47.7, 41.3])]
)
def test_lus_heater_size_check_values(water, ratio, expected):
    found = [
        models.lu_chf(water, heater_length_m=mm / 1e3, area_ratio=ratio) for mm in (5, 10, 15, 20)
    ]
    assert found == approx([value * 1e4 for value in expected], rel=0.005)


@pytest.mark.parametrize(("kpa", "expected"), [(9.7, 46.7e4), (15, 56.4e4), (21, 65.2e4)])
def test_lienhard_and_dhirs_check_values_at_pals_pressures(kpa, expected):
    fluid = Fluid("water", pressure_pa=kpa * 1e3)
    assert models.lienhard_dhir_chf(fluid) == approx(expected, rel=0.005)


def test_the_other_critical_heat_fluxes_follow_lus_equations(water):
    scale = LATENT * VAPOUR**0.5 * (TENSION * 9.80665 * (LIQUID - VAPOUR)) ** 0.25
    assert models.zuber_chf(water) == approx(0.131 * scale, rel=1e-3)
    assert models.kutateladze_chf(water) == approx(0.16 * scale, rel=1e-3)
    assert models.kandlikar_chf(water, contact_angle_deg=0) == approx(0.1857 * scale, rel=1e-3)
    upright = models.kandlikar_chf(water, contact_angle_deg=90, inclination_deg=90)
    assert upright == approx(math.sqrt(2 / math.pi) / 16 * scale, rel=1e-3)
    with pytest.raises(ModelError, match="inclination_deg"):
        models.kandlikar_chf(water, contact_angle_deg=10, inclination_deg=180)


def test_rohsenow_takes_the_prandtl_exponent_of_the_fluid(water, fc72):
    for_water = 2.817e-4 * LATENT / CAPILLARY * (4216 * 10 / (0.013 * LATENT * 1.753)) ** 3
    for_fc72 = 4.5e-4 * 88e3 / 0.7389e-3 * (1100 * 10 / (0.013 * 88e3 * 9.083**1.7)) ** 3
    assert models.rohsenow(water, wall_superheat_k=10) == approx(for_water, rel=0.005)
    assert models.rohsenow(fc72, wall_superheat_k=10) == approx(for_fc72, rel=0.005)


def test_the_worked_examples_in_hts_manual_are_reproduced(water):
    assert models.mostinski(water, wall_superheat_k=4.3) == approx(1185 * 4.3, rel=0.005)
    # That example takes the saturation curve as a straight line.
    assert models.forster_zuber(water, wall_superheat_k=4.3) == approx(3520 * 4.3, rel=0.03)
    serths = Fluid(
        saturation_temperature_k=437.5,
        liquid_heat_capacity_j_per_kg_k=2730,
        liquid_conductivity_w_per_m_k=0.086,
        liquid_viscosity_pa_s=156e-6,
        surface_tension_n_per_m=0.0082,
        latent_heat_j_per_kg=272e3,
        liquid_density_kg_per_m3=567,
        vapour_density_kg_per_m3=18.09,
    )
    assert models.stephan_abdelsalam(serths, wall_superheat_k=16.2) == approx(
        26722 * 16.2, rel=1e-3
    )


def test_forster_and_greifs_bubbles_pump_a_hemisphere_of_liquid(fc72):
    found = models.forster_greif(
        fc72,
        wall_superheat_k=10,
        subcooling_k=4,
        departure_diameter_m=2e-3,
        departure_frequency_hz=50,
        site_density_per_m2=1e5,
    )
    assert found == approx(1600 * 2 / 3 * math.pi * 1e-9 * 50 * 1100 * 7 * 1e5)


def test_departure_diameters(water, fc72):
    fritz = 0.0208 * 45 * CAPILLARY
    assert models.fritz_diameter(water, contact_angle_deg=45) == approx(fritz, rel=1e-3)
    corrected = models.kocamustafaogullari_ishii_diameter(water, contact_angle_deg=45)
    assert corrected == approx(0.0012 * 1602.5**0.9 * fritz, rel=1e-3)
    assert models.cole_rohsenow_diameter(water) == approx(
        1.5e-4 * CAPILLARY * 1117.8**1.25, rel=1e-3
    )
    assert models.cole_rohsenow_diameter(fc72) == approx(
        4.65e-4 * 0.7389e-3 * 523.9**1.25, rel=1e-3
    )
    assert models.tolubinsky_kostanchuk_diameter(subcooling_k=45) == approx(0.6e-3 / math.e)


def test_departure_frequencies(water):
    assert models.cole_frequency(water, departure_diameter_m=2e-3) == approx(80.83, rel=1e-3)
    assert models.zuber_frequency(water, departure_diameter_m=2e-3) == approx(46.22, rel=1e-3)


def test_site_densities(water):
    # OpenFOAM writes the same correlation as 9.922e5 (ΔT / 10 K)^1.805.
    assert models.lemmert_chawla_site_density(wall_superheat_k=10) == approx(9.922e5, rel=1e-4)
    size = 2e-3 * 10 * VAPOUR * LATENT / (4 * TENSION * BOILS)
    expected = 2.157e-7 * 1602.5**-3.2 * 8.852**4.13 * size**4.4 / 4e-6
    found = models.kocamustafaogullari_ishii_site_density(
        water, wall_superheat_k=10, departure_diameter_m=2e-3
    )
    assert found == approx(expected, rel=0.005)
    # The density function is 1.003 here, and the smallest active cavity 2.836 µm.
    expected = 4.72e5 * (1 - math.exp(-1 / 8)) * math.expm1(1.003 * 2.5 / 2.836)
    found = models.hibiki_ishii_site_density(water, wall_superheat_k=10, contact_angle_deg=41.37)
    assert found == approx(expected, rel=0.01)


def test_rpi_shares_the_wall_between_quenching_and_convection(fc72):
    def partition(sites):
        seen = models.MeasuredBubbles(
            departure_diameter_m=1e-3, departure_frequency_hz=100, site_density_per_m2=sites
        )
        return models.kurul_podowski(
            fc72, wall_superheat_k=10, convection_w_per_m2_k=500, measured=seen
        )

    sparse, quenched = partition(1e5), 4.8 * math.pi / 40
    diffusivity = 0.0545 / (1600 * 1100)
    coefficient = 2 * 0.0545 * 100 * math.sqrt(0.008 / (math.pi * diffusivity))
    latent = 1.1e6 * math.pi / 6 * 1e-9 * 100 * 1e5
    assert sparse.latent_heat_flux_w_per_m2 == approx(latent)
    assert sparse.heat_flux_w_per_m2 == approx(
        latent + 10 * (quenched * coefficient + (1 - quenched) * 500)
    )
    assert partition(1e6).convective_heat_flux_w_per_m2 == 0
