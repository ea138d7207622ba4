"""A recording's three means, each with its 95 % interval."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...calibration.settings.model import Settings
from .intervals import NORMAL_95, cycle_margin, interval, site_count_spread, site_margin, spread_of

TWO_FRAME_TIMES = np.sqrt(2 / 12)  # standard error of a span, both ends rounded to a frame
FEWEST_FOR_BUSY = 3  # departures of the busiest site, beside which a single one is a stray


class Mean(NamedTuple):
    """A value and the ends of its interval. What is not known is NaN."""

    value: float = np.nan
    low: float = np.nan
    high: float = np.nan

    def cells(self, name: str) -> dict[str, float]:
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}


def mean_diameter(diameters: list[np.ndarray], edge_error: float, settings: Settings) -> Mean:
    """The mean over all departures, from each site's diameters."""
    counts = np.array([len(each) for each in diameters])
    if counts.sum() < 2:
        return Mean(float(diameters[0][0])) if diameters else Mean()
    means, weights = np.array([each.mean() for each in diameters]), counts / counts.sum()
    mean = float(np.concatenate(diameters).mean())
    # A stray departure beside one busy site says nothing of how sites differ.
    busy = counts >= (max(settings.min_departures, 2) if counts.max() >= FEWEST_FOR_BUSY else 1)
    busy |= counts == counts.max()
    sites = site_margin(means[busy], weights[busy] / weights[busy].sum())
    spread = spread_of(mean, sites, cycle_margin(diameters, weights))
    scale = mean * (settings.scale_uncertainty or 0.0)
    return Mean(mean, *interval(mean, spread, NORMAL_95 * edge_error, scale))


def mean_frequency(frequencies: np.ndarray, periods: list[np.ndarray], step: float) -> Mean:
    """The mean of some sites' frequencies, whose whole cycles lasted these ``periods``."""
    if not periods:
        return Mean()
    mean = float(frequencies.mean())
    if sum(map(len, periods)) < 2:
        return Mean(mean)
    sites = site_margin(frequencies, np.full(len(periods), 1 / len(periods)))
    spread = spread_of(mean, sites, cycle_margin(periods, frequencies / frequencies.sum()))
    timing = frequencies * TWO_FRAME_TIMES * step / [each.sum() for each in periods]
    rounding = NORMAL_95 * float(np.linalg.norm(timing)) / len(periods)
    return Mean(mean, *interval(mean, spread, rounding))


def site_density(sites: pd.DataFrame, area_m2: float | None, settings: Settings) -> Mean:
    """Active sites over the area seen in the picture or, without one, over the heater's."""
    area_error = 2 * (settings.scale_uncertainty or 0.0) if area_m2 else 0.0
    area, active = area_m2 or settings.heater_area_m2, int(sites["active"].sum())
    if not active or not area:
        return Mean()
    spread = site_count_spread(sites["departures"].to_numpy(), settings.min_departures)
    # Half a site either way: a count is a whole number, and a density is not.
    low, high = interval(active, spread, 0.5, active * area_error)
    return Mean(active / area, low / area, high / area)
