"""A run of the wall model as tables like those of a recording."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...models.wall import Plate, WallRun
from ...models.wall.bubbles import SPHERE, widest_contact_m
from ...models.wall.run import HOTTEST_K

LEAST_STEPS_A_GROWTH = 25  # periods are good to about a step, so with fewer they are 4 % uncertain
SETTLED = 0.03  # change in the mean period between the halves of the run that counts as none
STORING = 0.05  # share of the heat flux that a settled wall may still store or give up
ENERGY_TOLERANCE = 0.01
LEAST_PERIODS = 2  # of a site: fewer cannot show whether it has settled

_DEPARTURE_TYPES = {
    "time_s": float,
    "site": int,
    "track": int,
    "x_m": float,
    "y_m": float,
    "diameter_m": float,
    "volume_m3": float,
    "growth_time_s": float,
    "waiting_time_s": float,
    "period_s": float,
    "coalesced": bool,
}


def departures_table(plate: Plate, run: WallRun, numbers: Sequence[int]) -> pd.DataFrame:
    """The departures after the warm-up. ``numbers`` are the sites' names in the tables."""
    rows, last = [], np.full(len(plate.sites), np.nan)
    for track, bubble in enumerate(run.bubbles):
        if bubble.end_s is None or bubble.into is not None:
            continue
        site, radius, before = plate.sites[bubble.site], bubble.radii_m[-1], last[bubble.site]
        last[bubble.site] = bubble.end_s
        size = 2 * radius, SPHERE * radius**3
        times = bubble.end_s - bubble.birth_s, bubble.birth_s - before, bubble.end_s - before
        where = numbers[bubble.site], track, site.x_m, site.y_m
        rows.append((bubble.end_s, *where, *size, *times, bubble.coalesced))
    table = pd.DataFrame(rows, columns=list(_DEPARTURE_TYPES)).astype(_DEPARTURE_TYPES)
    return table[table["time_s"] >= run.warm_up_s].sort_values(
        ["time_s", "site"], ignore_index=True
    )


def sites_table(
    plate: Plate, run: WallRun, numbers: Sequence[int], departures: pd.DataFrame
) -> pd.DataFrame:
    """Each site's means. Its three times are over the same whole cycles, so they add up."""
    places = {name: [getattr(site, name) for site in plate.sites] for name in ("x_m", "y_m")}
    sites = pd.DataFrame(places, pd.Index(numbers, int, name="site"))
    sites["departures"] = departures["site"].value_counts().reindex(sites.index, fill_value=0)
    cycles = departures.dropna(subset="period_s").groupby("site")
    for column in ("period_s", "growth_time_s", "waiting_time_s"):
        sites[column] = cycles[column].mean()
    sites["frequency_hz"] = 1 / sites["period_s"]
    sites["diameter_m"] = departures.groupby("site")["diameter_m"].mean()
    sites["superheat_k"] = run.site_superheat_k[run.times_s >= run.warm_up_s].mean(axis=0)
    return sites.reset_index()


def superheat_table(run: WallRun, numbers: Sequence[int]) -> pd.DataFrame:
    """The superheat of the whole face and of each site in time, from the start."""
    by_site = {f"site_{n}_superheat_k": run.site_superheat_k[:, i] for i, n in enumerate(numbers)}
    return pd.DataFrame(
        {"time_s": run.times_s, "wall_superheat_k": run.mean_superheat_k, **by_site}
    )


def summarise(
    plate: Plate, run: WallRun, sites: pd.DataFrame, departures: pd.DataFrame
) -> dict[str, Any]:
    """The means over the sites, the heat balance, and any reason to distrust them."""
    doubts = _doubts(plate, run, sites, departures) + _beyond_the_model(plate, run, sites)
    started = any(bubble.end_s is None or bubble.end_s > run.warm_up_s for bubble in run.bubbles)
    idle = "No site reached its activation temperature after the warm-up."
    return {
        "status": "no_boiling" if not started else "unreliable" if doubts else "ok",
        "note": " ".join(doubts) if started else idle,
        "departures": len(departures),
        **{name: sites[name].mean() for name in ("period_s", "growth_time_s", "waiting_time_s")},
        "wall_superheat_k": run.mean_superheat_k[run.times_s >= run.warm_up_s].mean(),
        "energy_error": run.energy_error,
        **{f"{name}_j": heat for name, heat in run.heat_j.items()},
        "cell_m": run.resolution.cell_m,
        "ring_m": run.resolution.ring_edges_m[1],
        "time_step_s": run.resolution.time_step_s,
    }


def _doubts(plate: Plate, run: WallRun, sites: pd.DataFrame, departures: pd.DataFrame) -> list[str]:
    doubts = []
    periods = departures.dropna(subset="period_s").groupby("site")["period_s"]
    if not (periods.size() >= LEAST_PERIODS).any():
        doubts.append("Too few bubbles departed after the warm-up: lengthen the duration.")
    else:
        halves = [np.array_split(each.to_numpy(), 2) for _, each in periods if len(each) > 1]
        change = np.mean([late.mean() / early.mean() for early, late in halves]) - 1
        if abs(change) > SETTLED:
            doubts.append(
                f"The periods have not settled: they change by {100 * change:+.0f} % between the "
                "halves of the run. Lengthen the warm-up and the duration."
            )
        late = run.times_s >= run.warm_up_s
        warming = np.polyfit(run.times_s[late], run.mean_superheat_k[late], 1)[0]
        if abs(warming) * plate.capacity_j_per_m2_k > STORING * plate.heat_flux_w_per_m2 > 0:
            doubts.append(
                f"The wall has not settled: its temperature changes by {warming:+.2g} K/s. "
                "Lengthen the warm-up and the duration, or give a closer initial_superheat."
            )
    steps = sites["growth_time_s"].min() / run.resolution.time_step_s
    if steps < LEAST_STEPS_A_GROWTH:
        doubts.append(f"A bubble grows in only {steps:.0f} steps: shorten the time step.")
    if run.resolution.ring_edges_m[1] > run.resolution.contact_line_width_m:
        doubts.append("The rings are wider than the contact line: give a smaller ring_m.")
    if not abs(run.energy_error) <= ENERGY_TOLERANCE:
        doubts.append(
            f"The heat balance is out by {100 * run.energy_error:.1f} %: "
            "give a smaller cell_m and time_step_s."
        )
    return doubts


def _beyond_the_model(plate: Plate, run: WallRun, sites: pd.DataFrame) -> list[str]:
    doubts = []
    places, contact = sites[["x_m", "y_m"]].to_numpy(float), widest_contact_m(plate)
    to_edge = np.minimum(places, [plate.width_m, plate.length_m] - places).min(axis=1)
    overlap = np.linalg.norm(places[:, None] - places, axis=2) < contact[:, None] + contact
    crowded = sites["site"][(to_edge < contact) | (overlap.sum(axis=1) > 1)]
    if not crowded.empty:
        doubts.append(
            f"The contact area of site {crowded.iloc[0]} can reach an edge or another's contact "
            "area, which the model does not describe: move the sites apart."
        )
    if run.mean_superheat_k[-1] > HOTTEST_K:
        doubts.append(
            f"The wall is {run.mean_superheat_k[-1]:.0f} K above saturation, where a real one "
            "would boil all over: add sites, or lower the heat flux."
        )
    return doubts
