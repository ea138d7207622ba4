import json

import cv2
import numpy as np
import pytest

from boilscope.calibration import InputError, measure_scale, read_rig, scale_from_points

KINDS = ["ruler", "dots", "chessboard"]


def relative_error(result, pitch_px):
    return abs(result.scale_m_per_px * pitch_px / 1e-3 - 1)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("pitch_px", "picture"),
    [
        (21.0, {"blur": 0, "noise": 0, "shading": 0}),
        (13.37, {"angle": 31, "blur": 1.8, "noise": 8, "shading": 0.7}),
        (27.9, {"angle": -101, "blur": 2.5, "inverted": True, "gamma": 2.2, "table": 0.2}),
    ],
)
def test_scale_is_within_three_per_mille_and_its_own_interval(photograph, kind, pitch_px, picture):
    result = measure_scale(photograph(kind, pitch_px, **picture), spacing="1 mm")
    assert result.target == kind
    assert relative_error(result, pitch_px) <= result.scale_uncertainty < 0.003


def circles(centres, radius, thickness):
    """Circles on white at (x, y) in pitches of 32 px."""
    picture = np.full((1200, 1400), 220, np.uint8)
    for centre in (np.array(centres) * 128 + 150).round().astype(int).tolist():
        cv2.circle(picture, centre, round(128 * radius), 30, thickness)
    return cv2.GaussianBlur(
        cv2.resize(picture, (350, 300), interpolation=cv2.INTER_AREA), (0, 0), 1
    )


@pytest.mark.parametrize(("radius", "thickness"), [(0.24, 16), (0.3, 12), (0.47, -1)])
def test_rings_and_crowded_dots_are_not_taken_for_a_chessboard(radius, thickness):
    result = measure_scale(circles(list(np.ndindex(9, 8)), radius, thickness), spacing="1mm")
    assert result.target == "dots"
    assert relative_error(result, 32) < 0.003


def test_staggered_dots_are_not_taken_for_a_ruler():
    centres = [(i + j % 2 / 2, j * 0.866) for i, j in np.ndindex(9, 8)]
    with pytest.raises(InputError):
        measure_scale(circles(centres, 0.21, -1), spacing="1mm")


def test_marks_lie_on_the_ticks_in_whole_frame_pixels(photograph):
    image = photograph("ruler", 16, angle=8)
    result = measure_scale(image, spacing="1mm", roi="40,20,250,200")
    x, y = np.rint(result.points).astype(int).T
    assert image[y, x].max() < 80


def test_a_steep_slope_of_light_is_not_taken_for_finer_ticks(photograph):
    image = (photograph("ruler", 30, fill=0.05, blur=2, noise=0.5) + 0.0) * np.linspace(1, 0.3, 320)
    assert relative_error(measure_scale(image, spacing="1mm"), 30) < 0.003


def test_glare_over_some_ticks_does_not_change_the_count(photograph):
    image = photograph("ruler", 9.3)
    image[:, 140:175] = 255
    result = measure_scale(image, spacing="1mm")
    assert relative_error(result, 9.3) < 0.003
    assert np.ptp(result.points[:, 0]) > 250


def test_a_tilted_grid_keeps_its_true_pitch_and_says_so(photograph):
    result = measure_scale(photograph("dots", 20, angle=12, squash=0.95), spacing="1mm")
    assert relative_error(result, 20) < 0.003
    assert result.scale_uncertainty > 0.02
    assert "tilted by 18°" in result.notes[0]


def test_perspective_widens_the_interval(photograph):
    result = measure_scale(photograph("chessboard", 20, perspective=0.06), spacing="1mm")
    assert result.scale_uncertainty > 0.01
    assert "changes by" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("kind", "pitch_px", "picture", "target", "message"),
    [
        ("chessboard", 20, {}, "dots", "shows a chessboard"),
        ("dots", 20, {}, "ruler", "shows a dot grid"),
        ("dots", 20, {"angle": 12, "squash": 0.75}, None, "face the camera"),
        ("ruler", 12, {"angle": 9, "second_scale": 1.5875}, None, "two scales"),
        ("ruler", 7, {"blur": 3, "count": 81, "shape": (100, 640)}, None, "too faint"),
    ],
)
def test_a_picture_that_would_mislead_is_refused(
    photograph, kind, pitch_px, picture, target, message
):
    with pytest.raises(InputError, match=message):
        measure_scale(photograph(kind, pitch_px, **picture), spacing="1mm", target=target)


@pytest.mark.parametrize("scene", ["blank", "texture", "bubbles", "column noise"])
def test_a_picture_without_a_target_is_refused(scene):
    rng = np.random.default_rng(1)
    image = np.full((120, 160), 200.0)
    if scene == "texture":
        image += 150 * cv2.GaussianBlur(rng.normal(size=image.shape), (0, 0), 2, sigmaY=6)
    elif scene == "bubbles":
        for centre in rng.integers(0, 160, (60, 2)).tolist():
            cv2.circle(image, centre, 5, 30, -1)
    elif scene == "column noise":
        image[:, ::8] -= 3
    with pytest.raises(InputError, match="no ruler, dot grid or chessboard"):
        measure_scale(image, spacing="1mm")


def test_real_bubbles_are_not_a_target(shared):
    image = cv2.imread(str(shared / "footage/boilercv/crowded_grey-still.png"))
    with pytest.raises(InputError, match="no ruler"):
        measure_scale(image[:300, :300], spacing="1mm")


def test_two_points_give_the_scale_to_a_pixel_at_each_end():
    result = scale_from_points("10,20,310,420", distance="10 mm", tolerance="0.1%")
    assert result.scale_m_per_px == pytest.approx(20e-6)
    assert result.scale_uncertainty == pytest.approx(np.hypot(2**0.5 / 500, 0.001))


def test_calibrate_draws_its_marks_and_updates_the_rig(photograph, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cv2.imwrite("grid.png", photograph("dots", 21, angle=5).astype(np.uint16) * 16)
    (tmp_path / "rig.toml").write_text('fluid = "water"  # degassed\n')
    status, out, _ = cli(
        "calibrate", "grid.png", "--spacing", "1mm", "--write-rig", "rig.toml", "--json"
    )
    assert status == 0
    assert json.loads(out)["scale_m_per_px"] == pytest.approx(1e-3 / 21, rel=0.003)
    assert read_rig("rig.toml").values["scale_m_per_px"] == pytest.approx(1e-3 / 21, rel=0.003)
    assert "# degassed" in (tmp_path / "rig.toml").read_text()
    blue, _, red = cv2.imread("grid_calibration.png").astype(int).T
    assert (red - blue > 100).sum() > 500


@pytest.mark.parametrize("name", ["found.png", "found.JPG", "found.tif"])
def test_calibrate_replaces_its_own_picture_and_no_other(cli, tmp_path, name):
    image, out = tmp_path / "a.png", tmp_path / name
    cv2.imwrite(image, np.full((40, 40), 99, np.uint8))
    command = ("calibrate", image, "--points", "5,5,30,5", "--distance", "1mm", "--out", out)
    assert [cli(*command)[0], cli(*command)[0]] == [0, 0]
    out.write_bytes(image.read_bytes())
    assert cli(*command)[0] == 2
    assert out.read_bytes() == image.read_bytes()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("blank.png --spacing 1mm", "no ruler"),
        ("blank.png --spacing 1", "with a unit"),
        ("blank.png", "--spacing"),
        ("blank.png --spacing 1mm --frame 3", "frames 0 to 0"),
        ("missing.png --spacing 1mm", "missing.png"),
        ("--points 5,5,5,5 --distance 1mm", "two different points"),
        ("blank.png --points 5,5,500,5 --distance 1mm", "outside the picture"),
        ("blank.png --points 5,5,30,5 --distance 1mm --out blank.png", "is the input"),
    ],
)
def test_a_refused_calibration_writes_nothing(cli, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    cv2.imwrite("blank.png", np.full((40, 40), 99, np.uint8))
    status, _, error = cli("calibrate", *flags.split(), "--write-rig", "rig.toml")
    assert status == 2
    assert message in error
    assert [path.name for path in tmp_path.iterdir()] == ["blank.png"]
