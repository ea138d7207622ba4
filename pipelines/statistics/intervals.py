"""95 % intervals, from the scatter of sites and cycles and from the errors of the instruments."""

import numpy as np
from scipy.special import stdtrit

RESAMPLES = 1000
NORMAL_95 = 1.96
SEED = 0  # the same tables on every run
WIDEST_FACTOR = 1e3  # from a mean to an end of its interval: a wider one says no more


def student_95(degrees: float) -> float:
    """The half-width of a 95 % interval, in standard errors with so many degrees of freedom."""
    return float(stdtrit(degrees, 0.975))


def cycle_margin(cycles: list[np.ndarray], weights: np.ndarray) -> float:
    """The 95 % half-width of a weighted mean of these very sites, as a share of it.

    ``cycles`` holds each site's values, and ``weights`` its share of the mean. The relative scatter
    from cycle to cycle is pooled over the sites. Zero where no site has two values.
    """
    counts = np.array([len(values) for values in cycles])
    degrees = int((counts - 1).sum())
    if not degrees:
        return 0.0
    variance = sum(np.square(values / values.mean() - 1).sum() for values in cycles) / degrees
    return student_95(degrees) * float(np.sqrt(variance * (weights**2 / counts).sum()))


def site_margin(means: np.ndarray, weights: np.ndarray) -> float:
    """The 95 % half-width of a weighted mean over sites like these, as a share of it.

    Cycles of one site are alike, so only the sites count as samples. Zero for a single site.
    """
    if len(means) < 2:
        return 0.0
    error = means.std(ddof=1) * np.linalg.norm(weights) / np.average(means, weights=weights)
    return student_95(len(means) - 1) * float(error)


def spread_of(value: float, *margins: float) -> tuple[float, float]:
    """How far below and above a value the truth may lie, by the widest of these relative margins.

    Sizes and times scatter by factors, so a margin is laid off on a logarithmic scale.
    """
    factor = np.exp(min(max(margins), np.log(WIDEST_FACTOR)))
    return value * (1 - 1 / factor), value * (factor - 1)


def site_count_spread(departures: np.ndarray, least: int) -> tuple[float, float]:
    """How far below and above the count of active sites the true count may lie.

    Each site's number of departures is drawn again, so one that barely counted may drop out, and
    one that barely failed may come in.
    """
    random = np.random.default_rng(SEED)
    counts = (random.poisson(departures, (RESAMPLES, len(departures))) >= least).sum(axis=1)
    low, high = np.percentile(counts, [2.5, 97.5])
    active = int((departures >= least).sum())
    return max(active - low, 0.0), max(high - active, 0.0)


def interval(value: float, spread: tuple[float, float], *others: float) -> tuple[float, float]:
    """The bounds, with further independent 95 % half-widths added in quadrature."""
    below, above = (float(np.sqrt(side**2 + np.square(others).sum())) for side in spread)
    return max(value - below, 0.0), value + above
