"""Open a network file with onnxruntime, and refuse one that is not ours."""

import os
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ....calibration.errors import InputError
from .encoding import FORMAT, FORMAT_VERSION, INPUTS, MULTIPLE_PX, OUTPUTS, STRIDE_PX

SHIPPED = Path(__file__).with_name("bubbles.onnx")
LARGEST_BYTES = 50_000_000  # ours have a twentieth of that; a video given by mistake has more
REMEDY = "Give a file that `boilscope train` wrote, or pass your own model as a function."


def open_session(path: Path) -> Any:
    """The file's session, which is kept until the file changes. Threads may share it."""
    try:
        state = path.stat()
        if state.st_size > LARGEST_BYTES:
            raise InputError(f"{path} is too large for a boilscope network. {REMEDY}")
        return _open(path, state.st_mtime_ns, state.st_size)
    except OSError as error:
        raise InputError(f"The network {path} cannot be read: {error.strerror}. {REMEDY}") from None


def close_sessions() -> None:
    """Free their working memory, which nothing else can use. Their next use opens them again."""
    _open.cache_clear()


@lru_cache(maxsize=4)
def _open(path: Path, *stamp: int) -> Any:
    # Its makers' builds would keep an identifier of the machine, and report their use.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 4
    content = path.read_bytes()
    try:
        session = onnxruntime.InferenceSession(content, options, ["CPUExecutionProvider"])
    except Exception:  # onnxruntime's errors share no base class
        raise InputError(f"{path} is not an ONNX file, or is damaged. {REMEDY}") from None
    notes = session.get_modelmeta().custom_metadata_map
    if notes.get("format") != FORMAT or not notes.get("format_version", "").isdecimal():
        raise InputError(f"{path} is not a boilscope network. {REMEDY}")
    if int(notes["format_version"]) > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {notes['format_version']}, and this boilscope reads up to "
            f"{FORMAT_VERSION}. Upgrade boilscope."
        )
    if not _answers_as_ours(session):
        raise InputError(f"{path} is damaged: its layers are not those of its format. {REMEDY}")
    return session


def _answers_as_ours(session: Any) -> bool:
    blank = np.zeros((1, INPUTS, MULTIPLE_PX, MULTIPLE_PX), np.float32)
    try:
        (cells,) = session.run(None, {"picture": blank})
    except Exception:
        return False
    side = MULTIPLE_PX // STRIDE_PX
    return cells.shape == (1, OUTPUTS, side, side) and bool(np.isfinite(cells).all())
