"""Find the labelled pictures of a folder: LabelMe files, COCO files and label images."""

import base64
import io
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any

import cv2
import numpy as np
from PIL import Image, ImageSequence

from ...calibration.errors import InputError, naming
from ..readers import open_recording
from ..segment.given import polygons_of
from ..stills import as_grey

PICTURES = {".png", ".tif", ".tiff", ".jpg", ".jpeg", ".bmp"}
MASK_ENDING = re.compile(r"[._-](masks?|labels?|seg|gt|instances)$", re.IGNORECASE)
MASK_FOLDERS = {"mask", "masks", "label", "labels", "annotations", "gt"}
BACKGROUND_ENDING = ".background"
# Names of shapes that are no bubbles, and the list of `Labelled` that each goes to.
ROLES = {
    **dict.fromkeys(("labelled", "labeled", "region", "roi"), "regions"),
    **dict.fromkeys(("ignore", "unsure"), "ignored"),
    **dict.fromkeys(("not bubble", "no bubble", "background"), "empty"),
}
CIRCLE = np.column_stack([f(np.arange(120) * np.pi / 60) for f in (np.cos, np.sin)])
LEAST_AREA_PX2 = 2  # a smaller shape is a slip of the mouse


@dataclass
class Labelled:
    """A picture and polygons of (x, y), with the centre of the top left pixel at (0, 0)."""

    name: str
    picture: np.ndarray
    background: np.ndarray | None = None
    bubbles: list[np.ndarray] = field(default_factory=list)
    regions: list[np.ndarray] = field(default_factory=list)  # every bubble in them is labelled
    ignored: list[np.ndarray] = field(default_factory=list)
    empty: list[np.ndarray] = field(default_factory=list)  # said to hold no bubble
    complete: bool | None = None  # whether every bubble is labelled, if the file says

    def add(self, name: object, polygon: np.ndarray) -> None:
        if not np.isfinite(polygon).all():
            raise ValueError("a point is not a number")
        if len(polygon) > 2 and cv2.contourArea(polygon.astype(np.float32)) >= LEAST_AREA_PX2:
            getattr(self, _role(name)).append(polygon)

    def mask(self, polygons: list[np.ndarray]) -> np.ndarray:
        mask = np.zeros(self.picture.shape, np.uint8)
        for polygon in polygons:
            cv2.fillPoly(mask, [np.rint(polygon).astype(np.int32)], 1)
        return mask > 0


def read_labelled(folder: Path) -> list[Labelled]:
    """Every labelled picture in a folder or below it."""
    if not folder.is_dir():
        raise InputError(
            f"{folder} is not a folder. Give the one that holds the labelled pictures."
        )
    files = sorted(
        path
        for path in folder.rglob("*")
        if path.is_file() and not any(part[0] == "." for part in path.relative_to(folder).parts)
    )
    images = [path for path in files if path.suffix.lower() in PICTURES]
    masks = [path for path in images if _is_mask(path.relative_to(folder))]
    pictures = [path for path in images if path not in masks]
    found: list[Labelled] = []
    for path in files:
        if path.suffix.lower() == ".json":
            with naming(str(path)):
                found += _read_json(path, pictures)
    outlined = {Path(each.name).stem for each in found}
    for path in masks:
        if (stem := MASK_ENDING.sub("", path.stem)) not in outlined:
            with naming(str(path)):
                found += _read_label_image(path, _picture_for(path, [f"{stem}.png"], pictures))
    if not any(each.bubbles for each in found):
        raise InputError(
            f"{folder} holds no outlined bubble. Beside each picture NAME.png put LabelMe's "
            "NAME.json or a label image NAME_mask.png, or add one COCO file for all."
        )
    return found


def _role(name: object) -> str:
    return ROLES.get(re.sub(r"[\W_]+", " ", str(name)).strip().lower(), "bubbles")


def _is_mask(path: Path) -> bool:
    return bool(MASK_ENDING.search(path.stem)) or path.parent.name.lower() in MASK_FOLDERS


def _picture_for(labels: Path, names: list[str], pictures: list[Path]) -> Path:
    """The picture with the first of these names that exists, in any format, nearest the labels."""
    for name in map(PureWindowsPath, names):
        if matches := [path for path in pictures if path.stem == name.stem]:
            return max(
                matches,
                key=lambda path: (
                    len(set(path.parents) & set(labels.parents)),
                    path.parent.name == name.parent.name,
                    path.name == name.name,
                ),
            )
    raise InputError(f"its picture {names[-1]} is not in the folder. Put it beside this file.")


def _open(path: Path, page: int = 0) -> Labelled:
    recording = open_recording(path)
    name = path.name if len(recording) == 1 else f"{path.name}, page {page}"
    labelled = Labelled(name, as_grey(recording[page], "picture"))
    scene = path.with_stem(path.stem + BACKGROUND_ENDING)
    if scene.exists():
        labelled.background = as_grey(open_recording(scene)[0], "background")
        rows, columns = labelled.background.shape
        _check_size(labelled, rows, columns, scene.name)
    return labelled


def _check_size(labelled: Labelled, rows: Any, columns: Any, what: str = "the labelling") -> None:
    height, width = labelled.picture.shape
    if rows and columns and (rows, columns) != (height, width):
        raise InputError(
            f"{what} is for {columns} × {rows} pixels, but {labelled.name} has {width} × {height}. "
            "Give the picture that was labelled."
        )


def _read_json(path: Path, pictures: list[Path]) -> list[Labelled]:
    """A file that is neither LabelMe's nor COCO's gives nothing."""
    try:
        content = json.loads(path.read_bytes())
        if isinstance(content, dict) and "shapes" in content:
            return [_read_labelme(path, content, pictures)]
        if isinstance(content, dict) and "annotations" in content:
            return list(_read_coco(path, content, pictures))
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        reason = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"it cannot be read ({reason}). Export it again, or remove it.") from None
    return []


def _read_labelme(path: Path, content: dict[str, Any], pictures: list[Path]) -> Labelled:
    names = [f"{path.stem.removesuffix('.labelme')}.png", content.get("imagePath")]
    try:
        labelled = _open(_picture_for(path, [name for name in names if name], pictures))
    except InputError:
        if not content.get("imageData"):
            raise
        labelled = Labelled(path.name, as_grey(_embedded(content["imageData"]), "picture"))
    _check_size(labelled, content.get("imageHeight"), content.get("imageWidth"))
    flags = content.get("flags") or {}
    labelled.complete = True if flags.get("complete") else False if flags.get("partial") else None
    for shape in content["shapes"]:
        # LabelMe and COCO count from the corner of the top left pixel.
        points = np.array(shape["points"], float).reshape(-1, 2) - 0.5
        kind, name = shape.get("shape_type") or "polygon", shape.get("label")
        if kind == "circle":
            labelled.add(name, points[0] + np.linalg.norm(points[1] - points[0]) * CIRCLE)
        elif kind == "rectangle":
            labelled.add(name, _in_box(points.min(axis=0), points.max(axis=0), name))
        elif kind == "mask":
            labelled.add(name, _around(_embedded(shape["mask"]) > 0) + points[0] + 0.5)
        elif kind in ("polygon", "linestrip"):
            labelled.add(name, points)
    return labelled


def _embedded(text: str) -> np.ndarray:
    image = Image.open(io.BytesIO(base64.b64decode(text)))
    return np.asarray(image.convert("L") if image.mode == "P" else image)


def _in_box(low: np.ndarray, high: np.ndarray, name: object) -> np.ndarray:
    """A box about a bubble stands for the ellipse in it. Any other is itself."""
    unit = CIRCLE if _role(name) == "bubbles" else np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    return (low + high) / 2 + unit * (high - low) / 2


def _around(mask: np.ndarray) -> np.ndarray:
    """The outline of the largest patch of one object's mask."""
    polygons = polygons_of(mask.astype(np.int32) * 2, mask.shape)
    return max(polygons, key=len, default=np.zeros((0, 2)))


def _read_coco(path: Path, content: dict[str, Any], pictures: list[Path]) -> Iterator[Labelled]:
    names = {each["id"]: each.get("name") for each in content.get("categories", [])}
    for image in content["images"]:
        notes = [each for each in content["annotations"] if each["image_id"] == image["id"]]
        if not notes:  # exports list the pictures that nobody has opened yet
            continue
        labelled = _open(_picture_for(path, [image["file_name"]], pictures))
        _check_size(labelled, image.get("height"), image.get("width"))
        for note in notes:
            name, shape = names.get(note.get("category_id")), note.get("segmentation")
            if isinstance(shape, dict):
                _check_size(labelled, *shape["size"])
                mask = _run_length_mask(shape["counts"], labelled.picture.shape)
                labelled.add(name, _around(mask))
            elif shape:
                parts = [np.array(part, float).reshape(-1, 2) - 0.5 for part in shape]
                labelled.add("ignore" if note.get("iscrowd") else name, max(parts, key=len))
            else:
                corner, size = np.array(note["bbox"], float).reshape(2, 2)
                labelled.add(name, _in_box(corner - 0.5, corner - 0.5 + size, name))
        yield labelled


def _run_length_mask(counts: str | list[int], shape: tuple[int, ...]) -> np.ndarray:
    """COCO's runs go down the columns. As text, each is in signed groups of five bits."""
    if isinstance(counts, str):
        runs: list[int] = []
        value = bits = 0
        for code in (ord(letter) - 48 for letter in counts):
            value, bits = value | (code & 31) << bits, bits + 5
            if not code & 32:
                value -= (1 << bits) if code & 16 else 0
                runs.append(value + (runs[-2] if len(runs) > 2 else 0))
                value = bits = 0
        counts = runs
    if sum(counts) != shape[0] * shape[1]:
        raise ValueError("a mask's runs do not fill the picture")
    return np.repeat(np.arange(len(counts)) % 2 == 1, counts).reshape(shape[::-1]).T


def _read_label_image(path: Path, picture: Path) -> Iterator[Labelled]:
    """Zero is the liquid, or the commonest value if there is no zero."""
    try:
        with Image.open(path) as image:
            pages = [np.array(page) for page in ImageSequence.Iterator(image)]
    except (OSError, ValueError) as error:
        raise InputError(f"it cannot be read ({error}). Save it as PNG or TIFF.") from None
    if len(pages) != len(open_recording(picture)):
        raise InputError(f"it has {len(pages)} pages, unlike {picture.name}. Give one for each.")
    for number, values in enumerate(pages):
        labelled = _open(picture, number)
        _check_size(labelled, *values.shape[:2])
        if values.ndim == 3:
            values = values[..., : 3 if values.shape[2] > 2 else 1].astype(np.int64)
            values = values @ 256 ** np.arange(values.shape[2])
        if path.suffix.lower() in (".jpg", ".jpeg"):  # its ringing would be read as labels
            values = values > values.max() / 2
        kinds, numbers, counts = np.unique(values, return_inverse=True, return_counts=True)
        liquid = 0 if kinds[0] == 0 else counts.argmax()
        numbers = np.where(numbers == liquid, 0, numbers + 1).reshape(values.shape)
        for polygon in polygons_of(numbers if len(kinds) > 2 else numbers > 0, values.shape):
            labelled.add("bubble", polygon)
        yield labelled
