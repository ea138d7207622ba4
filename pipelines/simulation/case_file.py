"""What plate files and pore files share."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...calibration.errors import InputError, naming
from ...calibration.settings.model import unknown_key
from ...calibration.settings.toml_files import read_toml
from ...calibration.spreadsheets.columns import FLUID_PROPERTIES, Column
from ...calibration.spreadsheets.headings import read_heading
from ...models.errors import ModelError
from ...models.fluids import STATE, Fluid

FORMAT_VERSION = 1
SHIPPED = Path(__file__).resolve().parents[2] / "sample_videos"
SHIPPED_CASES = ("sanna-titanium", "sanna-silicon", "murthy-pore")
FLUID = (
    Column("fluid"),
    Column("pressure_pa", "Pa"),
    Column("saturation_temperature_k", "K"),
    *FLUID_PROPERTIES,
)


@contextmanager
def reading(source: str | os.PathLike[str]) -> Iterator[dict[str, Any]]:
    """The keys of a file or a shipped case, with the fluid's among the rest. Errors name it."""
    with naming(str(source)):
        try:
            yield _keys(source)
        except ModelError as error:
            raise InputError(f"{error}.") from None


def _keys(source: str | os.PathLike[str]) -> dict[str, Any]:
    path, name = Path(source).expanduser(), str(source).removesuffix(".toml")
    if not path.is_file() and name in SHIPPED_CASES:
        path = SHIPPED / f"{name}.toml"
    elif not path.exists() and not path.suffix:
        raise InputError(f"no such file. The shipped cases are {', '.join(SHIPPED_CASES)}.")
    document = read_toml(path, FORMAT_VERSION)
    if isinstance(document.get("fluid_properties"), dict):
        document |= document.pop("fluid_properties")
    return document


def is_pore_file(source: str | os.PathLike[str]) -> bool:
    """Whether any key is about the pore or its domain, as none of a plate file is."""
    with reading(source) as document:
        return any(key.lower().startswith(("pore", "domain")) for key in document)


def read_values(
    table: Mapping[str, Any], columns: tuple[Column, ...], others: Sequence[str] = ()
) -> dict[str, Any]:
    """The table's values in SI, by their full names. ``others`` are keys read elsewhere."""
    values: dict[str, Any] = {}
    for key, written in table.items():
        if isinstance(written, dict):
            raise InputError(f"this kind of file has no [{key}] section. Remove that line.")
        with naming(key):
            heading = read_heading(key, columns)
        if heading is None:
            raise unknown_key(key, [*others, *(name for c in columns for name in c.names)])
        name = heading.column.name
        if name in values:
            raise InputError(f"{name} is given twice, under two names. Remove one.")
        with naming(key):
            values[name] = heading.read(written) if heading.column.unit else str(written).strip()
    return values


def take_fluid(values: dict[str, Any]) -> Fluid:
    """The fluid, whose keys are taken out of ``values``."""
    given = {column.name: values.pop(column.name) for column in FLUID if column.name in values}
    if not given.keys() & STATE:
        raise InputError('the pressure is missing. Add it, as in pressure = "1 atm".')
    return Fluid(given.pop("fluid", None), **given)


def require(
    values: Mapping[str, Any], names: Sequence[str], page: str = "docs/simulation.md"
) -> None:
    """Refuse values that lack any of these."""
    if missing := [name for name in names if name not in values]:
        raise InputError(f"{', '.join(missing)} must be given. {page} lists the keys.")
