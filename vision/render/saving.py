"""Write a rendered clip and its truth."""

import json
import math
import tempfile
from collections.abc import Iterable
from pathlib import Path

import cv2
import numpy as np
import tifffile

from ...calibration.errors import InputError
from .scene import FORMAT_VERSION, Scene
from .truth import Truth

STACK_SUFFIXES = (".tif", ".tiff")
OTHER_FORMATS = (".avi", ".cine", ".gif", ".jpg", ".mkv", ".mov", ".mp4", ".npy", ".png", ".toml")
FRAME_PATTERN = "frame_[0-9]*.png"
CLASSIC_TIFF_BYTES = 2**32 - 2**26  # beyond this, 32-bit offsets overflow
MEANS = ("departure_diameter_m", "departure_frequency_hz", "active_sites", "site_density_per_m2")
FROM_BELOW = ("footprint_diameter_m", "vapour_coverage", "contact_line_density_per_m")


def save_clip(
    frames: Iterable[np.ndarray], scene: Scene, truth: Truth, path: Path, *, overwrite: bool
) -> list[Path]:
    """Write the frames to ``path`` and the truth beside it; give the paths written."""
    try:
        targets = free_targets(path, overwrite=overwrite)
        path.parent.mkdir(parents=True, exist_ok=True)
        # An interrupted run leaves no short clip beside the truth of a whole one.
        with tempfile.TemporaryDirectory(prefix=".rendering-", dir=path.parent) as scratch:
            drafts = [Path(scratch) / target.name for target in targets]
            write = _write_stack if path.suffix.lower() in STACK_SUFFIXES else _write_folder
            write(frames, scene, drafts[0])
            truth.departures.to_csv(drafts[1], index=False)
            truth.sites.to_csv(drafts[2], index=False)
            drafts[3].write_text(_describe(scene, truth), encoding="utf-8")
            if path.is_dir():
                path.rename(Path(scratch) / f"{path.name}.replaced")
            for draft, target in zip(drafts, targets, strict=True):
                draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
    return targets


def free_targets(path: Path, *, overwrite: bool) -> list[Path]:
    """The files that a clip saved as ``path`` would be, if nothing stands in their way."""
    stack = path.suffix.lower() in STACK_SUFFIXES
    if path.suffix.lower() in OTHER_FORMATS or path.name in ("", ".."):
        raise InputError(
            f"Cannot write '{path}'. Name a .tif file, or a new folder for PNG frames."
        )
    stem = path.stem if stack else path.name
    endings = ("truth-departures.csv", "truth-sites.csv", "truth.json")
    targets = [path, *(path.with_name(f"{stem}.{ending}") for ending in endings)]
    _check_free(targets, stack=stack, overwrite=overwrite)
    return targets


def _check_free(targets: list[Path], *, stack: bool, overwrite: bool) -> None:
    """Only an earlier rendering is ever replaced, and it is known by the truth beside it."""
    clip, record = targets[0], targets[-1]
    if clip.is_dir():
        entries = list(clip.iterdir())
        rendered = not stack and all(entry.match(FRAME_PATTERN) for entry in entries)
        vacant = not stack and not entries
    else:
        rendered, vacant = stack, not clip.exists()
    if not vacant and not (rendered and record.is_file()):
        raise InputError(f"{clip} exists and is not a rendering. Choose another name.")
    taken = [target for target in targets[vacant:] if target.exists()]
    if taken and not overwrite:
        raise InputError(f"{taken[0]} exists. Choose another name, or pass --overwrite.")
    namesakes = [
        clip.with_name(record.name.removesuffix(".truth.json") + s) for s in ("", *STACK_SUFFIXES)
    ]
    for other in namesakes:
        if taken and other != clip and other.exists():
            raise InputError(f"{other} already has the truth of that name. Choose another name.")


def _write_stack(frames: Iterable[np.ndarray], scene: Scene, path: Path) -> None:
    shape = (scene.frames, *scene.shape)
    dtype = np.dtype(np.uint8 if scene.bit_depth == 8 else np.uint16)
    tifffile.imwrite(
        path,
        iter(frames),
        shape=shape,
        dtype=dtype,
        photometric="minisblack",
        bigtiff=math.prod(shape) * dtype.itemsize > CLASSIC_TIFF_BYTES,
        metadata={"axes": "TYX", "fps": scene.fps},
    )


def _write_folder(frames: Iterable[np.ndarray], scene: Scene, path: Path) -> None:
    path.mkdir()
    digits = max(5, len(str(scene.frames - 1)))
    for number, frame in enumerate(frames):
        (path / f"frame_{number:0{digits}d}.png").write_bytes(cv2.imencode(".png", frame)[1].data)


def _describe(scene: Scene, truth: Truth) -> str:
    names = MEANS + (FROM_BELOW if scene.view == "bottom" else ())
    means = {name: getattr(truth, name) for name in names}
    record = {
        "format_version": FORMAT_VERSION,
        **{name: None if math.isnan(value) else value for name, value in means.items()},
        "scene": scene.model_dump(mode="json"),
    }
    return json.dumps(record, indent=2) + "\n"
