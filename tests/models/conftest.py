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
