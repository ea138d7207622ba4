"""Put a table of conditions through models."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ...calibration import InputError, Rig
from ...models import Model, ModelError, find_model, list_models
from ...models.model import QUANTITIES
from ..statistics.dataset import PathLike, read_rows
from .fitting.model_file import read_fitted_model

COLUMNS = ("recording", "model", *QUANTITIES, "in_range", "note", "predicted")
ModelChoice = PathLike | Model | Iterable[PathLike | Model]


def resolve_models(choice: ModelChoice) -> list[Model]:
    """The models that values of ``--model`` mean, each once and under a name of its own."""
    values = [choice] if isinstance(choice, str | os.PathLike | Model) else choice
    models: dict[str, Model] = {}
    for value in dict.fromkeys(values):
        model = value if isinstance(value, Model) else _resolve(os.fspath(value))
        if models.get(model.name, model) is not model:
            if isinstance(value, Model):
                raise InputError(f"two models are named {model.name!r}. Rename one.")
            model = replace(model, name=os.fspath(value))
        models[model.name] = model
    return list(models.values())


def _resolve(value: str) -> Model:
    try:
        return find_model(value)
    except ModelError as error:
        path = Path(value).expanduser()
        if path.suffix or len(path.parts) > 1 or path.exists():
            return read_fitted_model(path)
        raise InputError(str(error)) from None


def predict(
    conditions: PathLike | pd.DataFrame,
    model: ModelChoice,
    *,
    config: PathLike | Rig | None = None,
    measured: bool = False,
) -> pd.DataFrame:
    """One row for each row of conditions and each model, in the order given.

    ``conditions`` is a table's path, or a DataFrame with such a table's headers. A model is
    a name, a `Model` or a file from `fit`. ``config`` is a rig file, which fills what the rows
    leave empty. With ``measured``, the table's bubble statistics replace the model's own. A row
    that a model cannot answer has empty values and the reason in ``note``. ``attrs["reading"]``
    lists what each column was read as, and ``attrs["notes"]`` holds any remarks on that.
    """
    models = resolve_models(model)
    if measured and (unable := [m.name for m in models if not m.takes_measured]):
        able = ", ".join(m.name for m in list_models() if m.takes_measured)
        raise InputError(f"--measured does not apply to {', '.join(unable)}, only to {able}.")
    table = read_rows(conditions, config)
    rows = [_answer(each, row, measured) for row in table.to_dict("records") for each in models]
    columns = dict.fromkeys([*COLUMNS, *(name for each in models for name in each.outputs)])
    result = pd.DataFrame(rows, columns=list(columns))
    result.attrs = {key: table.attrs[key] for key in ("reading", "notes")}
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
