"""Find the recordings in camera folders, and give each a name of its own."""

import hashlib
import os
import unicodedata
from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from . import sidecars
from .foreign import foreign_format
from .formats import absolute, matching_files, open_recording, sort_files, visible_files
from .recording import FrameRange, Recording
from .sequences import Sequence, open_sequence
from .source import explain_failure

PathLike = str | os.PathLike[str]
RESULT_FILE = "result.json"
# A result of ours opens with these keys.
RESULT_KEYS, RESULT_HEAD_BYTES = (b'"format_version"', b'"recording"'), 4096
CAMPAIGN_MARKER = ".boilscope"
SYSTEM_NAMES = {"thumbs.db", "desktop.ini", "__macosx", "$recycle.bin", "system volume information"}
SYSTEM_NAMES |= {"@eadir", "lost+found"}
# A recording's results cannot go where the campaign's own files do.
RESERVED_NAMES = ("summary.csv", "report.html")


@dataclass(frozen=True)
class FoundRecording:
    """A recording that has not been opened yet, and may be broken. It can be pickled.

    Attributes
    ----------
    name
        The file's stem or the frame folder's name, below its subfolders, with ``/`` between them.
        No two names are equal in any letter case, and none lies inside another.
    path
        The file, the frame folder, or a pattern for one of several sequences in a folder.
    """

    name: str
    path: Path
    _sequence: Sequence | None = None

    def open(self, *, frames: FrameRange | None = None, masks: bool = False) -> Recording:
        """Open it, as `open_recording` does."""
        if self._sequence is None:
            return open_recording(self.path, frames=frames, masks=masks)
        with explain_failure(f"Cannot read {self.path}"):
            return Recording(open_sequence(self.path, self._sequence), frames, masks=masks)


@dataclass(frozen=True)
class Discovery:
    """The recordings found, by name, and the reason for each path that was passed over."""

    recordings: list[FoundRecording]
    skipped: dict[Path, str]


@dataclass
class _Candidate:
    """A recording and the folder that its name starts from."""

    path: Path
    root: Path
    sequence: Sequence | None = None


def find_recordings(
    paths: PathLike | Iterable[PathLike], *, exclude: PathLike | Iterable[PathLike] = ()
) -> Discovery:
    """Find the recordings among files and folders, to any depth, by their names and headers.

    Parameters
    ----------
    paths
        Recordings and camera folders. A file that is named here is never passed over.
    exclude
        Files and folders to leave out of the search, such as the output folder.

    Raises
    ------
    InputError
        If one of `paths` does not exist. A broken recording raises only when it is opened.
    """
    search = _Search({path.resolve() for path in _as_paths(exclude)})
    named: dict[Path, list[Path]] = {}
    for path in _as_paths(paths):
        if path.is_dir():
            search.walk(path)
        else:
            named.setdefault(path.parent, []).extend(
                [path] if path.exists() else matching_files(path)
            )
    for folder, files in named.items():
        search.take_named(folder, files)
    candidates = list(search.found.values())
    recordings = [
        FoundRecording(name, candidate.path, candidate.sequence)
        for name, candidate in zip(_unique_names(candidates), candidates, strict=True)
    ]
    return Discovery(sorted(recordings, key=lambda found: found.name), search.skipped)


def _as_paths(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    return [absolute(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]


class _Search:
    """What has been found so far. Recordings are keyed by their real first file."""

    def __init__(self, excluded: set[Path]) -> None:
        self.found: dict[str, _Candidate] = {}
        self.skipped: dict[Path, str] = {}
        self._excluded = excluded
        self._visited: set[Path] = set()

    def walk(self, root: Path) -> None:
        # Links come last, so that a folder reached both ways is named by its real place.
        folders, links = deque([root]), deque[Path]()
        while folders or links:
            folder = (folders or links).popleft()
            real = folder.resolve()
            if real in self._visited or (folder != root and real in root.resolve().parents):
                self.skipped[folder] = "leads to a folder that is already searched, or above it"
                continue
            self._visited.add(real)
            try:
                subfolders = self._take_folder(folder, real, root)
            except OSError as error:
                self.skipped[folder] = f"cannot be listed: {error.strerror}"
                continue
            for subfolder in subfolders:
                (links if subfolder.is_symlink() else folders).append(subfolder)

    def take_named(self, folder: Path, files: list[Path]) -> None:
        """Take files that the user named. A shell pattern names each frame of a sequence."""
        contents = sort_files(set(files))
        for sequence in contents.sequences:
            self._add(_Candidate(contents.path_of(sequence), folder, sequence))
        for file in contents.files + contents.stills:
            self._add(_Candidate(file, folder))
        for file in contents.others:
            described = None
            if file.suffix.lower() in sidecars.SUFFIXES:
                described = sort_files(visible_files(folder)).described_by(file)
            path, frames = described or (file, None)
            self._add(_Candidate(path, folder, frames))

    def _take_folder(self, folder: Path, real: Path, root: Path) -> list[Path]:
        """Take the recordings of one folder, and give its subfolders."""
        with os.scandir(folder) as listing:
            entries = sorted(listing, key=lambda entry: entry.name)
        if folder != root and real in self._excluded:
            self.skipped[folder] = "excluded from the search"
            return []
        # The output folder may be the camera folder itself, whose recordings still count.
        if _holds_a_result(folder) or (folder != root and (folder / CAMPAIGN_MARKER).exists()):
            self.skipped[folder] = "a folder of boilscope's results"
            return []
        files, subfolders = [], []
        for entry in entries:
            path = folder / entry.name
            if entry.name.startswith(".") or entry.name.lower() in SYSTEM_NAMES:
                self.skipped[path] = "a hidden or system file"
            elif real / entry.name in self._excluded:
                self.skipped[path] = "excluded from the search"
            elif path.is_dir() if entry.is_symlink() else entry.is_dir():
                subfolders.append(path)
            else:
                files.append(path)
        contents = sort_files(files)
        for file in contents.files:
            self._add(_Candidate(file, root))
        for sequence in contents.sequences:
            self._add(_Candidate(contents.path_of(sequence), root, sequence))
        self.skipped |= dict.fromkeys(contents.stills, "a still picture, not part of a sequence")
        for file in contents.others:
            if file.suffix.lower() not in sidecars.SUFFIXES:
                kind = f" ({name})" if (name := foreign_format(file)) else ""
                self.skipped[file] = f"not a format that boilscope reads{kind}"
                if file.suffix.lower() == ".npz":
                    self.skipped[file] = "a NumPy archive, which is read only when it is named"
            elif not contents.described_by(file):
                self.skipped[file] = "a sidecar whose recording is missing"
        return subfolders

    def _add(self, candidate: _Candidate) -> None:
        first = candidate.sequence.files[0] if candidate.sequence else candidate.path
        known = self.found.setdefault(os.path.realpath(first), candidate)
        if known.path != candidate.path:
            self.skipped[candidate.path] = f"the same recording as {known.path}"


def _holds_a_result(folder: Path) -> bool:
    """Other programs write a result.json too, and theirs must not hide the footage beside it."""
    file = folder / RESULT_FILE
    try:
        if not file.is_file():
            return False
        with file.open("rb") as stream:
            start = stream.read(RESULT_HEAD_BYTES)
    except OSError:
        return False
    return all(key in start for key in RESULT_KEYS)


def _possible_names(candidate: _Candidate) -> list[str]:
    """A recording's names, from the plainest to one that is sure to be its own."""
    path, root, sequence = candidate.path, candidate.root, candidate.sequence
    if sequence is None:
        place = PurePosixPath(*path.relative_to(root).parts)
        names = [place.with_suffix(""), place]
    else:
        place = PurePosixPath(*sequence.pattern.relative_to(root).parts)
        label = place.with_name(sequence.label)
        names = [label, place.with_name(sequence.label + place.suffix)]
        if path != sequence.pattern:
            names.insert(0, place.parent if place.parent.name else PurePosixPath(root.name))
    plain = names[0]
    marks = [hashlib.sha256(os.fsencode(text)).hexdigest()[:8] for text in (place, root / place)]
    return [*map(str, names), str(root.name / plain), *(f"{plain}~{mark}" for mark in marks)]


def _unique_names(candidates: list[_Candidate]) -> list[str]:
    """Move each clashing name on to its next form, so that order of finding plays no part."""
    choices = [deque(_possible_names(candidate)) for candidate in candidates]
    while True:
        keys = [_folded(names[0]) for names in choices]
        taken = Counter([*keys, *((name,) for name in RESERVED_NAMES)])
        # Results are replaced a folder at a time, so one must not lie inside another.
        parents = {key[:depth] for key in keys for depth in range(1, len(key))}
        clashing = [
            names
            for names, key in zip(choices, keys, strict=True)
            if len(names) > 1 and (taken[key] > 1 or key in parents or not all(key))
        ]
        if not clashing:
            return [names[0] for names in choices]
        for names in clashing:
            names.popleft()


def _folded(name: str) -> tuple[str, ...]:
    """A name as Windows and macOS compare it."""
    folded = unicodedata.normalize("NFC", name).casefold()
    return tuple(part.rstrip(". ") for part in folded.split("/"))
