"""``boilscope info``: what a recording or a camera folder holds."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...calibration.errors import InputError

if TYPE_CHECKING:
    from ...vision.readers import FoundRecording

SOME_FAILED = 1


def command(
    path: Annotated[Path, typer.Argument(help="A recording, or a camera folder to search.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")] = False,
    check: Annotated[
        bool,
        typer.Option("--check", help="Read every frame, to find damaged, blank and repeated ones."),
    ] = False,
) -> None:
    """Show the frame count, size, bit depth and frame rate of recordings, and any gaps."""
    from ...vision.readers import find_recordings

    discovery = find_recordings(path)
    recordings = discovery.recordings
    skipped = [{"path": str(file), "reason": why} for file, why in discovery.skipped.items()]
    if not recordings:
        examples = "".join(f"\n  {entry['path']}: {entry['reason']}" for entry in skipped[:5])
        raise InputError(
            f"{path} holds no recording. Give a camera file, a video, a TIFF stack or a folder "
            f"of numbered frames.{examples}"
        )
    # The shape of the JSON follows what was named, not how many recordings a folder holds.
    if len(recordings) == 1 and (
        not path.is_dir() or recordings[0].path.resolve() == path.resolve()
    ):
        facts = _facts(recordings[0], check)
        print(json.dumps(facts, indent=2) if as_json else _describe(facts))
        return

    rows = [_facts_or_error(found, check) for found in recordings]
    if as_json:
        print(json.dumps({"recordings": rows, "skipped": skipped}, indent=2))
    else:
        blocks = [_describe(facts) for facts in rows]
        blocks.append("\n".join(f"Skipped {s['path']}: {s['reason']}" for s in skipped))
        print("\n\n".join(filter(None, blocks)))
    if any("error" in facts for facts in rows):
        raise typer.Exit(SOME_FAILED)


def _facts(found: "FoundRecording", check: bool) -> dict[str, Any]:
    with found.open() as recording:
        if check:
            recording.screen(every_frame=True)
        fps = recording.fps
        return {
            "recording": found.name,
            "path": str(recording.path),
            "format": recording.format,
            "frames": len(recording),
            "width": recording.shape[1],
            "height": recording.shape[0],
            "bit_depth": recording.bit_depth,
            "fps": fps,
            "duration_s": float(recording.times()[-1] + 1 / fps) if fps else None,
            "notes": recording.notes,
        }


def _facts_or_error(found: "FoundRecording", check: bool) -> dict[str, Any]:
    try:
        return _facts(found, check)
    except InputError as error:
        return {"recording": found.name, "path": str(found.path), "error": str(error)}


def _describe(facts: dict[str, Any]) -> str:
    if "error" in facts:
        return f"{facts['recording']}\n  error     {facts['error']}"
    lines = [
        ("format", facts["format"]),
        ("frames", str(facts["frames"])),
        ("size", f"{facts['width']} x {facts['height']} px, {facts['bit_depth']}-bit"),
    ]
    if facts["fps"]:
        lines.append(("rate", f"{facts['fps']:.7g} frames/s"))
        lines.append(("duration", f"{facts['duration_s']:.4g} s"))
    else:
        lines.append(("rate", "unknown: give it to analyze with --fps"))
    lines += [("note", note) for note in facts["notes"]]
    return "\n".join([facts["recording"], *(f"  {k:<10}{v}" for k, v in lines)])
