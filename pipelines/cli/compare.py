"""``boilscope compare``: measurements beside the models."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ._telling import plain_warnings, say

if TYPE_CHECKING:
    from ..comparison.ranking import Comparison


def command(
    measurements: Annotated[
        Path, typer.Argument(help="summary.csv, or any table with the same columns.")
    ],
    out: Annotated[Path, typer.Option(help="Folder for the tables, figures and report.")],
    model: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A model, or a file from fit. Repeatable. By default, all that the data allow.",
        ),
    ] = None,
    config: Annotated[
        Path | None, typer.Option(help="Rig file, for what the table leaves empty.")
    ] = None,
) -> None:
    """Compare measurements with models, rank the models and write a report."""
    from ..report.campaign_files import compare

    with plain_warnings():
        comparison = compare(measurements, model, out=out, config=config)
    for line in (*comparison.dataset.attrs["reading"], *comparison.notes):
        say(line, err=True)
    for line in (*_ranking(comparison), *_lacking(comparison)):
        say(line)
    say(f"The report is {out / 'report.html'}")


def _ranking(comparison: Comparison) -> Iterator[str]:
    from ..statistics.dataset import name_some

    ranking, points = comparison.ranking, comparison.points
    width = max(map(len, [*ranking["quantity"], *ranking["model"]]), default=0) + 2
    for quantity, rows in ranking.groupby("quantity", sort=False):
        yield f"{quantity:<{width}}   error %    bias %  in band %  points  in range  diameter"
        for row in rows.to_dict("records"):
            share = f"{100 * row['share_within_band']:.0f}".replace("nan", "")
            yield (
                f"{'  ' + row['model']:<{width}}{100 * row['mean_absolute_error']:>10.1f}"
                f"{100 * row['bias']:>+10.1f}{share:>11}{row['points']:>8}"
                f"{row['points_in_range']:>10}  {row['diameter_source']}"
            ).rstrip()
        yield ""
    if ranking.empty:
        yield "No model could be scored."
    if unscored := list(points["recording"][~points["scored"]].unique()):
        yield f"Unreliable, so left out of the scores: {name_some(unscored)}."


def _lacking(comparison: Comparison) -> Iterator[str]:
    from ..comparison.ranking import summarise_skipped
    from ..statistics.dataset import NOT_MEASURED, name_some

    tried = (~comparison.dataset["status"].isin(NOT_MEASURED)).sum()
    models = defaultdict(list)
    for model, reason, names in summarise_skipped(comparison.skipped):
        models[reason if len(names) == tried else f"{reason} ({name_some(names)})"].append(model)
    if models:
        yield "Not compared:"
    yield from (f"  {', '.join(names)}: {reason}" for reason, names in models.items())
