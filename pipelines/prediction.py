"""Put a table of conditions through models."""

import os
from collections.abc import Iterable
from typing import Any

import pandas as pd

from ..calibration import InputError, apply_rig, read_rig, read_table
from ..models import Model, ModelError, find_model, list_models
from ..models.model import QUANTITIES

COLUMNS = ("recording", "model", *QUANTITIES, "in_range", "note", "predicted")


def resolve_model(value: str | Model) -> Model:
    """The model that a value of ``--model`` means."""
    if isinstance(value, Model):
        return value
    try:
        return find_model(value)
    except ModelError as error:
        raise InputError(str(error)) from None


def predict(
    conditions: str | os.PathLike[str] | pd.DataFrame,
    model: str | Model | Iterable[str | Model],
    *,
    config: str | os.PathLike[str] | None = None,
    measured: bool = False,
) -> pd.DataFrame:
    """One row for each row of conditions and each model, in the order given.

    ``conditions`` is a table's path, or a DataFrame in SI under the full column names. ``config``
    is a rig file, which fills what the rows leave empty. With ``measured``, the table's bubble
    statistics replace the model's own. A row that a model cannot answer has empty values and the
    reason in ``note``. ``attrs["notes"]`` holds any remarks on how the table was read.
    """
    chosen = [model] if isinstance(model, str | Model) else model
    models = [resolve_model(value) for value in chosen]
    if measured and (unable := [m.name for m in models if not m.takes_measured]):
        able = ", ".join(m.name for m in list_models() if m.takes_measured)
        raise InputError(f"--measured does not apply to {', '.join(unable)}, only to {able}.")
    table = conditions if isinstance(conditions, pd.DataFrame) else read_table(conditions)
    notes = list(table.attrs.get("notes", []))
    if config is not None:
        table = apply_rig(table, read_rig(config))

    rows = [_answer(each, row, measured) for row in table.to_dict("records") for each in models]
    columns = dict.fromkeys([*COLUMNS, *(name for each in models for name in each.outputs)])
    result = pd.DataFrame(rows, columns=list(columns))
    result.attrs["notes"] = notes
    return result


def _answer(model: Model, row: dict[Any, Any], measured: bool) -> dict[str, Any]:
    answer = {"recording": row.get("recording"), "model": model.name}
    try:
        prediction = model.predict(row, measured=measured)
    except ModelError as error:
        return answer | {"in_range": False, "note": str(error), "predicted": ""}
    return {
        **answer,
        **prediction.values,
        "in_range": prediction.in_range,
        "note": "; ".join(prediction.notes),
        "predicted": " ".join(prediction.predicted),
    }
