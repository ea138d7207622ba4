"""``boilscope demo``: the whole job, on footage whose answers are known."""

from __future__ import annotations

import os
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ._telling import plain_warnings, say

if TYPE_CHECKING:
    import pandas as pd
    from rich.table import Table

    from ..store.results import Result

SOME_FAILED = 1
# Label, column, and the factor from SI. In ASCII, which every terminal and log file has.
QUANTITIES = (
    ("diameter, mm", "departure_diameter_m", 1e3),
    ("frequency, Hz", "departure_frequency_hz", 1.0),
    ("sites, 1/cm2", "site_density_per_m2", 1e-4),
)
CAVEAT = (
    "The footage is rendered from these two models, so agreement shows that the pipeline works, "
    "not that the models are right."
)


def command(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the footage and the results.")
    ] = Path("boilscope-demo"),
) -> None:
    """Render a small campaign from two models, measure it, and compare it with them."""
    from ..parallel.chunks import ONE_THREAD

    # Before numpy loads: this process is one of the workers.
    os.environ.update({**ONE_THREAD, **os.environ})

    from ..analysis.warm_up import compiling_meanwhile

    out = out.expanduser()
    say("Rendering FC-72 boiling on a pin-finned chip (top view) and on pores (side view).")
    with compiling_meanwhile():
        import pandas as pd
        from rich.console import Console

        from ..analysis.demo import CAMERA, RIG, RUNS, film_campaign
        from ..analysis.job import analyze

        truth = film_campaign(out, say)
    camera, rig, runs = out / CAMERA, out / RIG, out / RUNS
    words = ("boilscope", "analyze", camera, "--config", rig, "--conditions", runs, "--out", out)
    say(f"Measuring it, as you would your own:\n  {shlex.join(map(str, words))}\n")
    with plain_warnings():
        result = analyze(camera, config=rig, conditions=runs, out=out)

    console = Console(markup=False, highlight=False, emoji=False)
    console.print(_measured_beside_true(result, truth))
    doubtful = result.summary[result.summary["status"] != "ok"]
    for row in doubtful.to_dict("records"):
        say(f"{row['recording']} is {row['status']}: {row['note']}", err=True)
    if (out / "ranking.csv").is_file():
        say("\nMean absolute error of the models against these measurements:")
        console.print(_scores(pd.read_csv(out / "ranking.csv"), truth))
    say(f"\n{CAVEAT}\nOpen {(out / 'report.html').absolute()}")
    raise typer.Exit(SOME_FAILED if (doubtful["status"] == "failed").any() else 0)


def _table(words: tuple[str, ...], numbers: tuple[str, ...]) -> Table:
    from rich import box
    from rich.table import Column, Table

    columns = (Column(heading, justify="right") for heading in numbers)
    return Table(*words, *columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)


def _measured_beside_true(result: Result, truth: pd.DataFrame) -> Table:
    table = _table(("recording", "quantity"), ("measured", "95 % interval", "true", "error"))
    summary = result.summary.set_index("recording")
    for name in truth.index:
        for line, (label, column, factor) in enumerate(QUANTITIES):
            value, low, high = (
                summary.at[name, column + e] * factor for e in ("", "_low", "_high")
            )
            true = truth.at[name, column] * factor
            cells = f"{value:#.4g}", f"{low:#.4g} to {high:#.4g}", f"{true:#.4g}"
            shown = ("" if "nan" in cell else cell for cell in (*cells, f"{value / true - 1:+.1%}"))
            table.add_row("" if line else name, label, *shown)
    return table


def _scores(ranking: pd.DataFrame, truth: pd.DataFrame) -> Table:
    table = _table(("model",), tuple(label.partition(",")[0] for label, _, _ in QUANTITIES))
    errors = ranking.set_index(["model", "quantity"])["mean_absolute_error"].dropna()
    for model in truth["model"].unique():
        found = (errors.get((model, column)) for _, column, _ in QUANTITIES)
        table.add_row(model, *("" if error is None else f"{error:.1%}" for error in found))
    return table
