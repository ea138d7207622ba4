"""``boilscope predict``: what the published models give for a table of conditions."""

import io
import shutil
import sys
import textwrap
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from ...calibration.errors import InputError
from ._telling import say

# The table usually goes to a file, so its commonest complaints are repeated on the terminal.
REASONS_SHOWN = 5


def command(
    conditions: Annotated[
        Path | None, typer.Argument(help="Table of conditions (CSV or xlsx), one row a run.")
    ] = None,
    model: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="A model, such as chang2010, or a file from fit. Repeatable."
        ),
    ] = None,
    config: Annotated[
        Path | None, typer.Option(help="Rig file, for what the table leaves empty.")
    ] = None,
    measured: Annotated[
        bool,
        typer.Option(
            "--measured",
            help="Find the heat flux from the table's diameter, frequency and site density.",
        ),
    ] = False,
    show_list: Annotated[
        bool, typer.Option("--list", help="Describe every model, or those named, and stop.")
    ] = False,
) -> None:
    """Predict bubble statistics and heat flux. Writes CSV to standard output."""
    from ...calibration.spreadsheets.tables import write_table
    from ...models import list_models
    from ..comparison.prediction import predict, resolve_models

    if show_list:
        entries = resolve_models(model) if model else list_models()
        _write("\n".join(_paragraph(entry.describe()) for entry in entries))
        return
    if conditions is None or not model:
        raise InputError(
            "predict needs a table and a model, as in: "
            "boilscope predict runs.csv --model chang2010. --list shows the models."
        )
    result = predict(conditions, model, config=config, measured=measured)
    text = io.StringIO()
    write_table(result, text)
    _write(text.getvalue())
    for line in (*result.attrs["reading"], *result.attrs["notes"]):
        say(line, err=True)
    if reasons := Counter(result["note"][result["predicted"] == ""]):
        lines = [f"{reasons.total()} of {len(result)} rows have no answer; see their note."]
        lines += [f"  {count} of them: {why}" for why, count in reasons.most_common(REASONS_SHOWN)]
        say("\n".join(lines), err=True)


def _paragraph(entry: dict[str, str]) -> str:
    width = shutil.get_terminal_size().columns
    lines = [f"{entry.pop('model')}: {entry.pop('description')}"]
    for label, text in entry.items():
        head = f"  {label:<18}"
        lines += textwrap.wrap(
            text,
            max(width, 60),
            initial_indent=head,
            subsequent_indent=" " * len(head),
            break_long_words=False,
            break_on_hyphens=False,
        )
    return "\n".join(lines) + "\n"


def _write(text: str) -> None:
    # Redirected output would otherwise take the system's code page, which lacks most letters.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    sys.stdout.write(text)
    sys.stdout.flush()
