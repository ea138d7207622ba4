"""What a review works on: the recordings, their result folder and the rig file."""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from ...calibration import InputError
from ...vision.readers import find_recordings, open_recording
from ..store.folder import Store
from ..store.ledger import LEDGER, cannot_write
from ..store.parts import RECORD
from ..store.record import Record, printable
from .correcting import Review, measurement_key, revision_of
from .film import Film, find_footage, masks_of, open_footage
from .renewing import Renewer

DEFAULT_OUT, DEFAULT_RIG = Path("results"), Path("rig.toml")
MOST_HELD = 2  # recordings in memory: one for each of two tabs
T = TypeVar("T")


@dataclass(frozen=True)
class Entry:
    """A recording that the page can show. It has a `place` and a `record` once it is stored."""

    name: str
    path: Path
    place: str | None = None
    record: Record | None = None

    @property
    def analysed(self) -> bool:
        """Whether there is a result to correct."""
        return self.record is not None and not self.record.failed


class Workspace:
    """Only the recordings listed here are ever read, and the page names them by name alone."""

    def __init__(
        self,
        path: Path,
        *,
        out: Path | None = None,
        config: Path | None = None,
        conditions: Path | None = None,
        tell: Callable[[str], None] = print,
    ) -> None:
        path = path.expanduser().absolute()
        root = _result_folder_of(path)
        self.on_results = root is not None
        self.rig = (config or DEFAULT_RIG).expanduser().absolute()
        self.rig_applies = config is not None or not self.on_results
        self.conditions = conditions
        if root and out and out.resolve() != root.resolve():
            raise InputError(f"{root} is a result folder already. Leave --out out.")
        self.store = Store(root or (out or DEFAULT_OUT).expanduser(), tell)
        self.renewer = Renewer(self.store.root)
        self._found: list[Entry] = []
        if root is None:
            found = find_recordings([path], exclude=[self.store.root, self.rig]).recordings
            self._found = [Entry(printable(each.name), each.path) for each in found]
        self._lock = threading.RLock()
        self._entries: dict[str, Entry] = {}
        self._reviews: dict[Any, Review] = {}
        self._films: dict[Any, Film] = {}
        if not (entries := self.entries()):
            raise InputError(
                f"there is no recording and no result in {path}. Name a recording, a camera "
                "folder, or the folder that boilscope analyze was given as --out."
            )
        named = (e for e in entries if e.place and self.store.root / e.place in (path, path.parent))
        self.first = next(named, next((e for e in entries if e.analysed), entries[0])).name
        if self.store.lags():
            self.renewer.ask()

    def entries(self) -> list[Entry]:
        """The recordings as they are now."""
        stored = [
            Entry(record.recording, Path(record.path), place, record)
            for place, record in self.store.listed().items()
        ]
        if not self.on_results:
            by_path = {entry.path: entry for entry in stored}
            stored = [by_path.get(entry.path, entry) for entry in self._found]
        self._entries = {entry.name: entry for entry in sorted(stored, key=lambda e: e.name)}
        return list(self._entries.values())

    def entry(self, name: str) -> Entry:
        """A recording, with its newest record. This does not wait for a run that is writing."""
        entry = self._entries.get(name)
        if entry is None:
            raise InputError(f"There is no recording named {name!r} here. Reload the page.")
        if entry.place and (record := Record.read(self.store.root / entry.place / RECORD)):
            self._entries[name] = entry = Entry(name, Path(record.path), entry.place, record)
        return entry

    def revision(self, name: str) -> str | None:
        """Changes whenever the recording's result does. None if it has none."""
        entry = self.entry(name)
        if not (entry.analysed and entry.record and entry.place):
            return None
        return revision_of(self.store.root / entry.place, entry.record)

    def review(self, name: str) -> Review:
        """The recording's result."""
        entry = self.entry(name)
        place, record = entry.place, entry.record
        if not (entry.analysed and record and place):
            raise InputError(f"{name} has no result yet. Analyse it under Set up.")
        key = (place, measurement_key(record))
        return self._held(self._reviews, key, lambda: Review(self.store, place, record))

    def film(self, name: str) -> Film:
        """The recording's frames."""
        entry = self.entry(name)
        masks = masks_of(entry.record.settings if entry.record else {})

        def open_film() -> Film:
            if entry.analysed and entry.record and self.on_results:
                return Film(open_footage(entry.record), masks_of=masks)
            return Film(open_recording(entry.path), masks_of=masks)

        return self._held(self._films, (entry.path, masks), open_film)

    def prepare(self) -> None:
        """Open the first recording while the browser starts. The page will hear of any fault."""
        with suppress(InputError):
            self.film(self.first)
            self.review(self.first).state()

    def _held(self, held: dict[Any, T], key: Any, make: Callable[[], T]) -> T:
        with self._lock:
            held[key] = held.pop(key, None) or make()
            if len(held) > MOST_HELD:
                del held[next(iter(held))]
            return held[key]

    def locate(self, name: str, place: str) -> None:
        """Take a recording's footage from where it has moved, and that of others beside it."""
        entry, folder = self.entry(name), Path(place.strip().strip("\"'")).expanduser().absolute()
        if not (entry.record and entry.place):
            raise InputError(f"{name} has no result whose footage could be sought.")
        found = find_footage(entry.record, folder) if place.strip() else None
        if found is None:
            raise InputError(f"The footage that {name} was measured on is not at {folder}.")
        try:
            self.store.relocate(entry.place, found)
            for other in self.entries():
                if other.record and other.place and not os.path.lexists(other.path):
                    with suppress(InputError, ValueError):
                        moved = found.parent / os.path.relpath(other.path, entry.path.parent)
                        if same := find_footage(other.record, moved.resolve()):
                            self.store.relocate(other.place, same)
        except OSError as error:
            raise cannot_write(self.store.root, error) from None


def _result_folder_of(path: Path) -> Path | None:
    """The result folder that is named by itself, one of its files, or a recording's folder."""
    folder = path.parent if path.suffix in (".csv", ".html", ".json") and path.is_file() else path
    above = folder.parents if (folder / RECORD).is_file() else ()
    return next((each for each in (folder, *above) if (each / LEDGER).is_file()), None)
