"""Pictures of a simulated wall's temperature."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...models.wall import Plate, WallRun
from ..report.figures import COLOURS, GREY, make_figure

MOST_LABELS = 30  # sites that can be numbered without hiding the map
CYCLES_SHOWN = 4
MAP_IN = (4, 3.3)


def draw_figures(plate: Plate, run: WallRun, sites: pd.DataFrame) -> dict[str, bytes]:
    """The files of every figure, by name."""
    final = partial(_map, plate, sites, run.final_map_k, f"At {plate.duration_s:g} s")
    mean = partial(_map, plate, sites, run.mean_map_k, f"Mean from {run.warm_up_s:g} s on")
    figures = [
        make_figure("wall-temperature", "", final, size_in=MAP_IN),
        make_figure("wall-temperature-mean", "", mean, size_in=MAP_IN),
        make_figure("site-temperature", "", partial(_in_time, plate, run, sites), size_in=(7, 2.6)),
    ]
    return {name: data for figure in figures for name, data in figure.files.items()}


def _map(
    plate: Plate, sites: pd.DataFrame, picture: np.ndarray, title: str, figure: Figure
) -> None:
    axes = figure.subplots()
    # y runs down, as in the pictures of a top view.
    extent = 0, plate.width_m * 1e3, plate.length_m * 1e3, 0
    image = axes.imshow(picture, cmap="inferno", extent=extent, interpolation="none")
    axes.set(xlabel="x, mm", ylabel="y, mm", title=title)
    figure.colorbar(image, label="Wall superheat, K")
    if len(sites) <= MOST_LABELS:
        box = {"boxstyle": "round,pad=0.1", "color": "white", "alpha": 0.7, "linewidth": 0}
        for site, x, y in zip(sites["site"], sites["x_m"] * 1e3, sites["y_m"] * 1e3, strict=True):
            axes.annotate(site, (x, y), (6, 6), textcoords="offset points", size=6, bbox=box)


def _in_time(plate: Plate, run: WallRun, sites: pd.DataFrame, figure: Figure) -> None:
    whole, end = figure.subplots(1, 2)
    whole.plot(run.times_s, run.mean_superheat_k, color="black")
    whole.axvspan(0, run.warm_up_s, color=GREY, alpha=0.15, linewidth=0)
    whole.set(xlabel="Time, s (warm-up shaded)", ylabel="Mean wall superheat, K")
    shown = np.fmin(CYCLES_SHOWN * sites["period_s"].mean(), plate.duration_s)
    last = run.times_s >= plate.duration_s - shown
    for row, (site, colour) in enumerate(zip(sites["site"], COLOURS, strict=False)):
        superheat = run.site_superheat_k[last, row]
        end.plot(run.times_s[last] * 1e3, superheat, color=colour, label=f"site {site}")
        end.axhline(plate.sites[row].activation_superheat_k, color=GREY, linestyle=":", zorder=0)
    end.set(xlabel="Time, ms (activation dotted)", ylabel="Site superheat, K")
    end.set_visible(not sites.empty)
    if not sites.empty:
        end.legend(loc="center left", bbox_to_anchor=(1, 0.5))
