"""What can be analysed: paths, opened recordings and arrays."""

import itertools
import os
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from ...calibration import InputError
from ...vision.readers import FoundRecording, Recording, find_recordings, open_recording
from ...vision.readers.arrays import is_array
from ..statistics.dataset import name_some


class Array(Protocol):
    """A NumPy or Dask array of (frames, rows, columns)."""

    @property
    def shape(self) -> tuple[int, ...]: ...


Input = str | os.PathLike[str] | Recording | Array


@dataclass(frozen=True)
class _FoundArray:
    """Stands in for the `FoundRecording` of frames that are in no file."""

    name: str
    path: Path
    recording: Recording

    def open(self) -> Recording:
        return self.recording._within(None)


Found = FoundRecording | _FoundArray


def as_inputs(given: Input | Iterable[Input]) -> list[str | os.PathLike[str] | Recording]:
    """One input or several as a list, with arrays opened: ``array``, ``array_2`` and so on."""
    one = isinstance(given, str | os.PathLike | Recording) or is_array(given)
    inputs: list[str | os.PathLike[str] | Recording] = []
    names = (f"array_{n}" if n > 1 else "array" for n in itertools.count(1))
    for item in given if isinstance(given, Iterable) and not one else [given]:
        if isinstance(item, str | os.PathLike | Recording):
            inputs.append(item)
        elif is_array(item):
            inputs.append(open_recording(item, name=next(names)))
        else:
            raise InputError(
                f"cannot analyse an object of type {type(item).__name__}. Give a path, an array "
                "of (frames, rows, columns), or what open_recording returns."
            )
    return inputs


def find_inputs(
    inputs: list[str | os.PathLike[str] | Recording],
    exclude: Iterable[Path],
    tell: Callable[[str], None],
) -> list[Found]:
    """The recordings among the inputs. ``tell`` hears of the files that are passed over."""
    arrays: dict[Path, _FoundArray] = {}
    paths: list[str | os.PathLike[str]] = []
    for item in inputs:
        if not isinstance(item, Recording):
            paths.append(item)
        elif item.files:
            paths.append(item.path)
        elif item.path in arrays:
            raise InputError(
                f"two arrays are named {arrays[item.path].name}. Give each its own name: "
                'open_recording(array, name="run07").'
            )
        else:
            arrays[item.path] = _FoundArray(str(item.path)[1:-1], item.path, item)
    discovery = find_recordings(paths, exclude=exclude)
    passed_over = defaultdict(list)
    for path, reason in discovery.skipped.items():
        if not reason.startswith(("a hidden", "excluded")):
            passed_over[reason].append(path.name)
    notes = [f"Passed over {name_some(names)}: {reason}." for reason, names in passed_over.items()]
    if not discovery.recordings and not arrays:
        named = name_some([str(path) for path in paths])
        where = f"there is no recording in {named}" if paths else "no path is given"
        remedy = "Name a camera file, a video, a TIFF stack or a folder of numbered frames."
        raise InputError(" ".join([f"{where}.", *notes, remedy]))
    for note in notes:
        tell(note)
    return [*discovery.recordings, *arrays.values()]


def range_of(recording: Recording) -> tuple[int, int] | None:
    """The frames that an opened recording was limited to."""
    chosen = recording._range
    return None if len(chosen) == recording._count else (chosen.start, chosen.stop)
