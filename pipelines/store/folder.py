"""The result folder: where each recording's files go, and how they are written and read."""

import itertools
import os
import unicodedata
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any
from zipfile import BadZipFile

import pandas as pd

from ...calibration import InputError
from ...vision.events import Events
from ..statistics.dataset import with_groups
from .archive import csv_bytes, pack, unpack
from .ledger import LEDGER, MARKER, Ledger, cannot_write, digest, lies_inside
from .record import Record, summarise
from .results import SMALL_TABLES, RecordingResult, Result

SUMMARY = "summary.csv"
REPORT = "report.html"
RECORD = "result.json"
EVENTS = "events.zip"
TABLES = "tables.zip"
BUBBLES = "bubbles.parquet"
# Every file that boilscope writes ends in one of these and no folder does, so they cannot clash.
SUFFIXES = (".csv", ".html", ".json", ".md", ".parquet", ".png", ".svg", ".toml", ".txt", ".zip")
_MEASURED_FILES = (RECORD, EVENTS, TABLES, BUBBLES, *(f"{name}.csv" for name in SMALL_TABLES))


def read_results(folder: str | os.PathLike[str]) -> Result:
    """Read a result folder: every recording that `analyze` has stored there."""
    return Store(Path(folder).expanduser()).read()


def encode(parts: Mapping[str, Any]) -> dict[str, bytes]:
    """A recording's events and tables as the files of its folder."""
    small = {name: parts[name] for name in SMALL_TABLES}
    files = {f"{name}.csv": csv_bytes(table) for name, table in small.items() if table is not None}
    return files | {
        BUBBLES: parts["bubbles"].to_parquet(index=False),
        # CSV forgets the types of columns, and people edit it.
        TABLES: pack(small),
        EVENTS: pack(vars(parts["events"])),
    }


class Store:
    """A result folder. Several threads, and several runs, may write to it at once.

    A recording's place is the path of its folder below the root.
    """

    def __init__(self, root: Path, tell: Callable[[str], None] = warnings.warn) -> None:
        self.root = root.absolute()
        self._tell = tell
        self._ledger = Ledger(self.root, tell)
        self._parsed: dict[str, Record] = {}

    def create(self) -> None:
        """Make the folder if need be, and refuse one that cannot take the results."""
        try:
            with self._reading():
                for name in filter(self._ledger.foreign, (SUMMARY, REPORT)):
                    raise self._ledger.in_the_way(name)
            self.root.mkdir(parents=True, exist_ok=True)
            with self._ledger.locked():
                self._ledger.change({})
        except OSError as error:
            raise cannot_write(self.root, error) from None

    def records(self) -> dict[str, Record]:
        """The stored records, by place."""
        with self._reading():
            return self._records()

    def reports(self, coming: Collection[str] = ()) -> dict[str, str]:
        """The path below the root of each report that is written, or `coming`, by recording."""
        with self._reading():
            paths = {r.recording: f"{place}/{REPORT}" for place, r in self._records().items()}
            return {
                name: path
                for name, path in paths.items()
                if name in coming or (path in self._ledger.files and (self.root / path).is_file())
            }

    def intact(self, place: str, record: Record, names: Iterable[str]) -> bool:
        """Whether these files of a recording are still as its record describes them."""
        paths = {name: self.root / place / name for name in names}
        return all(
            path.is_file() and digest(path.read_bytes()) == record.files.get(name)
            for name, path in paths.items()
        )

    def events(self, place: str, pixel_key: str) -> Events | None:
        """The stored events, unless another run has replaced them."""
        with self._reading():
            record = self._records().get(place)
            return self._load(place, "events") if record and record.pixel_key == pixel_key else None

    def result(self, place: str, record: Record) -> RecordingResult:
        """A stored recording, which reads its tables when they are asked for."""
        return RecordingResult(record, self.root / place, partial(self._load, place))

    def read(self) -> Result:
        """All that is stored."""
        with self._reading():
            records = self._records()
            if not records and not (self.root / LEDGER).exists():
                raise InputError(
                    f"{self.root} holds no results. Name the folder that `boilscope analyze` was "
                    "given as --out."
                )
            return Result((self.result(*stored) for stored in records.items()), self.root)

    def save(
        self,
        record: Record,
        files: Mapping[str, bytes],
        *,
        place: str | None,
        avoid: Collection[Path] = (),
    ) -> RecordingResult:
        """Store a recording at its old `place`, or else in a new one outside the `avoid` folders.

        Files added to the old result go with it. After a failure it is kept as ``previous-*``.
        """
        with self._ledger.locked():
            records = self._records()
            if place is None:
                # Another run may have stored this input meanwhile.
                place = next((p for p, r in records.items() if r.path == record.path), None)
            if place in records:
                record = replace(record, recording=records[place].recording)
            else:
                record = replace(record, recording=_free_name(record.recording, records.values()))
                place = self._free_place(record.recording, records, avoid)
            old = {path.name for path in map(PurePosixPath, self._ledger.files) if _in(path, place)}
            digests = {name: digest(content) for name, content in files.items()}
            change: dict[str, bytes | None] = dict.fromkeys(sorted(old - {RECORD})) | dict(files)
            if record.failed and place in records:
                change = self._set_aside(place, old, records[place])
                digests = {k: v for k, v in records[place].files.items() if k == EVENTS}
                record = replace(record, pixel_key=records[place].pixel_key)
            record = replace(record, files=digests)
            change[RECORD] = record.to_bytes()
            self._ledger.change({f"{place}/{name}": content for name, content in change.items()})
        return self.result(place, record)

    def add(self, files: Mapping[str, bytes | None], *, recording: str | None = None) -> None:
        """Write further files, such as reports, for one recording or else for the campaign.

        Each name is bare and ends in one of `SUFFIXES`. All are written or none, and a recording's
        go when its result is replaced. None removes a file that was added earlier.
        """
        for name in files:
            if "/" in name or not name.endswith(SUFFIXES) or name in (SUMMARY, *_MEASURED_FILES):
                raise ValueError(f"{name!r} cannot be added to a result folder")
        with self._ledger.locked():
            places = {r.recording: f"{place}/" for place, r in self._records().items()}
            folder = "" if recording is None else places[recording]
            self._ledger.change({folder + name: content for name, content in files.items()})

    def write_summary(self, *, groups: bool = False) -> None:
        """Bring summary.csv up to date with every stored recording, whichever run analysed it.

        The dimensionless groups need fluid properties, which are slow to load.
        """
        with self._ledger.locked():
            summary = summarise(sorted(self._records().values(), key=lambda r: r.recording))
            self._ledger.change({SUMMARY: csv_bytes(with_groups(summary) if groups else summary)})

    @contextmanager
    def _reading(self) -> Iterator[None]:
        with ExitStack() as lock:
            # A folder that is read-only to us cannot be locked, and can still be read.
            with suppress(OSError):
                if (self.root / MARKER).exists():
                    lock.enter_context(self._ledger.locked())
            self._ledger.load()
            yield

    def _records(self) -> dict[str, Record]:
        records = {}
        for name, known in self._ledger.files.items():
            if name.rpartition("/")[2] != RECORD or not lies_inside(name):
                continue
            path = self.root / name
            if path.is_file() and (record := self._parsed.get(known) or Record.read(path)):
                records[name.rpartition("/")[0]] = self._parsed[known] = record
        return records

    def _load(self, place: str, part: str) -> Any:
        path = self.root / place / {"events": EVENTS, "bubbles": BUBBLES}.get(part, TABLES)
        try:
            if part == "bubbles":
                return pd.read_parquet(path)
            if part != "events":
                return unpack(path, only=part)[part]
            events = Events(**unpack(path))
        except (OSError, ValueError, KeyError, TypeError, BadZipFile):
            raise InputError(
                f"{path} is missing or damaged. Run `boilscope analyze` on that recording again."
            ) from None
        if events.wall is not None:
            (x0, y0), (x1, y1) = events.wall
            events.wall = (x0, y0), (x1, y1)
        return events

    def _set_aside(self, place: str, names: set[str], old: Record) -> dict[str, bytes | None]:
        """Rename a result that a failure has overtaken, so that it is neither lost nor mistaken.

        The events stay, to spare the pixel work once the cause is mended.
        """
        change: dict[str, bytes | None] = {}
        for name in sorted(names - {EVENTS}) if not old.failed else ():
            if self._ledger.intact(f"{place}/{name}"):
                change[f"previous-{name}"] = (self.root / place / name).read_bytes()
            if name != RECORD:
                change[name] = None
        return change

    def _free_place(self, name: str, taken: Collection[str], avoid: Collection[Path]) -> str:
        *parents, leaf = map(_folder_name, name.split("/"))
        folder = PurePosixPath()
        for parent in parents:
            folder = next(folder / n for n in _numbered(parent) if self._is_usable(folder / n))
        # Windows and macOS take names that differ only in case for one.
        folded = set(map(_folded, taken))
        return next(
            str(place)
            for place in (folder / n for n in _numbered(leaf))
            if self._is_usable(place)
            and _folded(str(place)) not in folded
            and (self.root / place).resolve() not in avoid
            and not any(
                self._ledger.foreign(f"{place}/{file}") for file in (*_MEASURED_FILES, REPORT)
            )
        )

    def _is_usable(self, place: PurePosixPath) -> bool:
        path = self.root / place
        if not os.path.lexists(path):
            return True
        # A link may lead to another disk, and a marked folder is another campaign's.
        return path.is_dir() and not path.is_symlink() and not (path / MARKER).exists()


def _in(path: PurePosixPath, place: str | None) -> bool:
    return str(path.parent) == place


def _free_name(name: str, records: Iterable[Record]) -> str:
    taken = {_folded(record.recording) for record in records}
    return next(free for free in _numbered(name) if _folded(free) not in taken)


def _numbered(name: str) -> Iterator[str]:
    yield name
    yield from (f"{name} ({n})" for n in itertools.count(2))


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _folder_name(part: str) -> str:
    reserved = part.lower().endswith((*SUFFIXES, ".", " ")) or part.lower().startswith(MARKER)
    return f"{part}_" if reserved or not part else part
