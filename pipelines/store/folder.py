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

from ...calibration import InputError
from ...vision.events import Events
from ...vision.shelf import IN_MEMORY, Shelf
from ..corrections.file import FILE, Corrections, read_corrections
from ..statistics.dataset import with_groups
from .archive import csv_bytes
from .correcting import correct, corrected_files, loader_of
from .fingerprint import program
from .ledger import LEDGER, MARKER, Content, Ledger, cannot_write, digest, lies_inside
from .parts import BUBBLES, EVENTS, MEASURED_FILES, RECORD, load, load_as_recorded
from .parts import encode as encode
from .record import Record, summarise
from .results import RecordingResult, Result

SUMMARY = "summary.csv"
REPORT = "report.html"
# Every file that boilscope writes ends in one of these and no folder does, so they cannot clash.
SUFFIXES = (".csv", ".html", ".json", ".md", ".parquet", ".png", ".svg", ".toml", ".txt", ".zip")
_NOT_ADDED = (SUMMARY, FILE, *MEASURED_FILES)


def read_results(folder: str | os.PathLike[str], *, corrected: bool = True) -> Result:
    """Read a result folder: every recording that `analyze` has stored there.

    The values include the corrections made in ``boilscope review``, unless `corrected` is False.
    """
    return Store(Path(folder).expanduser()).read(corrected=corrected)


class Store:
    """A result folder. Several threads, and several runs, may write to it at once.

    A recording's place is the path of its folder below the root.
    """

    def __init__(self, root: Path, tell: Callable[[str], None] = warnings.warn) -> None:
        self.root = root.absolute()
        self._tell = tell
        self._ledger = Ledger(self.root, tell)
        self._parsed: dict[tuple[str, str], Record] = {}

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
        """The stored records, by place, with the corrections made so far."""
        with self._reading():
            return self._current()

    def listed(self) -> dict[str, Record]:
        """The records just as they are stored, by place."""
        with self._reading():
            return self._records()

    def reports(self) -> dict[str, str]:
        """The path below the root of each report that is written, by recording."""
        with self._reading():
            paths = {r.recording: f"{place}/{REPORT}" for place, r in self._records().items()}
            return {
                name: path
                for name, path in paths.items()
                if path in self._ledger.files and (self.root / path).is_file()
            }

    def intact(self, place: str, record: Record, names: Iterable[str]) -> bool:
        """Whether these files of a recording are still as its record describes them."""
        paths = {name: self.root / place / name for name in names}
        return all(
            path.is_file() and digest(path) == record.files.get(name)
            for name, path in paths.items()
        )

    def events(self, place: str, pixel_key: str, shelf: Shelf = IN_MEMORY) -> Events | None:
        """The events as the analysis found them, unless another run has replaced them."""
        with self._reading():
            record = self._records().get(place)
            same = record and record.pixel_key == pixel_key
            return load(self.root / place, "events", shelf=shelf) if same else None

    def result(self, place: str, record: Record) -> RecordingResult:
        """A stored recording, which reads its tables when they are asked for."""
        folder = self.root / place
        return RecordingResult(record, folder, partial(load_as_recorded, folder, record))

    def read(self, *, corrected: bool = True) -> Result:
        """All that is stored, with the user's corrections or without."""
        with self._reading():
            records = self._current() if corrected else self._records()
            if not records and not (self.root / LEDGER).exists():
                raise InputError(
                    f"{self.root} holds no results. Name the folder that `boilscope analyze` was "
                    "given as --out."
                )
            results = {place: self.result(place, record) for place, record in records.items()}
            bare = {place: Corrections() for place, record in records.items() if record.review}
            for place, corrections in (self._behind() if corrected else bare).items():
                folder = self.root / place
                record, parts = correct(records[place], partial(load, folder), corrections)
                results[place] = RecordingResult(record, folder, parts.__getitem__)
            return Result(results.values(), self.root)._settled()

    def save(
        self,
        record: Record,
        files: Mapping[str, Content],
        *,
        place: str | None,
        avoid: Collection[Path] = (),
    ) -> RecordingResult:
        """Store a recording at its old `place`, or else in a new one outside the `avoid` folders.

        Files added to the old result go with it. After a failure it is kept as ``previous-*``.
        The user's corrections stay, and are applied to the new result.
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
            if record.failed and place in records:
                old = records[place]
                digests = {k: v for k, v in old.files.items() if k == EVENTS}
                record = replace(record, pixel_key=old.pixel_key, files=digests)
                self._change(place, self._set_aside(place, self._names_in(place), old), record)
                return self.result(place, record)
            if not record.failed and (corrections := read_corrections(self.root / place)).key:
                record, parts = correct(record, loader_of(files), corrections)
                files = {**files, **corrected_files(record, parts)}
            return self.result(place, self._replace(place, record, files, {}))

    def catch_up(self) -> bool:
        """Bring the tables and summary.csv up to date with the corrections. False if they were.

        The reports of a recording that changes are removed, as they no longer hold.
        """
        with self._ledger.locked():
            if behind := self._behind():
                self._catch_up(behind)
            return bool(behind)

    def lags(self) -> bool:
        """Whether any recording's tables or report lack its corrections."""
        reports = self.reports()
        with self._reading():
            corrected = {record.recording for record in self._records().values() if record.review}
            return bool(self._behind() or corrected - reports.keys())

    def relocate(self, place: str, path: Path) -> None:
        """Note where a recording's footage now lies."""
        with self._ledger.locked():
            self._change(place, {}, replace(self._records()[place], path=str(path)))

    def add(
        self,
        files: Mapping[str, bytes | None],
        *,
        recording: str | None = None,
        made_from: Iterable[RecordingResult] = (),
    ) -> bool:
        """Write further files, such as reports, for one recording or else for the campaign.

        Each name is bare and ends in one of `SUFFIXES`. All are written or none, and a recording's
        go when its result is replaced. None removes a file that was added earlier. If a result that
        they were `made_from` has been corrected meanwhile, none is written, and False is given.
        """
        for name in files:
            if "/" in name or not name.endswith(SUFFIXES) or name in _NOT_ADDED:
                raise ValueError(f"{name!r} cannot be added to a result folder")
        with self._ledger.locked():
            records = self._records()
            reviews = {record.recording: record.review for record in records.values()}
            if any(reviews.get(result.name, {}) != result.review for result in made_from):
                return False
            places = {r.recording: f"{place}/" for place, r in records.items()}
            folder = "" if recording is None else places[recording]
            self._ledger.change({folder + name: content for name, content in files.items()})
            return True

    def write_summary(self, *, groups: bool = False) -> None:
        """Bring summary.csv up to date with every stored recording, whichever run analysed it.

        The dimensionless groups need fluid properties, which are slow to load.
        """
        with self._ledger.locked():
            self._write_summary(groups=groups)

    def seal(self) -> dict[str, Any]:
        """What the last whole run has noted, if the program and the folder are as it left them."""
        with self._reading():
            ledger = self._ledger
            loose = (name for name in ledger.files if "/" not in name)
            same = ledger.seal.get("program") == program() and all(map(ledger.intact, loose))
            return ledger.seal if same else {}

    def put_seal(self, made_from: Iterable[RecordingResult], **notes: Any) -> None:
        """Note that the campaign's files are complete, unless the results have changed."""
        with suppress(OSError), self._ledger.locked():
            stored = {record.recording: record for record in self._records().values()}
            if stored == {result.name: result._record for result in made_from}:
                self._ledger.put_seal({"program": program(), **notes})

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
        # This runs for each recording that is stored, so it keeps to plain text.
        files, records = self._ledger.files, {}
        for name in [name for name in files if name.endswith(RECORD)]:
            (place, _, bare), known = name.rpartition("/"), (name, files[name])
            if bare != RECORD or not os.path.isfile(f"{self.root}/{name}"):  # noqa: PTH113
                continue
            record = self._parsed.get(known)
            if record := record or (Record.read(self.root / name) if lies_inside(name) else None):
                records[place] = self._parsed[known] = record
        return records

    def _current(self) -> dict[str, Record]:
        """The records, after bringing in any corrections that their tables still lack.

        A correction is saved at once and its tables a moment later, so a kill can come between.
        """
        behind = self._behind()
        if behind and self._ledger.held:
            # Whoever cannot write is still given the corrected values by `read`.
            with suppress(OSError):
                self._catch_up(behind)
                self._tell(
                    f"The tables in {self.root} have been brought up to date with the corrections. "
                    "The reports follow in any run of `boilscope analyze` or `boilscope review`."
                )
        return self._records()

    def _behind(self) -> dict[str, Corrections]:
        """The corrections of each recording whose stored tables have other ones."""
        records = {place: r for place, r in self._records().items() if not r.failed}
        wanted = {place: read_corrections(self.root / place) for place in records}
        return {p: c for p, c in wanted.items() if c.key != records[p].review.get("key", "")}

    def _catch_up(self, behind: Mapping[str, Corrections]) -> None:
        for place, corrections in behind.items():
            old = self._records()[place]
            record, parts = correct(old, partial(load, self.root / place), corrections)
            kept = {name: old.files[name] for name in (EVENTS, BUBBLES)}
            self._replace(place, record, corrected_files(record, parts), kept)
        self._write_summary(groups=True)

    def _replace(
        self, place: str, record: Record, files: Mapping[str, Content], kept: Mapping[str, str]
    ) -> Record:
        """Put these files in the place of all others but the `kept`, given with their digests."""
        gone = dict.fromkeys(sorted(self._names_in(place) - {RECORD, *kept}))
        record = replace(record, files={**kept, **{n: digest(c) for n, c in files.items()}})
        self._change(place, gone | dict(files), record)
        return record

    def _change(self, place: str, files: Mapping[str, Content | None], record: Record) -> None:
        change = {**files, RECORD: record.to_bytes()}
        self._ledger.change({f"{place}/{name}": content for name, content in change.items()})

    def _names_in(self, place: str) -> set[str]:
        below = (name.rpartition("/") for name in self._ledger.files if name.startswith(place))
        return {bare for folder, _, bare in below if folder == place}

    def _write_summary(self, *, groups: bool) -> None:
        summary = summarise(sorted(self._records().values(), key=lambda r: r.recording))
        self._ledger.change({SUMMARY: csv_bytes(with_groups(summary) if groups else summary)})

    def _set_aside(self, place: str, names: set[str], old: Record) -> dict[str, Content | None]:
        """Rename a result that a failure has overtaken, so that it is neither lost nor mistaken.

        The events stay, to spare the pixel work once the cause is mended.
        """
        change: dict[str, Content | None] = {}
        for name in sorted(names - {EVENTS}) if not old.failed else ():
            if self._ledger.intact(f"{place}/{name}"):
                change[f"previous-{name}"] = self.root / place / name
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
                self._ledger.foreign(f"{place}/{file}") for file in (*MEASURED_FILES, REPORT)
            )
        )

    def _is_usable(self, place: PurePosixPath) -> bool:
        path = self.root / place
        if not os.path.lexists(path):
            return True
        # A link may lead to another disk, and a marked folder is another campaign's.
        return path.is_dir() and not path.is_symlink() and not (path / MARKER).exists()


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
