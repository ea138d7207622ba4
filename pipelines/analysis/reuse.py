"""How much of a stored result still holds, also after the footage has moved."""

import json
import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ...calibration import Settings
from ...vision.readers import open_recording
from ..store.fingerprint import fingerprint, pixel_code
from ..store.folder import EVENTS, Store
from ..store.ledger import digest
from ..store.record import Record
from .measure import PIXEL_SETTINGS, segmenter_key
from .plan import Plan


def pixel_key(settings: Settings, content: dict[str, str]) -> str:
    """A digest of all that the pixel work on files of this ``content`` depends on."""
    chosen: dict[str, Any] = settings.model_dump(mode="json", include=set(PIXEL_SETTINGS))
    chosen["frames"] = settings.frames
    if settings.background:
        with open_recording(settings.background) as picture:
            chosen["background"] = fingerprint(picture.files)
    inputs = [pixel_code(), content, chosen, segmenter_key(settings)]
    return digest(json.dumps(inputs, sort_keys=True).encode())


def match_moved(plans: list[Plan], stored: dict[str, Record], tell: Callable[[str], None]) -> None:
    """Pair recordings with their stored results where the camera folder has moved."""
    claimed = {plan.place for plan in plans}
    for plan in (plan for plan in plans if plan.place is None):
        new = plan.record
        for place, old in stored.items():
            content = old.fingerprint.get("content")
            same = content is not None and content == new.fingerprint.get("content")
            if place in claimed or not (same or old.found_as == new.found_as):
                continue
            gone = not os.path.lexists(old.path)
            if old.found_as == new.found_as and (same or (gone and not old.files)):
                plan.place = place
                claimed.add(place)
                break
            if same and gone:
                tell(
                    f"{new.found_as} looks like the stored {old.recording} under a new name. To "
                    f"count it once, delete the result's folder {place} and run again."
                )


def replaced_arrays(plans: list[Plan], stored: dict[str, Record]) -> list[str]:
    """Arrays have no path to tell them apart, so a loop over several would keep only the last."""
    return [
        f"The stored result of {plan.record.found_as} came from other frames, and is replaced. "
        'To keep both, name each: open_recording(array, name="run07").'
        for plan in plans
        if plan.place is not None
        and plan.record.path.startswith("<")
        and stored[plan.place].fingerprint != plan.record.fingerprint
    ]


def compare_with_stored(plan: Plan, place: str, old: Record, store: Store) -> None:
    """Find how much of a stored result still holds."""
    if old.pixel_key != plan.record.pixel_key:
        return
    plan.has_events = store.intact(place, old, [EVENTS])
    same = replace(plan.record, recording=old.recording, summary=old.summary, files=old.files)
    others = old.files.keys() - {EVENTS}
    if plan.has_events and same == old and not old.failed and store.intact(place, old, others):
        plan.finished = old
