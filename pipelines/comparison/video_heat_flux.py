"""Heat flux from the video: measured bubbles put through a heat-flux partition."""

import math
from typing import Any

import numpy as np

from ...models import Case, Model, ModelError, Prediction
from ...models.model import DIAMETER, FREQUENCY, HEAT_FLUX, SITES, SUPERHEAT
from ..statistics.dataset import Row, as_number

LATENT, SHARE, VOLUME = "latent_heat_flux_w_per_m2", "latent_share", "departure_volume_m3"
IMPOSED = "imposed_heat_flux_w_per_m2"
_RESULTS = (HEAT_FLUX, LATENT, SHARE)
_ENDS = ("_low", "_high")
COLUMNS = (
    "recording",
    "model",
    IMPOSED,
    *(name + end for name in _RESULTS for end in ("", *_ENDS)),
    "relative_error",
    "in_range",
    "scored",
    "note",
)
# An interval may reach zero, where no model answers. This share of the value stands in for it.
_NEARLY_NONE = 1e-3


def _latent_heat(case: Case) -> dict[str, float]:
    per_bubble = case.bubbles.heat_per_bubble(case.fluid, case[DIAMETER])
    latent = per_bubble * case[FREQUENCY] * case[SITES]
    imposed = case.get(HEAT_FLUX) or 0.0
    if 0 < imposed < latent:
        case.out_of_range("the latent heat flux exceeds the whole")
    return {LATENT: latent} | ({SHARE: latent / imposed} if imposed > 0 else {})


# For a recording that suits no partition: the vapour's heat needs no model.
LATENT_ONLY = Model(
    name="latent-only",
    function=_latent_heat,
    inputs=(DIAMETER, FREQUENCY, SITES),
    properties=("vapour_density_kg_per_m3", "latent_heat_j_per_kg"),
    outputs=(LATENT, SHARE),
    takes_measured=True,
)


def heat_flux_from_video(model: Model, row: Row) -> dict[str, Any]:
    """A row of heat_flux.csv, or the `ModelError` that says why there is none."""
    prediction = model.predict(row, measured=True)
    found = {name: prediction.values[name] for name in _RESULTS if name in prediction.predicted}
    notes = list(prediction.notes)
    if HEAT_FLUX not in found:
        needs = f", which needs {SUPERHEAT}" if HEAT_FLUX in model.outputs else ""
        notes.append(f"no total{needs}")
        if SHARE in found:
            notes.append("the latent share is of the imposed heat flux")
    try:
        bounds = _propagate(model, row, found)
    except ModelError as error:
        bounds = {}
        notes.append(f"no interval: {error}")
    imposed = as_number(row.get(HEAT_FLUX))
    return {
        IMPOSED: imposed,
        **found,
        **bounds,
        "relative_error": found.get(HEAT_FLUX, math.nan) / imposed - 1 if imposed else math.nan,
        "in_range": prediction.in_range,
        "note": "; ".join(notes),
    }


def _propagate(model: Model, row: Row, found: dict[str, float]) -> dict[str, float]:
    """Move each measurement to the ends of its interval, and add the effects in quadrature.

    The effects are taken as logarithms, as the results are close to products of powers.
    """
    measured = [name for name in (DIAMETER, FREQUENCY, SITES) if as_number(row.get(name)) > 0]
    if not measured:
        raise ModelError("the volume has none")
    shifted = [[_at_end(model, row, name, end) for end in _ENDS] for name in measured]
    bounds = {}
    for name, value in found.items():
        shifts = np.log([[end.values[name] / value for end in ends] for ends in shifted])
        bounds[f"{name}_low"] = value / np.exp(np.linalg.norm(shifts.min(axis=1, initial=0)))
        bounds[f"{name}_high"] = value * np.exp(np.linalg.norm(shifts.max(axis=1, initial=0)))
    return bounds


def _at_end(model: Model, row: Row, name: str, end: str) -> Prediction:
    value, bound = as_number(row[name]), as_number(row.get(name + end))
    if math.isnan(bound):
        raise ModelError(f"{name}{end} is not given")
    if bound > value if end == "_low" else bound < value:
        raise ModelError(f"{name}{end} lies on the wrong side of {name}")
    ratio = max(bound / value, _NEARLY_NONE)
    moved = {name: value * ratio}
    if name == DIAMETER:
        moved[VOLUME] = as_number(row.get(VOLUME)) * ratio * ratio * ratio
    return model.predict({**row, **moved}, measured=True)
