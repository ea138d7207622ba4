"""Where a long recording's tables wait for the step that needs them next."""

import pickle
import shutil
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any, TypeVar

from ..calibration.errors import InputError

T = TypeVar("T")
Shelved = Callable[[], T]  # gives what was put on the shelf

LEAST_FREE_BYTES = 2**29  # of the disk, which are left to other programs


@dataclass(frozen=True)
class Shelf:
    """A private folder that all workers see. Without one, or room in it, things stay in memory."""

    folder: Path | None = None

    def put(self, value: T) -> Shelved[T]:
        path = self.write(partial(pickle.dump, value, protocol=pickle.HIGHEST_PROTOCOL))
        return partial(_same, value) if path is None else partial(_load, path)

    def write(self, fill: Callable[[IO[bytes]], object]) -> Path | None:
        """A new file with what ``fill`` writes into it, if there is a place for it."""
        if self.folder is None:
            return None
        path = self.folder / uuid.uuid4().hex
        with suppress(OSError):
            if shutil.disk_usage(self.folder).free > LEAST_FREE_BYTES:
                with path.open("xb") as file:
                    fill(file)
                return path
        with suppress(OSError):
            path.unlink()
        return None

    def explained(self, error: Exception) -> Exception:
        """The error, in plain words if its cause is that something has left the shelf."""
        if not (
            self.folder and isinstance(error, FileNotFoundError) and self.folder.name in str(error)
        ):
            return error
        return InputError(
            f"its temporary files in {self.folder.parent} were removed during the run. Run the "
            "command again. If that folder is cleaned often, set TMPDIR to another."
        )

    def clear(self) -> None:
        """Give the room back."""
        if self.folder:
            shutil.rmtree(self.folder, ignore_errors=True)


IN_MEMORY = Shelf()


def _same(value: T) -> T:
    return value


def _load(path: Path) -> Any:
    with path.open("rb") as file:
        return pickle.load(file)
