"""Positions of artificial cavities, from a list or from a small table."""

import math
import os
from pathlib import Path
from typing import Any

from ..errors import InputError, naming
from ..spreadsheets.columns import Column
from ..units import parse_quantity

Cavities = tuple[tuple[float, ...], ...]
_COLUMNS = (Column("x_px", "px", bare=True), Column("y_px", "px", bare=True))
_FORMS = (
    "Give [[X, Y], ...] in pixels, [X, ...] along the wall of a side view, or the path of a "
    "table with the columns x_px and y_px."
)


def parse_cavities(value: Any) -> Cavities:
    """Give each cavity as (x, y), or as its one coordinate along a side view's wall."""
    if isinstance(value, str | os.PathLike):
        value = _read_positions(Path(os.path.expanduser(value)))  # noqa: PTH111
    if hasattr(value, "tolist"):
        value = value.tolist()
    if not isinstance(value, list | tuple) or not value:
        raise InputError(f"there is no position in {value!r}. {_FORMS}")
    cavities = []
    for item in value:
        numbers = item if isinstance(item, list | tuple) else [item]
        position = tuple(parse_quantity(number, "px") for number in numbers)
        if len(position) not in (1, 2) or min(position) < 0:
            raise InputError(f"{item!r} is not a position in the frame. {_FORMS}")
        cavities.append(position)
    return tuple(cavities)


def _read_positions(path: Path) -> list[list[float]]:
    from ..spreadsheets.tables import (
        read_columns,  # It needs pandas, and the settings that need this module.
    )

    table = read_columns(path, _COLUMNS)
    names = [column.name for column in _COLUMNS if column.name in table]
    rows = [[value for value in row if not math.isnan(value)] for row in table[names].to_numpy()]
    with naming(str(path)):
        if table[names[:1]].isna().any(axis=None) or not names or not rows:
            raise InputError("each cavity needs a row with its x_px. Fill in what is missing.")
    return rows
