"""Scene files in, clips and truth tables out."""

import json
import re
from pathlib import Path

import cv2
import numpy as np
import pandas as pd
import pytest
import tifffile

from boilscope.calibration.errors import InputError
from boilscope.vision.render import Scene, read_scene, render

SMALL = "# 40 µm\nframes = 30\ncycle_frames = 10\nwidth_px = 64\nheight_px = 80\nsites = 1\n"


@pytest.fixture
def scene_file(tmp_path):
    path = tmp_path / "scene.toml"
    path.write_text(SMALL + "bit_depth = 12\n", encoding="utf-8")
    return path


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_scene_saved_by_a_windows_editor_is_read(tmp_path, encoding):
    (tmp_path / "a.toml").write_text(SMALL, encoding=encoding, newline="\r\n")
    assert read_scene(tmp_path / "a.toml").frames == 30


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("diamter_px = 20", "did you mean 'diameter_px'"),
        ("[camera]\nnoise = 0.1", "no [camera] section"),
        ("format_version = 2\nnew_key = 1", "Upgrade boilscope"),
        ("", "is empty"),
        ("\x01\x02", "not a text file"),
        ("fluid = 'water'", "see docs/rendering.md"),
        ("width_px = 400000", "8192"),
        ("noise = -1", "noise = -1"),
        ("fps = nan", "fps = nan"),
        ("mirror = true", "mirror = True: give a number"),
        ("noise = 0,1", "not valid TOML"),
        ("flow_deg = 90", "for top views"),
        ("view = 'top'\nmirror = 0.5", "for side views"),
        ("view = 'top'\nheater = 'circle 1,2'", "not a region"),
        ("view = 'top'\nheater = 'circle 900,900,5'", "heater lies outside"),
        ("view = 'top'\nspeed = 0", "lift_cycles"),
        ("wall_px = 900", "outside the picture"),
        ("site_positions_px = [40, 900]", "site 1 lies outside"),
        ("site_positions_px = [40]\nsites = 3", "remove one"),
        ("locked_sites = [[0, 4]]", "only 4 sites"),
        ("sites = 40", "do not fit"),
        ("view = 'top'\nsites = 90", "do not fit"),
    ],
)
def test_bad_scene_gets_one_message_and_writes_nothing(cli, tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    status, _, error = cli("render", tmp_path / "bad.toml", "--out", tmp_path / "clip.tif")
    assert status == 2
    assert message in error
    assert [path.name for path in tmp_path.iterdir()] == ["bad.toml"]


def test_words_are_read_in_either_case_and_pasted_spaces_are_spaces(tmp_path):
    (tmp_path / "a.toml").write_text("view =\N{NO-BREAK SPACE}'Top'\rseed = 3", encoding="utf-8")
    assert read_scene(tmp_path / "a.toml") == Scene(view="top", seed=3)


def test_shipped_scene_is_known_by_its_file_name_too():
    assert read_scene("top-chang.toml") == read_scene("top-chang")


def test_unknown_scene_name_lists_the_shipped_ones():
    with pytest.raises(InputError, match="side-clean"):
        read_scene("side-claen")


def test_varied_scene_keeps_its_other_keys_and_is_checked():
    scene = Scene(view="top", heater="circle 100,80,60", noise=0.2)
    assert scene.vary(seed=3).model_dump() == scene.model_dump() | {"seed": 3}
    with pytest.raises(InputError, match="did you mean 'seed'"):
        scene.vary(sead=3)


def test_changing_the_view_brings_that_views_defaults():
    assert Scene(view="top", noise=0.2).vary(view="side") == Scene(noise=0.2)


def test_stack_holds_the_frames_with_the_truth_beside_it(cli, scene_file, tmp_path):
    status, output, _ = cli("render", scene_file, "--out", tmp_path / "new/run.tif", "--seed", 4)
    rendering = render(read_scene(scene_file).vary(seed=4))
    assert status == 0
    assert "--fps 2000 --scale 40um" in output
    assert np.array_equal(tifffile.imread(tmp_path / "new/run.tif"), list(rendering))
    saved = pd.read_csv(tmp_path / "new/run.truth-departures.csv")
    pd.testing.assert_frame_equal(saved, rendering.truth.departures, check_dtype=False)
    record = json.loads((tmp_path / "new/run.truth.json").read_text())
    assert record["departure_frequency_hz"] == rendering.truth.departure_frequency_hz
    assert record["site_density_per_m2"] is None
    assert np.array_equal(render(Scene(**record["scene"]))[5], rendering[5])


def test_frame_folder_holds_frames_alone_even_after_a_longer_clip(scene_file, tmp_path):
    scene, folder = read_scene(scene_file), tmp_path / "run"
    render(scene).save(folder)
    shorter = render(scene.vary(frames=4))
    with pytest.raises(InputError, match="--overwrite"):
        shorter.save(folder)
    shorter.save(folder, overwrite=True)
    frames = [cv2.imread(str(path), cv2.IMREAD_UNCHANGED) for path in sorted(folder.iterdir())]
    assert np.array_equal(frames, list(shorter))
    assert (tmp_path / "run.truth-sites.csv").is_file()


@pytest.mark.parametrize("name", ["run.tif", "run/frame_00000.png", "run/notes.txt"])
def test_footage_that_was_not_rendered_is_never_replaced(cli, scene_file, tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("from the camera")
    status, _, error = cli(
        "render", scene_file, "--out", tmp_path / name.split("/")[0], "--overwrite"
    )
    assert status == 2
    assert "not a rendering" in error
    assert (tmp_path / name).read_text() == "from the camera"


def test_video_format_is_refused_with_those_that_can_be_written(cli, scene_file, tmp_path):
    status, _, error = cli("render", scene_file, "--out", tmp_path / "run.mp4")
    assert status == 2
    assert ".tif" in error


def test_manual_describes_every_key():
    manual = (Path(__file__).parents[2] / "docs/rendering.md").read_text(encoding="utf-8")
    assert set(Scene.model_fields) <= set(re.findall(r"`(\w+)`", manual))
