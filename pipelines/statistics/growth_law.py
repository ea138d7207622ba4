"""The exponent n of each site's growth law, diameter ∝ age^n."""

import numpy as np
import pandas as pd

from ...vision.events import Events

EXPONENTS = np.geomspace(0.1, 2, 32)  # heat-limited growth has 0.5, and inertial growth 1
LEAST_FRAMES = 6  # twice the three numbers fitted to a bubble
LEAST_GROWTH = 1.25  # largest diameter over first: on a shorter arc every law looks straight
LEAST_BUBBLES = 2
MOST_BUBBLES = 50  # of a site, spread over the recording: more no longer move the median


def growth_exponents(events: Events, departures: pd.DataFrame, times_s: np.ndarray) -> pd.Series:
    """The median exponent by site, over the bubbles that grew whole and alone until they left.

    A bubble is seen only some time after its birth, so each one's birth is fitted as well.
    """
    alone = departures[~departures["coalesced"] & departures["diameter_m"].notna()]
    by_site = alone.groupby("site")["track"]
    alone = alone[by_site.cumcount() % np.ceil(by_site.transform("size") / MOST_BUBBLES) == 0]
    rows = events._of_tracks(alone["track"])
    rows = rows[
        rows["attached"].astype(bool) & ~rows["cut"].astype(bool) & (rows["diameter_px"] > 0)
    ]
    rows = rows.assign(time_s=times_s[rows["frame"].to_numpy(int)]).sort_values("time_s")
    size = rows.groupby("track")["diameter_px"].transform
    rows = rows[(size("size") >= LEAST_FRAMES) & (size("max") >= LEAST_GROWTH * size("first"))]
    if rows.empty:
        return pd.Series(dtype=float)

    bubble, tracks = pd.factorize(rows["track"])
    grouped = rows.groupby("track")
    age = (rows["time_s"] - grouped["time_s"].transform("first")).to_numpy()
    diameter = (rows["diameter_px"] / grouped["diameter_px"].transform("max")).to_numpy(float)
    misfit = np.array([_misfit(bubble, age, diameter, exponent) for exponent in EXPONENTS])
    found = alone["track"].map(pd.Series(_best_exponent(misfit), tracks)).groupby(alone["site"])
    median = found.median()
    return median.where((found.count() >= LEAST_BUBBLES) & median.between(*EXPONENTS[[1, -2]]))


def _misfit(bubble: np.ndarray, age: np.ndarray, diameter: np.ndarray, n: float) -> np.ndarray:
    """Each bubble's sum of squared diameter errors when diameter^(1/n) is a straight line."""
    power = diameter ** (1 / n)
    weight = (diameter / power) ** 2  # so that every diameter is taken to have the same error

    def mean(values: np.ndarray) -> np.ndarray:
        return (np.bincount(bubble, weight * values) / np.bincount(bubble, weight))[bubble]

    since = age - mean(age)
    line = mean(power) + since * mean(since * power) / mean(since**2)
    return np.bincount(bubble, (np.maximum(line, 0) ** n - diameter) ** 2)


def _best_exponent(misfit: np.ndarray) -> np.ndarray:
    """The vertex of the parabola through each column's least misfit and its neighbours."""
    best = misfit.argmin(axis=0)
    inner = best.clip(1, len(EXPONENTS) - 2)
    before, at, after = (misfit[inner + k, np.arange(len(best))] for k in (-1, 0, 1))
    bend = 2 * (before - 2 * at + after)
    shift = np.divide(before - after, bend, np.zeros(len(best)), where=(best == inner) & (bend > 0))
    return EXPONENTS[0] * (EXPONENTS[1] / EXPONENTS[0]) ** (best + shift)
