"""The formats that boilscope reads, and `open_recording`, which picks among them."""

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from ...calibration.errors import InputError
from . import hyperstacks, pictures, sidecars, tiff
from .arrays import ArraySource, is_array
from .foreign import refuse_foreign
from .joined import find_parts, goes_on, join_parts, numbered_after
from .norpix import SeqSource
from .numpy_files import NpySource, UnpackedSource, unpack_npz
from .phantom import CineSource
from .photron import MrawSource
from .recording import FrameRange, Recording
from .sequences import Sequence, open_sequence, sort_pictures
from .source import Source, explain_failure


def _open_video(path: Path) -> Source:
    from .video import VideoSource  # FFmpeg is slow to load.

    return VideoSource(path)


def _open_picture(path: Path) -> Source:
    suffix = path.suffix.lower()
    if not pictures.is_stack(path):
        return pictures.open_picture(path)
    if suffix == ".jxl":
        return UnpackedSource(path, pictures.decode_whole)
    return pictures.AnimationSource(path) if suffix == ".webp" else _open_video(path)


CAMERA_OPENERS: dict[str, Callable[[Path], Source]] = {
    ".cine": CineSource,
    ".mraw": MrawSource,
    ".seq": SeqSource,
}
VIDEO_SUFFIXES = (
    *(".avi", ".mp4", ".mov", ".m4v", ".mkv", ".webm", ".wmv", ".asf", ".flv", ".f4v", ".mpg"),
    *(".mpeg", ".m1v", ".m2v", ".vob", ".ts", ".mts", ".m2ts", ".mxf", ".nut", ".ogv", ".3gp"),
    *(".3g2", ".qt", ".mj2", ".dv", ".y4m", ".ivf", ".ser", ".mjpg", ".mjpeg", ".h264", ".264"),
    *(".h265", ".265", ".hevc"),
)
# A new format is a `Source` and a line here.
OPENERS: dict[str, Callable[[Path], Source]] = {
    **CAMERA_OPENERS,
    **dict.fromkeys(VIDEO_SUFFIXES, _open_video),
    **dict.fromkeys(pictures.SUFFIXES, _open_picture),
    **dict.fromkeys(tiff.SUFFIXES, hyperstacks.open_stack),
    ".npy": NpySource,
}
CHOICES_LISTED = 5


@dataclass
class FolderContents:
    """Files of one folder: those that are recordings, those that form one, and the rest."""

    files: list[Path]
    sequences: list[Sequence]
    stills: list[Path]
    others: list[Path]
    later_parts: dict[Path, Path] = field(default_factory=dict)
    """Files in which a recording goes on, and the file in which it starts."""

    def path_of(self, sequence: Sequence) -> Path:
        """The folder for its only sequence, and a pattern for one of several."""
        return sequence.files[0].parent if len(self.sequences) == 1 else sequence.pattern

    def described_by(self, sidecar: Path) -> tuple[Path, Sequence | None] | None:
        """The file or the sequence that a sidecar belongs to."""
        partners = [file for file in self.files if file.stem.lower() == sidecar.stem.lower()]
        if partners:
            return min(partners, key=lambda file: list(OPENERS).index(file.suffix.lower())), None
        for sequence in self.sequences:
            own = sidecars.sidecar_of_frames(sequence.files)
            if own and own.stem == sidecar.stem:
                return self.path_of(sequence), sequence
        return None


def open_recording(
    path: str | os.PathLike[str] | Any,
    *,
    frames: FrameRange | None = None,
    masks: bool = False,
    name: str = "array",
) -> Recording:
    """Open a camera file, TIFF stack, video or folder of numbered frames, without reading them all.

    Parameters
    ----------
    path
        The file, its sidecar or the folder. A pattern such as ``"run/left_*.png"`` picks one of
        several sequences in a folder. Or a NumPy or Dask array of (frames, rows, columns), with
        colours last if it has any; a Dask array is computed a block at a time.
    frames
        ``(start, stop)`` keeps frames ``start`` to ``stop - 1``, counted from 0. A ``stop`` of None
        is the end.
    masks
        The frames are masks or label images. They are then given with 0 as liquid, however they
        were saved, and are never blended.
    name
        What an array is called in results and in the conditions table.

    Raises
    ------
    InputError
        If the path is missing, damaged, past the limits or not one recording.
    """
    if is_array(path):
        return Recording(ArraySource(Path(f"<{name}>"), path), frames, masks=masks)
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"cannot open an object of type {type(path).__name__}. Give a path, or an array of "
            "(frames, rows, columns)."
        )
    # Absolute, because a worker has its own working folder.
    path = absolute(path)
    with explain_failure(f"Cannot read {path}"):
        return Recording(_open_source(path), frames, masks=masks)


def absolute(path: str | os.PathLike[str]) -> Path:
    """The full path. Links keep their own names, which are the ones that the user knows."""
    path = Path(path).expanduser().absolute()
    return path.resolve() if ".." in path.parts else path


def sort_files(files: Iterable[Path]) -> FolderContents:
    """Sort the files of one folder into recordings and the rest."""
    whole, stills, others, picture_files = [], [], [], []
    for file in sorted(files):
        suffix = file.suffix.lower()
        if suffix in pictures.SUFFIXES:
            picture_files.append(file)
        elif suffix in OPENERS:
            whole.append(file)
        else:
            others.append(file)
    # run1.png and run2.png beside run1.cine and run2.cine are snapshots, not two frames.
    stems = {file.stem for file in whole}
    stills = [f for f in picture_files if f.stem in stems and not _may_be_stack(f)]
    found = sort_pictures(set(picture_files) - set(stills), beside_recordings=bool(whole))
    later = _later_parts(whole + found.stacks + found.stills, stills=set(found.stills))
    firsts = [file for file in whole + found.stacks if file not in later]
    stills += [file for file in found.stills if file not in later]
    return FolderContents(firsts, found.sequences, stills, others, later)


def _later_parts(files: list[Path], stills: set[Path]) -> dict[Path, Path]:
    """The last part of a stack may be a single picture."""
    later: dict[Path, Path] = {}
    for file in files:
        if file.suffix.lower() in tiff.SUFFIXES and file not in stills and file not in later:
            later |= dict.fromkeys(hyperstacks.later_files(file), file)
    for first, parts in _named_parts(files).items():
        if first not in stills:
            later |= {part: first for part in parts.values() if part != first}
    whole = [file for file in files if file not in later and file not in stills]
    for first in sorted(whole, key=lambda file: (len(file.name), file)):
        if first not in later:
            later |= dict.fromkeys(_continuations(first, whole), first)
    return later


def _continuations(first: Path, files: list[Path]) -> list[Path]:
    """The files numbered after `first` whose frames carry on from it, one after another."""
    found: list[Path] = []
    suffix = first.suffix.lower()
    if suffix not in CAMERA_OPENERS and (numbered := numbered_after(first, files)):
        with suppress(Exception):  # Opening a file by itself gives the cause.
            before = OPENERS[suffix](first)
            for file in numbered:
                if not goes_on(before, before := OPENERS[suffix](file)):
                    break
                found.append(file)
    return found


def _named_parts(files: list[Path]) -> dict[Path, dict[int, Path]]:
    # A camera's own files are whole recordings, each with its own clock.
    return find_parts([file for file in files if file.suffix.lower() not in CAMERA_OPENERS])


def visible_files(folder: Path) -> list[Path]:
    """The files of a folder, without hidden ones such as the ``._`` files of macOS."""
    with os.scandir(folder) as entries:
        return [folder / e.name for e in entries if not e.name.startswith(".") and not e.is_dir()]


def matching_files(pattern: Path) -> list[Path]:
    """The files that a name with ``*`` in it stands for. Raises InputError if there are none."""
    if "*" in pattern.name and pattern.parent.is_dir():
        name = pattern.name.replace("[", "[[]").lower()
        files = [f for f in visible_files(pattern.parent) if fnmatchcase(f.name.lower(), name)]
        if files:
            return files
    raise InputError(f"There is no such file or folder: {pattern}. Check the path.")


def _may_be_stack(file: Path) -> bool:
    return pictures.is_stack(file) is not False


def _open_source(path: Path) -> Source:
    if path.is_dir():
        return _open_only(path, sort_files(visible_files(path)))
    if not path.exists():
        contents = sort_files(matching_files(path))
        for sequence in contents.sequences:
            if sequence.pattern == path:
                return open_sequence(path, sequence)
        return _open_only(path, contents)
    suffix = path.suffix.lower()
    if suffix in sidecars.SUFFIXES:
        return _open_described(path)
    if not path.is_file():
        raise InputError(f"{path} is not a file or a folder. Give the path of a recording.")
    if not path.stat().st_size:
        raise InputError(f"{path} is empty. Copy or export it again.")
    refuse_foreign(path)
    if suffix not in OPENERS:
        return UnpackedSource(path, unpack_npz) if suffix == ".npz" else _open_unknown(path)
    source = OPENERS[suffix](path)
    if source.count > 1 and len(source.files()) == 1:
        alike = [file for file in visible_files(path.parent) if file.suffix == path.suffix]
        parts = _named_parts(alike).get(path) or dict(
            enumerate([path, *_continuations(path, alike)])
        )
        if len(parts) > 1:
            sources = {n: source if f == path else OPENERS[suffix](f) for n, f in parts.items()}
            return join_parts(path, sources)
    return source


def _open_unknown(path: Path) -> Source:
    """FFmpeg knows more containers than there are suffixes listed here."""
    try:
        return _open_video(path)
    except Exception:
        raise InputError(
            f"{path} is not an image or a recording that boilscope reads. Give a Phantom, Photron "
            "or Norpix file, a video, a TIFF stack, a .npy file or a folder of numbered frames."
        ) from None


def _open_described(sidecar: Path) -> Source:
    """The recording that a sidecar stands beside."""
    if described := sort_files(visible_files(sidecar.parent)).described_by(sidecar):
        path, sequence = described
        return open_sequence(path, sequence) if sequence else _open_source(path)
    raise InputError(
        f"{sidecar} only describes a recording, and its frames are not beside it. "
        f"Copy {sidecar.stem}.mraw or the exported frames into the same folder."
    )


def _open_only(path: Path, contents: FolderContents) -> Source:
    """The one recording that a folder or pattern stands for."""
    if len(contents.sequences) == 1:
        return open_sequence(path, contents.sequences[0])
    choices = [sequence.pattern for sequence in contents.sequences] + contents.files
    if not choices and len(contents.stills) == 1:
        choices = contents.stills
    if len(choices) == 1:
        return _open_source(choices[0])
    if not choices:
        raise InputError(
            f"{path} holds no recording: no camera file, and no numbered frames such as "
            "frame_0001.png. Give the folder or file that holds them."
        )
    names = ", ".join(choice.name for choice in choices[:CHOICES_LISTED])
    more = ", ..." if len(choices) > CHOICES_LISTED else ""
    raise InputError(
        f"{path} holds {len(choices)} recordings ({names}{more}). "
        f"Name one of them, in quotes: '{choices[0]}'."
    )
