"""`boilscope train`. All but the first tests need the extra `train`."""

import json
import sys

import cv2
import numpy as np
import pytest

from boilscope.pipelines.cli.train import _verdict
from boilscope.vision import find_bubbles
from boilscope.vision.segment.network import Network
from boilscope.vision.segment.network.encoding import INPUTS
from boilscope.vision.segment.network.file import open_session
from boilscope.vision.training.score import Score


def test_without_pytorch_it_says_what_to_install(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    status, _, error = cli("train", tmp_path, "--out", tmp_path / "rig.onnx")
    assert status == 2 and "[train]" in error


def test_it_says_when_it_got_worse():
    good, bad = Score(40, 40, 0.9, 0.9, 0, 0.03), Score(40, 40, 0.9, 0.7, 0, 0.03)
    assert "got worse" in "".join(_verdict(good, bad))
    assert "got worse" not in "".join(_verdict(bad, good))


@pytest.fixture
def torch():
    pytest.importorskip("onnx")
    return pytest.importorskip("torch")


def rig(seed):
    """Rings, which this rig's owner calls bubbles, and discs, which are its rivets."""
    rng, picture, shapes = np.random.default_rng(seed), np.full((150, 180), 180, np.uint8), []
    for number, place in enumerate(rng.permutation(np.argwhere(np.ones((6, 5))))):
        centre = (15 + 30 * place + rng.integers(-3, 4, 2)).tolist()
        cv2.circle(picture, centre, 9, 30, -1, cv2.LINE_AA)
        if number % 2:
            cv2.circle(picture, centre, 5, 180, -1, cv2.LINE_AA)
            points = (np.add(centre, 0.5) + np.array([[0, 0], [9.7, 0]])).tolist()
            shapes.append({"label": "bubble", "shape_type": "circle", "points": points})
    return picture, {"shapes": shapes, "flags": {"complete": True}}


def test_one_picture_teaches_it_to_leave_the_rivets_out(torch, cli, tmp_path):
    picture, labels = rig(0)
    cv2.imwrite(str(tmp_path / "a.png"), picture)
    (tmp_path / "a.json").write_text(json.dumps(labels))
    status, _, error = cli("train", tmp_path, "--out", tmp_path / "a.png")
    assert status == 2 and ".onnx" in error

    out = tmp_path / "networks" / "rig.onnx"
    status, output, _ = cli("train", tmp_path, "--out", out, "--steps", 60)
    rows = dict(line.split()[:2] for line in output.splitlines() if line[:5] in ("befor", "after"))
    assert status == 0 and float(rows["after"]) > float(rows["before"])
    assert Network().knows_backgrounds and not Network(out).knows_backgrounds
    unseen = rig(1)[0]
    assert len(find_bubbles(unseen)) == 30
    found = find_bubbles(unseen, segmenter=out)
    rings = unseen[found["y_px"].round().astype(int), found["x_px"].round().astype(int)] > 100
    assert rings.sum() == 15 and (~rings).sum() <= 3  # sixty steps are a very short lesson


def test_a_file_answers_as_the_model_that_it_came_from(torch, tmp_path):
    from boilscope.vision.training.model import Model, read_weights, to_onnx

    torch.manual_seed(0)
    fresh, inputs = Model(), torch.randn(2, INPUTS, 32, 48)
    fresh(inputs)  # so that its norms have something to fold in
    (tmp_path / "new.onnx").write_bytes(to_onnx(fresh.weights(), {}))
    shipped = Network().path
    for model, path in [(fresh, tmp_path / "new.onnx"), (Model(read_weights(shipped)), shipped)]:
        cells = open_session(path).run(None, {"picture": inputs[:1].numpy()})[0]
        np.testing.assert_allclose(cells, model.eval()(inputs[:1]).detach(), atol=1e-3)
