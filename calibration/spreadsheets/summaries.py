"""Rows that sum up the others: totals, means and deviations."""

import math
import re
import statistics
from collections.abc import Sequence
from contextlib import suppress

from ..errors import InputError
from ..numerals import split_number
from .sheets import Cell

# A spreadsheet shows a mean to two or three digits.
SHOWN_SHARE = 0.02
# A longer table is a logger's, and to try each row against all above it would take minutes.
MAX_ROWS_TRIED = 500
_SURE = re.compile(
    r"(?i)(sub)?totals?|summe?|means?|averages?|ave?g?|median|std?(dev|err)?|stdevp?|dev|sd|sem"
    r"|deviation|variance|variation|uncertainty|mittelwert|(standard)?abweichung|moyenne|平均值?|[±σ]"
)
# A run could have one of these names.
_DOUBTFUL = re.compile(
    r"(?i)min(imum)?|max(imum)?|range|count|n|error|cv|cov|rsd|rms|ci|\d+%|mw|media|promedio"
)
_FILLER = re.compile(
    r"(?i)standard|overall|grand|group|relative|rel|coefficient|of|all|values?|runs|tests|[sp]"
)


def find_summaries(
    rows: Sequence[list[Cell]], named: int | None, numeric: list[int]
) -> dict[int, str]:
    """The position and label of each such row. `named` is the column of the recordings.

    A label such as "Std. dev. (n = 3)" is enough. "Max" must stand beside another such row. With
    "Copper mean", or no name at all, the numbers must be the means or sums of those above.
    """
    found: dict[int, str] = {}
    doubtful: dict[int, str] = {}
    numbers = [[_number(row[column]) for column in numeric] for row in rows[:MAX_ROWS_TRIED]]
    start = 0
    for i, row in enumerate(rows):
        texts = [str(cell) for cell in row if cell != ""]
        nameless = named is not None and row[named] == ""
        label = texts[0] if named is None or nameless else str(row[named])
        words = _words(label)
        if words and all(_SURE.fullmatch(word) or _DOUBTFUL.fullmatch(word) for word in words):
            (found if len(words) > 1 or _SURE.fullmatch(words[0]) else doubtful)[i] = label
        elif i < len(numbers) and (nameless or any(map(_mentions_one, texts))):
            runs = [j for j in range(i) if j not in found]
            groups = ([numbers[j] for j in runs], [numbers[j] for j in runs if j >= start])
            if any(_sums_up(numbers[i], group) for group in groups):
                found[i] = next(filter(_mentions_one, texts), "no name")
        start = i if i in found else start
    if {len(rows) - 2, len(rows) - 1} <= doubtful.keys() and len(doubtful) < len(rows):
        found[len(rows) - 1] = doubtful[len(rows) - 1]
    for i in (*doubtful, *reversed(doubtful)):
        if i - 1 in found or i + 1 in found:
            found[i] = doubtful[i]
    return dict(sorted(found.items())) if len(found) < len(rows) else {}


def _mentions_one(text: str) -> bool:
    return any(map(_SURE.fullmatch, _words(text)))


def _words(label: str) -> list[str]:
    label = re.sub(r"(?i)\s*[(\[].*|(?<!coefficient)\s(of|over|for)\s.*|(?<=\b\w)\.", "", label)
    return [word for word in re.findall(r"[^\W_]+%?|±", label) if not _FILLER.fullmatch(word)]


def _number(cell: Cell) -> float:
    with suppress(InputError):
        return split_number(str(cell), decimal="," if "," in str(cell) else ".")[0]
    return math.nan


def _sums_up(row: list[float], above: list[list[float]]) -> bool:
    """Whether a row holds the means or the sums of rows that are not all alike."""
    columns = [
        (value, given)
        for value, *column in zip(row, *above, strict=True)
        if math.isfinite(value) and (given := [each for each in column if abs(each) < 1e100])
    ]
    return any(len(set(given)) > 1 for _, given in columns) and any(
        all(math.isclose(value, measure(given), rel_tol=SHOWN_SHARE) for value, given in columns)
        for measure in (statistics.fmean, math.fsum)
    )
