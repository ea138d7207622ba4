"""CPU time of 1,000 points of the flooded mode, and of the other solves as multiples of it.

Run: python benchmarks/models_speed.py. The exit status is 1 if the flooded mode misses its target.
"""

import sys
import time

import numpy as np

from boilscope.models import find_model

POINTS = 1000
TARGET_S = 5.0
FLUID = {"fluid": "FC-72", "saturation_temperature_k": 327.45}
PORES = {
    "pore_diameter_m": 0.2e-3,
    "pore_pitch_m": 0.7e-3,
    "tunnel_pitch_m": 0.7e-3,
    "tunnel_radius_m": 0.13e-3,
}
CHIP = {
    "mass_flux_kg_per_m2_s": 287,
    "subcooling_k": 2.3,
    "channel_width_m": 0.02,
    "channel_height_m": 0.005,
    "heater_length_m": 0.01,
}
SWEEPS = {"wall_superheat_k": (1, 12), "heat_flux_w_per_m2": (1e4, 1e5)}


def cpu_seconds(name: str, rig: dict[str, float], swept: str) -> float:
    """Time one sweep through the list of models, with CoolProp already loaded."""
    model = find_model(name)
    rows = [{**FLUID, **rig, swept: value} for value in np.linspace(*SWEEPS[swept], POINTS)]
    model.predict(rows[0])
    start = time.process_time()
    for row in rows:
        model.predict(row)
    return time.process_time() - start


def main() -> int:
    times = {
        f"{name} from {swept}": cpu_seconds(name, rig, swept)
        for name, rig in (("flooded", PORES), ("chang2010", CHIP))
        for swept in SWEEPS
    }
    reference = times["flooded from wall_superheat_k"]
    for label, seconds in times.items():
        print(f"{label:<36}{seconds:6.2f} s  {seconds / reference:5.2f} ×")
    return int(any(s >= TARGET_S for label, s in times.items() if label.startswith("flooded")))


if __name__ == "__main__":
    sys.exit(main())
