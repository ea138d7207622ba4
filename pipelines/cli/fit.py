"""``boilscope fit``: new constants for Chang's forms, or a power law."""

from pathlib import Path
from typing import Annotated

import typer

from ._telling import plain_warnings, say


def command(
    measurements: Annotated[
        Path, typer.Argument(help="summary.csv, or any table with the same columns.")
    ],
    out: Annotated[Path, typer.Option(help="Folder for the fitted model and its constants.")],
    group: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Fit a power law in this group (Re, Bo, Ja, Pr, ...) or column. Repeatable, or "
            "separated by commas. Without it, Chang's forms are refitted.",
        ),
    ] = None,
    quantity: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN",
            help="What to fit, such as departure_diameter_m or dimensionless_diameter. "
            "Repeatable. By default, whatever was measured.",
        ),
    ] = None,
    name: Annotated[str, typer.Option(help="The model's name, and that of its file.")] = "fit",
    config: Annotated[
        Path | None, typer.Option(help="Rig file, for what the table leaves empty.")
    ] = None,
) -> None:
    """Fit a correlation, with intervals and leave-one-out error, for predict and compare."""
    import pandas as pd

    from ..comparison.fitting.job import fit

    with plain_warnings():
        result = fit(
            measurements,
            groups=group or (),
            quantities=quantity or (),
            out=out,
            name=name,
            config=config,
        )
        tables = result.constants.groupby(["quantity", "surface"], sort=False, dropna=False)
        for law, (_, constants) in zip(result.laws.to_dict("records"), tables, strict=True):
            say(law["quantity"] + ("" if pd.isna(law["surface"]) else f" ({law['surface']})"))
            say(f"  {law['equation']}")
            say(
                f"  {law['points']} points, mean error {100 * law['mean_absolute_error']:.1f} %, "
                f"leave-one-out error {100 * law['leave_one_out_error']:.1f} %"
            )
            for row in constants.to_dict("records"):
                span = "held" if pd.isna(row["low"]) else f"{row['low']:.4g} to {row['high']:.4g}"
                say(f"    {row['constant']:<28}{row['value']:>10.4g}   {span}")
            say("")
        say(f"The intervals are 95 %. Use the model with --model {result.path}")
