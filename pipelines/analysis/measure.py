"""All the pixel work on one recording, as its settings ask for it."""

import uuid
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ...calibration import InputError, Settings
from ...calibration.setting_values import SEGMENTERS
from ...calibration.settings.model import unknown_key
from ...vision import analysis
from ...vision.events import Events, Frames
from ...vision.request import make_request
from ...vision.settings import DepartureSettings, LinkSettings, OutlineSettings
from ...vision.tasks import AT_ONCE, Tasks
from ..statistics.verdict import EVERY
from ..store.ledger import digest

# `find_events` reads no other setting, so a change of any other needs no pixel work.
PIXEL_SETTINGS = (
    "view",
    "wall_side",
    "wall_row",
    "wall_column",
    "roi",
    "region",
    "masks",
    "background",
    "frames",
    "segmenter",
    "bubble_size",
    "dry_patches",
    "tuning",
)


def find_events(recording: Frames, settings: Settings, tasks: Tasks = AT_ONCE) -> Events:
    """Find the bubbles, departures and sites, in pixels and frames."""
    outlining, linking, departing = step_settings(settings)
    shape = getattr(recording, "shape", ())[-2:] or recording[0].shape
    request = make_request(settings, shape, settings=outlining)
    events = analysis.find_events(
        recording, tasks, replace(request, linking=linking, departing=departing)
    )
    doubts = getattr(recording, "doubts", [])
    return tasks.add(_footage_first, events, " ".join(doubts)) if doubts else events


def _footage_first(events: Events, doubt: str) -> Events:
    """A fault in the footage itself is the root of any other doubt."""
    doubted = events.doubted or [EVERY] * len(events.doubts)
    return replace(events, doubts=[doubt, *events.doubts], doubted=[EVERY, *doubted])


def step_settings(settings: Settings) -> tuple[OutlineSettings, LinkSettings, DepartureSettings]:
    """The steps' own settings, with the changes that ``tuning`` asks for."""
    tuning = dict(settings.tuning or {})
    known = [
        *OutlineSettings.model_fields,
        *LinkSettings.model_fields,
        *DepartureSettings.model_fields,
    ]
    for name in tuning.keys() - known:
        raise InputError(f"tuning: {unknown_key(name, known)}")

    def own(model: Any) -> Any:
        try:
            return model(**{name: tuning[name] for name in tuning.keys() & model.model_fields})
        except ValidationError as error:
            fault = error.errors()[0]
            raise InputError(f"tuning: {fault['loc'][0]}: {fault['msg']}.") from None

    return own(OutlineSettings), own(LinkSettings), own(DepartureSettings)


def segmenter_key(settings: Settings) -> list[object]:
    """What else the outlines depend on. Raises `InputError` if the segmenter cannot be used."""
    step_settings(settings)
    choice = settings.segmenter
    if callable(choice):  # nothing can tell whether a function still does what it did
        return [uuid.uuid4().hex]
    if choice in SEGMENTERS:
        return [settings.bubble_size_px]
    from ...vision.segment.network import Network

    return [settings.bubble_size_px, digest(Path(Network(choice).path).read_bytes())]
