"""The table that closes an analysis, in the units that people read."""

import math
import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from ..store.results import Result

# Heading, column, and the factor from SI.
MEASURES = (
    ("diameter\nmm", "departure_diameter_m", 1e3),
    ("frequency\nHz", "departure_frequency_hz", 1.0),
    ("density\n1/cm²", "site_density_per_m2", 1e-4),
)
IN_VIEW = (
    ("vapour coverage {} %", "vapour_coverage", 100.0),
    ("contact line {} mm/mm²", "contact_line_density_per_m", 1e-3),
    ("Sauter diameter {} mm", "sauter_diameter_m", 1e3),
)
FOREMOST = {
    "report.html": "open this first",
    "summary.csv": "a row for each recording",
    "all_departures.csv": "a row for each bubble",
}
COLOURS = {"ok": "green", "unreliable": "yellow", "failed": "red"}
# Of a value. A longer arm, as two or three sites give, is far from the shorter one.
WIDE = 0.5
# Characters. A log file has no edge to wrap at.
LOG_WIDTH = 200


def print_summary(result: Result) -> None:
    """Print the table and its notes. Why a recording failed goes to standard error."""
    console = _console(stderr=False)
    headings = ("departures", "sites", *(heading for heading, _, _ in MEASURES))
    table = Table(
        Column("recording", overflow="fold"),
        Column("status", no_wrap=True),
        *(Column(_for(console, text), justify="right", overflow="fold") for text in headings),
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
    )
    notes = defaultdict(list)
    for name, recording in result.recordings.items():
        row = recording.summary
        table.add_row(
            Text(_for(console, name)),
            Text(row["status"], COLOURS.get(row["status"], "")),
            *(_count(row.get(column)) for column in ("departures", "active_sites")),
            *(_for(console, _measure(row, column, factor)) for _, column, factor in MEASURES),
        )
        if row.get("note"):
            notes[recording.failed, row["note"]].append(name)
    if not all(recording.failed for recording in result.recordings.values()):
        console.print(table)
        _say(
            console,
            "Sites are the active ones. ± is the longer arm of the 95 % interval, [ ] its ends.",
        )
    for (failed, note), names in sorted(notes.items()):
        everyone = len(names) == len(result.recordings) > 1
        who = "All recordings" if everyone else ", ".join(names)
        _say(_console(stderr=failed), f"{who}{' failed' if failed else ''}: {note}")
    for name, recording in result.recordings.items():
        if facts := _in_view(recording.summary):
            _say(console, f"In view in {name}: {facts}.")
    if result.folder:
        _say(console, f"Results are in {result.folder}")
        for name, content in FOREMOST.items():
            if (result.folder / name).is_file():
                _say(console, f"  {name:<20}{content}")
        folder = result.folder
        with suppress(ValueError):
            folder = folder.relative_to(Path.cwd())
        quoted = f'"{folder}"' if re.search(r"[^\w./\\:-]", str(folder)) else folder
        _say(console, f"To check and correct them by eye: boilscope review {quoted}")


def _in_view(row: dict[str, Any]) -> str:
    """What needs no departures, for a recording that gives no sound departure diameter."""
    if row.get("diameter_status") not in ("", "unreliable"):
        return ""
    known = [(text, _measure(row, column, factor)) for text, column, factor in IN_VIEW]
    return ", ".join(text.format(value) for text, value in known if value)


def _console(*, stderr: bool) -> Console:
    console = Console(stderr=stderr)
    if not console.is_terminal:
        console.width = LOG_WIDTH
    return console


def _say(console: Console, text: str) -> None:
    console.print(Text(_for(console, text)), soft_wrap=True)


def _for(console: Console, text: str) -> str:
    """The text in the characters that the output has: a log on Windows may have few."""
    if not console.encoding.startswith("utf"):
        text = text.replace("±", "+-").replace("²", "2")
    return text.encode(console.encoding, errors="replace").decode(console.encoding)


def _count(value: float | None) -> str:
    return "" if value is None else f"{value:.0f}"


def _measure(row: dict[str, Any], column: str, factor: float) -> str:
    """Three significant figures, and the uncertainty to as many decimals or to its first figure."""
    value, low, high = (row.get(column + end) for end in ("", "_low", "_high"))
    if value is None:
        return ""
    decimals = _decimals(value * factor, 3)
    if low is None or high is None or not math.isfinite(high - low):
        return f"{value * factor:.{decimals}f}"
    arm = max(value - low, high - value) * factor
    if arm > WIDE * value * factor:
        ends = (f"{end * factor:.{_decimals(end * factor, 2)}f}" for end in (low, high))
        return f"{value * factor:.{decimals}f} [{', '.join(ends)}]"
    decimals = max(decimals, _decimals(arm, 1))
    return f"{value * factor:.{decimals}f}±{arm:.{decimals}f}"


def _decimals(value: float, figures: int) -> int:
    return max(figures - 1 - math.floor(math.log10(value)), 0) if 0 < value < math.inf else 0
