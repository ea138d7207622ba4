"""Set measurements beside what the models predict, and rank the models."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ...models import Model, ModelError, Prediction, list_models
from ...models.model import DIAMETER, HEAT_FLUX, MEASURED, QUANTITIES, SUPERHEAT
from ..statistics.dataset import NOT_MEASURED, Row, as_number, doubted, is_sound, with_groups
from . import video_heat_flux
from .video_heat_flux import LATENT_ONLY, heat_flux_from_video

_FOR_VIDEO = "for the heat flux from the video"
# Where a reason goes on to list the properties that could stand in for a fluid.
_STAND_INS = re.compile(r" \(or your own [^)]*\)|: correct that, or give [^;]*")
POINT_COLUMNS = (
    *("recording", "model", "quantity", "measured", "predicted", "relative_error", "in_range"),
    *("measured_low", "measured_high", "scored", "diameter_source", "note"),
)
RANKING_COLUMNS = (
    *("quantity", "rank", "model", "points", "points_in_range", "mean_absolute_error", "bias"),
    *("claimed_band", "share_within_band", "diameter_source"),
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Comparison:
    """What `compare` found. docs/tables.md describes the columns.

    Attributes
    ----------
    points
        comparison.csv: one row a recording, model and quantity.
    ranking
        ranking.csv: one row a quantity and model, best first.
    heat_flux
        heat_flux.csv: the heat flux from the measured bubbles.
    skipped
        skipped.csv: what a model lacks for a recording.
    dataset
        The measurements in SI, with their dimensionless groups. The index of `points`,
        `heat_flux` and `skipped` is the position of their recording in it.
    models
        The models that were tried, by name.
    notes
        Remarks on how the table was read.
    """

    points: pd.DataFrame
    ranking: pd.DataFrame
    heat_flux: pd.DataFrame
    skipped: pd.DataFrame
    dataset: pd.DataFrame
    models: Mapping[str, Model]
    notes: Sequence[str]

    def __repr__(self) -> str:
        models = self.points["model"].nunique()
        return f"<Comparison: {len(self.dataset)} recordings, {models} models>"


@dataclass
class _Findings:
    """The rows of the three tables, each with the position of its recording."""

    points: list[dict[str, Any]] = field(default_factory=list)
    heat_flux: list[dict[str, Any]] = field(default_factory=list)
    skipped: list[dict[str, Any]] = field(default_factory=list)

    def add(self, position: int, row: Row, models: Sequence[Model]) -> None:
        about = {"row": position, "recording": row["recording"]}
        about["scored"] = not doubted(row)
        has_bubbles = any(as_number(row.get(name)) > 0 for name in MEASURED)
        partitions = len(self.heat_flux)
        for model in models:
            label = about | {"model": model.name}
            points, reasons = _points(model, row)
            self.points += [label | point for point in points]
            if has_bubbles and model.takes_measured:
                try:
                    self.heat_flux.append(label | heat_flux_from_video(model, row))
                except ModelError as error:
                    if not any(reason.endswith(str(error)) for reason in reasons):
                        reasons.append(f"{_FOR_VIDEO}: {error}")
            self.skipped += [label | {"reason": reason} for reason in reasons]
        if has_bubbles and len(self.heat_flux) == partitions:
            label = about | {"model": LATENT_ONLY.name}
            try:
                self.heat_flux.append(label | heat_flux_from_video(LATENT_ONLY, row))
            except ModelError as error:
                self.skipped.append(label | {"reason": f"{_FOR_VIDEO}: {error}"})


def compare_table(table: pd.DataFrame, models: Sequence[Model] | None = None) -> Comparison:
    """Compare what `read_measurements` gives with these models, or else with every one."""
    models = list_models() if models is None else models
    dataset = with_groups(table)
    findings = _Findings()
    for position, row in enumerate(table.to_dict("records")):
        if row["status"] not in NOT_MEASURED:
            findings.add(position, row, models)
    points = _frame(findings.points, POINT_COLUMNS)
    by_name = {model.name: model for model in models}
    return Comparison(
        points=points,
        ranking=rank_models(points[points["scored"]], by_name),
        heat_flux=_frame(findings.heat_flux, video_heat_flux.COLUMNS),
        skipped=_frame(findings.skipped, ("recording", "model", "reason")),
        dataset=dataset,
        models=by_name,
        notes=tuple(table.attrs.get("notes", ())),
    )


def _frame(rows: list[dict[str, Any]], columns: Sequence[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows, index=[row["row"] for row in rows], columns=list(columns))
    return table.astype({name: bool for name in ("in_range", "scored") if name in columns})


def _points(model: Model, row: Row) -> tuple[list[dict[str, Any]], list[str]]:
    """Each quantity that is both measured and predicted, and the reasons for those that are not."""
    try:
        prediction = model.predict(row)
    except ModelError as error:
        return [], [str(error)]
    answers = dict.fromkeys(prediction.predicted, prediction)
    reasons = []
    for name in _other_way(model, row, prediction):
        try:
            inverse = model.predict({**row, name: None})
        except ModelError as error:
            reasons.append(f"for {name}: {error}")
        else:
            answers |= {name: inverse} if name in inverse.predicted else {}

    measured = {name: as_number(row.get(name)) for name in answers}
    reasons += [f"the measured {name} is not above zero" for name, v in measured.items() if v <= 0]
    points = [_point(row, name, answers[name]) for name, value in measured.items() if value > 0]
    if not points and not reasons:
        wanted = [name for name in answers if name in QUANTITIES] or list(answers)
        reasons.append(f"needs a measured {' or '.join(wanted)} to compare with")
    return points, reasons


def _other_way(model: Model, row: Row, prediction: Prediction) -> Iterator[str]:
    """The end of a measured boiling point that the model started from, if it can predict that too.

    Some models start from the heat flux and others from the superheat. Solving each both ways
    puts them all in the same rankings.
    """
    ends = (HEAT_FLUX, SUPERHEAT)
    if all(name in model.outputs and as_number(row.get(name)) > 0 for name in ends):
        yield from (name for name in ends if name not in prediction.predicted)


def _point(row: Row, name: str, prediction: Prediction) -> dict[str, Any]:
    measured, predicted = float(row[name]), prediction.values[name]
    builds_on_own = DIAMETER in prediction.predicted and name != DIAMETER
    return {
        "quantity": name,
        "measured": measured,
        "predicted": predicted,
        "relative_error": predicted / measured - 1,
        "in_range": prediction.in_range,
        "measured_low": as_number(row.get(f"{name}_low")),
        "measured_high": as_number(row.get(f"{name}_high")),
        "scored": is_sound(row, name)
        and (prediction.diameter_source != "measured" or is_sound(row, DIAMETER)),
        "diameter_source": prediction.diameter_source or ("own" if builds_on_own else ""),
        "note": "; ".join(prediction.notes),
    }


def rank_models(points: pd.DataFrame, models: Mapping[str, Model]) -> pd.DataFrame:
    """For each quantity, the models in order of their mean absolute error, then of their bias."""
    rows = []
    for (quantity, name), own in points.groupby(["quantity", "model"], sort=False):
        errors = own["relative_error"]
        band = models[str(name)].accuracy.get(str(quantity))
        rows.append(
            {
                "quantity": quantity,
                "model": name,
                "points": len(own),
                "points_in_range": own["in_range"].sum(),
                "mean_absolute_error": errors.abs().mean(),
                "bias": errors.mean(),
                "claimed_band": as_number(band),
                "share_within_band": as_number(band and (errors.abs() <= band).mean()),
                "diameter_source": " and ".join(sorted(set(own["diameter_source"]) - {""})),
            }
        )
    order = list(dict.fromkeys([*QUANTITIES, *points["quantity"]]))
    rows.sort(key=lambda r: (order.index(r["quantity"]), r["mean_absolute_error"], abs(r["bias"])))
    ranking = pd.DataFrame(rows, columns=list(RANKING_COLUMNS))
    return ranking.assign(rank=ranking.groupby("quantity").cumcount() + 1)


def summarise_skipped(
    skipped: pd.DataFrame, most_reasons: int = 3
) -> list[tuple[str, str, list[str]]]:
    """Each model's commonest reasons, in brief, with the recordings that they hold for."""
    summary = []
    brief = skipped.assign(reason=[_STAND_INS.sub("", reason) for reason in skipped["reason"]])
    for model, own in brief.groupby("model", sort=False):
        reasons = [
            (str(why), list(rows["recording"])) for why, rows in own.groupby("reason", sort=False)
        ]
        reasons.sort(key=lambda reason: -len(reason[1]))
        if others := [name for _, names in reasons[most_reasons:] for name in names]:
            reasons[most_reasons:] = [("other reasons: see skipped.csv", others)]
        summary += [(str(model), *reason) for reason in reasons]
    return summary
