"""Long clips for the speed benchmark, made cheaply: a short rendering, repeated."""

import runpy
import struct
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import av
import numpy as np
import tifffile

from boilscope.vision.render import Scene, read_scene, render

LOOP_FRAMES = 250
MOST_WRITTEN = 20_000  # frames: the pages of a longer TIFF share their pixels, to spare the disk
SUFFIXES = {"tiff": ".tif", "cine": ".cine", "h264": ".mp4"}
SIZES = {"512": (512, 384), "1024": (1024, 1024)}
# The shipped scene, and its changes for each size. A larger frame only shows more sites.
SCENES = {
    "side": ("side-clean", {"512": {"sites": 6}, "1024": {"sites": 12}}),
    "top": ("top-smooth", {"512": {"sites": 20}, "1024": {"sites": 60}}),
}
WRITERS = Path(__file__).parents[1] / "tests/vision/conftest.py"


@dataclass(frozen=True)
class Clip:
    """A view, a key of `SIZES`, a key of `SUFFIXES`, and a length in frames."""

    view: str
    size: str
    format: str
    frames: int

    @property
    def scene(self) -> Scene:
        name, changes = SCENES[self.view]
        width, height = SIZES[self.size]
        size = {"width_px": width, "height_px": height, "frames": LOOP_FRAMES}
        return read_scene(name).vary(**size, **changes[self.size])

    @property
    def label(self) -> str:
        return f"{self.view}, {' × '.join(map(str, SIZES[self.size]))}, {self.format}"

    def write(self, folder: Path) -> Path:
        """Save the clip, unless the folder has it from an earlier run."""
        stem = f"{self.view}-{self.size}-{self.frames}"
        path = folder / f"{stem}{SUFFIXES[self.format]}"
        if path.exists():
            return path
        loop, unfinished = _loop(self.scene), path.with_stem("unfinished")
        if self.format == "tiff" and self.frames > MOST_WRITTEN:
            _write_repeating_tiff(unfinished, loop, self.frames)
        elif self.format == "tiff":
            with tifffile.TiffWriter(unfinished, bigtiff=True) as stack:
                for index in range(self.frames):
                    stack.write(loop[index % len(loop)], contiguous=True)
        elif self.format == "cine":
            frames = np.resize(loop, (self.frames, *loop.shape[1:]))
            runpy.run_path(str(WRITERS))["write_cine"](unfinished, frames, fps=int(self.scene.fps))
        else:
            _write_h264(unfinished, loop, self.frames // len(loop))
        return unfinished.replace(path)


@cache
def _loop(scene: Scene) -> np.ndarray:
    return np.stack(list(render(scene)))


def _write_repeating_tiff(path: Path, loop: np.ndarray, frames: int) -> None:
    """A BigTIFF with a page for each frame, and each of the loop's pictures stored once."""
    _, height, width = loop.shape
    pixels = 16 + np.arange(frames) % len(loop) * loop[0].nbytes
    tags = {256: width, 257: height, 258: 8, 259: 1, 262: 1, 273: pixels, 278: height}
    tags[279] = loop[0].nbytes
    entry = [("tag", "<u2"), ("type", "<u2"), ("count", "<u8"), ("value", "<u8")]
    pages = np.zeros(frames, [("count", "<u8"), ("entries", entry, len(tags)), ("next", "<u8")])
    entries, first = pages["entries"], 16 + loop.nbytes
    pages["count"], entries["tag"], entries["type"], entries["count"] = len(tags), list(tags), 4, 1
    for place, value in enumerate(tags.values()):
        entries["value"][:, place] = value
    pages["next"][:-1] = first + pages.itemsize * np.arange(1, frames)
    with path.open("wb") as file:
        file.writelines([b"II" + struct.pack("<3HQ", 43, 8, 0, first), loop.data, pages.data])


def _write_h264(path: Path, loop: np.ndarray, repeats: int) -> None:
    """Encode the loop once, and copy its packets."""
    once = path.with_stem("once")
    options = {"crf": "18", "preset": "veryfast"}
    write_video = runpy.run_path(str(WRITERS))["write_video"]
    write_video(once, loop, codec="libx264", pixels="yuv420p", options=options)
    with av.open(str(once)) as source, av.open(str(path), "w") as target:
        video = source.streams.video[0]
        stream = target.add_stream_from_template(video)
        packets = [packet for packet in source.demux(video) if packet.size]
        for repeat in range(repeats):
            shift = repeat * len(loop) * packets[0].duration
            for packet in packets:
                copy = av.Packet(bytes(packet))
                copy.pts, copy.dts = packet.pts + shift, packet.dts + shift
                copy.duration, copy.is_keyframe = packet.duration, packet.is_keyframe
                copy.time_base, copy.stream = packet.time_base, stream
                target.mux(copy)
    once.unlink()
