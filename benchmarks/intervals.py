"""How often the 95 % intervals hold the population's mean: ``python benchmarks/intervals.py``.

Sites and cycles are drawn from a population whose mean is 1. No error of edge, scale or frame time
widens the intervals.
"""

import argparse

import numpy as np

from boilscope.calibration import Settings
from boilscope.pipelines.statistics.means import mean_diameter, mean_frequency

SETTINGS = Settings()
SAMPLES = ((2, 10), (3, 10), (5, 10), (12, 10), (2, 2), (1, 2), (1, 3), (1, 5))  # sites, cycles
SCATTERS = ((0.12, 0.06), (0.3, 0.3))  # relative, between sites and between cycles


def factors(rng: np.random.Generator, scatter: float, count: int) -> np.ndarray:
    """Log-normal numbers with mean 1."""
    return rng.lognormal(-(scatter**2) / 2, scatter, count)


def means(rng: np.random.Generator, sites: int, cycles: int, between: float, within: float):
    """One clip's diameter and frequency. With one site, the population is that site's cycles."""
    between *= sites > 1
    sizes, rates = factors(rng, between, sites), factors(rng, between, sites)
    diameters = [size * factors(rng, within, cycles) for size in sizes]
    periods = [factors(rng, within, cycles) / rate for rate in rates]
    frequencies = np.array([1 / each.mean() for each in periods])
    return mean_diameter(diameters, 0, SETTINGS), mean_frequency(frequencies, periods, 0)


def main() -> None:
    """Print the share of clips whose interval holds, and the median width."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clips", type=int, default=2000, help="for each row")
    clips = parser.parse_args().clips
    print("| scatter | sites | cycles | diameter: holds, width | frequency: holds, width |")
    print("| --- | --- | --- | --- | --- |")
    for between, within in SCATTERS:
        for sites, cycles in SAMPLES:
            rng = np.random.default_rng([sites, cycles])
            found = np.array([means(rng, sites, cycles, between, within) for _ in range(clips)])
            cells = [f"{between:.0%}, {within:.0%}", str(sites), str(cycles)]
            for _, low, high in found.transpose(1, 2, 0):
                held = ((low <= 1) & (high >= 1)).mean()
                cells.append(f"{held:.1%}, {np.median(high - low):.0%}")
            print("|", " | ".join(cells).replace("%", " %"), "|", flush=True)


if __name__ == "__main__":
    main()
