"""The one list of models, from which `predict`, the comparison and the manual work."""

import difflib
import re

from .errors import ModelError
from .model import Model
from .partition_entries import CHANG, FLOODED, RPI
from .standard_entries import STANDARD_MODELS
from .structure_entries import STRUCTURE_MODELS


def _key(name: str) -> str:
    return re.sub(r"[\s_–-]+", "-", name.strip().lower())


_MODELS = {
    model.name: model for model in (CHANG, FLOODED, RPI, *STANDARD_MODELS, *STRUCTURE_MODELS)
}


def list_models() -> list[Model]:
    """Every model: the built-in ones, then those registered."""
    return list(_MODELS.values())


def find_model(name: str) -> Model:
    """The model of this name. Case is ignored, and a hyphen may be an underscore or a space."""
    key = _key(name)
    if key in _MODELS:
        return _MODELS[key]
    close = [known for known in _MODELS if key in known] or difflib.get_close_matches(key, _MODELS)
    hint = f"Did you mean {' or '.join(close)}?" if close else f"Choose from {', '.join(_MODELS)}."
    raise ModelError(f"there is no model {name!r}. {hint}")


def register_model(model: Model, *, replace: bool = False) -> None:
    """Add a model to the list, for the life of this process."""
    if _key(model.name) in _MODELS and not replace:
        raise ModelError(
            f"there is already a model {model.name!r}. Rename it, or pass replace=True."
        )
    _MODELS[_key(model.name)] = model
