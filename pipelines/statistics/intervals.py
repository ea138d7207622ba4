"""95 % intervals, from resampling sites and cycles and from the errors of the instruments."""

from collections.abc import Callable, Sequence

import numpy as np

RESAMPLES = 1000
MOST_DRAWN = 48  # cycles drawn from a site; the scatter of more follows by scaling
NORMAL_95 = 1.96
SEED = 0  # the same tables on every run


def resampled_spread(
    cycles: Sequence[np.ndarray], statistic: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> tuple[float, float]:
    """How far below and above its value a statistic of the sites' means may lie.

    ``cycles`` holds each site's values. ``statistic(means, counts)`` reduces the last axis, which
    runs over sites. Sites are drawn with replacement, and so are the cycles within each.
    """
    random = np.random.default_rng(SEED)
    counts = np.array([len(values) for values in cycles])
    means = np.array([values.mean() for values in cycles])
    redrawn = np.empty((RESAMPLES, len(cycles)))
    for site, values in enumerate(cycles):
        drawn = min(max(len(values) - 1, 1), MOST_DRAWN)
        scatter = random.choice(values, (RESAMPLES, drawn)).mean(axis=1) - means[site]
        redrawn[:, site] = means[site] + scatter * np.sqrt(drawn / max(len(values) - 1, 1))
    # Drawing one fewer than there are undoes the bootstrap's too narrow spread in small samples.
    sites = random.integers(len(cycles), size=(RESAMPLES, max(len(cycles) - 1, 1)))
    rows = random.integers(RESAMPLES, size=sites.shape)
    low, high = np.percentile(statistic(redrawn[rows, sites], counts[sites]), [2.5, 97.5])
    value = float(statistic(means, counts))
    return max(value - low, 0.0), max(high - value, 0.0)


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
