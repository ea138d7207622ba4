"""The rig file: settings and conditions of a campaign, with overrides for single recordings."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import InputError, naming
from ..spreadsheets.cells import gauge_note, unusual
from ..spreadsheets.columns import COLUMNS, CONDITIONS, FLUID_PROPERTIES, Column
from ..spreadsheets.headings import STANDARD_ATMOSPHERE_PA, read_heading
from ..spreadsheets.matching import find_duplicate, is_loose, match_names
from ..spreadsheets.vocabulary import UNUSED
from ..text import read_bytes, write_atomically
from ..units import split_quantity
from .model import Settings, parse_setting, unknown_key
from .toml_files import VERSION_KEY, parse_toml, toml_text

FORMAT_VERSION = 1
_COLUMNS = (*CONDITIONS, *FLUID_PROPERTIES)
_KEYS = [*Settings.model_fields, *(name for column in _COLUMNS for name in column.names)]
_PROPERTIES, _RECORDINGS, _HEADERS = "fluid_properties", "recordings", "columns"
_ATMOSPHERE = Column("atmospheric_pressure_pa", "Pa", "ambient_pressure", usual=(5e4, 1.1e5))
_FILE_KEYS = ("background", "cavities")


@dataclass(frozen=True)
class Rig:
    """A rig file's contents, in SI and under the full names of the settings and columns."""

    values: Mapping[str, Any] = field(default_factory=dict)
    """Settings, conditions and fluid properties of the whole campaign."""
    recordings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The same for single recordings, by the names written in the file."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """What each of the lab's own table headers means, or "unused"."""
    atmospheric_pressure_pa: float = STANDARD_ATMOSPHERE_PA
    """What a gauge pressure counts from."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    """Anything about the reading that the user should look into."""

    @property
    def fluid_properties(self) -> dict[str, float]:
        """The fluid properties that the user gives for the campaign."""
        return {c.name: self.values[c.name] for c in FLUID_PROPERTIES if c.name in self.values}


def read_rig(path: str | os.PathLike[str]) -> Rig:
    """Read a rig file. A relative path in it is taken from the file's folder."""
    path = Path(path)
    with naming(str(path)):
        return _parse(toml_text(read_bytes(path)), path.absolute().parent)


def update_rig(
    path: str | os.PathLike[str],
    values: Mapping[str, str | float | None],
    *,
    recording: str | None = None,
) -> None:
    """Set keys in a rig file, or start one. Its other keys, comments and layout stay.

    None removes a key.
    """
    import tomlkit

    path = Path(path)
    with naming(str(path)):
        old = read_bytes(path) if path.exists() else f"{VERSION_KEY} = {FORMAT_VERSION}\n".encode()
        text = toml_text(old)
        rig = _parse(text, path.parent)
        document = tomlkit.parse(text if text.endswith("\n") or not text else text + "\n")
        table: Any = document
        if recording is not None:
            name = match_names(tuple(rig.recordings), (recording,)).get(recording, recording)
            if is_loose(name, recording):
                raise InputError(
                    f'[{_RECORDINGS}."{name}"] may be this recording or another. Rename that '
                    f'table, or add an empty one, so that there is a [{_RECORDINGS}."{recording}"].'
                )
            table = document.setdefault(_RECORDINGS, tomlkit.table(is_super_table=True))
            for part in _path_to(name, table):
                table = table.setdefault(part, {})
        for key, value in values.items():
            if value is None:
                _remove(table, key)
            else:
                _set(table, key, value)
        text = tomlkit.dumps(document)
        _parse(text, path.parent)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, text.replace("\n", "\r\n" if b"\r" in old else "\n").encode())
        except OSError as error:
            raise InputError(f"cannot be written ({error.strerror}). Choose another.") from None


def read_value(
    key: str, value: object, atmosphere_pa: float = STANDARD_ATMOSPHERE_PA
) -> tuple[str, Any]:
    """Give the full name and the checked SI value of a setting or condition."""
    name = _full_name(key)
    if name == _ATMOSPHERE.name:
        raise InputError("it holds for the whole campaign. Move it to the top of the rig file.")
    heading = read_heading(key, _COLUMNS)
    if heading and heading.column.unit:
        value = heading.read(value, atmosphere_pa=atmosphere_pa)
    elif heading:
        if not isinstance(value, str) or not value.strip():
            raise InputError(f'{value!r} is not a name. Write one in quotes, such as "FC-72".')
        value = value.strip()
    return name, parse_setting(name, value) if name in Settings.model_fields else value


def _full_name(key: str) -> str:
    heading = read_heading(key, (*_COLUMNS, _ATMOSPHERE))
    name = heading.column.name if heading else re.sub(r"[\s-]+", "_", key.strip().lower())
    if not heading and name not in Settings.model_fields:
        raise unknown_key(
            key, [*_KEYS, *_ATMOSPHERE.names, _PROPERTIES, _RECORDINGS, _HEADERS, VERSION_KEY]
        )
    return name


def _parse(text: str, folder: Path) -> Rig:
    document = parse_toml(text, FORMAT_VERSION)
    overrides = list(_overrides(document.pop(_RECORDINGS, {})))
    if twins := find_duplicate(name for name, _ in overrides):
        first, second = (overrides[position][0] for position in twins)
        raise InputError(f"{first!r} and {second!r} are one recording. Merge their tables.")
    headers, atmosphere = _read_headers(document.pop(_HEADERS, {})), _take_atmosphere(document)
    recordings, notes = {}, []
    for name, table in overrides:
        with naming(f"[{_RECORDINGS}.{name}]"):
            recordings[name], own = _read_values(table, folder, atmosphere)
        notes += [f"rig file, {name}: {note}" for note in own]
    values, own = _read_values(document, folder, atmosphere)
    return Rig(values, recordings, headers, atmosphere, (*(f"rig file: {n}" for n in own), *notes))


def _read_headers(table: object) -> dict[str, str]:
    example = f'Under [{_HEADERS}], write lines such as "HFS1" = "heat_flux".'
    if not isinstance(table, dict):
        raise InputError(f"{_HEADERS} must be a table. {example}")
    for header, meant in table.items():
        with naming(f"[{_HEADERS}] {header}"):
            if not isinstance(meant, str):
                raise InputError(f"{meant!r} is not the name of a column. {example}")
            if meant.strip().lower() == UNUSED:
                table[header] = UNUSED
            elif read_heading(meant) is None:
                known = [UNUSED, *(name for column in COLUMNS for name in column.names)]
                raise InputError(f"{unknown_key(meant, known)} {example}")
    return table


def _take_atmosphere(document: dict[str, Any]) -> float:
    for key in document:
        with naming(key):
            if heading := read_heading(key, (_ATMOSPHERE,)):
                written = document.pop(key)
                if not (pressure := heading.read(written)) > 0 or not _ATMOSPHERE.is_usual(
                    pressure
                ):
                    raise InputError(f'{written!r} is no barometer reading, such as "98.5 kPa".')
                return pressure
    return STANDARD_ATMOSPHERE_PA


def _overrides(tables: object, prefix: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Each recording's table. TOML nests [recordings.run12.cine], but one name is meant."""
    if not isinstance(tables, dict) or not all(isinstance(t, dict) for t in tables.values()):
        raise InputError(f'each recording needs a table of its own: [{_RECORDINGS}."run12"].')
    for name, table in tables.items():
        nested = {k: v for k, v in table.items() if isinstance(v, dict) and k != _PROPERTIES}
        if len(table) > len(nested) or not table:
            yield prefix + name, {key: table[key] for key in table if key not in nested}
        yield from _overrides(nested, f"{prefix}{name}.")


def _path_to(name: str, tables: Mapping[str, Any]) -> list[str]:
    """The keys that lead to a recording's table, whether or not its dots are quoted."""
    for key, table in tables.items():
        if name not in tables and name.startswith(f"{key}.") and isinstance(table, Mapping):
            return [key, *_path_to(name.removeprefix(f"{key}."), table)]
    return [name]


def _read_values(
    table: dict[str, Any], folder: Path, atmosphere_pa: float
) -> tuple[dict[str, Any], list[str]]:
    properties = table.pop(_PROPERTIES, {})
    if not isinstance(properties, dict):
        raise InputError(f"{_PROPERTIES} must be a table: start it with [{_PROPERTIES}].")
    values: dict[str, Any] = {}
    keys: dict[str, str] = {}
    notes = []
    for key, written in [*table.items(), *properties.items()]:
        if isinstance(written, dict):
            raise InputError(
                f"[{key}] is not a known table. Settings and conditions stand at the top of the "
                f"file; the only tables are [{_PROPERTIES}], [{_HEADERS}] and "
                f'[{_RECORDINGS}."NAME"].'
            )
        with naming(key):
            network = _full_name(key) == "segmenter" and str(written).lower().endswith(".onnx")
            if (
                (network or _full_name(key) in _FILE_KEYS)
                and isinstance(written, str)
                and written.strip()
            ):
                written = folder / os.path.expanduser(written.replace("\\", "/"))  # noqa: PTH111
            name, values[name] = read_value(key, written, atmosphere_pa)
        if (heading := read_heading(key, _COLUMNS)) and (unit := heading.column.unit):
            if not heading.column.is_usual(values[name]):
                notes.append(f"{key} = {unusual(written, values[name], unit)}")
            if heading.is_gauge(split_quantity(written)[1]):
                notes.append(gauge_note(atmosphere_pa))
        if name in keys:
            raise InputError(f"{keys[name]} and {key} are one key under two names. Remove one.")
        keys[name] = key
    Settings(**{name: values[name] for name in values if name in Settings.model_fields})
    return values, notes


def _remove(table: Any, key: str) -> None:
    """Take a value out, under whichever name it stands. Its comment stays."""
    import tomlkit

    for old, held in list(table.items()):
        if old == VERSION_KEY or isinstance(held, Mapping) or _full_name(old) != _full_name(key):
            continue
        comment = table.item(old).trivia.comment
        del table[old]
        if comment:
            table.add(tomlkit.comment(f"{old}: {comment.lstrip('# ')}"))


def _set(table: Any, key: str, value: str | float) -> None:
    """Replace a value where it stands. A key that names a unit gives way to the new key."""
    name = _full_name(key)
    for old, held in list(table.items()):
        if old in (key, VERSION_KEY) or isinstance(held, Mapping) or _full_name(old) != name:
            continue
        comment = table.item(old).trivia.comment
        del table[old]
        table[key] = value
        if comment:
            table.item(key).comment(comment)
    table[key] = value
