"""The correlation dataset: one row a recording, with its conditions and dimensionless groups."""

import math
import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ...calibration import InputError, Rig, read_rig, read_table
from ...calibration.settings.resolve import apply_rig
from ...calibration.spreadsheets.columns import CONDITIONS, FLUID_PROPERTIES
from ...calibration.spreadsheets.tables import in_si
from ...models.errors import ModelError
from ...models.groups import GROUPS, dimensionless_groups
from ...models.model import DIAMETER, FREQUENCY, SITES, Case

PathLike = str | os.PathLike[str]
Row = Mapping[Any, Any]

UNRELIABLE = "unreliable"
NOT_MEASURED = ("failed", "no_boiling")
# These describe the camera, and no model reads them.
_OPTICS = ("fps", "scale_m_per_px", "heater_area_m2")
_PHYSICS = [c.name for c in (*CONDITIONS, *FLUID_PROPERTIES) if c.name not in _OPTICS]
_BASIC_PROPERTIES = ("liquid_density_kg_per_m3", "vapour_density_kg_per_m3")
STATUSES = {
    DIAMETER: "diameter_status",
    FREQUENCY: "frequency_status",
    SITES: "site_density_status",
}
# What else is worked out from each of those.
_DERIVED = {
    DIAMETER: (
        *("departure_volume_m3", "dimensionless_diameter"),
        *("dimensionless_frequency", "dimensionless_site_density"),
    ),
    FREQUENCY: ("dimensionless_frequency", "growth_time_s", "waiting_time_s"),
    SITES: ("dimensionless_site_density",),
}
_LABELS = ("status", *STATUSES.values(), "note", "surface")


def with_groups(summary: pd.DataFrame) -> pd.DataFrame:
    """The table with a column for each dimensionless group, empty where a row does not allow it.

    A value that the table already gives is kept where the conditions cannot give it anew.
    """
    rows = [dimensionless_groups(row) for row in summary.to_dict("records")]
    groups = pd.DataFrame(rows, index=summary.index, columns=list(GROUPS), dtype=float)
    return summary.assign(**{name: groups[name].fillna(numbers(summary, name)) for name in GROUPS})


def has_conditions(table: pd.DataFrame) -> bool:
    """Whether any row says anything about the fluid, the flow or the wall."""
    return any(name in table and table[name].notna().any() for name in _PHYSICS)


def fluid_faults(table: pd.DataFrame) -> list[str]:
    """A note on each named fluid that cannot be looked up, such as a mistyped one."""
    faults = defaultdict(list)
    for row, fluid in zip(table.to_dict("records"), texts(table, "fluid"), strict=True):
        try:
            lacks = Case(row).fluid.lacks(_BASIC_PROPERTIES) if fluid else []
        except ModelError as error:
            faults[str(error)].append(row["recording"])
        else:
            for lack in lacks:
                faults[f"they need {lack}"].append(row["recording"])
    return [f"Groups and models are left out for {name_some(v)}: {k}." for k, v in faults.items()]


def read_rows(source: PathLike | pd.DataFrame, config: PathLike | Rig | None) -> pd.DataFrame:
    """A table in SI, filled in from the rig file. Its ``attrs`` say how it was read."""
    rig = config if config is None or isinstance(config, Rig) else read_rig(config)
    table = (
        in_si(source, rig=rig) if isinstance(source, pd.DataFrame) else read_table(source, rig=rig)
    )
    table = table.reset_index(drop=True)
    return table if rig is None else apply_rig(table, rig)


def read_measurements(
    source: PathLike | pd.DataFrame, config: PathLike | Rig | None
) -> pd.DataFrame:
    """As `read_rows`, with a ``recording`` and a ``status`` in every row.

    A folder stands for its summary.csv.
    """
    if not isinstance(source, pd.DataFrame) and Path(source).is_dir():
        source = Path(source) / "summary.csv"
    table = read_rows(source, config)
    if table.empty:
        raise InputError("the table of measurements has no rows. Give one row a recording.")
    for label in _LABELS:
        spellings = [name for name in table.columns if str(name).strip().lower() == label]
        if spellings and label not in table:
            table = table.rename(columns={spellings[0]: label})
    names = [name or f"row {i}" for i, name in enumerate(texts(table, "recording"), 1)]
    statuses = {
        name: [status.strip().lower().replace(" ", "_") for status in texts(table, name)]
        for name in ("status", *table.columns.intersection(list(STATUSES.values())))
    }
    table = table.assign(recording=names, **statuses)
    return table[["recording", *table.columns.drop("recording")]]


def doubted(row: Row) -> set[str]:
    """The measured quantities of a row that cannot be trusted.

    An unreliable row that blames no quantity in particular is doubted whole.
    """
    own = {name: row.get(column) for name, column in STATUSES.items()}
    own = {name: status for name, status in own.items() if isinstance(status, str)}
    blamed = {name for name, status in own.items() if status in (UNRELIABLE, *NOT_MEASURED)}
    if row.get("status") != UNRELIABLE:
        return blamed
    return {name for name in STATUSES if not blamed or own.get(name) != "ok"}


def is_sound(row: Row, quantity: str) -> bool:
    """Whether a row's value of this column can be used. None can if all three are doubted."""
    unsound = doubted(row)
    return quantity not in unsound and len(unsound) < len(STATUSES)


def sound_part(row: Row) -> Row:
    """The row without its doubted quantities and what is worked out from them."""
    unsound = {column for name in doubted(row) for column in (name, *_DERIVED[name])}
    return {name: value for name, value in row.items() if name not in unsound}


def numbers(table: pd.DataFrame, name: str) -> pd.Series:
    """A column as floats: NaN for what is absent, infinite or not a number."""
    return pd.Series(
        [as_number(cell) for cell in table.get(name, [None] * len(table))], table.index, float
    )


def texts(table: pd.DataFrame, name: str) -> list[str]:
    """A column as text, empty for what is absent."""
    return ["" if pd.isna(cell) else str(cell) for cell in table.get(name, [None] * len(table))]


def as_number(cell: Any) -> float:
    """A cell as a float: NaN if it is empty, infinite or not a number."""
    try:
        value = float(cell)
    except (TypeError, ValueError):
        return math.nan
    return value if math.isfinite(value) else math.nan


def name_some(recordings: Sequence[str], most: int = 3) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(recordings) - most} more" if len(recordings) > most else ""
    return ", ".join(recordings[:most]) + more
