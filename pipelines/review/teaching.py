"""Outlines that the user has mended, kept as the labelled pictures that training reads."""

import itertools
import json
import os
import re
import subprocess
import sys
import threading
from concurrent.futures import CancelledError
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from ...calibration import InputError
from ...calibration.text import write_atomically
from ..store.ledger import digest
from .jobs import Job

LABELS = "labelled-pictures"
CORNER = 0.5  # LabelMe counts from a pixel's corner, and boilscope from its centre
_TERMINAL_CODE = re.compile(r"\x1b\[[?0-9;]*[A-Za-z]")
_BAR = re.compile(r"Training .*?(\d+)%")
Polygon = list[tuple[float, float]]


class Labelling(BaseModel):
    """One frame's outlines, and the box (left, top, right, bottom) in which they are complete."""

    model_config = ConfigDict(allow_inf_nan=False)

    frame: int
    bubbles: list[Polygon] = Field(max_length=5000)
    box: tuple[float, float, float, float] | None = None


def can_train() -> bool:
    """Whether the extra ``train`` is installed."""
    return all(map(find_spec, ("torch", "onnx")))


def save_labelling(
    root: Path,
    recording: str,
    labelling: Labelling,
    frame: np.ndarray,
    background: np.ndarray | None,
) -> None:
    """Write the frame as the camera gave it, and its outlines in LabelMe's format beside it."""
    if any(len(outline) < 3 for outline in labelling.bubbles):
        raise InputError("An outline needs three points or more.")
    path = _path(root, recording, labelling.frame)
    shapes = [_shape("bubble", "polygon", outline) for outline in labelling.bubbles]
    if box := labelling.box:
        shapes.append(_shape("labelled", "rectangle", [box[:2], box[2:]]))
    suffix = ".png" if frame.dtype in (np.uint8, np.uint16) else ".tif"
    content = {
        "version": "5.0.1",
        "flags": {} if box else {"complete": True},
        "shapes": shapes,
        "imagePath": path.stem + suffix,
        "imageData": None,
        "imageHeight": frame.shape[0],
        "imageWidth": frame.shape[1],
    }
    pictures = {"": frame} | ({} if background is None else {".background": background})
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for ending, picture in pictures.items():
            picture = picture.astype(np.float32) if suffix == ".tif" else _as(picture, frame.dtype)
            file = path.with_name(path.stem + ending + suffix)
            write_atomically(file, cv2.imencode(suffix, picture)[1].tobytes())
        write_atomically(path, json.dumps(content).encode())
    except OSError as error:
        raise InputError(f"Not saved: cannot write to {path.parent} ({error.strerror}).") from None


def read_labelling(root: Path, recording: str, frame: int) -> Labelling | None:
    """What was saved for this frame, if anything."""
    path = _path(root, recording, frame)
    if not path.is_file():
        return None
    try:
        shapes = json.loads(path.read_bytes())["shapes"]
        points = [(s["label"], s["shape_type"], np.subtract(s["points"], CORNER)) for s in shapes]
        boxes = [(*p.min(axis=0), *p.max(axis=0)) for label, _, p in points if label == "labelled"]
        bubbles = [p.tolist() for *kind, p in points if kind == ["bubble", "polygon"]]
        return Labelling(frame=frame, bubbles=bubbles, box=next(iter(boxes), None))
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is not a LabelMe file. Mend it, or move it away.") from None


def labelled_frames(root: Path, recording: str) -> dict[str, Any]:
    """The recording's labelled frames, and how many pictures there are in all."""
    files = list((root / LABELS).glob("*.json"))
    ends = (path.stem.rpartition("-frame") for path in files)
    own = [int(end) for start, _, end in ends if start == _stem(recording) and end.isdecimal()]
    return {"frames": sorted(own), "pictures": len(files), "folder": str(root / LABELS)}


def train(root: Path, steps: int) -> Job:
    """Start ``boilscope train`` on the labelled pictures. Its result is the network's path."""
    if not can_train():
        raise InputError("Training needs PyTorch. In boilscope's folder: pip install '.[train]'")
    # An earlier network may be what a stored result was measured with.
    names = (root / LABELS / f"taught-{n}.onnx" for n in itertools.count(1))
    out = next(name for name in names if not name.exists())
    program = [sys.executable, "-u", "-m", __name__.rsplit(".", 2)[0]]

    def work(job: Job) -> str:
        with subprocess.Popen(
            [*program, "train", str(root / LABELS), "--out", str(out), f"--steps={steps}"],
            # It then draws its progress bar as in a terminal, and the page reads the share from it.
            env=os.environ | {"FORCE_COLOR": "1", "TERM": "xterm", "PYTHONIOENCODING": "utf-8"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        ) as process:
            threading.Thread(target=_end_on_stop, args=(job, process), daemon=True).start()
            for line in process.stdout or ():
                _follow(job, _TERMINAL_CODE.sub("", line).rstrip())
        if job.stopping.is_set():
            raise CancelledError
        if not out.exists():
            raise InputError("The training gave no network. Its last lines say why.")
        return str(out)

    return Job("train", work)


def _follow(job: Job, line: str) -> None:
    if bar := _BAR.match(line):
        job.reach(int(bar[1]) / 100)
    elif line and not line.startswith("Wrote "):  # how to use it in a terminal
        job.print(line)


def _end_on_stop(job: Job, process: subprocess.Popen) -> None:
    while process.poll() is None:
        if job.stopping.wait(0.2):
            process.terminate()
            return


def _shape(label: str, kind: str, points: Any) -> dict[str, Any]:
    corners = np.add(points, CORNER).round(2).tolist()
    return {"label": label, "shape_type": kind, "points": corners, "group_id": None, "flags": {}}


def _as(picture: np.ndarray, dtype: np.dtype) -> np.ndarray:
    return np.rint(picture).clip(0, np.iinfo(dtype).max).astype(dtype)


def _path(root: Path, recording: str, frame: int) -> Path:
    return root / LABELS / f"{_stem(recording)}-frame{frame}.json"


def _stem(recording: str) -> str:
    """A name that any system takes, and that no other recording shares."""
    safe = re.sub(r"[^A-Za-z0-9_-]+", "_", recording)[:80]
    return safe if safe == recording else f"{safe}-{digest(recording.encode())[:6]}"
