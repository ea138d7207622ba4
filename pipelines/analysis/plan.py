"""All that can be settled before the long work: the recordings, their settings, what is stored."""

import itertools
import json
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from ...calibration import InputError, Rig, Settings
from ...calibration.errors import naming
from ...calibration.settings.model import SHORT_NAMES
from ...calibration.settings.resolve import (
    Resolved,
    report_conflicts,
    report_unmatched,
    resolve_settings,
)
from ...vision.readers import FoundRecording, Recording, find_recordings, open_recording
from ...vision.readers.arrays import is_array
from ..statistics.dataset import name_some
from ..store.fingerprint import fingerprint, glance, pixel_code, program
from ..store.folder import EVENTS, Store
from ..store.ledger import digest
from ..store.record import Record, plain, printable
from .checks import check_fit, check_known, check_moving, compare_with_file, screened
from .measure import PIXEL_SETTINGS, segmenter_key

# A folder of more files is opened anew in each run, which costs no more than looking at them.
FEW_FILES = 8
_WALL = ("wall_row", "wall_column", "wall_side")


class Array(Protocol):
    """A NumPy or Dask array of (frames, rows, columns)."""

    @property
    def shape(self) -> tuple[int, ...]: ...


Input = str | os.PathLike[str] | Recording | Array


@dataclass(frozen=True)
class _FoundArray:
    """Stands in for the `FoundRecording` of frames that are in no file."""

    name: str
    path: Path
    recording: Recording

    def open(self) -> Recording:
        return self.recording._within(None)


_Found = FoundRecording | _FoundArray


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


def as_inputs(given: Input | Iterable[Input]) -> list[str | os.PathLike[str] | Recording]:
    """One input or several as a list, with arrays opened: ``array``, ``array_2`` and so on."""
    one = isinstance(given, str | os.PathLike | Recording) or is_array(given)
    inputs: list[str | os.PathLike[str] | Recording] = []
    names = (f"array_{n}" if n > 1 else "array" for n in itertools.count(1))
    for item in given if isinstance(given, Iterable) and not one else [given]:
        if isinstance(item, str | os.PathLike | Recording):
            inputs.append(item)
        elif is_array(item):
            inputs.append(open_recording(item, name=next(names)))
        else:
            raise InputError(
                f"cannot analyse an object of type {type(item).__name__}. Give a path, an array "
                "of (frames, rows, columns), or what open_recording returns."
            )
    return inputs


def make_plans(
    inputs: Iterable[Input],
    sources: Sources,
    store: Store | None,
    *,
    exclude: Iterable[Path],
    force: bool,
    tell: Callable[[str], None],
    vet: Callable[[FoundRecording], None] | None = None,
) -> list[Plan]:
    """Plan each recording. Raises `InputError` if, for want of settings, none can be analysed.

    ``vet`` raises for a file that is not safe to open.
    """
    opened = as_inputs(list(inputs))
    found = _find(opened, exclude, tell)
    ranges = {item.path: _range_of(item) for item in opened if isinstance(item, Recording)}
    stored = store.records() if store else {}
    places = {record.path: place for place, record in stored.items()}
    # A recording named on its own keeps the fuller name that its camera folder gave it.
    earlier = {record.path: record.found_as for record in stored.values()}
    names = [_fuller(printable(item.name), earlier.get(str(item.path), "")) for item in found]

    reports = store.reports() if store and not force else {}
    known_inputs = store.seal().get("inputs", {}) if store and not force else {}

    def settle(item: _Found, name: str, opened: dict[str, Any] | None) -> Plan:
        own = replace(sources, flags={"frames": ranges.get(item.path)} | dict(sources.flags))
        plan = _settle(item, name, own, names, vet, opened)
        plan.record, plan.place = (
            _with_reading(plan.record, sources, names),
            places.get(str(item.path)),
        )
        return plan

    def compare(plan: Plan) -> None:
        if store and not force and plan.place is not None and plan.problem is None:
            _compare(plan, plan.place, stored[plan.place], store)
            plan.has_report = plan.finished is not None and plan.finished.recording in reports

    plans = []
    for item, name in zip(found, names, strict=True):
        seen = known_inputs.get(str(item.path))
        if seen and glance([Path(file) for file in seen["files"]]) == seen["glance"]:
            compare(plan := settle(item, name, seen))
            if plan.has_report:
                plans.append(plan)
                continue
        plans.append(settle(item, name, None))
    _refuse_if_hopeless(plans)
    _match_moved(plans, stored, tell)
    for note in _replaced_arrays(plans, stored):
        tell(note)
    for plan in plans:
        if not plan.has_report:
            compare(plan)
        if plan.recording is not None and not plan.has_report:
            _screen(plan, plan.recording, stored.get(plan.place or ""))
    known = dict.fromkeys([*names, *(record.found_as for record in stored.values())])
    for note in (*_unmatched(names, list(known), sources), *_unused_walls(plans)):
        tell(note)
    return plans


def _find(
    inputs: list[str | os.PathLike[str] | Recording],
    exclude: Iterable[Path],
    tell: Callable[[str], None],
) -> list[_Found]:
    arrays: dict[Path, _FoundArray] = {}
    paths: list[str | os.PathLike[str]] = []
    for item in inputs:
        if not isinstance(item, Recording):
            paths.append(item)
        elif item.files:
            paths.append(item.path)
        elif item.path in arrays:
            raise InputError(
                f"two arrays are named {arrays[item.path].name}. Give each its own name: "
                'open_recording(array, name="run07").'
            )
        else:
            arrays[item.path] = _FoundArray(str(item.path)[1:-1], item.path, item)
    discovery = find_recordings(paths, exclude=exclude)
    passed_over = defaultdict(list)
    for path, reason in discovery.skipped.items():
        if not reason.startswith(("a hidden", "excluded")):
            passed_over[reason].append(path.name)
    notes = [f"Passed over {name_some(names)}: {reason}." for reason, names in passed_over.items()]
    if not discovery.recordings and not arrays:
        named = name_some([str(path) for path in paths])
        where = f"there is no recording in {named}" if paths else "no path is given"
        remedy = "Name a camera file, a video, a TIFF stack or a folder of numbered frames."
        raise InputError(" ".join([f"{where}.", *notes, remedy]))
    for note in notes:
        tell(note)
    return [*discovery.recordings, *arrays.values()]


def _range_of(recording: Recording) -> tuple[int, int] | None:
    """The frames that an opened recording was limited to."""
    chosen = recording._range
    return None if len(chosen) == recording._count else (chosen.start, chosen.stop)


def _fuller(name: str, earlier: str) -> str:
    return earlier if earlier.endswith(f"/{name}") else name


def _settle(
    found: _Found,
    name: str,
    sources: Sources,
    batch: list[str],
    vet: Callable[[FoundRecording], None] | None,
    opened: dict[str, Any] | None,
) -> Plan:
    """Open a recording and check its settings. Only a fault of the whole batch is raised.

    If an earlier run has ``opened`` it, the plan only serves to see whether anything has changed.
    """

    def plan_with(camera: Mapping[str, object]) -> Plan:
        resolved = resolve_settings(name, **vars(sources), camera=camera, recordings=batch)
        settings = resolved.settings
        if settings.background:
            # A cluster's worker has another working directory.
            settings = settings.model_copy(update={"background": settings.background.absolute()})
        return Plan(_record(name, found.path, settings, resolved), settings)

    if opened:
        plan = replace(plan_with({"fps": opened["fps"]}), opened=opened)
        with suppress(InputError):
            key = _pixel_key(plan.settings, opened["content"])
            plan.record = replace(plan.record, fingerprint=opened["content"], pixel_key=key)
        return plan
    try:
        if vet and isinstance(found, FoundRecording):
            vet(found)
        with found.open() as recording:
            files = recording.files
            state = glance(files) if 0 < len(files) <= FEW_FILES else ""
            content = fingerprint(files) if files else {"content": recording._token()}
    except Exception as error:
        return replace(plan_with({}), problem=error)
    plan = plan_with({"fps": recording.fps})
    plan.record = replace(plan.record, fingerprint=content)
    try:
        with naming(name):
            check_moving(recording)
            check_known(plan.settings, recording.stated_scale_m_per_px)
            check_fit(plan.settings, recording.shape)
            pixel_key = _pixel_key(plan.settings, content)
        if plan.settings.frames:
            recording = recording._within(plan.settings.frames)
    except InputError as error:
        return replace(plan, problem=error, bad_settings=True)
    plan.record = replace(plan.record, pixel_key=pixel_key)
    plan.recording = recording
    if state:
        paths = [str(file) for file in files]
        plan.opened = {"files": paths, "glance": state, "fps": recording.fps, "content": content}
    return plan


def _screen(plan: Plan, recording: Recording, old: Record | None) -> None:
    """Give the plan the recording that the analysis is to see, or else the reason."""
    settings = plan.settings
    try:
        recording = screened(recording, settings, settings.frames)
        if plan.has_events and old and old.summary.get("frames") != len(recording):
            # The stored events lack the bad frames that showed only while they were found.
            recording.screen(every_frame=True)
    except Exception as error:
        plan.recording, plan.problem, plan.finished, plan.has_events = None, error, None, False
    else:
        recording.notes[:0] = compare_with_file(settings, plan.record.sources, recording)
        plan.recording = recording


def _record(name: str, path: Path, settings: Settings, resolved: Resolved) -> Record:
    return Record(
        recording=name,
        found_as=name,
        path=str(path),
        program=program(),
        settings=settings.model_dump(mode="json"),
        sources=resolved.sources,
        conditions=plain(resolved.conditions),
    )


def _with_reading(record: Record, sources: Sources, batch: list[str]) -> Record:
    """The record with what was made of the table, and where the sources disagree."""
    said = {} if sources.conditions is None else sources.conditions.attrs
    return replace(
        record,
        reading=[printable(line) for line in (*said.get("reading", ()), *said.get("notes", ()))],
        conflicts=report_conflicts(record.found_as, **vars(sources), recordings=batch),
    )


def _pixel_key(settings: Settings, content: dict[str, str]) -> str:
    chosen: dict[str, Any] = settings.model_dump(mode="json", include=set(PIXEL_SETTINGS))
    chosen["frames"] = settings.frames
    if settings.background:
        with open_recording(settings.background) as picture:
            chosen["background"] = fingerprint(picture.files)
    inputs = [pixel_code(), content, chosen, segmenter_key(settings)]
    return digest(json.dumps(inputs, sort_keys=True).encode())


def _refuse_if_hopeless(plans: list[Plan]) -> None:
    """A stray file must not hold up a night's work, but a forgotten flag should stop it at once."""
    unsettled = [plan for plan in plans if plan.bad_settings]
    if unsettled and all(plan.problem for plan in plans):
        others = f" No other of the {len(plans)} recordings can be analysed either."
        raise InputError(f"{unsettled[0].problem}{others if len(plans) > 1 else ''}")


def _match_moved(plans: list[Plan], stored: dict[str, Record], tell: Callable[[str], None]) -> None:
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


def _replaced_arrays(plans: list[Plan], stored: dict[str, Record]) -> list[str]:
    """Arrays have no path to tell them apart, so a loop over several would keep only the last."""
    return [
        f"The stored result of {plan.record.found_as} came from other frames, and is replaced. "
        'To keep both, name each: open_recording(array, name="run07").'
        for plan in plans
        if plan.place is not None
        and plan.record.path.startswith("<")
        and stored[plan.place].fingerprint != plan.record.fingerprint
    ]


def _compare(plan: Plan, place: str, old: Record, store: Store) -> None:
    """Find how much of a stored result still holds."""
    if old.pixel_key != plan.record.pixel_key:
        return
    plan.has_events = store.intact(place, old, [EVENTS])
    same = replace(plan.record, recording=old.recording, summary=old.summary, files=old.files)
    others = old.files.keys() - {EVENTS}
    if plan.has_events and same == old and not old.failed and store.intact(place, old, others):
        plan.finished = old


def _unmatched(names: list[str], known: list[str], sources: Sources) -> list[str]:
    """Rows and recordings with no partner. A row is not missed if an earlier run analysed it."""
    try:
        return report_unmatched(known, conditions=sources.conditions, rig=sources.rig)
    except InputError:
        # A row can be ambiguous among all that is stored, and clear for this run.
        return report_unmatched(names, conditions=sources.conditions, rig=sources.rig)


def _unused_walls(plans: list[Plan]) -> list[str]:
    """A wall on the command line suggests that a side view was meant."""
    given = (plan for plan in plans if any(plan.record.sources.get(k) == "flag" for k in _WALL))
    names = [plan.record.recording for plan in given if plan.settings.view == "top"]
    note = f"A top view has no wall line, so the given one is not used for {name_some(names)}."
    return [note] if names else []
