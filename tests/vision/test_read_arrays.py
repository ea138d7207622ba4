"""Arrays as recordings, and recordings as Dask arrays."""

import pickle

import dask.array as da
import numpy as np
import pytest
import tifffile

from boilscope.calibration import InputError
from boilscope.vision.readers import open_recording
from boilscope.vision.readers import recording as recording_module

FRAMES = np.random.default_rng(0).integers(0, 256, (24, 10, 12), np.uint8)


@pytest.mark.parametrize("wrap", [np.asarray, list, lambda a: da.from_array(a, chunks=5)])
@pytest.mark.parametrize(
    ("given", "grey"),
    [
        (FRAMES, FRAMES),
        (FRAMES / 255, FRAMES / 255),
        (FRAMES > 99, (FRAMES > 99).astype(np.uint8)),
        (FRAMES[..., None].repeat(3, axis=3), FRAMES),
    ],
)
def test_an_array_is_a_recording(wrap, given, grey):
    recording = pickle.loads(pickle.dumps(open_recording(wrap(given), frames=(3, 20))))
    assert (recording.shape, recording.fps, recording.files) == ((10, 12), None, [])
    np.testing.assert_array_equal(list(recording), grey[3:20], strict=True)
    assert recording.times(10)[0] == 0.3


def test_a_networks_lone_channel_is_dropped_and_matlabs_order_is_pointed_out(tmp_path):
    np.save(path := tmp_path / "masks.npy", FRAMES[:, None])
    for given in (FRAMES[:, None], path):
        np.testing.assert_array_equal(list(open_recording(given)), FRAMES)
    np.save(path, np.asfortranarray(FRAMES))
    assert "if its last axis is time" in open_recording(path).notes[0]


def test_a_frame_is_a_copy():
    frames = FRAMES.copy()
    open_recording(frames)[0][:] = 0
    np.testing.assert_array_equal(frames, FRAMES)


def test_each_block_of_a_dask_array_is_computed_once():
    computed = []

    def count(block, block_id=None):
        computed.append(block_id[0])
        return block

    lazy = da.from_array(FRAMES, chunks=(4, 10, 12)).map_blocks(count, meta=FRAMES[:0])
    recording = open_recording(lazy)
    assert len(set(computed)) <= 2
    computed.clear()
    np.testing.assert_array_equal(list(recording), FRAMES)
    assert len(computed) == len(set(computed))


@pytest.mark.parametrize(
    "array",
    [np.zeros(9), np.zeros((9, 2, 8, 8)), np.zeros((0, 8, 8)), np.zeros((9, 8, 8), complex)],
)
def test_an_array_that_is_no_footage_is_refused(array):
    with pytest.raises(InputError, match="Give"):
        open_recording(array)


def test_a_recording_is_a_lazy_dask_array(tmp_path, monkeypatch):
    monkeypatch.setattr(recording_module, "DASK_BLOCK_BYTES", 5 * FRAMES[0].nbytes)
    tifffile.imwrite(path := tmp_path / "run.tif", FRAMES)
    lazy = open_recording(path, frames=(2, None)).to_dask()
    assert lazy.chunks == ((5, 5, 5, 5, 2), (10,), (12,))
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(lazy)), FRAMES[2:], strict=True)
    assert lazy.name == open_recording(path, frames=(2, None)).to_dask().name
    assert lazy.name != open_recording(path, frames=(1, 23)).to_dask().name
