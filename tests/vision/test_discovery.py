import pickle

import numpy as np
import pytest

from boilscope.calibration.errors import InputError
from boilscope.vision.readers import find_recordings, open_recording

RESULT = '{"format_version": 1, "recording": "a"}'


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("not read")
    return folder


def numbered(pattern, numbers=range(6)):
    return [pattern.format(number) for number in numbers]


def names(paths, **options):
    return [found.name for found in find_recordings(paths, **options).recordings]


def needs_letter_case(folder):
    if (touch(folder, ".probe") / ".PROBE").exists():
        pytest.skip("this file system ignores letter case")


def test_recordings_are_found_at_any_depth_in_any_case(tmp_path):
    touch(tmp_path, "a.CINE", "day 1/b.Mp4", "day 1/x/y/c.5W.seq", "day 1/d.mraw", "day 1/d.CIH")
    touch(tmp_path, *numbered("day 2/shot/IMG{:03d}.PNG"))
    assert names(tmp_path) == ["a", "day 1/b", "day 1/d", "day 1/x/y/c.5W", "day 2/shot"]


def test_a_named_file_or_frame_folder_has_its_bare_name(tmp_path, monkeypatch):
    touch(tmp_path, "day/a.cine", *numbered("day/shot/{}.png"))
    monkeypatch.chdir(tmp_path / "day/shot")
    assert names(["../a.cine", "."]) == ["a", "shot"]


def test_clutter_is_skipped_with_a_reason(tmp_path):
    clutter = ["Thumbs.db", "._a.cine", "ruler.png", "notes.txt", "lost.cih", "shot/scale1.png"]
    touch(
        tmp_path, "a.cine", *numbered("shot/f{}.png"), "shot/._f1.png", "__MACOSX/b.avi", *clutter
    )
    found = find_recordings(tmp_path)
    assert [recording.name for recording in found.recordings] == ["a", "shot"]
    assert set(found.skipped) == {tmp_path / n for n in [*clutter, "shot/._f1.png", "__MACOSX"]}
    assert "still picture" in found.skipped[tmp_path / "ruler.png"]
    assert "recording is missing" in found.skipped[tmp_path / "lost.cih"]


def test_snapshots_and_a_few_stills_are_no_sequence(tmp_path):
    touch(tmp_path, "run1.cine", "run1.png", "run2.cine", "run2.png")
    touch(tmp_path, *numbered("shot/f{}.png", range(30)), "shot/ruler1.png", "shot/ruler2.png")
    touch(tmp_path, "grid1.bmp", "grid2.bmp")
    assert names(tmp_path) == ["run1", "run2", "shot"]


@pytest.mark.parametrize(
    ("patterns", "expected"),
    [
        (["left_{}.png", "right_{}.png"], ["left", "right"]),
        (["run1_{}.png", "run2_{}.png"], ["run1", "run2"]),
        (["f{}_cam1.bmp", "f{}_cam2.bmp"], ["f_cam1", "f_cam2"]),
        (["f{}.png", "f{}.jpg"], ["f.jpg", "f.png"]),
        (
            ["C001H001S0001{:06d}.png", "C001H001S0002{:06d}.png"],
            ["C001H001S0001", "C001H001S0002"],
        ),
    ],
)
def test_sequences_in_one_folder_are_told_apart(tmp_path, write, noise_frames, patterns, expected):
    for pattern in patterns:
        write.folder(tmp_path / "day", noise_frames(), name=pattern)
    found = find_recordings(tmp_path).recordings
    assert [recording.name for recording in found] == [f"day/{name}" for name in expected]
    for recording in found:
        files = pickle.loads(pickle.dumps(recording)).open().files
        assert len(files) == 6
        assert open_recording(recording.path).files == files


def test_runs_whose_numbers_carry_on_are_told_apart(tmp_path):
    touch(tmp_path, *numbered("run1_{}.png"), *numbered("run2_{}.png", range(6, 12)))
    assert names(tmp_path) == ["run1", "run2"]


@pytest.mark.parametrize("count", [5, 12])
def test_a_time_in_each_name_does_not_split_a_sequence(tmp_path, write, noise_frames, count):
    frames = noise_frames(count)
    for i, frame in enumerate(frames):
        write.folder(tmp_path, [frame], name=f"f{i}_{i * 0.345:.3f}ms.png")
    (found,) = find_recordings(tmp_path).recordings
    assert np.array_equal(list(found.open()), frames)
    assert found.open().notes == []


def test_numbered_stacks_are_recordings_and_numbered_pages_are_frames(
    tmp_path, write, noise_frames
):
    frames = noise_frames()
    write.tiff(tmp_path / "run1.tif", frames)
    write.tiff(tmp_path / "run2.tif", frames, imagej=True, truncate=True)
    write.tiff(tmp_path / "ruler.tif", frames[0])
    write.folder(tmp_path / "pages", frames, name="p{}.tif")
    touch(tmp_path, "run3.tif", "broken.tif", "pages/p3.tif")
    assert names(tmp_path) == ["broken", "pages", "run1", "run2", "run3"]


def test_a_broken_recording_fails_only_when_opened(tmp_path):
    found = find_recordings(touch(tmp_path, "a.cine", "b.mraw", *numbered("c/{}.png"))).recordings
    assert len(found) == 3
    for recording in found:
        with pytest.raises(InputError):
            recording.open()


def test_one_stem_in_two_formats_gives_two_names(tmp_path):
    touch(tmp_path, "run.cine", "run.avi", "other.avi")
    assert names(tmp_path) == ["other", "run.avi", "run.cine"]


def test_one_stem_in_two_named_folders_gives_two_names_in_any_order(tmp_path):
    touch(tmp_path, "mon/run.cine", "tue/run.cine", "old/tue/run.cine")
    assert names([tmp_path / "mon", tmp_path / "tue/run.cine"]) == ["mon/run", "tue/run"]
    paths = [tmp_path / "mon", tmp_path / "tue", tmp_path / "old/tue"]
    assert len(set(names(paths))) == 3
    assert find_recordings(paths).recordings == find_recordings(paths[::-1]).recordings


def test_names_differ_in_more_than_case_and_survive_a_move(tmp_path):
    needs_letter_case(tmp_path)
    found = names(touch(tmp_path / "here", "Run.cine", "run.cine"))
    assert len({name.casefold() for name in found}) == 2
    assert names((tmp_path / "here").rename(tmp_path / "there")) == found


def test_no_result_would_lie_inside_another_or_replace_the_summary(tmp_path):
    touch(tmp_path, "day.cine", "day/a.cine", *numbered("x/f{}.png"), "x/b.avi", "summary.csv.avi")
    assert names(tmp_path) == ["day.cine", "day/a", "summary.csv.avi", "x/b", "x/f"]


def test_a_recording_named_twice_counts_once(tmp_path):
    touch(tmp_path, "a.mraw", "a.cih", *numbered("shot/{}.png"))
    paths = [tmp_path, tmp_path / "a.cih", tmp_path / "a.mraw", tmp_path / "shot"]
    assert names(paths) == ["a", "shot"]


def test_frames_named_by_a_shell_pattern_are_one_recording(tmp_path, write, noise_frames):
    write.folder(tmp_path / "shot", noise_frames(12))
    (found,) = find_recordings(sorted(tmp_path.glob("shot/frame_000?.png"))).recordings
    assert (found.name, len(found.open())) == ("shot", 10)


def test_results_are_never_input(tmp_path):
    touch(tmp_path, "a.cine", "out/.boilscope", "out/preview.mp4", *numbered("out/figures/{}.png"))
    touch(tmp_path, "old/preview.mp4", "new/preview.mp4")
    (tmp_path / "old/result.json").write_text(RESULT)
    assert names(tmp_path, exclude=[tmp_path / "new"]) == ["a"]
    assert names([tmp_path / "a.cine", tmp_path / "old"]) == ["a"]


def test_a_camera_folder_that_is_also_the_output_is_searched(tmp_path):
    touch(tmp_path, ".boilscope", "a.cine", "a/preview.mp4", *numbered("shot/{}.png"))
    (tmp_path / "a/result.json").write_text(RESULT)
    assert names(tmp_path, exclude=tmp_path) == ["a", "shot"]


def test_another_programs_result_file_hides_no_footage(tmp_path):
    touch(tmp_path, "result.json", "a.cine", "day/result.json", "day/b.cine")
    assert names(tmp_path) == ["a", "day/b"]


def test_links_are_followed_but_not_in_circles(tmp_path):
    touch(tmp_path, "camera/real/a.cine", "disk/b.cine", "private/c.cine")
    links = {"again": "camera/real", "real/loop": "camera", "more": "disk", "up": "."}
    for link, target in (links | {"self": "camera/self", "gone.cine": "gone"}).items():
        try:
            (tmp_path / "camera" / link).symlink_to(tmp_path / target)
        except OSError:
            pytest.skip("links need a privilege here")
    assert names(tmp_path / "camera") == ["gone", "more/b", "real/a"]


def test_a_missing_path_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"no such file.*typo"):
        find_recordings([tmp_path, tmp_path / "typo"])
