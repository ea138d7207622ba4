"""A figure of several panels over one legend, and the marks that go into a panel."""

import math
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ..statistics.dataset import numbers
from .figures import GREY, SavedFigure, label_log_axis, make_figure

MOST_ACROSS = 3
# The layout is worked out from these, as matplotlib's own takes twice as long and clips titles.
WIDTHS_IN = {1: 3.5, 2: 7.2, 3: 7.2}  # one column of a journal page, or both
LEFT_IN, BETWEEN_IN, RIGHT_IN, BELOW_IN = 0.62, 0.45, 0.14, 0.45
PANEL_HEIGHT_IN, LARGEST_SQUARE_IN = 1.9, 2.3
LINE_IN, LETTER_IN, LEGEND_KEY_IN = 0.15, 0.058, 0.47
# Panels whose data differ by less than this ratio share their limits, to be compared by eye.
SHARED_WITHIN = 3
DASHES = ("-", "--", ":", "-.", (0, (8, 4)), (0, (6, 1.5, 1, 1.5, 1, 1.5)))
# Caps would clutter a large campaign, and treble what a browser has to draw.
_BARS: dict[str, Any] = {"capsize": 0, "elinewidth": 0.6, "zorder": 3}
_MARKS: dict[str, Any] = {"linestyle": "none", "markeredgewidth": 0.7, "markersize": 3.5}


@dataclass
class Legend:
    """What the panels have drawn, by label: the series, and what a kind of line or mark means."""

    series: dict[str, Line2D] = field(default_factory=dict)
    keys: dict[str, Line2D] = field(default_factory=dict)
    _lines: dict[str, dict[str, Any]] = field(default_factory=dict)

    def dashes_for(self, label: str) -> dict[str, Any]:
        """The style of the lines that have this label, which gets an entry."""
        if label not in self._lines:
            dashes = DASHES[len(self._lines) % len(DASHES)]
            self._lines[label] = {"linestyle": dashes, "linewidth": 0.9}
            self.keys[label] = Line2D([], [], color="black", **self._lines[label])
        return self._lines[label]


Panel = Callable[[Axes, Legend], None]


def panel_figure(
    name: str,
    caption: str,
    panels: Sequence[Panel],
    labels: tuple[str, str],
    *,
    square: bool = False,
) -> SavedFigure:
    """Have each panel draw itself. Square ones set their own limits; the others start at zero."""
    across = 2 if len(panels) == 4 else min(len(panels), MOST_ACROSS)

    def draw(figure: Figure) -> None:
        legend = Legend()
        for i, panel in enumerate(panels):
            axes = figure.add_axes((0, 0, 1, 1))
            panel(axes, legend)
            axes.set(xlabel=labels[0], ylabel="" if i % across else labels[1])
            for axis in (axes.xaxis, axes.yaxis):
                if axis.get_scale() == "log":
                    label_log_axis(axis)
                else:
                    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        if not square:
            _start_at_zero(figure.axes)
        _arrange(figure, across, _add_legend(figure, legend, WIDTHS_IN[across]), square)

    return make_figure(name, caption, draw, margins_in=(0, 0, 0, 0))


def set_title(axes: Axes, title: str, *remarks: str) -> None:
    """A title short enough for the narrowest panel, over any lines of remarks."""
    lines = textwrap.wrap(title, 34, max_lines=3, placeholder="…")
    axes.set_title("\n".join([*lines, *remarks]), size=7.5, y=1)


def draw_points(
    axes: Axes,
    legend: Legend,
    table: pd.DataFrame,
    factors: dict[str, float],
    *,
    trusted: pd.Series,
    label: str,
    style: dict[str, Any],
) -> None:
    """The two columns named in `factors`, with any intervals. Untrusted points are hollow."""
    (xs, x_arms), (ys, y_arms) = (_with_arms(table, *column) for column in factors.items())
    for is_trusted in (True, False):
        own = np.isfinite(xs + ys) & (trusted.to_numpy(bool) == is_trusted)
        if not own.any():
            continue
        y_bars, x_bars = (
            None if np.isnan(a[:, own]).all() else a[:, own] for a in (y_arms, x_arms)
        )
        face = style["color"] if is_trusted else "white"
        axes.errorbar(xs[own], ys[own], y_bars, x_bars, mfc=face, **_BARS, **_MARKS, **style)
        if label:
            legend.series[label] = Line2D([], [], **_MARKS, **style)
        if not is_trusted:
            legend.keys["unreliable"] = Line2D([], [], marker="o", color=GREY, mfc=face, **_MARKS)


def _with_arms(table: pd.DataFrame, name: str, factor: float) -> tuple[np.ndarray, np.ndarray]:
    values, low, high = (numbers(table, name + end).to_numpy() for end in ("", "_low", "_high"))
    return values * factor, np.maximum([values - low, high - values], 0) * factor


def _start_at_zero(panels: Sequence[Axes]) -> None:
    tops = np.array([(axes.dataLim.x1, axes.dataLim.y1) for axes in panels]) * 1.05
    tops = np.where(np.isfinite(tops) & (tops > 0), tops, 1.0)
    tops = np.where(tops.max(axis=0) < SHARED_WITHIN * tops.min(axis=0), tops.max(axis=0), tops)
    for axes, (right, top) in zip(panels, tops, strict=True):
        axes.set(xlim=(0, right), ylim=(0, top))


def _add_legend(figure: Figure, legend: Legend, width_in: float) -> float:
    """Put the legend at the foot, in as many columns as fit, and give its height in inches."""
    entries = [*legend.series.items(), *legend.keys.items()]
    if not entries:
        return 0.0
    labels = [label if len(label) <= 52 else f"{label[:51]}…" for label, _ in entries]
    fitting = max(int(width_in / (LEGEND_KEY_IN + LETTER_IN * max(map(len, labels)))), 1)
    rows = math.ceil(len(labels) / fitting)
    handles = [handle for _, handle in entries]
    columns = math.ceil(len(labels) / rows)
    figure.legend(handles, labels, loc="lower center", ncols=columns, columnspacing=1.4)
    return LINE_IN * rows + 0.1


def _arrange(figure: Figure, across: int, legend_in: float, square: bool) -> None:
    panel_width = (WIDTHS_IN[across] - LEFT_IN - RIGHT_IN + BETWEEN_IN) / across - BETWEEN_IN
    panel_height = PANEL_HEIGHT_IN
    if square:
        panel_width = panel_height = min(panel_width, LARGEST_SQUARE_IN)
    above = 0.12 + LINE_IN * max(len(axes.get_title().splitlines()) for axes in figure.axes)
    row_height = above + panel_height + BELOW_IN
    width = LEFT_IN + across * (panel_width + BETWEEN_IN) - BETWEEN_IN + RIGHT_IN
    height = math.ceil(len(figure.axes) / across) * row_height + legend_in
    figure.set_size_inches(width, height)
    for i, axes in enumerate(figure.axes):
        left = LEFT_IN + i % across * (panel_width + BETWEEN_IN)
        bottom = height - (i // across + 1) * row_height + BELOW_IN
        axes.set_position(
            (left / width, bottom / height, panel_width / width, panel_height / height)
        )
