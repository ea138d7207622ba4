"""The last step: events in pixels and frames become tables in SI units, with a verdict."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...calibration.errors import InputError
from ...calibration.settings.model import Settings
from ...vision.events import Events
from .intervals import NORMAL_95, cycle_margin, interval, site_count_spread, site_margin, spread_of
from .verdict import give_verdict

# A gap in the recording longer than this share of a cycle may hide a departure.
LONGEST_GAP_CYCLES = 0.3
TWO_FRAME_TIMES = np.sqrt(2 / 12)  # standard error of a span, both ends rounded to a frame


@dataclass
class Tables:
    """One recording's results. ``summary`` is its row of ``summary.csv``."""

    departures: pd.DataFrame
    sites: pd.DataFrame
    bubbles: pd.DataFrame
    coverage: pd.DataFrame
    summary: dict[str, Any]


def tabulate(
    events: Events, settings: Settings, *, frame_numbers: np.ndarray, times_s: np.ndarray
) -> Tables:
    """Turn events into tables. The arrays give the number and the time of each frame analysed."""
    scale = settings.scale_m_per_px
    if scale is None:
        raise InputError("The length of a pixel is not known. Give it with --scale.")
    step = float(np.median(np.diff(times_s))) if len(times_s) > 1 else np.nan
    departures = _departures(events, scale, step, frame_numbers, times_s)
    sites = _sites(events, departures, settings.min_departures)
    bubbles = events.bubbles.assign(frame=frame_numbers[events.bubbles["frame"].to_numpy(int)])
    bubbles.insert(1, "time_s", times_s[events.bubbles["frame"].to_numpy(int)])
    bubbles["diameter_m"] = (bubbles["diameter_px"] * scale).mask(bubbles["cut"].astype(bool))

    duration = len(times_s) * step
    active = int(sites["active"].sum())
    periods = _by_site(
        departures[departures["site"].isin(sites["site"][sites["active"]])], "period_s"
    )
    status, notes = give_verdict(events, settings, departures, [each / step for each in periods])
    wall_px = np.hypot(*np.subtract(*events.wall)) + 1 if events.wall and active else np.nan
    summary = {
        "status": status,
        "note": " ".join(notes),
        "frames": len(times_s),
        "departures": len(departures),
        "active_sites": active,
        **_diameter(departures, events, settings, scale),
        **_frequency(periods, step),
        **_density(sites, events, settings, scale),
        "departure_diameter_sd_m": departures["diameter_m"].std(),
        "departure_volume_m3": departures["volume_m3"].mean(),
        "growth_time_s": departures["growth_time_s"].mean(),
        "waiting_time_s": departures["waiting_time_s"].mean(),
        "departure_rate_hz": len(departures) / duration,
        "sites_per_m": active / (wall_px * scale),
        "coalesced_share": departures["coalesced"].mean(),
        "sliding_speed_m_per_s": departures["sliding_speed_m_per_s"].mean(),
        "vapour_coverage": float(np.mean(events.coverage)),
        "duration_s": duration,
        "corrections": 0,
    }
    coverage = pd.DataFrame(
        {"frame": frame_numbers, "time_s": times_s, "vapour_coverage": events.coverage}
    )
    return Tables(departures, sites, bubbles, coverage, summary)


def _departures(
    events: Events, scale: float, step: float, frame_numbers: np.ndarray, times_s: np.ndarray
) -> pd.DataFrame:
    lost = np.r_[0, np.cumsum(np.maximum(np.diff(times_s) - 1.5 * step, 0))]  # up to each frame
    cycles = events.departures.groupby("site")["frame"].diff() * step
    longest_gap = LONGEST_GAP_CYCLES * (cycles.median() if cycles.notna().any() else step)
    # What seems to depart across a long gap may be another bubble, and left at an unknown time.
    timed = np.diff(lost, prepend=0)[events.departures["frame"].to_numpy(int)] <= longest_gap
    found = events.departures[timed].reset_index(drop=True)
    index, site = found["frame"].to_numpy(int), found["site"].astype(int)
    time = pd.Series(times_s[index], found.index)
    before = time.groupby(site).shift()
    period = (time - before).mask(pd.Series(lost[index]).groupby(site).diff() > longest_gap)

    born, lost_at_birth = (
        np.interp(found["birth_frame"].to_numpy(float), np.arange(len(times_s)), each)
        for each in (times_s, lost)
    )
    # A site holds one bubble at a time, so an estimate before the last departure means no wait.
    born = np.where(before > born, before, born)
    born[lost[index] - lost_at_birth > longest_gap] = np.nan
    speed = found.get("sliding_speed_px", np.nan)
    return pd.DataFrame(
        {
            "frame": frame_numbers[index],
            "time_s": time,
            "site": site,
            "track": found["track"].astype(int),
            "x_px": found["x_px"].astype(float),
            "y_px": found["y_px"].astype(float),
            "diameter_m": found["diameter_px"].astype(float) * scale,
            "volume_m3": found["volume_px3"].astype(float) * scale**3,
            "growth_time_s": time - born,
            "waiting_time_s": (born - before).where(period.notna()),
            "period_s": period,
            "coalesced": found["coalesced"].astype(bool),
            "diameter_px": found["diameter_px"].astype(float),
            "sliding_speed_m_per_s": speed * scale / step,
            "source": pd.Series(found.get("source", "found"), found.index, dtype=str),
        }
    )


def _sites(events: Events, departures: pd.DataFrame, least: int) -> pd.DataFrame:
    sites = events.sites[["site", "x_px", "y_px"]].astype({"site": int}).set_index("site")
    grouped = departures.groupby("site")
    sites["departures"] = grouped.size().reindex(sites.index, fill_value=0)
    sites["active"] = sites["departures"] >= least
    period = grouped["period_s"].mean()
    sites["frequency_hz"] = 1 / period.where(period > 0)
    for column in ("diameter_m", "growth_time_s", "waiting_time_s"):
        sites[column] = grouped[column].mean()
    return sites.reset_index()


def _by_site(departures: pd.DataFrame, column: str) -> list[np.ndarray]:
    known = departures[departures[column] > 0]
    return [values.to_numpy(float) for _, values in known.groupby("site")[column]]


def _with_bounds(
    name: str, value: float = np.nan, bounds: tuple[float, float] = (np.nan, np.nan)
) -> dict[str, float]:
    return {name: value, f"{name}_low": bounds[0], f"{name}_high": bounds[1]}


def _diameter(
    departures: pd.DataFrame, events: Events, settings: Settings, scale: float
) -> dict[str, float]:
    name = "departure_diameter_m"
    diameters = _by_site(departures, "diameter_m")
    mean = float(departures["diameter_m"].mean())
    if sum(map(len, diameters)) < 2:
        return _with_bounds(name, mean)
    counts = np.array([len(each) for each in diameters])
    means, weights = np.array([each.mean() for each in diameters]), counts / counts.sum()
    # A stray departure beside one busy site says nothing of how sites differ.
    busy = counts >= (settings.min_departures if counts.max() >= settings.min_departures else 1)
    sites = site_margin(means[busy], weights[busy] / weights[busy].sum())
    spread = spread_of(mean, sites, cycle_margin(diameters, weights))
    edge = NORMAL_95 * events.edge_error_px * scale
    return _with_bounds(name, mean, interval(mean, spread, edge, mean * _scale_error(settings)))


def _frequency(periods: list[np.ndarray], step: float) -> dict[str, float]:
    name = "departure_frequency_hz"
    if not periods:
        return _with_bounds(name)
    frequencies = np.array([1 / each.mean() for each in periods])
    mean = float(frequencies.mean())
    if sum(map(len, periods)) < 2:
        return _with_bounds(name, mean)
    sites = site_margin(frequencies, np.full(len(periods), 1 / len(periods)))
    spread = spread_of(mean, sites, cycle_margin(periods, frequencies / frequencies.sum()))
    timing = frequencies * TWO_FRAME_TIMES * step / [each.sum() for each in periods]
    rounding = NORMAL_95 * float(np.linalg.norm(timing)) / len(periods)
    return _with_bounds(name, mean, interval(mean, spread, rounding))


def _density(
    sites: pd.DataFrame, events: Events, settings: Settings, scale: float
) -> dict[str, float]:
    name = "site_density_per_m2"
    if events.region_area_px2:
        area, area_error = events.region_area_px2 * scale**2, 2 * _scale_error(settings)
    else:
        area, area_error = settings.heater_area_m2 or np.nan, 0.0
    active = int(sites["active"].sum())
    if not active or np.isnan(area):
        return _with_bounds(name)
    spread = site_count_spread(sites["departures"].to_numpy(), settings.min_departures)
    # Half a site either way: a count is a whole number, and a density is not.
    low, high = interval(active, spread, 0.5, active * area_error)
    return _with_bounds(name, active / area, (low / area, high / area))


def _scale_error(settings: Settings) -> float:
    return settings.scale_uncertainty or 0.0
