"""Fit Chang's forms, or power laws, to a table of measurements."""

import difflib
import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ....calibration import InputError, Rig
from ....calibration.spreadsheets.columns import COLUMNS
from ....calibration.spreadsheets.headings import read_heading
from ....models import Model
from ....models.groups import GROUPS
from ....models.model import DIAMETER, FREQUENCY, SITES
from ...statistics.dataset import PathLike, numbers, read_measurements, texts
from ...store.archive import csv_bytes
from ...store.ledger import write_files
from .chang_forms import fit_changs_forms
from .model_file import DEFAULT_NAME, FittedFile
from .power_laws import SYMBOLS, fit_power_laws
from .regression import FACTOR
from .sample import Sample

_SHORT_NAMES = {
    "diameter": DIAMETER,
    "frequency": FREQUENCY,
    "sites": SITES,
    "jakob": "jakob_subcooling",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """What `fit` found.

    Attributes
    ----------
    model
        The fitted model, for `predict` and `compare`.
    laws
        One row an equation, with its points and its leave-one-out error.
    constants
        One row a constant, with its 95 % interval. A constant that was held has none.
    warnings
        The exponents that the data could not fix, and the rows that were left out.
    path
        The fitted-model file, or None if nothing was written.
    """

    model: Model
    laws: pd.DataFrame
    constants: pd.DataFrame
    warnings: Sequence[str]
    path: Path | None

    def __repr__(self) -> str:
        return f"<Fit: {'; '.join(self.laws['equation'])}>"


def fit(
    measurements: PathLike | pd.DataFrame,
    *,
    groups: str | Iterable[str] = (),
    quantities: str | Iterable[str] = (),
    out: PathLike | None = None,
    name: str = DEFAULT_NAME,
    config: PathLike | Rig | None = None,
) -> Fit:
    """Refit the constants of Chang's forms or, given ``groups``, fit power laws in them.

    Parameters
    ----------
    measurements
        As for `compare`. Quantities whose status is ``unreliable`` are left out.
    groups
        Dimensionless groups by name or symbol (``reynolds``, ``Bo``), or any numeric columns.
    quantities
        What to fit. By default, whatever was measured.
    out, name
        The folder for ``name``.toml and ``name``-constants.csv. Without it nothing is written.
    config
        The rig file, which fills what the rows leave empty.
    """
    if not re.fullmatch(r"\w([\w .+-]{0,80}\w)?", name):
        raise InputError(f"--name {name!r} cannot name a file. Use letters, digits and hyphens.")
    table = read_measurements(measurements, config)
    sample = Sample(table)
    regressors, wanted = (_columns(names, table) for names in (groups, quantities))
    laws = (
        fit_power_laws(sample, wanted, regressors)
        if regressors
        else fit_changs_forms(sample, wanted)
    )
    if not laws:
        hint = "" if regressors else " For other data than Chang's, name groups with --group."
        raise InputError("\n  ".join([f"nothing can be fitted.{hint}", *sample.warnings]))
    fluids = texts(table, "fluid")
    content = FittedFile(
        form="power-law" if regressors else "chang",
        fluids=tuple(sorted({fluids[row] for row in sample.used} - {""})),
        law=laws,
    )
    constants = pd.DataFrame(
        {"quantity": law.quantity, "surface": law.surface, "constant": key, **dict(constant)}
        for law in laws
        for key, constant in law.constants.items()
    ).astype({"low": float, "high": float})
    path = None
    if out is not None:
        path = Path(out).expanduser() / f"{name}.toml"
        files = {f"{name}-constants.csv": csv_bytes(constants), path.name: content.to_bytes()}
        write_files(path.parent, files, warnings.warn)
    for warning in sample.warnings:
        warnings.warn(warning, stacklevel=2)
    return Fit(
        model=content.as_model(name),
        laws=pd.DataFrame(law.model_dump(exclude={"constants", "ranges"}) for law in laws),
        constants=constants,
        warnings=tuple(sample.warnings),
        path=path,
    )


def _columns(given: str | Iterable[str], table: pd.DataFrame) -> list[str]:
    """The groups and columns that the user means. One text may list several, with commas."""
    own = [str(name) for name in table.columns if numbers(table, name).notna().any()]
    known = {name: column.name for column in COLUMNS if column.unit for name in column.names}
    known |= _SHORT_NAMES | {symbol: name for name, symbol in SYMBOLS.items()}
    known |= {name: name for name in (*GROUPS, *own)}
    loose = {_loose(spelling): name for spelling, name in known.items()}
    columns = []
    for text in [given] if isinstance(given, str) else given:
        for word in [text] if text in known else filter(str.strip, text.split(",")):
            name = known.get(word.strip()) or loose.get(_loose(word))
            if name is None and (heading := read_heading(word)) and heading.column.unit:
                name = heading.column.name
            if name is None or name == FACTOR:
                close = difflib.get_close_matches(_loose(word), loose, n=1)
                hint = f"Did you mean {loose[close[0]]}? " if close and name is None else ""
                raise InputError(
                    f"{word.strip()!r} is not a group or a usable column of numbers. {hint}"
                    f"The groups are {', '.join(GROUPS)}."
                )
            columns.append(name)
    return list(dict.fromkeys(columns))


def _loose(name: str) -> str:
    return re.sub(r"[\s_'′-]", "", name).lower()
