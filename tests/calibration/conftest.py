import cv2
import numpy as np
import pytest

from boilscope.calibration import read_conditions, read_rig


@pytest.fixture
def read(tmp_path):
    """Save a table, and a rig file if there is one, and read the table."""

    def run(content, rig=None):
        path = tmp_path / "runs.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        (tmp_path / "rig.toml").write_text(rig or "", encoding="utf-8")
        return read_conditions(path, rig=rig and read_rig(tmp_path / "rig.toml"))

    return run


def print_target(kind, pitch, count, fill, second_scale=None):
    """Ink (1) on paper (0), with `pitch` whole pixels from mark to mark."""
    if kind == "ruler":
        ink = np.zeros((9 * pitch, (count + 1) * pitch), np.uint8)
        for i in range(count):
            x = (i + 1) * pitch
            length = 4 if i % 10 == 0 else 3 if i % 5 == 0 else 2
            half = max(1, round(fill * pitch / 2))
            ink[: length * pitch, x - half : x + half] = 255
            if i % 10 == 0:
                origin = (x - pitch // 2, 6 * pitch)
                cv2.putText(ink, str(i // 10 + 8), origin, 0, pitch / 16, 255, pitch // 6)
            if second_scale and (x := round(x * second_scale)) < ink.shape[1]:
                ink[-2 * pitch :, x - half : x + half] = 255
        return ink / np.float32(255)
    y, x = (np.mgrid[: count * pitch, : (count + 1) * pitch] + 0.5) / pitch
    if kind == "dots":
        ink = np.hypot(x % 1 - 0.5, y % 1 - 0.5) < fill / 2
    else:
        ink = (x // 1 + y // 1) % 2 == 0
    return np.pad(ink, pitch // 2).astype(np.float32)


def photograph(
    kind,
    pitch_px,
    *,
    count=None,
    fill=None,
    angle=0.0,
    blur=1.0,
    noise=2.0,
    shading=0.4,
    inverted=False,
    gamma=1.0,
    squash=1.0,
    perspective=0.0,
    table=0.75,
    shape=(240, 320),
    second_scale=None,
    seed=0,
):
    """An 8-bit picture of a printed target that lies on a table of brightness `table`."""
    rng = np.random.default_rng(seed)
    fine = 3
    printed = 2 * round(pitch_px * fine / 2)
    count = count or (41 if kind == "ruler" else 7)
    fill = fill or (0.2 if kind == "ruler" else 0.45)
    ink = print_target(kind, printed, count, fill, second_scale)
    card = 0.1 + 0.75 * (ink if inverted else 1 - ink)
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    size = np.array(shape[::-1]) * fine
    to_centre, to_place = np.eye(3), np.eye(3)
    to_centre[:2, 2] = -np.array(card.shape[::-1]) / 2
    if kind == "ruler":
        to_centre[1, 2] = -3 * printed
    to_place[:2, 2] = size / 2 + rng.uniform(-4, 4, 2) * fine
    zoom = pitch_px * fine / printed
    turn = [[cos * zoom, -sin * zoom, 0], [sin * zoom * squash, cos * zoom * squash, 0], [0, 0, 1]]
    lean = np.array([[1, 0, 0], [0, 1, 0], [perspective / size[0], 0, 1]])
    scene = cv2.warpPerspective(
        card, to_place @ lean @ turn @ to_centre, size.tolist(), borderValue=table
    )
    scene = cv2.resize(scene, shape[::-1], interpolation=cv2.INTER_AREA)
    scene = cv2.GaussianBlur(scene, (0, 0), blur) if blur else scene
    y, x = np.linspace(-1, 1, shape[0])[:, None], np.linspace(-1, 1, shape[1])
    light = 1 - shading * ((x + 1) / 4 + (x**2 + y**2) / 4)
    picture = 255 * (scene * light) ** (1 / gamma) + rng.normal(0, noise, shape)
    return np.clip(np.rint(picture), 0, 255).astype(np.uint8)


@pytest.fixture(name="photograph", scope="session")
def photograph_fixture():
    return photograph
