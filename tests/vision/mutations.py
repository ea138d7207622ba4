"""Feed the camera files' parsers with mutations of sound files, under caps on memory and time.

    python tests/vision/mutations.py [ROUNDS] [KIND ...]

Each must end in frames with rising times, or in an `InputError` that names the file. Needs Linux.
"""

import resource
import runpy
import signal
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

from boilscope.calibration import InputError
from boilscope.vision.readers import open_recording

WRITE = runpy.run_path(str(Path(__file__).with_name("conftest.py")))
FRAMES = np.random.default_rng(0).integers(0, 256, (6, 24, 32), np.uint8)
DEEP = FRAMES.astype(np.uint16) * 4
MORE_BYTES, CPU_SECONDS = 2**30, 10
EXTREMES = [0, 1, 2, 3, 255, 256, 1024, 8192, 32_768, 2**24, 2**31 - 1, 2**31, 2**32 - 1]
WORDS = [b"", b"0", b"-1", b"nan", b"inf", b"1e-320", b"9" * 30, b"4294967296", b"12", b"<", b"\n"]
# The file to open, its writer, its frames, and the writer's options.
KINDS = {
    "cine": ("shot.cine", "cine", FRAMES, {}),
    "packed-cine": ("shot.cine", "cine", DEEP, {"bits": 10}),
    "mraw": ("shot.mraw", "mraw", DEEP, {"bits": 12}),
    "mraw-cihx": ("shot.mraw", "mraw", FRAMES, {"sidecar": ".cihx"}),
    "seq": ("shot.seq", "seq", FRAMES, {}),
    "old-seq": ("shot.seq", "seq", DEEP, {"version": 3}),
    "b16": ("shot.b16", "b16", DEEP[0], {}),
    "ome": ("shot.ome.tif", "tiff", np.stack([FRAMES] * 2, 1), {"metadata": {"axes": "TCYX"}}),
}


def mutate(sound, rng):
    """Change a few bytes, words or numbers, mostly near bytes that are in use, or cut the file."""
    data = bytearray(sound)
    values = np.frombuffer(sound, np.uint8)
    # Headers are sparse and pixels are dense.
    sparse = np.convolve(values == 0, np.ones(16), "same") > 4
    fields = np.flatnonzero(sparse & (np.convolve(values > 0, np.ones(16), "same") > 0))
    digits = np.flatnonzero((values >= ord("0")) & (values <= ord("9")))
    for _ in range(rng.integers(1, 5)):
        at = int(
            rng.choice(fields) if len(fields) and rng.random() < 0.8 else rng.choice(len(sound))
        )
        match rng.integers(8):
            case 0 | 1:
                data[at : at + 1] = rng.bytes(1)
            case 2 | 3 | 4:
                at -= at % 2
                data[at : at + 4] = int(rng.choice(EXTREMES)).to_bytes(4, "little")
            case 5 if len(digits):
                at = int(rng.choice(digits))
                data[at : at + 1] = WORDS[rng.integers(len(WORDS))]
            case 6:
                data[at : at + 600] = bytes(len(data[at : at + 600]))
            case _:
                del data[at if rng.random() < 0.5 else rng.integers(len(sound)) :]
    return data


def outcome(path):
    try:
        with warnings.catch_warnings(action="error"), open_recording(path) as recording:
            recording.screen(every_frame=True)
            times = recording.times(recording.fps or 1)
            assert len(times) == len(recording)
            assert np.isfinite(times).all() and (np.diff(times) > 0).all()
            assert {frame.shape for frame in recording} == {recording.shape}
    except InputError as error:
        # A warning that became this error would have been printed to the user.
        assert "shot" in str(error) and not isinstance(error.__cause__, Warning), error
        return "refused"
    return "read"


def run(kind, rounds, folder):
    name, writer, frames, options = KINDS[kind]
    path = WRITE[f"write_{writer}"](folder / name, frames, **options)
    sound = {file: file.read_bytes() for file in sorted(folder.iterdir())}
    outcomes = Counter()
    for seed in range(rounds):
        rng = np.random.default_rng(seed)
        victim = next(iter(sound)) if rng.random() < 0.9 else path
        victim.write_bytes(mutate(sound[victim], rng))
        signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)
        try:
            outcomes[outcome(path)] += 1
        except (Exception, KeyboardInterrupt) as error:
            outcomes["wrong"] += 1
            print(f"{kind}, seed {seed}: {error!r:.200}")
        victim.write_bytes(sound[victim])
    return outcomes


if __name__ == "__main__":
    import cv2  # noqa: F401  Loaded first, so that the cap is on what the parsers allocate.

    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + MORE_BYTES, resource.RLIM_INFINITY))
    signal.signal(signal.SIGPROF, signal.default_int_handler)
    wrong = 0
    for kind in sys.argv[2:] or KINDS:
        with tempfile.TemporaryDirectory() as folder:
            outcomes = run(kind, int(sys.argv[1]) if sys.argv[1:] else 600, Path(folder))
        print(kind, dict(outcomes), flush=True)
        wrong += outcomes["wrong"]
    sys.exit(bool(wrong))
