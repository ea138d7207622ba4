"""TIFF stacks whose metadata say which page is which moment: OME, ImageJ and tifffile's own.

Channels and planes are interleaved with the frames, and would stretch the time if they passed for
frames. An OME series may also go on in other files.
"""

import json
import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from .joined import JoinedSource
from .limits import MAX_FRAMES, MAX_SIDECAR_BYTES, credible_rate
from .source import Source
from .tiff import METRES, TiffSource, read_description
from .timeline import SECONDS, Timeline, timeline_from_stamps, timeline_from_steps

AXIS_NAMES = {"C": "channels", "Z": "planes", "T": "time points"}


def open_stack(path: Path) -> Source:
    """The frames of a TIFF file in time, and of the files in which its metadata say it goes on."""
    stack = TiffSource(path)
    series = _read_ome(path, stack.description)
    if series is not None:
        return _open_series(path, stack, series)
    axes = _plain_axes(stack)
    if len(axes) < 2:
        return stack
    time = _time_axis(axes)
    sizes = [size for _, size in axes]
    places = np.unravel_index(np.arange(stack.count) % math.prod(sizes), sizes)
    pages = np.flatnonzero(~np.delete(places, time, axis=0).any(axis=0))
    source = JoinedSource(path, [stack], np.column_stack([0 * pages, pages]), Timeline())
    source.notes.append(_choice_note(axes, time))
    return source


def later_files(path: Path) -> list[Path]:
    """The other files of the OME series that starts in this one."""
    with suppress(Exception):  # Opening the file gives the cause.
        series = _read_ome(path, read_description(path))
        files = [file for file in series.files if file.exists()] if series else []
        if files and files[0] == path:
            return files[1:]
    return []


def _plain_axes(stack: TiffSource) -> list[tuple[str, int]]:
    """The name and length of each axis that the pages run along, the slowest first."""
    text = stack.description
    axes: list[tuple[str, int]] = []
    if text.startswith(("ImageJ=", "SCIFIO=")):
        said = dict(re.findall(r"^(\w+)=([0-9]{1,9})$", text, re.MULTILINE))
        keys = {"T": "frames", "Z": "slices", "C": "channels"}
        axes = [(axis, int(said.get(key, 1))) for axis, key in keys.items()]
        if math.prod(size for _, size in axes) != int(said.get("images", stack.count)):
            return []
    with suppress(ValueError, KeyError, TypeError):
        facts = json.loads(text)
        shape = [int(size) for size in facts["shape"]]
        while math.prod(shape) > math.prod(map(int, facts["shape"])) // stack.page_size > 0:
            shape.pop()
        axes = list(zip(facts.get("axes", "Q" * len(shape)), shape, strict=False))
    axes = [(axis, size) for axis, size in axes if size > 1]
    return axes if math.prod(size for _, size in axes) <= MAX_FRAMES else []


def _time_axis(axes: list[tuple[str, int]]) -> int:
    """Programs that are not told what an axis is call it planes or channels."""
    return max(range(len(axes)), key=lambda i: (axes[i][0] == "T" and axes[i][1] > 1, axes[i][1]))


def _choice_note(axes: list[tuple[str, int]], time: int) -> str:
    others = " × ".join(
        f"{size} {AXIS_NAMES.get(axis, 'channels or planes')}"
        for place, (axis, size) in enumerate(axes)
        if place != time and size > 1
    )
    return (
        f"Each of the {axes[time][1]:,} frames has {others}, of which one is read: the file's "
        "first. To analyse another, save it as a stack of its own."
    )


@dataclass
class _Series:
    """One channel and plane of an OME image."""

    files: list[Path]
    frames: np.ndarray
    """A row for each frame, in order: its place in time, its file and its page."""
    seconds: np.ndarray | None
    pixels: ElementTree.Element
    notes: list[str]


def _parse_ome(text: str) -> ElementTree.Element | None:
    # Starting at the root leaves out any document type, so no entity can expand.
    if found := re.search(r"<(\w+:)?OME[\s>].*OME>", text, re.DOTALL):
        with suppress(ElementTree.ParseError):
            return ElementTree.fromstring(found[0])
    return None


def _read_ome(path: Path, description: str) -> _Series | None:
    """None if the description is not OME's, or says no more than that pages are frames."""
    root = _parse_ome(description)
    if root is None:
        return None
    own = root.get("UUID")
    if (pointer := root.find("{*}BinaryOnly")) is not None:
        master = path.with_name(Path(pointer.get("MetadataFile") or "missing").name)
        if not master.is_file():
            return None
        small_xml = master.suffix == ".ome" and master.stat().st_size <= MAX_SIDECAR_BYTES
        root = _parse_ome(master.read_text("utf-8") if small_xml else read_description(master))
    images = [] if root is None else root.findall("{*}Image/{*}Pixels")
    for pixels in images:
        if series := _find_series(path, own, pixels):
            if len(series.frames) < 2:
                return None
            if len(images) > 1:
                series.notes.append(
                    f"The metadata list {len(images)} images, such as stage positions, of which "
                    "this file's first is read."
                )
            return series
    return None


def _find_series(path: Path, own: str | None, pixels: ElementTree.Element) -> _Series | None:
    channel = pixels.find("{*}Channel")
    samples = 1 if channel is None else max(int(channel.get("SamplesPerPixel", 1)), 1)
    axes = [
        (axis, max(int(pixels.get(f"Size{axis}", 1)) // (samples if axis == "C" else 1), 1))
        for axis in pixels.get("DimensionOrder", "XYCZT")[:1:-1]
    ]
    sizes, time = [size for _, size in axes], _time_axis(axes)
    total = math.prod(sizes)
    if total > MAX_FRAMES:
        raise ValueError(f"its metadata claim {total:,} pictures; the limit is {MAX_FRAMES:,}")

    def plane(element: ElementTree.Element, prefix: str) -> int:
        places = [int(element.get(prefix + axis, 0)) for axis, _ in axes]
        return int(np.ravel_multi_index(places, sizes, mode="clip"))

    files = {path: 0}
    file_of, page_of = np.full(total, -1, np.int32), np.zeros(total, np.int32)
    for block in pixels.findall("{*}TiffData") or [ElementTree.Element("TiffData")]:
        link = block.find("{*}UUID")
        # The identifier still knows a file that has been renamed.
        here = link is None or (link.text or "").strip() == own or not link.get("FileName")
        file = path if here or link is None else path.with_name(Path(link.attrib["FileName"]).name)
        first = plane(block, "First")
        count = int(block.get("PlaneCount", 1 if "IFD" in block.attrib else total))
        count = max(min(count, total - first), 0)
        file_of[first : first + count] = files.setdefault(file, len(files))
        page_of[first : first + count] = int(block.get("IFD", 0)) + np.arange(count)
    in_file = np.flatnonzero(file_of == 0)
    if not len(in_file):
        return None
    places: list[int | np.ndarray] = list(map(int, np.unravel_index(in_file[0], sizes)))
    places[time] = np.arange(sizes[time])
    planes = np.ravel_multi_index(places, sizes)
    frames = np.column_stack([places[time], file_of[planes], page_of[planes]])
    frames = frames[frames[:, 1] >= 0]
    used = list(dict.fromkeys(frames[:, 1].tolist()))
    frames[:, 1] = [used.index(file) for file in frames[:, 1]]

    stamps = {
        plane(each, "The"): float(each.attrib["DeltaT"]) * SECONDS.get(each.get("DeltaTUnit"), 1)
        for each in pixels.findall("{*}Plane[@DeltaT]")
    }
    seconds = np.array([stamps.get(each, np.nan) for each in planes.tolist()]) if stamps else None
    notes = [_choice_note(axes, time)] if total > sizes[time] else []
    return _Series([list(files)[file] for file in used], frames, seconds, pixels, notes)


def _open_series(path: Path, stack: TiffSource, series: _Series) -> Source:
    parts = {
        number: stack if file == path else TiffSource(file)
        for number, file in enumerate(series.files)
        if file.exists()
    }
    notes = list(series.notes)
    if missing := [file.name for file in series.files if not file.exists()]:
        notes.append(f"The metadata name files that are not here: {', '.join(missing[:5])}.")
    frames = series.frames
    if len(series.files) == 1 and not series.notes and len(frames) < stack.count:
        # Pages have been added since the metadata were written.
        frames = np.arange(stack.count)[:, None] * [1, 0, 1]
    counts = np.array([parts[n].count if n in parts else 0 for n in range(len(series.files))])
    frames = frames[(frames[:, 2] >= 0) & (frames[:, 2] < counts[frames[:, 1]])]
    if not len(frames):
        return stack
    picks = np.column_stack([np.searchsorted(list(parts), frames[:, 1]), frames[:, 2]])
    source = JoinedSource(path, list(parts.values()), picks, _timeline(series, frames[:, 0]))
    source.notes += notes

    across, down = (
        float(series.pixels.get(f"PhysicalSize{axis}", 0))
        * METRES.get(series.pixels.get(f"PhysicalSize{axis}Unit", "µm"), 0)
        for axis in "XY"
    )
    if across > 0 and down > 0:
        source.appearance = replace(source.appearance, aspect=across / down)
        # Programs write 1 µm for a length that they do not know.
        source.stated_scale_m_per_px = None if math.isclose(down, 1e-6) else down
    return source


def _timeline(series: _Series, moments: np.ndarray) -> Timeline:
    if series.seconds is not None and moments[-1] < len(series.seconds):
        seconds = series.seconds[moments]
        if (
            np.isfinite(seconds).all()
            and (stamped := timeline_from_stamps(seconds, None, 1e-6)).fps
        ):
            return stamped
    interval = float(series.pixels.get("TimeIncrement", 0))
    interval *= SECONDS.get(series.pixels.get("TimeIncrementUnit"), 1)
    # Likewise 1 s.
    fps = credible_rate(1 / interval) if 0 < interval < 1 else None
    return timeline_from_steps(np.diff(moments), fps)
