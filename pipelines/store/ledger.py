"""Changes to a folder that happen wholly or not at all, and touch only boilscope's own files.

The ledger lists each file that boilscope wrote, with its digest. A change is first written to a
staging folder. Once its plan is there too it is certain: if the program dies while it moves the
files into place, whoever next takes the lock moves the rest.
"""

import errno
import hashlib
import itertools
import json
import os
import shutil
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

import locket

from ...calibration.errors import InputError

FORMAT_VERSION = 1
# Empty. It marks a result folder, and is the lock, which the system frees when a process dies.
MARKER = ".boilscope"
# Not hidden, so that it goes along when the folder's content is copied.
LEDGER = "boilscope-files.json"
STAGING = ".boilscope-staging"
PLAN = "plan.json"
DISK_FULL = (errno.ENOSPC, errno.EDQUOT)

Content = bytes | Path  # of a file: its bytes or, if it is large, a file to copy


def digest(content: Content) -> str:
    """The digest by which the ledger knows a file."""
    if isinstance(content, bytes):
        return hashlib.sha256(content).hexdigest()
    with content.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_versioned(path: Path) -> dict | None:
    """A JSON file of a result folder; None if it is missing or damaged. A newer one is refused."""
    try:
        return _versioned(path.read_bytes(), path)
    except (FileNotFoundError, NotADirectoryError):
        return None


def _versioned(text: bytes, path: Path) -> dict | None:
    try:
        content = json.loads(text)
        newer = content["format_version"] > FORMAT_VERSION
    except (ValueError, KeyError, TypeError):
        return None
    if newer:
        raise InputError(
            f"{path} has format version {content['format_version']}, and this boilscope reads up "
            f"to {FORMAT_VERSION}. Upgrade boilscope, or choose another folder."
        )
    return content


def lies_inside(name: str) -> bool:
    """Whether a path read from a result folder stays in that folder."""
    return not Path(name).anchor and ".." not in Path(name).parts


class Ledger:
    """The files that boilscope wrote below `root`. Paths are relative, with forward slashes."""

    def __init__(self, root: Path, tell: Callable[[str], None]) -> None:
        self.root = root
        self._tell = tell
        self.files: dict[str, str] = {}
        self.seal: dict[str, Any] = {}
        self.held = False
        self._known: tuple[bytes, dict[str, Any]] = b"", {}  # the list last read or written

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the folder against other threads and runs, with any interrupted change finished."""
        with locket.lock_file(str(self.root / MARKER)):
            self._finish()
            self.load()
            self.held = True
            try:
                yield
            finally:
                self.held = False

    def load(self) -> None:
        """Read the list of files."""
        try:
            text = (self.root / LEDGER).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            text = b""
        if text != self._known[0]:  # a large campaign's takes long to parse
            self._known = text, _versioned(text, self.root / LEDGER) or {}
        listing = self._known[1]
        self.files, self.seal = listing.get("files", {}), listing.get("seal", {})

    def put_seal(self, seal: dict[str, Any]) -> None:
        """Keep a note until the list of files next changes. The lock must be held."""
        if seal != self.seal:
            self.change({}, seal)

    def interrupted(self) -> bool:
        """Whether a change is under way, or was when its run died."""
        return (self.root / STAGING / PLAN).exists()

    def intact(self, name: str) -> bool:
        """Whether the file is there as boilscope wrote it."""
        path = self.root / name
        return path.is_file() and self.files.get(name) == digest(path)

    def foreign(self, name: str) -> bool:
        """Whether something that boilscope never wrote has this name."""
        return name not in self.files and os.path.lexists(self.root / name)

    def in_the_way(self, name: str) -> InputError:
        """The error for a foreign file where one of ours must go."""
        return InputError(
            f"{self.root / name} is in the way, and boilscope did not write it. Move it, or choose "
            "another folder with --out."
        )

    def change(self, files: Mapping[str, Content | None], seal: dict | None = None) -> None:
        """Write the files, and remove those given as None, all or none. The lock must be held.

        The last file vouches for the others: it is absent while they change, so a reader who does
        not know the lock never takes a mixture of old and new for a finished result.
        """
        staging = self.root / STAGING
        staging.mkdir()
        try:
            plan = self._stage(files, staging, seal)
            _write(staging / "plan.part", json.dumps(plan).encode())
            (staging / "plan.part").replace(staging / PLAN)
            self._finish()
        except BaseException:
            # Before the plan exists this drops the change; after, it completes it.
            self._finish()
            raise
        self.load()

    def _stage(self, files: Mapping[str, Content | None], staging: Path, seal: dict | None) -> dict:
        """Write the new content aside, and list the moves that put it in place."""
        known = dict(self.files)
        aside: list[tuple[str, str]] = []
        moves: list[tuple[str, str]] = []
        for index, (name, content) in enumerate(files.items()):
            path = self.root / name
            if content is None:
                ours = self.intact(name)
                known.pop(name, None)
                if ours:
                    aside.append((name, f"{STAGING}/{index}.old"))
                continue
            known[name] = digest(content)
            present = digest(path) if path.is_file() else None
            vouches = index == len(files) - 1 and bool(aside or moves)
            if present == known[name] and not vouches:
                continue
            if self.foreign(name) and present != known[name]:
                raise self.in_the_way(name)
            if os.path.lexists(path) and present not in (self.files.get(name), known[name]):
                aside.append((name, self._name_for_edited(name)))
            elif present and vouches:
                aside.append((name, f"{STAGING}/{index}.old"))
            _write(staging / str(index), content)
            moves.append((f"{STAGING}/{index}", name))
        if seal or known != self.files or not (self.root / LEDGER).exists():
            listing = {"format_version": FORMAT_VERSION, "files": known}
            listing |= {"seal": seal} if seal else {}
            # With an indent, Python would write it five times as slowly.
            self._known = json.dumps(listing, separators=(",\n", ": ")).encode(), listing
            _write(staging / "ledger", self._known[0])
            moves.append((f"{STAGING}/ledger", LEDGER))
        # Whatever could refuse a move must do so now: a full disk has no room for a new folder,
        # and Windows will not rename a file that a spreadsheet has open, even to its own name.
        for path in (self.root / name for name in files if name in self.files):
            if path.is_file():
                path.replace(path)
        for folder in {(self.root / name).parent for _, name in moves}:
            folder.mkdir(parents=True, exist_ok=True)
            if not os.access(folder, os.W_OK):
                raise PermissionError(errno.EACCES, "Permission denied", str(folder))
        return {"aside": aside[::-1], "moves": moves}

    def _name_for_edited(self, name: str) -> str:
        """Where a file goes that has changed since boilscope wrote it: it is now someone's work."""
        path = PurePosixPath(name)
        names = (str(path.with_stem(f"{path.stem}.edited-{n}")) for n in itertools.count(1))
        free = next(name for name in names if not os.path.lexists(self.root / name))
        self._tell(
            f"{self.root / name} has changed since boilscope wrote it. It is kept as "
            f"{PurePosixPath(free).name}."
        )
        return free

    def _finish(self) -> None:
        """Carry out the staged plan, or what is left of it, and clear the staging folder."""
        staging = self.root / STAGING
        if self.interrupted():
            plan = json.loads((staging / PLAN).read_bytes())
            if not all(map(lies_inside, itertools.chain(*plan["aside"], *plan["moves"]))):
                raise InputError(f"{staging / PLAN} is damaged. Remove {staging}.")
            for source, target in plan["aside"]:
                if not os.path.lexists(self.root / target):
                    self._move(source, target)
            for source, target in plan["moves"]:
                self._move(source, target)
            (staging / PLAN).unlink()
        if staging.exists():
            shutil.rmtree(staging)

    def _move(self, source: str, target: str) -> None:
        if os.path.lexists(self.root / source):
            (self.root / target).parent.mkdir(parents=True, exist_ok=True)
            (self.root / source).replace(self.root / target)


def write_files(
    folder: Path, files: Mapping[str, Content | None], tell: Callable[[str], None] = warnings.warn
) -> None:
    """Make the folder if need be and write the files, all or none. None removes one of ours."""
    ledger = Ledger(folder, tell)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with ledger.locked():
            ledger.change(files)
    except OSError as error:
        raise cannot_write(folder, error) from None


def cannot_write(folder: Path, error: OSError) -> InputError:
    """The error for a folder that takes no files."""
    cause = os.strerror(error.errno) if error.errno else error
    if error.errno in DISK_FULL:
        remedy = "Make room and run again. What was finished is kept."
    elif isinstance(error, PermissionError) and os.access(folder, os.W_OK):
        remedy = "Close any program that has one of its files open, or mend their permissions."
    else:
        remedy = "Choose another folder with --out."
    return InputError(f"cannot write to {folder}: {cause}. {remedy}")


def _write(path: Path, content: Content) -> None:
    with path.open("xb") as file:
        if isinstance(content, bytes):
            file.write(content)
        else:
            with content.open("rb") as source:
                shutil.copyfileobj(source, file)
        file.flush()
        # A full disk, above all on a network, may only say so now.
        os.fsync(file.fileno())
