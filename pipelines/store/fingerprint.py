"""Telling, without reading gigabytes, whether an input or the program has changed."""

import hashlib
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path

# So many blocks, spread evenly over an input's bytes, stand for its content: 1 MiB in all.
BLOCKS = 64
BLOCK_BYTES = 16_384
PIXEL_CODE = (
    "calibration/region.py",
    "pipelines/analysis/measure.py",
    "vision/**/*.py",
    "vision/**/*.onnx",
)


def fingerprint(files: Sequence[Path]) -> dict[str, str]:
    """`content` survives a copy or a move. `modified` catches an edit between the blocks."""
    states = [file.stat() for file in files]
    sizes = [state.st_size for state in states]
    content = hashlib.sha256(repr(sizes).encode())
    step = max(sum(sizes) // BLOCKS, BLOCK_BYTES)
    offset = 0
    for file, size in zip(files, sizes, strict=True):
        if offset < size:
            with file.open("rb") as stream:
                while offset < size:
                    stream.seek(offset)
                    content.update(stream.read(BLOCK_BYTES))
                    offset += step
        offset -= size
    # Names count where they number the frames.
    names = [file.name for file in files] if len(files) > 1 else []
    modified = hashlib.sha256(repr((names, [state.st_mtime_ns for state in states])).encode())
    return {"content": content.hexdigest(), "modified": modified.hexdigest()}


def glance(files: Sequence[Path]) -> str:
    """A digest that reads no file. It changes with the files, and with what lies beside them."""
    try:
        states = [path.stat() for path in (*files, *sorted({file.parent for file in files}))]
    except OSError:
        return ""
    marks = [(state.st_size, state.st_mtime_ns, state.st_ctime_ns) for state in states]
    return hashlib.sha256(repr(marks).encode()).hexdigest()


def program() -> dict[str, str]:
    """The version, and a digest of the code, which tells apart installs from git."""
    code = _digest_of("calibration/**/*.py", "pipelines/**/*.py", *PIXEL_CODE[2:])
    return {"name": "boilscope", "version": _version(), "code": code}


def pixel_code() -> str:
    """A digest of the code that the stored events depend on."""
    return _digest_of(*PIXEL_CODE)


@cache
def _version() -> str:
    return version("boilscope")


@cache
def _digest_of(*patterns: str) -> str:
    root = Path(__file__).parents[2]
    code = hashlib.sha256()
    for pattern in patterns:
        for file in sorted(root.glob(pattern)):
            code.update(file.read_bytes())
    return code.hexdigest()[:16]
