"""One recording's settings and conditions, from flags, the table, the rig file and the camera."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import InputError, naming
from ..spreadsheets.columns import CONDITIONS, TABLE_SETTINGS
from ..spreadsheets.matching import match_names
from .model import Settings
from .rig import Rig, read_value

if TYPE_CHECKING:
    import pandas as pd

_SETTINGS_ONLY = set(Settings.model_fields) - {column.name for column in CONDITIONS}
_NOT_FROM_TABLES = _SETTINGS_ONLY - {column.name for column in TABLE_SETTINGS}
# Each pair says one thing in two ways, so a source that gives either hides both in weaker ones.
_ALTERNATIVES = ({"pressure_pa", "saturation_temperature_k"}, {"wall_row", "wall_column"})
_FLAG_NAMES = {"scale_m_per_px": "scale", "heater_area_m2": "heater_area"}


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


def apply_rig(table: pd.DataFrame, rig: Rig) -> pd.DataFrame:
    """Fill what a table's rows leave empty with the rig file's conditions and fluid properties."""
    import pandas as pd

    names = _row_names(table)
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
    return result


def report_unmatched(
    recordings: Iterable[str], *, conditions: pd.DataFrame | None = None, rig: Rig | None = None
) -> list[str]:
    """Say which rows, overrides and recordings have no partner, after the table's own notes."""
    batch = tuple(recordings)
    notes = []
    if conditions is not None:
        notes += conditions.attrs.get("notes", [])
    if conditions is not None and not _applies_to_all(conditions):
        names = _row_names(conditions)
        with naming("conditions table"):
            matched = match_names(names, batch)
        rows = [name or "(no name)" for name in names if name not in matched.values()]
        notes += _listed("Rows of the conditions table with no recording", rows)
        alone = [name for name in batch if name not in matched]
        notes += _listed("Recordings with no row in the conditions table", alone)
    if rig is not None:
        with naming("rig file"):
            used = match_names(tuple(rig.recordings), batch).values()
        unused = [name for name in rig.recordings if name not in used]
        notes += _listed("Overrides in the rig file with no recording", unused)
    return notes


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
    if _applies_to_all(table):
        position = 0
    else:
        names = _row_names(table)
        with naming("conditions table"):
            entry = match_names(names, batch).get(recording)
        if entry is None:
            return {}
        position = names.index(entry)
    row = _given(table.iloc[[position]].to_dict("records")[0])
    row.pop("recording", None)
    return row


def _applies_to_all(table: pd.DataFrame) -> bool:
    if "recording" not in table and len(table) > 1:
        raise InputError(
            "the conditions table has no 'recording' column, so its rows cannot be paired with "
            "recordings. Add one that holds the file names."
        )
    return "recording" not in table


def _row_names(table: pd.DataFrame) -> tuple[str, ...]:
    if "recording" not in table:
        return ("",) * len(table)
    names = table["recording"].astype(object)
    return tuple(map(str, names.where(names.notna(), "")))


def _given(row: Mapping[Any, Any]) -> dict[str, Any]:
    import pandas as pd

    return {name: value for name, value in row.items() if pd.isna(value) is not True}
