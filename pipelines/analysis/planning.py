"""All that can be settled before the long work: the recordings, their settings, what is stored."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...calibration import InputError, Settings
from ...calibration.errors import naming
from ...calibration.settings.resolve import (
    Resolved,
    report_conflicts,
    report_unmatched,
    resolve_settings,
)
from ...vision.readers import FoundRecording, Recording
from ..statistics.dataset import name_some
from ..store.fingerprint import fingerprint, glance, program
from ..store.folder import Store
from ..store.record import Record, plain, printable
from .checks import check_fit, check_known, check_moving, compare_with_file, screened
from .inputs import Found, Input, as_inputs, find_inputs, range_of
from .plan import Plan, Sources
from .reuse import compare_with_stored, match_moved, pixel_key, replaced_arrays

# A folder of more files is opened anew in each run, which costs no more than looking at them.
FEW_FILES = 8
_WALL = ("wall_row", "wall_column", "wall_side")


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
    found = find_inputs(opened, exclude, tell)
    ranges = {item.path: range_of(item) for item in opened if isinstance(item, Recording)}
    stored = store.records() if store else {}
    places = {record.path: place for place, record in stored.items()}
    # A recording named on its own keeps the fuller name that its camera folder gave it.
    earlier = {record.path: record.found_as for record in stored.values()}
    names = [_fuller(printable(item.name), earlier.get(str(item.path), "")) for item in found]

    reports = store.reports() if store and not force else {}
    known_inputs = store.seal().get("inputs", {}) if store and not force else {}

    def settle(item: Found, name: str, opened: dict[str, Any] | None) -> Plan:
        own = replace(sources, flags={"frames": ranges.get(item.path)} | dict(sources.flags))
        plan = _settle(item, name, own, names, vet, opened)
        plan.record, plan.place = (
            _with_reading(plan.record, sources, names),
            places.get(str(item.path)),
        )
        return plan

    def compare(plan: Plan) -> None:
        if store and not force and plan.place is not None and plan.problem is None:
            compare_with_stored(plan, plan.place, stored[plan.place], store)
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
    match_moved(plans, stored, tell)
    for note in replaced_arrays(plans, stored):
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


def _fuller(name: str, earlier: str) -> str:
    return earlier if earlier.endswith(f"/{name}") else name


def _settle(
    found: Found,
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
            key = pixel_key(plan.settings, opened["content"])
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
            key = pixel_key(plan.settings, content)
        if plan.settings.frames:
            recording = recording._within(plan.settings.frames)
    except InputError as error:
        return replace(plan, problem=error, bad_settings=True)
    plan.record = replace(plan.record, pixel_key=key)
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


def _refuse_if_hopeless(plans: list[Plan]) -> None:
    """A stray file must not hold up a night's work, but a forgotten flag should stop it at once."""
    unsettled = [plan for plan in plans if plan.bad_settings]
    if unsettled and all(plan.problem for plan in plans):
        others = f" No other of the {len(plans)} recordings can be analysed either."
        raise InputError(f"{unsettled[0].problem}{others if len(plans) > 1 else ''}")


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
