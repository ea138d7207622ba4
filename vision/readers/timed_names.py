"""Frames that are named by their time: t_0.0005s.png, -1.5ms.tif, 14-03-59.998.bmp."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from statistics import median

from .timeline import SECONDS

_UNITS = "|".join(sorted(filter(None, SECONDS), key=len, reverse=True))
_NUMBER = r"(?P<sign>[-+]?)(?P<number>[0-9]+(?:[.,p][0-9]+)?(?:e[-+][0-9]{1,2})?)"
# Each finds the last of its kind in a name.
CLOCK = re.compile(
    r"(?P<prefix>.*?)(?P<hours>[012][0-9])[-_.:h]?(?P<minutes>[0-5][0-9])[-_.:m]?"
    r"(?P<seconds>[0-5][0-9])[-_.,s]?(?P<fraction>(?:[0-9]{3}){1,3}|(?<=[.,])[0-9]{4,8})"
    r"(?P<suffix>[^0-9]*)"
)
WITH_UNIT = re.compile(rf"(?<![0-9]){_NUMBER}(?=[ _]?(?P<unit>{_UNITS})(?![a-z]))", re.IGNORECASE)
BARE = re.compile(rf"(?<![0-9]){_NUMBER}")
# Fewer pictures with a time in their names are likelier stills at several exposures.
FEWEST_FRAMES = 3
# Where a time's whole part changes, it steps on as usual. A run's number before a dot does not.
MOST_STEP_RATIO = 3
# Digits past these are a float's rounding, as in 0.0045000000000000005.
MOST_DECIMALS = 9


@dataclass(frozen=True)
class TimedRun:
    """Files in the order of their times, which are `numbers` of `tick_s` if a unit is known."""

    prefix: str
    suffix: str
    files: list[Path]
    numbers: list[int]
    tick_s: float | None


@dataclass(frozen=True)
class _Name:
    file: Path
    sign: str
    value: Decimal
    unit_s: float | None = None


def find_timed_runs(files: list[Path]) -> list[TimedRun]:
    """The runs among files of one format whose names would be misread as whole numbers."""
    runs: list[TimedRun] = []
    for reading in (_clock_names, _unit_names, _decimal_names):
        taken = {file for run in runs for file in run.files}
        groups = defaultdict(list)
        for prefix, suffix, name in reading([file for file in files if file not in taken]):
            groups[prefix, suffix].append(name)
        # If the rest of the name changes more often than the time does, it is what counts.
        rivals = Counter(_skeleton(key) for key in groups)
        for key, names in groups.items():
            if len(names) >= max(FEWEST_FRAMES, rivals[_skeleton(key)] + 1):
                runs += filter(None, [_as_run(*key, names, clock=reading is _clock_names)])
    return runs


def _skeleton(key: tuple[str, str]) -> str:
    return re.sub("[0-9]+", "0", "*".join(key))


def _clock_names(files: list[Path]) -> Iterator[tuple[str, str, _Name]]:
    for file in files:
        if found := CLOCK.fullmatch(file.stem):
            whole = 3600 * int(found["hours"]) + 60 * int(found["minutes"]) + int(found["seconds"])
            name = _Name(file, "", Decimal(f"{whole}.{found['fraction']}"))
            yield found["prefix"], found["suffix"], name


def _unit_names(files: list[Path]) -> Iterator[tuple[str, str, _Name]]:
    return _names(files, WITH_UNIT)


def _decimal_names(files: list[Path]) -> Iterator[tuple[str, str, _Name]]:
    return _names(files, BARE)


def _names(files: list[Path], pattern: re.Pattern[str]) -> Iterator[tuple[str, str, _Name]]:
    for file in files:
        for found in list(pattern.finditer(file.stem))[-1:]:
            value = Decimal(re.sub("[,pP]", ".", found["number"]))
            unit_s = SECONDS.get(found["unit"].lower()) if "unit" in pattern.groupindex else None
            name = _Name(file, found["sign"], value, unit_s)
            yield file.stem[: found.start()], file.stem[found.end() :], name


def is_minus(prefix: str) -> bool:
    """Whether a dash after this start of a name can only be a sign."""
    return not prefix or prefix[-1] in " _=(-"


def _as_run(prefix: str, suffix: str, names: list[_Name], *, clock: bool) -> TimedRun | None:
    if all(name.sign == "-" for name in names) and not is_minus(prefix):
        prefix, signed = f"{prefix}-", [(name.value, name.file) for name in names]
    else:
        signed = [(-name.value if name.sign == "-" else name.value, name.file) for name in names]
    if max(name.value for name in names) >= 10**15:
        return None
    timed = sorted((round(value, MOST_DECIMALS), file) for value, file in signed)
    values = [value for value, _ in timed]
    steps = [b - a for a, b in pairwise(values)]
    unit_s = names[0].unit_s
    if not all(steps):
        return None
    decimals = max(-int(value.normalize().as_tuple().exponent) for value in [*values, Decimal(1)])
    if unit_s is None:
        carries = [b - a for a, b in pairwise(values) if int(a) != int(b)]
        ragged = len({name.value.as_tuple().exponent for name in names}) > 1
        runs_on = carries and median(carries) <= MOST_STEP_RATIO * median(steps)
        if not decimals or not (runs_on or (ragged and not carries and not clock)):
            return None
    numbers = [int(value.scaleb(decimals)) for value in values]
    tick_s = None if unit_s is None else unit_s / 10**decimals
    return TimedRun(prefix, suffix, [file for _, file in timed], numbers, tick_s)
