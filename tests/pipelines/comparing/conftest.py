import itertools

import pandas as pd
import pytest

from boilscope.pipelines import predict

BUBBLES = ["departure_diameter_m", "departure_frequency_hz", "site_density_per_m2"]


@pytest.fixture(scope="session")
def fc72():
    """The columns of the FC-72 with which the models' check values were computed."""
    return {
        "fluid": "FC-72",
        "saturation_temperature_k": 327.45,
        "liquid_density_kg_per_m3": 1600,
        "vapour_density_kg_per_m3": 12.5,
        "latent_heat_j_per_kg": 88e3,
        "liquid_heat_capacity_j_per_kg_k": 1100,
        "liquid_viscosity_pa_s": 4.5e-4,
        "liquid_conductivity_w_per_m_k": 0.0545,
        "surface_tension_n_per_m": 0.0085,
    }


@pytest.fixture(scope="session")
def chip_runs(fc72):
    """Make a campaign on Chang's chip whose measurements are just what his correlations give."""

    def make(heat_fluxes=(2e4, 4e4, 8e4), mass_fluxes=(287, 431), subcoolings=(2.3, 4.3), **more):
        names = ["heat_flux_w_per_m2", "mass_flux_kg_per_m2_s", "subcooling_k"]
        table = pd.DataFrame(
            itertools.product(heat_fluxes, mass_fluxes, subcoolings), columns=names
        )
        table.insert(0, "recording", [f"run{i}" for i in table.index])
        rig = {"channel_width_m": 0.02, "channel_height_m": 0.005, "heater_length_m": 0.01}
        table = table.assign(**fc72, **rig, **more)
        return table.join(predict(table, "chang2010")[[*BUBBLES, "wall_superheat_k"]])

    return make
