import pickle
import shutil
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from boilscope.calibration.errors import InputError
from boilscope.vision.readers import open_recording

NAMES = {
    "cine": "a.cine",
    "mraw": "a.mraw",
    "seq": "a.seq",
    "tiff": "a.tif",
    "video": "a.avi",
    "folder": "a",
}


@pytest.fixture
def frames(noise_frames):
    return noise_frames(20, (96, 128))


@pytest.fixture(params=NAMES)
def path(request, tmp_path, write, frames):
    return getattr(write, request.param)(tmp_path / NAMES[request.param], frames)


def test_it_indexes_like_a_list_of_its_range(path, frames):
    recording = open_recording(str(path), frames=(5, 9))
    assert np.array_equal(list(recording), frames[5:9])
    assert np.array_equal(recording[np.int64(-4)], frames[5])
    for outside in (4, -5):
        with pytest.raises(IndexError):
            recording[outside]


def test_changing_a_frame_changes_nothing_else(path, frames):
    recording = open_recording(path)
    recording[3][:] = 0
    assert np.array_equal(recording[3], frames[3])


def test_it_pickles_without_pixels_and_opens_from_any_folder(path, frames, monkeypatch):
    monkeypatch.chdir(path.parent)
    recording = open_recording(path.name, frames=(5, None))
    recording[0]
    data = pickle.dumps(recording)
    monkeypatch.chdir(path.parent.parent)
    assert len(data) < 1500
    assert np.array_equal(list(pickle.loads(data)), frames[5:])
    assert pickle.loads(data).files == recording.files


def test_a_worker_that_cannot_see_the_file_says_so(path):
    data = pickle.dumps(open_recording(path))
    shutil.rmtree(path.parent)
    recording = pickle.loads(data)
    with pytest.raises(InputError, match="every worker"):
        recording[0]


def test_a_file_that_changed_since_it_was_opened_is_refused(tmp_path, write, frames):
    data = pickle.dumps(open_recording(write.cine(tmp_path / "a.cine", frames)))
    write.cine(tmp_path / "a.cine", frames[:10])
    with pytest.raises(InputError, match="has changed"):
        pickle.loads(data)[0]


@pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="needs Linux's list of open files")
def test_no_file_stays_open_after_the_block(path):
    with open_recording(path) as recording:
        recording[7]
    assert not [fd for fd in Path("/proc/self/fd").iterdir() if path.parent in fd.resolve().parents]


def test_memory_does_not_grow_with_the_frames_read(path, frames):
    recording = open_recording(path)
    recording[0]
    tracemalloc.start()
    for _ in recording:
        pass
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < frames.nbytes / 2


def test_threads_can_share_one_recording(path, frames):
    recording = open_recording(path)
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(recording.__getitem__, range(20))), frames)


@pytest.mark.parametrize("chosen", [(20, None), (5, 5), (9, 3), (-2, None), (0, -1)])
def test_an_empty_range_names_the_flag(tmp_path, write, frames, chosen):
    with pytest.raises(InputError, match=r"frames 0 to 19.*--frames"):
        open_recording(write.tiff(tmp_path / "a.tif", frames), frames=chosen)


def test_a_range_past_the_end_is_shortened_with_a_note(tmp_path, write, frames):
    recording = open_recording(write.tiff(tmp_path / "a.tif", frames), frames=(15, 100))
    assert len(recording) == 5
    assert "ends at frame 19" in recording.notes[0]
