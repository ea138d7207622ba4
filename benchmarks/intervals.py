"""How often the 95 % intervals hold the population's mean: ``python benchmarks/intervals.py``.

Sites and cycles are drawn from a known population and go through `tabulate` as exact departures,
with no error of edge or scale to widen the intervals.
"""

import argparse

import numpy as np
import pandas as pd

from boilscope.calibration import Settings
from boilscope.pipelines.statistics.tables import tabulate
from boilscope.vision.events import Events

DIAMETER_PX, PERIOD_FRAMES, SCALE = 30.0, 200.0, 1e-5
SAMPLES = ((2, 10), (3, 10), (5, 10), (12, 10), (2, 2), (1, 2), (1, 3), (1, 5))  # sites, cycles
SCATTERS = ((0.12, 0.06), (0.3, 0.3))  # relative, between sites and between cycles
QUANTITIES = {
    "departure_diameter_m": DIAMETER_PX * SCALE,
    "departure_frequency_hz": 1 / PERIOD_FRAMES,
}


def factors(rng: np.random.Generator, scatter: float, count: int) -> np.ndarray:
    """Log-normal numbers with mean 1."""
    return rng.lognormal(-(scatter**2) / 2, scatter, count)


def summary(rng: np.random.Generator, sites: int, cycles: int, between: float, within: float):
    """The summary of one clip. With one site, the population is that site's cycles."""
    between *= sites > 1
    sizes, rates = factors(rng, between, sites), factors(rng, between, sites)
    parts = [
        pd.DataFrame(
            {
                "frame": np.cumsum(PERIOD_FRAMES / rates[site] * factors(rng, within, cycles + 1)),
                "site": site,
                "diameter_px": DIAMETER_PX * sizes[site] * factors(rng, within, cycles + 1),
            }
        )
        for site in range(sites)
    ]
    found = pd.concat(parts).astype({"frame": int}).sort_values("frame", ignore_index=True)
    found = found.assign(track=found.index, x_px=500.0 * found["site"], y_px=0.0)
    frames = np.arange(found["frame"].max() + 1)
    events = Events(
        bubbles=found.assign(attached=False, cut=False),
        departures=found.assign(volume_px3=np.nan, birth_frame=np.nan, coalesced=False),
        sites=found.groupby("site", as_index=False)[["x_px", "y_px"]].first(),
        coverage=np.zeros(len(frames)),
        background=np.zeros((1, 1)),
    )
    return tabulate(events, Settings(scale=SCALE), frame_numbers=frames, times_s=frames).summary


def main() -> None:
    """Print the share of clips whose interval holds, and the median width."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clips", type=int, default=1000, help="for each row")
    clips = parser.parse_args().clips
    print("| scatter | sites | cycles | diameter: holds, width | frequency: holds, width |")
    print("| --- | --- | --- | --- | --- |")
    for between, within in SCATTERS:
        for sites, cycles in SAMPLES:
            rng = np.random.default_rng([sites, cycles])
            rows = pd.DataFrame(summary(rng, sites, cycles, between, within) for _ in range(clips))
            cells = [f"{between:.0%}, {within:.0%}", str(sites), str(cycles)]
            for name, truth in QUANTITIES.items():
                low, high = rows[f"{name}_low"] / truth, rows[f"{name}_high"] / truth
                held = ((low <= 1) & (high >= 1)).mean()
                cells.append(f"{held:.1%}, {(high - low).median():.0%}")
            print("|", " | ".join(cells).replace("%", " %"), "|", flush=True)


if __name__ == "__main__":
    main()
