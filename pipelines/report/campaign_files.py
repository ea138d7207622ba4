"""The files that describe a whole campaign: the comparison, the dataset and the report."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from ...calibration import InputError, Rig
from ...models.model import QUANTITIES
from ..statistics.dataset import PathLike, has_conditions, read_measurements
from ..store.archive import csv_bytes
from ..store.folder import Store
from ..store.ledger import MARKER, write_files
from ..store.record import Record
from .campaign import campaign_report
from .campaign_quantities import FIGURE_FILES

if TYPE_CHECKING:
    from ..comparison.prediction import ModelChoice
    from ..comparison.ranking import Comparison

_TABLES = {
    "ranking.csv": "ranking",
    "heat_flux.csv": "heat_flux",
    "skipped.csv": "skipped",
    "comparison.csv": "points",
}
_DATASET = "dataset.csv"
# The unit and meaning of every column. It is kept beside this file, and copied as it is.
_COLUMNS = "columns.csv"
# The tables that matter most, which the report points to.
_ANALYSED = {
    "summary.csv": "a row for each recording",
    "all_departures.csv": "a row for each bubble",
}
_COMPARED = {"ranking.csv": "each model's errors", "comparison.csv": "every point"}


def compare(
    measurements: PathLike | pd.DataFrame,
    model: ModelChoice | None = None,
    *,
    out: PathLike | None = None,
    config: PathLike | Rig | None = None,
) -> Comparison:
    """Compare measured bubble statistics and boiling curves with models, and rank the models.

    Parameters
    ----------
    measurements
        summary.csv, its folder, or any table or DataFrame with the same columns.
    model
        One or several of: a model's name, a `Model`, a file from `fit`. By default, every model.
    out
        The folder for the tables, figures and report. Without it nothing is written.
    config
        The rig file, which fills what the rows leave empty.
    """
    # The models take a while to import, and a campaign without conditions needs none.
    from ...models import list_models
    from ..comparison.prediction import resolve_models
    from ..comparison.ranking import compare_table

    models = resolve_models(model) if model else None
    stored = _result_folder(measurements)
    # Listing the records brings summary.csv up to date with the last corrections.
    records = Store(stored).records() if stored else {}
    table = read_measurements(measurements, config)
    wanted = {*QUANTITIES, *(name for each in models or list_models() for name in each.outputs)}
    if not wanted & set(table.columns):
        remedy = (
            f"the table has nothing to compare. Give it one of {', '.join(QUANTITIES)}, or such a "
            'header with a unit: "Departure diameter (mm)".'
        )
        raise InputError("\n  ".join([remedy, *table.attrs["notes"]]))
    comparison = compare_table(table, models)
    if out is not None:
        folder = Path(out).expanduser()
        reports = _reports_beside(stored, records, folder)
        files = _files(comparison.dataset, comparison, reports, _COMPARED, chosen=bool(models))
        files = {_DATASET: csv_bytes(comparison.dataset)} | files
        write_files(folder, _sparing(measurements, folder, files), warnings.warn)
    return comparison


def campaign_files(
    summary: pd.DataFrame, departures: pd.DataFrame, reports: Mapping[str, str]
) -> dict[str, bytes | None]:
    """What `analyze` adds to summary.csv. None marks a file that an earlier run may have left.

    ``reports`` gives the path of each recording's report below the result folder.
    """
    comparison = None
    if has_conditions(summary):
        from ..comparison.ranking import compare_table

        comparison = compare_table(read_measurements(summary, None))
    files = {"all_departures.csv": csv_bytes(departures), _DATASET: None}
    return files | _files(summary, comparison, reports, _ANALYSED, chosen=False)


def _files(
    summary: pd.DataFrame,
    comparison: Comparison | None,
    reports: Mapping[str, str],
    foremost: Mapping[str, str],
    *,
    chosen: bool,
) -> dict[str, bytes | None]:
    files: dict[str, bytes | None] = dict.fromkeys([*FIGURE_FILES, *_TABLES])
    files[_COLUMNS] = Path(__file__).with_name(_COLUMNS).read_bytes()
    if comparison is not None:
        files |= {name: csv_bytes(getattr(comparison, part)) for name, part in _TABLES.items()}
    return files | campaign_report(summary, comparison, reports, chosen=chosen, files=foremost)


def _result_folder(measurements: PathLike | pd.DataFrame) -> Path | None:
    """The result folder that the table lies in, if any."""
    if isinstance(measurements, pd.DataFrame):
        return None
    source = Path(measurements).resolve()
    root = source if source.is_dir() else source.parent
    return root if (root / MARKER).exists() else None


def _reports_beside(root: Path | None, records: Mapping[str, Record], out: Path) -> dict[str, str]:
    """The way from `out` to the report of each recording of the result folder `root`."""
    if root is None or root.anchor != out.resolve().anchor:
        return {}
    pages = {r.recording: root / place / "report.html" for place, r in records.items()}
    return {
        name: Path(os.path.relpath(page, out.resolve())).as_posix()
        for name, page in pages.items()
        if page.is_file()
    }


def _sparing(
    measurements: PathLike | pd.DataFrame, out: Path, files: dict[str, bytes | None]
) -> dict[str, bytes | None]:
    """The files less any that is the input itself, such as an earlier dataset.csv."""
    if isinstance(measurements, pd.DataFrame):
        return files
    source = Path(measurements).resolve()
    return {name: content for name, content in files.items() if (out / name).resolve() != source}
