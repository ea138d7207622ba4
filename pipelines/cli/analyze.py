"""``boilscope analyze``: recordings in, tables out."""

import atexit
import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from . import _settings as flag

SOME_FAILED = 1
INTERRUPTED = 130
# New objects between searches for garbage. With Python's 700, loading spends half a second on them.
GARBAGE_AFTER = 30_000
_RUNNING = "Running"


def command(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PATH", help="Recordings, or camera folders to search."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The result folder.")],
    config: flag.Config = None,
    conditions: flag.Conditions = None,
    fps: flag.Fps = None,
    scale: flag.Scale = None,
    scale_uncertainty: flag.ScaleUncertainty = None,
    view: flag.View = None,
    wall_row: flag.WallRow = None,
    wall_column: flag.WallColumn = None,
    wall_side: flag.WallSide = None,
    heater_area: flag.HeaterArea = None,
    roi: flag.Roi = None,
    region: flag.Region = None,
    segmenter: flag.Segmenter = None,
    bubble_size: flag.BubbleSize = None,
    dry_patches: flag.DryPatches = None,
    tuning: flag.Tuning = None,
    masks: flag.Masks = None,
    background: flag.Background = None,
    frames: flag.Frames = None,
    min_departures: flag.MinDepartures = None,
    cavities: flag.Cavities = None,
    workers: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Cores to use. By default, as many as the work repays.",
            rich_help_panel=_RUNNING,
        ),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS|slurm",
            help="Work on this Dask cluster, or submit SLURM jobs for --workers cores.",
            rich_help_panel=_RUNNING,
        ),
    ] = None,
    chunk_frames: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Frames in one task. The tables do not depend on it.",
            rich_help_panel=_RUNNING,
        ),
    ] = None,
    force: Annotated[
        bool,
        typer.Option(
            "--force", help="Redo recordings that are finished.", rich_help_panel=_RUNNING
        ),
    ] = False,
) -> None:
    """Measure departure diameter, frequency and site density.

    A rerun skips what is finished. Exit status: 0 done, 1 some recording failed, 2 bad usage.
    """
    arguments = dict(locals())
    from ..parallel.chunks import ONE_THREAD
    from ..parallel.memory import share_one_pool

    # Before numpy loads: this process is one of the workers.
    os.environ.update({**ONE_THREAD, **os.environ})
    share_one_pool()
    # Spares the last search for garbage, which takes most of a second with these libraries loaded.
    atexit.register(gc.freeze)
    gc.set_threshold(GARBAGE_AFTER)
    with _loading():
        from ..analysis.job import run_analysis
        from ..analysis.plan import settings_among
        from ..parallel.progress import ProgressBar
        from ._summary import print_summary

    try:
        with ProgressBar("Analysing") as bar:
            result, problems = run_analysis(
                paths,
                out=out,
                config=config,
                conditions=conditions,
                flags=settings_among(arguments),
                workers=workers,
                cluster=scheduler,
                chunk_frames=chunk_frames,
                force=force,
                bar=bar,
                tell=bar.print,
                log=bar.print,
            )
    except KeyboardInterrupt:
        typer.echo("Stopped. What was finished is kept; run the same command to go on.", err=True)
        raise typer.Exit(INTERRUPTED) from None
    print_summary(result)
    raise typer.Exit(SOME_FAILED if problems else 0)


@contextmanager
def _loading() -> Iterator[None]:
    """What the libraries make as they load is there to stay, so no search need look at it."""
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():
            gc.freeze()
        gc.enable()
