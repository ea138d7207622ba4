"""What is to be done for one recording, and where its settings come from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...calibration import Rig, Settings
from ...calibration.settings.model import SHORT_NAMES
from ...vision.readers import Recording
from ..store.record import Record


@dataclass(frozen=True)
class Sources:
    """Where settings and conditions come from, strongest first."""

    flags: Mapping[str, object]
    conditions: pd.DataFrame | None
    rig: Rig | None


@dataclass(eq=False)
class Plan:
    """What is to be done for one recording."""

    record: Record
    settings: Settings
    recording: Recording | None = None
    problem: Exception | None = None
    """Why it cannot be analysed."""
    bad_settings: bool = False
    """Whether the problem lies in the settings and not in the file."""
    place: str | None = None
    """Where the store has an earlier result of this recording."""
    has_events: bool = False
    """Whether the stored events still hold, so that no pixel need be read."""
    finished: Record | None = None
    """The stored record, if nothing at all has changed."""
    has_report: bool = False
    """Whether the stored report still holds."""
    opened: dict[str, Any] | None = None
    """What opening it has shown, for a rerun that finds its files untouched."""


def settings_among(arguments: Mapping[str, object]) -> dict[str, object]:
    """Those of a function's arguments that are settings, and were given."""
    return {
        name: value
        for name, value in arguments.items()
        if SHORT_NAMES.get(name, name) in Settings.model_fields and value is not None
    }
