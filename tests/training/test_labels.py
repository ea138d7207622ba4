"""Labels in each format give the same outlines, and partly labelled pictures are recognised."""

import base64
import json

import cv2
import numpy as np
import pytest
import tifffile

from boilscope.calibration import InputError
from boilscope.vision.segment.network import Found
from boilscope.vision.training.labels import CIRCLE, Labelled, read_labelled
from boilscope.vision.training.lessons import Patches, plan_lesson
from boilscope.vision.training.patches import BLAME
from boilscope.vision.training.score import diameter

DISCS = [(20, 25, 20), (55, 30, 30)]
Y, X = np.indices((60, 80))
NUMBERS = sum(n * (np.hypot(X - x, Y - y) < d / 2) for n, (x, y, d) in enumerate(DISCS, 1))
PICTURE = (200 - 150 * (NUMBERS > 0)).astype(np.uint8)
RINGS = [np.array([x, y]) + 0.5 + d / 2 * CIRCLE for x, y, d in DISCS]
BOXES = [[x + 0.5 - d / 2, y + 0.5 - d / 2, d, d] for x, y, d in DISCS]


def save(path, content):
    path.parent.mkdir(exist_ok=True)
    if isinstance(content, dict):
        path.write_text(json.dumps(content))
    else:
        cv2.imwrite(str(path), content)


def labelme(kind, points, **more):
    shapes = [{"label": "bubble", "shape_type": kind, "points": each} for each in points]
    return {"shapes": shapes, "imagePath": "..\\old\\a.png", **more}


def coco(key, values):
    return {
        "images": [{"id": 7, "file_name": "a.png"}, {"id": 8, "file_name": "unopened.png"}],
        "annotations": [{"image_id": 7, key: value} for value in values],
    }


def runs(number):
    flat = (number == NUMBERS).T.ravel()
    return np.diff([0, *(np.flatnonzero(np.diff(flat)) + 1), len(flat)]).tolist()


def as_text(counts):
    letters = []
    for index, count in enumerate(counts):
        rest, more = count - (counts[index - 2] if index > 2 else 0), True
        while more:
            group, rest = rest & 31, rest >> 5
            more = rest != (-1 if group & 16 else 0)
            letters.append(chr(48 + group + 32 * more))
    return "".join(letters)


POLYGONS = labelme("polygon", [ring.tolist() for ring in RINGS])
FORMATS = {
    "a.json": POLYGONS,
    "a.labelme.json": labelme(
        "circle", [[[x + w / 2, y + w / 2], [x, y + w / 2]] for x, y, w, _ in BOXES]
    ),
    "renamed.json": labelme("rectangle", [[[x + w, y], [x, y + h]] for x, y, w, h in BOXES]),
    "annotations/all.json": coco("segmentation", [[ring.ravel().tolist()] for ring in RINGS]),
    "boxes.json": coco("bbox", BOXES),
    "runs.json": coco("segmentation", [{"size": [60, 80], "counts": runs(n)} for n in (1, 2)]),
    "text.json": coco(
        "segmentation", [{"size": [60, 80], "counts": as_text(runs(n))} for n in (1, 2)]
    ),
    "a_mask.png": (255 * (NUMBERS > 0)).astype(np.uint8),
    "a.labels.tif": (1000 * NUMBERS).astype(np.uint16),
    "masks/a.png": np.array([[0, 0, 0], [255, 0, 0], [0, 255, 0]], np.uint8)[NUMBERS],
}


def assert_discs(labelled):
    found = sorted((*each.mean(axis=0), diameter(each)) for each in labelled.bubbles)
    np.testing.assert_allclose(found, DISCS, atol=0.35)
    np.testing.assert_array_equal(labelled.picture, PICTURE)


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_discs(tmp_path, name):
    save(tmp_path / "a.png", PICTURE)
    save(tmp_path / "unlabelled.png", PICTURE)
    save(tmp_path / "settings.json", {"fps": 1000})
    save(tmp_path / name, FORMATS[name])
    (labelled,) = read_labelled(tmp_path)
    assert_discs(labelled)


def test_a_picture_inside_its_labelme_file_is_read(tmp_path):
    packed = base64.b64encode(cv2.imencode(".png", PICTURE)[1]).decode()
    save(tmp_path / "a.json", POLYGONS | {"imageData": packed})
    assert_discs(*read_labelled(tmp_path))


def test_each_page_of_a_stack_is_a_picture(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.stack([PICTURE] * 2))
    tifffile.imwrite(tmp_path / "a_masks.tif", np.stack([NUMBERS] * 2).astype(np.uint8))
    first, second = read_labelled(tmp_path)
    assert_discs(first)
    assert_discs(second)


def test_named_shapes_flags_and_a_background_are_kept_apart(tmp_path):
    box = {"shape_type": "rectangle", "points": [[0, 0], [9, 9]]}
    others = [box | {"label": name} for name in ("Labelled", "ignore", "not_bubble")]
    save(tmp_path / "a.png", PICTURE)
    save(tmp_path / "a.background.png", PICTURE * 0 + 200)
    save(tmp_path / "a.json", {"shapes": POLYGONS["shapes"] + others, "flags": {"partial": True}})
    (labelled,) = read_labelled(tmp_path)
    assert_discs(labelled)
    assert len(labelled.regions) == len(labelled.ignored) == len(labelled.empty) == 1
    assert labelled.complete is False and (labelled.background == 200).all()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.json", {"shapes": []}, "holds no outlined bubble"),
        ("a.json", {"shapes": [{"label": "bubble"}]}, r"a\.json.*'points' is missing"),
        ("a.json", POLYGONS | {"imageWidth": 40, "imageHeight": 30}, "is for 40 × 30 pixels"),
        ("b.json", POLYGONS | {"imagePath": "b.png"}, r"b\.png is not in the folder"),
        ("a_mask.png", PICTURE[:30], "is for 80 × 30 pixels"),
    ],
)
def test_bad_labels_are_named(tmp_path, name, content, message):
    save(tmp_path / "a.png", PICTURE)
    save(tmp_path / name, content)
    with pytest.raises(InputError, match=message):
        read_labelled(tmp_path)


GRID = np.array([[20 + 30 * i + j, 20 + 30 * j] + 8 * CIRCLE for i in range(8) for j in range(6)])
GRID += np.random.default_rng(0).normal(0, 0.05, GRID.shape)
SEEN = Found(GRID, *np.full((3, len(GRID)), 0.8))


def lesson_of(bubbles, complete=None):
    return plan_lesson(
        Labelled("a", np.zeros((200, 260)), bubbles=list(bubbles)), SEEN, complete, 1
    )


def test_one_unlabelled_find_among_many_is_a_mistake():
    lesson = lesson_of(GRID[1:])
    assert lesson.known.all() and not lesson.skipped
    assert lesson.pairs(SEEN)["true"].isna().sum() == 1


def test_a_picture_that_is_labelled_on_one_side_says_nothing_of_the_other():
    lesson = lesson_of(GRID[:24])
    assert lesson.known[30:160, 25:110].all() and not lesson.known[:, 130:].any()
    assert lesson_of(GRID[:24], complete=True).known.all()


def test_skipped_bubbles_count_neither_way():
    lesson = lesson_of(GRID[np.random.default_rng(0).random(len(GRID)) < 0.5])
    assert len(lesson.skipped) > 10
    assert lesson.pairs(SEEN)["true"].notna().all()


def test_held_out_bubbles_are_not_taught():
    lesson = lesson_of(GRID)
    patches = Patches(lesson, with_held_out=False)
    example = patches.examples[0]
    assert len(lesson.pairs(SEEN)) == 12 and len(example.outlines) == 36
    assert not example.blame[lesson.held_out].any()
    assert patches.cut(np.random.default_rng(0))[1][BLAME].any()
