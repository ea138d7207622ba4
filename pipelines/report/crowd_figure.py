"""The figure that any footage can give: the sizes of what is in view, and speed against size."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .figures import COLOURS, SavedFigure, label_log_axis, make_figure
from .page import format_number
from .recording_figures import HALF_IN, MARGINS_IN, WIDE_IN, labelled_axes


def crowd(sizes: pd.DataFrame, sauter_m: float | None, view: str) -> SavedFigure | None:
    """From a recording's table of size classes."""
    if sizes.empty or not sauter_m:
        return None
    low, high = (1e3 * sizes[f"diameter_m_{end}"].to_numpy() for end in ("low", "high"))
    middle, moving = np.sqrt(low * high), sizes["speed_m_per_s"].notna().any()
    what = "dry patches" if view == "bottom" else "bubbles"

    def by_size(figure: Figure, label: str, place: int) -> Axes:
        axes = labelled_axes(figure, "Diameter (mm)", label, 1, 1 + moving, place)
        axes.set(xscale="log", xlim=(low[0] / 1.3, high[-1] * 1.3))
        label_log_axis(axes.xaxis)
        return axes

    def draw(figure: Figure) -> None:
        axes = by_size(figure, "Share (%)", 1)
        number, volume = 100 * sizes["number_share"], 100 * sizes["volume_share"]
        # An empty class has no row, so each class rises from the axis and falls back to it.
        edges = np.column_stack([low, high]).ravel()
        steps = np.column_stack([number, np.zeros(len(low))]).ravel()[:-1]
        axes.stairs(steps, edges, fill=True, color=COLOURS[5], label="of the number")
        axes.plot(middle, volume, "o", color=COLOURS[1], ms=2.5, label="of Σ d³")
        label = f"Sauter {format_number(1e3 * sauter_m)} mm"
        axes.axvline(1e3 * sauter_m, color="black", ls="--", lw=0.8, label=label)
        axes.set_ylim(0, 1.3 * max(number.max(), volume.max()))
        axes.legend(loc="upper left")
        if moving:
            speed = 1e3 * sizes["speed_m_per_s"]
            axes = by_size(figure, "Speed (mm/s)", 2)
            axes.plot(middle, speed, "o-", ms=2.5)
            axes.set_ylim(0, 1.15 * speed.max() or 1)

    caption = f"Sizes of all {what} in view, corrected for those that the picture's edge cuts."
    if moving:
        caption += f" Median speed of the {'patches' if view == 'bottom' else 'free ones'} by size."
    size = WIDE_IN if moving else HALF_IN
    return make_figure("figure-crowd", caption, draw, size_in=size, margins_in=MARGINS_IN)
