"""Stacks with channels and planes, and stacks that go on in other files."""

import pickle
import struct

import numpy as np
import pytest
import tifffile

from boilscope.vision.readers import find_recordings, open_recording


@pytest.fixture
def frames(noise_frames):
    return noise_frames(12)


def only(folder):
    (found,) = find_recordings(folder).recordings
    return pickle.loads(pickle.dumps(found.open()))


@pytest.mark.parametrize(
    ("axes", "options"),
    [
        *((axes, {"ome": True}) for axes in ("TCYX", "CTYX", "TZYX", "ZTCYX", "ZCYX")),
        *((axes, {"imagej": True}) for axes in ("TCYX", "TZCYX", "ZCYX")),
        ("TCYX", {"imagej": True, "truncate": True}),
        ("TCYX", {"compression": "zlib"}),
        ("QQYX", {}),
    ],
)
def test_one_channel_of_a_hyperstack_is_read(tmp_path, write, frames, axes, options):
    time = max(axes.find("T"), 0)
    stack = np.zeros([12, *[2] * (len(axes) - 3), 12, 16], np.uint8)
    stack[(slice(None), *[0] * (len(axes) - 3))] = frames
    write.tiff(tmp_path / "a.tif", np.moveaxis(stack, 0, time), metadata={"axes": axes}, **options)
    recording = only(tmp_path)
    assert np.array_equal(list(recording), frames)
    assert list(recording.times(1)) == list(range(12))
    assert "Each of the 12 frames has 2" in recording.notes[0]


def test_the_first_of_several_positions_is_read(tmp_path, frames):
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as file:
        for position in (frames, frames[::-1]):
            file.write(position, metadata={"axes": "TYX"})
    assert np.array_equal(list(only(tmp_path)), frames)
    assert "2 images" in only(tmp_path).notes[0]


def test_ome_metadata_give_the_times(tmp_path, write, frames):
    even = {"axes": "TYX", "TimeIncrement": 0.5, "TimeIncrementUnit": "ms"}
    assert open_recording(write.tiff(tmp_path / "a.ome.tif", frames, metadata=even)).fps == 2000
    times = np.r_[0:6, 9:15] / 500
    stamped = {"axes": "TYX", "Plane": {"DeltaT": times.tolist()}}
    recording = open_recording(write.tiff(tmp_path / "b.ome.tif", frames, metadata=stamped))
    assert recording.times() == pytest.approx(times)


def write_ome_parts(folder, frames, names, *, binary_only=False):
    """Two channels, four moments a file, and a line of metadata for each page."""
    pages = "".join(
        f'<TiffData FirstT="{t}" FirstC="{c}" IFD="{t % 4 * 2 + c}">'
        f'<UUID FileName="{names[t // 4]}">id{t // 4}</UUID></TiffData>'
        for t in range(12)
        for c in range(2)
    )
    image = (
        '<Image><Pixels DimensionOrder="XYCZT" SizeX="16" SizeY="12" SizeC="2" SizeZ="1" '
        f'SizeT="12">{pages}</Pixels></Image>'
    )
    for part, name in enumerate(names):
        body = f'<BinaryOnly MetadataFile="{names[0]}"/>' if part and binary_only else image
        own = frames[4 * part : 4 * part + 4]
        tifffile.imwrite(
            folder / name,
            np.stack([own, 0 * own], axis=1),
            description=f'<OME xmlns="urn:ome" UUID="id{part}">{body}</OME>',
            metadata=None,
            photometric="minisblack",
        )


@pytest.mark.parametrize("binary_only", [False, True])
def test_an_ome_series_goes_on_where_its_metadata_say(tmp_path, frames, binary_only):
    names = ["z.ome.tif", "b.ome.tif", "c.ome.tif"]
    write_ome_parts(tmp_path, frames, names, binary_only=binary_only)
    assert np.array_equal(list(only(tmp_path)), frames)
    assert np.array_equal(list(only(list(tmp_path.iterdir()))), frames)
    assert [file.name for file in only(tmp_path).files] == names
    (tmp_path / "b.ome.tif").unlink()
    assert list(only(tmp_path).times(1)) == [0, 1, 2, 3, 8, 9, 10, 11]


@pytest.mark.parametrize(
    "names",
    [
        ["run.tif", "run@0001.tif", "run@0002.tif"],
        ["run.tif", "run_X2.tif", "run_X3.tif"],
        ["run.tif", "run-file002.tif", "run-file003.tif"],
        ["run_NDTiffStack.tif", "run_NDTiffStack_1.tif", "run_NDTiffStack_2.tif"],
        ["run_part1.tif", "run_part2.tif", "run_part3.tif"],
        ["run_1of3.tif", "run_2of3.tif", "run_3of3.tif"],
        ["run (part 1).avi", "run (part 2).avi", "run (part 3).avi"],
    ],
    ids=lambda names: names[1],
)
def test_files_named_as_parts_are_one_recording(tmp_path, write, frames, names):
    for name, part in zip(names, np.split(frames, [5, 10]), strict=True):
        (write.video if name.endswith("avi") else write.tiff)(tmp_path / name, part)
    assert np.array_equal(list(only(tmp_path)), frames)
    assert np.array_equal(list(open_recording(tmp_path / names[0])), frames)
    (tmp_path / names[1]).unlink()
    assert list(only(tmp_path).times(1)) == [0, 1, 2, 3, 4, 10, 11]


def test_the_last_part_may_be_one_frame(tmp_path, write, frames):
    write.tiff(tmp_path / "run.tif", frames[:11])
    write.tiff(tmp_path / "run@0001.tif", frames[11])
    assert np.array_equal(list(only(tmp_path)), frames)


def test_runs_that_are_merely_numbered_stay_apart(tmp_path, write, frames):
    names = ["a", "a_1", "a_2", "b_X2", "b_X4", "counterpart1", "counterpart2", "c", "c@1000fps"]
    names += ["d", "d_X10", "e", "e@2000"]
    for name in names:
        write.tiff(tmp_path / f"{name}.tif", frames)
    assert [len(found.open()) for found in find_recordings(tmp_path).recordings] == [12] * len(
        names
    )


@pytest.mark.parametrize("colour", [False, True])
def test_imagej_frames_behind_a_single_page_are_all_read(tmp_path, noise_frames, colour):
    frames = noise_frames(10)
    stored = frames[..., None].repeat(3, axis=3) if colour else frames
    tifffile.imwrite(tmp_path / "a.tif", stored, imagej=True, truncate=True, byteorder=">")
    assert np.array_equal(list(open_recording(tmp_path / "a.tif")), frames)


def test_an_imagej_stack_past_4_gb_is_read_to_its_end(tmp_path, noise_frames):
    """The file is sparse, so it takes no room. Its pointer to the second page has wrapped."""
    frame = noise_frames(1, (512, 512))[0]
    colour, count, path = frame[..., None].repeat(3, axis=2), 6000, tmp_path / "a.tif"
    tifffile.imwrite(path, colour, description=f"ImageJ=1.54\nimages={count}\n", metadata=None)
    with tifffile.TiffFile(path) as tiff:
        page = tiff.pages[0]
        start, pointer = page.dataoffsets[0], page.offset + 2 + 12 * len(page.tags)
    with path.open("r+b") as file:
        file.seek(pointer)
        file.write(struct.pack("<I", (start + count * colour.nbytes) % 2**32))
        file.seek(start + (count - 1) * colour.nbytes)
        file.write(colour.tobytes())
    recording = open_recording(path)
    assert (len(recording), recording[-1].tolist()) == (count, frame.tolist())
    path.unlink()


@pytest.mark.parametrize(
    "names",
    [
        ("run01", "run01_1", "run01_2"),
        ("a", "a (2)", "a (3)"),
        ("s009", "s010", "s011"),
        ("a_0-39", "a_40-79", "a_80-89"),
    ],
)
def test_numbered_files_are_one_recording_if_their_bubbles_carry_on(tmp_path, write, rising, names):
    frames = rising(np.arange(90) / 2)
    for name, part in zip(names, np.split(frames, [40, 80]), strict=True):
        write.tiff(tmp_path / f"{name}.tif", part)
    assert np.array_equal(list(only(tmp_path)), frames)
    for times in (np.arange(40) / 2, np.zeros(40)):
        for name in names:
            write.tiff(tmp_path / f"{name}.tif", rising(times))
        assert [len(found.open()) for found in find_recordings(tmp_path).recordings] == [40] * 3
