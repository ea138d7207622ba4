"""From recordings to tables: the whole job."""

from __future__ import annotations

import itertools
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...calibration import InputError, Region, Rig, read_conditions, read_rig
from ...calibration.spreadsheets.tables import in_si
from ...vision.readers import Recording
from ...vision.request import SegmenterChoice
from ..parallel.progress import ProgressBar
from ..report.writing import Reports
from ..statistics.dataset import PathLike, fluid_faults
from ..store.folder import Store
from ..store.parts import Overtaken
from ..store.results import RecordingResult, Result
from .batch import Batch
from .inputs import Input, as_inputs
from .loading import explaining_the_wait
from .plan import Plan, Sources, settings_among
from .planning import make_plans
from .workers import check_parallelism, choose_scheduler, noting_a_crash, trying_elsewhere

if TYPE_CHECKING:
    from distributed import Client
    from numpy.typing import ArrayLike


def analyze(
    paths: Input | Iterable[Input],
    *,
    out: PathLike | None = None,
    config: PathLike | Rig | None = None,
    conditions: PathLike | pd.DataFrame | None = None,
    fps: float | str | None = None,
    scale: float | str | None = None,
    scale_uncertainty: float | str | None = None,
    view: str | None = None,
    wall_row: float | None = None,
    wall_column: float | None = None,
    wall_side: str | None = None,
    roi: tuple[int, int, int, int] | str | None = None,
    region: Region | str | None = None,
    masks: bool | None = None,
    background: PathLike | None = None,
    frames: tuple[int, int | None] | str | None = None,
    min_departures: int | None = None,
    heater_area: float | str | None = None,
    cavities: PathLike | ArrayLike | None = None,
    segmenter: SegmenterChoice | None = None,
    bubble_size: str | None = None,
    dry_patches: str | None = None,
    tuning: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Client | None = None,
    chunk_frames: int | None = None,
    force: bool = False,
    progress: bool = True,
) -> Result:
    """Measure departure diameter, frequency and site density.

    >>> result = analyze("run12.cine", scale="47.6um")  # doctest: +SKIP
    >>> result.departures, result.sites, result.summary  # doctest: +SKIP

    Parameters
    ----------
    paths
        One or several of: a recording's path, a camera folder, an opened `Recording`, a NumPy or
        Dask array of (frames, rows, columns).
    out
        The result folder. What it already holds is reused where it still applies. Without it
        nothing is written.
    config, conditions
        The rig file and the conditions table, or what `read_rig` gives and a DataFrame.
    fps, scale, scale_uncertainty, view, wall_row, wall_column, wall_side, roi, region, masks, \
dry_patches, background, frames, min_departures, heater_area, cavities
        The `Settings`, as SI numbers or as text with a unit. They beat the conditions table, which
        beats the rig file, which beats the camera's metadata.
    segmenter, bubble_size
        As in `find_outlines`, but the size has a unit. A function may be a lambda; the pixel work
        is then redone in every run, since nothing can tell whether it has changed.
    tuning
        One or several of `OutlineSettings`, `LinkSettings` and `DepartureSettings`.
    workers
        Cores to use on this machine. By default, as many as the work repays.
    scheduler, client
        The address of a Dask scheduler, or a `distributed.Client`, to work on a cluster instead.
        "slurm" submits jobs for that many ``workers``, as Dask's configuration describes them.
    chunk_frames
        Frames in one task. The tables do not depend on it, nor on the workers.
    force
        Redo the pixel work even where `out` holds it.
    progress
        Show a progress bar, if standard error is a terminal.

    Returns
    -------
    Result
        The recordings named in this call. In a batch, a broken one is a ``failed`` row.

    Raises
    ------
    InputError
        For unusable paths or settings, or if the only recording is broken.
    """
    flags = settings_among(locals())
    if scheduler is not None and client is not None:
        raise InputError("scheduler and client are both given. Keep one.")
    with ProgressBar("Analysing", show=progress) as bar:
        result, problems = run_analysis(
            paths,
            out=out,
            config=config,
            conditions=conditions,
            flags=flags,
            workers=workers,
            cluster=scheduler if client is None else client,
            chunk_frames=chunk_frames,
            force=force,
            bar=bar,
            tell=warnings.warn,
            log=lambda line: None,
        )
    if problems and len(result.recordings) == 1:
        raise problems[0]
    try:
        return result._settled()
    except Overtaken:  # by a correction or another run, during this one
        assert result.folder is not None
        stored = Store(result.folder, warnings.warn).read().recordings
        own = (stored.get(name, each) for name, each in result.recordings.items())
        return Result(own, result.folder)._settled()


def run_analysis(
    paths: Input | Iterable[Input],
    *,
    out: PathLike | None,
    config: PathLike | Rig | None,
    conditions: PathLike | pd.DataFrame | None,
    flags: Mapping[str, Any],
    workers: int | None,
    cluster: str | Client | None,
    chunk_frames: int | None,
    force: bool,
    bar: ProgressBar,
    tell: Callable[[str], None],
    log: Callable[[str], None],
) -> tuple[Result, list[Exception]]:
    """What the function and the command share. Gives the result, and the cause of each failure.

    `tell` takes what the user should know; `log` takes a line for each recording of a batch.
    """
    inputs = as_inputs(paths)
    store = None if out is None else Store(_result_folder(out, inputs), tell)
    check_parallelism(workers, cluster, chunk_frames)
    rig = read_rig(config) if isinstance(config, str | os.PathLike) else config
    sources = Sources(flags, _conditions_table(conditions, rig), rig)
    if sources.conditions is not None:
        log("\n".join(sources.conditions.attrs["reading"]))
    named = (out, config, conditions, flags.get("background"), flags.get("cavities"))
    exclude = [Path(path) for path in named if isinstance(path, str | os.PathLike)]
    count = itertools.count(1)

    def finished(plan: Plan, result: RecordingResult) -> None:
        if result.name != plan.record.found_as and plan.place is None:
            tell(f"{plan.record.path} is stored as {result.name}: another input has its name.")
        if len(plans) > 1:
            log(f"[{next(count)}/{len(plans)}] {result.name}: {_outcome(plan, result)}")

    with noting_a_crash(store.root if store else None) as wary:
        with trying_elsewhere(wary) as vet:
            plans = make_plans(
                inputs, sources, store, exclude=exclude, force=force, tell=tell, vet=vet
            )
        scheduler = choose_scheduler(
            plans, workers, cluster, reports=store is not None, wary=wary, tell=tell
        )
        with closing(scheduler), explaining_the_wait(bar):
            if store:
                store.create()
            recordings = Batch(plans, store, scheduler, chunk_frames, bar, finished, tell).run()
        result = Result(recordings, store.root if store else None)
        for note in _conclude(result, plans, store, tell):
            tell(note)
    return result, [plan.problem for plan in plans if plan.problem]


def _conclude(
    result: Result, plans: list[Plan], store: Store | None, tell: Callable[[str], None]
) -> list[str]:
    """Write the campaign's files, unless they still hold. Gives the notes on the fluids.

    Either takes seconds, most of them to load the fluids' properties.
    """
    seal, names = store.seal() if store else {}, list(result.recordings)
    if seal.get("names") == names and all(plan.finished and plan.has_report for plan in plans):
        return seal["notes"]
    written = Reports(store, tell).write_campaign() if store else None
    notes = fluid_faults(result.summary)
    if store and written:
        inputs = {plan.record.path: plan.opened for plan in plans if plan.opened}
        store.put_seal(written.recordings.values(), names=names, notes=notes, inputs=inputs)
    return notes


def _conditions_table(
    given: PathLike | pd.DataFrame | None, rig: Rig | None
) -> pd.DataFrame | None:
    if isinstance(given, pd.DataFrame):
        return in_si(given, rig=rig)
    return None if given is None else read_conditions(given, rig=rig)


def _result_folder(out: PathLike, inputs: list[PathLike | Recording]) -> Path:
    folder = Path(out).expanduser()
    for item in inputs:
        path = item.path if isinstance(item, Recording) else Path(item).expanduser()
        if path.resolve() == folder.resolve():
            raise InputError(
                f"--out {out} is also the input, which boilscope never changes. Choose another "
                f"folder, such as {(folder if folder.is_dir() else folder.parent) / 'results'}."
            )
    return folder


def _outcome(plan: Plan, result: RecordingResult) -> str:
    if result.failed:
        return f"failed: {result.summary['note']}"
    reuse = " (unchanged)" if plan.finished else " (from stored events)" if plan.has_events else ""
    return f"{result.summary['status']}{reuse}"
