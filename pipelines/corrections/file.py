"""corrections.json: the user's corrections and spot checks of one recording.

Each is tied to frames of the whole recording and to pixels of the whole picture. Nothing here names
a track or a site by its number, since another analysis numbers them otherwise.
"""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, Self

import locket
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from ...calibration.errors import InputError
from ...calibration.text import decode, read_bytes, write_atomically

FORMAT_VERSION = 1
FILE = "corrections.json"
# Its own lock, so that a correction never waits for a run that is storing its tables.
LOCK = ".boilscope-corrections"
# What each action must say.
ACTIONS = {
    "reject": ("departure",),
    "add": ("to", "site"),
    "move": ("departure", "to", "site"),
    "resize": ("departure", "to", "site"),
    "give": ("departure", "site"),
    "merge": ("site", "other_site"),
    "split": ("site", "halves"),
    "exclude": ("site",),
    "clear": (),
    "complete": ("result",),
    "accept": ("departure",),
}
# These say that something was looked at. They change no departure.
REMARKS = ("accept", "complete")


class _Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Place(_Entry):
    """A point, and how far from it another analysis may put the same thing."""

    x_px: float
    y_px: float
    within_px: float = Field(default=5.0, gt=0)


class Moment(Place):
    """A bubble in one frame. A cut bubble has no diameter."""

    frame: int = Field(ge=0, lt=2**53)
    within_frames: float = Field(default=2.0, gt=0)
    diameter_px: float | None = Field(default=None, gt=0)


class Correction(_Entry):
    """One action of the user's. They are applied in order, and an undone one stays in the file."""

    id: str
    action: str
    departure: Moment | None = None
    to: Moment | None = None
    site: Place | None = None
    other_site: Place | None = None
    halves: tuple[Place, Place] | None = None
    was_added: bool = False
    """Whether the departure that it changes was one of the user's own."""
    result: str | None = None
    """A digest of the departures that were declared complete."""
    outline: list[tuple[float, float]] | None = None
    made: str = ""
    footage: str = ""
    """The start of the recording's fingerprint."""
    undone: bool = False

    @model_validator(mode="after")
    def _says_enough(self) -> Self:
        if self.action not in ACTIONS:
            raise ValueError(f"{self.action!r} is not one of {', '.join(ACTIONS)}")
        if lacking := [part for part in ACTIONS[self.action] if getattr(self, part) is None]:
            raise ValueError(f"{self.action} needs {' and '.join(lacking)}")
        return self

    def __str__(self) -> str:
        if bubble := self.departure or self.to:
            where = f"frame {bubble.frame}, at {bubble.x_px:.0f}, {bubble.y_px:.0f}"
            later = f", to frame {self.to.frame}" if self.action == "move" and self.to else ""
            return f"{self.action} the departure of {where}{later}"
        if self.site:
            return f"{self.action} the site at {self.site.x_px:.0f}, {self.site.y_px:.0f}"
        return "reject all that was found" if self.action == "clear" else "mark the count complete"


class Question(_Entry):
    """One item of a spot check: a departure, or frames in which to seek missed ones."""

    kind: Literal["departure", "size", "site", "view"]
    frame: int
    last_frame: int | None = None
    x_px: float | None = None
    y_px: float | None = None
    diameter_px: float | None = None
    found: int = 0
    """How many departures the result has in a stretch."""
    answer: float | Literal["unsure"] | None = None
    """1 or 0 for right or wrong, the diameter that the user measured, or the number missed."""


class SpotCheck(_Entry):
    """A random sample of one result, with the answers so far."""

    made: str
    seed: int
    footage: str
    automatic: str
    """A digest of the departures that the analysis found."""
    corrections: list[str]
    """The ids of those that the sampled result included."""
    departures: int
    """How many the sample was drawn from."""
    questions: list[Question]


class Corrections(_Entry):
    """The content of the file."""

    corrections: list[Correction] = []
    spot_checks: list[SpotCheck] = []

    @property
    def standing(self) -> list[Correction]:
        """The corrections that are not undone."""
        return [each for each in self.corrections if not each.undone]

    @property
    def key(self) -> str:
        """A digest of all that shows in the tables and reports. Empty if nothing does."""
        shown = [*(c for c in self.standing if c.action != "accept"), *self.spot_checks]
        text = "".join(each.model_dump_json() for each in shown)
        return text and hashlib.sha256(text.encode()).hexdigest()[:16]

    def to_bytes(self) -> bytes:
        """The file, with a line for each correction and each question."""

        def rows(entries: Any, indent: str) -> str:
            lines = (f"\n{indent}  {entry}" for entry in entries)
            return f"[{','.join(lines)}\n{indent}]"

        def check(each: SpotCheck) -> str:
            head = each.model_dump_json(exclude={"questions"}).removesuffix("}")
            return f'{head},"questions":{rows(map(_line, each.questions), "    ")}}}'

        return (
            f'{{\n  "format_version": {FORMAT_VERSION},\n'
            f'  "corrections": {rows(map(_line, self.corrections), "  ")},\n'
            f'  "spot_checks": {rows(map(check, self.spot_checks), "  ")}\n}}\n'
        ).encode()


def _line(entry: _Entry) -> str:
    # A reach is written even where it equals the default, which is for files written by hand.
    unset = {name for name, value in entry if value is None or value is False}
    return entry.model_dump_json(exclude=unset, exclude_none=True)


def read_corrections(folder: Path) -> Corrections:
    """The corrections in a recording's result folder. A file that is not understood is refused."""
    path = folder / FILE
    if not path.exists():
        return Corrections()
    try:
        content = json.loads(decode(read_bytes(path))[0])
        version = content.pop("format_version")
        if version <= FORMAT_VERSION:
            return Corrections.model_validate(content)
    except ValidationError as error:
        fault = error.errors()[0]
        where = " ".join(str(p + 1 if isinstance(p, int) else p) for p in fault["loc"])
        cause = f"{where}: {fault['msg']}"
    except (InputError, ValueError) as error:
        cause = str(error)
    except (AttributeError, KeyError, TypeError):
        cause = "it has no format_version"
    else:
        raise InputError(
            f"{path} has format version {version}, and this boilscope reads up to "
            f"{FORMAT_VERSION}. Upgrade boilscope."
        )
    raise InputError(
        f"{path} cannot be read ({cause}). Mend it, or move it away to have the automatic result."
    )


@contextmanager
def editing(folder: Path) -> Iterator[Corrections]:
    """The corrections as they are on disk. What is changed in them is written whole, or not."""
    try:
        with locket.lock_file(str(folder / LOCK)):
            corrections = read_corrections(folder)
            yield corrections
            write_atomically(folder / FILE, corrections.to_bytes())
    except OSError as error:
        raise InputError(
            f"This was not saved: cannot write to {folder} ({error.strerror}). All earlier "
            "corrections are kept. Make room or mend the permissions, and do it again."
        ) from None
