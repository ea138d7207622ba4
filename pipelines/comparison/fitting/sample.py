"""The rows that a fit may use, and its warnings."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ....models import Case, ModelError
from ...statistics.dataset import NOT_MEASURED, STATUSES, Row, doubted, name_some, sound_part
from .model_file import FIN_GROUPS, Constant, Law, group_value
from .regression import FACTOR, Regression

T = TypeVar("T")

FEWEST_ROWS = 3  # for a factor, one exponent and the scatter
# One fluid in one rig never fixes these, so holding them is noted in the table but not warned of.
_SELDOM_FIXED = ("density_ratio", "growth_factor", "confinement_number")
_REMEDIES = {
    "reynolds": "mass flux",
    "froude": "mass flux",
    "boiling_number": "heat flux",
    "jakob_subcooling": "subcooling",
    "jakob_superheat": "superheat",
    "prandtl": "fluid or pressure",
    "density_ratio": "fluid or pressure",
    "confinement_number": "channel",
    **dict.fromkeys(FIN_GROUPS, "fin geometry"),
}


class Sample:
    """The rows that can be trusted, and what the user should be told about fitting them."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.warnings: list[str] = list(table.attrs.get("notes", ()))
        self.used: set[int] = set()
        self.rows: dict[Any, Row] = {}
        left_out = defaultdict(list)
        for position, row in table[~table["status"].isin(NOT_MEASURED)].to_dict("index").items():
            unsound = doubted(row)
            if len(unsound) == len(STATUSES):
                left_out[""].append(row["recording"])
                continue
            self.rows[position] = sound_part(row)
            for name in sorted(unsound):
                if pd.notna(row.get(name)):
                    left_out[f"{name} of "].append(row["recording"])
        self.warnings += [
            f"Left out as unreliable: {what}{name_some(names)}." for what, names in left_out.items()
        ]

    def has(self, name: str) -> bool:
        """Whether any row gives this group or column."""
        return any(allows(row, name) for row in self.rows.values())

    def gather(self, quantity: str, read: Callable[[Case], T]) -> dict[int, T]:
        """What `read` gives for each row that it accepts. The others are named, by reason."""
        points, refused = {}, defaultdict(list)
        for position, row in self.rows.items():
            try:
                points[position] = read(Case(row))
            except (ModelError, ArithmeticError) as error:
                refused[str(error)].append(row["recording"])
        self.warnings += [
            f"{quantity}: left out {name_some(names)}: {why}." for why, names in refused.items()
        ]
        return points

    def enough(self, label: str, points: Mapping[int, object]) -> bool:
        """Whether these rows can carry a fit. If so, they count as used."""
        if len(points) >= FEWEST_ROWS:
            self.used |= points.keys()
            return True
        self.warnings.append(
            f"{label}: a fit needs at least {FEWEST_ROWS} usable rows, and has {len(points)}."
        )
        return False

    def law(self, result: Regression, **described: Any) -> Law:
        """The record of a finished fit, with a warning for each constant that it could not fix."""
        surface = described.get("surface")
        label = described["quantity"] + (f" ({surface})" if surface else "")
        for name, estimate in result.constants.items():
            if estimate.note and not (surface and name in _SELDOM_FIXED and estimate.low is None):
                remedy = (
                    f" To fix it, vary the {_REMEDIES[name]} on its own."
                    if name in _REMEDIES
                    else ""
                )
                kind = "" if name.endswith(FACTOR) else "the exponent of "
                self.warnings.append(f"{label}: {kind}{name} is {estimate.note}.{remedy}")
        if alone := int(np.isnan(result.left_out_errors).sum()):
            self.warnings.append(
                f"{label}: the leave-one-out error omits {alone} of the rows, each of which fixes "
                "a constant all alone."
            )
        return Law(
            **described,
            points=len(result.errors),
            mean_absolute_error=float(np.abs(result.errors).mean()),
            leave_one_out_error=float(np.nanmean(np.abs(result.left_out_errors))),
            constants={
                name: Constant(value=e.value, low=e.low, high=e.high, note=e.note or None)
                for name, e in result.constants.items()
            },
        )


def allows(row: Row, name: str) -> bool:
    """Whether the row gives this group or column."""
    try:
        group_value(Case(row), name)
    except (ModelError, ArithmeticError):
        return False
    return True
