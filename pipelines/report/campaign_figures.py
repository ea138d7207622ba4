"""The campaign's figures: trends, parity plots, the boiling curve and the video's heat flux."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...models import ModelError, find_model
from ...models.model import DIAMETER, FREQUENCY, HEAT_FLUX, SITES, SUPERHEAT
from ...models.standard_entries import CHF
from ..comparison.ranking import Comparison
from ..comparison.video_heat_flux import IMPOSED, SHARE
from ..statistics.dataset import NOT_MEASURED, is_sound, numbers
from .campaign_panels import Legend, draw_points, panel_figure, set_title
from .campaign_quantities import BOILING_CURVE, CROWD, LATENT_SHARE, SHOWN, VIDEO_PARITY
from .campaign_series import Series, Surface, sort_recordings
from .figures import GREY, SavedFigure, series_style

MOST_CURVES, MOST_PARITY_PANELS = 3, 6
# A runner-up that is further off than this (mean relative error) would only squash the data.
WORST_DRAWN = 1.0
BAND_COLOUR = "#e6e9ed"
# Values that span more than this ratio are drawn on logarithmic axes.
WIDEST_LINEAR = 20
# The first that is in range is drawn or, if neither is, the first.
CHF_MODELS = ("lienhard-dhir", "lu-plain")
_ENDS = ("", "_low", "_high")


class CampaignFigures:
    """Draws what a comparison allows. Models that the user has `chosen` are drawn out of range."""

    def __init__(self, comparison: Comparison, *, chosen: bool) -> None:
        self._comparison, self._chosen = comparison, chosen
        rows = comparison.dataset[~comparison.dataset["status"].isin(NOT_MEASURED)]
        self._surfaces = sort_recordings(rows) if len(rows) else []
        self._swept = max((HEAT_FLUX, SUPERHEAT), key=lambda name: numbers(rows, name).count())

    def trends(self) -> Iterator[SavedFigure]:
        """Each bubble statistic against heat flux or, where that was not measured, superheat."""
        across = SHOWN[self._swept]
        for name in (DIAMETER, FREQUENCY, SITES):
            if surfaces := [s for s in self._surfaces if _has(s.rows, self._swept, name)]:
                yield panel_figure(
                    SHOWN[name].trend_figure,
                    f"{SHOWN[name].title} against {across.title.lower()}. Bars are 95 % "
                    f"intervals. {self._about_lines()}",
                    [partial(self._trend, surface, name) for surface in surfaces],
                    (across.axis, SHOWN[name].axis),
                )

    def crowds(self) -> Iterator[SavedFigure]:
        """What footage tells up to the top of the boiling curve, where sites cannot be timed."""
        across = SHOWN[self._swept]
        for name, shown in CROWD.items():
            if surfaces := [s for s in self._surfaces if _has(s.rows, self._swept, name)]:
                yield panel_figure(
                    shown.trend_figure,
                    f"{shown.title} against {across.title.lower()}.",
                    [partial(self._measured, surface, name) for surface in surfaces],
                    (across.axis, shown.axis),
                )

    def parities(self) -> Iterator[SavedFigure]:
        """Predicted against measured, for the best models of each quantity."""
        for name, shown in SHOWN.items():
            points = self._comparison.points[self._comparison.points["quantity"] == name]
            picks = (self._pick(self._points(s, name), MOST_PARITY_PANELS) for s in self._surfaces)
            if models := list(dict.fromkeys(chain(*picks)))[:MOST_PARITY_PANELS]:
                label = f"{shown.title.lower().removeprefix('departure ')} ({shown.unit})"
                yield panel_figure(
                    shown.parity_figure,
                    f"{shown.title}: predicted against measured, with any claimed band in grey.",
                    [partial(self._parity, points[points["model"] == m], name) for m in models],
                    (f"Measured {label}", f"Predicted {label}"),
                    square=True,
                )

    def boiling_curve(self) -> Iterator[SavedFigure]:
        """Heat flux against superheat, measured or modelled, with the critical heat flux."""
        surfaces = [
            surface
            for surface in self._surfaces
            if _has(surface.rows, HEAT_FLUX, SUPERHEAT) or any(self._boiling_curves(surface))
        ]
        if surfaces:
            yield panel_figure(
                BOILING_CURVE,
                f"The boiling curve. {self._about_lines()} Where no model of the critical heat "
                "flux (CHF) is in range, Lienhard and Dhir's for a plain wall in a saturated pool "
                "is a yardstick.",
                [partial(self._boiling, surface) for surface in surfaces],
                (SHOWN[SUPERHEAT].axis, SHOWN[HEAT_FLUX].axis),
            )

    def video_heat_flux(self) -> Iterator[SavedFigure]:
        """The video's heat flux against the imposed one, and its latent share."""
        names = {IMPOSED: "measured"} | {HEAT_FLUX + end: "predicted" + end for end in _ENDS}
        table = self._comparison.heat_flux.rename(columns=names)
        unit = SHOWN[HEAT_FLUX].unit
        totals = table.dropna(subset=["relative_error"])
        if models := self._pick(totals):
            yield panel_figure(
                VIDEO_PARITY,
                "Heat flux from the measured bubbles against the imposed one. Bars are propagated "
                "95 % intervals, and any claimed band is grey.",
                [partial(self._parity, totals[totals["model"] == m], HEAT_FLUX) for m in models],
                (f"Imposed heat flux ({unit})", f"Heat flux from video ({unit})"),
                square=True,
            )
        swept = numbers(self._comparison.dataset, self._swept)[table.index].to_numpy()
        shares = table.assign(**{self._swept: swept}).dropna(subset=[SHARE, self._swept])
        if models := self._pick(shares):
            yield panel_figure(
                LATENT_SHARE,
                "The share of the heat flux that the measured bubbles carry as vapour.",
                [partial(self._share, shares[shares["model"] == m]) for m in models],
                (SHOWN[self._swept].axis, "Latent share (%)"),
            )

    def _about_lines(self) -> str:
        if all(series.alike for surface in self._surfaces for series in surface.series):
            return "Lines are models, in the colour of their flow."
        return "The conditions are too varied for model curves."

    def _pick(self, points: pd.DataFrame, most: int = MOST_CURVES) -> list[str]:
        """The models worth drawing, best first. Being mostly in range counts before the error."""
        points = points[points["scored"]] if points["scored"].any() else points
        errors = points["relative_error"].astype(float).abs()
        models = pd.DataFrame({"outside": ~points["in_range"], "error": errors})
        models = models.groupby(points["model"].to_numpy(), sort=False).mean()
        models = models.assign(outside=models["outside"] > 0.5).sort_values(["outside", "error"])
        is_best = (np.arange(len(models)) == 0) | (models["error"] == models["error"].min())
        worthy = (
            is_best
            | self._chosen
            | (~models["outside"] & (models["error"].fillna(0) <= WORST_DRAWN))
        )
        return list(models.index[worthy])[:most]

    def _points(self, surface: Surface, quantity: str) -> pd.DataFrame:
        points = self._comparison.points
        return points[points.index.isin(surface.rows.index) & (points["quantity"] == quantity)]

    def _trend(self, surface: Surface, name: str, axes: Axes, legend: Legend) -> None:
        set_title(axes, surface.title)
        points = self._points(surface, name)
        for model in self._pick(points):
            for series in surface.series:
                own = points[(points["model"] == model) & points.index.isin(series.rows.index)]
                if own.empty or not series.alike:
                    continue
                curve = series.curve(self._comparison.models[model], self._swept)
                if name not in curve or (own["diameter_source"] == "measured").any():
                    # The model needs a measurement, so it has values at the recordings only.
                    swept = numbers(series.rows, self._swept)[own.index]
                    curve = pd.DataFrame({self._swept: swept, name: own["predicted"]})
                    curve = curve.sort_values(self._swept)
                line = _line(points[points["model"] == model], series, legend)
                _draw_curve(axes, curve, self._swept, name, line)
        for series in surface.series:
            _draw_series(axes, legend, series, self._swept, name)

    def _measured(self, surface: Surface, name: str, axes: Axes, legend: Legend) -> None:
        set_title(axes, surface.title)
        for series in surface.series:
            _draw_series(axes, legend, series, self._swept, name)

    def _boiling_curves(
        self, surface: Surface
    ) -> Iterator[tuple[Series, pd.DataFrame, pd.DataFrame]]:
        """Each series with a model's curve, and the points for which that model was picked."""
        models = self._comparison.models
        able = [name for name in models if {HEAT_FLUX, SUPERHEAT} <= set(models[name].outputs)]
        for quantity in (HEAT_FLUX, SUPERHEAT, DIAMETER, FREQUENCY, SITES):
            points = self._points(surface, quantity)
            picked = self._pick(points[points["model"].isin(able)])
            for model in picked:
                for series in surface.series:
                    curve = series.curve(models[model], self._swept)
                    if {HEAT_FLUX, SUPERHEAT} <= set(curve):
                        yield series, curve, points[points["model"] == model]
            if picked:
                return

    def _boiling(self, surface: Surface, axes: Axes, legend: Legend) -> None:
        set_title(axes, surface.title)
        for series, curve, points in self._boiling_curves(surface):
            line = _line(points, series, legend)
            _draw_curve(axes, curve, SUPERHEAT, HEAT_FLUX, line)
            if series.label:
                legend.series.setdefault(series.label, Line2D([], [], color=line["color"]))
        for series in surface.series:
            _draw_series(axes, legend, series, SUPERHEAT, HEAT_FLUX)
        _draw_critical_heat_flux(axes, surface)

    def _by_surface(
        self, axes: Axes, legend: Legend, table: pd.DataFrame, factors: dict[str, float]
    ) -> None:
        for number, surface in enumerate(self._surfaces):
            own = table[table.index.isin(surface.rows.index)]
            marks: dict[str, Any] = {"label": surface.title, "style": series_style(number)}
            draw_points(axes, legend, own, factors, trusted=own["scored"], **marks)

    def _parity(self, points: pd.DataFrame, name: str, axes: Axes, legend: Legend) -> None:
        model, factor = points["model"].iloc[0], SHOWN[name].factor
        self._by_surface(axes, legend, points, {"measured": factor, "predicted": factor})
        values = points[["measured", "predicted"]].to_numpy(float) * factor
        least, most = values[values > 0].min(), values.max()
        is_wide = most > WIDEST_LINEAR * least
        span = np.array([least / 1.4, most * 1.4] if is_wide else [0, most * 1.2])
        scale = "log" if is_wide else "linear"
        axes.set(xscale=scale, yscale=scale, xlim=span, ylim=span)
        axes.plot(span, span, color="black", linewidth=0.6, zorder=1)
        errors = points["relative_error"][points["scored"]].abs()
        remarks = [f"mean error {100 * errors.mean():.1f} %" if len(errors) else "not scored"]
        if band := self._comparison.models[model].accuracy.get(name):
            edges = span * (1 - band), span * (1 + band)
            axes.fill_between(span, *edges, color=BAND_COLOUR, linewidth=0, zorder=0)
            remarks[0] += f", band ±{100 * band:g} %"
        if outside := (~points["in_range"]).sum():
            remarks.append(f"{outside} of {len(points)} out of range")
        set_title(axes, model, *remarks)

    def _share(self, shares: pd.DataFrame, axes: Axes, legend: Legend) -> None:
        remarks = [] if shares["in_range"].any() else ["out of range"]
        set_title(axes, shares["model"].iloc[0], *remarks)
        self._by_surface(axes, legend, shares, {self._swept: SHOWN[self._swept].factor, SHARE: 100})


def _has(rows: pd.DataFrame, x: str, y: str) -> bool:
    return bool((numbers(rows, x) + numbers(rows, y)).notna().any())


def _line(points: pd.DataFrame, series: Series, legend: Legend) -> dict[str, Any]:
    """The style of the curve of the model that gave these points."""
    model = points["model"].iloc[0]
    dashes = legend.dashes_for(model if points["in_range"].any() else f"{model} (out of range)")
    return dashes | {"color": series_style(series.flow)["color"]}


def _draw_curve(axes: Axes, curve: pd.DataFrame, x: str, y: str, line: dict[str, Any]) -> None:
    axes.plot(curve[x] * SHOWN[x].factor, curve[y] * SHOWN[y].factor, **line)


def _draw_series(axes: Axes, legend: Legend, series: Series, x: str, y: str) -> None:
    draw_points(
        axes,
        legend,
        series.rows,
        {x: SHOWN[x].factor, y: (SHOWN | CROWD)[y].factor},
        trusted=pd.Series([y in CROWD or is_sound(r, y) for r in series.rows.to_dict("records")]),
        label=series.label or "measured",
        style=series_style(series.flow),
    )


def _draw_critical_heat_flux(axes: Axes, surface: Surface) -> None:
    """A line for each flow: in its colour if they differ, else one in grey."""
    limits = [
        (series, limit) for series in surface.series if (limit := _critical_heat_flux(series))
    ]
    if not limits:
        return
    heights = [value * SHOWN[CHF].factor for _, (value, _) in limits]
    differ = max(heights) > 1.02 * min(heights)
    for (series, _), height in zip(limits, heights if differ else heights[:1], strict=False):
        colour = series_style(series.flow)["color"] if differ else GREY
        axes.axhline(height, color=colour, linewidth=0.6)
    label = "\n".join(dict.fromkeys(source for _, (_, source) in limits))
    place = (0.02, max(heights)), (0, 2), axes.get_yaxis_transform(), "offset points"
    axes.annotate(label, *place, color=GREY, size=7)
    axes.update_datalim([(0, max(heights) * 1.08)], updatex=False)


def _critical_heat_flux(series: Series) -> tuple[float, str] | None:
    """The measured value or else a model's, in W/m², and its label."""
    if (measured := numbers(series.rows, CHF)).gt(0).any():
        return float(measured.median()), "CHF, measured"
    found, conditions = {}, series.conditions
    for name in CHF_MODELS if series.alike else ():
        with suppress(ModelError):
            found[name] = find_model(name).predict(conditions)
    for name, prediction in found.items():
        if prediction.in_range:
            return prediction.values[CHF], f"CHF, {name}"
    yardstick = found.get(CHF_MODELS[0])
    return (yardstick.values[CHF], "CHF of a plain wall in a pool") if yardstick else None
