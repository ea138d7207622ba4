"""Rows that sum up the others: totals, means and deviations."""

import math
import re
import statistics
from collections.abc import Callable, Sequence
from contextlib import suppress

from ..errors import InputError
from ..numerals import split_number
from .sheets import Cell

# A spreadsheet shows a mean to two or three digits.
SHOWN_SHARE = 0.02
# A longer table is a logger's, and to try each row against all above it would take minutes.
MAX_ROWS_TRIED = 500
# A row with a name could be a run. So many differing numbers rule out that it agrees by chance.
FEWEST_NUMBERS = 6
_MEASURES: tuple[Callable, ...] = (
    statistics.fmean,
    statistics.pstdev,
    lambda values: statistics.stdev(values) if len(values) > 1 else math.nan,
)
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

    A label such as "Std. dev. (n = 3)" is enough, and so is "Max" beside another such row. With
    "Copper mean", no name, or a word among numbered runs, the numbers must come from those above.
    """
    found: dict[int, str] = {}
    doubtful: dict[int, str] = {}
    numbers = [[_number(row[column]) for column in numeric] for row in rows[:MAX_ROWS_TRIED]]
    start, numbered = 0, named is not None
    for i, row in enumerate(rows):
        texts = [str(cell) for cell in row if cell != ""]
        nameless = named is not None and row[named] == ""
        label = texts[0] if named is None or nameless else str(row[named])
        words = _words(label)
        listed = words and all(_SURE.fullmatch(word) or _DOUBTFUL.fullmatch(word) for word in words)
        mention = next(filter(_mentions_one, texts), "no name" if nameless else "")
        odd = numbered and not re.search(r"\d(?![σ%])", label)
        if listed:
            (found if len(words) > 1 or _SURE.fullmatch(words[0]) else doubtful)[i] = label
        if i not in found and i < len(numbers) and (mention or odd):
            measures = _MEASURES + (math.fsum,) * bool(mention) + (min, max) * bool(listed)
            runs = [j for j in range(i) if j not in found]
            groups = ([numbers[j] for j in runs], [numbers[j] for j in runs if j >= start])
            if any(_sums_up(numbers[i], group, measures, named=not mention) for group in groups):
                found[i] = mention or label
        start = i if i in found else start
        numbered &= i in found or i in doubtful or not odd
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


def _sums_up(
    row: list[float], above: list[list[float]], measures: Sequence[Callable], *, named: bool
) -> bool:
    """Whether one of the measures gives a row from rows that are not all alike."""
    columns = [
        (value, given)
        for value, *column in zip(row, *above, strict=True)
        if math.isfinite(value) and (given := [each for each in column if abs(each) < 1e100])
    ]
    varied = sum(len(given) for _, given in columns if len(set(given)) > 1)
    return varied >= (FEWEST_NUMBERS if named else 1) and any(
        all(math.isclose(value, measure(given), rel_tol=SHOWN_SHARE) for value, given in columns)
        for measure in measures
    )
