"""The figures of one recording. Each costs about the same whatever the recording's length."""

from collections.abc import Mapping
from typing import Any

import cv2
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from ...models.errors import ModelError
from ...models.growth import growth_radius
from ...models.model import SUPERHEAT, Case
from ...vision.events import Events
from ..statistics.interaction import return_map
from .figures import COLOURS, GREY, SavedFigure, make_figure
from .marks import MARK_COLOURS, Mark, spread
from .page import format_number

HALF_IN, WIDE_IN = (3.5, 2.3), (7.2, 2.3)
MARGINS_IN = (0.55, 0.4, 0.12, 0.1)
LABELS_AT_PT = 30, 18  # of the y and x labels from their axes: fixed places are quick, and aligned
LARGEST_PICTURE_PX = 800
MOST_LABELS = 60  # more site numbers than this hide the footage
MOST_CURVES, CURVE_POINTS = 60, 50
MOST_POINTS = 1500  # beyond this, a scatter is sampled and a row of ticks is drawn as a picture
MOST_BINS = 40
COVERAGE_POINTS = 600
TICKS = 5


def site_map(
    picture: np.ndarray,
    number: int,
    bubbles: list[Mark],
    guides: list[Mark],
    sites: pd.DataFrame,
    cavities: pd.DataFrame | None,
    scale_m_per_px: float,
) -> SavedFigure:
    """The sites on the frame of this `number`, which is given in 8 bits."""
    height, width = picture.shape
    shrink = min(LARGEST_PICTURE_PX / max(height, width), 1)
    size = max(round(width * shrink), 1), max(round(height * shrink), 1)
    shown = cv2.resize(picture, size, interpolation=cv2.INTER_AREA)

    def draw(figure: Figure) -> None:
        axes = labelled_axes(figure, "x (px)", "y (px)", anchor="W")
        limits = (-0.5, width - 0.5, height - 0.5, -0.5)
        # Enlarged before it is coloured, which takes a quarter of the memory.
        options: dict[str, Any] = {"interpolation": "none", "interpolation_stage": "data"}
        axes.imshow(shown, "gray", vmin=0, vmax=255, extent=limits, **options)
        axes.set_autoscale_on(False)
        lines = [(kind, np.vstack([line, line[:1]])) for kind, line in bubbles] + guides
        colours = [MARK_COLOURS[kind] for kind, _ in lines]
        axes.add_collection(LineCollection([x for _, x in lines], colors=colours, linewidths=0.6))
        _mark_sites(figure, axes, sites, cavities)
        _scale_bar(axes, width, scale_m_per_px)

    caption = f"Frame {number}, with what was outlined in it."
    if sites["active"].any():
        caption += " Dots are active sites."
    if not sites["active"].all():
        caption += " Crosses are sites with too few departures to count as active."
    if cavities is not None:
        caption += " Squares are cavities, so a square alone is idle and a dot alone is unplanned."
    across = 4.2 - MARGINS_IN[0] - MARGINS_IN[2]
    down = float(np.clip(across * height / width, 0.6, 4.2))
    size_in = (4.2, down + MARGINS_IN[1] + MARGINS_IN[3])
    return make_figure("figure-sites", caption, draw, size_in=size_in, margins_in=MARGINS_IN)


def size_distribution(departures: pd.DataFrame) -> SavedFigure | None:
    """A histogram of the departure diameters or, from below, of the footprints."""
    name, label = "diameter_m", "Departure diameter"
    caption = "Diameters of the departures that were wholly in view"
    if "footprint_diameter_m" in departures and departures["footprint_diameter_m"].notna().any():
        name, label = "footprint_diameter_m", "Footprint diameter"
        caption = "Greatest diameters of the dry patches that merged with no other"
    measured = departures.dropna(subset=name)
    if measured.empty:
        return None
    sizes, merged = measured[name].to_numpy() * 1e3, measured["coalesced"].to_numpy(bool)
    mean = sizes.mean()
    span = min(sizes.min(), 0.95 * mean), max(sizes.max(), 1.05 * mean)
    edges = np.linspace(*span, int(np.clip(1.5 * np.sqrt(len(sizes)), 6, MOST_BINS)) + 1)

    def draw(figure: Figure) -> None:
        axes = labelled_axes(figure, f"{label} (mm)", "Departures")
        counts = np.histogram(sizes, edges)[0]
        axes.stairs(counts, edges, fill=True, color=COLOURS[5])
        if merged.any():
            axes.stairs(np.histogram(sizes[merged], edges)[0], edges, fill=True, label="coalesced")
        axes.axvline(mean, color="black", ls="--", lw=0.8, label=f"mean {format_number(mean)} mm")
        axes.set_ylim(0, 1.25 * counts.max())
        axes.legend(loc="upper left" if mean > np.mean(span) else "upper right")
        axes.yaxis.set_major_locator(MaxNLocator(TICKS, integer=True))

    caption += f" (n = {len(sizes)})."
    return make_figure("figure-sizes", caption, draw, size_in=HALF_IN, margins_in=MARGINS_IN)


def growth_curves(
    events: Events,
    departures: pd.DataFrame,
    times_s: np.ndarray,
    scale_m_per_px: float,
    conditions: Mapping[str, Any],
) -> SavedFigure | None:
    """Diameter against age, up to departure, for a sample of bubbles whose birth was seen."""
    whole = np.flatnonzero(departures[["growth_time_s", "diameter_m"]].notna().all(axis=1))
    chosen = departures.iloc[whole[spread(len(whole), MOST_CURVES)]]
    if chosen.empty:
        return None
    bubbles = events._of_tracks(chosen["track"])
    bubbles = bubbles[~bubbles["cut"].astype(bool)]
    track, time = bubbles["track"].to_numpy(), times_s[bubbles["frame"].to_numpy(int)]
    size = bubbles["diameter_px"].to_numpy() * scale_m_per_px
    curves = []
    for own, left, lasted, diameter in chosen[
        ["track", "time_s", "growth_time_s", "diameter_m"]
    ].to_numpy(float):
        rows = np.flatnonzero((track == own) & (time >= left - lasted) & (time < left))
        rows = rows[spread(len(rows), CURVE_POINTS)]
        growth = np.column_stack([time[rows] - left + lasted, size[rows]])
        curves.append(1e3 * np.vstack([growth, (lasted, diameter)]))
    # Close together near birth, where the law is steep.
    ages_s = chosen["growth_time_s"].max() * np.linspace(0, 1, CURVE_POINTS) ** 2
    law_m, about_law = _growth_law(conditions, ages_s)

    def draw(figure: Figure) -> None:
        axes = labelled_axes(figure, "Time since birth (ms)", "Diameter (mm)")
        colours = _site_colours(chosen["site"])
        axes.add_collection(LineCollection(curves, colors=colours, linewidths=0.6, alpha=0.55))
        ends = np.array([curve[-1] for curve in curves])
        axes.scatter(ends[:, 0], ends[:, 1], s=7, c=colours, linewidths=0, zorder=3)
        top = 1.08 * max(curve[:, 1].max() for curve in curves)
        if law_m is not None:
            axes.plot(1e3 * ages_s, 1e3 * law_m, "k--", linewidth=1, label="Lu's growth law")
            axes.legend(loc="lower right")
            top = np.clip(1.08e3 * law_m[-1], top, 1.5 * top)
        axes.set(xlim=(0, None), ylim=(0, top))

    caption = f"Growth up to departure (dots), coloured by site (n = {len(chosen)}).{about_law}"
    return make_figure("figure-growth", caption, draw, size_in=HALF_IN, margins_in=MARGINS_IN)


def _growth_law(conditions: Mapping[str, Any], ages_s: np.ndarray) -> tuple[np.ndarray | None, str]:
    """The law's diameters if the conditions allow, and a sentence for the caption."""
    if conditions.get(SUPERHEAT) is None:
        return None, ""
    try:
        case = Case(conditions)
        diameters = 2 * growth_radius(case.fluid, case[SUPERHEAT], ages_s)
    except ModelError as error:
        return None, f" Lu's growth law is left out: {error}."
    law = f"Lu's growth law, 2 Ja √(π α t), for liquid evenly superheated by {case[SUPERHEAT]:g} K"
    return diameters, f" Dashed: {law}." + "".join(f" Note that {d}." for d in case.fluid.doubts())


def timeline(departures: pd.DataFrame, coverage: pd.DataFrame) -> SavedFigure | None:
    """Each site's departures over time, above the share of the wall under vapour."""
    if len(coverage) < 2 or (departures.empty and not coverage["vapour_coverage"].any()):
        return None
    long = coverage["time_s"].iloc[-1] >= 1
    factor, unit = (1.0, "s") if long else (1e3, "ms")
    time, share = (
        factor * coverage["time_s"].to_numpy(),
        100 * coverage["vapour_coverage"].to_numpy(),
    )
    starts = np.arange(0, len(time), -(-len(time) // COVERAGE_POINTS))
    counts = np.diff(starts, append=len(time))

    def draw(figure: Figure) -> None:
        rows = figure.add_gridspec(8, hspace=1)
        lower = labelled_axes(
            figure, f"Time ({unit})", "Cover (%)", rows[5 if len(departures) else 0 :]
        )
        if len(departures):
            upper = labelled_axes(figure, "", "Site", rows[:5], sharex=lower)
            upper.tick_params(labelbottom=False)
            _draw_ticks(upper, departures["time_s"] * factor, departures["site"])
        middle = np.add.reduceat(time, starts) / counts
        least, most = np.minimum.reduceat(share, starts), np.maximum.reduceat(share, starts)
        if len(starts) < len(time):
            lower.fill_between(middle, least, most, color=GREY, alpha=0.25, linewidth=0)
        lower.plot(middle, np.add.reduceat(share, starts) / counts, color=GREY, linewidth=0.8)
        lower.set(xlim=time[[0, -1]], ylim=(0, None))
        lower.yaxis.set_major_locator(MaxNLocator(3))

    caption = "The share of the wall under vapour."
    if len(departures):
        caption = (
            "Each site's departures, where a gap in a regular row may be a missed one. "
            "Below, the share of the wall under vapour."
        )
    return make_figure("figure-timeline", caption, draw, size_in=WIDE_IN, margins_in=MARGINS_IN)


def interaction(pairs: pd.DataFrame, departures: pd.DataFrame) -> SavedFigure | None:
    """Phase locking against spacing, where pairs could be tested, and the return map."""
    tested, periods = pairs[pairs["locked"].notna()], return_map(departures)
    periods = periods.iloc[spread(len(periods), MOST_POINTS)]
    if len(periods) < 2:
        return None

    def draw(figure: Figure) -> None:
        axes = labelled_axes(
            figure, "Period (ms)", "Next period (ms)", 1, 2 if len(tested) else 1, 1
        )
        x, y = 1e3 * periods["period_s"], 1e3 * periods["next_period_s"]
        for turn, colour in enumerate(COLOURS):
            own = periods["site"] % len(COLOURS) == turn
            axes.plot(x[own], y[own], "o", color=colour, ms=2.8, mew=0, alpha=0.7)
        axes.axline((x.mean(), x.mean()), slope=1, color=GREY, linewidth=0.6, zorder=0)
        if len(tested):
            right = labelled_axes(figure, "Spacing / departure diameter", "Phase locking", 1, 2, 2)
            _draw_locking(right, tested.iloc[spread(len(tested), MOST_POINTS)])

    caption = "Return map: each period of a site against its next, coloured by site."
    if len(tested):
        caption += (
            " Phase locking of neighbours: 0 is any phase and 1 a constant one. A pair counts as"
            " locked at a false discovery rate of 1 %."
        )
    size = WIDE_IN if len(tested) else HALF_IN
    return make_figure("figure-interaction", caption, draw, size_in=size, margins_in=MARGINS_IN)


def _draw_locking(axes: Axes, pairs: pd.DataFrame) -> None:
    spacing, locking = pairs["spacing_over_diameter"], pairs["phase_locking"]
    locked = pairs["locked"].to_numpy(bool)
    axes.plot(spacing, pairs["phase_locking_shuffled"], "_", color=GREY, label="shuffled")
    axes.plot(spacing[~locked], locking[~locked], "o", mfc="none", mew=0.7, label="not locked")
    axes.plot(spacing[locked], locking[locked], "D", color=COLOURS[1], label="locked")
    axes.set(xlim=(0, 1.1 * spacing.max()), ylim=(0, 1.2), yticks=(0, 0.5, 1))
    axes.legend(loc="upper center", ncols=3, borderaxespad=0, handletextpad=0)


def _draw_ticks(axes: Axes, times: pd.Series, sites: pd.Series) -> None:
    rows = int(sites.max()) + 1
    height = float(np.clip(55 / rows, 1, 9))
    for turn, colour in enumerate(COLOURS[:rows]):
        own = sites % len(COLOURS) == turn
        many = len(times) > MOST_POINTS
        axes.plot(times[own], sites[own], "|", color=colour, ms=height, mew=0.9, rasterized=many)
    axes.set_ylim(rows - 0.4, -0.6)
    axes.yaxis.set_major_locator(MaxNLocator(TICKS + 1, integer=True, min_n_ticks=1))


def _mark_sites(
    figure: Figure, axes: Axes, sites: pd.DataFrame, cavities: pd.DataFrame | None
) -> None:
    yellow, active = MARK_COLOURS["site"], sites["active"].to_numpy(bool)
    if cavities is not None:
        for colour, weight in (("black", 1.5), ("white", 0.7)):
            x, y = cavities["x_px"], cavities["y_px"]
            axes.plot(x, y, "s", ms=7, mfc="none", mec=colour, mew=weight)
    size = np.clip(np.sqrt(MOST_LABELS / max(len(sites), 1)), 0.3, 1)
    style: dict[str, Any] = {"color": yellow, "mec": "black", "mew": 0.4 * size, "ms": 4 * size}
    for chosen, marker in ((sites[active], "o"), (sites[~active], "X")):
        axes.plot(*chosen[["x_px", "y_px"]].T.to_numpy(), marker, **style)
    if len(sites) <= MOST_LABELS:
        beside = offset_copy(axes.transData, figure, 3.5, -3.5, "points")
        plate = {"facecolor": "black", "alpha": 0.7, "linewidth": 0, "pad": 0.7}
        style = {"color": yellow, "size": 6, "va": "top"}
        for site, x, y in zip(sites["site"], sites["x_px"], sites["y_px"], strict=True):
            axes.text(x, y, str(site), style, transform=beside, bbox=plate)


def _scale_bar(axes: Axes, width_px: int, scale_m_per_px: float) -> None:
    most = width_px * scale_m_per_px / 4
    power = 10 ** np.floor(np.log10(most))
    length = max(step * power for step in (1, 2, 5) if step * power <= most * (1 + 1e-9))
    text = f"{length * 1e3:g} mm" if length >= 1e-3 else f"{length * 1e6:g} µm"
    bar = AnchoredSizeBar(
        axes.transData, length / scale_m_per_px, text, "upper right", pad=0.3, borderpad=0.4
    )
    bar.patch.set_linewidth(0)
    axes.add_artist(bar)


def _site_colours(sites: pd.Series) -> list[str]:
    return [COLOURS[site % len(COLOURS)] for site in sites]


def labelled_axes(figure: Figure, x: str, y: str, *place: Any, **options: Any) -> Axes:
    """Labelled axes with few ticks, which are most of the time that a figure takes."""
    axes = figure.add_subplot(*place, xlabel=x, ylabel=y, **options)
    axes.locator_params(nbins=TICKS)
    left, below = LABELS_AT_PT
    axes.yaxis.set_label_coords(0, 0.5, offset_copy(axes.transAxes, figure, -left, 0, "points"))
    axes.xaxis.set_label_coords(0.5, 0, offset_copy(axes.transAxes, figure, 0, -below, "points"))
    return axes
