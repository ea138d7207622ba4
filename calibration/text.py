"""Text files in whatever encoding an editor or a spreadsheet chose, and writing them safely."""

import codecs
import locale
import os
import re
import shutil
import uuid
from contextlib import suppress
from pathlib import Path

from .errors import InputError

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_WESTERN = "cp1252"
_OTHER_PAGES = [
    "gb18030",
    "cp932",
    "cp949",
    "cp950",
    "cp1251",
    "cp1250",
    "cp1253",
    "mac_roman",
    "cp850",
]
# A table has few words to tell its code page by, but the right one also spells its units.
_SIGNS = re.compile("Δ ?T|°[CF)]|℃|[µμ]m|m²")
SAMPLE_BYTES = 2**14
# The Western page comes first, unless it gives signs that no table holds, or whole
# words of accented letters.
_NOT_WESTERN = re.compile("[¡¢£¤¥¦¨¬¯¸¿ƒ†‡ˆ‹›˜\ufffd]|[À-ÖØ-öø-ÿ]{3}")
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


def decode(data: bytes) -> tuple[str, str | None]:
    """Give the text with plain line ends, and the code page if one had to be guessed."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    start = data[:200].rstrip(b"\0")
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    text = data.decode(encoding or "utf-8", errors="replace" if encoding else "surrogateescape")
    guess = None
    if _NOT_UTF8.search(text):
        text, guess = _from_code_page(data, text)
    text = text.replace("\0", "").lstrip("\ufeff").rstrip("\x1a")
    if re.search("[\x01-\x08]", text):
        raise InputError("this is not a text file. Save it as UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n"), guess


def _from_code_page(data: bytes, as_utf8: str) -> tuple[str, str]:
    """Excel saves CSV in its machine's code page: this machine's, or else the likeliest."""
    page = locale.getencoding().lower()
    if page.startswith("cp") and page != _WESTERN:
        with suppress(UnicodeDecodeError):
            return data.decode(page), page
    # Byte by byte, as a file edited on two machines can hold both encodings.
    western = _NOT_UTF8.sub(_as_windows_text, as_utf8)
    from charset_normalizer import from_bytes

    sample = b" ".join(re.findall(rb"[^\s,;]*[\x80-\xff][^\s,;]*", data[:SAMPLE_BYTES]))
    likely = [match.encoding for match in from_bytes(sample, cp_isolation=_OTHER_PAGES)]
    texts = {} if _NOT_WESTERN.search(western) else {_WESTERN: western}
    for page in (*likely, *_OTHER_PAGES):
        with suppress(UnicodeDecodeError):
            texts[page] = data.decode(page)
    page = max(texts, key=lambda page: len(_SIGNS.findall(texts[page])))
    return texts[page], page


def _as_windows_text(byte: re.Match[str]) -> str:
    return byte[0].encode(errors="surrogateescape").decode(_WESTERN, errors="replace")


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
