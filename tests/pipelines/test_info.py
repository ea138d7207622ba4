import json
import subprocess
import sys

import numpy as np
import pytest
import tifffile


@pytest.fixture
def stack(tmp_path):
    path = tmp_path / "[red]run.tif"
    tifffile.imwrite(path, np.zeros((10, 12, 16), np.uint16))
    return path


def test_json_gives_the_facts_of_one_recording(cli, stack):
    stack.with_suffix(".cih").write_text("Record Rate(fps) : 2000\nTotal Frame : 10\n")
    status, out, _ = cli("info", stack, "--json")
    assert status == 0
    assert json.loads(out) == {
        "recording": "[red]run",
        "path": str(stack),
        "format": "TIFF stack",
        "frames": 10,
        "width": 16,
        "height": 12,
        "bit_depth": 16,
        "fps": 2000,
        "duration_s": pytest.approx(0.005),
        "notes": [],
    }


def test_an_unknown_rate_names_the_flag(cli, stack):
    status, out, _ = cli("info", stack)
    assert status == 0
    assert "[red]run" in out and "16 x 12 px, 16-bit" in out and "--fps" in out


def test_a_frame_folder_is_one_recording_with_its_gaps(cli, tmp_path):
    for number in (1, 2, 5):
        tifffile.imwrite(tmp_path / f"f{number}.tif", np.zeros((8, 8), np.uint8))
    facts = json.loads(cli("info", tmp_path, "--json")[1])
    assert (facts["frames"], facts["fps"]) == (3, None)
    assert "2 after frame 1" in facts["notes"][0]


def test_a_camera_folder_lists_good_broken_and_skipped_files(cli, stack):
    for name in ("broken.cine", "notes.txt"):
        stack.with_name(name).write_text("text")
    status, out, _ = cli("info", stack.parent, "--json")
    listing = json.loads(out)
    good, broken = listing["recordings"]
    assert (status, good["frames"]) == (1, 10)
    assert "not a Phantom file" in broken["error"]
    assert [entry["path"] for entry in listing["skipped"]] == [str(stack.with_name("notes.txt"))]
    assert "not a Phantom file" in cli("info", stack.parent)[1]


@pytest.mark.parametrize(
    ("name", "cause"),
    [("missing.tif", "no such file"), ("notes.txt", "not an image"), (".", "no recording")],
)
def test_bad_input_is_one_message_and_status_2(cli, tmp_path, name, cause):
    (tmp_path / "notes.txt").write_text("text")
    status, out, err = cli("info", tmp_path / name)
    assert (status, out) == (2, "")
    assert cause in err


def test_it_loads_no_slow_library(stack):
    script = (
        "import sys; from boilscope.pipelines.cli import build_app;"
        "build_app()(['info', sys.argv[1]], standalone_mode=False);"
        "print({'pandas', 'pint', 'scipy', 'numba', 'dask', 'av', 'cv2'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script, stack], capture_output=True, text=True)
    assert done.stdout.splitlines()[-1] == "set()"


def test_check_reads_every_frame_and_names_the_bad_ones(cli, tmp_path):
    frames = np.random.default_rng(0).integers(100, 200, (200, 16, 16), np.uint8)
    frames[60] = 0
    np.save(path := tmp_path / "run.npy", frames)
    assert "frame 60" not in cli("info", path)[1]
    assert "frame 60" in cli("info", path, "--check")[1]
