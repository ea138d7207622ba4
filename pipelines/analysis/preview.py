"""A quick look at what the analysis sees in a recording, before any long run."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ...calibration import InputError, Settings, read_conditions, read_rig
from ...calibration.settings.resolve import resolve_settings
from ...vision.events import Events
from ...vision.readers import FoundRecording, Recording, find_recordings
from ...vision.request import make_request
from ..parallel.chunks import work_px
from ..parallel.graph import ChunksAtOnce
from ..parallel.progress import ProgressBar
from ..report.marking import Marking, marking
from ..report.marks import Greys, box_around, cycle_frames, guide_marks, spread
from ..report.overlay import Overlay
from ..store.ledger import write_files
from .checks import check_fit, screened
from .measure import find_events

WORK_PX = 300_000_000  # a few seconds of analysis: how much is looked at without --frames
FEWEST_FRAMES = 300  # even of a large sensor: the background needs bubbles to have moved on
SHEET_FRAMES = 6
LEGIBLE_PX = 45  # a bubble drawn smaller than this also gets a close-up, at twice that size
LONGEST_VIDEO_FRAMES = 450
CYCLE_S = 2.0  # how long a site's cycle takes in the video, within the limits below
SLOWEST_HZ, FASTEST_HZ = 5, 30
HOLD_S = 0.3  # a departure keeps its colour this long in the video, to be noticed


@dataclass(frozen=True)
class Preview:
    """What was written for one recording and what to tell the user, or why nothing was."""

    name: str
    lines: Sequence[str] = ()
    problem: InputError | None = None


def write_previews(
    paths: Sequence[Path],
    out: Path,
    *,
    config: Path | None,
    conditions: Path | None,
    flags: Mapping[str, object],
    video: bool,
) -> Iterator[Preview]:
    """Preview each recording in turn. Among several, a broken one does not stop the others."""
    out = out.expanduser()
    _check_folder(out, paths)
    rig = read_rig(config) if config else None
    table = read_conditions(conditions, rig=rig) if conditions else None
    named = (out, config, conditions, flags.get("background"))
    found = find_recordings(paths, exclude=[p for p in named if isinstance(p, Path)]).recordings
    if not found:
        raise InputError(
            f"there is no recording in {', '.join(map(str, paths))}. Name a camera file, a video, "
            "a TIFF stack or a folder of numbered frames."
        )
    names = [item.name for item in found]
    for item in found:
        settings, _, sources = resolve_settings(
            item.name, flags=flags, conditions=table, rig=rig, recordings=names
        )
        whole_range = sources.get("frames") == "flag"
        try:
            with ProgressBar(item.name) as bar:
                files, lines = _preview(item, settings, whole_range, video, bar)
        except InputError as problem:
            if len(found) == 1:
                raise
            yield Preview(item.name, problem=problem)
        else:
            write_files(out, files, lines.append)
            yield Preview(item.name, [*lines, *(f"Wrote {out / name}" for name in files)])


def _check_folder(out: Path, paths: Sequence[Path]) -> None:
    if out.is_file() or (out.suffix.lower() in (".png", ".mp4") and not out.is_dir()):
        raise InputError(f"--out {out} names a file. Give a folder for the pictures and videos.")
    for path in paths:
        # A folder of ours is passed over in the search for recordings, so it must hold none.
        if path.expanduser().resolve().is_relative_to(out.resolve()):
            raise InputError(
                f"--out {out} holds the input, which boilscope never changes. Choose another "
                f"folder, such as {out / 'preview'}."
            )


def _preview(
    item: FoundRecording, settings: Settings, whole_range: bool, video: bool, bar: ProgressBar
) -> tuple[dict[str, bytes], list[str]]:
    with item.open(frames=settings.frames) as chosen:
        check_fit(settings, chosen.shape)
        start, available = int(chosen.frame_numbers[0]), len(chosen)
        quick = max(WORK_PX // work_px(1, chosen.shape), FEWEST_FRAMES)
        count = available if whole_range else min(available, quick)
        if available == 1 and not settings.masks and settings.view != "bottom":
            sheet, found = _still(chosen[0], settings)
            return {f"{item.name}.preview.png": sheet}, [found, *chosen.notes]
    notes = []
    if count < available:
        notes.append(f"These are the first {count} of {available}. Choose others with --frames.")

    with item.open() as whole:
        recording = screened(whole, settings, (start, start + count))
    with recording:
        bar.extend(count)
        tasks = ChunksAtOnce(done=bar.advance)
        events = recording.despite_damage(lambda: find_events(recording, settings, tasks))
        notes[:0] = [note for note in recording.notes if note not in recording.doubts]
        indices = _sheet_frames(events, len(recording), SHEET_FRAMES)
        overlay = Overlay(
            recording.shape,
            Greys.fit([recording[index] for index in indices], masks=settings.masks),
            guide_marks(settings, events.wall),
            events.sites[["site", "x_px", "y_px"]].to_numpy(float).tolist(),
        )
        marks = marking(recording, events, settings)
        files = {f"{item.name}.preview.png": _sheet(overlay, recording, events, marks)}
        if video and count > 1:
            files[f"{item.name}.preview.mp4"] = _film(overlay, recording, events, marks, bar)
    return files, [*_findings(events, settings, start, count), *notes, *events.doubts]


def _still(picture: np.ndarray, settings: Settings) -> tuple[bytes, str]:
    """A lone picture has no motion to tell bubbles by, so it is searched for their shapes."""
    from ...vision.stills import find_bubbles

    left, top, width, height = settings.roi or (0, 0, picture.shape[1], picture.shape[0])
    box = np.s_[top : top + height, left : left + width]
    background = make_request(settings, picture.shape).background
    found = find_bubbles(picture[box], background=None if background is None else background[box])
    marks = [
        ("cut off" if cut else "bubble", np.add(outline, (left, top)))
        for cut, outline in zip(found["cut"], found["outline"], strict=True)
    ]
    text = f"One picture: bubbles {len(found)}"
    if len(whole := found["diameter_px"][~found["cut"].astype(bool)]):
        text += f", median diameter {whole.median():.1f} px"
    overlay = Overlay(picture.shape, Greys.fit([picture], masks=False), guide_marks(settings, None))
    sheet = overlay.sheet([overlay.draw(picture, marks, text)], ("bubble", "cut off"))
    return sheet, f"{text}. Departures and sites need a recording."


def _sheet(overlay: Overlay, recording: Recording, events: Events, marks: Marking) -> bytes:
    """Some whole frames; where bubbles are small, half as many and a close-up of each."""
    departures, numbers = events.departures, recording.frame_numbers
    sizes = departures["diameter_px"].dropna()
    drawn_px = sizes.median() * overlay.zoom if len(sizes) else np.inf
    small = drawn_px < LEGIBLE_PX
    indices = _sheet_frames(events, len(recording), SHEET_FRAMES // 2 if small else SHEET_FRAMES)
    whole, close = [], []
    for index, bubbles in zip(indices, marks(indices), strict=True):
        frame, leaving = recording[index], departures[departures["frame"] == index]
        caption = _caption(numbers[index], leaving)
        whole.append(overlay.draw(frame, bubbles, caption))
        if small and len(leaving):
            size = np.multiply(frame.shape[::-1], drawn_px / (2 * LEGIBLE_PX))
            box = box_around(leaving[["x_px", "y_px"]].iloc[0], size, frame.shape)
            close.append(overlay.draw(frame, bubbles, caption, box))
    return overlay.sheet(whole + close)


def _sheet_frames(events: Events, count: int, wanted: int) -> list[int]:
    """Departures where there are any, else frames with bubbles, else any."""
    chosen: list[int] = []
    for frames in (events.departures["frame"], events.bubbles["frame"], np.arange(count)):
        others = np.setdiff1d(np.asarray(frames, int), chosen)
        chosen += others[spread(len(others), wanted - len(chosen))].tolist()
    return sorted(chosen)


def _caption(number: int, leaving: pd.DataFrame) -> str:
    parts = [
        f"site {site}" + (f", {size:.1f} px" if np.isfinite(size) else "")
        for site, size in zip(leaving["site"], leaving["diameter_px"], strict=True)
    ]
    return f"frame {number}" + (f"    departure from {'; '.join(parts)}" if parts else "")


def _film(
    overlay: Overlay, recording: Recording, events: Events, marks: Marking, bar: ProgressBar
) -> bytes:
    cycle = cycle_frames(events.departures) or CYCLE_S * FASTEST_HZ
    stride = max(int(cycle / (CYCLE_S * FASTEST_HZ)), 1)
    rate = round(np.clip(cycle / CYCLE_S, SLOWEST_HZ, FASTEST_HZ))
    departures = events.departures["frame"].to_numpy(int)
    indices = np.union1d(np.arange(0, len(recording), stride), departures)
    # A long quiet start is left out, or the video might end before anything has happened.
    first = np.searchsorted(indices, departures[0] - 2 * cycle) if len(departures) else 0
    first = min(first, max(len(indices) - LONGEST_VIDEO_FRAMES, 0))
    shown = indices[first : first + LONGEST_VIDEO_FRAMES].tolist()
    numbers, hold = recording.frame_numbers, round(HOLD_S * rate) * stride
    bar.extend(len(shown))

    def pictures() -> Iterator[np.ndarray]:
        for index, bubbles in zip(shown, marks(shown, hold=hold), strict=True):
            so_far = np.searchsorted(departures, index, side="right")
            caption = f"frame {numbers[index]}    departures so far: {so_far}"
            yield overlay.draw(recording[index], bubbles, caption)
            bar.advance()

    return overlay.video(pictures(), rate)


def _findings(events: Events, settings: Settings, start: int, count: int) -> list[str]:
    facts = [f"departures {len(events.departures)}", f"sites {len(events.sites)}"]
    if events.departures["diameter_px"].notna().any():
        facts.append(f"median diameter {events.departures['diameter_px'].median():.1f} px")
    if settings.view == "bottom":
        facts.append(f"dry share {events.coverage.mean():.2f}")
    if cycle := cycle_frames(events.departures):
        facts.append(f"median cycle {cycle:.0f} frames")
    lines = [f"Frames {start} to {start + count - 1}, {settings.view} view: {', '.join(facts)}."]
    if events.wall is not None:
        (x0, y0), (x1, y1) = events.wall
        lines.append(f"The wall runs from x {x0:.0f}, y {y0:.1f} to x {x1:.0f}, y {y1:.1f}.")
    elif settings.view == "side":
        lines.append("No wall was found. Give --wall-row, or --view top if the camera faces it.")
    return lines
