"""One recording's settings and conditions, from flags, the table, the rig file and the camera."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import InputError, naming
from ..spreadsheets.columns import CONDITIONS, TABLE_SETTINGS
from ..spreadsheets.matching import is_loose, match_names
from .model import Settings, parse_setting
from .rig import Rig, read_value

if TYPE_CHECKING:
    import pandas as pd

_SETTINGS_ONLY = set(Settings.model_fields) - {column.name for column in CONDITIONS}
_NOT_FROM_TABLES = _SETTINGS_ONLY - {column.name for column in TABLE_SETTINGS}
# Each pair says one thing in two ways, so a source that gives either hides both in weaker ones.
_ALTERNATIVES = ({"pressure_pa", "saturation_temperature_k"}, {"wall_row", "wall_column"})
_FLAG_NAMES = {"scale_m_per_px": "scale", "heater_area_m2": "heater_area"}
# Rounding a rate or a scale to three digits changes it by less.
AGREEMENT_SHARE = 0.005
_CHECKED = {"fps": ("frame rate", 1, "frames/s"), "scale_m_per_px": ("scale", 1e6, "µm/px")}


class Resolved(NamedTuple):
    """What applies to one recording."""

    settings: Settings
    conditions: dict[str, Any]
    """Conditions and fluid properties in SI, and the table's own columns. No empty values."""
    sources: dict[str, str]
    """For each value: flag, conditions table, rig override, rig file, camera or default."""


def resolve_settings(
    recording_name: str,
    *,
    flags: Mapping[str, object] | None = None,
    conditions: pd.DataFrame | None = None,
    rig: Rig | None = None,
    camera: Mapping[str, object] | None = None,
    recordings: Iterable[str] = (),
) -> Resolved:
    """Combine the sources: a flag beats the table, then the rig file, then the camera.

    `flags` and `camera` take the rig file's keys, and None for a value that is not given.
    `recordings` names the whole batch, so that a row or override which could mean two recordings
    is refused instead of being used for both.
    """
    batch = tuple(dict.fromkeys([*recordings, recording_name]))
    rig = rig or Rig()
    row = _row(conditions, recording_name, batch)
    # A column of the user's own that shares a setting's name only passes through.
    own = {name: row.pop(name) for name in _NOT_FROM_TABLES if name in row}
    values, sources = _merge(
        {
            "flag": _read_flags(flags or {}),
            "conditions table": row,
            "rig override": _override(rig, recording_name, batch),
            "rig file": rig.values,
            "camera": _read_camera(camera or {}),
        }
    )
    with naming(recording_name):
        settings = Settings(**{k: v for k, v in values.items() if k in Settings.model_fields})
    for name, field in Settings.model_fields.items():
        if field.default is not None:
            sources.setdefault(name, "default")
    given = {name: value for name, value in values.items() if name not in _SETTINGS_ONLY}
    return Resolved(settings, given | own, sources)


def report_conflicts(
    recording_name: str,
    *,
    flags: Mapping[str, object] | None = None,
    conditions: pd.DataFrame | None = None,
    rig: Rig | None = None,
    recordings: Iterable[str] = (),
) -> list[str]:
    """Say where a flag, the table and the rig file give different frame rates or scales."""
    batch = tuple(dict.fromkeys([*recordings, recording_name]))
    rig = rig or Rig()
    layers = {
        "the flag": _read_flags(flags or {}),
        "the conditions table": _row(conditions, recording_name, batch),
        # A recording's own table is there to differ from the top of the file.
        "the rig file": {**rig.values, **_override(rig, recording_name, batch)},
    }
    notes = []
    for name, (title, factor, unit) in _CHECKED.items():
        given = [
            (source, parse_setting(name, layer[name]) * factor)
            for source, layer in layers.items()
            if name in layer
        ]
        lost = [
            f"{value:g} from {source}"
            for source, value in given
            if not math.isclose(value, given[0][1], rel_tol=AGREEMENT_SHARE)
        ]
        if lost:
            source, value = given[0]
            notes.append(
                f"The {title} used is {value:g} {unit} from {source}, not {' or '.join(lost)}."
            )
    return notes


def apply_rig(table: pd.DataFrame, rig: Rig) -> pd.DataFrame:
    """Fill what a table's rows leave empty with the rig file's conditions and fluid properties."""
    import pandas as pd

    names = _names_in(table, "recording")
    filled = []
    for name, row in zip(names, table.to_dict("records"), strict=True):
        override = _override(rig, name, names) if name else {}
        values, sources = _merge({"row": _given(row), "override": override, "rig": rig.values})
        filled.append(
            {k: v for k, v in values.items() if sources[k] != "row" and k not in _SETTINGS_ONLY}
        )
    result = table.copy()
    for column, additions in pd.DataFrame(filled, index=table.index).items():
        known = column in result and result[column].notna().any()
        result[column] = result[column].where(additions.isna(), additions) if known else additions
    result.attrs["notes"] = [*table.attrs.get("notes", []), *rig.notes]
    return result


def report_unmatched(
    recordings: Iterable[str], *, conditions: pd.DataFrame | None = None, rig: Rig | None = None
) -> list[str]:
    """Say which rows, overrides and recordings have no partner, after the table's own notes."""
    batch = tuple(recordings)
    notes = []
    if conditions is not None:
        notes += [*conditions.attrs.get("notes", []), *_pairing_notes(conditions, batch)]
    if rig is not None:
        with naming("rig file"):
            matched = match_names(tuple(rig.recordings), batch)
        unused = [name for name in rig.recordings if name not in matched.values()]
        notes += [*rig.notes, *_listed("Overrides in the rig file with no recording", unused)]
        notes += _listed("Overrides paired with recordings by a likeness of names", _loose(matched))
    return notes


def _pairing_notes(table: pd.DataFrame, batch: tuple[str, ...]) -> list[str]:
    column = _name_column(table, batch)
    if column is None and not table.empty:
        every = "The conditions table has one row and names no recording, so it holds for every"
        return [f"{every} recording."] * (len(batch) > 1)
    names = _names_in(table, column)
    with naming("conditions table"):
        matched = match_names(names, batch)
    rows = [name or "(no name)" for name in names if name not in matched.values()]
    alone = [name for name in batch if name not in matched]
    chosen = f"The conditions table's column {column!r} was taken to name the recordings."
    return [
        *[chosen] * (column not in ("recording", None)),
        *_listed("Rows of the conditions table with no recording", rows),
        *_listed("Recordings with no row in the conditions table", alone),
        *_listed("Rows paired with recordings by a likeness of names", _loose(matched)),
    ]


def _loose(matched: Mapping[str, str]) -> list[str]:
    return [f"{entry!r} with {name}" for name, entry in matched.items() if is_loose(entry, name)]


def _listed(title: str, names: list[str]) -> list[str]:
    return [f"{title}: {', '.join(names)}"] if names else []


def _merge(layers: Mapping[str, Mapping[str, Any]]) -> tuple[dict[str, Any], dict[str, str]]:
    """Take each value from the first layer that has it."""
    values: dict[str, Any] = {}
    sources: dict[str, str] = {}
    for source, layer in layers.items():
        hidden = set(values).union(*(pair for pair in _ALTERNATIVES if pair & values.keys()))
        scale = layer.get("scale_m_per_px")
        if scale is not None and values.get("scale_m_per_px", scale) != scale:
            hidden.add("scale_uncertainty")  # It belongs to the scale that lost.
        for name, value in layer.items():
            if name not in hidden:
                values[name], sources[name] = value, source
    return values, sources


def _read_flags(flags: Mapping[str, object]) -> dict[str, Any]:
    values = {}
    for key, value in flags.items():
        if value is not None:
            with naming("--" + _FLAG_NAMES.get(key, key).replace("_", "-")):
                name, values[name] = read_value(key, value)
    return values


def _read_camera(camera: Mapping[str, object]) -> dict[str, Any]:
    """Cameras write 0 or rubbish for what they do not know, and the user cannot mend that."""
    values = {}
    for key, value in camera.items():
        try:
            name, values[name] = read_value(key, value)
        except InputError:
            continue
    return values


def _override(rig: Rig, recording: str, batch: tuple[str, ...]) -> Mapping[str, Any]:
    with naming("rig file"):
        entry = match_names(tuple(rig.recordings), batch).get(recording)
    return {} if entry is None else rig.recordings[entry]


def _row(table: pd.DataFrame | None, recording: str, batch: tuple[str, ...]) -> dict[str, Any]:
    if table is None or table.empty:
        return {}
    if (column := _name_column(table, batch)) is None:
        position = 0
    else:
        names = _names_in(table, column)
        with naming("conditions table"):
            entry = match_names(names, batch).get(recording)
        if entry is None:
            return {}
        position = names.index(entry)
    row = _given(table.iloc[[position]].to_dict("records")[0])
    row.pop("recording", None)
    return row


def _name_column(table: pd.DataFrame, batch: tuple[str, ...]) -> Any:
    """The column that names the recordings, or None if a lone row holds for them all.

    If none is headed so, or that one only counts the rows, it is the one that names the most.
    """
    if not all(name.isdigit() for name in _names_in(table, "recording") if name):
        return "recording"
    counts = {"recording": 0} if "recording" in table else {}
    for column in table.select_dtypes(exclude="number").columns.union(list(counts), sort=False):
        names = _names_in(table, column)
        if column == "recording" or (column != "fluid" and not "".join(names).isdigit()):
            with suppress(InputError):
                counts[column] = len(match_names(names, batch))
    # On a tie, names beat row numbers.
    best = max(
        counts, key=lambda c: (counts[c], bool(counts[c]) != (c == "recording")), default=None
    )
    if best is not None and (best == "recording" or counts[best]):
        return best
    if len(table) > 1:
        raise InputError(
            "the conditions table has no 'recording' column, so its rows cannot be paired with "
            "recordings. Add one that holds the file names."
        )
    return None


def _names_in(table: pd.DataFrame, column: Any) -> tuple[str, ...]:
    if column not in table:
        return ("",) * len(table)
    names = table[column].astype(object)
    return tuple(map(str, names.where(names.notna(), "")))


def _given(row: Mapping[Any, Any]) -> dict[str, Any]:
    import pandas as pd

    return {name: value for name, value in row.items() if pd.isna(value) is not True}
