import pytest

from boilscope.models import Fluid, PoredSurface


@pytest.fixture(scope="session")
def properties():
    """The FC-72 with which the check values were computed."""
    return {
        "liquid_density_kg_per_m3": 1600,
        "vapour_density_kg_per_m3": 12.5,
        "latent_heat_j_per_kg": 88e3,
        "liquid_heat_capacity_j_per_kg_k": 1100,
        "liquid_viscosity_pa_s": 4.5e-4,
        "liquid_conductivity_w_per_m_k": 0.0545,
        "surface_tension_n_per_m": 0.0085,
        "saturation_temperature_k": 327.45,
    }


@pytest.fixture(scope="session")
def fc72(properties):
    return Fluid("FC-72", **properties)


@pytest.fixture(scope="session")
def water():
    return Fluid("water", pressure_pa=101325)


@pytest.fixture(scope="session")
def pores():
    return PoredSurface(
        pore_diameter_m=0.2e-3, pore_pitch_m=0.7e-3, tunnel_pitch_m=0.7e-3, tunnel_radius_m=0.13e-3
    )


@pytest.fixture(scope="session")
def steam():
    """The water of Pal's Table 14."""
    return Fluid(
        "water",
        saturation_temperature_k=373.15,
        liquid_density_kg_per_m3=958.4,
        vapour_density_kg_per_m3=0.5977,
        latent_heat_j_per_kg=2257.1e3,
        liquid_heat_capacity_j_per_kg_k=4220,
        liquid_viscosity_pa_s=2.825e-4,
        vapour_viscosity_pa_s=1.202e-5,
        liquid_conductivity_w_per_m_k=0.683,
        surface_tension_n_per_m=0.05886,
        molar_mass_kg_per_mol=8.314462 / 462,
    )


@pytest.fixture(scope="session")
def structures():
    """A row with a growing bubble, Lu's wick, and Pal's stack and condenser."""
    return {
        "bubble_age_s": 1e-3,
        "pin_width_m": 8e-6,
        "pin_height_m": 150e-6,
        "film_aspect_ratio": 0.5,
        "wick_porosity": 0.75,
        "wick_flow_length_m": 0.01,
        "wick_flow_area_m2": 2e-6,
        "wick_power_w": 40,
        "stack_layers": 1,
        "stack_h_w_per_m2_k": 1e4,
        "solid_conductivity_w_per_m_k": 390,
        "tunnel_width_m": 0.35e-3,
        "tunnel_pitch_m": 0.7e-3,
        "tunnel_height_m": 0.6e-3,
        "layer_thickness_m": 1e-3,
        "channel_width_m": 300e-6,
        "channel_height_m": 300e-6,
        "mass_flux_kg_per_m2_s": 70,
        "wall_subcooling_k": 8,
        "condenser_length_m": 0.01,
    }
