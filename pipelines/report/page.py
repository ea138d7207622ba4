"""The page that every report fills in, and its sortable tables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

MISSING = "–"


@dataclass(frozen=True)
class Cell:
    """One cell of a table. Cells with a `value` sort by it, others by `text`; empty ones go last.

    `detail` follows the text in grey, `link` is a relative address, and `status` makes a badge.
    """

    text: str = ""
    value: float | None = None
    detail: str = ""
    link: str = ""
    status: bool = False


@dataclass(frozen=True)
class Table:
    """Headings and rows. A plain string stands for a cell of text."""

    headings: Sequence[str]
    rows: Sequence[Sequence[Cell | str]]

    @property
    def cells(self) -> list[list[Cell]]:
        """The rows, with every string made a cell."""
        return [[c if isinstance(c, Cell) else Cell(c) for c in row] for row in self.rows]

    @property
    def numeric(self) -> list[bool]:
        """Whether each column holds numbers."""
        return [
            any(cell.value is not None for cell in column)
            for column in zip(*self.cells, strict=True)
        ] or [False] * len(self.headings)


def format_number(value: Any, digits: int = 3) -> str:
    """A number to so many significant digits, without an exponent where people use none."""
    if not _known(value):
        return MISSING
    if value == 0:
        return "0"
    power = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    if not -5 < power < 7:
        return f"{value:.{digits - 1}e}"
    return f"{value:.{max(digits - 1 - power, 0)}f}"


def number_cell(value: Any, factor: float = 1, *, low: Any = None, high: Any = None) -> Cell:
    """A measurement times `factor`, with its interval if it has one. Empty if it is missing."""
    if not _known(value):
        return Cell()
    detail = ""
    if _known(low) and _known(high):
        detail = f"{format_number(low * factor)} to {format_number(high * factor)}"
    return Cell(format_number(value * factor), float(value * factor), detail)


def count_cell(count: Any) -> Cell:
    """A whole number. Empty if it is missing."""
    return Cell(str(int(count)), float(count)) if _known(count) else Cell()


def render_page(template: str, **context: Any) -> bytes:
    """Fill in a template of this folder that extends ``page.html``. Every value is escaped."""
    page = _templates().get_template(template).render(version=version("boilscope"), **context)
    return page.encode(errors="replace")


def load_pages() -> None:
    """Compile the templates ahead of their first use."""
    for name in _templates().list_templates(["html", "css", "js"]):
        _templates().get_template(name)


def _known(value: Any) -> bool:
    return not pd.isna(value) and math.isfinite(value)


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    templates.filters["number"] = format_number
    return templates
