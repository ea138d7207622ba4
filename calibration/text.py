"""Text files in whatever encoding an editor or a spreadsheet chose, and writing them safely."""

import codecs
import os
import re
import shutil
import uuid
from pathlib import Path

from .errors import InputError

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Far above any table of runs. A larger file is a recording given in the wrong place.
MAX_FILE_BYTES = 256 * 2**20


def read_bytes(path: Path) -> bytes:
    """Read a table or settings file whole."""
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"the file is over {MAX_FILE_BYTES >> 20} MB. Is it the right one?")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}). Check the path.") from None


def decode(data: bytes) -> tuple[str, bool]:
    """Give the text with plain line ends, and whether its encoding had to be guessed."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    start = data[:200].rstrip(b"\0")
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    text = data.decode(encoding or "utf-8", errors="replace" if encoding else "surrogateescape")
    # Byte by byte, as a file edited on two machines can hold both encodings.
    text, guesses = re.subn("[\udc80-\udcff]", _as_windows_text, text)
    text = text.replace("\0", "").lstrip("\ufeff").rstrip("\x1a")
    if re.search("[\x01-\x08]", text):
        raise InputError("this is not a text file. Save it as UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n"), guesses > 0


def _as_windows_text(byte: re.Match[str]) -> str:
    return byte[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def write_atomically(path: Path, data: bytes) -> None:
    """Write a file whole or not at all, keeping the permissions of the one that it replaces."""
    if path.exists() and not path.is_file():
        # A pipe or a device such as /dev/stdout must be written to, not replaced.
        path.write_bytes(data)
        return
    path = path.resolve()
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
