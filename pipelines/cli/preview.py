"""``boilscope preview``: the footage with what was found drawn on it."""

from pathlib import Path
from typing import Annotated

import typer

from . import _settings as flag
from ._telling import say

SOME_FAILED = 1


def command(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PATH", help="Recordings, or camera folders to search."),
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the pictures and videos.")
    ] = Path("boilscope-preview"),
    video: Annotated[bool, typer.Option(help="Also write a slow-motion video.")] = True,
    config: flag.Config = None,
    conditions: flag.Conditions = None,
    view: flag.View = None,
    wall_row: flag.WallRow = None,
    wall_column: flag.WallColumn = None,
    wall_side: flag.WallSide = None,
    roi: flag.Roi = None,
    region: flag.Region = None,
    segmenter: flag.Segmenter = None,
    bubble_size: flag.BubbleSize = None,
    dry_patches: flag.DryPatches = None,
    tuning: flag.Tuning = None,
    masks: flag.Masks = None,
    background: flag.Background = None,
    frames: flag.Frames = None,
    # Not needed, but taken, so that an analyze command can be tried by changing one word.
    fps: Annotated[str | None, typer.Option(hidden=True)] = None,
    scale: Annotated[str | None, typer.Option(hidden=True)] = None,
) -> None:
    """Draw outlines, wall, region, sites and departures on a few frames and in a video.

    Needs no scale or frame rate. Without --frames, it looks at the start of a long recording.
    """
    arguments = dict(locals())
    from ..analysis.plan import settings_among
    from ..analysis.preview import write_previews

    flags = settings_among(arguments)
    failed = False
    for preview in write_previews(
        paths, out, config=config, conditions=conditions, flags=flags, video=video
    ):
        if preview.problem:
            failed = True
            say(f"{preview.name} failed: {preview.problem}", err=True)
        else:
            say("\n  ".join([preview.name, *preview.lines]))
    raise typer.Exit(SOME_FAILED if failed else 0)
