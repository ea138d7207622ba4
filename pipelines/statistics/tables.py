"""The last step: events in pixels and frames become tables in SI units, with a verdict."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...calibration.errors import InputError
from ...calibration.settings.model import Settings
from ...vision.events import Events
from .means import mean_diameter, mean_frequency, site_density
from .sizes import measure_crowd
from .verdict import Evidence, give_verdict
from .whole_cycles import cycle_weights, hidden_frames

# A gap in the recording longer than this share of a cycle may hide a departure.
LONGEST_GAP_CYCLES = 0.3


@dataclass
class BubbleTable:
    """The table with a row for each bubble in each frame, which is only made when it is wanted."""

    events: Events
    frame_numbers: np.ndarray
    times_s: np.ndarray
    scale: float

    def __iter__(self) -> Iterator[pd.DataFrame]:
        """Its rows, stretch by stretch."""
        for rows in self.events._bubbles_by_stretch():
            index = rows["frame"].to_numpy(int)
            table = rows.assign(frame=self.frame_numbers[index])
            table.insert(1, "time_s", self.times_s[index])
            table["diameter_m"] = (rows["diameter_px"] * self.scale).mask(rows["cut"].astype(bool))
            yield table


@dataclass
class Tables:
    """One recording's results. ``summary`` is its row of ``summary.csv``."""

    departures: pd.DataFrame
    sites: pd.DataFrame
    bubbles: BubbleTable
    coverage: pd.DataFrame
    summary: dict[str, Any]
    sizes: pd.DataFrame
    tracks: pd.DataFrame | None


def tabulate(
    events: Events,
    settings: Settings,
    *,
    frame_numbers: np.ndarray,
    times_s: np.ndarray,
    complete: bool = False,
) -> Tables:
    """Turn events into tables. The arrays give the number and the time of each frame analysed.

    A ``complete`` list of departures has been checked by the user, so no hidden site left one out.
    """
    scale = settings.scale_m_per_px
    if scale is None:
        raise InputError("The length of a pixel is not known. Give it with --scale.")
    step = float(np.median(np.diff(times_s))) if len(times_s) > 1 else np.nan
    hidden = np.full(len(events.departures), np.nan) if complete else hidden_frames(events)
    departures = _departures(events, hidden, scale, step, frame_numbers, times_s)
    weights = cycle_weights(departures["period_s"], departures.pop("cut_short_s"))
    sites = _sites(events, departures, weights, settings.min_departures)
    bubbles = BubbleTable(events, frame_numbers, times_s, scale)

    duration = len(times_s) * step
    active = int(sites["active"].sum())
    timed = sites[sites["active"] & (sites["frequency_hz"] > 0)].sort_values("site")
    periods = _by_site(departures[departures["site"].isin(timed["site"])], "period_s")
    cycles = int((sites["departures"][sites["active"]] - 1).sum())
    whole_share = sum(map(len, periods)) / cycles if cycles else np.nan
    crowd = measure_crowd(events, settings, scale, times_s)
    evidence = Evidence(departures, [each / step for each in periods], whole_share, crowd.cut_share)
    verdict = give_verdict(events, settings, evidence)
    edge_error = events.edge_error_px * scale
    diameter = mean_diameter(_by_site(departures, "diameter_m"), edge_error, settings)
    frequency = mean_frequency(timed["frequency_hz"].to_numpy(float), periods, step)
    area = events.region_area_px2 and events.region_area_px2 * scale**2
    line = np.nan if events.series is None else events.series.get("contact_line_per_px", np.nan)
    coverage = pd.DataFrame(
        {"frame": frame_numbers, "time_s": times_s, "vapour_coverage": events.coverage}
    ).assign(contact_line_density_per_m=np.asarray(line) / scale)
    wall_px = np.hypot(*np.subtract(*events.wall)) + 1 if events.wall and active else np.nan
    summary = {
        "status": verdict.pop("status"),
        "note": verdict.pop("note"),
        "frames": len(times_s),
        "departures": len(departures),
        "active_sites": active,
        **diameter.cells("departure_diameter_m"),
        **frequency.cells("departure_frequency_hz"),
        **site_density(sites, area, settings).cells("site_density_per_m2"),
        **verdict,
        "whole_cycle_share": whole_share,
        "departure_diameter_sd_m": departures["diameter_m"].std(),
        "departure_volume_m3": departures["volume_m3"].mean(),
        "growth_time_s": departures["growth_time_s"].mean(),
        "waiting_time_s": departures["waiting_time_s"].mean(),
        "departure_rate_hz": len(departures) / duration,
        "sites_per_m": active / (wall_px * scale),
        "coalesced_share": departures["coalesced"].mean(),
        "sliding_speed_m_per_s": departures["sliding_speed_m_per_s"].mean(),
        "vapour_coverage": float(np.mean(events.coverage)),
        "contact_line_density_per_m": coverage["contact_line_density_per_m"].mean(),
        "footprint_diameter_m": _footprint(departures),
        **crowd.summary,
        "duration_s": duration,
        "segmenter": events.segmenter,
        "corrections": 0,
    }
    tracks = _tracks(events, frame_numbers)
    return Tables(departures, sites, bubbles, coverage, summary, crowd.sizes, tracks)


def _departures(
    events: Events,
    hidden: np.ndarray,
    scale: float,
    step: float,
    frame_numbers: np.ndarray,
    times_s: np.ndarray,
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
    # When sight of the site was lost after each departure: behind a bubble, or with the frames.
    gap = np.searchsorted(lost, lost[index] + longest_gap, "right") - 1
    unseen = pd.Series(times_s[np.fmin(gap, hidden[timed]).astype(int)]).groupby(site).shift()
    period = (time - before).where(unseen >= time)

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
            "cut_short_s": (unseen - before).where(unseen < time),
            "coalesced": found["coalesced"].astype(bool),
            "diameter_px": found["diameter_px"].astype(float),
            "sliding_speed_m_per_s": speed * scale / step,
            "footprint_diameter_m": found.get("footprint_px", np.nan) * scale,
            "source": pd.Series(found.get("source", "found"), found.index, dtype=str),
        }
    )


def _sites(
    events: Events, departures: pd.DataFrame, weights: pd.Series, least: int
) -> pd.DataFrame:
    sites = events.sites[["site", "x_px", "y_px"]].astype({"site": int}).set_index("site")
    grouped = departures.groupby("site")
    sites["departures"] = grouped.size().reindex(sites.index, fill_value=0)
    sites["active"] = sites["departures"] >= least
    site = departures["site"]
    period = (weights * departures["period_s"]).groupby(site).sum() / weights.groupby(site).sum()
    sites["frequency_hz"] = 1 / period.where(period > 0)
    for column in ("diameter_m", "growth_time_s", "waiting_time_s", "footprint_diameter_m"):
        sites[column] = grouped[column].mean()
    return sites.reset_index()


def _by_site(departures: pd.DataFrame, column: str) -> list[np.ndarray]:
    known = departures[departures[column] > 0]
    return [values.to_numpy(float) for _, values in known.groupby("site")[column]]


def _footprint(departures: pd.DataFrame) -> float:
    """The mean, if most patches stayed apart. Those that do so in a crowd are the small ones."""
    sizes = departures["footprint_diameter_m"]
    return float(sizes.mean()) if 2 * sizes.count() > len(sizes) else np.nan


def _tracks(events: Events, frame_numbers: np.ndarray) -> pd.DataFrame | None:
    if events.tracks is None:
        return None
    ends = ("first_frame", "last_frame")
    return events.tracks.assign(**{n: frame_numbers[events.tracks[n].to_numpy(int)] for n in ends})
