"""Sort a campaign's recordings by surface and flow, and trace the models' curves through them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...models import Model, ModelError
from ...models.fluid_data import fluid_key
from ...models.groups import GROUPS
from ...models.model import HEAT_FLUX, MEASURED, SUPERHEAT
from ..statistics.dataset import numbers, texts

# A figure with more panels, or more colours, can no longer be read.
MOST_SURFACES, MOST_FLOWS = 9, 8
# Values this close (relative) are one set point that drifted.
DRIFT = 0.05
CURVE_POINTS = 24


class _Key(NamedTuple):
    """A column that tells surfaces or flows apart. One without a factor holds text.

    A key that `names_alone` labels a kind that has no label yet, even if no other kind differs.
    """

    column: str
    label: str
    factor: float | None = None
    drift_k: float | None = None
    names_alone: bool = False


# In order of weight: where there are too many kinds, the last keys are given up first.
_SURFACE = (
    _Key("surface", "{}", names_alone=True),
    _Key("fin_width_m", "fins {} µm wide", 1e6, names_alone=True),
    _Key("pore_diameter_m", "pores {} µm", 1e6, names_alone=True),
    _Key("fin_height_m", "{} µm high", 1e6),
    _Key("fin_space_m", "{} µm apart", 1e6),
    _Key("pore_pitch_m", "pore pitch {} µm", 1e6),
    _Key("tunnel_pitch_m", "tunnel pitch {} µm", 1e6),
    _Key("tunnel_radius_m", "tunnel radius {} µm", 1e6),
    _Key("tunnel_width_m", "tunnel width {} µm", 1e6),
    _Key("tunnel_height_m", "tunnel height {} µm", 1e6),
    _Key("heater_length_m", "{} mm heater", 1e3),
)
_FLOW = (
    _Key("fluid", "{}"),
    _Key("mass_flux_kg_per_m2_s", "{} kg/m² s", 1, names_alone=True),
    _Key("subcooling_k", "{} K subcooled", 1, drift_k=0.6),
    _Key("pressure_pa", "{} kPa", 1e-3),
    _Key("saturation_temperature_k", "saturated at {} K", 1, drift_k=2),
    _Key("channel_height_m", "channel {} mm high", 1e3),
    _Key("channel_width_m", "channel {} mm wide", 1e3),
)


@dataclass
class Series:
    """The recordings of one flow on one surface. They are `alike` if one curve serves them all."""

    flow: int
    label: str
    rows: pd.DataFrame
    alike: bool
    _curves: dict[tuple[str, str], pd.DataFrame] = field(default_factory=dict)

    @property
    def conditions(self) -> dict[Any, Any]:
        """The median of each condition, without what was measured or imposed."""
        dropped = [HEAT_FLUX, SUPERHEAT, *MEASURED, *GROUPS]
        rows = self.rows.drop(columns=dropped, errors="ignore")
        return (
            rows.iloc[0].to_dict()
            | rows.select_dtypes("number").dropna(axis=1, how="all").median().to_dict()
        )

    def curve(self, model: Model, swept: str) -> pd.DataFrame:
        """The model's answers as `swept` runs a little past these recordings. It may be empty."""
        if (model.name, swept) not in self._curves:
            self._curves[model.name, swept] = self._trace(model, swept)
        return self._curves[model.name, swept]

    def _trace(self, model: Model, swept: str) -> pd.DataFrame:
        given = numbers(self.rows, swept)
        given = given[given > 0]
        if given.empty or not self.alike:
            return pd.DataFrame()
        conditions, answers = self.conditions, []
        start = min(0.85 * given.min(), 0.3 * given.max())
        for value in np.geomspace(start, 1.05 * given.max(), CURVE_POINTS):
            try:
                values = model.predict(conditions | {swept: value}).values
            except ModelError:
                values = {}
            answers.append({**values, swept: value})
        return pd.DataFrame(answers)


class Surface(NamedTuple):
    """One panel of a figure."""

    title: str
    rows: pd.DataFrame
    series: list[Series]


def sort_recordings(dataset: pd.DataFrame) -> list[Surface]:
    """The recordings by surface, and within each by flow. A flow has one number throughout."""
    surfaces, surfaces_alike = _kinds(dataset, _SURFACE, MOST_SURFACES)
    flows, flows_alike = _kinds(dataset, _FLOW, MOST_FLOWS)
    alike = surfaces_alike and flows_alike
    unnamed = "other runs" if len(flows) > 1 else ""
    flowing = numbers(dataset, "mass_flux_kg_per_m2_s") > 0
    flows = [
        (label or ("pool" if flowing.any() and not flowing[index].any() else ""), index)
        for label, index in flows
    ]
    return [
        Surface(
            title or ("plain wall" if surfaces_alike and len(surfaces) > 1 else ""),
            dataset.loc[index],
            [
                Series(number, label or unnamed, dataset.loc[shared], alike)
                for number, (label, others) in enumerate(flows)
                if len(shared := index.intersection(others))
            ],
        )
        for title, index in surfaces
    ]


def _kinds(
    dataset: pd.DataFrame, keys: Sequence[_Key], most: int
) -> tuple[list[tuple[str, pd.Index]], bool]:
    """The label and rows of each kind, and whether every key went into telling them apart."""
    kinds: list[tuple[list[str], pd.Index]] = [([], dataset.index)]
    complete = True
    for key in keys:
        levels = _levels(dataset, key)
        finer = []
        for parts, index in kinds:
            split = levels[index].groupby(levels[index], dropna=False).groups
            # A key is named where it tells kinds apart that the earlier keys could not.
            shown = (key.names_alone and not parts) or len(split) > 1
            for level, own in sorted(split.items(), key=lambda item: pd.notna(item[0])):
                part = [_label(key, level)] if shown and pd.notna(level) else []
                finer.append(([*parts, *part], pd.Index(own)))
        if len(finer) > most:
            complete = False
        else:
            kinds = finer
    return [(", ".join(parts), index) for parts, index in kinds], complete


def _levels(dataset: pd.DataFrame, key: _Key) -> pd.Series:
    """Each row's set point: the median of the values that lie close to its own. NaN for none."""
    if key.factor is None:
        words = pd.Series(texts(dataset, key.column), dataset.index, object)
        spelt = words.map(fluid_key) if key.column == "fluid" else words
        return words.groupby(spelt).transform("first").where(words != "")
    values = numbers(dataset, key.column)
    values = values[values > 0].sort_values()
    starts, end = [], -math.inf
    for value in values:
        starts.append(value > end)
        end = value + (key.drift_k or DRIFT * value) if starts[-1] else end
    return values.groupby(np.cumsum(starts)).transform("median").reindex(dataset.index)


def _label(key: _Key, level: Any) -> str:
    if key.factor is not None:
        rounded = round(level, 1) if key.drift_k else float(f"{level * key.factor:.3g}")
        level = f"{rounded:g}"
    return key.label.format(level)
